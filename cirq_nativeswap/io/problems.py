"""Problem files: telling their format, and reading node-link JSON."""

import collections
import json
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import networkx as nx

from cirq_nativeswap._checks import one_of, real_number
from cirq_nativeswap._text import Path, parse_json, read_text
from cirq_nativeswap.io import graph_tables
from cirq_nativeswap.io.table import Row, is_number, split

LAYOUTS: dict[str, Callable[[Sequence[Row]], nx.Graph]] = {
    "edges": graph_tables.edge_list,
    "gset": graph_tables.counted,
    "matrix": graph_tables.matrix,
}
_MAX_TITLE_ROWS = 5
_MEANS = {"weight": graph_tables.WEIGHT, "field": re.compile("fields?|bias|h")}
_JSON = re.compile(r"(\s*+(?://|#|```).*+)*+\s*(\{|\[\s*[\[{\]])")
_TITLE_WORD = re.compile(r"(graph|matrix|problem|instance|max-?cut|ising|list|of|the)[:.]?", re.I)
_COMMENTED_HEADER = re.compile(r"(?:[ \t]*+(?:#.*+)?\n)*?[ \t]*+(#++).*+\n\s*+[^#\s].*")
_DIMACS = re.compile(r"^[ \t]*p[ \t]+(?:edges?|col)[ \t]+(?=\d+[ \t]+\d+)", re.M)


def read_problem(path: Path, *, format: str | None = None) -> nx.Graph:
    """Returns the Ising problem in a file as a graph, with edge "weight" and node "field".

    The file may be an edge list (text or CSV), a Gset, DIMACS or Matrix Market file, a square
    matrix with the fields on its diagonal, or networkx node-link JSON. Nodes keep their labels.

    Args:
        path: The file.
        format: "edges", "gset" or "matrix". Needed only for a table so small that it fits two.

    Raises:
        ValueError: The file is malformed or ambiguous. The message gives the cause and the line.
    """
    if format is not None:
        one_of("format", format, tuple(LAYOUTS))
    text = read_text(path, strict=False)
    if "\ufffd" in text and re.search(r"^(?![ \t]*[#%]).*\ufffd", text, re.M):
        read_text(path)  # Only a comment may be in another encoding. This raises, with the line.
    is_json = _JSON.match(text) is not None
    data = parse_json(text, path) if is_json else None
    try:
        graph = _from_json(data, format) if is_json else _from_text(text, format)
    except (ValueError, TypeError, OverflowError) as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise ValueError(f"{path}{joint} {error}") from None
    if not graph:
        raise ValueError(f"{path}: the file holds no nodes or edges.")
    return graph


def _from_text(text: str, format: str | None) -> nx.Graph:
    if _DIMACS.search(text):
        text = re.sub(r"^[ \t]*(c\b.*|e\b)", "", _DIMACS.sub("", text), flags=re.M)
        return graph_tables.counted(split(text))
    rows = split(_with_header(text))
    if rows and (market := re.match(r"\s*%%MatrixMarket.*", text, re.I)):
        line, size = rows[0]
        if "coordinate" not in market[0] or "skew" in market[0] or size[:1] != size[1:2]:
            raise rows[0].error(
                "a Matrix Market file must be square, symmetric and of coordinates."
            )
        return graph_tables.counted([Row(line, size[1:]), *rows[1:]], diagonal=True)
    return _from_rows(_without_title(rows), format)


def _without_title(rows: list[Row]) -> list[Row]:
    """Skips leading rows of words that are not shaped like the table and name none of its nodes."""
    for _ in range(_MAX_TITLE_ROWS):
        if len(rows) < 2 or all(map(is_number, rows[0].cells)):
            break
        if _reads_as_title(rows[0], rows[1:]):
            rows = rows[1:]
            continue
        if graph_tables.matrix_parts(rows):
            break
        first, rest = rows[0].cells, rows[1:]
        if graph_tables.names_columns(rows[0]) and len(first) <= 3:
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


def _reads_as_title(first: Row, rest: Sequence[Row]) -> bool:
    """Whether a row's words give it away, as it may have as many as the table has columns."""
    words = {cell for cell in first.cells if not is_number(cell)}
    if not any(map(_TITLE_WORD.fullmatch, words)) or graph_tables.names_columns(first):
        return False
    if any(not words.isdisjoint(row.cells) for row in rest):
        return False
    last = rest[-1].cells
    if 1 < len(last) < 4 and list(map(is_number, first.cells)) == list(map(is_number, last)):
        raise first.error(
            f"{' '.join(first.cells):.60} could be a title or an edge apart from all others. "
            "Start a title with #, or put the header source, target above the edge."
        )
    return True


def _with_header(text: str) -> str:
    """Uncomments a header above the data, as NumPy writes it, if it reorders the columns."""
    found = _COMMENTED_HEADER.match(text)
    if not found:
        return text
    bare = text[: found.start(1)] + text[found.end(1) :]
    try:
        head = split(bare[: found.end() - len(found[1])])
    except ValueError:
        return text
    fits = len(head) == 2 and len(head[0].cells) == len(head[1].cells)
    return bare if fits and graph_tables.reorders_columns(head[0]) else text


def _from_rows(rows: Sequence[Row], format: str | None) -> nx.Graph:
    if not rows:
        return nx.Graph()
    if format:
        return LAYOUTS[format](rows)
    head, square = rows[0].cells, graph_tables.matrix_parts(rows)
    numeric = all(map(is_number, head))
    may_count = numeric and len(head) == 2 and len(rows) > 1
    if may_count and not square and 2 * sum(len(row.cells) == 3 for row in rows) >= len(rows):
        return graph_tables.counted(rows)
    has_row_labels = square and square[0] and len(rows[1].cells) > len(square[1])
    if has_row_labels or (len(head) > 3 and (square or numeric)):
        return graph_tables.matrix(rows)

    # A small table may fit several layouts. Most often only one of them gives a valid graph.
    graphs, errors = {}, {}
    for layout, fits in (("edges", True), ("matrix", square), ("gset", may_count)):
        try:
            if fits:
                graphs[layout] = LAYOUTS[layout](rows)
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
    return graphs.popitem()[1]


def _from_json(data: Any, format: str | None) -> nx.Graph:
    if isinstance(data, list) and all(isinstance(row, list) for row in data):
        rows = [Row(i, [str(cell) for cell in row]) for i, row in enumerate(data, 1)]
        try:
            return _from_rows(rows, format)
        except (ValueError, IndexError) as error:
            raise ValueError(re.sub(r"\bline(?= \d)", "row", str(error))) from None
    keys = [key for key in ("edges", "links") if isinstance(data, dict) and key in data]
    if len(keys) != 1 or not all(isinstance(data.get(key, []), list) for key in (*keys, "nodes")):
        raise ValueError('node-link JSON needs a list "nodes" and one list "edges" or "links".')
    fields: dict[Hashable, float] = {}
    for number, entry in enumerate(data.get("nodes", []), 1):
        entry = entry if isinstance(entry, dict) else {"id": entry}
        place = f"entry {number} of nodes"
        node = _node(entry.get("id", number - 1), place)
        if node in fields:
            raise ValueError(f"{place}: the node {node!r} is listed twice.")
        fields[node] = _value(entry, "field", 0, place)
    edges = []
    for number, entry in enumerate(data[keys[0]], 1):
        place = f"entry {number} of {keys[0]}"
        if not isinstance(entry, dict) or not {"source", "target"} <= set(entry):
            raise ValueError(f'{place} needs "source" and "target". Got {json.dumps(entry):.60}.')
        a, b = _node(entry["source"], place), _node(entry["target"], place)
        for node in (a, b):
            if "nodes" in data and node not in fields:
                raise ValueError(f"{place}: {node!r} is not among the nodes.")
        edges.append((place, a, b, _value(entry, "weight", 1, place)))
    graph = graph_tables.build(fields.items(), edges, add=data.get("multigraph") is True)
    if isinstance(about := data.get("graph"), dict) and "offset" in about:
        graph.graph["offset"] = real_number("the offset", about["offset"])
    return graph


def _node(value: Any, place: str) -> Hashable:
    if isinstance(value, list):
        return tuple(_node(part, place) for part in value)
    if isinstance(value, bool) or not isinstance(value, int | float | str) or value != value:
        raise ValueError(f"{place}: a node is a number or a name. Got {json.dumps(value):.60}.")
    return value


def _value(entry: dict[str, Any], name: str, default: float, place: str) -> float:
    for key in entry if name not in entry else ():
        if _MEANS[name].fullmatch(key.strip().lower()):
            raise ValueError(f"{place}: {key!r} must be spelt {name!r}, or taken out.")
    return real_number(f"{place}: the {name}", entry.get(name, default))
