"""Laying a layer's units out in cells: one each where that fits, summarised where not, channel by channel."""

from dataclasses import dataclass
from math import prod
from typing import Self

Cell = range | None  # the flat units in a cell; None for the gap between two channels


def _ceil(a: int, b: int) -> int:
    return -(-a // b)


@dataclass(frozen=True)
class Grid:
    channels: int  # 1 for a vector
    area: int  # units in a channel
    abreast: int  # channels in a line
    line_units: int  # units of a channel in a line
    cell_units: int

    @classmethod
    def fitting(cls, shape: tuple[int, ...], width: int, most_lines: int) -> Self:
        size = max(1, prod(shape))
        channels = shape[0] * shape[1] if len(shape) > 2 and prod(shape[2:]) > 1 else 1
        area, lines = size // max(1, channels), most_lines // max(1, channels)
        if len(shape) > 3 and 1 < shape[-1] <= width and 1 < area // shape[-1] <= lines:  # as a picture
            return cls(channels, area, 1, shape[-1], 1)
        if area < width and _ceil(channels, abreast := (width + 1) // (area + 1)) <= most_lines:
            return cls(channels, area, abreast, area, 1)
        if lines:
            cell_units = _ceil(area, lines * width)
            return cls(channels, area, 1, cell_units * width, cell_units)
        if (cells := (width + 1) // (abreast := _ceil(channels, most_lines)) - 1) >= 1:
            return cls(channels, area, abreast, area, _ceil(area, cells))
        cell_units = area * _ceil(channels, most_lines * width)  # whole channels in a cell
        return cls(1, size, 1, cell_units * width, cell_units)

    @property
    def _lines_each(self) -> int:
        return _ceil(self.area, self.line_units)

    @property
    def lines(self) -> int:
        return _ceil(self.channels, self.abreast) * self._lines_each

    def first_channel(self, line: int) -> int | None:
        """The channel that starts in a line, if the layer has channels."""
        starts = self.channels > 1 and line % self._lines_each == 0
        return line // self._lines_each * self.abreast if starts else None

    def cells(self, line: int) -> list[Cell]:
        band, part = divmod(line, self._lines_each)
        cells: list[Cell] = []
        for channel in range(band * self.abreast, min(self.channels, (band + 1) * self.abreast)):
            start = channel * self.area + part * self.line_units
            stop = min(start + self.line_units, (channel + 1) * self.area)
            cells += [None] * bool(cells)
            cells += [range(at, min(at + self.cell_units, stop)) for at in range(start, stop, self.cell_units)]
        return cells

    def locate(self, unit: int) -> tuple[int, int]:
        """A unit's line and column."""
        channel, within = divmod(unit, self.area)
        band, beside = divmod(channel, self.abreast)
        part, along = divmod(within, self.line_units)
        return band * self._lines_each + part, beside * (
            _ceil(self.area, self.cell_units) + 1
        ) + along // self.cell_units

    def unit_at(self, line: int, column: int) -> int:
        """The first unit of the nearest cell."""
        cells = self.cells(line)
        return next(cell.start for cell in reversed(cells[: max(0, column) + 1]) if cell is not None)
