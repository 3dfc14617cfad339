"""Keeping other people's text plain: node names, paths and verifier output may hold anything."""

import re

_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)")
# Control characters, line and paragraph separators, marks that reorder text, and bytes that were no text.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|~&$]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|^[#+=-]")


def plain(text: str) -> str:
    """Text that a terminal only prints."""
    return _CONTROLS.sub("�", _ESCAPES.sub("", text).replace("\r\n", "\n").replace("\r", "\n")).expandtabs(4)


def one_line(text: str) -> str:
    return plain(text).replace("\n", " ")


def prose(text: str) -> str:
    """One line that Markdown shows as it is. A word joiner keeps a tracker from linking @name or #12."""
    escaped = _MARKDOWN.sub(lambda match: "\\" + match[0], one_line(text))
    return re.sub(r"([@#])(?=\w)|:(?=//)", lambda match: match[0] + "&#8288;", escaped)


def fenced(text: str, language: str = "text") -> str:
    """A code block whose fence is longer than any run of backticks inside."""
    text = plain(text).rstrip("\n")
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text}\n{fence}"
