"""`delbugv check`."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from delbugv_tui.cli.output import say, show_json
from delbugv_tui.cli.progress import waiting
from delbugv_tui.cli.settings import new_options, stored_options
from delbugv_tui.errors import DelBugVError, InconclusiveError
from delbugv_tui.formats.query_files import read_query
from delbugv_tui.methods.case import Case
from delbugv_tui.reduction.calls import OutOfBudgetError
from delbugv_tui.reduction.confirmation import checked_witness, confirm
from delbugv_tui.reduction.kinds import Fate
from delbugv_tui.reduction.recheck import recheck
from delbugv_tui.reduction.referee import Referee, Ruling
from delbugv_tui.reduction.saved import Saved
from delbugv_tui.report.plaintext import one_line
from delbugv_tui.report.times import duration

_STATUSES = {0: "bug", 1: "no-bug", 3: "inconclusive"}
_FATES = {Fate.KEPT: "still there", Fate.GONE: "gone", Fate.CHANGED: "unclear", Fate.DISPUTED: "unclear"}


def query(network: Path, prop: Path, as_json: bool, **given: Any) -> int:
    options, start = new_options(given), time.monotonic()
    source = read_query(network, prop)
    witness = checked_witness(given["witness"], source.query) if given["witness"] else None
    with _checking(Referee(options, given["cluster"]), given["budget"]) as referee:
        found = confirm(source, witness, referee)
    status, kind = found.exit_status, found.bug.kind if found.bug else None
    if as_json:
        size = {"original": {"neurons": (found.case or Case(source.query, source.query.centre)).neurons}}
        about = {"status": _STATUSES[status], "bug": kind, "message": found.sentence, "remarks": found.remarks}
        effort = {"sizes": size, "calls": referee.calls.count, "seconds": round(time.monotonic() - start, 3)}
        show_json({**about, "verdicts": _verdicts(found.ruling), **effort})
        return status
    for call in found.ruling.calls:
        say(one_line(f"{call.tool.name:<12} {call.verdict.answer:<8} {duration(call.verdict.seconds)}"), result=True)
    lead = {0: f"Bug confirmed ({kind})", 1: "No bug", 3: "Inconclusive"}[status]
    say("\n".join([one_line(f"{lead}: {found.sentence}."), *found.remarks]), result=True)
    return status


def session(folder: Path, as_json: bool, **given: Any) -> int:
    if folder.is_file() and folder.suffix != ".jsonl":
        raise DelBugVError(f"{folder} is one file", "Give a network and a property, or a session folder.")
    if given["witness"] or given["bug"]:
        raise DelBugVError("a session has its own bug and counterexample, so --bug and --witness do not apply")
    saved = Saved(folder)
    with _checking(
        Referee(stored_options(folder, saved.history.options, given), given["cluster"]), given["budget"]
    ) as referee:
        found = recheck(saved, referee)
    messages = {name: f"{referee.verifier.name} {ruling.finding.sentence}" for name, ruling in found.rulings.items()}
    if as_json:
        queries = {
            name: {"state": _FATES[ruling.fate], "message": messages[name], "verdicts": _verdicts(ruling)}
            for name, ruling in found.rulings.items()
        }
        show_json({"status": _STATUSES[found.exit_status], "bug": saved.history.header.bug.kind, **queries})
    else:
        for name, ruling in found.rulings.items():
            say(one_line(f"{name + ':':<10}{_FATES[ruling.fate]}; {messages[name]}."), result=True)
    return found.exit_status


@contextlib.contextmanager
def _checking(referee: Referee, budget: float | None) -> Iterator[Referee]:
    referee.calls.deadline = time.monotonic() + (budget or float("inf"))
    try:
        with contextlib.closing(referee), waiting("Checking"):
            yield referee
    except OutOfBudgetError:
        raise InconclusiveError("the budget ran out before the check was done", "Raise --budget.") from None


def _verdicts(ruling: Ruling) -> list[dict[str, Any]]:
    return [
        {
            "tool": c.tool.name,
            "oracle": c.tool.oracle,
            "answer": c.verdict.answer,
            "seconds": round(c.verdict.seconds, 3),
        }
        for c in ruling.calls
    ]
