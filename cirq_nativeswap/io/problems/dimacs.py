"""DIMACS files: graphs and formulas in conjunctive normal form, with weights or without."""

import math
import re

import networkx as nx

from cirq_nativeswap.io.limits import check_entries
from cirq_nativeswap.io.problems import edge_lists, table
from cirq_nativeswap.io.problems.graphs import build
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row
from cirq_nativeswap.qaoa.formulations import sat_problem, weighted_sat_problem
from cirq_nativeswap.qaoa.polynomials import MAX_BITS_IN_PRODUCT
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem

#: What may stand between the words of a line, once a spreadsheet has saved it.
_GAP = r'[ \t,;|"]'
_ZERO = re.compile("[+-]?0+")
_COMMENT = re.compile(r'[ \t"]*+c\b', re.I)


def p_line(types: str) -> re.Pattern[str]:
    """Returns the pattern of a problem line, such as `p edge 3 2`. Its group is the numbers."""
    return re.compile(rf"^{_GAP}*+p{_GAP}++(?:{types}){_GAP}++(\d++{_GAP}++\d.*)", re.I | re.M)


GRAPH, CNF, WCNF = p_line("edges?|col|clq"), p_line("cnf"), p_line("wcnf")
#: Since 2022, weighted CNF has no problem line. Its hard clauses start with h.
_HARD_CLAUSE = re.compile(rf"^{_GAP}*+h{_GAP}++-?\d", re.I | re.M)
_WEIGHTED_CLAUSE = re.compile(rf"{_GAP}*+(?:h|[\d.]++)(?:{_GAP}++-?\d++)+(?<=\D0){_GAP}*+", re.I)


def without_comments(text: str, source: Source) -> str:
    """Empties the lines that start with `c`, and warns of those that may bear on the energy."""
    lines = text.split("\n")
    for i, line in enumerate(lines):
        if _COMMENT.match(line):
            table.check_comment(i + 1, line, source)
            lines[i] = ""
    return "\n".join(lines)


def sections(text: str, declaration: re.Pattern[str], source: Source) -> tuple[Row, str]:
    """Returns the numbers of the problem line, and the text below it without its `c` comments.

    Lines keep their numbers.
    """
    text = without_comments(plain(text), source)
    found = declaration.search(text)
    if not found:
        raise ValueError("this format needs a problem line, which starts with p. There is none.")
    above = text[: found.start()]
    for row in table.below_title(table.split(above, source), source, _starts_data)[:1]:
        raise row.error(f"the line that starts with p must come first. Got {row}.")
    numbers = re.sub(_GAP, " ", found[1].partition("#")[0]).split()
    return Row(above.count("\n") + 1, numbers), "\n" * above.count("\n") + text[found.end() :]


def _starts_data(cell: str) -> bool:
    return table.is_number(cell) or cell.lower() in ("e", "n", "v")


def read_graph(source: Source) -> nx.Graph:
    """Reads `e i j [weight]` and `n i weight`. Node weights ask for an independent set."""
    head, text = sections(source.text, GRAPH, source)
    size, count = head.counts("the numbers of nodes and edges")
    edges: list[Row] = []
    weights: list[Row] = []
    for row in table.split(text, source):
        letter = row.cells[0].lower()
        if table.is_number(letter):
            edges.append(row)
        elif _starts_data(letter):
            (edges if letter == "e" else weights).append(Row(row.line, row.cells[1:]))
        else:
            raise row.error(f"a line must start with c, e or n. Got {row}.")
    ends = [*edges, *(Row(row.line, row.cells[:1]) for row in weights)]
    nodes = edge_lists.numbered_nodes(head, size, ends)
    edge_lists.check_count(head, count, len(edges), "edges")
    graph = build(((node, 0.0) for node in nodes), edge_lists.numbered_edges(edges, nodes), source)
    for row in weights:
        if len(row.cells) != 2 or (node := table.whole(row.cells[0])) not in graph:
            raise row.error(f"n needs one of the {size:,} nodes and its weight. Got {row}.")
        if "weight" in graph.nodes[node]:
            raise row.error(f"node {node} already has a weight.")
        graph.nodes[node]["weight"] = row.number(1)
    if weights and source.kind is None:
        source.kind = "set"
        source.warn(
            "the nodes have weights, so the heaviest independent set is sought. For the heaviest "
            'clique, give kind="clique".'
        )
    return graph


def read_cnf(source: Source) -> Problem:
    """Reads clauses, each of which ends in 0 and may run over several lines."""
    head, text = sections(source.text, CNF, source.knowing("sat"))
    size, count = head.counts("the numbers of variables and clauses")
    _check_size(head, size)
    clauses = [_literals(row, size) for row in _clauses(text, count, source)]
    edge_lists.check_count(head, count, len(clauses), "clauses")
    check_entries(sum(2 ** len(clause) for clause in clauses), "terms")
    return sat_problem(clauses, variables=size)


def shows_wcnf(source: Source) -> bool:
    """Whether a file has the problem line of weighted CNF, or a hard clause among clauses."""
    if WCNF.search(source.head):
        return True
    first = _HARD_CLAUSE.search(source.head)
    lines = source.head[first.start() :].split("\n", 20)[:20] if first else []
    lines = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    return bool(lines) and all(map(_WEIGHTED_CLAUSE.fullmatch, lines))


def read_wcnf(source: Source) -> Problem:
    """Reads clauses that start with their weight. A hard one has h, or the header's `top`."""
    source, head, size, top = source.knowing("sat"), None, MAX_NODES, math.inf
    if WCNF.search(source.head):
        head, text = sections(source.text, WCNF, source)
        what = "the numbers of variables and clauses, and perhaps the weight of a hard clause"
        size, count, *given = head.counts(what, 3 if len(head.cells) > 2 else 2)
        top = min([top, *given])
        _check_size(head, size)
    else:
        text = without_comments(plain(source.text), source)
        first = re.search(rf"^{_GAP}*+(?:h{_GAP}|[-\d])", text, re.I | re.M)
        text = table.without_title(text, first.start() if first else 0, source)
    rows = _clauses(text, count if head else None, source, weighted=True)
    if head:
        edge_lists.check_count(head, count, len(rows), "clauses")
    soft, hard = [], []
    for row in rows:
        weight = top if row.cells[0].lower() == "h" else table.whole(row.cells[0]) or row.number(0)
        if weight < 0:
            raise row.error(f"a clause starts with h or a weight from 0. Got {row}.")
        literals = Row(row.line, row.cells[1:])
        if weight >= top:
            hard.append(_literals(literals, size))
        elif literals.cells:  # An empty clause never holds, and so adds nothing.
            soft.append((_literals(literals, size), float(weight)))
    clauses = hard + [clause for clause, _ in soft]
    check_entries(sum(2 ** len(clause) for clause in clauses), "terms")
    if not (head or clauses):
        raise ValueError("the file holds no clauses.")
    return weighted_sat_problem(
        soft, hard, size if head else max(abs(x) for c in clauses for x in c)
    )


def _check_size(head: Row, size: int) -> None:
    if not 1 <= size <= MAX_NODES:
        raise head.error(f"a formula may have 1 to {MAX_NODES:,} variables. Got {size:,}.")


def _clauses(text: str, count: int | None, source: Source, weighted: bool = False) -> list[Row]:
    """Returns the cells of each clause without its 0, and the line on which it starts."""
    clauses: list[Row] = []
    is_open = False
    for number, line in enumerate(text.split("\n"), 1):
        for cell in () if table.is_comment(line) else re.sub(_GAP, " ", line).split():
            is_weight = weighted and not is_open
            if not is_open:
                clauses.append(Row(number, []))
            if is_open := is_weight or not _ZERO.fullmatch(cell):
                clauses[-1].cells.append(cell)
    # SATLIB's files, and others, end in a lone 0 that their header does not count.
    if clauses and clauses[-1].cells in ([], ["0"]) and len(clauses) != count:
        clauses.pop()
    elif is_open and count is None:
        raise clauses[-1].error(f"this clause does not end in 0. Got {clauses[-1]}.")
    elif is_open:
        source.warn("the last clause does not end in 0. Is the file cut short?")
    return clauses


def _literals(clause: Row, size: int) -> list[int]:
    for cell in clause.cells:
        if not re.fullmatch(r"[+-]?[0-9]{1,9}", cell) or abs(int(cell)) > size:
            raise clause.error(f"a literal is a number from -{size} to {size}. Got {cell:.40}.")
    if not clause.cells:
        raise clause.error("a clause is empty, so nothing can satisfy it.")
    if len(clause.cells) > MAX_BITS_IN_PRODUCT:
        raise clause.error(f"a clause may have {MAX_BITS_IN_PRODUCT} literals, and ends in 0.")
    return list(map(int, clause.cells))
