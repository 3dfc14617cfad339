"""The errors that are meant for users. Each names its cause, and none needs a traceback."""

from pathlib import Path


class DelBugVError(Exception):
    """Bad usage or input, or a run that cannot go on. `remedy` says what to do about it."""

    exit_status = 2

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.remedy = remedy


class FileError(DelBugVError):
    """A file that cannot be used: which one, where in it, and why."""

    def __init__(self, path: Path | str, cause: str, line: int | None = None, remedy: str = "") -> None:
        super().__init__(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}", remedy)
        self.path, self.cause, self.line = path, cause, line


class NoBugError(DelBugVError):
    """The verifier's answer stands, so there is nothing to reduce."""

    exit_status = 1


class InconclusiveError(DelBugVError):
    """The verifier gave no answer, or nothing confirms or refutes the one that it gave."""

    exit_status = 3
