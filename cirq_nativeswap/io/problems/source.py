"""A problem file as the readers see it: unpacked, decoded, and with what the user said of it."""

import bz2
import dataclasses
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from typing import Any

from cirq_nativeswap import _text

#: A format declares itself within this many characters of the start.
_HEAD = 2**18
_PACKINGS: dict[str, Callable[..., Any]] = {
    r"\x1f\x8b": gzip.open,
    r"BZh[1-9]1AY": bz2.open,
    r"\xfd7zXZ": lzma.open,
}
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None}
)


@dataclasses.dataclass
class Source:
    """What a reader is given.

    Attributes:
        path: The file.
        data: The unpacked bytes.
        text: Their text, in which bytes that do not decode are U+FFFD. Empty for a binary format.
        layout: "edges", "gset" or "matrix", if the user said how a table is laid out. A reader of
            several layouts puts the one that it found here.
        has_format: Whether the user named the format, which settles every `doubt`.
        header: Whether a table's first row names its columns, if the user said so.
        kind: The kind of problem, if the user gave one.
        instance: Which problem to read from a file of several, counted from 1.
        warnings: Collects what the reader left out or had to guess.
    """

    path: _text.Path = ""
    data: bytes = b""
    text: str = ""
    layout: str | None = None
    has_format: bool = False
    header: bool | None = None
    kind: str | None = None
    instance: int | None = None
    warnings: set[str] = dataclasses.field(default_factory=set)

    @property
    def head(self) -> str:
        """The start of the text, where a format declares itself."""
        return plain(self.text[:_HEAD])

    @property
    def binary(self) -> bool:
        """Whether the user said that the numbers multiply bits, and not spins."""
        return self.kind in ("qubo", "max-qubo")

    def knowing(self, kind: str) -> "Source":
        """Returns the source with the kind that its format implies. The warnings are shared."""
        return dataclasses.replace(self, kind=kind)

    def json(self) -> Any:
        """Returns the text's data, if it is JSON."""
        return _text.parse_json(self.text, self.path)

    def warn(self, message: str) -> None:
        """Tells the user, once the file has been read."""
        self.warnings.add(message)

    def doubt(self, message: str, reading: str, format: str = "edges") -> None:
        """Refuses what may be a mistake, unless the user named the format and so this `reading`."""
        if not self.has_format:
            raise ValueError(f'{message} With format="{format}", {reading}.')


def plain(text: str) -> str:
    """Undoes typographic minus signs and spaces, and gives each letter one Unicode form."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_LOOKALIKES))


def unpacked(path: _text.Path) -> bytes:
    """Returns a file's bytes, unpacked if it is gzip, bzip2 or xz. Both have the size limit."""
    data = _text.read_bytes(path)
    for signature, opened in _PACKINGS.items():
        if re.match(signature.encode(), data):
            try:
                with opened(io.BytesIO(data)) as file:
                    data = file.read(_text.MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"{path}: this packed file is damaged ({error}).") from None
            if len(data) > _text.MAX_BYTES:
                raise ValueError(f"{path}: {too_large()}")
            break
    return data


def too_large() -> str:
    """Returns the message for a file that unpacks to more than the limit."""
    return f"a file may hold {_text.MAX_BYTES // 2**20} MiB when unpacked. This one is larger."
