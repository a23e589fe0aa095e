"""Graphs given as records of nodes and edges, as in networkx's node-link JSON.

GraphML and GML are brought into this form too, so that one set of rules reads all attributes.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx

from cirq_nativeswap.io.problems import attributes, table
from cirq_nativeswap.io.problems.attributes import shown, take
from cirq_nativeswap.io.problems.graphs import Edge, build
from cirq_nativeswap.io.problems.source import Source

#: Beside the lists of nodes and edges, these would be part of the energy.
_TERMS = re.compile(r"j|q|weights|couplings|linear|quadratic|bias(es)?|constraints?")
_OF_ENERGY = re.compile(r"kind|sense|vartype|variable_type|objective|m(ax|in)imi[sz]e")
_SAVED_KINDS = ("ising", "qubo", "max-qubo", "cut")


def from_records(data: dict[str, Any], source: Source) -> nx.Graph:
    """Reads "nodes", "edges" or "links", and the attributes of the whole graph."""
    data, top = dict(data), "the top level"
    keys = ", ".join(map(repr, data))
    nodes = take(data, "nodes", top)
    lists = {name: own for name in ("edges", "links") if (own := take(data, name, top)) is not None}
    if len(lists) != 1 or not all(isinstance(own, list) for own in (*lists.values(), nodes or [])):
        raise ValueError(
            f'node-link JSON needs a list "nodes" and one list "edges" or "links". Got {keys:.80}.'
        )
    multigraph, directed = (take(data, name, top) is True for name in ("multigraph", "directed"))
    about = _merged(_merged(data, "graph", top), "attrs", top)
    fields, weights = _nodes(nodes or [], source)
    edges = list(_edges(*lists.popitem(), None if nodes is None else fields, source))
    graph = build(fields.items(), edges, source, repeats="add" if multigraph else None)
    if directed and not (multigraph or source.binary) and len(edges) > graph.number_of_edges():
        source.warn("the graph is directed, and an edge that runs both ways counts once.")
    nx.set_node_attributes(graph, weights, "weight")
    for name in ("h", "field", "fields"):
        if (given := take(about, name, top)) is not None:
            _add_fields(graph, given, name, listed=nodes is not None)
    _read_about(graph, about, source)
    return graph


def _merged(given: dict[str, Any], name: str, place: str) -> dict[str, Any]:
    """Returns attributes together with those that are nested under `name`."""
    outer = dict(given)
    inner = take(outer, name, place)
    if not isinstance(inner, dict):
        return dict(given)
    for key in sorted(inner.keys() & outer.keys() - {"id", "source", "target"}):
        if inner[key] != outer[key]:
            raise ValueError(f"{place}: {key!r:.40} is given twice.")
    return inner | outer


def node_of(value: Any, place: str) -> Hashable:
    """Returns a node's label. A list stands for a tuple."""
    if isinstance(value, list):
        return tuple(node_of(part, place) for part in value)
    if isinstance(value, bool) or not isinstance(value, int | float | str) or value != value:
        raise ValueError(f"{place}: a node is a number or a name. Got {shown(value)}.")
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _nodes(entries: list[Any], source: Source) -> tuple[dict[Any, float], dict[Any, float]]:
    """Returns every node's field, and the weights of those that have one."""
    fields: dict[Any, float] = {}
    weights: dict[Any, float] = {}
    spellings: dict[Any, list[Any]] = {}
    for number, entry in enumerate(entries, 1):
        place = f"entry {number} of nodes"
        given = _merged(entry, "data", place) if isinstance(entry, dict) else {"id": entry}
        label = take(given, "id", place, number - 1)
        node = node_of(label, place)
        weight = take(given, "weight", place)
        key = attributes.field_key(given, place, source)
        field = 0.0 if key is None else attributes.number(given[key], f"{place}: the field")
        # Two Unicode forms of a name are one node, if only one of them says anything of it.
        clash = (field and fields.get(node)) or (weight is not None and node in weights)
        if clash or label in spellings.setdefault(node, []):
            raise ValueError(f"{place}: the node {node!r:.60} is listed twice.")
        spellings[node].append(label)
        fields[node] = field or fields.get(node, 0.0)
        if weight is not None and attributes.holds_number(weight):
            weights[node] = attributes.number(weight, f"{place}: the weight")
    return fields, weights


def _edges(
    name: str, entries: list[Any], nodes: dict[Any, float] | None, source: Source
) -> Iterator[Edge]:
    for number, entry in enumerate(entries, 1):
        place = f"entry {number} of {name}"
        given = {}
        if isinstance(entry, dict):
            given = _merged(entry, "data", place)
        elif isinstance(entry, list) and len(entry) in (2, 3):
            rest = entry[2] if entry[2:] else {}
            given = rest if isinstance(rest, dict) else {"weight": rest}
            given = given | {"source": entry[0], "target": entry[1]}
        ends = [take(given, end, place) for end in ("source", "target")]
        if None in ends:
            raise ValueError(
                f'{place} needs "source" and "target", or must be [node, node, weight]. '
                f"Got {shown(entry)}."
            )
        a, b = (node_of(end, place) for end in ends)
        for node in (a, b):
            if nodes is not None and node not in nodes:
                raise ValueError(f"{place}: {node!r:.60} is not among the nodes.")
        key = attributes.weight_key(given, place, source)
        weight = 1.0 if key is None else attributes.number(given[key], f"{place}: the weight")
        yield place, a, b, weight


def _add_fields(graph: nx.Graph, given: Any, name: str, listed: bool) -> None:
    """Adds fields that are given by name, or in the order of the nodes."""
    if isinstance(given, dict):
        by_name = {str(node): node for node in graph}
        pairs = [(by_name.get(str(node_of(key, name))), h) for key, h in given.items()]
        fits = len(by_name) == len(graph) and all(node is not None for node, _ in pairs)
    elif isinstance(given, list):
        # Whole numbers are positions in the list, in whatever order the nodes were listed.
        numbered = set(graph) <= set(range(len(given)))
        pairs = list(zip(range(len(given)) if numbered else graph, given))
        fits = len(graph) == len(given) if listed else numbered
    else:
        fits = False
    if not fits:
        raise ValueError(
            f"{name!r} must map nodes to fields, or list a field for each node from 0. "
            f"Got {shown(given)}."
        )
    for node, value in pairs:
        if graph.nodes.get(node, {}).get("field"):
            raise ValueError(f"the field of node {node!r:.60} is also given in {name!r}.")
        graph.add_node(node, field=attributes.number(value, f"each of {name!r}"))


def _read_about(graph: nx.Graph, about: dict[str, Any], source: Source) -> None:
    """Reads the offset. A kind beside it marks a saved problem graph, which is already in spins."""
    if (offset := take(about, "offset", "the top level")) is not None:
        graph.graph["offset"] = attributes.number(offset, "the offset")
        if about.get("kind") in _SAVED_KINDS:
            graph.graph["kind"] = about.pop("kind")
    for key, value in about.items():
        name = key.strip().lower()
        if _TERMS.fullmatch(name) and value and isinstance(value, list | dict):
            raise ValueError(
                f'{key!r} is not read. Give each edge its "weight" and each node its "field".'
            )
        telling = isinstance(value, str) and table.bears_on_energy(value, source)
        if telling or _OF_ENERGY.fullmatch(name) or attributes.holds_number(value):
            source.warn(f"{key!r:.40} is ignored. Got {shown(value)}.")
