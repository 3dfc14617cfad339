"""The top two lines: what is wrong, and how far the reduction has come."""

import math

from rich.text import Text

from delbugv_tui.methods.candidate import counted
from delbugv_tui.report.plaintext import one_line
from delbugv_tui.report.times import clock
from delbugv_tui.tui.inks import Inks, fitted
from delbugv_tui.tui.model.view import Mode, View
from delbugv_tui.tui.widgets.panel import Panel

_BARS = "▁▂▃▄▅▆▇█"


class Status(Panel):
    _view: View | None = None

    def show(self, view: View, seconds: float) -> None:
        self._view, self._seconds = view, seconds
        self.redraw()

    def lines(self, width: int) -> list[Text]:
        if (view := self._view) is None:
            return [Text("DelBugV", style="bold")]
        inks, first = Inks.of(self), view.path[0]
        sentence = one_line(f"{view.header.verifier} {view.step.sentence}")
        files = " · ".join(file.name for file in view.header.inputs.values())
        room = max(width - 9 - len(sentence), 0)
        files = files if len(files) < room else files.partition(" · ")[0] if room > 10 else ""
        top = Text.assemble(
            ("DelBugV  ", "bold"), fitted(files, max(room - 1, 0), inks.muted), " " * bool(room), no_wrap=True
        )
        top.append(sentence, inks.warning).truncate(width, overflow="ellipsis")
        sizes = [step.neurons for step in view.path]
        sizes = [sizes[round(i * (len(sizes) - 1) / 11)] for i in range(12)] if len(sizes) > 12 else sizes
        bars = "".join(_BARS[min(7, int(7 * math.log(size) / math.log(max(*sizes, 2))))] for size in sizes)
        bottom = Text.assemble(f"{first.neurons:,} ▸ ", (f"{view.step.neurons:,} neurons", "bold"), "  ", no_wrap=True)
        bottom.append(bars, inks.primary)
        bottom.append(f"  step {view.step.step}  {counted(view.calls, 'call')}  {clock(self._seconds)}")
        mode = f"{view.mode} {view.goal}".strip()
        mode = f"{view.options.strategy.name[:12]} · {mode}" if len(bottom) + len(mode) + 16 < width else mode
        bottom.truncate(max(0, width - len(mode) - 1), overflow="ellipsis", pad=True)
        return [top, bottom.append(f" {mode}", inks.good if view.mode in (Mode.AUTO, Mode.FINISHED) else inks.muted)]
