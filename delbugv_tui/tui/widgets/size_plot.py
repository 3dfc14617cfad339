"""The plot of size against calls."""

import math
from collections.abc import Sequence

from textual_plot import HiResMode, PlotWidget


class SizePlot(PlotWidget, can_focus=False):
    def __init__(self) -> None:
        super().__init__(id="sizes", allow_pan_and_zoom=False)
        self.border_title = "Neurons against verifier calls"

    def show(self, points: Sequence[tuple[int, int]]) -> None:
        """The size holds from each (calls, neurons) until the next."""
        corners = [points[0]]
        for calls, neurons in points[1:]:
            corners += [(calls, corners[-1][1]), (calls, neurons)]
        calls_, sizes = zip(*corners, strict=True)
        self.clear()
        self.margin_left, self.margin_top, self.margin_bottom = len(str(max(sizes))) + 2, 0, 1
        self.set_xlimits(0, max(calls_))
        self.set_ylimits(0, max(sizes))
        self.set_xticks(list(range(0, max(calls_) + 1, math.ceil(max(calls_) / 4))))
        self.set_yticks([0, max(sizes) // 2, max(sizes)])
        self.plot(calls_, sizes, line_style=self.app.theme_variables["text-primary"], hires_mode=HiResMode.BRAILLE)
