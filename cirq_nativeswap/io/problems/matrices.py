"""Square matrices with the fields on the diagonal: as text, and in Matrix Market's format."""

import io
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.io

from cirq_nativeswap.io.limits import check_entries
from cirq_nativeswap.io.problems import edge_lists, table
from cirq_nativeswap.io.problems.graphs import build
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row, is_number, whole

MARKET = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b.*", re.I | re.M)

#: A square table of more rows than this can only be a matrix.
MAX_AMBIGUOUS_ROWS = 4
#: A first line with a word for each of more columns than this is a header.
_MAX_WORDS_IN_TITLE = 30
#: Mirrored entries that agree to this fraction are equal.
_ROUNDING = 1e-12
_NOT_IN_A_NUMBER = re.compile(r"[^0-9eE+\-. ]")


class _Coupling:
    """Instances of one class share the keys of their `__dict__`, and so do copies of it.

    Those are ordinary dicts of half the size, and a dense graph has millions.
    """

    def __init__(self) -> None:
        self.weight = 0.0


#: CPython leaves less room for further attributes with each instance, down to none after 30.
_EDGE_ATTRIBUTES = [vars(_Coupling()) for _ in range(32)][-1]


class Matrix(NamedTuple):
    """Checked weights above the diagonal and fields on it.

    Readers return this and not its graph, so that the file's text is freed before that is built.
    """

    nodes: Sequence[Hashable]
    values: np.ndarray
    offset: float | None = None

    def graph(self) -> nx.Graph:
        """Returns the graph. `add_edges_from` would take three times as long."""
        graph = nx.Graph() if self.offset is None else nx.Graph(offset=self.offset)
        fields = self.values.diagonal().tolist()
        graph.add_nodes_from((node, {"field": h}) for node, h in zip(self.nodes, fields))
        nodes, new = self.nodes, _EDGE_ATTRIBUTES.copy
        neighbours = [graph._adj[node] for node in nodes]
        for i, (node, adjacent) in enumerate(zip(nodes, neighbours)):
            columns = i + 1 + np.flatnonzero(self.values[i, i + 1 :])
            for j, weight in zip(columns.tolist(), self.values[i, columns].tolist()):
                adjacent[nodes[j]] = neighbours[j][node] = attributes = new()
                attributes["weight"] = weight
        return graph


def from_array(
    values: np.ndarray,
    source: Source,
    nodes: Sequence[Hashable] | None = None,
    lines: Sequence[int] | None = None,
) -> Matrix:
    """Checks a square array of floats, whose rows stand on `lines`. In a QUBO both halves add."""

    def place(i: int) -> str:
        return f"row {i + 1}" if lines is None else f"line {lines[i]}"

    for i, j in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(f"{place(i)}: a matrix entry must be a finite number. Got {values[i, j]}.")
    nodes = list(range(len(values))) if nodes is None else nodes
    below, above = np.tril(values, -1), np.triu(values, 1)
    with np.errstate(over="ignore"):
        if source.binary or not above.any():
            return Matrix(nodes, values + below.T)
        if below.any():
            for i, j in np.argwhere(abs(below - above.T) > _ROUNDING * abs(below))[:1]:
                raise ValueError(
                    f"{place(i)}: a matrix must be symmetric or triangular, or have "
                    f'kind="qubo". Column {j + 1} has {values[i, j]}, but its mirror on '
                    f"{place(j)} has {values[j, i]}."
                )
    return Matrix(nodes, values)


def parts(rows: Sequence[Row]) -> tuple[list[str] | None, Sequence[Row]] | None:
    """Returns the labels and the rows of numbers of a square table, or None if it is not square."""
    head, body = rows[0].cells, rows[1:]
    size = len(body)
    if size and len(head) in (size, size + 1) and len(body[0].cells) == size + 1:
        numbers = [whole(cell) for cell in head[-size:] if is_number(cell)]
        labelled = (len(head) == size or not is_number(head[0])) and None not in numbers
        if labelled and any(is_number(row.cells[-1]) for row in body):
            labels = [row.cells[0] for row in body]
            values = [Row(row.line, row.cells[1:]) for row in body]
            if labels == head[-size:]:
                return labels, values
            may_be_gset = size == 2 and is_number(head[0])
            if not may_be_gset and (order := _column_order(labels, head[-size:])):
                return labels, [_reordered(row, order) for row in values]
    if size > 1 and all(head) and len(head) == size == len(body[0].cells):
        words = not any(map(is_number, head)) and not edge_lists.names_columns(rows[0])
        if words or head in ([str(i + base) for i in range(size)] for base in (0, 1)):
            return head, body
    if len(head) == len(rows) and any(map(is_number, head)):
        return None, rows
    return None


def _column_order(labels: Sequence[str], columns: Sequence[str]) -> list[int] | None:
    """Returns the column of each row's label. Letter case counts only where it must."""
    for spelling in (str, str.casefold):
        column_of = {spelling(name): k for k, name in enumerate(columns)}
        order = [column_of.get(spelling(label), -1) for label in labels]
        if sorted(order) == list(range(len(labels))):
            return order
    return None


def _reordered(row: Row, order: Sequence[int]) -> Row:
    """A row of another length is left for `from_rows` to refuse."""
    return Row(row.line, [row.cells[k] for k in order]) if len(row.cells) == len(order) else row


def check_labels(rows: Sequence[Row]) -> None:
    """Refuses a square below an empty corner whose rows have only some of its columns' names."""
    corner, *columns = rows[0].cells
    if not corner and len(columns) == len(rows) - 1 and all(map(is_number, rows[-1].cells[1:])):
        names = {name.casefold() for name in columns if not is_number(name)}
        strays = [row for row in rows[1:] if row.cells[0].casefold() not in names]
        if 0 < len(strays) < len(columns):
            raise strays[0].error(f"no column of this matrix is called {strays[0].cells[0]!r:.40}.")


def _numbers(row: Row) -> list[float]:
    cells = (
        [cell.replace(",", ".") for cell in row.cells] if "," in "".join(row.cells) else row.cells
    )
    if not _NOT_IN_A_NUMBER.search("".join(cells)):
        try:
            return list(map(float, cells))
        except ValueError:
            pass  # The slow way names the cell.
    return [row.number(i, "a matrix entry") for i in range(len(cells))]


def from_rows(rows: Sequence[Row], source: Source) -> Matrix:
    """Reads a symmetric or triangular table of weights, with labels or without."""
    found = parts(rows)
    if found is None:
        check_labels(rows)
        raise rows[0].error(
            f"a matrix must be square. Got {len(rows)} row(s), "
            f"the first of {len(rows[0].cells)} value(s)."
        )
    labels, body = found
    size = len(body)
    for row in body:
        if len(row.cells) != size:
            raise row.error(f"a row of this matrix needs {size} values. Got {len(row.cells)}.")
    values = np.empty((size, size))
    for i, row in enumerate(body):
        values[i] = _numbers(row)
    nodes = _nodes(rows[0], labels, source) if labels else None
    return from_array(values, source, nodes, [row.line for row in body])


def _nodes(header: Row, labels: Sequence[str], source: Source) -> list[Hashable]:
    node_of = edge_lists.nodes_of(((header, label) for label in labels), source)
    nodes = [node_of[label] for label in labels]
    if len(set(nodes)) < len(labels):
        raise header.error("the labels of a matrix must differ.")
    return nodes


def from_plain_text(source: Source) -> Matrix | None:
    """Reads a plain square of numbers without making a string of each, or else returns None."""
    lines = {}
    for number, line in enumerate(source.text.split("\n"), 1):
        if table.is_comment(line):
            table.check_comment(number, line, source)
        elif line and not line.isspace():
            lines[number] = line
            if len(lines) > len(line) and len(lines) > MAX_AMBIGUOUS_ROWS:
                return None  # Taller than wide.
    texts = list(lines.values())
    if len(texts) <= MAX_AMBIGUOUS_ROWS:
        return None
    separator = table.separator_of(texts[-1:])
    if len(texts) > _MAX_WORDS_IN_TITLE and (labelled := _labelled(lines, separator, source)):
        return labelled
    values = _square(texts, separator)
    return None if values is None else from_array(values, source, lines=list(lines))


def _square(texts: Iterable[str], separator: str) -> np.ndarray | None:
    try:
        values = np.loadtxt(texts, delimiter=separator.strip() or None, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[0] == values.shape[1] else None


def _labelled(lines: dict[int, str], separator: str, source: Source) -> Matrix | None:
    """Reads a square below its labels. Only the first two lines are cut into all their cells."""
    (number, *numbers), (first, *texts) = lines, lines.values()
    try:
        header, top = table.split(f"{first}\n{texts[0]}", Source())
    except ValueError:
        return None
    starts = (text.lstrip(" ").partition(separator)[0] for text in texts[1:])
    # The rest of each row is taken for numbers here, and NumPy then checks that it is.
    outline = [Row(0, [plain(start).strip(' "'), "0"]) for start in starts]
    labels, body = parts([header, top, *outline]) or (None, ())
    if not labels or labels != header.cells[-len(labels) :]:
        return None
    has_row_labels = len(body[0].cells) < len(top.cells)
    rests = (text.lstrip(" ").partition(separator)[2] if has_row_labels else text for text in texts)
    values = _square(rests, separator)
    if values is None or len(values) != len(labels):
        return None
    nodes = _nodes(Row(number, header.cells), labels, source)
    return from_array(values, source, nodes, numbers)


def read_market(source: Source) -> nx.Graph | Matrix:
    """Reads a Matrix Market file of coordinates, whose nodes count from 1, or of a whole array."""
    banner = MARKET.search(source.head)
    rows = table.below_title(table.split(source.text, source), source)
    words = re.findall(r"[a-z-]+", banner[0].lower())[2:] if banner else []
    if not rows or not {"coordinate", "array"} & set(words):
        raise ValueError("a Matrix Market file starts with %%MatrixMarket matrix, and its size.")
    for word in sorted({"complex", "skew-symmetric"}.intersection(words)):
        raise ValueError(f"a Matrix Market file must be real and not skew. This one is {word}.")
    head, *body = rows
    symmetric = "symmetric" in words or "hermitian" in words
    size, width, *count = head.counts("the size of the matrix", 2 if "array" in words else 3)
    if size != width:
        raise head.error(f"a Matrix Market file must be square. Got {size:,} by {width:,}.")
    if not count:
        return _market_array(head, body, size, symmetric, source)
    nodes = edge_lists.numbered_nodes(head, size, body)
    edge_lists.check_count(head, count[0], len(body), "entries")
    edges = list(edge_lists.numbered_edges(body, nodes))
    if source.binary and symmetric:
        edges += [(place, b, a, weight) for place, a, b, weight in edges if a != b]
    return build(((node, 0.0) for node in nodes), edges, source, diagonal=True)


def _market_array(
    head: Row, body: Sequence[Row], size: int, symmetric: bool, source: Source
) -> Matrix:
    """SciPy would read 1,5 as 1, so it gets numbers that have been checked."""
    check_entries(size * size, "entries")
    entries = [repr(value) for row in body for value in _numbers(row)]
    promised = size * (size + 1) // 2 if symmetric else size * size
    edge_lists.check_count(head, promised, len(entries), "entries")
    banner = f"%%MatrixMarket matrix array real {'symmetric' if symmetric else 'general'}"
    text = "\n".join([banner, f"{size} {size}", *entries, ""])
    values = scipy.io.mmread(io.StringIO(text)) if size else np.zeros((0, 0))
    return from_array(values, source, list(range(1, size + 1)))
