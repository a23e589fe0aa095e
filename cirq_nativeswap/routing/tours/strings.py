"""Tours for any Pauli strings."""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.operations import Instruction
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import joined, wire_graph
from cirq_nativeswap.routing.strings.frames import (
    CliffordMove,
    Order,
    String,
    Tableau,
    X,
    Z,
    mean_support,
    single_qubit_strings,
)
from cirq_nativeswap.routing.strings.parities import mask, members
from cirq_nativeswap.routing.strings.placement import placements
from cirq_nativeswap.routing.strings.search import best_moves
from cirq_nativeswap.routing.strings.settings import Pricing
from cirq_nativeswap.routing.tours.fermions import are_fermions
from cirq_nativeswap.routing.tours.pairs import are_pairs
from cirq_nativeswap.routing.tours.tour import Exponential, Part, PauliTerms, Tour, TourGate
from cirq_nativeswap.synthesis.target import Target

#: A frame can be counted on to beat ladders of CNOTs once the strings are on average on more than
#: so many spins, and on more than this share of all.
_SHORT_SUPPORT, _SHORT_SHARE = 3, 1 / 7


class Outputs(NamedTuple):
    """The strings that must become the Z and the X of each spin in turn, and their signs."""

    strings: Sequence[String]
    signs: Sequence[int]


def are_long(strings: Sequence[String], spins: int) -> bool:
    """Whether some strings are long enough for a frame to pay."""
    return mean_support(strings) > max(_SHORT_SUPPORT, _SHORT_SHARE * spins)


def tours_in_a_frame(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields the tours of `frame_tours` that end by undoing their frame."""
    if not (work.keeps_order or are_pairs(work) or are_fermions(work)):
        outputs = Outputs(single_qubit_strings(range(work.spins)), [1, 1] * work.spins)
        yield from frame_tours(work, outputs, target, options)


def frame_tours(
    work: PauliTerms, outputs: Outputs, target: Target, options: Options
) -> Iterator[Tour]:
    """Yields a tour by the Clifford frame of `routing.strings`, for each likely placement."""
    links = [string.support for string in work.strings]
    links += [string.support | 1 << k // 2 for k, string in enumerate(outputs.strings)]
    links = [link for link in links if link.bit_count() > 1]
    if not _fits(coupled := _spins_of(links), work, target):
        return
    chip = priced_chip(target.chip, target.objective, len(coupled))
    alone = sorted(set(range(work.spins)).difference(coupled))
    if work.start is None:
        for region in placements(chip, islands_of(chip)[0], coupled, links, options.seed):
            sites, graph = (
                (*region, *chip.spare_sites(region, len(alone))),
                wire_graph(chip, region),
            )
            yield _in_a_frame(work, outputs, [*coupled, *alone], sites, graph, target, options)
    else:
        region = joined(chip, [work.start[spin] for spin in coupled])
        sites, graph = tuple(dict.fromkeys([*region, *work.start])), wire_graph(chip, region)
        spin_at = {site: spin for spin, site in enumerate(work.start)}
        order = [spin_at.get(site, -1 - wire) for wire, site in enumerate(sites)]
        yield _in_a_frame(work, outputs, order, sites, graph, target, options)


def _spins_of(supports: Iterable[int]) -> list[int]:
    return list(members(functools.reduce(operator.or_, supports, 0)))


def _fits(coupled: Sequence[int], work: PauliTerms, target: Target) -> bool:
    """Whether the largest island holds some spins."""
    island = islands_of(target.chip)[0]
    if work.start is None:
        return len(island) >= len(coupled)
    return island.issuperset(work.start[spin] for spin in coupled)


def _in_a_frame(
    work: PauliTerms,
    outputs: Outputs,
    order: Sequence[int],
    sites: tuple[int, ...],
    graph: nx.Graph,
    target: Target,
    options: Options,
) -> Tour:
    """Returns the tour whose frame is on the first wires, those of `graph`. The rest are alone."""
    wire_of, size = {spin: wire for wire, spin in enumerate(order)}, len(graph)
    strings = [string.moved(wire_of) for string in work.strings]
    ends, signs = single_qubit_strings(range(len(order))), [1, 1] * len(order)
    for k, (string, sign) in enumerate(zip(*outputs)):
        row = 2 * wire_of[k // 2] + k % 2
        ends[row], signs[row] = string.moved(wire_of), sign
    inside: list[int] = []
    groups, turns = [], []
    for group in work.groups:
        if strings[group.start].support >> size:
            turns += [(0, k) for k in group]
        else:
            groups += [range(len(inside), len(inside) + len(group))] * (len(group) > 1)
            inside += group
    rows, waits = [strings[k] for k in inside], Order(work.keeps_order, groups)
    settings = Pricing.of(target, size), options.seed, options.effort, work.laps % 2 / work.laps
    found = best_moves(graph, rows, ends[: 2 * size], waits, *settings)
    turns += [(moves_before, inside[row]) for moves_before, row in found.turns]

    tableau, gates, done = Tableau([*strings, *ends], len(order)), list[TourGate](), 0
    tableau.negative = mask(k for k, sign in enumerate(signs, len(strings)) if sign < 0)
    for moves_before, number in turns:
        for move in found.moves[done:moves_before]:
            tableau.apply(move)
            gates.append((move.block, move[:2]))
        done, (wire, pauli, sign) = moves_before, tableau.single(number)
        gates.append(Exponential((Part(number, (pauli,), sign),), (wire,)))
    ending: list[Instruction] = []
    for move in found.moves[done:]:
        tableau.apply(move)
        ending.append((move.block, move[:2]))
    final_order = list(order)
    for first_wire, spin in enumerate(order):
        gate, wire = tableau.last_gate(len(strings) + 2 * first_wire)
        ending.append((gate, (wire,)))
        final_order[wire] = spin
    return Tour(tuple(order), gates, tuple(final_order), sites, ending)


def tour_of_ladders(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields the strings one by one in their order, for the routers of circuits."""
    if not work.keeps_order:
        if are_pairs(work) or are_fermions(work):
            return
        coupled = _spins_of(s.support for s in work.strings if s.support.bit_count() > 1)
        if are_long(work.strings, work.spins) and _fits(coupled, work, target):
            return
    gates = [gate for k, string in enumerate(work.strings) for gate in _ladder(k, string)]
    yield Tour(tuple(range(work.spins)), gates, tuple(range(work.spins)), None)


def _ladder(number: int, string: String) -> list[TourGate]:
    """Returns the rotation about a string, between moves that gather a long one on a wire."""
    wires, moves = tuple(members(string.support)), []
    if len(wires) > 2:
        for a, b in itertools.pairwise(wires):
            moves.append(CliffordMove(a, b, string.on(a), X if string.on(b) == Z else Z))
        wires = wires[-1:]
    rungs = [(move.block, move[:2]) for move in moves]
    return [*rungs, Exponential((Part(number, tuple(map(string.on, wires))),), wires), *rungs[::-1]]
