"""Between `Network` and ONNX's own model message."""

import copy
import heapq
from collections.abc import Collection

import numpy as np
import onnx
from onnx import helper, numpy_helper

from delbugv_tui.query.network import Array, Network, Node, Port

_LARGE = 2**18  # bytes


class NetworkError(ValueError):
    """A graph that is malformed, or that onnxruntime cannot run."""


def from_model(model: onnx.ModelProto) -> Network:
    """The network of a model. A dynamic axis is given length 1."""
    graph = model.graph
    if not graph.output:
        raise NetworkError("the graph has no output")
    if graph.sparse_initializer:
        raise NetworkError("sparse initializers are not supported")
    weights = {}
    for tensor in graph.initializer:
        try:
            weights[tensor.name] = numpy_helper.to_array(tensor)
        except (ValueError, TypeError, KeyError) as error:
            raise NetworkError(f"the initializer {tensor.name!r} is damaged: {error}") from None
    inputs = tuple(_port(value) for value in graph.input if value.name not in weights)
    if not inputs:
        raise NetworkError("the graph has no input")
    header = onnx.ModelProto(**{field.name: value for field, value in model.ListFields() if field.name != "graph"})
    header.graph.name = graph.name
    # Attributes are copied, because a part of a message keeps the whole of it in memory.
    nodes = [
        Node(n.op_type, tuple(n.input), tuple(n.output), tuple(map(copy.deepcopy, n.attribute)), n.name, n.domain)
        for n in graph.node
    ]
    outputs = tuple(_port(value) for value in graph.output)
    listed = tuple(value.name for value in graph.input)
    return Network(_in_order(nodes), weights, inputs, outputs, header, listed, bool(graph.value_info))


def _port(value: onnx.ValueInfoProto) -> Port:
    tensor = value.type.tensor_type
    try:
        dtype = np.dtype(helper.tensor_dtype_to_np_dtype(tensor.elem_type))
    except KeyError:
        dtype = np.dtype(object)
    if dtype.kind not in "fiub":
        raise NetworkError(f"{value.name!r} is not a tensor of a supported numeric type")
    dims = tuple(d.dim_value if d.HasField("dim_value") else d.dim_param or None for d in tensor.shape.dim)
    return Port(value.name, dtype, tuple(d if isinstance(d, int) and d > 0 else 1 for d in dims), dims)


def _in_order(nodes: list[Node]) -> tuple[Node, ...]:
    """The nodes in topological order; in the file's own order where that is one."""
    if any(not node.outputs for node in nodes):
        raise NetworkError("a node has no output")
    source = {name: index for index, node in enumerate(nodes) for name in node.outputs if name}
    waiting = [{source[name] for name in node.reads if name in source} for node in nodes]
    followers: list[list[int]] = [[] for _ in nodes]
    for index, sources in enumerate(waiting):
        for earlier in sources:
            followers[earlier].append(index)
    ready, ordered = [index for index, sources in enumerate(waiting) if not sources], []
    while ready:
        index = heapq.heappop(ready)
        ordered.append(nodes[index])
        for later in followers[index]:
            waiting[later].remove(index)
            if not waiting[later]:
                heapq.heappush(ready, later)
    if len(ordered) < len(nodes):
        raise NetworkError("the graph has a cycle")
    return tuple(ordered)


def large_weights(network: Network) -> dict[str, Array]:
    return {name: value for name, value in network.weights.items() if value.nbytes > _LARGE and value.dtype.kind == "f"}


def skeleton(network: Network) -> onnx.ModelProto:
    """The model with its large weights declared as inputs. Copying them is most of the cost of a large network."""
    return to_model(network, as_inputs=large_weights(network))


def to_model(network: Network, as_inputs: Collection[str] = ()) -> onnx.ModelProto:
    model = onnx.ModelProto()
    model.CopyFrom(network.header)
    graph = model.graph
    for node in network.nodes:
        message = graph.node.add(op_type=node.op, input=node.inputs, output=node.outputs, attribute=node.attributes)
        if node.name:
            message.name = node.name
        if node.domain:
            message.domain = node.domain
    graph.initializer.extend(numpy_helper.from_array(v, n) for n, v in network.weights.items() if n not in as_inputs)
    ports = {port.name: port for port in network.inputs}
    for name in dict.fromkeys((*listed_inputs(network), *as_inputs)):
        graph.input.append(_value_info(ports.get(name) or Port.holding(name, network.weights[name])))
    graph.output.extend(_value_info(port) for port in network.outputs)
    return model


def listed_inputs(network: Network) -> tuple[str, ...]:
    """The graph's inputs, with the initializers that the file listed. IR 3 requires all of them there."""
    ports = [port.name for port in network.inputs]
    kept = [name for name in network.listed if name in ports or name in network.weights]
    missing = [name for name in network.weights if name not in kept] if network.header.ir_version < 4 else []
    return (*(name for name in ports if name not in kept), *kept, *missing)


def _value_info(port: Port) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(port.name, helper.np_dtype_to_tensor_dtype(port.dtype), port.dims)
