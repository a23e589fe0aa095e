"""The one place that decodes and writes files, and makes users' text safe to show."""

import codecs
import json
import os
import pathlib
import secrets
import shutil
from typing import Any

Path = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


def as_path(path: Path) -> pathlib.Path:
    """Returns `path` with `~` expanded, or raises if it is not a file name."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name. Got {type(path).__name__}.")
    if "\n" in os.fspath(path):
        raise ValueError("path must be a file name, not a file's text. Save the text first.")
    return pathlib.Path(os.path.expanduser(path))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-32 shows as three zeros beside the first letter.
    if len(data) >= 4 and data[:4].count(0) == 3 and (data[0] or data[3]) and len(data) % 4 == 0:
        high = data[3:200:4] if data[0] else data[0:200:4]
        if not any(high):
            return "utf-32-le" if data[0] else "utf-32-be"
    # UTF-16 shows as a zero in every other byte of ASCII text.
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 2 * letters.count(0) < len(letters):
            return encoding
    return "utf-8"


def read_text(path: Path, *, strict: bool = True) -> str:
    """Returns the text of a UTF-8, UTF-16 or UTF-32 file, with no mark and with `\\n` line ends.

    Args:
        path: The file, of at most `MAX_BYTES`.
        strict: If false, a byte that does not decode becomes U+FFFD. That suits formats in which
            such bytes can only stand in comments.

    Raises:
        ValueError: The file is too large, is not text, or is in another encoding.
    """
    return decode(read_bytes(path), path, strict=strict)


def read_bytes(path: Path) -> bytes:
    """Returns the content of a file, or raises if it has more than `MAX_BYTES`."""
    source = as_path(path)
    with source.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        data = file.read(size + 1) if size <= MAX_BYTES else b""
        if len(data) > size:  # A pipe has no size. Reading reserves all that it asks for.
            data += file.read(MAX_BYTES + 1 - len(data))
    if max(size, len(data)) > MAX_BYTES:
        raise ValueError(f"{path}: a file may hold {MAX_BYTES // 2**20} MiB. This one is larger.")
    return data


def decode(data: bytes, path: Path, *, strict: bool = True) -> str:
    """Is `read_text` for content that has been read. Errors name `path`."""
    encoding = _encoding(data)
    if encoding == "utf-8" and b"\0" in data:
        raise ValueError(f"{path}: this is a binary file, not text. Unpack it or save it as text.")
    try:
        text = data.decode(encoding, "strict" if strict else "replace")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not valid "
            f"{encoding.upper()}. Save the file as UTF-8."
        ) from None
    # Ctrl-Z ends some DOS files.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    r"""Returns a user's text with its control characters spelled out, so that none is obeyed.

    >>> print(printable("é\x1b[31m"))
    é\x1b[31m
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _without_duplicates(items: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(items)
    if len(data) < len(items):
        seen: set[str] = set()
        for key, _ in items:
            if key in seen:
                raise ValueError(f"a key may appear once in an object. Got {key!r} twice.")
            seen.add(key)
    return data


def parse_json(text: str, path: Path) -> Any:
    """Returns the plain data in JSON text. Errors name `path`."""
    if not text.strip():
        raise ValueError(f"{path}: the file is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        before, after = text[: error.pos].rstrip(), text[error.pos :]
        cause = error.msg.removesuffix(" at")
        if before.endswith(",") and after.startswith(("]", "}")):
            cause = "remove the comma before this bracket"
        elif after.startswith(("//", "/*", "#")):
            cause = "JSON has no comments"
        elif after.startswith("```"):
            cause = "remove the ``` lines around it"
        raise ValueError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({cause})."
        ) from None
    except RecursionError:
        raise ValueError(f"{path}: the JSON is nested too deeply.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_json(path: Path) -> Any:
    """Returns the plain data in a JSON file: dicts, lists, strings, numbers, booleans and None."""
    return parse_json(read_text(path), path)


def write_bytes(path: Path, data: bytes) -> None:
    """Writes a file whole or not at all. An existing file keeps its permissions and links to it."""
    target = as_path(path)
    if target.exists() and not target.is_file():
        target.write_bytes(data)  # A pipe or a terminal cannot be replaced.
        return
    target = pathlib.Path(os.path.realpath(target))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        if target.exists():
            target.open("ab").close()  # Renaming would get past a read-only flag.
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Writes UTF-8 text whole or not at all."""
    write_bytes(path, text.encode())
