"""From the numbers in a file to a graph, and from that graph to the kind of problem asked for."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any, Literal

import networkx as nx

from cirq_nativeswap._checks import real_number
from cirq_nativeswap.io.problems.source import Source
from cirq_nativeswap.qaoa.formulations import independent_set_problem
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem, maxcut_problem

#: What a user may say of a file that does not declare its kind.
KINDS = ("ising", "qubo", "max-qubo", "cut", "set", "clique")

#: For a layout, the format that reads the same rows with a diagonal.
_OTHER_DIAGONAL = {
    "edges": ' If it is a field, give format="coo".',
    "gset": ' If other rows also stand for both halves of Q, give format="qs" instead.',
}

#: The place in the file, two nodes and a weight.
Edge = tuple[str, Any, Any, float]


def build(
    nodes: Iterable[tuple[Hashable, float]],
    edges: Iterable[Edge],
    source: Source,
    *,
    repeats: Literal["mirror", "add", "refuse"] | None = None,
    diagonal: bool = False,
) -> nx.Graph:
    """Returns a graph with "field" on its nodes and "weight" on its edges.

    Args:
        nodes: Each node and its field.
        edges: They may bring further nodes.
        source: If its numbers multiply bits, there is a diagonal, and by default repeats add.
        repeats: With "mirror", the default, an edge that is listed in both directions with one
            weight counts once, and any other repeat is refused.
        diagonal: Whether an edge from a node to itself is its field.
    """
    repeats = repeats or ("add" if source.binary else "mirror")
    graph = nx.Graph()
    graph.add_nodes_from((node, {"field": field}) for node, field in nodes)
    seen: dict[tuple[Any, Any], tuple[str, float]] = {}
    for place, a, b, weight in edges:
        if a == b and not (diagonal or source.binary):
            raise ValueError(
                f"{place}: an edge must join two nodes. Got {a!r} twice. If it is a linear term, "
                f'give kind="qubo".{_OTHER_DIAGONAL.get(source.layout or "", "")}'
            )
        before = seen.get((a, b)) or seen.get((b, a))
        mirrored = repeats == "mirror" and (a, b) not in seen
        if before and repeats != "add" and not (mirrored and before[1] == weight):
            raise ValueError(
                f"{place}: the edge {a!r}, {b!r} (weight {weight:g}) is also at {before[0]} "
                f"(weight {before[1]:g}). List it once."
            )
        seen[a, b] = place, weight
        if a == b:
            graph.add_node(a, field=graph.nodes.get(a, {}).get("field", 0.0) + weight)
        elif before and repeats == "add":
            graph[a][b]["weight"] += weight
        else:
            graph.add_edge(a, b, weight=weight)
    for data in graph.nodes.values():
        data.setdefault("field", 0.0)
    return graph


def in_spins(graph: nx.Graph, kind: str = "qubo", pair_factor: float = 1.0) -> nx.Graph:
    """Rewrites `offset + Σ field x + pair_factor Σ weight x x` in place, with x = (1 - Z) / 2.

    For the kind "max-qubo", H is minus that value.
    """
    sign = -1.0 if kind == "max-qubo" else 1.0
    fields = {node: -sign * field / 2 for node, field in graph.nodes(data="field")}
    offset = sign * graph.graph.get("offset", 0.0) - sum(fields.values())
    for a, b, data in graph.edges(data=True):
        data["weight"] = quarter = sign * pair_factor * data["weight"] / 4
        fields[a] -= quarter
        fields[b] -= quarter
        offset += quarter
    nx.set_node_attributes(graph, fields, "field")
    graph.graph.update(offset=real_number("the sum of all weights", offset), kind=kind)
    return graph


def as_graph(problem: Problem) -> nx.Graph | Problem:
    """Returns an Ising problem as a graph, unless it has terms on more than two spins."""
    if problem.higher_terms:
        return problem
    graph = nx.Graph(offset=problem.offset, kind=problem.kind)
    graph.add_nodes_from((node, {"field": h}) for node, h in zip(problem.nodes, problem.fields))
    nodes = problem.nodes
    graph.add_weighted_edges_from((nodes[i], nodes[j], w) for i, j, w in problem.couplings)
    return graph


def of_kind(found: nx.Graph | Problem, source: Source) -> nx.Graph | Problem:
    """Returns what a reader found as the kind of problem that the file or the user declared."""
    kind = source.kind
    if declared := found.kind if isinstance(found, Problem) else found.graph.get("kind"):
        if kind not in (None, declared):
            raise ValueError(f"the file declares the kind {declared!r}. Got {kind!r}.")
        return found
    graph: nx.Graph = found
    if kind in ("set", "clique"):
        return _set_problem(graph, kind, source)
    if any("weight" in data for data in graph.nodes.values()):
        source.warn('node weights are ignored. They count with kind="set" or kind="clique".')
    if kind == "cut":
        if graph.graph.get("offset"):
            source.warn("the offset is ignored, as a cut has none.")
        return maxcut_problem(graph)
    return in_spins(graph, kind) if kind and source.binary else graph


def _set_problem(graph: nx.Graph, kind: str, source: Source) -> Problem:
    if len(graph) > MAX_NODES:
        raise ValueError(f"a problem of sets may have {MAX_NODES:,} nodes. Got {len(graph):,}.")
    weighted = any(weight != 1 for *_, weight in graph.edges(data="weight"))
    if weighted or graph.graph.get("offset") or any(h for _, h in graph.nodes(data="field")):
        source.warn(f"edge weights, fields and an offset are ignored in the kind {kind!r}.")
    if kind == "clique":
        complement = nx.complement(graph)
        complement.add_nodes_from(graph.nodes(data=True))
        graph = complement
    return independent_set_problem(graph)


def warn_of_similar_names(nodes: Iterable[Hashable], source: Source) -> None:
    """Warns of nodes whose names differ only in letter case, spaces or punctuation."""
    first: dict[str, Hashable] = {}
    pairs = []
    for node in nodes:
        if isinstance(node, str | int):
            # Punctuation between digits tells 1_11 from 11_1, and a sign tells -1 from 1.
            name = unicodedata.normalize("NFKC", str(node)).casefold()
            name = re.sub(r"(?<=\d)[\W_]+(?=\d)|^-(?=\d)", "\0", name)
            name = re.sub(r"[^\w\0]|_", "", name)
            if name and first.setdefault(name, node) != node:
                pairs.append(f"{first[name]!r:.40} and {node!r:.40}")
    if pairs:
        more = f", and {len(pairs) - 3:,} more pairs" if len(pairs) > 3 else ""
        source.warn(
            f"these differ only in case or punctuation, and are read as different nodes: "
            f"{'; '.join(pairs[:3])}{more}."
        )
