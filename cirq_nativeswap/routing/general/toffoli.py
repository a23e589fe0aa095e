"""Toffoli gates on three qubits in a row, which may leave in any order.

Since 4abc = a + b + c - a⊕b - a⊕c - b⊕c + a⊕b⊕c, CCZ**t is a phase of ±πt/4 on each of the seven
parities. A parity that a wire holds takes a virtual Z, and one that two neighbours hold between
them takes a ZZ rotation (a CS, for t = 1). A shortest-path search over CNOTs and such rotations
finds the quickest circuit for each final order.
"""

import functools
import heapq
from collections.abc import Iterator
from typing import NamedTuple

import cirq

#: Two places in the row, and whether this is a ZZ rotation and not a CNOT from first to second.
Move = tuple[int, int, bool]

_START = (1, 2, 4)
_SINGLES = sum(1 << parity for parity in _START)
_ALL = 0b11111110
#: The length of a one-qubit pulse, in CNOTs.
_PULSE = 0.13
#: Circuits longer than the best by more than this many CNOTs are of no use.
_SLACK = 2.6


class Recipe(NamedTuple):
    """A circuit. The qubit that entered at place `order[i]` leaves at place i."""

    moves: tuple[Move, ...]
    order: tuple[int, ...]
    #: The length, in CNOTs.
    cost: float
    #: For each place, the time before its first move and the time after its last.
    lead: tuple[float, ...]
    trail: tuple[float, ...]


def _recipe(moves: tuple[Move, ...], cost: float, zz_cost: float) -> Recipe:
    held = list(_START)
    for a, b, zz in moves:
        held[b] ^= 0 if zz else held[a]

    def idle(place: int, sequence: tuple[Move, ...]) -> float:
        first = next(i for i, move in enumerate(sequence) if place in move[:2])
        return sum(zz_cost if zz else 1 for _, _, zz in sequence[:first])

    lead, trail = (tuple(idle(place, way) for place in range(3)) for way in (moves, moves[::-1]))
    return Recipe(moves, tuple(map(_START.index, held)), cost, lead, trail)


@functools.lru_cache(maxsize=16)
def recipes(zz_cost: float, triangle: bool) -> tuple[Recipe, ...]:
    """Returns the quickest circuit for each final order, first pair and last pair.

    Args:
        zz_cost: The length of the ZZ rotation, in CNOTs.
        triangle: Whether the two ends of the row are coupled too.
    """
    pairs = [(0, 1), (1, 2), (0, 2)][: 2 + triangle]
    options = [(a, b, False) for pair in pairs for a, b in (pair, pair[::-1])]
    options += [(a, b, True) for a, b in pairs if zz_cost < 2]
    # Only circuits that start on (0, 1) are searched. The others are their mirror images.
    heap: list[tuple[float, tuple[Move, ...], tuple[int, ...], int]] = [(0, (), _START, _SINGLES)]
    seen = set()
    found: dict[tuple, Recipe] = {}
    limit = float("inf")
    while heap and heap[0][0] <= limit:
        cost, moves, held, covered = heapq.heappop(heap)
        if (state := (held, covered, moves[-1:])) in seen:
            continue
        seen.add(state)
        if covered == _ALL and sorted(held) == list(_START):
            found.setdefault((held, sum(moves[-1][:2])), _recipe(moves, cost, zz_cost))
            if any(order == _START for order, _ in found):
                limit = min(limit, next(iter(found.values())).cost + _SLACK)
        for move in options:
            a, b, zz = move
            parity = held[a] ^ held[b]
            if (zz and covered >> parity & 1) or (not moves and a + b != 1):
                continue
            after = held if zz else (*held[:b], parity, *held[b + 1 :])
            step = (zz_cost if zz else 1) + _PULSE * (_pulses(moves[-1], move) - 1 if moves else 0)
            if (after, covered | 1 << parity, (move,)) not in seen:
                heapq.heappush(heap, (cost + step, (*moves, move), after, covered | 1 << parity))
    mirrors = (
        _recipe(tuple((2 - a, 2 - b, zz) for a, b, zz in own.moves), own.cost, zz_cost)
        for own in found.values()
    )
    return (*found.values(), *mirrors)


def _pulses(before: Move, after: Move) -> int:
    """Returns the pulses between two moves: one for each in which a shared wire is the target."""
    shared = set(before[:2]) & set(after[:2])
    return max(sum(wire == b and not zz for _, b, zz in (before, after)) for wire in shared)


def gates(
    gate: cirq.EigenGate, moves: tuple[Move, ...], target: int
) -> Iterator[tuple[cirq.Gate, tuple[int, ...]]]:
    """Yields the gates of a power of CCX or CCZ and their places. `target` is where that enters."""
    flips = isinstance(gate, cirq.CCXPowGate)
    phases = _phases(gate.exponent)
    held, covered = list(_START), set(_START)
    if flips:
        yield cirq.H, (target,)
    for place in range(3):
        yield phases[False, 1], (place,)
    for a, b, zz in moves:
        parity = held[a] ^ held[b]
        if not zz:
            held[b] = parity
            yield cirq.CNOT, (a, b)
        if parity not in covered:
            covered.add(parity)
            yield phases[zz, parity.bit_count() % 2], (a, b) if zz else (b,)
    if flips:
        yield cirq.H, (held.index(_START[target]),)


@functools.lru_cache(maxsize=64, typed=True)
def _phases(exponent: cirq.TParamVal) -> dict[tuple[bool, int], cirq.Gate]:
    return {
        (zz, odd): kind(exponent=exponent / 4 if odd else -exponent / 4)
        for zz, kind in ((False, cirq.ZPowGate), (True, cirq.ZZPowGate))
        for odd in (0, 1)
    }
