"""The exact linear part of each operator that is affine in its varying inputs."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from delbugv_tui.analysis import maps
from delbugv_tui.analysis.windows import Windows, is_disputed, pool_members
from delbugv_tui.query import runtime
from delbugv_tui.query.network import VIEWS, Network, Node
from delbugv_tui.query.runtime import Trace

# Each input that a tensor depends on, with the derivative by it.
Parts = list[tuple[str, maps.Map]]

# These only move elements about, so running one on numbered elements shows where each goes.
_MOVES = frozenset(
    {"Slice", "Gather", "GatherElements", "GatherND", "Concat", "Pad", "Expand", "Tile", "Split", "Where"}
    | {"DepthToSpace", "SpaceToDepth", "Upsample", "Resize"}
)
_known: WeakKeyDictionary[Network, dict[str, Parts | None]] = WeakKeyDictionary()


def affine_parts(network: Network, tensor: str, values: Trace) -> Parts | None:
    """None where the node that computes `tensor` is not known to be affine."""
    known = _known.setdefault(network, {})
    if tensor not in known:
        known[tensor] = _parts(network, tensor, values) if is_affine(network, tensor, values) else None
    return known[tensor]


def is_affine(network: Network, tensor: str, values: Trace) -> bool:
    node = network.producers[tensor]
    slots = [slot for slot, name in enumerate(node.inputs) if name in network.varying]
    if any(name not in values or values[name].dtype.kind != "f" for name in (tensor, *network.varying_inputs(node))):
        return False
    if node.kind in ("Add", "Sub", "Sum", "Concat", "Where"):
        return True
    if node.kind in ("Mul", "MatMul", "Gemm"):
        return not {0, 1} <= set(slots)
    if slots != [0] or (tensor != node.output and node.kind != "Split"):
        return False
    if node.kind in ("Upsample", "Resize"):
        return bool(node.attribute("mode", "nearest") == "nearest")
    if node.kind in ("Conv", "AveragePool"):
        return not is_disputed(node, values)
    if node.kind == "BatchNormalization":
        return len(node.outputs) == 1 and values[node.inputs[1]].ndim == 1
    if node.kind == "Dropout":
        return not (node.operand(2) and values[node.operand(2)].any())
    if node.kind == "Cast":
        return values[tensor].itemsize >= values[node.inputs[0]].itemsize
    return node.kind in _MOVES or node.kind in VIEWS or node.kind in _RULES


def _parts(network: Network, tensor: str, values: Trace) -> Parts | None:
    node = network.producers[tensor]
    sizes = {name: values[name].size for name in network.varying_inputs(node)}
    if not values[tensor].size or not any(sizes.values()):
        return [(name, maps.zero(values[tensor].size, size)) for name, size in sizes.items()]
    if node.kind in _MOVES:
        return _moved(network, node, tensor, values)
    slots = [(slot, name) for slot, name in enumerate(node.inputs) if name in network.varying]
    return [(name, operand_map(node, slot, values)) for slot, name in slots]


def operand_map(node: Node, slot: int, values: Trace) -> maps.Map:
    """The derivative by one operand, with the others at their values."""
    return maps.IDENTITY if node.kind in VIEWS or node.kind == "Cast" else _RULES[node.kind](node, slot, values)


def _elementwise(node: Node, slot: int, values: Trace) -> maps.Map:
    shape = values[node.output].shape
    spread = maps.broadcast(values[node.inputs[slot]].shape, shape)
    if node.kind in ("Mul", "Div"):
        other = np.broadcast_to(values[node.inputs[1 - slot]], shape).ravel().astype(np.float64)
        with np.errstate(divide="ignore"):
            return spread.then(maps.diagonal(other if node.kind == "Mul" else 1 / other))
    return spread.then(maps.diagonal(-1.0)) if node.kind == "Neg" or (node.kind == "Sub" and slot) else spread


def _matmul(node: Node, slot: int, values: Trace) -> maps.Map:
    return maps.product(values[node.inputs[0]], values[node.inputs[1]], slot)


def _gemm(node: Node, slot: int, values: Trace) -> maps.Map:
    operand = values[node.inputs[slot]]
    if slot == 2:
        return maps.broadcast(operand.shape, values[node.output].shape).then(maps.diagonal(node.attribute("beta", 1.0)))
    turned = node.attribute("transA", 0), node.attribute("transB", 0)
    a, b = (values[name].T if flag else values[name] for name, flag in zip(node.inputs, turned, strict=False))
    first = maps.transposition(operand.shape, (1, 0)) if turned[slot] else maps.IDENTITY
    return first.then(maps.product(a, b, slot)).then(maps.diagonal(node.attribute("alpha", 1.0)))


def _conv(node: Node, slot: int, values: Trace) -> maps.Map:
    image = values[node.inputs[0]].shape
    windows = Windows.of(node, values).indices(image[2:], values[node.output].shape[2:])
    return maps.convolution(values[node.inputs[1]], node.attribute("group", 1), image, windows)


def _conv_transpose(node: Node, slot: int, values: Trace) -> maps.Map:
    """The transpose of the Conv that leads from this node's output to its input."""
    small, image = values[node.inputs[0]].shape, values[node.output].shape
    geometry = Windows.of(node, values)
    mode = node.attribute("auto_pad", "NOTSET")
    if mode.startswith("SAME") or node.attribute("output_shape"):
        extra = node.attribute("output_padding") or (0,) * len(small[2:])
        axes = zip(small[2:], geometry.strides, extra, geometry.kernel, geometry.dilations, image[2:], strict=True)
        totals = [max(0, s * (n - 1) + e + (k - 1) * d + 1 - m) for n, s, e, k, d, m in axes]
        before = tuple(t // 2 if mode == "SAME_UPPER" else t - t // 2 for t in totals)
        geometry = Windows(geometry.kernel, geometry.strides, geometry.dilations, before, geometry.after)
    windows, kernels = geometry.indices(image[2:], small[2:]), values[node.inputs[1]]
    signed, unsigned = (
        maps.convolution(k, node.attribute("group", 1), image, windows) for k in (kernels, abs(kernels))
    )
    return maps.Map(signed.pull, signed.push, unsigned.pull)


def _average_pool(node: Node, slot: int, values: Trace) -> maps.Map:
    members, source, result = pool_members(node, values), values[node.inputs[0]], values[node.output]
    counts = (members >= 0).sum(axis=1)
    if node.attribute("count_include_pad", 0):  # the pads count, but not what ceil_mode adds beyond them
        w = Windows.of(node, values)
        padded = tuple(n + b + a for n, b, a in zip(source.shape[2:], w.before, w.after, strict=True))
        none = (0,) * len(padded)
        inside = Windows(w.kernel, w.strides, w.dilations, none, none).indices(padded, result.shape[2:]) >= 0
        counts = np.resize(inside.sum(axis=1), result.size)
    return maps.selection(members, source.size, 1 / np.maximum(counts, 1)[:, None])


def reduced_axes(node: Node, values: Trace) -> tuple[int, ...]:
    rank = values[node.inputs[0]].ndim
    if node.kind.startswith("Global"):
        return tuple(range(2, rank))
    if node.kind.startswith("Arg"):
        return (node.attribute("axis", 0) % rank,)
    axes = values[node.operand(1)].ravel().tolist() if node.operand(1) else node.attribute("axes", [])
    if not axes:
        return () if node.attribute("noop_with_empty_axes", 0) else tuple(range(rank))
    return tuple(dict.fromkeys(axis % rank for axis in axes))


def _reduce(node: Node, slot: int, values: Trace) -> maps.Map:
    source, axes = values[node.inputs[0]], reduced_axes(node, values)
    numbered = np.arange(source.size).reshape(source.shape)
    members = np.moveaxis(numbered, axes, range(-len(axes), 0)).reshape(values[node.output].size, -1)
    return maps.selection(members, source.size, 1.0 if node.kind == "ReduceSum" else 1 / members.shape[1])


def _batch_norm(node: Node, slot: int, values: Trace) -> maps.Map:
    shape = values[node.output].shape
    gain = values[node.inputs[1]] / np.sqrt(values[node.inputs[4]].astype(np.float64) + node.attribute("epsilon", 1e-5))
    return maps.diagonal(np.broadcast_to(gain.reshape(-1, *[1] * (len(shape) - 2)), shape).ravel())


def _transpose(node: Node, slot: int, values: Trace) -> maps.Map:
    shape = values[node.inputs[0]].shape
    return maps.transposition(shape, tuple(node.attribute("perm") or reversed(range(len(shape)))))


def _moved(network: Network, node: Node, tensor: str, values: Trace) -> Parts | None:
    single = runtime.alone(network, node, values)
    if single.input_size >= 2 ** (np.finfo(values[tensor].dtype).nmant + 1):
        return None  # the type cannot number the elements exactly
    numbered, blank = (
        runtime.trace(single, x)[tensor].ravel()
        for x in (np.arange(single.input_size) + 1, np.zeros(single.input_size))
    )
    source, parts = np.where(blank == 0, numbered, 0).astype(np.int64) - 1, []
    for port in single.inputs:
        parts.append((port.name, maps.selection(np.where(source < port.size, source, -1), port.size)))
        source = source - port.size
    return parts


_RULES: dict[str, Callable[[Node, int, Trace], maps.Map]] = {
    **dict.fromkeys(("Add", "Sub", "Sum", "Mul", "Div", "Neg"), _elementwise),
    **dict.fromkeys(("ReduceSum", "ReduceMean", "GlobalAveragePool"), _reduce),
    "MatMul": _matmul,
    "Gemm": _gemm,
    "Conv": _conv,
    "ConvTranspose": _conv_transpose,
    "AveragePool": _average_pool,
    "BatchNormalization": _batch_norm,
    "Transpose": _transpose,
}
