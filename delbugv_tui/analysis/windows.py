"""The sliding windows of convolutions and pools."""

from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from delbugv_tui.query.network import Array, Node
from delbugv_tui.query.runtime import Trace

POOLS = frozenset({"MaxPool", "AveragePool", "LpPool"})


@dataclass(frozen=True)
class Windows:
    """The geometry of a node, one entry a spatial axis, with `auto_pad` worked out."""

    kernel: tuple[int, ...]
    strides: tuple[int, ...]
    dilations: tuple[int, ...]
    before: tuple[int, ...]
    after: tuple[int, ...]

    @classmethod
    def of(cls, node: Node, values: Trace) -> Self:
        image = values[node.inputs[0]].shape[2:]
        rank = len(image)
        kernel = tuple(node.attribute("kernel_shape") or values[node.inputs[1]].shape[2:])
        strides = tuple(node.attribute("strides") or (1,) * rank)
        dilations = tuple(node.attribute("dilations") or (1,) * rank)
        pads = tuple(node.attribute("pads") or (0,) * (2 * rank))
        mode = node.attribute("auto_pad", "NOTSET")
        if mode == "VALID":
            pads = (0,) * (2 * rank)
        elif mode.startswith("SAME"):
            totals = [max(0, total) for total in _same_padding(image, kernel, strides, dilations)]
            less, more = [t // 2 for t in totals], [t - t // 2 for t in totals]
            pads = (*less, *more) if mode == "SAME_UPPER" else (*more, *less)
        return cls(kernel, strides, dilations, pads[:rank], pads[rank:])

    def indices(self, image: tuple[int, ...], positions: tuple[int, ...]) -> Array:
        """For each position and kernel element, the flat index into the image; −1 in the padding.

        Along an axis, position p and element k read p · stride − pad + k · dilation.
        """
        flat, inside = np.zeros((1, 1), dtype=np.int64), np.ones((1, 1), dtype=bool)
        for axis, (length, count) in enumerate(zip(image, positions, strict=True)):
            starts = np.arange(count) * self.strides[axis] - self.before[axis]
            along = starts[:, None] + np.arange(self.kernel[axis]) * self.dilations[axis]
            shape = (flat.shape[0] * count, flat.shape[1] * self.kernel[axis])
            flat = (flat[:, None, :, None] * length + along[None, :, None, :]).reshape(shape)
            inside = (inside[:, None, :, None] & ((along >= 0) & (along < length))[None, :, None, :]).reshape(shape)
        return np.where(inside, flat, -1)


def _same_padding(*geometry: tuple[int, ...]) -> list[int]:
    """From image, kernel, strides and dilations: what SAME adds to each axis. Negative where a stride skips the end."""
    return [(-(-n // s) - 1) * s + (k - 1) * d + 1 - n for n, k, s, d in zip(*geometry, strict=True)]


def is_disputed(node: Node, values: Trace) -> bool:
    """Whether onnxruntime may place or weigh the windows of a Conv or a pool otherwise than the specification.

    Under SAME it leaves a pool's dilations out of the pads, and it shifts the windows by a negative pad. It also runs
    a pool whose kernel is larger than the padded image.
    """
    w, image = Windows.of(node, values), values[node.inputs[0]].shape[2:]
    if node.attribute("auto_pad", "").startswith("SAME"):
        dilated = any(k > 1 and d > 1 for k, d in zip(w.kernel, w.dilations, strict=True))
        return dilated or min(_same_padding(image, w.kernel, w.strides, w.dilations)) < -1
    axes = zip(image, w.kernel, w.dilations, w.before, w.after, strict=True)
    return not node.attribute("ceil_mode", 0) and any((k - 1) * d >= n + b + a for n, k, d, b, a in axes)


def pool_members(node: Node, values: Trace) -> Array:
    """For each flat output of a pool, the flat inputs in its window; −1 in the padding."""
    source, result = values[node.inputs[0]], values[node.output]
    spatial = Windows.of(node, values).indices(source.shape[2:], result.shape[2:])
    planes = np.arange(source.shape[0] * source.shape[1])[:, None, None] * prod(source.shape[2:])
    return np.where(spatial >= 0, planes + spatial, -1).reshape(result.size, spatial.shape[1])


def pool_winners(node: Node, values: Trace) -> Array:
    """For each flat output of a MaxPool, the flat input that it takes."""
    members = pool_members(node, values)
    candidates = np.append(values[node.inputs[0]].ravel().astype(np.float64), -np.inf)[members]
    return np.asarray(members[np.arange(len(members)), candidates.argmax(axis=1)])
