"""Derivatives through any graph, at a point. An operator with no rule is probed in onnxruntime."""

from collections.abc import Callable, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from delbugv_tui.analysis import maps
from delbugv_tui.analysis.affine import Parts, affine_parts, operand_map
from delbugv_tui.analysis.pieces import is_piecewise, pieces_of
from delbugv_tui.analysis.windows import is_disputed, pool_winners
from delbugv_tui.query import runtime
from delbugv_tui.query.model import NetworkError
from delbugv_tui.query.network import Array, Network, Node
from delbugv_tui.query.runtime import Trace

# The slope from the input z and the output a.
_SLOPES: dict[str, Callable[[Array, Array], Array]] = {
    "Sigmoid": lambda z, a: a * (1 - a),
    "Tanh": lambda z, a: 1 - a * a,
    "Sin": lambda z, a: np.cos(z),
    "Cos": lambda z, a: -np.sin(z),
    "Exp": lambda z, a: a,
    **dict.fromkeys(("Sign", "Floor", "Ceil", "Round"), lambda z, a: 0 * z),
}
_PROBE_LIMIT = 128  # the most inputs that are probed one by one
_probed: WeakKeyDictionary[Network, dict[str, Network]] = WeakKeyDictionary()


def derivative(network: Network, tensor: str, values: Trace) -> Parts:
    """The derivative of a tensor by each input of its node. It is empty where nothing flows, as through integers."""
    if (parts := affine_parts(network, tensor, values)) is not None:
        return parts
    node = network.producers[tensor]
    if any(name not in values for name in (tensor, *node.reads)) or values[tensor].dtype.kind != "f":
        return []
    if not values[tensor].size:
        return []
    source, result = node.operand(0), values[tensor]
    slots = [(slot, name) for slot, name in enumerate(node.inputs) if name in network.varying]
    if is_piecewise(network, node, values):
        return [(source, maps.diagonal(pieces_of(node, values).slopes(values[source].ravel())))]
    if node.kind in _SLOPES:
        return [(source, maps.diagonal(_SLOPES[node.kind](values[source].ravel(), result.ravel())))]
    if node.kind == "MaxPool" and not is_disputed(node, values):
        return [(source, maps.selection(pool_winners(node, values), values[source].size))]
    if node.kind in ("Mul", "MatMul", "Gemm"):
        return [(name, operand_map(node, slot, values)) for slot, name in slots]
    if node.kind == "Softmax":
        return [(source, _softmax(node, result, network.opset))]
    return _probe(network, node, tensor, values)


def _softmax(node: Node, result: Array, opset: int) -> maps.Map:
    axis = node.attribute("axis", -1 if opset >= 13 else 1) % result.ndim
    # Up to opset 12 the tensor is flattened from the axis on.
    axes = (axis + 1,) if opset >= 13 else tuple(range(axis + 1, result.ndim + 1))

    def act(stack: Array) -> Array:
        weighted = stack.reshape(len(stack), *result.shape) * result
        return np.asarray(weighted - result * weighted.sum(axis=axes, keepdims=True)).reshape(len(stack), -1)

    return maps.Map(act, act, act)


def _probe(network: Network, node: Node, tensor: str, values: Trace) -> Parts:
    """Finite differences: in full for a small input, and as if it were elementwise for a large one."""
    singles = _probed.setdefault(network, {})
    if tensor not in singles:
        singles[tensor] = runtime.alone(network, node, values)
    single, base = singles[tensor], values[tensor].ravel().astype(np.float64)
    x = np.concatenate([values[port.name].ravel() for port in single.inputs], dtype=np.float64)
    step = np.maximum(np.abs(x), 1.0) * np.finfo(values[tensor].dtype).eps ** 0.5

    def change(where: slice) -> Array:
        moved = x.copy()
        moved[where] += step[where]
        return np.nan_to_num(runtime.trace(single, moved)[tensor].ravel() - base, posinf=0.0, neginf=0.0)

    parts, start = [], 0
    for port in single.inputs:
        first, start = start, start + port.size
        try:
            if port.dtype.kind == "f" and port.size <= _PROBE_LIMIT:
                columns = [change(slice(i, i + 1)) / step[i] for i in range(first, start)]
                parts.append((port.name, maps.matrix(np.array(columns).T)))
            elif port.dtype.kind == "f" and port.size == base.size:
                parts.append((port.name, maps.diagonal(change(slice(first, start)) / step[first:start])))
        except (NetworkError, ValueError):  # the input decides the output's shape, or must be exact
            continue
    return parts


def pull_back(network: Network, values: Trace, seeds: Mapping[str, Array], stop: str = "") -> dict[str, Array]:
    """For stacks of weights on some tensors, the gradients of the weighted sums by every tensor back to `stop`."""
    gradients = dict(seeds)
    for node in reversed(network.live_nodes):
        for tensor in node.outputs:
            if tensor in gradients and tensor != stop:
                for name, part in derivative(network, tensor, values):
                    gradients[name] = gradients.get(name, 0) + part.pull(gradients[tensor])
    return gradients


def push_on(network: Network, values: Trace, seeds: Mapping[str, Array], to: str) -> Array:
    """How a tensor moves for stacks of moves in earlier ones."""
    moves = dict(seeds)
    for node in network.live_nodes:
        if to in moves:
            break
        for tensor in node.outputs:
            if tensor in values and tensor not in seeds and not moves.keys().isdisjoint(node.reads):
                parts = [part.push(moves[name]) for name, part in derivative(network, tensor, values) if name in moves]
                if parts:
                    moves[tensor] = sum(parts[1:], parts[0])
    return moves.get(to, np.zeros((len(next(iter(seeds.values()))), values[to].size)))


def jacobian(network: Network, values: Trace, source: str, target: str) -> Array:
    """∂target/∂source, one row a target element."""
    columns, rows = values[source].size, values[target].size
    if columns < rows:
        return push_on(network, values, {source: np.eye(columns)}, target).T
    return pull_back(network, values, {target: np.eye(rows)}, stop=source).get(source, np.zeros((rows, columns)))


def gradients(network: Network, values: Trace, weights: Array) -> dict[str, Array]:
    """The flat gradient of weights · y by every tensor that y depends on."""
    seeds: dict[str, Array] = {}
    for port, part in zip(network.outputs, _split(weights, [p.size for p in network.outputs]), strict=True):
        seeds[port.name] = seeds.get(port.name, 0) + part[None]
    with np.errstate(all="ignore"):
        return {name: stack[0] for name, stack in pull_back(network, values, seeds).items()}


def input_gradient(network: Network, values: Trace, row: Array) -> Array:
    """The gradient by x of row · (x, y)."""
    found = gradients(network, values, row[network.input_size :])
    through = np.concatenate([found.get(port.name, np.zeros(port.size)) for port in network.inputs])
    return np.asarray(np.nan_to_num(through) + row[: network.input_size])


def _split(vector: Array, sizes: Sequence[int]) -> list[Array]:
    return [vector] if len(sizes) == 1 else np.split(vector, np.cumsum(sizes)[:-1])
