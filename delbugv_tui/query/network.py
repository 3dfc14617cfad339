"""A general ONNX graph as an immutable value. Edited copies share their unchanged nodes and arrays."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, Self

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

Array = NDArray[Any]

ACTIVATIONS = frozenset({"Relu", "LeakyRelu", "PRelu", "Clip", "Abs", "Sign", "Sigmoid", "Tanh", "MaxPool"})
# These give their input another shape at most.
VIEWS = frozenset({"Flatten", "Reshape", "Squeeze", "Unsqueeze", "Identity", "Dropout"})


@dataclass(frozen=True)
class Port:
    """A graph input or output. `dims` is what the file declares; `shape` has a number for every axis."""

    name: str
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    dims: tuple[int | str | None, ...]

    @classmethod
    def holding(cls, name: str, value: Array) -> Self:
        return cls(name, value.dtype, value.shape, value.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def moved_to(self, name: str, value: Array) -> Self:
        """The port for another tensor. A dynamic batch axis stays dynamic."""
        port = self.holding(name, value)
        batched = min(len(self.dims), value.ndim) > 1 and self.shape[0] == value.shape[0] == 1
        return replace(port, dims=(self.dims[0], *port.dims[1:])) if batched else port

    def resized(self, shape: tuple[int, ...]) -> Self:
        """The port with another shape. A dynamic axis whose length is unchanged stays dynamic."""
        if len(shape) != len(self.dims) or len(shape) != len(self.shape):
            return replace(self, shape=shape, dims=shape)
        axes = zip(self.dims, self.shape, shape, strict=True)
        dims = tuple(new if isinstance(dim, int) or old != new else dim for dim, old, new in axes)
        return replace(self, shape=shape, dims=dims)


@dataclass(frozen=True, eq=False)
class Node:
    """One operator. Its attributes stay the protobuf messages that were read, so they are written as they came."""

    op: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    attributes: tuple[onnx.AttributeProto, ...] = ()
    name: str = ""
    domain: str = ""

    @property
    def output(self) -> str:
        return self.outputs[0]

    @property
    def kind(self) -> str:
        """The operator's name, qualified where it is not a standard one, so that no standard rule matches it."""
        return self.op if self.domain in ("", "ai.onnx") else f"{self.domain}.{self.op}"

    @cached_property
    def reads(self) -> tuple[str, ...]:
        """Every tensor that the node uses, including those that the bodies of If and Loop take from outside."""
        return tuple(dict.fromkeys(name for name in (*self.inputs, *_captured(self.attributes)) if name))

    def operand(self, slot: int) -> str:
        """The name of an input, or "" where an optional one is left out."""
        return self.inputs[slot] if slot < len(self.inputs) else ""

    def attribute(self, name: str, default: Any = None) -> Any:
        for attribute in self.attributes:
            if attribute.name == name:
                value = helper.get_attribute_value(attribute)
                return value.decode(errors="replace") if isinstance(value, bytes) else value
        return default

    def with_attributes(self, **values: Any) -> Self:
        """A copy with attributes set in place, added, or, for None, removed."""
        merged = {a.name: a for a in self.attributes}
        for name, value in values.items():
            if value is None:
                merged.pop(name, None)
            else:
                merged[name] = helper.make_attribute(name, value)
        return replace(self, attributes=tuple(merged.values()))

    def with_operand(self, slot: int, name: str) -> Self:
        return replace(self, inputs=(*self.inputs[:slot], name, *self.inputs[slot + 1 :]))


def _captured(attributes: Iterable[onnx.AttributeProto]) -> Iterator[str]:
    for attribute in attributes:
        for graph in (attribute.g,) if attribute.HasField("g") else attribute.graphs:
            local = {v.name for v in graph.input} | {t.name for t in graph.initializer}
            local.update(name for node in graph.node for name in node.output)
            used = [name for node in graph.node for name in (*node.input, *_captured(node.attribute))]
            yield from (name for name in (*used, *(v.name for v in graph.output)) if name not in local)


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes in topological order, their weights, and the ports. `header` is the model less its graph's content."""

    nodes: tuple[Node, ...]
    weights: Mapping[str, Array]
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    header: onnx.ModelProto
    # The graph's inputs as the file lists them. Older files list their initializers there too.
    listed: tuple[str, ...] = ()
    annotated: bool = False  # whether the file gives the shapes of its inner tensors

    @property
    def input_size(self) -> int:
        return sum(port.size for port in self.inputs)

    @property
    def output_size(self) -> int:
        return sum(port.size for port in self.outputs)

    @property
    def opset(self) -> int:
        return max((entry.version for entry in self.header.opset_import if entry.domain in ("", "ai.onnx")), default=1)

    @cached_property
    def element_types(self) -> frozenset[np.dtype[Any]]:
        return frozenset({*(p.dtype for p in (*self.inputs, *self.outputs)), *(w.dtype for w in self.weights.values())})

    @property
    def epsilon(self) -> float:
        """The relative rounding error of the coarsest float type in use."""
        return max((float(np.finfo(dtype).eps) for dtype in self.element_types if dtype.kind == "f"), default=0.0)

    @cached_property
    def producers(self) -> Mapping[str, Node]:
        return {name: node for node in self.nodes for name in node.outputs if name}

    @cached_property
    def _readers(self) -> Mapping[str, list[Node]]:
        readers: dict[str, list[Node]] = {}
        for node in self.nodes:
            for name in node.reads:
                readers.setdefault(name, []).append(node)
        return readers

    def readers(self, tensor: str) -> list[Node]:
        return self._readers.get(tensor, [])

    def sole_reader(self, tensor: str) -> Node | None:
        """The one node that uses a tensor; None if several do, or if the tensor is an output."""
        readers = self.readers(tensor)
        return readers[0] if len(readers) == 1 and not self.is_output(tensor) else None

    def is_output(self, tensor: str) -> bool:
        return any(port.name == tensor for port in self.outputs)

    @cached_property
    def varying(self) -> frozenset[str]:
        """The tensors whose values depend on the input's values. Shape arithmetic does not."""
        names = {port.name for port in self.inputs}
        for node in self.nodes:
            if node.kind not in ("Shape", "Size") and not names.isdisjoint(node.reads):
                names.update(name for name in node.outputs if name)
        return frozenset(names)

    @cached_property
    def live_nodes(self) -> tuple[Node, ...]:
        """The nodes that compute varying tensors."""
        return tuple(node for node in self.nodes if not self.varying.isdisjoint(node.outputs))

    def varying_inputs(self, node: Node) -> list[str]:
        return [name for name in node.reads if name in self.varying]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset({*self.weights, *self.producers, *(port.name for port in self.inputs)})

    def fresh_name(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self.names:
            number += 1
            name = f"{wanted}{number}"
        return name

    def constant(self, name: str) -> Array | None:
        """The value of an initializer or of a Constant node; None for anything that is computed."""
        if name in self.weights:
            return self.weights[name]
        node = self.producers.get(name)
        if node is not None and node.kind == "Constant" and (tensor := node.attribute("value")) is not None:
            return numpy_helper.to_array(tensor)
        return None

    @cached_property
    def constants(self) -> Mapping[str, Array]:
        held = {node.output: self.constant(node.output) for node in self.nodes if node.kind == "Constant"}
        return {**self.weights, **{name: value for name, value in held.items() if value is not None}}
