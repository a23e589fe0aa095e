"""Cutting text into rows of cells, however a person or a spreadsheet separated them."""

import collections
import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cirq_nativeswap.io.problems import attributes
from cirq_nativeswap.io.problems.source import Source, plain

#: A table may have this many rows of words above it.
MAX_TITLE_ROWS = 5

_NUMBER = re.compile(r"[+-]?([0-9]++[.,]?[0-9]*+|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|sep=)")
_MARKED_NAME = re.compile(r"\s*[#%][^\s#%,;|]")
_ATTRIBUTE = re.compile(r"""['"]([^'"]*+)['"] *: *(?:np\.\w+\()?['"]?([^,{})'"]*)""")
_TUPLE = re.compile(r"\s*+\(([^(),]*+,[^()]*+)\),?\s*")
_OF_BITS = re.compile(r"\b(?:u?bqp|qubo|vartype|binary)\b", re.I)
_OF_MAXIMISING = re.compile(r"\bmaximi[sz]\w", re.I)
_OF_TERMS = re.compile(r"\b(?:offset|constant)\b|\b(?:h|fields?) *[=:]", re.I)

#: A line's number, from 1, and its text.
Line = tuple[int, str]


class Row(NamedTuple):
    """The cells of a line that is not blank. Lines count from 1."""

    line: int
    cells: list[str]

    def error(self, message: str) -> ValueError:
        """Returns an error about this row."""
        return ValueError(f"line {self.line}: {message}")

    def number(self, column: int, what: str = "a weight") -> float:
        """Returns a cell as a finite number."""
        cell = self.cells[column] if column < len(self.cells) else ""
        if not is_number(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise self.error(f"{what} must be a finite number. Got {cell!r:.40}.")
        return value

    def counts(self, what: str, how_many: int = 2) -> list[int]:
        """Returns the cells of a row that holds just so many whole numbers."""
        found = [count for count in map(whole, self.cells) if count is not None]
        if not len(found) == len(self.cells) == how_many:
            raise self.error(f"this must be {what}. Got {self}.")
        return found

    def __str__(self) -> str:
        return f"{' '.join(self.cells):.60}"


def whole(cell: str) -> int | None:
    """Returns a cell as a whole number from 0, or None if it is not one."""
    if cell.isascii() and cell.isdigit() and len(cell) < 100:
        return int(cell)
    if is_number(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value) if 0 <= value < 2**53 else None
    return None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def _separator(line: str) -> str:
    line = re.sub(r'"[^"]*"', "x", line)
    for mark in ";\t|":
        if mark in line:
            return mark
    words = line.split()
    decimal = len(words) > 1 and all(
        is_number(w) and "," not in (w[0], w[-1]) for w in words if "," in w
    )
    return "," if "," in line and not decimal else " "


def _cells(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return line.split()
    if line.count('"') % 2:
        raise csv.Error("a quotation mark is not closed on this line")
    text = line.replace("\t", " ").strip() if separator == " " else line
    cells = [
        c.strip() for c in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(line: str) -> bool:
    """Whether a line starts with #, % or //."""
    return _COMMENT.match(line) is not None


def bears_on_energy(words: str, source: Source) -> bool:
    """Whether words may say something of the energy that the kind, if known, does not."""
    return bool(
        _OF_TERMS.search(words)
        or (source.kind is None and _OF_BITS.search(words))
        or (source.kind in (None, "ising", "qubo") and _OF_MAXIMISING.search(words))
    )


def check_comment(number: int, line: str, source: Source) -> None:
    """Warns of a comment that may say something of the energy."""
    if bears_on_energy(line, source):
        source.warn(f"line {number} has a comment, which has no effect. Got {line.strip():.60}")


def _with_weight(line: str, number: int, source: Source) -> str:
    """networkx writes an edge's attributes as a Python dict. Puts the weight in its place."""
    start = line.index("{")
    given = dict(_ATTRIBUTE.findall(line, start)[::-1])  # A nested dict comes later, and gives way.
    if not given and not re.fullmatch(r"\{\s*+(?:\d++:.*)?\}", line[start:]):
        return line
    key = attributes.weight_key(given, f"line {number}", source)
    return line[:start] + ("1" if key is None else given[key] or "?")


def _lines(text: str, source: Source) -> tuple[list[Line], list[Line]]:
    """Returns the lines with data, and the comments that might start with a name such as #ai."""
    lines, doubtful = [], []
    for number, line in enumerate(plain(text).split("\n"), 1):
        if is_comment(line):
            check_comment(number, line, source)
            if _MARKED_NAME.match(line):
                doubtful.append((number, line))
            continue
        if "#" in line and '"' not in line:
            line, *remarks = re.split(r"\s#(?:\s|$)", line, maxsplit=1)
            check_comment(number, "# " + "".join(remarks), source)
        if bracketed := _TUPLE.fullmatch(line):
            line = bracketed[1]
        if line.strip(" \t;,|"):
            lines.append((number, line))
    return lines, doubtful


def _row(number: int, line: str, separator: str, source: Source) -> Row:
    if "{" in line and line.rstrip().endswith("}"):
        line = _with_weight(line.rstrip(), number, source)
    try:
        cells = _cells(line, separator)
    except csv.Error as error:
        raise Row(number, []).error(f"not valid CSV ({error}).") from None
    if len(cells) == 1 and separator == "\t" and all(map(is_number, line.split())):
        cells = line.split()
    return Row(number, cells)


def _marked_rows(
    doubtful: Sequence[Line], rows: Sequence[Row], separator: str, source: Source
) -> list[Row]:
    """Returns the comments that are rows, since names in this table start with # or %.

    Any other comment that is shaped like a row gets a warning.
    """
    shaped = []
    for number, line in doubtful:
        try:
            shaped.append(_row(number, line, separator, Source()))
        except ValueError:
            continue
    shape = [is_number(cell) for cell in (rows or shaped)[-1].cells[2:]] if shaped else []
    shaped = [r for r in shaped if r.cells[1:] and list(map(is_number, r.cells[2:])) == shape]
    names = {cell for row in rows for cell in row.cells} | {row.cells[1] for row in shaped}
    seconds = (row.cells[1] for row in (*rows, *shaped) if row.cells[1:])
    marks = {cell[0] for cell in seconds if _MARKED_NAME.match(cell)}
    found, lines = [], dict(doubtful)
    for row in shaped:
        if row.cells[0] in names or row.cells[0][0] in marks:
            found.append(_row(row.line, lines[row.line], separator, source))
        elif any(shape) or any(row.cells[1] in other.cells for other in rows[:1000]):
            source.warn(
                f"line {row.line} is skipped as a comment. If it is a row, put "
                f"{row.cells[0]:.40} in double quotation marks."
            )
    return found


def separator_of(lines: Sequence[str]) -> str:
    """Returns the separator that most of the last lines have."""
    # Later lines come first, so that they outvote a title in a tie.
    bare = (line.partition("{")[0] if line.endswith("}") else line for line in lines[:-200:-1])
    votes = collections.Counter(_separator(line.strip()) for line in bare)
    separator = max(votes, key=votes.__getitem__, default=" ")
    return " " if separator == "\t" and votes[" "] > 1 else separator


def split(text: str, source: Source) -> list[Row]:
    """Returns the rows of a table, without blank rows, comments and empty columns at its sides."""
    lines, doubtful = _lines(text, source)
    separator = separator_of([line for _, line in (lines or doubtful)[-200:]])
    rows = [row for line in lines if (row := _row(*line, separator, source)).cells]
    if doubtful:
        rows = sorted(rows + _marked_rows(doubtful, rows, separator, source))
    margin = min((next((i for i, c in enumerate(row.cells) if c), 0) for row in rows), default=0)
    rows = [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows
    if "," in text:
        _check_decimal_marks(rows, separator)
    if separator == ";" and "." in text:
        _check_points(rows, source)
    return rows


def skip_title(row: Row, source: Source) -> None:
    """Tells the user that a row is taken for a title."""
    source.warn(f"line {row.line} is skipped as a title. Got {row}")


def without_title(text: str, start: int, source: Source, known: str = "$") -> str:
    """Empties the text before `start`, and warns of its lines but for comments and `known` ones."""
    above = text[:start].split("\n")
    for number, line in enumerate(map(str.strip, above), 1):
        if line and not is_comment(line) and not re.match(known, line, re.I):
            skip_title(Row(number, [line]), source)
    return "\n" * (len(above) - 1) + text[start:]


def below_title(
    rows: Sequence[Row], source: Source, is_data: Callable[[str], bool] = is_number
) -> Sequence[Row]:
    """Skips the rows at the top whose first cell does not start a row of data."""
    start = 0
    while start < min(MAX_TITLE_ROWS, len(rows)) and not is_data(rows[start].cells[0]):
        if sum(map(is_number, rows[start].cells)) > 1 and len(rows[start].cells) <= 3:
            break  # More likely a mistyped row.
        skip_title(rows[start], source)
        start += 1
    return rows[start:]


def _check_decimal_marks(rows: Sequence[Row], separator: str) -> None:
    """Refuses numbers in which a comma or a point might group thousands."""

    def having(mark: str) -> Iterator[tuple[Row, str]]:
        return ((row, c) for row in rows for c in row.cells if mark in c and is_number(c))

    commas = list(having(","))
    if commas and (point := next(having("."), None)):
        row, cell = commas[0]
        raise row.error(
            f"{cell} has a decimal comma, but {point[1]} on line {point[0].line} has a "
            "point. Use one decimal mark, and no thousands separator."
        )
    if commas and separator != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        row, cell = commas[0]
        raise row.error(
            f"{cell} could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Write one of those."
        )


def _check_points(rows: Sequence[Row], source: Source) -> None:
    """A spreadsheet that writes semicolons mostly groups thousands with a point."""
    points = [(row, c) for row in rows for c in row.cells if "." in c and is_number(c)]
    if points and all(_GROUPED.fullmatch(cell.replace(".", ",")) for _, cell in points):
        row, cell = points[0]
        source.warn(f"line {row.line}: {cell} is read as {float(cell):g}, not as thousands.")
