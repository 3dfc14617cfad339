"""After a fix: is a saved session's bug gone, on the original query and on the reduced one?"""

from dataclasses import dataclass

from delbugv_tui.reduction.kinds import Fate
from delbugv_tui.reduction.referee import Referee, Ruling
from delbugv_tui.reduction.saved import Saved


@dataclass(frozen=True)
class Recheck:
    rulings: dict[str, Ruling]  # for "original" and "reduced"

    @property
    def exit_status(self) -> int:
        """0 if the bug is still on either query, 1 if it is gone from both, and else 3."""
        fates = {ruling.fate for ruling in self.rulings.values()}
        return 0 if Fate.KEPT in fates else 1 if fates == {Fate.GONE} else 3


def recheck(saved: Saved, referee: Referee) -> Recheck:
    """Nothing is written to the folder, and no stored verdict is used."""
    history = saved.history
    steps = {"original": 0, "reduced": history.current}
    return Recheck({name: referee.rule(history.header.bug, saved.case(step)) for name, step in steps.items()})
