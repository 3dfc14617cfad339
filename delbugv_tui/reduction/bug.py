"""The misbehaviour to preserve. A reducer's classic failure is to slide into another one."""

from collections.abc import Collection

from msgspec import Struct

from delbugv_tui.reduction.crashes import essence
from delbugv_tui.reduction.diagnosis import Finding, Status
from delbugv_tui.reduction.kinds import BugKind, Fate
from delbugv_tui.verifiers.verdict import Verdict

_WRONG_ANSWERS = (BugKind.WRONG_UNSAT, BugKind.INVALID_SAT, BugKind.WRONG_SAT, BugKind.ANY)


class Bug(Struct, frozen=True):
    """The kind and signature of the first run."""

    kind: BugKind
    signature: str = ""
    error_line: str | None = None  # None where --match decides instead
    headroom: float = 0.0  # how far beyond rounding an invalid assignment must go on missing
    names: tuple[str, ...] = ()  # the first network's names that the error line holds

    @classmethod
    def first(
        cls, asked: BugKind | None, finding: Finding, verdict: Verdict, matched: bool, names: Collection[str]
    ) -> "Bug":
        assert finding.kind is not None
        if asked is BugKind.ANY:
            return cls(BugKind.ANY)
        if finding.kind is not BugKind.CRASH:
            return cls(finding.kind, finding.signature, headroom=min(finding.excess / 2, 2e-4))
        quoted = tuple(sorted(name for name in names if name in verdict.error_line))
        return cls(finding.kind, finding.signature, None if matched else verdict.error_line, names=quoted)

    def fate(self, finding: Finding, verdict: Verdict, names: Collection[str]) -> Fate:
        """What a finding on a later query means for this bug. `names` are that query's."""
        if finding.status is not Status.BUG:
            return {Status.STANDS: Fate.GONE, Status.DISPUTED: Fate.DISPUTED}.get(finding.status, Fate.CHANGED)
        if self.kind is BugKind.ANY:
            same = finding.kind in _WRONG_ANSWERS
        elif self.kind is BugKind.CRASH and self.error_line is None:
            same = finding.kind is self.kind
        else:
            same = finding.kind is self.kind and finding.signature == self.signature and finding.excess >= self.headroom
        if same and self.error_line is not None:
            known = {*self.names, *names}
            same = essence(verdict.error_line, known) == essence(self.error_line, known)
        return Fate.KEPT if same else Fate.CHANGED


def covers(asked: BugKind | None, found: BugKind | None) -> bool:
    return asked is None or asked is found or (asked is BugKind.ANY and found in _WRONG_ANSWERS)
