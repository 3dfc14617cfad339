"""A full screen that Esc leaves."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen


class Page(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "dismiss", show=False)]
