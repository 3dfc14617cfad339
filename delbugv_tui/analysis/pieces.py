"""Elementwise piecewise-linear activations, all in one form."""

from dataclasses import dataclass

import numpy as np

from delbugv_tui.query.network import Array, Network, Node
from delbugv_tui.query.runtime import Trace

_PIECEWISE = frozenset({"Relu", "LeakyRelu", "PRelu", "Clip", "Abs"})
_FAR = 1e9  # low + relu(z − low) loses the digits of z to a limit further out than this


@dataclass(frozen=True, eq=False)
class Pieces:
    """f(z) = slope · z + intercept + Σ bend · relu(z − kink), for each flat unit."""

    slope: Array
    intercept: float
    kinks: tuple[tuple[float, Array], ...]  # (kink, bend)
    active: int  # the phase in which the unit passes z on

    def phases(self, z: Array) -> Array:
        """How many kinks lie at or below z, so that z = 0 is active for Relu."""
        return sum(((z >= kink).astype(np.int64) for kink, _ in self.kinks), np.zeros(z.shape, np.int64))

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.slope + sum(bend * (z >= kink) for kink, bend in self.kinks))

    def __call__(self, z: Array) -> Array:
        bent = sum(bend * np.maximum(z - kink, 0) for kink, bend in self.kinks)
        return np.asarray(self.slope * z + self.intercept + bent)


def is_piecewise(network: Network, node: Node, values: Trace) -> bool:
    """Whether `pieces_of` describes the node: its slopes and limits are fixed, and it has one unit an input."""
    if node.kind not in _PIECEWISE or not network.varying.isdisjoint(node.inputs[1:]):
        return False
    return values[node.output].dtype.kind == "f" and values[node.output].size == values[node.inputs[0]].size


def pieces_of(node: Node, values: Trace) -> Pieces:
    result = values[node.output]
    ones = np.ones(result.size)
    if node.kind == "Clip":
        low, high = _limit(node, values, 1, "min", -np.inf), _limit(node, values, 2, "max", np.inf)
        upper = ((high, -ones),) if high < np.inf else ()
        if low < -_FAR and (values[node.inputs[0]] > low).all():
            return Pieces(ones, 0.0, upper, active=0)
        low = min(low, high)  # with min above max, ONNX gives max everywhere
        return Pieces(0 * ones, low, ((low, ones), *upper), active=1)
    if node.kind == "PRelu":
        slope = np.broadcast_to(values[node.inputs[1]], result.shape).ravel().astype(np.float64)
    else:
        slope = ones * {"Relu": 0.0, "Abs": -1.0, "LeakyRelu": node.attribute("alpha", 0.01)}[node.kind]
    return Pieces(slope, 0.0, ((0.0, 1 - slope),), active=1)


def _limit(node: Node, values: Trace, slot: int, attribute: str, absent: float) -> float:
    """Clip's limits are attributes up to opset 10 and inputs after. The largest float means no limit."""
    limit = float(values[node.operand(slot)].item() if node.operand(slot) else node.attribute(attribute, absent))
    return limit if limit * np.sign(absent) < 1e38 else absent
