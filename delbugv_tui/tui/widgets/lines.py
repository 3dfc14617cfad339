"""A list with a cursor that draws only its visible rows, however many there are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

Drawer = Callable[[int, int], Text]  # from a row's index and the width


def strip_of(widget: Widget, text: Text, width: int, over: Style | None = None) -> Strip:
    base = widget.rich_style + (over or Style())
    return (
        Strip(Text.assemble(text, end="").render(widget.app.console)).apply_style(base).adjust_cell_length(width, base)
    )


class Lines(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"lines--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)", show=False),
        Binding("down,j", "move(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", "move(-1000000000)", show=False),
        Binding("end", "move(1000000000)", show=False),
    ]

    @dataclass
    class Moved(Message):
        lines: "Lines"

    @dataclass
    class Chosen(Message):
        """A double click."""

        lines: "Lines"

    def __init__(self, title: str, id: str) -> None:
        super().__init__(id=id)
        self.border_title = title
        self.cursor, self.count, self._empty = 0, 0, ""
        self._draw: Drawer = lambda index, width: Text()

    def show(self, count: int, draw: Drawer, cursor: int | None = None, empty: str = "") -> None:
        self.count, self._draw, self._empty = count, draw, empty
        self.virtual_size = Size(0, count)
        self._place(self.cursor if cursor is None else cursor)

    def _place(self, cursor: int) -> None:
        cursor = max(0, min(cursor, self.count - 1))
        moved, self.cursor = cursor != self.cursor, cursor
        if moved:
            self._reveal()
            self.call_after_refresh(self._reveal)  # once the new length is laid out
        self.refresh()

    def _reveal(self) -> None:
        self.scroll_to_region(Region(0, self.cursor, 1, 1), animate=False, immediate=True)

    def on_resize(self) -> None:
        self._reveal()

    def action_move(self, by: int) -> None:
        self._place(self.cursor + by)
        self.post_message(self.Moved(self))

    def action_page(self, by: int) -> None:
        self.action_move(by * self.size.height)

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None and (
            row := offset.y + self.scroll_offset.y
        ) < self.count:
            self.action_move(row - self.cursor)
            if event.chain > 1:
                self.post_message(self.Chosen(self))

    def render_line(self, y: int) -> Strip:
        index, width = y + self.scroll_offset.y, self.scrollable_content_region.width
        if index >= self.count:
            lines = Text("" if self.count else self._empty, style="dim").wrap(self.app.console, max(1, width - 1))
            return strip_of(self, Text.assemble(" ", lines[y]) if y < len(lines) else Text(), width)
        chosen = index == self.cursor
        over = self.get_component_rich_style("lines--cursor") if chosen else None
        return strip_of(self, Text.assemble("▸" if chosen else " ", self._draw(index, width - 1)), width, over)
