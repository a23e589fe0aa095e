"""Sweeps for any Pauli strings."""

import itertools
from collections.abc import Iterator, Sequence

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.operations import Instruction
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import joined, wire_graph
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.strings.frames import (
    Move,
    Order,
    String,
    Tableau,
    X,
    Z,
    single_qubit_strings,
)
from cirq_nativeswap.routing.strings.parities import mask, members
from cirq_nativeswap.routing.strings.placement import placements
from cirq_nativeswap.routing.strings.search import Pricing, best_moves
from cirq_nativeswap.routing.sweeps.fermions import are_fermions
from cirq_nativeswap.routing.sweeps.pairs import are_pairs
from cirq_nativeswap.routing.sweeps.sweep import Gate, Part, PauliTerms, Rotation, Sweep
from cirq_nativeswap.synthesis.target import Target

#: Ladders compete with a frame while the strings have, on average, no more than so many spins.
_MOST_SPINS_FOR_LADDERS = 3


def sweeps_in_a_frame(work: PauliTerms, target: Target, options: Options) -> Iterator[Sweep]:
    """Yields a sweep by the Clifford frame of `routing.strings`, for each likely placement."""
    if work.keeps_order or are_pairs(work) or are_fermions(work) or not _fits(work, target):
        return
    coupled = _coupled(work)
    chip = priced_chip(target.chip, target.objective, len(coupled))
    if work.start is None:
        supports = [string.support for string in work.strings if string.support.bit_count() > 1]
        for sites in placements(chip, islands_of(chip)[0], coupled, supports, options.seed):
            alone = sorted(set(range(work.spins)).difference(coupled))
            spare = chip.spare_sites(sites, len(alone))
            yield _in_a_frame(
                work, [*coupled, *alone], (*sites, *spare), len(sites), target, options
            )
    else:
        region = joined(chip, [work.start[spin] for spin in coupled])
        sites = tuple(dict.fromkeys([*region, *work.start]))
        spin_at = {site: spin for spin, site in enumerate(work.start)}
        order = [spin_at.get(site, NO_SPIN) for site in sites]
        yield _in_a_frame(work, order, sites, len(region), target, options)


def _coupled(work: PauliTerms) -> list[int]:
    supports = {string.support for string in work.strings}
    return sorted({spin for bits in supports if bits.bit_count() > 1 for spin in members(bits)})


def _fits(work: PauliTerms, target: Target) -> bool:
    """Whether the largest island holds all spins that share a string."""
    island, coupled = islands_of(target.chip)[0], _coupled(work)
    if work.start is None:
        return len(island) >= len(coupled)
    return island.issuperset(work.start[spin] for spin in coupled)


def _in_a_frame(
    work: PauliTerms,
    order: Sequence[int],
    sites: tuple[int, ...],
    size: int,
    target: Target,
    options: Options,
) -> Sweep:
    """Returns the sweep whose frame is on the first so many wires. The rest have only fields."""
    wire_of = {spin: wire for wire, spin in enumerate(order)}
    strings = [string.moved(wire_of) for string in work.strings]
    gates: list[Gate] = []
    numbers: list[int] = []
    groups = []
    for group in work.groups:
        if strings[group.start].support & mask(range(size)):
            groups += [range(len(numbers), len(numbers) + len(group))] * (len(group) > 1)
            numbers += group
        else:
            gates += (gate for k in group for gate in _ladder(k, strings[k]))
    inside, outputs = [strings[k] for k in numbers], single_qubit_strings(range(size))
    graph = wire_graph(priced_chip(target.chip, target.objective, size), sites[:size])
    settings = Pricing.of(target), options.seed, options.effort, work.passes % 2 / work.passes
    found = best_moves(graph, inside, outputs, Order(groups=groups), *settings)

    tableau, done = Tableau([*inside, *outputs], size), 0
    for moves_before, row in found.turns:
        for move in found.moves[done:moves_before]:
            tableau.apply(move)
            gates.append((move.block, move[:2]))
        done, (wire, pauli, sign) = moves_before, tableau.single(row)
        gates.append(Rotation((Part(numbers[row], (pauli,), sign),), (wire,)))
    ending: list[Instruction] = []
    for move in found.moves[done:]:
        tableau.apply(move)
        ending.append((move.block, move[:2]))
    final_order = list(order)
    for first_wire in range(size):
        gate, wire = tableau.last_gate(len(inside) + 2 * first_wire)
        ending.append((gate, (wire,)))
        final_order[wire] = order[first_wire]
    return Sweep(tuple(order), gates, tuple(final_order), sites, ending)


def sweep_of_ladders(work: PauliTerms, target: Target, options: Options) -> Iterator[Sweep]:
    """Yields the strings one by one in their order, for the routers of circuits."""
    if not work.keeps_order:
        if are_pairs(work) or are_fermions(work):
            return
        weight = sum(string.support.bit_count() for string in work.strings) / len(work.strings)
        if weight > _MOST_SPINS_FOR_LADDERS and _fits(work, target):
            return
    gates = [gate for k, string in enumerate(work.strings) for gate in _ladder(k, string)]
    yield Sweep(tuple(range(work.spins)), gates, tuple(range(work.spins)), None)


def _ladder(number: int, string: String) -> list[Gate]:
    """Returns the rotation about a string, between moves that gather a long one on a wire."""
    wires, moves = tuple(members(string.support)), []
    if len(wires) > 2:
        for a, b in itertools.pairwise(wires):
            moves.append(Move(a, b, string.on(a), X if string.on(b) == Z else Z))
        wires = wires[-1:]
    rungs = [(move.block, move[:2]) for move in moves]
    return [*rungs, Rotation((Part(number, tuple(map(string.on, wires))),), wires), *rungs[::-1]]
