"""The demos' networks. They are generated from fixed seeds."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from delbugv_tui.query.network import Array


class Builder:
    """A float32 graph from the input `x` on, one node at a time."""

    def __init__(self, shape: Sequence[int], seed: int = 0) -> None:
        # RandomState's stream is frozen, so every numpy makes the same networks.
        self.random = np.random.RandomState(seed)
        self.last, self._shape = "x", list(shape)
        self._nodes: list[onnx.NodeProto] = []
        self._weights: list[onnx.TensorProto] = []

    def add(self, op: str, name: str, *operands: str | Array, **attributes: Any) -> str:
        inputs = []
        for slot, operand in enumerate(operands):
            if not isinstance(operand, str):
                self._weights.append(numpy_helper.from_array(operand.astype(np.float32), f"{name}_{'cWb'[slot]}"))
            inputs.append(operand if isinstance(operand, str) else self._weights[-1].name)
        self._nodes.append(helper.make_node(op, inputs, [name], **attributes))
        self.last = name
        return name

    def dense(self, name: str, inputs: int, outputs: int) -> str:
        weights = self.random.normal(0, (2 / inputs) ** 0.5, (outputs, inputs))
        return self.add("Gemm", name, self.last, weights, self.random.normal(0, 0.2, outputs), transB=1)

    def conv(self, name: str, inputs: int, outputs: int, **attributes: Any) -> str:
        kernels = self.random.normal(0, (2 / (9 * inputs)) ** 0.5, (outputs, inputs, 3, 3))
        return self.add("Conv", name, self.last, kernels, self.random.normal(0, 0.1, outputs), **attributes)

    def relu(self, name: str) -> str:
        return self.add("Relu", name, self.last)

    def model(self, outputs: int) -> onnx.ModelProto:
        source = helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, self._shape)
        result = helper.make_tensor_value_info(self.last, onnx.TensorProto.FLOAT, [1, outputs])
        graph = helper.make_graph(self._nodes, "demo", [source], [result], self._weights)
        return helper.make_model(graph, ir_version=7, opset_imports=[helper.make_opsetid("", 13)])


def paper_network() -> onnx.ModelProto:
    """The running example of Elsaleh and Katz: one input, two layers of three, one output."""
    graph = Builder([1, 1])
    graph.add("Gemm", "sum_1", "x", np.array([[-5], [-0.5], [-1]]), np.array([10, -2.5, 7]), transB=1)
    weights = np.array([[0.8, -1, -2], [0, 0.5, 0], [2, 0.5, -1]])
    graph.add("Gemm", "sum_2", graph.relu("relu_1"), weights, np.array([8, 2, 0]), transB=1)
    graph.add("Gemm", "y", graph.relu("relu_2"), np.array([[0.25, 2, 0.5]]), np.zeros(1), transB=1)
    return graph.model(1)


def dense_network(widths: Sequence[int], seed: int) -> onnx.ModelProto:
    graph = Builder([1, widths[0]], seed)
    for layer, (inputs, outputs) in enumerate(itertools.pairwise(widths[:-1]), 1):
        graph.dense(f"sum_{layer}", inputs, outputs)
        graph.relu(f"relu_{layer}")
    graph.dense("y", widths[-2], widths[-1])
    return graph.model(widths[-1])


def residual_network() -> onnx.ModelProto:
    graph = Builder([1, 1, 10, 10], seed=3)
    graph.conv("conv_1", 1, 4, kernel_shape=[3, 3], pads=[0, 0, 1, 1], strides=[2, 2])
    fork = graph.relu("relu_1")
    graph.conv("conv_2", 4, 4, kernel_shape=[3, 3], pads=[1, 1, 1, 1])
    graph.relu("relu_2")
    graph.add("Add", "join", graph.conv("conv_3", 4, 4, kernel_shape=[3, 3], pads=[1, 1, 1, 1]), fork)
    graph.add("Flatten", "flat", graph.relu("relu_3"))
    graph.dense("sum_4", 100, 24)
    graph.relu("relu_4")
    graph.dense("y", 24, 3)
    return graph.model(3)


def subtracting_network() -> onnx.ModelProto:
    """A dense network in which one layer is subtracted from a constant."""
    graph = Builder([1, 6], seed=5)
    graph.dense("sum_1", 6, 40)
    graph.relu("relu_1")
    graph.add("Sub", "difference", graph.random.normal(0.5, 0.3, 40), graph.dense("sum_2", 40, 40))
    graph.relu("relu_2")
    graph.dense("sum_3", 40, 40)
    graph.relu("relu_3")
    graph.dense("y", 40, 3)
    return graph.model(3)
