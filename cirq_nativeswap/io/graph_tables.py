"""The graph in a table of each layout: an edge list, a counted edge list or a matrix."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import networkx as nx

from cirq_nativeswap.devices.device import MAX_QUBITS
from cirq_nativeswap.io.table import Row, is_number

_STEM = r"(node|vertex|qubit|spin|var|variable|id|end)"
_SOURCE = re.compile(rf"{_STEM}?(source|src|from|start|head|origin|row|u|i){_STEM}?|{_STEM}[1a]")
_TARGET = re.compile(
    rf"{_STEM}?(target|dst|dest|destination|to|end|tail|col|column|v|j){_STEM}?|{_STEM}[2b]"
)
WEIGHT = re.compile(r"(edge)?weights?|w|wt|wij|jij|value|coupling|cost|strength|coefficient")
_ROW_NUMBER = re.compile(r"(edge[ _]?)?(id|index|idx|no\.?|nr\.?|number|#)|edge")
_NOT_A_NODE = ("", "nan", "n/a", "#n/a", "null")

Edge = tuple[str, Any, Any, float]


def build(
    nodes: Iterable[tuple[Hashable, float]], edges: Iterable[Edge], add: bool = False
) -> nx.Graph:
    """Returns a graph from (node, field) and (place in the file, node, node, weight).

    An edge that is listed in both directions with one weight counts once. With `add`, all repeats
    add up.
    """
    graph = nx.Graph()
    graph.add_nodes_from((node, {"field": field}) for node, field in nodes)
    seen: dict[tuple[Any, Any], tuple[str, float]] = {}
    for place, a, b, weight in edges:
        if a == b:
            raise ValueError(
                f"{place}: an edge must join two nodes. Got {a!r} twice. For a field, use the "
                'diagonal of a matrix or "field" in node-link JSON.'
            )
        before = seen.get((a, b)) or seen.get((b, a))
        if before and add:
            weight += graph[a][b]["weight"]
        elif before and ((a, b) in seen or before[1] != weight):
            raise ValueError(
                f"{place}: the edge {a!r}, {b!r} (weight {weight:g}) is also at {before[0]} "
                f"(weight {before[1]:g}). List it once."
            )
        seen[a, b] = place, weight
        graph.add_edge(a, b, weight=weight)
    for data in graph.nodes.values():
        data.setdefault("field", 0.0)
    return graph


def _whole(cell: str) -> int | None:
    if cell.isascii() and cell.isdigit() and len(cell) < 100:
        return int(cell)
    if is_number(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value) if 0 <= value < 2**53 else None
    return None


def _nodes(cells: Iterable[tuple[Row, str]]) -> dict[str, Any]:
    """Maps labels to nodes: whole numbers if all labels are numbers, and otherwise the text."""
    first = {cell: row for row, cell in reversed(list(cells))}
    words = [cell for cell in first if not is_number(cell)]
    for cell in words:
        if cell.lower() in _NOT_A_NODE:
            raise first[cell].error(f"a node is missing. Got {cell!r}.")
    if 0 < 2 * len(words) < len(first):
        raise first[words[-1]].error(
            f"most nodes are numbers, but {words[-1]!r:.40} is not. "
            "Mend it, or start the line with #."
        )
    if words:
        return {cell: cell for cell in first}
    for cell in reversed(first):
        if _whole(cell) is None:
            raise first[cell].error(f"a node is a name or a whole number from 0. Got {cell}.")
    return {cell: _whole(cell) for cell in first}


def _named_columns(header: Row) -> list[list[int]]:
    """Returns the columns whose names mean source, target and weight."""
    names = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in header.cells]
    patterns = (_SOURCE, _TARGET, WEIGHT)
    return [[i for i, name in enumerate(names) if p.fullmatch(name)] for p in patterns]


def names_columns(row: Row) -> bool:
    """Whether a row has a column for the source and one for the target."""
    return all(_named_columns(row)[:2])


def reorders_columns(row: Row) -> bool:
    """Whether a row names the source and the target, and they are not its first two columns."""
    sources, targets, _ = _named_columns(row)
    return bool(sources and targets) and max(sources[0], targets[0]) > 1


def _is_header(first: Row, rest: Sequence[Row]) -> bool:
    if not rest:
        return names_columns(first) and not any(map(is_number, first.cells))
    if first.cells[0] == "":  # pandas leaves the corner above its index empty.
        return first.cells[1:3] == ["0", "1"] or not any(map(is_number, first.cells))
    if any(map(is_number, first.cells)):
        return False
    labels = {cell for row in rest for cell in row.cells[:2]}
    if not labels.isdisjoint(first.cells[:2]):
        return len(first.cells) > 2 and names_columns(first)
    if len(first.cells) > 2 or names_columns(first) or any(map(is_number, rest[0].cells[:2])):
        return True
    if len(labels) < 2 * len(rest):
        raise first.error(
            f"{', '.join(first.cells)} could be a header or an edge apart from all others. "
            "Make the first line the header: source, target."
        )
    return False


def _columns(header: Row, width: int) -> list[int]:
    sources, targets, weights = _named_columns(header)
    rest = [i for i in range(width) if i not in weights and (i or header.cells[0])]
    named = sources and targets and sources[0] != targets[0]
    ends = [sources[0], targets[0]] if named else rest[:2]
    others = [i for i in rest if i not in ends]
    numbered = [i for i in rest if others and _ROW_NUMBER.fullmatch(header.cells[i].lower())]
    if named:
        others = [i for i in others if i not in numbered]
    unclear = (numbered and not named) or len(weights or others) > 1
    if len(ends) < 2 or unclear:
        raise header.error(
            "name the columns source, target and weight, so that it is clear which to read. "
            f"Got {', '.join(header.cells):.80}."
        )
    return ends + (weights or others)


def edge_list(rows: Sequence[Row]) -> nx.Graph:
    """Reads rows of node, node and perhaps weight, under a header or not."""
    width = len(rows[0].cells)
    if _is_header(rows[0], rows[1:]):
        columns, rows = _columns(rows[0], width), rows[1:]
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
    a, b, *weight = columns
    node = _nodes((row, row.cells[i]) for row in rows for i in (a, b))
    edges = (
        (
            f"line {r.line}",
            node[r.cells[a]],
            node[r.cells[b]],
            r.number(weight[0]) if weight else 1.0,
        )
        for r in rows
    )
    return build(((n, 0.0) for n in sorted(set(node.values()))), edges)


def counted(rows: Sequence[Row], diagonal: bool = False) -> nx.Graph:
    """Reads Gset's layout: the numbers of nodes and of edges, then edges between nodes 1 to n."""
    head, *body = rows
    size, count = map(_whole, head.cells) if len(head.cells) == 2 else (None, None)
    if size is None or count is None:
        raise head.error(
            f"this must be the numbers of nodes and edges. Got {' '.join(head.cells):.60}."
        )
    if size > MAX_QUBITS:
        raise head.error(f"a problem may have {MAX_QUBITS:,} nodes. Got {size:,}.")
    if count != len(body):
        raise head.error(
            f"read as a Gset header, this promises {count:,} edges, but {len(body):,} follow. "
            "If it is an edge, give it a weight like the others."
        )
    base = 0 if any("0" in row.cells[:2] for row in body) else 1
    fields = dict.fromkeys(range(base, size + base), 0.0)
    edges = []
    for row in body:
        if len(row.cells) not in (2, 3) or len(row.cells) != len(body[0].cells):
            raise row.error(f"an edge is two nodes and a weight. Got {' '.join(row.cells):.60}.")
        a, b = map(_whole, row.cells[:2])
        if a not in fields or b not in fields:
            raise row.error(
                f"nodes run from {base} to {size + base - 1}. Got {' and '.join(row.cells[:2])}."
            )
        weight = row.number(2) if len(row.cells) == 3 else 1.0
        if diagonal and a == b:
            fields[a] = weight
        else:
            edges.append((f"line {row.line}", a, b, weight))
    return build(fields.items(), edges)


def matrix_parts(rows: Sequence[Row]) -> tuple[list[str] | None, Sequence[Row]] | None:
    """Returns the labels and the rows of numbers of a square table, or None if it is not square."""
    head, body = rows[0].cells, rows[1:]
    size = len(body)
    if size and len(head) in (size, size + 1) and len(body[0].cells) == size + 1:
        numbers = [_whole(cell) for cell in head[-size:] if is_number(cell)]
        labelled = (len(head) == size or not is_number(head[0])) and None not in numbers
        if (
            labelled
            and any(is_number(row.cells[-1]) for row in body)
            and head[-size:] == [row.cells[0] for row in body]
        ):
            return head[-size:], [Row(row.line, row.cells[1:]) for row in body]
    if size > 1 and all(head) and len(head) == size == len(body[0].cells):
        words = not any(map(is_number, head)) and not names_columns(rows[0])
        if words or head in ([str(i + base) for i in range(size)] for base in (0, 1)):
            return head, body
    if len(head) == len(rows) and any(map(is_number, head)):
        return None, rows
    return None


def matrix(rows: Sequence[Row]) -> nx.Graph:
    """Reads a symmetric or triangular matrix of weights, with the fields on its diagonal."""
    parts = matrix_parts(rows)
    if parts is None:
        raise rows[0].error(
            f"a matrix must be square. Got {len(rows)} row(s), "
            f"the first of {len(rows[0].cells)} value(s)."
        )
    labels, body = parts
    size = len(body)
    for row in body:
        if len(row.cells) != size:
            raise row.error(f"a row of this matrix needs {size} values. Got {len(row.cells)}.")
    values = [[row.number(i, "a matrix entry") for i in range(size)] for row in body]
    nodes: list[Any] = list(range(size))
    if labels:
        nodes = list(map(_nodes((rows[0], label) for label in labels).__getitem__, labels))
        if len(set(nodes)) < size:
            raise rows[0].error("the labels of a matrix must differ.")
    pairs = [(i, j) for i in range(size) for j in range(i) if values[i][j] or values[j][i]]
    if any(values[i][j] for i, j in pairs) and any(values[j][i] for i, j in pairs):
        for i, j in pairs:
            if abs(values[i][j] - values[j][i]) > 1e-12 * abs(values[i][j]):
                raise body[i].error(
                    f"a matrix must be symmetric or triangular. Column {j + 1} has "
                    f"{values[i][j]!r}, but its mirror on line {body[j].line} has {values[j][i]!r}."
                )
    edges = (("", nodes[j], nodes[i], values[j][i] or values[i][j]) for i, j in pairs)
    return build(((node, values[i][i]) for i, node in enumerate(nodes)), edges)
