"""Cutting text into rows of cells, however a person or a spreadsheet separated them."""

import collections
import csv
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|sep=)")
_ATTRIBUTES = re.compile(r"\{.*\}")
_WEIGHT = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]+)""")
_TUPLE = re.compile(r"\s*+\(([^(),]*+,[^()]*+)\),?\s*")
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None}
)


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


def _weight_of(attributes: re.Match[str]) -> str:
    """networkx writes an edge's attributes as a Python dict."""
    weight = _WEIGHT.search(attributes[0])
    return weight[1] if weight else "1"


def split(text: str) -> list[Row]:
    """Returns the rows of a table, without blank rows, comments and empty columns at its sides."""
    lines = []
    for number, line in enumerate(text.translate(_LOOKALIKES).split("\n"), 1):
        if not _COMMENT.match(line):
            if "#" in line and '"' not in line:
                line = re.split(r"\s#(?:\s|$)", line)[0]
            if bracketed := _TUPLE.fullmatch(line):
                line = bracketed[1]
            if line.strip(" \t;,|"):
                lines.append(
                    (number, _ATTRIBUTES.sub(_weight_of, line) if line.endswith("}") else line)
                )
    # Later lines come first, so that they outvote a title in a tie.
    votes = collections.Counter(_separator(line.strip()) for _, line in lines[:-200:-1])
    separator = max(votes, key=votes.__getitem__, default=" ")
    if separator == "\t" and " " in votes and votes[" "] > 1:
        separator = " "
    rows = []
    for number, line in lines:
        try:
            cells = _cells(line, separator)
        except csv.Error as error:
            raise Row(number, []).error(f"not valid CSV ({error}).") from None
        if len(cells) == 1 and separator == "\t" and all(map(is_number, line.split())):
            cells = line.split()
        if cells:
            rows.append(Row(number, cells))
    margin = min((next(i for i, c in enumerate(row.cells) if c) for row in rows), default=0)
    rows = [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows
    _check_decimal_marks(rows, separator)
    return rows


def _check_decimal_marks(rows: Sequence[Row], separator: str) -> None:
    """Refuses numbers in which a comma or a point might group thousands."""
    commas, points = (
        [(row, cell) for row in rows for cell in row.cells if mark in cell and is_number(cell)]
        for mark in ",."
    )
    if commas and points:
        row, cell = commas[0]
        raise row.error(
            f"{cell} has a decimal comma, but {points[0][1]} on line {points[0][0].line} has a "
            "point. Use one decimal mark, and no thousands separator."
        )
    if commas and separator != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        row, cell = commas[0]
        raise row.error(
            f"{cell} could be {cell.replace(',', '.')} or {cell.replace(',', '')}. "
            "Write one of those."
        )
