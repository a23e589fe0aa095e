"""The one recogniser of commuting layers.

Take the graph that has a vertex for each commuting group (see `ir.commutation`) and an edge for
each ZZ rotation. A *layer* is a connected part of it in which no qubit has two groups, so that all
its gates commute. Canonical blocks show their ZZ rotations in whatever basis and from whatever
gates they were written, and so the layers do not depend on that.

A gate beside a layer may share one of its groups, as the control of a CNOT does. Its other group
is then a leaf of the graph, on a qubit that the layer has already. Such leaves are cut off.

A qubit that gets no mixer has one group through several layers. So where qubits still repeat, each
gate goes to the k-th copy of the graph if the later of its two groups is its qubit's k-th.
"""

import collections
import heapq
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.commutation import commuting_groups
from cirq_nativeswap.routing.sabre.dependencies import Dependencies

#: The layer of a node that is in none.
NO_LAYER = -1
#: Leaves are cut off this many times. More would slowly eat into circuits that have no layers.
_CUTS = 2


class Layers(NamedTuple):
    """The layers of a circuit, with an entry for each node.

    Attributes:
        number: The number of its layer, or `NO_LAYER`.
        is_dense: Whether that layer has more gates than qubits, as no tree and no ring has.
    """

    number: np.ndarray
    is_dense: np.ndarray


class Stage(NamedTuple):
    """Gates by their number in `Dependencies`: some in an order that is valid, and then a layer."""

    others: list[int]
    layer: list[int]


def find_layers(circuit: BlockCircuit) -> Layers:
    """Returns the layers of a circuit."""
    is_diagonal, group, _ = commuting_groups(circuit)
    nodes = np.flatnonzero((circuit.code == BLOCK) & is_diagonal[circuit.first])
    ports = circuit.first[nodes] + np.arange(2)[:, None]
    graph = _Graph(group[ports], circuit.wire[ports])
    for _ in range(_CUTS):
        if (is_cut := (graph.is_repeat & graph.is_leaf).any(axis=0)).any():
            nodes, ports = nodes[~is_cut], ports[:, ~is_cut]
            graph = _Graph(group[ports], circuit.wire[ports])
    if graph.is_repeat.any():
        graph = _Graph(group[ports] + len(group) * graph.rank.max(axis=0), circuit.wire[ports])
    is_layer = ~np.isin(graph.part, graph.part[graph.is_repeat.any(axis=0)])
    layers = Layers(np.full(len(circuit.code), NO_LAYER), np.zeros(len(circuit.code), bool))
    layers.number[nodes[is_layer]] = graph.part[is_layer]
    layers.is_dense[nodes[is_layer]] = graph.is_dense[is_layer]
    return layers


class _Graph:
    """The graph of some gates. Its arrays have a column for each, and may have a row for each end.

    Args:
        label: What tells the vertices apart. It rises along each wire.
        wire: The wire of each end.

    Attributes:
        part: The connected part of the graph that the gate is in.
        is_dense: Whether that has more edges than vertices.
        is_leaf: Whether the end's vertex has no other edge.
        is_repeat: Whether the part has another vertex on the end's wire.
        rank: How many of those come earlier.
    """

    def __init__(self, label: np.ndarray, wire: np.ndarray) -> None:
        _, example, ends, degree = np.unique(label.ravel(), True, True, True)
        ends, size, wire = ends.reshape(label.shape), len(example), wire.ravel()[example]
        edges = scipy.sparse.coo_array((np.ones(len(ends[0])), tuple(ends)), (size + 1,) * 2)
        part = scipy.sparse.csgraph.connected_components(edges, directed=False)[1][:size]
        place = wire * (size + 1) + part
        order = np.argsort(place, kind="stable")
        first, last = (np.searchsorted(place[order], place, side) for side in ("left", "right"))
        self.part = of_gate = part[ends[0]]
        self.is_dense = np.bincount(of_gate)[of_gate] > np.bincount(part)[of_gate]
        self.is_leaf, self.is_repeat = degree[ends] == 1, (last - first > 1)[ends]
        self.rank = (np.argsort(order) - first)[ends]


def in_stages(gates: Dependencies, layer_of: np.ndarray) -> list[Stage]:
    """Returns all gates in stages. The last stage, and no other, has an empty layer.

    1. Play every gate that is ready and in no layer, until there is none.
    2. Play together all layers whose gates are all ready. That ends the stage.
    3. If there is no such layer, one of them waits for a gate that waits for it. Take the first
       gate that is ready out of its layer, and go on.

    Args:
        gates: The circuit's gates.
        layer_of: For each node, the number of its layer, or `NO_LAYER`.
    """
    links, layer = gates.links, layer_of[gates.nodes].tolist()
    wire_start, wire_group = links.wire_start.tolist(), links.wire_group.tolist()
    group_start, member = links.group_start.tolist(), links.member.tolist()
    starts_a_wire = set(links.first_group.tolist())
    unplayed, closed = np.diff(group_start).tolist(), np.diff(wire_start).tolist()
    unready = collections.Counter(layer)
    free: list[int] = []  # A heap of the gates that are ready and in no layer.
    held: dict[int, list[int]] = {}  # A heap of those that are ready, for each layer.

    def open_group(group: int) -> None:
        for gate in member[group_start[group] : group_start[group + 1]]:
            closed[gate] -= 1
            if not closed[gate]:
                number = layer[gate]
                unready[number] -= 1
                heapq.heappush(free if number == NO_LAYER else held.setdefault(number, []), gate)

    def play(gate: int) -> None:
        for group in wire_group[wire_start[gate] : wire_start[gate + 1]]:
            unplayed[group] -= 1
            if not unplayed[group] and group + 1 not in starts_a_wire:
                open_group(group + 1)

    for group in sorted(starts_a_wire - {len(unplayed)}):
        open_group(group)
    stages = [Stage([], [])]
    while free or held:
        if free:  # 1.
            stages[-1].others.append(gate := heapq.heappop(free))
            play(gate)
        elif whole := [number for number in held if not unready[number]]:  # 2.
            stages[-1].layer.extend(sorted(gate for number in whole for gate in held.pop(number)))
            for gate in stages[-1].layer:
                play(gate)
            stages.append(Stage([], []))
        else:  # 3.
            number = min(held, key=lambda number: held[number][0])
            free.append(heapq.heappop(held[number]))
            if not held[number]:
                del held[number]
    return stages
