"""Running a network in onnxruntime, the judge of what a network computes."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np
import onnx
import onnxruntime
from onnx import numpy_helper

from delbugv_tui.query.model import NetworkError, large_weights, skeleton, to_model
from delbugv_tui.query.network import Array, Network, Node, Port

Trace = Mapping[str, Array]

# onnxruntime refuses a model stamped by a newer onnx package, although the graph means the same.
_NEWEST_IR = 10
_sessions: WeakKeyDictionary[Network, dict[bool, Any]] = WeakKeyDictionary()


def run(network: Network, x: Array) -> Array:
    """The flat outputs at a flat input, as float64. The input is cast to the model's type."""
    # Exposing the inner tensors changes nothing, except that float16 is then rounded after every node.
    exposed = np.dtype(np.float16) not in network.element_types
    values = _execute(network, exposed, [port.name for port in network.outputs], feeds(network, x))
    return _flat(values)


def trace(network: Network, x: Array) -> Trace:
    """Every tensor's value at a flat input, constants included."""
    given, names = feeds(network, x), list(network.producers)
    computed = zip(names, _execute(network, True, names, given), strict=False)
    return {**network.weights, **given, **{name: value for name, value in computed if isinstance(value, np.ndarray)}}


def outputs_of(network: Network, values: Trace) -> Array:
    return _flat([values[port.name] for port in network.outputs])


def with_true_outputs(network: Network, x: Array) -> Network:
    """The network with the shapes of its outputs taken from a run."""
    loose = replace(network, outputs=tuple(replace(port, dims=(None,) * len(port.dims)) for port in network.outputs))
    values = trace(loose, x)
    ports = tuple(port.resized(values[port.name].shape) for port in network.outputs)
    fitted = replace(network, outputs=ports)
    _sessions[fitted] = _sessions[loose]
    return fitted


def alone(network: Network, node: Node, values: Trace) -> Network:
    """One node as a network of its own, with its constant operands fixed."""
    varying = network.varying_inputs(node)
    weights = {name: values[name] for name in node.reads if name not in varying}
    inputs = tuple(Port.holding(name, values[name]) for name in varying)
    outputs = tuple(Port.holding(name, values[name]) for name in node.outputs if name)
    return Network((node,), weights, inputs, outputs, network.header)


def run_in_float64(network: Network, x: Array) -> Array | None:
    """The outputs with next to no rounding; None where the graph cannot be widened."""

    def widen(value: Array) -> Array:
        return value.astype(np.float64) if value.dtype.kind == "f" else value

    def widen_node(node: Node) -> Node:
        if node.kind == "Cast" and node.attribute("to") == onnx.TensorProto.FLOAT:
            return node.with_attributes(to=onnx.TensorProto.DOUBLE)
        if node.kind in ("Constant", "ConstantOfShape") and (tensor := node.attribute("value")) is not None:
            return node.with_attributes(value=numpy_helper.from_array(widen(numpy_helper.to_array(tensor))))
        return node

    def widen_ports(ports: tuple[Port, ...]) -> tuple[Port, ...]:
        return tuple(replace(p, dtype=np.dtype(np.float64)) if p.dtype.kind == "f" else p for p in ports)

    wide = replace(
        network,
        nodes=tuple(map(widen_node, network.nodes)),
        weights={name: widen(value) for name, value in network.weights.items()},
        inputs=widen_ports(network.inputs),
        outputs=widen_ports(network.outputs),
    )
    try:
        return run(wide, x)
    except NetworkError:  # onnxruntime has no float64 Conv, among others
        from onnx.reference import ReferenceEvaluator

        try:
            return _flat(cast(list[Array], ReferenceEvaluator(to_model(wide)).run(None, feeds(wide, x))))
        except Exception:  # its operators raise whatever numpy does
            return None


def feeds(network: Network, x: Array) -> dict[str, Array]:
    ends = list(itertools.accumulate(port.size for port in network.inputs[:-1]))
    parts = np.split(np.asarray(x), ends) if ends else [np.asarray(x)]
    with np.errstate(over="ignore", invalid="ignore"):
        return {p.name: part.astype(p.dtype).reshape(p.shape) for p, part in zip(network.inputs, parts, strict=True)}


def _flat(values: Sequence[Array]) -> Array:
    return np.concatenate([np.ravel(value) for value in values], dtype=np.float64)


def _execute(network: Network, exposed: bool, names: list[str], given: Trace) -> list[Array]:
    sessions = _sessions.setdefault(network, {})
    try:
        if exposed not in sessions:
            sessions[exposed] = _open(network, exposed)
        return list(sessions[exposed].run(names, {**given, **large_weights(network)}))
    except Exception as error:  # onnxruntime's errors have no common base
        cause = re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : |/\S+\.(cc|h):\d+ .*?\) ", "", str(error))
        raise NetworkError(f"onnxruntime cannot run it: {cause.strip()}") from None


def _open(network: Network, exposed: bool) -> Any:
    model = skeleton(network)
    model.ir_version = min(model.ir_version, _NEWEST_IR)
    if exposed:
        model.graph.output.extend(onnx.ValueInfoProto(name=n) for n in network.producers if not network.is_output(n))
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    options.enable_cpu_mem_arena = False
    return onnxruntime.InferenceSession(
        model.SerializeToString(), options, providers=["CPUExecutionProvider"], enable_fallback=0
    )
