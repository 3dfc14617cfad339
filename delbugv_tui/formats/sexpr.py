"""S-expressions, the syntax under both versions of VNN-LIB."""

import re
from collections.abc import Iterator

from delbugv_tui.formats import limits
from delbugv_tui.formats.files import shown

# A comment, a bracket, a string, a word with an optional [index], or a [shape].
_TOKEN = re.compile(r';.*|[()]|"[^"]*"?|[^\s()\[;"]+(?:\[[^\[\]();]*\]?)?|\[[^\[\]();]*\]?')


class TextError(ValueError):
    def __init__(self, line: int | None, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.line, self.remedy = line, remedy


class Expression(list["Expression | str"]):
    """A bracketed list that knows the line on which it opens."""

    __slots__ = ("line",)
    line: int

    @property
    def head(self) -> str:
        return self[0] if self and isinstance(self[0], str) else ""


def commands(text: str) -> Iterator[Expression]:
    """The top-level expressions, each as soon as it closes."""
    stack: list[Expression] = []
    for number, line in enumerate(text.split("\n"), 1):
        for token in _TOKEN.findall(line):
            if token == "(":
                opened = Expression()
                opened.line = number
                stack.append(opened)
                if len(stack) > limits.NESTING:
                    raise TextError(number, f"brackets are nested deeper than the limit of {limits.NESTING}")
            elif token == ")":
                if not stack:
                    raise TextError(number, "this ')' closes nothing")
                closed = stack.pop()
                if stack:
                    stack[-1].append(closed)
                else:
                    yield closed
            elif token[0] != ";":
                if not stack:
                    raise TextError(number, f"expected '(' or a ';' comment, found {shown(token)}")
                stack[-1].append(token)
    if stack:
        raise TextError(stack[0].line, "the '(' that opens this command is never closed")
