"""JSON: telling a table from a Pauli list, a model of dimod and node-link data."""

import re
from typing import Any

import networkx as nx
import numpy as np

from cirq_nativeswap.io.problems import attributes, layouts, matrices, node_link, paulis, qubos
from cirq_nativeswap.io.problems.graphs import build
from cirq_nativeswap.io.problems.matrices import Matrix
from cirq_nativeswap.io.problems.source import Source
from cirq_nativeswap.qaoa.problem import Problem

JSON = re.compile(r"\A(?:\s*+(?://|#|```).*+)*+\s*(?:\{|\[\s*[\[{\]])")

_DIMOD_LISTS = (
    "variable_labels",
    "linear_biases",
    "quadratic_head",
    "quadratic_tail",
    "quadratic_biases",
)


def read_json(source: Source) -> nx.Graph | Matrix | Problem:
    """Reads whichever form the data has, and leaves its name in `source.layout`."""
    data = source.json()
    if source.layout is None and paulis.is_json(data):
        source.layout = "pauli"
        return paulis.from_json(data)
    if isinstance(data, list) and all(map(_is_row, data)):
        return _table(data, source)
    keys = set(map(str.lower, data)) if isinstance(data, dict) else set()
    if "linear_biases" in keys and keys.isdisjoint(("edges", "links")):
        source.layout = "dimod"
        return _dimod({key.lower(): value for key, value in data.items()}, source)
    source.layout = "node-link"
    return _node_link(data if isinstance(data, dict) else {"edges": data}, source)


def _node_link(data: dict[str, Any], source: Source) -> nx.Graph:
    """If only what networkx's own form lacks is at fault, that may be unrelated data."""
    try:
        return node_link.from_records(data, source)
    except ValueError as error:
        if 'format="edges"' in str(error):
            raise
        source.warnings.clear()
        try:
            graph = node_link.from_records(_bare(data), source)
        except ValueError:
            raise error from None
        reading = 'nested "data" and all beside the nodes and edges is left out'
        source.doubt(str(error), reading)
        source.warn(f"{error} So {reading}.")
        return graph


def _bare(data: dict[str, Any]) -> dict[str, Any]:
    """Returns the nodes and edges without their nested "data", and the graph's offset and kind."""

    def flat(entry: Any) -> Any:
        is_record = isinstance(entry, dict)
        return {k: v for k, v in entry.items() if k.lower() != "data"} if is_record else entry

    names = "nodes", "edges", "links", "multigraph"
    bare: dict[str, Any] = {name: data[name] for name in names if name in data}
    bare |= {key: list(map(flat, value)) for key, value in bare.items() if isinstance(value, list)}
    if isinstance(about := data.get("graph"), dict):
        bare["graph"] = {key: about[key] for key in ("offset", "kind") if key in about}
    return bare


def _is_row(row: Any) -> bool:
    return isinstance(row, list) and not {list, dict} & set(map(type, row))


def _table(rows: list[list[Any]], source: Source) -> nx.Graph | Matrix:
    large = len(rows) > matrices.MAX_AMBIGUOUS_ROWS and source.layout in (None, "matrix")
    if large and all(len(row) == len(rows) and set(map(type, row)) <= {int, float} for row in rows):
        source.layout = "matrix"
        return matrices.from_array(np.array(rows, float), source)
    composed = [[node_link.node_of(c, "") if type(c) is str else c for c in row] for row in rows]
    for number, row in enumerate(rows, 1):
        if None in row:
            raise ValueError(f"row {number}: a value is missing. Got {attributes.shown(row)}.")
    return layouts.read_lists(composed, source)


def _dimod(data: dict[str, Any], source: Source) -> nx.Graph:
    """Reads what `BinaryQuadraticModel.to_serializable` returns."""
    vartype = str(data.get("variable_type")).strip().upper()
    if vartype not in ("SPIN", "BINARY"):
        raise ValueError(f'"variable_type" must be SPIN or BINARY. Got {vartype:.40}.')
    for name in _DIMOD_LISTS:
        if not isinstance(data.get(name), list):
            raise ValueError(f'a model of dimod needs the list "{name}", saved without use_bytes.')
    labels, linear, heads, tails, biases = (data[name] for name in _DIMOD_LISTS)
    nodes = [node_link.node_of(label, "variable_labels") for label in labels]
    if not len(set(nodes)) == len(nodes) == len(linear):
        raise ValueError("each variable needs a label of its own and a linear bias.")
    if not len(heads) == len(tails) == len(biases):
        raise ValueError("the three lists of quadratic terms must have one length.")
    edges = []
    for number, (i, j, bias) in enumerate(zip(heads, tails, biases), 1):
        place = f"quadratic term {number}"
        if i == j or not all(type(k) is int and 0 <= k < len(nodes) for k in (i, j)):
            raise ValueError(f"{place} must join two variables. Got {attributes.shown([i, j])}.")
        edges.append((place, nodes[i], nodes[j], attributes.number(bias, f"{place}: the bias")))
    fields = [attributes.number(bias, "a linear bias") for bias in linear]
    graph = build(zip(nodes, fields), edges, source, repeats="add")
    graph.graph["offset"] = attributes.number(data.get("offset", 0), "the offset")
    return qubos.of_vartype(graph, vartype)
