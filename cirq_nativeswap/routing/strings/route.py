"""Routing a circuit that is mostly layers of Z strings: each layer gets a CNOT network."""

import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx

from cirq_nativeswap._options import Options
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.operations import CCZ, CNOT, SWAP, Instruction, is_symbolic, z_power
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import joined, wire_graph
from cirq_nativeswap.routing.sabre.dependencies import needs_neighbours
from cirq_nativeswap.routing.strings.parities import (
    Cnot,
    held_after,
    mask,
    members,
    with_rotations,
)
from cirq_nativeswap.routing.strings.placement import placements
from cirq_nativeswap.routing.strings.polynomials import (
    Polynomial,
    PolynomialStage,
    in_stages,
    may_hold_strings,
)
from cirq_nativeswap.routing.strings.search import best_cnots
from cirq_nativeswap.routing.strings.settings import MAX_STRINGS, Pricing
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: A polynomial is a layer of Z strings if it has this many on three or more qubits.
_LEAST_LONG_STRINGS = 3
#: With no more than this share of its blocks in such layers, a circuit is not worth the search.
_LEAST_SHARE = 2 / 3
#: Each different polynomial takes a search, so a circuit may have only this many.
_MOST_POLYNOMIALS = 12
#: On more qubits than this, the general router does better with the strings that Toffolis leave.
_MOST_TOFFOLI_QUBITS = 16

_X = 0j, -1j


def route_strings(
    work: UnplacedCircuit, target: Target, options: Options
) -> Iterator[RoutedCircuit]:
    """Yields a route for each likely placement, if the circuit is mostly layers of Z strings."""
    circuit, start, chip, seed = work.read, work.start, target.chip, options.seed
    if not may_hold_strings(circuit):
        return
    stages, size = in_stages(circuit), len(circuit.qubits)
    polynomials = [stage.polynomial for stage in stages if stage.polynomial.blocks]
    others = [on for stage in stages for op, on in stage.others if _is_coupled(op, on)]
    layered = sum(p.blocks for p in polynomials if _is_layer(p, circuit.holds(CCZ)))
    if layered <= _LEAST_SHARE * (len(others) + sum(p.blocks for p in polynomials)):
        return
    distinct = {(frozenset(_strings(p)), tuple(_sums(p))) for p in polynomials}
    if len(distinct) > _MOST_POLYNOMIALS or any(len(qubits) > 2 for qubits in others):
        return
    if any(len(strings) > MAX_STRINGS for strings, _ in distinct):
        return
    links = [link for strings, sums in distinct for link in (*strings, *_moved(sums))]
    links = sorted([*links, *map(mask, others)])
    coupled, island = sorted({q for link in links for q in members(link)}), islands_of(chip)[0]
    if len(island) < len(coupled) or (start and not island.issuperset(start[q] for q in coupled)):
        return
    _log.debug("%d phase polynomials, of which %d differ.", len(polynomials), len(distinct))
    chip = priced_chip(chip, options.objective, len(coupled))
    if start is None:
        choices = list(placements(chip, island, coupled, links, seed))
    else:
        choices = [tuple(start[qubit] for qubit in coupled)]
    for sites in choices:
        alone = sorted(set(range(size)).difference(coupled))
        spare = chip.spare_sites(sites, len(alone)) if start is None else [start[q] for q in alone]
        site_of = dict(zip([*coupled, *alone], [*sites, *spare]))
        router = _Router(chip, [site_of[qubit] for qubit in range(size)], joined(chip, sites))
        for stage in stages:
            router.play(
                stage, Pricing.of(target, len(coupled)), seed, options.effort / len(distinct)
            )
        yield RoutedCircuit(router.routed(circuit))


def _is_coupled(operation: Any, qubits: tuple[int, ...]) -> bool:
    return len(qubits) > 1 and needs_neighbours(operation, len(qubits))


def _strings(polynomial: Polynomial) -> list[int]:
    return [parity for parity in polynomial.rotations if parity.bit_count() > 1]


def _sums(polynomial: Polynomial) -> list[int]:
    """Returns the outputs without their constants."""
    return [parity % (1 << len(polynomial.outputs)) for parity in polynomial.outputs]


def _moved(sums: Sequence[int]) -> list[int]:
    """Returns each qubit that does not keep its bit, together with those that it gets."""
    return [parity | 1 << qubit for qubit, parity in enumerate(sums) if parity != 1 << qubit]


def _is_layer(polynomial: Polynomial, has_toffolis: bool) -> bool:
    """Whether it has long strings that are not just a by-product of Clifford and Toffoli gates.

    The general router is better at those. The first leave multiples of S. The second leave
    multiples of T, on strings that overlap little or are spread over many qubits.
    """

    def long_strings(but_multiples_of: float) -> list[int]:
        return [
            parity
            for parity, angle in polynomial.rotations.items()
            if parity.bit_count() > 2
            and (is_symbolic(angle) or abs(math.remainder(angle, but_multiples_of)) > su2.ATOL)
        ]

    if len(strings := long_strings(0.5)) < _LEAST_LONG_STRINGS:
        return False
    uses = [qubit for parity in strings for qubit in members(parity)]
    is_spread = has_toffolis and len(set(uses)) > _MOST_TOFFOLI_QUBITS
    is_dense = len(uses) >= 2 * len(set(uses)) and not is_spread
    return is_dense or len(long_strings(0.25)) >= _LEAST_LONG_STRINGS


class _Router:
    """Plays stages on a region, whose sites are the first wires.

    Where a site of the region holds no qubit of the circuit, it has a spare one, in any state.
    """

    def __init__(self, chip: Chip, start: Sequence[int], region: tuple[int, ...]) -> None:
        self._chip, self._start, self._graph = chip, start, wire_graph(chip, region)
        self._sites = list(dict.fromkeys([*region, *start]))
        wire = {site: i for i, site in enumerate(self._sites)}
        #: The wire of each qubit now. The spare ones come last.
        self._wire_of = [wire[site] for site in dict.fromkeys([*start, *region])]
        self._out: list[Instruction] = []
        #: The CNOTs for some strings and outputs, both as parities of the wires.
        self._known: dict[tuple[frozenset[int], frozenset[int]], list[Cnot]] = {}

    def play(self, stage: PolynomialStage, pricing: Pricing, seed: int, effort: float) -> None:
        """Adds a stage. Its other two-qubit gates are few, and their qubits just walk together."""
        wire_of = self._wire_of
        for operation, qubits in stage.others:
            if _is_coupled(operation, qubits):
                way = nx.shortest_path(self._graph, *(wire_of[qubit] for qubit in qubits))
                for a, b in itertools.pairwise(way[:-1]):
                    self._out.append((SWAP, (a, b)))
                    wire_of[wire_of.index(b)], wire_of[qubits[0]] = a, b
            self._out.append((operation, tuple(wire_of[qubit] for qubit in qubits)))
        self._play_polynomial(stage.polynomial, pricing, seed, effort)

    def _play_polynomial(
        self, polynomial: Polynomial, pricing: Pricing, seed: int, effort: float
    ) -> None:
        wire_of, size = self._wire_of, len(self._start)

        def on_wires(parity: int) -> int:
            return mask(wire_of[qubit] for qubit in members(parity))

        rotations = {on_wires(parity): angle for parity, angle in polynomial.rotations.items()}
        outputs = [*map(on_wires, _sums(polynomial)), *(1 << wire for wire in wire_of[size:])]
        strings = sorted(parity for parity in rotations if parity.bit_count() > 1)
        in_region = sorted(parity for parity in outputs if parity < 1 << len(self._graph))
        key, bits = (frozenset(strings), frozenset(outputs)), [1 << w for w in range(len(outputs))]
        if key not in self._known:
            found = best_cnots(self._graph, strings, in_region, pricing, seed, effort)
            self._known[key] = found.cnots
        cnots = self._known[key]
        ends = {parity: wire for wire, parity in enumerate(held_after(bits, cnots))}
        if key[1] == set(bits):  # The same layer again can take this network backwards.
            moved = frozenset(
                mask(ends[1 << wire] for wire in members(parity)) for parity in strings
            )
            self._known.setdefault((moved, key[1]), cnots[::-1])
        for wires, half_turns in with_rotations(bits, cnots, rotations):
            self._out.append((CNOT if half_turns is None else z_power(half_turns), wires))
        wire_of[:] = [ends[parity] for parity in outputs]
        self._out += [
            (_X, (w,)) for w, parity in zip(wire_of, polynomial.outputs) if parity >> size
        ]

    def routed(self, circuit: BlockCircuit) -> BlockCircuit:
        """Returns all that was played, and then the readout of the circuit that it came from."""
        qubits: list[Any] = [self._chip.qubits[site] for site in self._sites]
        spares = [self._chip.qubits[site] for site in self._sites if site not in self._start]
        placement = Placement(
            initial={
                qubit: self._chip.qubits[site] for qubit, site in zip(circuit.qubits, self._start)
            },
            final={qubit: qubits[wire] for qubit, wire in zip(circuit.qubits, self._wire_of)},
            strategy="routed",
            spares=tuple(zip(spares, (qubits[wire] for wire in self._wire_of[len(self._start) :]))),
        )
        readout = [(kept, tuple(self._wire_of[q] for q in on)) for kept, on in circuit.readout]
        return build(qubits, self._out, readout, placement)
