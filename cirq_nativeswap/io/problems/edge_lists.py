"""Tables with an edge on each row: edge lists, and Gset's counted ones."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import networkx as nx

from cirq_nativeswap.io.limits import check_nodes
from cirq_nativeswap.io.problems.attributes import FIELD, WEIGHT
from cirq_nativeswap.io.problems.graphs import Edge, build
from cirq_nativeswap.io.problems.source import Source
from cirq_nativeswap.io.problems.table import Row, is_number, whole

_STEM = r"(node|vertex|qubit|spin|var|variable|id|end)"
_SOURCE = re.compile(rf"{_STEM}?(source|src|from|start|head|origin|row|u|i){_STEM}?|{_STEM}[1a]")
_TARGET = re.compile(
    rf"{_STEM}?(target|dst|dest|destination|to|end|tail|col|column|v|j){_STEM}?|{_STEM}[2b]"
)
_ROW_NUMBER = re.compile(r"(edge[ _]?)?(id|index|idx|no\.?|nr\.?|number|#)|edge")
_NOT_A_NODE = ("", "nan", "n/a", "#n/a", "null")
#: The header of a list of terms: what they act on and their coefficient, or Pauli strings.
_TERM_HEADER = re.compile(
    rf"(?i:(?:{_STEM}|i|index|site|pauli|label|term|string|op\w*)s?,(?:{FIELD.pattern})|"
    r".*,coef\w*|coef\w*,.*)|(?=.*Z)[IZ]{2,},[IZ]{2,}"
)
#: A product of operators or variables, or a tuple of nodes.
_TERM = re.compile(r"[Zz]_?\d|[(*]")
_COMPLEX = re.compile(r"\(?[+-]?[0-9][0-9.e+-]*+j\)?")


def nodes_of(cells: Iterable[tuple[Row, str]], source: Source) -> dict[str, Any]:
    """Maps labels to nodes: whole numbers if all labels are numbers, and otherwise the text."""
    first = {cell: row for row, cell in reversed(list(cells))}
    words = [cell for cell in first if not is_number(cell)]
    for cell in words:
        if cell.lower() in _NOT_A_NODE:
            raise first[cell].error(f"a node is missing. Got {cell!r}.")
    odd = [cell for cell in first if whole(cell) is None]
    opened = [cell for cell in words if cell.startswith("(") and ")" not in cell]
    if opened and any(")" in cell and "(" not in cell for cell in words):
        cell, fault = (
            opened[-1],
            "{} is half of a bracket. Put a name like (0, 1) in double quotes.",
        )
    elif 0 < 2 * len(words) < len(first):
        cell, fault = words[-1], "most nodes are numbers, but {} is not. Mend it."
    elif odd and not words:
        cell, fault = odd[-1], "a node is a name or a whole number from 0. Got {}."
    else:
        fault = ""
    if fault:
        message = f"line {first[cell].line}: {fault.format(f'{cell!r:.40}')}"
        source.doubt(message, "all nodes are names", source.layout or "edges")
    if odd:
        return {cell: cell for cell in first}
    nodes = {cell: whole(cell) for cell in first}
    for cell, node in nodes.items():
        if cell.isdigit() and cell != str(node) and str(node) in nodes:
            source.warn(f"{cell} and {node} are read as one node.")
    return nodes


def _named_columns(header: Row) -> list[list[int]]:
    """Returns the columns whose names mean source, target and weight."""
    names = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in header.cells]
    patterns = (_SOURCE, _TARGET, WEIGHT)
    found = [[i for i, name in enumerate(names) if p.fullmatch(name)] for p in patterns]
    if len(found[1]) > 1 and names[found[1][-1]] == "j" and not found[2]:  # As in i, j, J.
        found[2].append(found[1].pop())
    return found


def names_columns(row: Row) -> bool:
    """Whether a row has a column for the source and one for the target."""
    return all(_named_columns(row)[:2])


def changes_reading(row: Row) -> bool:
    """Whether a row names columns, and not just as source, target and weight in that order."""
    sources, targets, weights = _named_columns(row)
    if not (sources and targets):
        return False
    return max(sources[0], targets[0]) > 1 or (len(row.cells) == 3 and not weights)


def _is_numbering(row: Row) -> bool:
    """pandas numbers the columns that have no names."""
    return row.cells in (["0", "1"], ["0", "1", "2"])


def doubt_first_row(first: Row, role: str, source: Source) -> None:
    """Asks whether a row that shares no node with the others is a title or a header."""
    source.doubt(
        f"line {first.line}: {first} could be a {role} or an edge apart from all others. If it is "
        f"a {role}, give header=True.",
        "it is an edge",
    )
    source.warn(f"line {first.line} is read as an edge. If it is a {role}, give header=True.")


def _is_header(first: Row, rest: Sequence[Row], source: Source) -> bool:
    if source.header is not None:
        return source.header
    if not rest:
        is_named = names_columns(first) or _TERM_HEADER.fullmatch(",".join(first.cells[:2]))
        return bool(is_named) and not any(map(is_number, first.cells))
    if first.cells[0] == "":  # pandas leaves the corner above its index empty.
        return first.cells[1:3] == ["0", "1"] or not any(map(is_number, first.cells))
    if any(map(is_number, first.cells)):
        return _is_numbering(first) and not any(is_number(c) for r in rest for c in r.cells[:2])
    labels = {cell for row in rest for cell in row.cells[:2]}
    if not labels.isdisjoint(first.cells[:2]):
        return len(first.cells) > 2 and names_columns(first)
    if len(first.cells) > 2 or names_columns(first) or any(map(is_number, rest[0].cells[:2])):
        return True
    if len(labels) < 2 * len(rest):
        doubt_first_row(first, "header", source)
    return False


def _has_fractions(rows: Sequence[Row], column: int) -> bool:
    cells = (cell for row in rows for cell in row.cells[column : column + 1])
    return any(is_number(cell) and whole(cell) is None for cell in cells)


def _columns(header: Row, body: Sequence[Row], source: Source) -> list[int]:
    """Returns the columns of the two nodes and, if there is one, of the weight."""
    width = len(header.cells)
    sources, targets, weights = _named_columns(header)
    rest = [i for i in range(width) if i not in weights and (i or header.cells[0])]
    named = sources and targets and sources[0] != targets[0]
    ends = [sources[0], targets[0]] if named else rest[:2]
    others = [i for i in rest if i not in ends]
    numbered = [i for i in rest if others and _ROW_NUMBER.fullmatch(header.cells[i].lower())]
    if named:
        others = [i for i in others if i not in numbered or _has_fractions(body, i)]
    unclear = (numbered and not named) or len(weights or others) > 1
    names = f"{', '.join(header.cells):.80}"
    if len(ends) < 2 or unclear:
        message = (
            f"line {header.line}: name the columns source, target and weight, so that it is clear "
            f"which to read. Got {names}."
        )
        if len(ends) < 2:
            raise ValueError(message)
        source.doubt(message, f"the nodes are in columns {ends[0] + 1} and {ends[1] + 1}")
    if not weights and _TERM_HEADER.fullmatch(",".join(header.cells[i] for i in ends)):
        source.doubt(f"line {header.line}: {names} may head a list of terms.", "they are edges")
    weight = (weights or others)[:1]
    others = [i for i in sorted(weights + others) if i not in weights[:1]]
    for i in others:
        name = header.cells[i]
        if [i] == weight:
            source.warn(f"the column {name!r:.40} is read as the weight.")
        elif any(is_number(c) or c == "-" for row in body for c in row.cells[i : i + 1]):
            source.warn(f"the column {name!r:.40} is ignored.")
    return ends + weight


def _check_ends(
    rows: Sequence[Row], columns: Sequence[int], has_header: bool, source: Source
) -> None:
    """Names in one column and numbers in the other may be terms and their coefficients."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or _COMPLEX.fullmatch(cell) is not None

    weighted = len(columns) == 3
    for names, values in (columns[:2], columns[1::-1]):
        if rows and all(is_value(r.cells[values]) and not is_value(r.cells[names]) for r in rows):
            odd = next((row for row in rows if not row.cells[values].isdigit()), None)
            distinct = {row.cells[names] for row in rows}
            each_once = len(distinct) == len(rows) and not has_header
            if odd and not weighted and (each_once or all(map(_TERM.search, distinct))):
                source.doubt(
                    f"line {odd.line}: {odd.cells[values]:.40} looks like a coefficient. Write an "
                    "edge as two nodes and a weight, or a Pauli term as IZZ, 0.5.",
                    "it is a node",
                )
            if (odd or not weighted) and not source.has_format:
                source.warn(f"the numbers in column {values + 1} are read as nodes, not weights.")


def _may_be_numbering(rows: Sequence[Row], source: Source) -> bool:
    """Whether a CSV file starts 0,1,2, though all its other weights are spelt as floats."""
    floats = (not row.cells[2].lstrip("-").isdigit() for row in rows[1:])
    return source.text.startswith("0,1,2\n") and len(rows) > 1 and all(floats)


def edge_list(rows: Sequence[Row], source: Source) -> nx.Graph:
    """Reads rows of node, node and perhaps weight, under a header or not."""
    first, width = rows[0], len(rows[0].cells)
    if has_header := _is_header(first, rows[1:], source):
        columns, rows = _columns(rows[0], rows[1:], source), rows[1:]
        if _is_numbering(first) and not source.header:
            source.warn(f"line {first.line} is read as a header, and not as an edge. Got {first}")
    elif width in (2, 3):
        columns = list(range(width))
    else:
        raise rows[0].error(f"an edge is two nodes and perhaps a weight. Got {width} value(s).")
    for row in rows:
        if not max(columns) < len(row.cells) <= width:
            raise row.error(
                f"this row has {len(row.cells)} value(s), but the first has {width}. "
                f"Got {' | '.join(row.cells):.60}."
            )
    if not names_columns(first):
        _check_ends(rows, columns, has_header, source)
    if not has_header and source.header is None and _may_be_numbering(rows, source):
        source.warn("line 1 is read as an edge. If pandas wrote it as a header, give header=True.")
    a, b, *weight = columns
    node = nodes_of(((row, row.cells[i]) for row in rows for i in (a, b)), source)
    edges = (
        (
            f"line {r.line}",
            node[r.cells[a]],
            node[r.cells[b]],
            r.number(weight[0]) if weight else 1.0,
        )
        for r in rows
    )
    return build(((n, 0.0) for n in sorted(set(node.values()))), edges, source)


def gset(rows: Sequence[Row], source: Source) -> nx.Graph:
    """Reads Gset's layout: the numbers of nodes and of edges, then edges between nodes 1 to n."""
    head, *body = rows
    size, count = head.counts("the numbers of nodes and edges")
    nodes = numbered_nodes(head, size, body)
    if count != len(body):
        raise head.error(
            f"read as a Gset header, this promises {count:,} edges, but {len(body):,} follow. "
            "If it is an edge, give it a weight like the others."
        )
    return build(((node, 0.0) for node in nodes), numbered_edges(body, nodes), source)


def check_count(head: Row, promised: int, found: int, what: str) -> None:
    """Refuses a file that is cut short, or longer than its header says."""
    if promised != found:
        raise head.error(f"this promises {promised:,} {what}, but {found:,} follow.")


def numbered_nodes(head: Row, size: int, body: Iterable[Row]) -> range:
    """Returns the nodes 1 to n, or 0 to n - 1 if a row has the node 0."""
    check_nodes(size, f"line {head.line}: ")
    base = 0 if any(0 in map(whole, row.cells[:2]) for row in body) else 1
    return range(base, size + base)


def numbered_edges(
    body: Sequence[Row], nodes: range, widths: tuple[int, ...] = (2, 3)
) -> Iterator[Edge]:
    """Yields the edges of rows that have two nodes' numbers and perhaps a weight."""
    for row in body:
        if len(row.cells) not in widths or len(row.cells) != len(body[0].cells):
            raise row.error(f"an edge is two nodes and a weight. Got {row}.")
        a, b = map(whole, row.cells[:2])
        if a is None or b is None or a not in nodes or b not in nodes:
            ends = f"{' and '.join(row.cells[:2]):.60}"
            raise row.error(f"nodes run from {nodes.start} to {nodes.stop - 1}. Got {ends}.")
        yield f"line {row.line}", a, b, row.number(2) if len(row.cells) == 3 else 1.0
