"""The one place that reads users' bytes: gzip, size limits and text encodings."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from delbugv_tui.errors import FileError
from delbugv_tui.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, unpacked if it is gzip, whatever its name says."""
    too_large = f"larger than the limit of {limit // limits.MIB} MiB"
    try:
        if path.stat().st_size > limit:
            raise FileError(path, f"it is {too_large}")
        with path.open("rb") as file:
            data = _read_up_to(file, limit)
        if data is not None and data[:2] == b"\x1f\x8b":
            with gzip.open(io.BytesIO(data)) as packed:
                data = _read_up_to(packed, limit)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise FileError(path, f"the gzip data is damaged or cut short ({error})") from None
    except FileNotFoundError:
        raise FileError(path, "there is no such file") from None
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror or error}") from None
    if data is None:
        raise FileError(path, f"unpacked, it is {too_large}")
    if not data:
        raise FileError(path, "the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise FileError(path, "this is a Git LFS pointer, not the file itself", remedy="Run `git lfs pull`.")
    return data


def _read_up_to(file: io.BufferedIOBase, limit: int) -> bytes | None:
    content = io.BytesIO()
    while chunk := file.read(limits.MIB):
        if content.tell() + len(chunk) > limit:
            return None
        content.write(chunk)
    return content.getvalue()


def decode(data: bytes) -> str:
    """Text as people save it, with "\\n" for every line end.

    Bytes that are not UTF-8 are read as Latin-1. That guess is harmless, since only comments can hold them.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(head := data[:200]) > 1:
        if head[1::2].count(0) > len(head) * 0.4:
            encoding = "utf-16-le"
        elif head[0::2].count(0) > len(head) * 0.4:
            encoding = "utf-16-be"
    try:
        text = data.decode(encoding, errors="replace") if encoding else data.decode()
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    # Files joined with `cat` have a mark in the middle, and DOS editors end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode(read_bytes(path, limits.TEXT_BYTES))


def shown(text: str, length: int = 40) -> str:
    """A piece of someone's file, short and safe to print."""
    return repr(text if len(text) <= length else text[:length] + "…")
