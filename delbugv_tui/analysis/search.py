"""Looking for witnesses by gradient steps and sampling. It works on any graph, and proves nothing by failing."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from delbugv_tui.analysis.derivatives import input_gradient
from delbugv_tui.query import runtime
from delbugv_tui.query.model import NetworkError
from delbugv_tui.query.network import Array
from delbugv_tui.query.query import Query, scale
from delbugv_tui.query.region import Clause

_CLAUSE_LIMIT = 2_000


def climb(query: Query, clause: Clause, x: Array, steps: int = 30) -> tuple[Array, float]:
    """The best point that signed gradient steps on the clause's worst row reach from x, and its margin.

    The steps shrink from half the box to a thousandth of it.
    """
    low, high = clause.box
    x = np.clip(x, clause.low, clause.high)
    low, high = np.minimum(low, x), np.maximum(high, x)
    best = (x, -np.inf)
    for stride in np.geomspace(0.5, 0.001, steps):
        x = query.whole(x)
        try:
            values = runtime.trace(query.network, x)
        except NetworkError:  # an input that serves as an index went out of range
            break
        slacks = _slacks(clause, x, runtime.outputs_of(query.network, values))
        slacks[~clause.on_outputs & (slacks >= 0)] = np.inf
        if (margin := float(slacks.min(initial=np.inf))) > best[1]:
            best = (x, margin)
        if not np.isfinite(margin):
            break
        direction = np.sign(input_gradient(query.network, values, clause.row(int(slacks.argmin()))))
        moved = np.clip(x + direction * stride * (high - low), low, high)
        if np.array_equal(moved, x):
            break
        x = moved
    return best


def _slacks(clause: Clause, x: Array, y: Array) -> Array:
    """An output that has overflowed satisfies nothing."""
    return clause.slacks(x, y) if np.isfinite(y).all() else np.full(len(clause.offset), -np.inf)


def improve(query: Query, witness: Array, restarts: int = 4) -> Array:
    """A witness with as large a margin as a few climbs find."""
    clause = query.property.region.clause_at(witness, runtime.run(query.network, witness))
    starts = [witness, clause.centre, *np.random.default_rng(0).uniform(*clause.box, (restarts, len(witness)))]
    return max([witness, *(climb(query, clause, start, 40)[0] for start in starts)], key=query.margin)


def promising_points(query: Query, rounds: int, stop: Callable[[], bool]) -> Iterator[Array]:
    """Points at which a clause holds. Each round gives every clause a new start; the first is the centre."""
    random = np.random.default_rng(0)
    for round_number in range(rounds):
        for clause in itertools.islice(query.property.region.clauses(), _CLAUSE_LIMIT):
            if stop():
                return
            if (clause.low > clause.high).any():
                continue
            start = _best_sample(query, clause, random) if round_number else clause.centre
            x, margin = climb(query, clause, start)
            if margin >= 0:
                yield x


def _best_sample(query: Query, clause: Clause, random: np.random.Generator) -> Array:
    """The best of some inner points and corners, which also finds witnesses where no gradient flows."""
    low, high = clause.box
    inner = random.uniform(low, high, (12, len(low)))
    corners = np.where(random.random((4, len(low))) < 0.5, low, high)
    if not np.array_equal(clause.box, (clause.low, clause.high)):  # where a bound is missing, go further out
        corners = (clause.centre + (corners - clause.centre) * 10 ** random.uniform(0, 6, (4, 1))).clip(
            clause.low, clause.high
        )

    def margin(x: Array) -> float:
        try:
            return float(_slacks(clause, x, runtime.run(query.network, x)).min(initial=np.inf))
        except NetworkError:
            return -np.inf

    return max(map(query.whole, (*inner, *corners)), key=margin)


def strongest(query: Query, witness: Array) -> Array:
    """As `improve`, and where the margin stays thin, over the other clauses too."""
    best = improve(query, witness)
    if query.margin(best) >= 1e-3 * scale(runtime.run(query.network, best)):
        return best
    clauses = [c for c in itertools.islice(query.property.region.clauses(), 16) if (c.low <= c.high).all()]
    return max(
        [best, *(improve(query, climb(query, clause, clause.centre)[0]) for clause in clauses)], key=query.margin
    )
