"""What the command line prints. Results go to standard output, and all else to standard error."""

import contextlib
import json
import sys
from typing import Any

from delbugv_tui.errors import DelBugVError
from delbugv_tui.report.plaintext import plain


def say(text: str, result: bool = False) -> None:
    stream = sys.stdout if result else sys.stderr
    with contextlib.suppress(OSError):  # the terminal may be gone
        print(plain(text).encode(stream.encoding, "replace").decode(stream.encoding), file=stream, flush=True)


def show_json(content: dict[str, Any]) -> None:
    say(json.dumps(content, default=str), result=True)


def show_error(error: DelBugVError, as_json: bool) -> None:
    say(f"delbugv: {error}")
    if error.remedy:
        say(error.remedy)
    if as_json:
        status = {1: "no-bug", 3: "inconclusive"}.get(error.exit_status, "error")
        show_json({"status": status, "bug": None, "message": str(error), "remedy": error.remedy})
