"""Playing the CNOTs that share one qubit on a tree.

A *fan* is a set of commuting CZ gates between a *hub* and k other qubits. With H around them, those
are CNOTs from one control, as in a cat state, or onto one target, as in a parity check. Together
they are one CZ between the hub and the parity of the others. So:

1. Join the qubits in a tree that follows the chip, with the hub at its root.
2. From the leaves up, add each qubit's bit to its parent's by a CNOT.
3. Play CZ between the hub and each of its children.
4. Undo step 2.

That is under 2k gates, no more than the hub takes to walk past the others on a line. But no qubit
moves, and the depth is that of the tree and not k.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.commutation import diagonal_half_turns
from cirq_nativeswap.ir.operations import CNOT, CZ, Block, Instruction
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.one_qubit_gates import OneQubitGates
from cirq_nativeswap.routing.sabre.placement import with_spare_sites
from cirq_nativeswap.routing.sabre.replacing import Replacement, with_parts_replaced

#: A hub with fewer partners does as well by walking.
_LEAST_PARTNERS = 8
#: Trees take a search of their own. It is made if fans hold at least this share of the gates, and
#: at most so many for each qubit. With more, the circuit is dense and a SWAP network is better.
_LEAST_SHARE, _MOST_PER_QUBIT = 1 / 3, 4
#: A canonical CZ is `ZZ**t` with this t, which is CZ and `Z**t` on each qubit.
_CZ_HALF_TURNS = -0.5


class Fan(NamedTuple):
    """A hub, and for each partner the gate that they share."""

    hub: int
    gate_of: dict[int, int]


def fans_on_trees(
    gates: Dependencies, chip: Chip, start: Sequence[int] | None
) -> tuple[BlockCircuit | None, Sequence[int] | None]:
    """Returns the circuit with its fans on trees, if that is worth trying, and the sites they suit.

    Those are `start` if it is given. Otherwise the largest fan spreads from the middle of a region.
    """
    fans = list(_find_fans(gates))
    held, pairs = sum(len(fan.gate_of) for fan in fans), (gates.links.coupled > 0).sum()
    if not fans or not _LEAST_SHARE * pairs <= held <= _MOST_PER_QUBIT * gates.size:
        return None, None
    sites, graph = start, chip.graph
    if sites is None:
        members = [qubit for fan in fans for qubit in (fan.hub, *fan.gate_of)]
        qubits = dict.fromkeys([*members, *(q for pair in gates.pair_counts for q in pair)])
        if len(island := islands_of(chip)[0]) < len(qubits):
            return None, None
        region = best_region(chip, island, len(qubits))
        graph = nx.relabel_nodes(wire_graph(chip, region), dict(enumerate(region)))
        outwards = nx.bfs_tree(graph, min(nx.center(graph, usebounds=True)))
        sites = with_spare_sites(chip, gates.size, dict(zip(qubits, outwards)))
    networks = (functools.partial(_network, gates, fan, _tree(fan, graph, sites)) for fan in fans)
    parts = [Replacement(fan.gate_of.values(), (), network) for fan, network in zip(fans, networks)]
    return with_parts_replaced(gates, parts), sites


def _find_fans(gates: Dependencies) -> Iterator[Fan]:
    """Yields fans that share no gate, from the largest commuting group down."""
    links = gates.links
    taken: set[int] = set()
    sizes = np.diff(links.group_start)
    for group in np.argsort(-sizes, kind="stable")[: (sizes >= _LEAST_PARTNERS).sum()].tolist():
        hub = int(np.searchsorted(links.first_group, group, side="right")) - 1
        gate_of: dict[int, int] = {}
        for gate in links.member[links.group_start[group] :][: sizes[group]].tolist():
            operation, qubits = gates.operations[gate], gates.qubits[gate]
            is_cz = (
                isinstance(operation, Block) and diagonal_half_turns(operation) == _CZ_HALF_TURNS
            )
            if is_cz and gate not in taken:
                gate_of.setdefault(sum(qubits) - hub, gate)
        if len(gate_of) >= _LEAST_PARTNERS:
            taken.update(gate_of.values())
            yield Fan(hub, gate_of)


def _tree(fan: Fan, graph: nx.Graph, sites: Sequence[int]) -> dict[int, int]:
    """Step 1. A partner's parent is the next qubit of the fan on its way to the hub.

    Returns:
        The parent of each partner. Parents are listed before their children.
    """
    partner_on = {sites[partner]: partner for partner in fan.gate_of}
    parent_of, nearest = {}, {sites[fan.hub]: fan.hub}
    for inner, site in nx.bfs_edges(graph, sites[fan.hub]):
        nearest[site] = partner_on.get(site, nearest[inner])
        if site in partner_on:
            parent_of[partner_on[site]] = nearest[inner]
    assert parent_of.keys() == fan.gate_of.keys(), "Partners are on one island."
    return parent_of


def _network(
    gates: Dependencies,
    fan: Fan,
    parent_of: dict[int, int],
    name: list[int],
    one_qubit_gates: OneQubitGates,
) -> list[Instruction]:
    """Steps 2 to 4. The hub plays all its gates as if they were at the port of the first."""

    def port_of(qubit: int, gate: int) -> int:
        return gates.circuit.first[gates.nodes[gate]] + gates.qubits[gate].index(qubit)

    hub, is_flipped = fan.hub, gates.commuting.is_flipped
    hub_port = port_of(hub, min(fan.gate_of.values()))
    arrivals: list[Instruction] = [(g, (name[hub],)) for g in one_qubit_gates.up_to(hub, hub_port)]
    for partner, gate in fan.gate_of.items():
        before = one_qubit_gates.up_to(partner, port_of(partner, gate))
        sign = 1 if is_flipped[port_of(hub, gate)] == is_flipped[hub_port] else -1
        turn = su2.z_gate(sign * _CZ_HALF_TURNS)
        arrivals += [*((step, (name[partner],)) for step in (*before, turn)), (turn, (name[hub],))]
    pairs = [(name[child], name[parent]) for child, parent in parent_of.items()]
    down = [(CNOT, pair) for pair in pairs if pair[1] != name[hub]]
    return [*arrivals, *down[::-1], *((CZ, pair) for pair in pairs if pair[1] == name[hub]), *down]
