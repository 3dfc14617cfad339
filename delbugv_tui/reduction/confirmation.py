"""The first run: is there a bug here at all?"""

from dataclasses import dataclass, replace
from pathlib import Path

from delbugv_tui.analysis.search import improve, strongest
from delbugv_tui.analysis.witness import Standing, is_witness, judge
from delbugv_tui.errors import DelBugVError, FileError, InconclusiveError, NoBugError
from delbugv_tui.formats.assignment import read_witness
from delbugv_tui.formats.query_files import Source, files_of
from delbugv_tui.methods.case import Case, Limits, Role
from delbugv_tui.query.network import Array
from delbugv_tui.query.query import Query
from delbugv_tui.reduction.bug import Bug, covers
from delbugv_tui.reduction.crashes import names_in, never_started
from delbugv_tui.reduction.diagnosis import UNMATCHED, Finding, Status, contradict, listed
from delbugv_tui.reduction.kinds import BugKind
from delbugv_tui.reduction.referee import Referee, Ruling, opinions
from delbugv_tui.verifiers.verdict import Answer, Trouble


@dataclass(frozen=True, eq=False)
class Confirmation:
    verifier: str
    ruling: Ruling
    remarks: tuple[str, ...] = ()
    bug: Bug | None = None
    case: Case | None = None  # None unless there is a bug that can be reduced

    @property
    def sentence(self) -> str:
        return f"{self.verifier} {self.ruling.finding.sentence}"

    @property
    def exit_status(self) -> int:
        return {Status.BUG: 0, Status.STANDS: 1}.get(self.ruling.finding.status, 3)

    def refusal(self) -> DelBugVError:
        """Why there is nothing to reduce."""
        remedy = "\n".join(self.remarks)
        if self.exit_status == 1:
            return NoBugError(f"no bug: {self.sentence}", remedy)
        return InconclusiveError(f"{'nothing to reduce' if self.bug else 'inconclusive'}: {self.sentence}", remedy)


def checked_witness(path: Path, query: Query) -> Array:
    judgement = judge(query, read_witness(path, query.property.inputs, query.property.outputs, query.property.names))
    if judgement.standing is Standing.VALID:
        return judgement.point
    if judgement.standing is Standing.ROUNDED and is_witness(query, better := improve(query, judgement.point)):
        return better
    how = "lies outside the input region" if judgement.standing is Standing.OUTSIDE else "misses the output constraints"
    remedy = "Leave --witness out to let DelBugV look for one."
    raise FileError(path, f"this is no counterexample: it {how} by {judgement.miss:.3g}", remedy=remedy)


def confirm(source: Source, witness: Array | None, referee: Referee) -> Confirmation:
    """The verifier runs on the files as DelBugV writes them, like every later time."""
    query, options, name = source.query, referee.options, referee.verifier.name
    rulings = [referee.examine(query, options.bug, witness)]
    if never_started(verdict := rulings[0].verdict) and not options.match and options.bug is not BugKind.TEST:
        remedy = "Check the command line. If this is the failure that you mean, name it with --match."
        raise DelBugVError(f"`{verdict.command}` did not start: {verdict.error_line or verdict.ending}", remedy)
    while rulings[-1].finding.status is not Status.BUG and len(rulings) < options.repeat:
        rulings.append(referee.examine(query, options.bug, witness, run=len(rulings)))
    ruling, remarks = rulings[-1], []
    if ruling.finding.status is not Status.BUG and (spelled := _on_own_bytes(source, witness, referee, ruling)):
        return spelled
    if options.oracles and ruling.verdict.decisive:
        ruling = replace(ruling, calls=(ruling.calls[0], *referee.ask_oracles(query)))
        remarks += _about_oracles(ruling)
    finding = ruling.finding
    if finding.status is Status.BUG and not covers(options.bug, finding.kind):
        sentence = f"{finding.sentence}; that is a bug of the kind {finding.kind}, not {options.bug}"
        return Confirmation(
            name, replace(ruling, finding=Finding(Status.OPEN, sentence)), ("Leave --bug out to reduce it.",)
        )
    if finding.status is not Status.BUG:
        return Confirmation(name, ruling, (*remarks, *_advice(ruling)))
    if len(rulings) > 1:
        remarks.append(f"The bug is flaky: it first showed in run {len(rulings)}.")
    bug = Bug.first(options.bug, finding, ruling.verdict, bool(options.match), names_in(query.network))
    return Confirmation(name, ruling, tuple(remarks), bug, _first_case(query, finding, witness))


def _first_case(query: Query, finding: Finding, witness: Array | None) -> Case:
    if finding.kind is BugKind.TEST and witness is not None:
        case = Case(query, witness, Role.WITNESS)
    elif finding.point is None:
        case = Case(query, query.centre, finding.role)
    elif (
        finding.role is Role.WITNESS and witness is None and is_witness(query, best := strongest(query, finding.point))
    ):
        case = Case(query, best, finding.role)
    else:
        case = Case(query, finding.point, finding.role)
    return replace(case, limits=Limits.of(case, enforced=finding.kind is not BugKind.CRASH))


def _on_own_bytes(source: Source, witness: Array | None, referee: Referee, written: Ruling) -> Confirmation | None:
    """A bug that shows only on the user's own files lies in how they are spelled."""
    query, tool, options = source.query, referee.verifier, referee.options
    files = files_of(query)
    converted = files_of(query, tool.verifier.vnnlib_version) is not files
    if (
        converted
        or files == source.files
        or written.verdict.answer is Answer.TIMEOUT
        or tool.verifier.spec == "builtin"
    ):
        return None
    ruling = referee.examine(query, options.bug, witness, files=source.files)
    if ruling.finding.status is not Status.BUG or not covers(options.bug, ruling.finding.kind):
        return None
    remarks = (
        "This shows only on your own files, so it lies in how they are spelled: comments, exponents, encoding, "
        "line breaks, or how weights are stored. That is the finding.",
        f"On the same query as DelBugV writes it, {tool.name} {written.finding.sentence}.",
        "If the verifier is flaky instead, --repeat N shows that.",
    )
    return Confirmation(tool.name, ruling, remarks, Bug.first(options.bug, ruling.finding, ruling.verdict, False, ()))


def _about_oracles(ruling: Ruling) -> list[str]:
    heard, finding = opinions(ruling.calls), ruling.finding
    deniers = " and ".join(name for name, verdict in heard if verdict.answer is Answer.UNSAT)
    if deniers and finding.role is Role.WITNESS:
        start = f"The oracles contradict each other ({listed(heard)}). " if contradict(heard) else ""
        return [f"{start}The counterexample was checked by running the network, so {deniers} is wrong too."]
    if deniers and finding.status is Status.STANDS and ruling.verdict.answer is Answer.SAT:
        return [f"{deniers} says UNSAT, so the roles look swapped: try it as --verifier."]
    return []


def _advice(ruling: Ruling) -> list[str]:
    verdict = ruling.verdict
    if UNMATCHED in ruling.finding.sentence:
        return ["Leave --match out to reduce this bug, or change the pattern."]
    if verdict.trouble is Trouble.UNREADABLE:
        return [f"It ran as: {verdict.command}"] * bool(verdict.command) + [
            f"It printed:\n{verdict.output[-1500:] or '(nothing)'}"
        ]
    if verdict.answer is Answer.TIMEOUT:
        return ["Raise --timeout; or, if the hang is the bug, pass --bug hang --timeout S."]
    if verdict.trouble is Trouble.MEMORY:
        return ["Raise --memory; or, if the memory use is the bug, pass --bug crash."]
    if ruling.finding.status is not Status.STANDS and verdict.decisive:
        return ["Pass a counterexample with --witness, or another verifier with --oracle."]
    return []
