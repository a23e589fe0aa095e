"""Routing a circuit's commuting layers through networks, and its other gates around them."""

import collections
import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BLOCK, TOFFOLI, BlockCircuit
from cirq_nativeswap.ir.collecting import cancel_symbolic_inverses, canonical, join_rotations
from cirq_nativeswap.ir.operations import HADAMARD, Instruction
from cirq_nativeswap.ir.symbolic import recognise_symbolic_zz
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.layers.moves import Moves, by_sites
from cirq_nativeswap.routing.layers.stages import NO_LAYER, Stage, find_layers, in_stages
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.search import PlacedSchedule, best_network
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.prices import cells_of
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.placement import pinned_start
from cirq_nativeswap.routing.sabre.records import RoutingAction
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit
from cirq_nativeswap.routing.sabre.search import SabreSearch
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: With no more than this share of its blocks in layers, a circuit is not worth a second search.
_LEAST_SHARE = 2 / 3
#: If over this share of the blocks are products of two rotations, merging may have cut up layers.
_MANY_PRODUCTS = 0.1
#: Successive layers share a network while each has at least this share of all their pairs.
_LEAST_SHARED = 0.7
#: A network takes as long to find as a whole routing, so a circuit may need only this many.
_MOST_NETWORKS = 4
#: A Toffoli counts as this many blocks, its CNOTs.
_TOFFOLI_BLOCKS = 6


def route_layers(
    work: UnplacedCircuit, target: Target, options: Options
) -> Iterator[RoutedCircuit]:
    """Routes a circuit that is mostly commuting layers."""
    if not _may_be_layered(work.merged):
        return
    layered = elide_swaps(work.merged)
    # Merging joins a pair's last gate of one layer to its first of the next, so the layers may be
    # more whole in the circuit as it was read.
    if not (work.error_bound or work.has_cuts) and layered_share(layered) < 1:
        apart = join_rotations(recognise_symbolic_zz(cancel_symbolic_inverses(work.read)))
        layered = max(layered, elide_swaps(canonical(apart)), key=layered_share)
    if layered_share(layered) > _LEAST_SHARE:
        if routed := through_networks(layered, target, options, work.start):
            yield RoutedCircuit(routed, work.error_bound)


def _may_be_layered(merged: BlockCircuit) -> bool:
    """A quick look. Layers may also hide in blocks with a SWAP, or in products of two rotations."""
    cells = cells_of(merged)
    blocks = merged.operation[merged.code == BLOCK].tolist()
    counts = collections.Counter(cells[merged.operations[index]] for index in blocks)
    swaps = sum(count for cell, count in counts.items() if cell[:2] == weyl.SWAP_CELL[:2])
    products = sum(count for (x, y, z), count in counts.items() if x % 2 and y % 2 and not z)
    return (
        swaps > _LEAST_SHARE * len(blocks)
        or products > _MANY_PRODUCTS * len(blocks)
        or layered_share(merged) > _LEAST_SHARE
    )


def layered_share(circuit: BlockCircuit) -> float:
    """Returns the share of a circuit's blocks that are in dense layers."""
    blocks = (circuit.code == BLOCK).sum() + _TOFFOLI_BLOCKS * (circuit.code == TOFFOLI).sum()
    return float(find_layers(circuit).is_dense.sum() / max(blocks, 1))


def through_networks(
    circuit: BlockCircuit, target: Target, options: Options, start: Sequence[int] | None
) -> BlockCircuit | None:
    """Returns a circuit on the target's qubits, or None if networks do not suit it.

    1. Order the gates in stages, and find which successive layers can share a network.
    2. The first network chooses where the qubits are. The gates before it are routed backwards
       from there, which says where the qubits start.
    3. Layers that share a network take it forwards and backwards in turn. If the gates between two
       of them have moved qubits, those SWAPs are undone first.
    4. Any other network, and any other gates, start from where the qubits are by then.

    Args:
        circuit: The circuit, with its blocks canonical.
        target: The hardware.
        options: Their seed and effort are those of the searches.
        start: The site on which each qubit must start, or None to choose.
    """
    gates, island = Dependencies(circuit), islands_of(target.chip)[0]
    if len(island) < gates.size or not island.issuperset(start or ()):
        return None
    stages = in_stages(gates, _layers_for_networks(circuit))  # 1.
    runs = _sharing_networks(gates, stages[:-1])
    if not 0 < len(runs) <= _MOST_NETWORKS:
        return None
    _log.debug("%d commuting layers take %d networks.", len(stages) - 1, len(runs))
    planner = _Planner(gates, target, options, options.spare_is_zero and start is None)

    network = None
    if start is None:  # 2.
        network = planner.network(runs[0], None)
        spins = zip(network.schedule.order, network.sites)
        sites = [site for spin, site in sorted(spins) if spin != NO_SPIN]
        if not _are_within_reach(gates, target, sites):
            return None
        actions, sites = planner.others(stages[0].others[::-1], sites)
        moves = Moves(sites[: gates.size], options.spare_is_zero)
        for action in actions[::-1]:
            moves.play(action._replace(is_reversed=not action.is_reversed))
    else:
        moves = Moves(start, spare_is_zero=False)

    def play_others(stage: Stage) -> None:
        for action in planner.others(stage.others, moves.site_of[: gates.size])[0]:
            moves.play(action)

    for run in runs:
        if network is None:  # 4.
            play_others(run[0])
            network = planner.network(run, moves.site_of[: gates.size])
        schedules = network.schedule, network.schedule.backwards()
        for k, stage in enumerate(run):  # 3.
            if k:
                done = len(moves.swaps)
                play_others(stage)
                for a, b in moves.swaps[done:][::-1]:
                    moves.swap(a, b)
            moves.play_network(schedules[k % 2], network.sites, gates, stage.layer)
        network = None
    play_others(stages[-1])
    return routed_circuit(gates, moves.routing(), target.chip.qubits)


def _layers_for_networks(circuit: BlockCircuit) -> np.ndarray:
    """Returns the dense layers, and those on other qubits: the small parts of the same graphs."""
    number, is_dense = find_layers(circuit)
    is_taken = np.isin(circuit.wire, circuit.wire[is_dense[circuit.node]])
    is_beside = ~np.isin(number, number[circuit.node[is_taken]])
    return np.where(is_dense | is_beside, number, NO_LAYER)


def _are_within_reach(gates: Dependencies, target: Target, sites: list[int]) -> bool:
    """Whether all partners are on one island. A network sees to that only for its own."""
    island = {site: k for k, members in enumerate(islands_of(target.chip)) for site in members}
    return all(island[sites[a]] == island[sites[b]] for a, b in gates.pair_counts)


def _pairs(gates: Dependencies, stage: Stage) -> set[Edge]:
    return {(min(gates.qubits[gate]), max(gates.qubits[gate])) for gate in stage.layer}


def _sharing_networks(gates: Dependencies, stages: list[Stage]) -> list[list[Stage]]:
    """Returns the stages in runs, in each of which the layers are on nearly the same pairs."""
    runs: list[list[Stage]] = []
    shared: set[Edge] = set()
    fewest = 0
    for stage in stages:
        pairs = _pairs(gates, stage)
        shared, fewest = shared | pairs, min(fewest, len(pairs))
        if fewest < _LEAST_SHARED * len(shared):
            runs.append([])
            shared, fewest = pairs, len(pairs)
        runs[-1].append(stage)
    return runs


class _Planner:
    """Asks the two searches for the pieces of one routing."""

    def __init__(
        self, gates: Dependencies, target: Target, options: Options, spare_is_zero: bool
    ) -> None:
        self._gates, self._target, self._options = gates, target, options
        self._spare_is_zero = spare_is_zero

    def network(self, run: list[Stage], start: Sequence[int] | None) -> PlacedSchedule:
        """Returns the network for the layers of some stages. Spin i is qubit i."""
        gates, cells = self._gates, cells_of(self._gates.circuit)
        partners: list[list[int]] = [[] for _ in range(gates.size)]
        for a, b in sorted(set().union(*(_pairs(gates, stage) for stage in run))):
            partners[a].append(b)
            partners[b].append(a)
        used = collections.Counter(cells[gates.operations[gate]] for gate in run[0].layer)
        return best_network(
            tuple(map(tuple, partners)),
            self._target,
            self._options,
            start=None if start is None else tuple(start),
            spare_is_zero=self._spare_is_zero,
            zz=used.most_common(1)[0][0],
            layers=len(run),
        )

    def others(self, numbers: list[int], start: list[int]) -> tuple[list[RoutingAction], list[int]]:
        """Routes some gates from where the qubits are. Returns what `by_sites` does."""
        coupled = self._target.chip.pair_loss
        needs = (tuple(start[qubit] for qubit in self._gates.coupled[gate]) for gate in numbers)
        if all(not sites or sites in coupled for sites in needs):
            return list(map(RoutingAction, numbers)), start
        part = Dependencies(self._skeleton(numbers))
        search = SabreSearch(part, self._target, self._options.seed, pinned=True)
        search.explore(pinned_start(self._target, part.pair_counts, start), self._options.effort)
        return by_sites(search.routing(), numbers)

    def _skeleton(self, numbers: list[int]) -> BlockCircuit:
        """Returns a circuit of just these gates, in this order, in which the same ones commute."""
        gates, circuit = self._gates, self._gates.circuit
        instructions: list[Instruction] = []
        last_group: dict[int, int] = {}
        for gate in numbers:
            for port, qubit in enumerate(gates.qubits[gate], circuit.first[gates.nodes[gate]]):
                if last_group.get(qubit) != (group := gates.commuting.group[port]):
                    instructions.append((HADAMARD, (qubit,)))
                    last_group[qubit] = group
            operation: Any = gates.operations[gate]
            instructions.append((operation, gates.qubits[gate]))
        return build(circuit.qubits, instructions)
