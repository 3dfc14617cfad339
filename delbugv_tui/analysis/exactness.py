"""The ways in which a run of a network can mislead about the function that it stands for."""

from collections.abc import Iterable, Iterator

import onnx

from delbugv_tui.query.network import VIEWS, Network

_RANDOM = {"RandomNormal", "RandomUniform", "RandomNormalLike", "RandomUniformLike", "Bernoulli", "Multinomial"}
_PIECEWISE_LINEAR = VIEWS | {
    *("Gemm", "MatMul", "Conv", "ConvTranspose", "BatchNormalization", "Add", "Sub", "Mul", "Div", "Neg", "Sum"),
    *("Concat", "Split", "Slice", "Gather", "Transpose", "Pad", "Expand", "Tile", "Resize", "Upsample", "Mean"),
    *("AveragePool", "GlobalAveragePool", "MaxPool", "GlobalMaxPool", "ReduceSum", "ReduceMean", "ReduceMax"),
    *("Relu", "LeakyRelu", "PRelu", "Clip", "Abs", "Max", "Min"),
}
_SMOOTH = {"Sigmoid", "Tanh", "Softmax", "LogSoftmax", "Exp", "Erf", "Elu", "Gelu", "Softplus", "Sin", "Cos", "Pow"}
_STEPS = {"Sign", "ArgMax", "ArgMin", "Cast", "Floor", "Ceil", "Round", "Greater", "Less", "Equal", "Where"}


def can_jump(network: Network) -> bool:
    """Whether one rounding may change an output by much. An unknown operator may do anything."""
    return not {node.kind for node in network.live_nodes} <= _PIECEWISE_LINEAR | _SMOOTH


def can_saturate(network: Network) -> bool:
    """Whether an output may be rounded onto a limit that it never reaches, as a Sigmoid's is onto 1."""
    return not {node.kind for node in network.live_nodes} <= _PIECEWISE_LINEAR | _STEPS


def is_random(network: Network) -> bool:
    training = (network.constant(node.operand(2)) for node in network.nodes if node.kind == "Dropout")
    kinds = {node.kind for node in network.nodes}
    kinds.update(_inner(attribute for node in network.nodes for attribute in node.attributes))
    kinds.update(kind for function in network.header.functions for kind in _kinds(function.node))
    return not _RANDOM.isdisjoint(kinds) or any(mode is not None and mode.any() for mode in training)


def _inner(attributes: Iterable[onnx.AttributeProto]) -> Iterator[str]:
    """The operators in the bodies of If, Loop and Scan."""
    for attribute in attributes:
        for graph in (attribute.g, *attribute.graphs):
            yield from _kinds(graph.node)


def _kinds(nodes: Iterable[onnx.NodeProto]) -> Iterator[str]:
    for node in nodes:
        yield node.op_type
        yield from _inner(node.attribute)
