"""The help screen."""

from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from delbugv_tui.tui import keys
from delbugv_tui.tui.inks import Inks
from delbugv_tui.tui.screens.page import Page
from delbugv_tui.tui.widgets.key_bar import KeyBar

_INTRODUCTION = (
    "The verifier is wrong on this query. Each candidate is a way to make the query smaller. Move to one with the "
    "arrows to preview it; the verifier then runs on it. Accept those that keep the bug, or let space do all of that."
)
_SIGNS = {
    "Marks in the list": {
        "✓ bug": "The verifier is still wrong in the same way",
        "✗ lost": "The verifier is right, so the bug needs what the step removes",
        "✗ other": "No answer, or another failure",
        "! split": "The oracles contradict each other",
        "−50": "The change in neurons: inputs, activation units and outputs",
    },
    "Cells in the map": {
        "● ○": "Active and inactive at the point: the counterexample, or else the verifier's assignment or the centre",
        "▲ △": "The same, but unstable: its bounds over the box span both phases",
        "× ◆ ◎": "The candidate removes it, flips its phase, or merges it",
        "▁▄█ !": "A value; for an input its place in its range, and ! if outside",
        "·░▒▓█": "Several units in a cell, from none to all active; + zooms in",
        "╭ │ ╰": "A branch leaves, runs beside these layers, and joins",
    },
}


class HelpScreen(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1", "dismiss", show=False)]

    def compose(self) -> ComposeResult:
        sections = {
            title: {key.key_display or "": key.tooltip for key in listed} for title, listed in keys.SECTIONS.items()
        }
        with VerticalScroll(classes="sheet") as sheet:
            sheet.border_title = "Help"
            yield Static(_INTRODUCTION)
            for title, entries in {**sections, **_SIGNS}.items():
                table = Table.grid(padding=(0, 1))
                table.add_column(width=7, style=Inks.of(self).accent)
                for key, meaning in entries.items():
                    table.add_row(Text(key), Text(meaning))
                yield Static(title, classes="heading")
                yield Static(table)
        yield KeyBar(("esc", "Back"), ("down", "Scroll"))
