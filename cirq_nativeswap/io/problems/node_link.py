"""Graphs given as records of nodes and edges, as in networkx's node-link JSON.

GraphML and GML are brought into this form too, so that one set of rules reads all attributes.
"""

import math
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
_TERMS = re.compile(r"j|q|weights|couplings|linear|quadratic|bias(es)?")
_OF_ENERGY = re.compile(
    r"kind|offset|sense|vartype|variable_type|objective|constraints?|m(ax|in)imi[sz]e"
)
_NOT_FINITE = (math.inf, -math.inf)
_SAVED_KINDS = ("ising", "qubo", "max-qubo", "cut")


def from_records(data: dict[str, Any], source: Source) -> nx.Graph:
    """Reads "nodes", "edges" or "links", and the attributes of the whole graph."""
    top, keys = "the top level", ", ".join(map(repr, data))
    about = _merged(_merged(data, "graph", top, source), "attrs", top, source)
    nodes = take(about, "nodes", top) if _has_list(about, "nodes") else None
    names = [name for name in ("edges", "links") if _has_list(about, name)]
    lists = {name: take(about, name, top) for name in names} or _only_list(about, source)
    if len(lists) != 1 or isinstance(data.get("nodes"), dict):
        raise ValueError(
            f'node-link JSON needs a list "nodes" and one list "edges" or "links". Got {keys:.80}.'
        )
    multigraph, directed = (take(about, name, top) is True for name in ("multigraph", "directed"))
    fields, weights = _nodes(nodes or [], source)
    [(name, entries)] = lists.items()
    edges = list(_edges(name, entries, None if nodes is None else fields, source))
    graph = build(fields.items(), edges, source, repeats="add" if multigraph else None)
    if directed and not (multigraph or source.binary) and len(edges) > graph.number_of_edges():
        source.warn("the graph is directed, and an edge that runs both ways counts once.")
    nx.set_node_attributes(graph, weights, "weight")
    _read_about(graph, about, nodes is not None, source)
    return graph


def _has_list(given: dict[str, Any], name: str) -> bool:
    return isinstance(take(dict(given), name, "the top level"), list)


def _only_list(about: dict[str, Any], source: Source) -> dict[str, list[Any]]:
    """Removes and returns the lists that are shaped like edges, whatever they are called."""

    def is_edge(entry: Any) -> bool:
        if isinstance(entry, dict):
            return "source" in map(str.lower, entry)
        return isinstance(entry, list) and len(entry) in (2, 3)

    found = {
        key: about.pop(key)
        for key, entries in list(about.items())
        if isinstance(entries, list) and entries and all(map(is_edge, entries))
    }
    for key, entries in found.items() if len(found) == 1 else ():
        if isinstance(entries[0], list) and len(entries) == len(entries[0]):
            source.doubt(f"{key!r:.40} is square, and may be a matrix.", "its rows are edges")
        if len({type(end) is str for row in entries if type(row) is list for end in row[:2]}) > 1:
            source.doubt(f"{key!r:.40} has both names and numbers.", "both are nodes")
        if key.lower() in ("q", "qubo") and source.kind is None:
            raise ValueError(f'{key!r} may be a QUBO. Give kind="qubo", or kind="ising".')
        source.warn(f"{key!r:.40} is read as the edges.")
    return found


def _merged(given: dict[str, Any], name: str, place: str, source: Source) -> dict[str, Any]:
    """Returns attributes together with those that are nested under `name`, which give way."""
    outer = dict(given)
    inner = take(outer, name, place)
    if not isinstance(inner, dict):
        return dict(given)
    for key in inner.keys() & outer.keys() - {"id", "source", "target", "nodes", "edges", "links"}:
        if inner[key] != outer[key] and attributes.holds_number(inner[key]):
            source.warn(f"{key!r:.40} is given both in {name!r} and beside it. One is ignored.")
    # networkx keeps a graph's offset in "graph". One beside it may be that of a drawing.
    return inner | outer | {key: inner[key] for key in inner.keys() & {"offset"}}


def node_of(value: Any, place: str) -> Hashable:
    """Returns a node's label. A list stands for a tuple."""
    if isinstance(value, list):
        return tuple(node_of(part, place) for part in value)
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | str)
        or value in _NOT_FINITE
        or value != value
    ):
        raise ValueError(f"{place}: a node is a number or a name. Got {shown(value)}.")
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _nodes(entries: list[Any], source: Source) -> tuple[dict[Any, float], dict[Any, float]]:
    """Returns every node's field, and the weights of those that have one."""
    fields: dict[Any, float] = {}
    weights: dict[Any, float] = {}
    spellings: dict[Any, list[Any]] = {}
    for number, entry in enumerate(entries, 1):
        place = f"entry {number} of nodes"
        given = _merged(entry, "data", place, source) if isinstance(entry, dict) else {"id": entry}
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
        if attributes.holds_number(weight):
            counts = source.kind in ("set", "clique")
            weights[node] = attributes.number(weight, f"{place}: the weight") if counts else weight
    return fields, weights


def _edges(
    name: str, entries: list[Any], nodes: dict[Any, float] | None, source: Source
) -> Iterator[Edge]:
    for number, entry in enumerate(entries, 1):
        place = f"entry {number} of {name}"
        given = {}
        if isinstance(entry, dict):
            given = _merged(entry, "data", place, source)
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


def _add_fields(graph: nx.Graph, given: Any, name: str, listed: bool, source: Source) -> bool:
    """Adds fields that are given by name, or in the order of the nodes. Returns whether it did."""
    if isinstance(given, dict):
        by_name = {str(node): node for node in graph}
        pairs = [(by_name.get(str(node_of(key, name))), h) for key, h in given.items()]
        fits = len(by_name) == len(graph) and all(node is not None for node, _ in pairs)
    else:
        # Whole numbers are positions in the list, in whatever order the nodes were listed.
        numbered = set(graph) <= set(range(len(given)))
        pairs = list(zip(range(len(given)) if numbered else graph, given))
        fits = len(graph) == len(given) if listed else numbered
    if not fits:
        message = f"{name!r} must map nodes to fields, or list a field for each node from 0."
        source.doubt(f"{message} Got {shown(given)}.", "it is ignored")
        return False
    fields = {node: attributes.number(value, f"each of {name!r}") for node, value in pairs}
    for node, field in fields.items():
        if graph.nodes.get(node, {}).get("field") not in (None, 0, field):
            message = f"the field of node {node!r:.60} is also given in {name!r}."
            source.doubt(message, f"{name!r} is ignored")
            return False
    graph.add_nodes_from((node, {"field": field}) for node, field in fields.items())
    return True


def _read_about(graph: nx.Graph, about: dict[str, Any], listed: bool, source: Source) -> None:
    """Reads fields and the offset. A kind beside that marks a saved problem, already in spins."""
    offset = take(about, "offset", "the top level")
    if attributes.is_other_data(offset):  # Such as that of a drawing.
        about["offset"] = offset
    elif offset is not None:
        graph.graph["offset"] = attributes.number(offset, "the offset")
        if about.get("kind") in _SAVED_KINDS:
            graph.graph["kind"] = about.pop("kind")
    for key, value in about.items():
        name = key.strip().lower()
        has_numbers = isinstance(value, list | dict) and attributes.holds_number(value)
        if has_numbers and name in ("h", "field", "fields"):
            if _add_fields(graph, value, key, listed, source):
                continue
        elif has_numbers and _TERMS.fullmatch(name):
            advice = 'Give each edge its "weight" and each node its "field".'
            source.doubt(f"{key!r} is not read. {advice}", "it is ignored")
        telling = isinstance(value, str) and table.bears_on_energy(value, source)
        if telling or _OF_ENERGY.fullmatch(name) or attributes.holds_number(value):
            source.warn(f"{key!r:.40} is ignored. Got {shown(value)}.")
