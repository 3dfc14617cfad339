"""Running a session to its end, and the last calls, which gather what a bug report needs."""

import contextlib
import itertools
import time
from collections.abc import Iterator

from delbugv_tui.methods.candidate import InapplicableError, counted
from delbugv_tui.methods.constraints import without_outputs
from delbugv_tui.reduction.calls import OutOfBudgetError
from delbugv_tui.reduction.events import Accept, End, Nearest, Said, Trial
from delbugv_tui.reduction.folder import NEAREST_NAME
from delbugv_tui.reduction.history import History
from delbugv_tui.reduction.kinds import BugKind, Fate
from delbugv_tui.reduction.memory import Memory
from delbugv_tui.reduction.plan import Plan, Proposal
from delbugv_tui.reduction.session import FLAKY, Session
from delbugv_tui.reduction.strategy import Entry, Strategy

_RUNS, _RUNS_IF_FLAKY = 3, 10  # on the final query
_STEADY_RUNS = 6  # in a row that show the bug, for a query to count as steady
_PROBES = 3  # calls spent on finding a query on which the verifier is right
# The steps whose loss says most about the cause come first.
_TELLING = ("reset-attributes", "bypass", "freeze", "linearize", "cut", "drop-constraints", "drop-units", "keep-top")


def run_to_end(session: Session) -> None:
    with contextlib.suppress(OutOfBudgetError):
        while in_budget(session):
            if session.history.finished or not session.advance():
                finish(session)
                return
    stop_for_budget(session)


def in_budget(session: Session) -> bool:
    return time.monotonic() < session.referee.calls.deadline


def stop_for_budget(session: Session) -> None:
    session.referee.calls.keep_only(())
    if session.history.end is None:
        session.log(End(**session.stamp(), complete=False))


def finish(session: Session) -> None:
    """No candidate is left. Run the result again, hear the oracles, and look for the nearest query that works."""
    if session.history.finished:
        return
    session.referee.calls.keep_only(session.referee.keys(session.case.query))
    if not all(_shown(session, _RUNS)) and session.history.options.repeat == 1:
        _return_to_steady(session)
    referee, case, shown = session.referee, session.case, _shown(session, _RUNS)
    if not all(shown) or session.history.options.repeat > 1:
        shown = _shown(session, max(_RUNS_IF_FLAKY, session.history.options.repeat))
    if not all(shown):
        session.note_flakiness(f"it showed in {sum(shown)} of {len(shown)} runs on the final query.")
    oracles = referee.said(referee.ask_oracles(case.query, 5.0)) if session.bug.kind is not BugKind.TEST else ()
    unconstrained, nearest = _unconstrained(session), _nearest(session)
    session.log(
        End(
            **session.stamp(),
            complete=True,
            runs=len(shown),
            shown=sum(shown),
            oracles=oracles,
            unconstrained=unconstrained,
            nearest=nearest,
            untried=tuple(session.plan.untried),
        )
    )


def _shown(session: Session, runs: int) -> list[bool]:
    referee = session.referee
    for run in range(runs if referee.jobs >= runs else 0):
        referee.calls.start(referee.verifier, session.case.query, run)
    return [referee.rule(session.bug, session.case, run, repeat=1).fate is Fate.KEPT for run in range(runs)]


def _return_to_steady(session: Session) -> None:
    """A bug that was steady and is now flaky has slid, often into a read past the end of an array."""

    def steady(step: Accept) -> bool:
        case = session.saved.case(step.step)
        return all(session.referee.rule(session.bug, case, run).fate is Fate.KEPT for run in range(_STEADY_RUNS))

    *earlier, last = session.history.path()
    if earlier and steady(earlier[0]):
        step = next(filter(steady, reversed(earlier)))
        session.go_to(step.step)
        session.note(
            f"{FLAKY} on the later steps, down to {counted(last.neurons, 'neuron')} at step {last.step}, but not on "
            f"the original. So the result is step {step.step}, which showed it in {_STEADY_RUNS} runs in a row."
        )


def _unconstrained(session: Session) -> dict[int, Said]:
    """With no output constraint the verifier shows an input and the outputs that it believes go with it."""
    referee, final, heard = session.referee, session.history.step, {}
    if session.bug.kind is BugKind.WRONG_UNSAT and session.case.query.property.output_comparisons:
        first = next(step for step in session.history.path() if (step.bulk, step.nodes) == (final.bulk, final.nodes))
        for number in dict.fromkeys((final.step, first.step)):
            case = session.case if number == final.step else session.saved.case(number)
            call = referee.ask(referee.verifier, without_outputs(case).build().query)
            if call.verdict.assignment is None or call.verdict.assignment.outputs is None:
                break
            (heard[number],) = referee.said([call])
    return heard


def last_losses(history: History) -> list[Trial]:
    """The steps that made the verifier right, on queries of the final structure; the most telling first."""
    final = history.step
    steps = {step.step for step in history.path() if step.bulk == final.bulk}
    # What was lost before the last constraints were dropped speaks of some that are no longer there.
    since = max((step.step for step in history.path() if step.method == "drop-constraints"), default=0)
    latest = {
        (t.method, t.key): t
        for t in history.trials
        if t.step in steps and t.fate is Fate.GONE and (t.method != "drop-constraints" or t.step >= since)
    }

    def rank(trial: Trial) -> int:
        return next((place for place, name in enumerate(_TELLING) if trial.method.startswith(name)), len(_TELLING))

    return sorted(latest.values(), key=lambda trial: (rank(trial), -trial.neurons))


def _nearest(session: Session) -> Nearest | None:
    for proposal in itertools.islice(_neighbours(session), _PROBES):
        with contextlib.suppress(InapplicableError):
            case = session.workshop.result(proposal)
            if (ruling := session.referee.rule(session.bug, case)).fate is Fate.GONE:
                session.folder.write_case(NEAREST_NAME, case)
                return Nearest(proposal.candidate.title, proposal.candidate.once, ruling.finding.sentence)
    return None


def _neighbours(session: Session) -> Iterator[Proposal]:
    """The last losses, as candidates for the final query."""
    for trial in last_losses(session.history)[:12]:
        with contextlib.suppress(LookupError):
            entry = {entry.name: entry for entry in session.history.options.strategy.methods}[trial.method]
            strategy = Strategy((Entry(entry.name, entry.options),))
            offered = itertools.islice(Plan(session.workshop, strategy, session.bug.kind, Memory(), ()), 16)
            yield from itertools.islice((proposal for proposal in offered if proposal.key == trial.key), 1)
