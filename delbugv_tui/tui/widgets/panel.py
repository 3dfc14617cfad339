"""A few lines of text that are drawn again only when they change."""

from rich.text import Text
from textual.content import Content
from textual.strip import Strip
from textual.widget import Widget

from delbugv_tui.report.plaintext import one_line
from delbugv_tui.tui.widgets.lines import strip_of


class Panel(Widget):
    """A subclass gives `lines`. They are wrapped, and a text that is too long ends in an ellipsis."""

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self._shown: list[Text] = []

    def lines(self, width: int) -> list[Text]:
        raise NotImplementedError

    def entitle(self, title: str) -> None:
        if self.border_title != (content := Content(one_line(title))).markup:
            self.border_title = content

    def redraw(self) -> None:
        width, height = self.size
        if not width:
            return
        lines = [
            part
            for line in self.lines(width)
            for part in ([line] if line.no_wrap else line.wrap(self.app.console, width))
        ]
        if len(lines) > height > 0:
            lines = lines[:height]
            lines[-1].rstrip()
            lines[-1].truncate(width - 1)
            lines[-1].append("…")
        if [(line, line.style) for line in lines] != [(line, line.style) for line in self._shown]:
            self._shown = lines
            self.refresh()

    def on_resize(self) -> None:
        self.redraw()

    def render_line(self, y: int) -> Strip:
        return strip_of(self, self._shown[y] if y < len(self._shown) else Text(), self.size.width)
