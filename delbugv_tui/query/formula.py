"""The syntax of a property, kept as it was written, since a bug may lie in how the file is read.

These are msgspec structs because a published property has up to a million of them.
"""

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from typing import Self

import numpy as np
from msgspec import Struct


class Variable(Struct, frozen=True, gc=False):
    """An element of the flat inputs or outputs."""

    output: bool
    index: int

    def __str__(self) -> str:
        return f"{'Y' if self.output else 'X'}_{self.index}"


class Number(Struct, frozen=True, gc=False):
    text: str  # a plain decimal

    @classmethod
    def of(cls, value: float) -> Self:
        text = repr(float(value) + 0.0)
        return cls(np.format_float_positional(value, trim="0") if "e" in text else text)


class Operation(Struct, frozen=True, gc=False):
    op: str  # + - * /
    terms: tuple["Term", ...]


Term = Variable | Number | Operation


class Comparison(Struct, frozen=True, gc=False):
    op: str  # <= >= < > = !=
    left: Term
    right: Term


class Junction(Struct, frozen=True, gc=False):
    op: str  # and, or
    parts: tuple["Formula", ...]


Formula = Comparison | Junction
Linear = tuple[dict[Variable, float], float]
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class NonLinearError(ValueError):
    """A product or quotient that is no linear term."""


def linear(term: Term) -> Linear:
    """A term as (coefficients, constant)."""
    if isinstance(term, Variable):
        return {term: 1.0}, 0.0
    if isinstance(term, Number):
        return {}, float(term.text)
    parts = [linear(part) for part in term.terms]
    if term.op in "*/":
        coefficients, constant = parts[0]
        for others, factor in parts[1:]:
            if term.op == "/":
                if others or not factor:
                    raise NonLinearError("a division by a variable or by zero")
                factor = 1 / factor
            elif others:
                if coefficients:
                    raise NonLinearError("a product of two variables")
                coefficients, constant, factor = others, factor, constant
            coefficients, constant = {v: c * factor for v, c in coefficients.items()}, constant * factor
        return coefficients, constant
    total: dict[Variable, float] = {}
    constant = 0.0
    for place, (coefficients, offset) in enumerate(parts):
        sign = -1.0 if term.op == "-" and (place or len(parts) == 1) else 1.0
        constant += sign * offset
        for variable, coefficient in coefficients.items():
            total[variable] = total.get(variable, 0.0) + sign * coefficient
    return total, constant


def slack(comparison: Comparison) -> Linear:
    """The term that a comparison wants to be positive: right − left for `<=` and `<`, else left − right."""
    big, small = comparison.left, comparison.right
    if comparison.op[0] == "<":
        big, small = small, big
    if isinstance(big, Variable) and isinstance(small, Number):
        return {big: 1.0}, -float(small.text)
    if isinstance(big, Number) and isinstance(small, Variable):
        return {small: -1.0}, float(big.text)
    return linear(Operation("-", (big, small)))


def exact_limit(comparison: Comparison, otherwise: float) -> float:
    """Where a comparison of one variable turns, in fractions and then rounded once, so that limits keep their order."""

    def value(term: Term, x: int) -> Fraction:
        if not isinstance(term, Operation):
            return Fraction(x if isinstance(term, Variable) else term.text)
        parts = [value(part, x) for part in term.terms]
        return -parts[0] if (term.op, len(parts)) == ("-", 1) else reduce(_ARITHMETIC[term.op], parts)

    try:
        at_0, at_1 = (value(comparison.left, x) - value(comparison.right, x) for x in (0, 1))
        return float(at_0 / (at_0 - at_1))
    except (ZeroDivisionError, OverflowError):
        return otherwise


def variables(item: Comparison | Term) -> list[Variable]:
    if isinstance(item, Variable):
        return [item]
    if isinstance(item, Number):
        return []
    if isinstance(item, Comparison):
        if isinstance(item.left, Variable) and isinstance(item.right, Number):
            return [item.left]
        return variables(item.left) + variables(item.right)
    return [variable for term in item.terms for variable in variables(term)]


def on_outputs(comparison: Comparison) -> bool:
    if isinstance(comparison.left, Variable) and isinstance(comparison.right, Number):
        return comparison.left.output
    return any(variable.output for variable in variables(comparison))


def comparisons(formula: Formula) -> Iterator[Comparison]:
    if isinstance(formula, Comparison):
        yield formula
    else:
        for part in formula.parts:
            yield from comparisons(part)


def substituted(comparison: Comparison, change: Callable[[Variable], Term]) -> Comparison:
    def walk(term: Term) -> Term:
        if isinstance(term, Variable):
            return change(term)
        return term if isinstance(term, Number) else Operation(term.op, tuple(map(walk, term.terms)))

    return Comparison(comparison.op, walk(comparison.left), walk(comparison.right))


def rewritten(formula: Formula, change: Callable[[Comparison], Comparison | bool | None]) -> Formula | bool | None:
    """The formula with each comparison changed. None takes a part out; False also takes out its conjunction."""
    if isinstance(formula, Comparison):
        return change(formula)
    results = [rewritten(part, change) for part in formula.parts]
    falsified = any(result is False for result in results)
    parts = tuple(result for result in results if isinstance(result, Comparison | Junction))
    if falsified and (formula.op == "and" or not parts):
        return False
    return Junction(formula.op, parts) if parts else None


def infix(item: Formula | Term) -> str:
    """For people: `Y_0 ≥ Y_2`."""
    if isinstance(item, Variable):
        return str(item)
    if isinstance(item, Number):
        return f"{float(item.text):.9g}"
    if isinstance(item, Comparison):
        sign = {"<=": "≤", ">=": "≥", "!=": "≠"}.get(item.op, item.op)
        return f"{infix(item.left)} {sign} {infix(item.right)}"
    parts = [infix(part) for part in (item.parts if isinstance(item, Junction) else item.terms)]
    if len(parts) == 1:
        return f"-{parts[0]}" if item.op == "-" else parts[0]
    return "(" + f" {item.op} ".join(parts) + ")"
