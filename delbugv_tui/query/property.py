"""A property: assertions over a network's flat inputs and outputs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

from delbugv_tui.query.formula import Comparison, Formula, Junction, comparisons, on_outputs, rewritten
from delbugv_tui.query.region import Region


@dataclass(frozen=True)
class Declaration:
    """A VNN-LIB 2.0 tensor variable."""

    name: str
    element_type: str
    shape: tuple[int, ...]
    onnx_name: str | None = None

    @property
    def size(self) -> int:
        return prod(self.shape)


@dataclass(frozen=True)
class Interface:
    """A VNN-LIB 2.0 network declaration."""

    name: str
    inputs: tuple[Declaration, ...]
    outputs: tuple[Declaration, ...]


@dataclass(frozen=True, eq=False)
class Property:
    """The assertions hold together for a witness. `interface` is set for VNN-LIB 2.0, and None for 1.0."""

    inputs: int
    outputs: int
    assertions: tuple[Formula, ...]
    interface: Interface | None = None

    @cached_property
    def region(self) -> Region:
        return Region(self.inputs, self.outputs, self.assertions)

    @property
    def names(self) -> tuple[str, ...]:
        """The VNN-LIB 2.0 variables, inputs first."""
        return tuple(d.name for d in (*self.interface.inputs, *self.interface.outputs)) if self.interface else ()

    def comparisons(self) -> Iterator[Comparison]:
        for assertion in self.assertions:
            yield from comparisons(assertion)

    @cached_property
    def output_comparisons(self) -> tuple[Comparison, ...]:
        return tuple(filter(on_outputs, self.comparisons()))

    def rewritten(self, change: Callable[[Comparison], Comparison | bool | None]) -> Self:
        """Change each comparison, as `formula.rewritten` does. An assertion that became false is taken out."""
        results = (rewritten(assertion, change) for assertion in self.assertions)
        return replace(self, assertions=tuple(r for r in results if isinstance(r, (Comparison, Junction))))
