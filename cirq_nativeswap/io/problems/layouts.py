"""Tables that declare no format: finding the title, and telling edges from Gset from a matrix."""

import collections
import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx

from cirq_nativeswap.io.problems import edge_lists, matrices
from cirq_nativeswap.io.problems.attributes import WEIGHT
from cirq_nativeswap.io.problems.matrices import Matrix
from cirq_nativeswap.io.problems.source import Source
from cirq_nativeswap.io.problems.table import MAX_TITLE_ROWS, Row, is_number, skip_title, split

LAYOUTS: dict[str, Callable[[Sequence[Row], Source], nx.Graph | Matrix]] = {
    "edges": edge_lists.edge_list,
    "gset": edge_lists.gset,
    "matrix": matrices.from_rows,
}
_TITLE_WORD = re.compile(r"(graph|matrix|problem|instance|max-?cut|ising|list|of|the)[:.]?", re.I)
_COMMENTED_HEADER = re.compile(r"(?:[ \t]*+(?:#.*+)?\n)*?[ \t]*+(#++).*+\n\s*+[^#\s].*")


def read_table(source: Source) -> nx.Graph | Matrix:
    """Reads text in whichever layout it has, and leaves that in `source.layout`."""
    if source.layout in (None, "matrix") and (large := matrices.from_plain_text(source)):
        source.layout = "matrix"
        return large
    rows = split(_with_header(source.text), source)
    body = rows if source.header is False else _without_title(rows, source)
    for title in rows[: len(rows) - len(body)]:
        skip_title(title, source)
    return _from_rows(body, source)


def read_lists(lists: Sequence[Sequence[Any]], source: Source) -> nx.Graph | Matrix:
    """Reads the rows of a JSON list or of an array as a table."""
    rows = [Row(i, [str(cell) for cell in row] or [""]) for i, row in enumerate(lists, 1)]
    try:
        return _from_rows(rows, source)
    except ValueError as error:
        raise ValueError(re.sub(r"\bline(?= \d)", "row", str(error))) from None


def _without_title(rows: list[Row], source: Source) -> list[Row]:
    """Skips leading rows of words that are not shaped like the table and name none of its nodes."""
    for _ in range(MAX_TITLE_ROWS):
        if len(rows) < 2 or all(map(is_number, rows[0].cells)):
            break
        if _reads_as_title(rows[0], rows[1:], source):
            rows = rows[1:]
            continue
        if len(rows[0].cells) <= len(rows[1].cells) and matrices.parts(rows):
            break
        first, rest = rows[0].cells, rows[1:]
        # Without this, a column of weights that were left empty would make its header a title.
        heads_weights = len(first) == 3 and re.search(
            rf"[,;]\W*({WEIGHT.pattern})\W*$", _line(rows[0], source), re.I
        )
        if (heads_weights or edge_lists.names_columns(rows[0])) and len(first) <= 3:
            break
        width = collections.Counter(len(row.cells) for row in rest[::-1]).most_common(1)[0][0]
        words = {cell for cell in first[:2] if not is_number(cell)}
        if len(first) > 1 and any(not words.isdisjoint(row.cells) for row in rest):
            break
        ends_are_numbers = len(first) > 1 and all(map(is_number, first[:2]))
        above_gset = len(rest[0].cells) == 2 < width and all(map(is_number, rest[0].cells))
        above_header = not any(map(is_number, rest[0].cells)) and any(
            map(is_number, rest[-1].cells)
        )
        if ends_are_numbers or not (len(first) != width or above_gset or above_header):
            break
        rows = rest
    return rows


def _line(row: Row, source: Source) -> str:
    return source.text.split("\n", row.line)[row.line - 1]


def _reads_as_title(first: Row, rest: Sequence[Row], source: Source) -> bool:
    """Whether a row's words give it away, as it may have as many as the table has columns."""
    words = {cell for cell in first.cells if not is_number(cell)}
    if not any(map(_TITLE_WORD.fullmatch, words)) or edge_lists.names_columns(first):
        return False
    if any(not words.isdisjoint(row.cells) for row in rest):
        return False
    last = rest[-1].cells
    if 1 < len(last) < 4 and list(map(is_number, first.cells)) == list(map(is_number, last)):
        if source.header is None:
            edge_lists.doubt_first_row(first, "title", source)
        return False
    return True


def _with_header(text: str) -> str:
    """Uncomments a header above the data, as NumPy writes it, if it bears on the reading."""
    found = _COMMENTED_HEADER.match(text)
    if not found:
        return text
    bare = text[: found.start(1)] + text[found.end(1) :]
    try:
        head = split(bare[: found.end() - len(found[1])], Source())
    except ValueError:
        return text
    fits = len(head) == 2 and len(head[0].cells) == len(head[1].cells)
    return bare if fits and edge_lists.changes_reading(head[0]) else text


def _from_rows(rows: Sequence[Row], source: Source) -> nx.Graph | Matrix:
    if not rows:
        return nx.Graph()
    source.layout = source.layout or _layout_of(rows, source)
    return LAYOUTS[source.layout](rows, source)


def _layout_of(rows: Sequence[Row], source: Source) -> str:
    head, square = rows[0].cells, matrices.parts(rows)
    numeric = all(map(is_number, head)) and not source.header
    may_count = numeric and len(head) == 2 and len(rows) > 1
    if may_count and not square and 2 * sum(len(row.cells) == 3 for row in rows) >= len(rows):
        return "gset"
    if not square:
        matrices.check_labels(rows)
    has_row_labels = square and square[0] and len(rows[1].cells) > len(square[1])
    if has_row_labels or (len(head) > 3 and (square or numeric)):
        return "matrix"
    if not (square or may_count):
        return "edges"

    # A small table may fit several layouts. Most often only one of them gives a valid graph.
    graphs: dict[str, Any] = {}
    errors = {}
    for layout, fits in (("edges", True), ("matrix", square), ("gset", may_count)):
        try:
            if fits:
                trial = dataclasses.replace(source, layout=layout, warnings=set())
                graphs[layout] = LAYOUTS[layout](rows, trial)
        except ValueError as error:
            errors[layout] = str(error)
    if not graphs:
        raise ValueError(errors["edges"] + (f" As a matrix, {errors['matrix']}" if square else ""))
    if square and graphs.keys() >= {"edges", "matrix"}:
        if graphs["edges"].number_of_edges() < len(square[1]):
            del graphs["edges"]
        elif len(head) == 2:
            del graphs["matrix"]
    if len(graphs) > 1:
        raise rows[0].error(
            f"this table can be read as {' or '.join(map(repr, graphs))}. Give the format."
        )
    return graphs.popitem()[0]
