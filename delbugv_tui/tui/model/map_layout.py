"""Which lines of the phase map belong to which layer."""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from delbugv_tui.analysis.layers import Layer, LayerKind
from delbugv_tui.tui.model.grid import Grid

_MOST_ZOOM = 20
_LABEL = 7  # enough for the labels of further lines, such as " ↳ step"


@dataclass(frozen=True)
class Place:
    band: int
    line: int  # of the band's grid
    stepped: bool  # the lower line of a pair


class MapLayout:
    """Each shown layer is a band of lines. Where there is room, every line comes twice: now, and with the step."""

    def __init__(self, layers: Sequence[Layer], width: int, height: int, zoom: int | None, all_nodes: bool) -> None:
        self.shown = [
            index
            for index, layer in enumerate(layers)
            if all_nodes or layer.kind is not LayerKind.NODE or layer.forks or len(layer.sources) > 1 or len(layers) < 6
        ]
        self._layers = [layers[index] for index in self.shown]
        room = max(8, width // 5, width - 2 * max(layer.size for layer in self._layers) - 8)
        self.label_width = min(room, max(_LABEL, *(len(layer.name) for layer in self._layers)))
        self.count_width = max(len(f"{layer.size:,}") for layer in self._layers)
        self.gutter = 2 if any(layer.forks for layer in self._layers) else 0
        self.margin = self.gutter + self.label_width + self.count_width + 2
        self._cells = max(4, width - self.margin)
        self.paired = self._height(self._grids(0), 2) <= height
        self.deepest = next(
            z for z in range(_MOST_ZOOM + 1) if z == _MOST_ZOOM or self._grids(z) == self._grids(_MOST_ZOOM)
        )
        if zoom is None:
            exact = next(
                z
                for z in range(self.deepest + 1)
                if all(not g or g.cell_units == 1 for g in self._grids(z)) or z == self.deepest
            )
            # One cell a neuron matters more than the pairs.
            self.paired = self.paired and (
                self._height(self._grids(exact), 2) <= height or self._height(self._grids(exact), 1) > height
            )
            zoom = max(z for z in range(exact + 1) if not z or self._height(self._grids(z), 1 + self.paired) <= height)
        self.zoom = max(0, min(zoom, self.deepest))
        self.grids = self._grids(self.zoom)
        self._starts = [0, *itertools.accumulate(self._height([grid], 1 + self.paired) for grid in self.grids)]

    def _grids(self, zoom: int) -> list[Grid | None]:
        return [
            None if la.kind is LayerKind.NODE else Grid.fitting(la.shape, self._cells, 2**zoom) for la in self._layers
        ]

    @staticmethod
    def _height(grids: Sequence[Grid | None], copies: int) -> int:
        return sum(grid.lines * copies if grid else 1 for grid in grids)

    @property
    def height(self) -> int:
        return self._starts[-1]

    @property
    def summarised(self) -> bool:
        return any(grid and grid.cell_units > 1 for grid in self.grids)

    def place(self, y: int) -> Place:
        band = bisect.bisect_right(self._starts, y) - 1
        grid = self.grids[band]
        half, line = divmod(y - self._starts[band], grid.lines if grid else 1)
        return Place(band, line, bool(half))

    def y_of(self, band: int, line: int) -> int:
        return self._starts[band] + line
