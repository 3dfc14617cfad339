"""Judging points. Every "bug confirmed" rests on this file, so each doubt goes to the verifier."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from delbugv_tui.analysis.derivatives import input_gradient
from delbugv_tui.formats.assignment import Assignment
from delbugv_tui.query import runtime
from delbugv_tui.query.model import NetworkError
from delbugv_tui.query.network import Array, Network
from delbugv_tui.query.query import Query, scale

CLEAR = 1e-4  # a miss up to this size is rounding
_RANDOM = frozenset(
    {"RandomNormal", "RandomUniform", "RandomNormalLike", "RandomUniformLike", "Bernoulli", "Multinomial"}
)


class Standing(Enum):
    VALID = auto()
    ROUNDED = auto()  # it misses, but rounding can explain that
    OUTSIDE = auto()  # clearly outside the input region
    MISSES = auto()  # the real output is clearly outside the output region


@dataclass(frozen=True, eq=False)
class Judgement:
    standing: Standing
    point: Array  # for a valid assignment, the witness
    miss: float = 0.0
    allowance: float = 0.0  # the miss that rounding could explain

    @property
    def invalid(self) -> bool:
        return self.standing in (Standing.OUTSIDE, Standing.MISSES)


def is_witness(query: Query, x: Array, thorough: bool = True) -> bool:
    """Whether x satisfies the property in onnxruntime, and not merely through its rounding.

    The second run, in float64, is left out where the margin is wide and that run is slow or `thorough` is off.
    """
    network = query.network
    if _is_random(network) or not np.array_equal(query.whole(x), x):
        return False
    try:
        margin = query.margin(x)
    except NetworkError:
        return False
    if margin < 0 or margin == np.inf:
        return margin >= 0
    cheap = thorough and all(node.kind != "Conv" for node in network.nodes)
    if not cheap and margin > (100 if thorough else 10) * _noise(network, runtime.trace(network, x)):
        return True
    exact = runtime.run_in_float64(network, x)
    return exact is None or query.property.region.margin(x, exact) >= -1e-12 * scale(exact)


def judge(query: Query, assignment: Assignment) -> Judgement:
    """Run the network at an assignment. Its claimed outputs are never trusted."""
    x, region, network = assignment.inputs, query.property.region, query.network
    # The verifier may have held the input in the model's type.
    blur = assignment.resolution + network.epsilon * np.abs(x)
    try:
        values = runtime.trace(network, x)
    except NetworkError:
        outside = region.input_miss(x)
        standing = Standing.OUTSIDE if outside > CLEAR + blur.max() else Standing.ROUNDED
        return Judgement(standing, x, outside, CLEAR + blur.max())
    clause = region.clause_at(x, runtime.outputs_of(network, values))
    inward = query.whole(np.clip(x, clause.low, clause.high))
    if (np.abs(inward - x) <= CLEAR + blur).all() and is_witness(query, inward):
        return Judgement(Standing.VALID, inward)
    gain = max([1.0, *(np.abs(clause.row(int(i))).sum() for i in np.flatnonzero(~clause.on_outputs))])
    if (outside := region.input_miss(x)) > (allowance := CLEAR + gain * blur.max()):
        return Judgement(Standing.OUTSIDE, x, outside, allowance)
    miss, allowance = _output_miss(query, x, blur, values)
    clear = np.isfinite(miss) and miss > allowance and not _is_random(network)
    return Judgement(Standing.MISSES if clear else Standing.ROUNDED, x, miss, allowance)


def is_miscomputed(network: Network, assignment: Assignment) -> bool:
    """Whether the claimed outputs differ from the real ones by more than printing explains."""
    if assignment.outputs is None:
        return False
    real = runtime.run(network, assignment.inputs)
    return real.shape != assignment.outputs.shape or not np.allclose(assignment.outputs, real, rtol=1e-3, atol=1e-4)


def _output_miss(query: Query, x: Array, blur: Array, values: runtime.Trace) -> tuple[float, float]:
    """(the least miss of any input that would be printed as x, the miss that rounding could explain)"""
    region, network = query.property.region, query.network
    y = runtime.run(network, x)
    if not np.isfinite(y).all():
        return np.inf, np.inf
    clause = region.clause_at(x, y)
    slacks = clause.slacks(x, y)
    row = clause.row(int(slacks.argmin())) if len(slacks) else np.zeros(len(x) + len(y))
    gradient = input_gradient(network, values, row)
    allowance = (
        CLEAR + 2 * float(np.abs(gradient) @ blur) + 4 * network.epsilon * float(np.abs(row[len(x) :]) @ np.abs(y))
    )
    # A gradient does not see jumps, as of Sign, nor other clauses; so also try points around x.
    signs = [np.sign(gradient), *np.random.default_rng(0).choice([-1.0, 1.0], (6, len(x)))]
    margins = [region.margin(x, y), *(region.margin(x, runtime.run(network, x + sign * blur)) for sign in signs)]
    if -max(margins) < 1000 * _noise(network, values) and (exact := runtime.run_in_float64(network, x)) is not None:
        margins.append(region.margin(x, exact))
    return -max(margins), allowance


def _noise(network: Network, values: runtime.Trace) -> float:
    """About how much one rounding of the largest computed value is."""
    largest = max(float(np.abs(values[n]).max(initial=0)) for n in network.varying if n in values)
    return network.epsilon * max(1.0, largest)


def _is_random(network: Network) -> bool:
    training = (network.constant(node.operand(2)) for node in network.nodes if node.kind == "Dropout")
    return any(node.kind in _RANDOM for node in network.nodes) or any(t is not None and t.any() for t in training)
