"""Quadratic models as rows of `i j value`, with the linear terms where i = j.

The formats differ in what a row with i ≠ j adds to the value:

    qbsolv, dimod's COO     value · x_i x_j
    OR-Library, QOBLIB      2 · value · x_i x_j, as the row stands for both halves of a matrix
"""

import re
from collections.abc import Sequence

import networkx as nx

from cirq_nativeswap.io.limits import check_nodes
from cirq_nativeswap.io.problems import dimacs, edge_lists, table
from cirq_nativeswap.io.problems.graphs import build, in_spins
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row

QBSOLV = dimacs.p_line(r'qubo[ \t,;|"]++\w++')
COO = re.compile(r'^[ \t"]*+#.*?\bvartype[ \t]*[:=][ \t]*(?:vartype\.)?(\w*).*', re.I | re.M)
QS = re.compile(r'^[ \t"]*+[#c][ \t,;]*+(?:ObjectiveOffset|Vars[ \t,;]+Non-?zeros)', re.I | re.M)
#: The number of problems, then the size of the first, then its first entry.
BQP = re.compile(
    r"\A(?:[^\d\n].*+\n|\n){0,20}?"
    r"[ \t]*+\d++[ \t,;]*+\n\s*+\d++[ \t,;]++\d++[ \t,;]*+\n\s*+\d++[ \t,;]++\d++[ \t,;]++[-+.\d]"
)

#: A comment that goes on in words is a remark, and gives no offset.
_OFFSET = re.compile(
    r'^[ \t"]*+[#c][ \t,;]*+(?:Objective)?Offset\b[ \t,;:=]*+(?![a-z]++ ++\S)(.*)', re.I | re.M
)


def _offset(text: str) -> tuple[float, str]:
    """Returns the offset that a comment gives, or 0, and the text without that comment."""
    found = list(_OFFSET.finditer(text))
    rows = [Row(text.count("\n", 0, m.start()) + 1, [m[1].strip(' \t,;"')]) for m in found[:2]]
    if rows[1:]:
        raise rows[1].error(f"the offset is also given on line {rows[0].line}.")
    return (rows[0].number(0, "the offset"), _OFFSET.sub("", text)) if rows else (0.0, text)


def _rows(text: str, source: Source, kind: str = "qubo") -> Sequence[Row]:
    """Comments that speak of a QUBO are no surprise here, so they give no warning."""
    return table.below_title(table.split(text, source.knowing(kind)), source)


def read_qbsolv(source: Source) -> nx.Graph:
    """Reads `p qubo topology nodes diagonals couplers` and its rows. Nodes count from 0."""
    offset, text = _offset(plain(source.text))
    head, text = dimacs.sections(text, QBSOLV, source.knowing("qubo"))
    size, diagonals, couplers = head.counts("the numbers of nodes, diagonals and couplers", 3)
    check_nodes(size, f"line {head.line}: ")
    edges = list(edge_lists.numbered_edges(_rows(text, source), range(size), (3,)))
    on_diagonal = sum(a == b for _, a, b, _ in edges)
    edge_lists.check_count(head, diagonals, on_diagonal, "diagonal entries")
    edge_lists.check_count(head, couplers, len(edges) - on_diagonal, "couplers")
    graph = build(((i, 0.0) for i in range(size)), edges, source, repeats="refuse", diagonal=True)
    graph.graph["offset"] = offset
    return in_spins(graph)


def read_coo(source: Source) -> nx.Graph:
    """Reads dimod's COO. Repeats add, as in dimod. Without `# vartype=` the user gives the kind."""
    vartypes = {name.upper() for name in COO.findall(source.head)}
    if len(vartypes) > 1 or not vartypes <= {"SPIN", "BINARY"}:
        raise ValueError(f"vartype must be SPIN or BINARY. Got {sorted(vartypes)!s:.60}.")
    offset, text = _offset(plain(source.text))
    rows: Sequence[Row] = table.split(text, source.knowing(source.kind or "qubo"))
    if rows and table.is_number(rows[-1].cells[0]):
        rows = table.below_title(rows, source)
    elif rows and edge_lists.names_columns(rows[0]):
        rows = rows[1:]
    for row in rows:
        if len(row.cells) != 3:
            raise row.error(f"an edge is two nodes and a weight. Got {row}.")
    node_of = edge_lists.nodes_of(((row, cell) for row in rows for cell in row.cells[:2]), source)
    edges = [
        (f"line {r.line}", node_of[r.cells[0]], node_of[r.cells[1]], r.number(2)) for r in rows
    ]
    nodes = sorted(set(node_of.values()))
    graph = build(((node, 0.0) for node in nodes), edges, source, repeats="add", diagonal=True)
    if offset:
        graph.graph["offset"] = offset
    if not vartypes and source.kind is None:
        vartypes = {"SPIN"}
        source.warn('no line gives the vartype, so it is SPIN. For BINARY, give kind="qubo".')
    return of_vartype(graph, vartypes.pop()) if vartypes else graph


def of_vartype(graph: nx.Graph, vartype: str) -> nx.Graph:
    """Returns the problem of dimod's biases. A spin s is Z."""
    if vartype == "BINARY":
        return in_spins(graph)
    graph.graph["kind"] = "ising"
    return graph


def _symmetric(head: Row, body: Sequence[Row], source: Source) -> nx.Graph:
    size, count = head.counts("the numbers of variables and entries")
    nodes = edge_lists.numbered_nodes(head, size, body)
    edge_lists.check_count(head, count, len(body), "entries")
    edges = edge_lists.numbered_edges(body, nodes, (3,))
    return build(((node, 0.0) for node in nodes), edges, source, repeats="mirror", diagonal=True)


def read_qs(source: Source) -> nx.Graph:
    """Reads QOBLIB's `.qs`, which ZIMPL writes: `offset + xᵀ Q x`, to be minimised."""
    offset, text = _offset(plain(source.text))
    text = dimacs.without_comments(text, source.knowing("qubo"))
    rows = _rows(re.sub(r"(?im)^[ \t]*+p\b", "", text), source)
    if not rows:
        return nx.Graph()
    graph = _symmetric(rows[0], rows[1:], source)
    graph.graph["offset"] = offset
    return in_spins(graph, pair_factor=2)


def read_bqp(source: Source) -> nx.Graph:
    """Reads one problem of an OR-Library file: `xᵀ Q x`, to be maximised."""
    rows = _rows(source.text, source, "max-qubo")
    if not rows:
        return nx.Graph()
    [count] = rows[0].counts("the number of problems", 1)
    starts = [i for i, row in enumerate(rows) if i == 1 or len(row.cells) == 2]
    edge_lists.check_count(rows[0], count, len(starts), "problems")
    instance = source.instance or (1 if count == 1 else None)
    if instance is None or instance > count:
        raise ValueError(f"the file holds {count:,} problem(s). Give the instance, from 1.")
    start, end = [*starts, len(rows)][instance - 1 : instance + 1]
    return in_spins(_symmetric(rows[start], rows[start + 1 : end], source), "max-qubo", 2)
