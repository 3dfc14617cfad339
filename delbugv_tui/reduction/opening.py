"""Starting a session, and taking a saved one up again."""

import contextlib
import hashlib
import platform
import time
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from msgspec.structs import replace

from delbugv_tui.errors import InconclusiveError, NoBugError
from delbugv_tui.formats.query_files import Source
from delbugv_tui.query.network import Array
from delbugv_tui.reduction.call_log import CallLog
from delbugv_tui.reduction.calls import OutOfBudgetError
from delbugv_tui.reduction.confirmation import confirm
from delbugv_tui.reduction.events import FORMAT, Header, InputFile
from delbugv_tui.reduction.folder import Folder, check_free
from delbugv_tui.reduction.history import History
from delbugv_tui.reduction.kinds import Fate
from delbugv_tui.reduction.options import Options
from delbugv_tui.reduction.referee import Referee
from delbugv_tui.reduction.saved import CALLS_NAME, Saved, session_folder, step_path
from delbugv_tui.reduction.session import Session, accepted
from delbugv_tui.version import VERSION


def start(source: Source, witness: Array | None, referee: Referee, out: Path) -> Session:
    """Confirm the bug, and only then make the folder. The session owns the referee from here on."""
    with contextlib.ExitStack() as on_error:
        on_error.callback(referee.close)
        check_free(out)
        begun = _start_clock(referee)
        try:
            confirmation = confirm(source, witness, referee)
        except OutOfBudgetError:
            raise InconclusiveError("the budget ran out before the bug was confirmed", "Raise --budget.") from None
        bug, case, ruling = confirmation.bug, confirmation.case, confirmation.ruling
        if bug is None or case is None:
            raise confirmation.refusal()
        referee.calibrate(ruling.verdict)
        folder = Folder(out)
        on_error.callback(folder.close)
        folder.prepare()
        with folder.writing():
            referee.calls.attach(CallLog(out / CALLS_NAME))
        folder.write_case(step_path(0), case)
        folder.publish(0, 0)
        inputs = {
            "network": InputFile(source.network_path.name, hashlib.sha256(source.files.network).hexdigest()),
            "property": InputFile(source.property_path.name, hashlib.sha256(source.files.property).hexdigest()),
        }
        created = datetime.now(UTC).isoformat(timespec="seconds")
        name, timeout = referee.verifier.name, referee.calls.timeout
        header = Header(
            FORMAT, created, name, _resolved(referee), inputs, _versions(referee), bug, case.limits, timeout
        )
        stamp = {"step": 0, "seconds": round(time.monotonic() - begun, 3), "calls": referee.calls.count}
        about = {**stamp, "parent": None, "method": "", "key": (), "title": "The original query", "detail": ""}
        first = accepted(case, ruling, referee.said(ruling.calls), about)
        folder.begin(header, first)
        history = History(header)
        history.apply(first)
        session = Session(folder, Saved(out, history), referee, case)
        for remark in confirmation.remarks:
            session.note(remark)
        on_error.pop_all()
        return session


def resume(path: Path, referee: Referee) -> Session:
    """The bug is confirmed again, since the verifier may have been rebuilt."""
    with contextlib.ExitStack() as on_error:
        on_error.callback(referee.close)
        path = session_folder(path)
        folder = Folder(path)
        on_error.callback(folder.close)
        saved = Saved(path)
        history, case = saved.history, saved.case(saved.history.current)
        with folder.writing():
            referee.calls.attach(CallLog(path / CALLS_NAME))
        ruling = referee.rule(history.header.bug, case, referee.unused_run(case.query))
        sentence = f"{referee.verifier.name} {ruling.finding.sentence}"
        if ruling.fate is Fate.GONE:
            raise NoBugError(
                f"the bug is gone on the reduced query: {sentence}", "`delbugv check DIR` tries the original too."
            )
        if ruling.fate is not Fate.KEPT:
            raise InconclusiveError(f"the reduced query no longer shows the same bug: {sentence}")
        referee.calibrate(ruling.verdict)
        referee.calls.timeout = referee.options.timeout or max(referee.calls.timeout, history.header.timeout)
        _start_clock(referee)
        folder.publish(history.current, history.current)
        session = Session(folder, saved, referee, case)
        if (options := _resolved(referee)) != history.options:
            session.change_options(options, "Resumed with other options.")
        on_error.pop_all()
        return session


def _start_clock(referee: Referee) -> float:
    now = time.monotonic()
    referee.calls.deadline = now + (referee.options.budget or float("inf"))
    return now


def _resolved(referee: Referee) -> Options:
    """The options with the paths of programs made absolute, so that they work from any folder."""
    oracles = tuple(oracle.verifier.spec for oracle in referee.oracles) if referee.options.oracles else ()
    return replace(referee.options, verifier=referee.verifier.verifier.spec, oracles=oracles)


def _versions(referee: Referee) -> dict[str, str]:
    tools = {tool.name: tool.version or "unknown" for tool in (referee.verifier, *referee.oracles)}
    own = {"delbugv": VERSION, "onnx": version("onnx"), "onnxruntime": version("onnxruntime")}
    return {
        **tools,
        **own,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
