"""Preparing OpenQASM text for the `openqasm` parser, one top-level statement at a time.

Parsing in pieces keeps memory flat, and lets the reader parse a repeated line only once.
"""

import re
from collections.abc import Iterator

import openqasm
from openqasm import ast

from cirq_nativeswap.io.qasm.words import NEW_KEYWORDS

UNKNOWN_ENCODING = "this line is in an unknown encoding. Save the file as UTF-8."

_STRING = r'"[^"\n]*"'
_IGNORED = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(\*/|\Z)|^[ \t]*@\w[^\n]*", re.S | re.M)
_HEADER = re.compile(r"\s*OPENQASM\s+([^\s;]+)\s*;")
# Lines above the header that hold no statement.
_TITLE = re.compile(r"[^;]*?\n(?=[ \t]*OPENQASM[ \t]+[0-9.]+;)")
_HEADER_LINE = re.compile(r"^[ \t]*OPENQASM[ \t]+[0-9.]+;", re.M)
_MARKS = re.compile(rf"{_STRING}|[{{}}]|;(?!\s*else\b)")

# OpenQASM 2 lets a file use the later keywords as names. A modifier letter hides them.
_HIDDEN = "\u02b9"
_NEW_KEYWORDS = re.compile(rf"({_STRING})|\b(?:{'|'.join(sorted(NEW_KEYWORDS))})\b")


class LineError(ValueError):
    """An error on a line of the text, counted from 1."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def visible(text: str) -> str:
    """Returns a name, or a message about it, as the file spells it."""
    return text.replace(_HIDDEN, "")


def _blank(match: re.Match[str]) -> str:
    if match[2] == "":
        raise LineError(match.string.count("\n", 0, match.start()) + 1, "this /* is never closed.")
    return match[1] or " " + "\n" * match[0].count("\n")


def prepare(text: str, version: int | None = None) -> tuple[str, int]:
    """Returns the text without comments or header, in OpenQASM 3's syntax, and its version."""
    text = _IGNORED.sub(_blank, text.replace("\u00a0", " "))
    if title := _TITLE.match(text):
        text = "\n" * title[0].count("\n") + text[title.end() :]
    if (at := text.find("\ufffd")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise LineError(line, UNKNOWN_ENCODING)
    if header := _HEADER.match(text):
        if not re.fullmatch(r"[23](\.\d)?", header[1]):
            raise LineError(
                header[0].count("\n") + 1, f"the OpenQASM version must be 2 or 3. Got {header[1]}."
            )
        version, text = int(header[1][0]), "\n" * header[0].count("\n") + text[header.end() :]
    elif _HEADER_LINE.search(text):
        line = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
        raise LineError(line, "no statement may stand before OPENQASM. Start a comment with //.")
    elif version is None:
        version = 2 if re.search(r"\bqreg\b", text) and "stdgates.inc" not in text else 3
    if version == 2:
        text = _NEW_KEYWORDS.sub(lambda m: m[1] or m[0] + _HIDDEN, text).replace("^", "**")
    return text, version


def pieces(text: str) -> Iterator[tuple[int, str]]:
    """Cuts prepared text after each top-level semicolon. Yields each piece after its first line."""
    ends, depth = [], 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if mark[0] == ";" and depth <= 0:
            ends.append(mark.end())
    line = 1
    for start, end in zip([0, *ends], [*ends, len(text)]):
        whole = text[start:end]
        piece = whole.lstrip()
        if piece.rstrip() not in ("", ";"):
            yield line + whole.count("\n", 0, len(whole) - len(piece)), piece.rstrip()
        line += whole.count("\n")


def parse(piece: str, line: int, version: int) -> list[ast.Statement]:
    """Returns the statements of a piece that starts on `line`."""
    try:
        old = version == 2 and "opaque" in piece
        program = openqasm.parse(f"OPENQASM 2.0;{piece}" if old else piece)
    except (RecursionError, ValueError):
        raise LineError(line, "this statement is too long or nests too deeply.") from None
    except openqasm.QasmError as error:
        at = error.line or 1
        # A missing semicolon shows only at the next token, which may be lines further on.
        lines = piece.split("\n")
        first = at > 1 and not lines[at - 1][: error.column].strip()
        if first and error.message.startswith("expected ';'"):
            at = max(i for i in range(1, at) if lines[i - 1].strip())
        shown = lines[at - 1].strip()[:60]
        raise LineError(line + at - 1, f"not valid OpenQASM ({error.message}): {shown}") from None
    return program.statements


def show(node: ast.Node) -> str:
    """Returns a node as short source text, for a message."""
    if isinstance(node, ast.IndexedIdentifier):  # The printer takes only whole expressions.
        node = ast.IndexExpression(node.name, node.indices[0])
    if isinstance(node, ast.ScalarType):
        return show(ast.Cast(node, ast.Identifier("_"))).removesuffix("(_)")
    try:
        return openqasm.dumps(node).strip().split("\n")[0][:60]
    except RecursionError:
        return "this long expression"
