"""DIMACS files: graphs, perhaps with node weights, and formulas in conjunctive normal form."""

import re

import networkx as nx

from cirq_nativeswap.io.limits import check_entries
from cirq_nativeswap.io.problems import edge_lists, table
from cirq_nativeswap.io.problems.graphs import build
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row
from cirq_nativeswap.qaoa.formulations import sat_problem
from cirq_nativeswap.qaoa.polynomials import MAX_BITS_IN_PRODUCT
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem

#: What may stand between the words of a line, once a spreadsheet has saved it.
_GAP = r'[ \t,;|"]'
_COMMENT = re.compile(r'[ \t"]*+c\b', re.I)


def p_line(types: str) -> re.Pattern[str]:
    """Returns the pattern of a problem line, such as `p edge 3 2`. Its group is the numbers."""
    return re.compile(rf"^{_GAP}*+p{_GAP}++(?:{types}){_GAP}++(\d++{_GAP}++\d.*)", re.I | re.M)


GRAPH, CNF = p_line("edges?|col|clq"), p_line("cnf")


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
    if not 1 <= size <= MAX_NODES:
        raise head.error(f"a formula may have 1 to {MAX_NODES:,} variables. Got {size:,}.")
    text = re.sub(r"\n%[ \t]*+\n\s*+0?\s*+\Z", "", text)  # SATLIB's files end so.
    clauses: list[list[int]] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        row = Row(number, [] if table.is_comment(line) else re.sub(_GAP, " ", line).split())
        for cell in row.cells:
            if not re.fullmatch(r"[+-]?[0-9]{1,9}", cell) or abs(int(cell)) > size:
                raise row.error(f"a literal is a number from -{size} to {size}. Got {cell:.40}.")
            if int(cell):
                clauses[-1].append(int(cell))
            elif clauses[-1]:
                clauses.append([])
            else:
                raise row.error("a clause is empty, so nothing can satisfy it.")
            if len(clauses[-1]) > MAX_BITS_IN_PRODUCT:
                raise row.error(f"a clause may have {MAX_BITS_IN_PRODUCT} literals, and ends in 0.")
    if clauses[-1]:
        source.warn("the last clause does not end in 0. Is the file cut short?")
    else:
        clauses.pop()
    edge_lists.check_count(head, count, len(clauses), "clauses")
    check_entries(sum(2 ** len(clause) for clause in clauses), "terms")
    return sat_problem(clauses, variables=size)
