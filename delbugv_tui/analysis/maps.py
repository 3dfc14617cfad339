"""Linear maps between flat tensors. They act on stacks of vectors, and a convolution is never made dense."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from delbugv_tui.query.network import Array

Action = Callable[[Array], Array]


@dataclass(frozen=True)
class Map:
    """For a matrix M: `push` multiplies by M, `pull` by its transpose, and `spread` by |M|."""

    push: Action
    pull: Action
    spread: Action

    def then(self, other: "Map") -> "Map":
        return Map(
            lambda v: other.push(self.push(v)),
            lambda g: self.pull(other.pull(g)),
            lambda v: other.spread(self.spread(v)),
        )


def diagonal(factors: Array | float) -> Map:
    return Map(lambda v: v * factors, lambda g: g * factors, lambda v: v * np.abs(factors))


IDENTITY = Map(lambda v: v, lambda g: g, lambda v: v)


def matrix(m: Any) -> Map:
    return Map(lambda v: (m @ v.T).T, lambda g: (m.T @ g.T).T, lambda v: (abs(m) @ v.T).T)


def zero(rows: int, columns: int) -> Map:
    return matrix(sparse.csr_array((rows, columns)))


def selection(members: Array, size: int, weights: Array | float = 1.0) -> Map:
    """Output i is the weighted sum of the inputs in row i of `members`; −1 stands for none."""
    members = members[:, None] if members.ndim == 1 else members
    rows, columns = np.nonzero(members >= 0)
    entries = np.broadcast_to(weights, members.shape)[rows, columns]
    return matrix(sparse.csr_array((entries, (rows, members[rows, columns])), shape=(len(members), size)))


def broadcast(shape: tuple[int, ...], to: tuple[int, ...]) -> Map:
    if prod(shape) == prod(to):
        return IDENTITY
    return selection(np.broadcast_to(np.arange(prod(shape)).reshape(shape), to).ravel(), prod(shape))


def transposition(shape: tuple[int, ...], permutation: tuple[int, ...]) -> Map:
    order = np.arange(prod(shape)).reshape(shape).transpose(permutation).ravel()
    back = np.argsort(order)
    return Map(lambda v: v[:, order], lambda g: g[:, back], lambda v: v[:, order])


def product(left: Array, right: Array, varies: int) -> Map:
    """numpy's matmul as a map of the operand at place `varies`, with the other one fixed."""
    a, b = left[None] if left.ndim == 1 else left, right[:, None] if right.ndim == 1 else right
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    moving, fixed = (b, a) if varies else (a, b)
    fixed = fixed.astype(np.float64, copy=False)
    full, result = (*batch, *moving.shape[-2:]), (*batch, a.shape[-2], b.shape[-1])

    def times(stack: Array, shape: tuple[int, ...], factor: Array) -> Array:
        if not varies and factor.ndim == 2:
            return np.asarray(stack.reshape(-1, shape[-1]) @ factor).reshape(len(stack), -1)
        shaped = stack.reshape(len(stack), *shape)
        return np.asarray(factor @ shaped if varies else shaped @ factor).reshape(len(stack), -1)

    flipped = fixed.swapaxes(-1, -2)
    core = Map(
        lambda v: times(v, full, fixed), lambda g: times(g, result, flipped), lambda v: times(v, full, np.abs(fixed))
    )
    return broadcast(moving.shape, full).then(core)


def convolution(kernels: Array, groups: int, image: tuple[int, ...], windows: Array) -> Map:
    """A Conv without its bias. `image` is the input's shape and `windows` comes from `Windows.indices`."""
    area, positions = prod(image[2:]), len(windows)
    taps = kernels.astype(np.float64).reshape(groups, len(kernels) // groups, kernels.shape[1], -1)
    taps = np.ascontiguousarray(np.moveaxis(taps, -1, 0))

    def forward(stack: Array, weights: Array) -> Array:
        planes = stack.reshape(-1, groups, kernels.shape[1], area)
        padded = np.concatenate([planes, np.zeros((*planes.shape[:3], 1))], axis=3)
        return np.asarray(sum(w @ padded[..., windows[:, k]] for k, w in enumerate(weights))).reshape(len(stack), -1)

    def backward(stack: Array) -> Array:
        planes = stack.reshape(-1, groups, len(kernels) // groups, positions)
        padded = np.zeros((len(planes), groups, kernels.shape[1], area + 1))
        for k, weights in enumerate(taps):
            padded[..., windows[:, k]] += weights.swapaxes(1, 2) @ planes
        return padded[..., :area].reshape(len(stack), -1)

    return Map(lambda v: forward(v, taps), backward, lambda v: forward(v, np.abs(taps)))
