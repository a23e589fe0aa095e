"""GraphML and GML, through networkx's readers."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx

from cirq_nativeswap.io.problems import node_link, table
from cirq_nativeswap.io.problems.source import Source

GRAPHML = re.compile(r"<graphml[\s>]")
GML = re.compile(r'^[ \t]*+(?:Creator[ \t]++"[^"\n]*+"\s*+)?(graph)\s*+\[', re.I | re.M)

_GML_TOKEN = re.compile(r'"[^"]*+"|#.*+|(?<=\s)([+-]?\d++)(?=[eE][+-]?\d)|\b([A-Za-z]\w*+)')
_GML_WORDS = ("graph", "node", "edge", "id", "label", "source", "target", "directed", "multigraph")


def _parsed(name: str, parse: Callable[[], nx.Graph], source: Source) -> nx.Graph:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = parse()
    except Exception as error:  # Malformed files raise many kinds in networkx.
        raise ValueError(f"this is not valid {name} ({error!s:.120}).") from None
    for warning in caught:
        source.warn(f"networkx says: {warning.message!s:.120}")
    return graph


def _records(graph: nx.Graph, names: Mapping[Any, Any], source: Source) -> nx.Graph:
    """Reads a graph's attributes. Its nodes become whole numbers if all their names are."""
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", str(name)) for name in names.values()):
        names = {node: int(name) for node, name in names.items()}
    about = dict(graph.graph)
    of_node, of_edge = (about.pop(f"{owner}_default", {}) for owner in ("node", "edge"))
    data = {
        "graph": about,
        "directed": graph.is_directed(),
        "multigraph": graph.is_multigraph(),
        "nodes": [of_node | given | {"id": names[node]} for node, given in graph.nodes(data=True)],
        "edges": [[names[a], names[b], of_edge | given] for a, b, given in graph.edges(data=True)],
    }
    return node_link.from_records(data, source)


def read_graphml(source: Source) -> nx.Graph:
    """Reads a file of one graph. Parallel edges add."""
    text = table.without_title(source.text, max(source.text.find("<"), 0), source).lstrip("\n")
    if "<!ENTITY" in text:
        raise ValueError("GraphML may not define XML entities, which can expand without limit.")
    # XML that is not UTF-8 declares its code page, which the parser reads from the bytes.
    document = source.data if "\ufffd" in text else text
    graph = _parsed("GraphML", lambda: nx.parse_graphml(document), source)
    bare = re.sub(r"<!--.*?(?:-->|\Z)", "", text, flags=re.S)
    counts = [len(re.findall(rf"<{tag}[\s/>]", bare, re.I)) for tag in ("graph", "edge")]
    if counts[0] > 1:
        raise ValueError(f"a GraphML file may hold one graph. This one has {counts[0]:,}.")
    if counts[1] != graph.number_of_edges():
        raise ValueError("some edges cannot be read. Each needs the tag edge and an id of its own.")
    if graph.is_multigraph():
        source.warn("the weights of parallel edges are added.")
    return _records(graph, {node: node for node in graph}, source)


def _mended(token: re.Match[str]) -> str:
    """networkx would read 1e-3 as 1 with an attribute e, and skip what stands under Edge."""
    if token[1]:
        return f"{token[1]}.0"
    return token[0].lower() if token[0].lower() in _GML_WORDS else token[0]


def read_gml(source: Source) -> nx.Graph:
    """Reads a graph whose nodes are named by their labels or, if those do not serve, their ids."""
    found = GML.search(source.text)
    start = found.start(1) if found else 0
    text = table.without_title(source.text, start, source, known=r"(creator|version)\b")
    text = _GML_TOKEN.sub(_mended, text.replace("\u2212", "-"))
    graph = _parsed("GML", lambda: nx.parse_gml(text, label="id"), source)
    labels = dict(graph.nodes(data="label"))
    usable = all(isinstance(label, str | int) for label in labels.values())
    if not usable or len(set(map(str, labels.values()))) < len(graph):
        labels = {node: node for node in graph}
    return _records(graph, labels, source)
