"""Ways to play a Toffoli on three sites in a row, after which its qubits may stand in any order.

`ir.toffoli` explains the moves: a circuit is complete once each of the seven parities of the three
bits has come up, and every place holds a single bit again. If the bits may end in other places,
that takes fewer CNOTs, and the router gets a SWAP or two for nothing.
"""

import functools
import heapq
import math
from typing import NamedTuple

from cirq_nativeswap.ir.toffoli import START, Move

#: Sets of parities are masks with bit p set for the parity p.
_SINGLE_BITS, _ALL_PARITIES = sum(1 << parity for parity in START), 0b11111110
#: The length of a one-qubit pulse, in CZ blocks: 30 ns of 239 on a typical chip.
_PULSE = 0.13
#: A recipe that outlasts the quickest by more than this, about a SWAP, is no better than that and
#: a SWAP.
_SLACK = 2.6
#: A ZZ rotation of this length is just two CNOTs, which the search has anyway.
TWO_CNOTS = 2


class Recipe(NamedTuple):
    """One circuit for a Toffoli.

    Attributes:
        moves: Its CNOTs and ZZ rotations, on the places 0, 1 and 2 of the row.
        order: The qubit that entered at place `order[i]` leaves at place i.
        length: Its length, in CZ blocks.
        lead: For each place, the time before its first move.
        trail: For each place, the time after its last.
    """

    moves: tuple[Move, ...]
    order: tuple[int, ...]
    length: float
    lead: tuple[float, ...]
    trail: tuple[float, ...]


@functools.lru_cache(maxsize=16)
def recipes(zz_length: float, triangle: bool) -> tuple[Recipe, ...]:
    """Returns the quickest circuit for each final order, first pair and last pair.

    This is Dijkstra's search. A state is the parity on each place, the set of parities that have
    come up, and the last move, on which the pulses before the next depend.

    Args:
        zz_length: The length of the ZZ rotation, in CZ blocks.
        triangle: Whether the two ends of the row are coupled too.
    """
    pairs = [(0, 1), (1, 2), (0, 2)][: 2 + triangle]
    options = [Move(a, b) for pair in pairs for a, b in (pair, pair[::-1])]
    options += [Move(a, b, is_zz=True) for a, b in pairs if zz_length < TWO_CNOTS]
    heap: list[tuple[float, tuple[Move, ...], tuple[int, ...], int]]
    heap, seen, limit = [(0, (), START, _SINGLE_BITS)], set(), math.inf
    found: dict[tuple, Recipe] = {}
    while heap and heap[0][0] <= limit:
        length, moves, held, done = heapq.heappop(heap)
        if (state := (held, done, moves[-1:])) in seen:
            continue
        seen.add(state)
        if done == _ALL_PARITIES and sorted(held) == list(START):
            last_pair = moves[-1].source + moves[-1].target
            found.setdefault((held, last_pair), _recipe(moves, length, zz_length))
            # Go on at least until one leaves the qubits in place, which a fixed region needs.
            if any(order == START for order, _ in found):
                limit = min(limit, next(iter(found.values())).length + _SLACK)
        for move in options:
            a, b, is_zz = move
            parity = held[a] ^ held[b]
            # Only circuits that start on the places 0 and 1 are searched. The rest mirror them.
            if (is_zz and done >> parity & 1) or (not moves and a + b != 1):
                continue
            after = held if is_zz else (*held[:b], parity, *held[b + 1 :])
            more_pulses = _pulses_between(moves[-1], move) - 1 if moves else 0
            added = (zz_length if is_zz else 1) + _PULSE * more_pulses
            if (after, done | 1 << parity, (move,)) not in seen:
                heapq.heappush(heap, (length + added, (*moves, move), after, done | 1 << parity))
    mirrors = (
        _recipe(
            tuple(Move(2 - a, 2 - b, zz) for a, b, zz in recipe.moves), recipe.length, zz_length
        )
        for recipe in found.values()
    )
    return (*found.values(), *mirrors)


def _recipe(moves: tuple[Move, ...], length: float, zz_length: float) -> Recipe:
    held = list(START)
    for a, b, is_zz in moves:
        held[b] ^= 0 if is_zz else held[a]

    def idle(place: int, sequence: tuple[Move, ...]) -> float:
        first = next(i for i, move in enumerate(sequence) if place in move[:2])
        return sum(zz_length if move.is_zz else 1 for move in sequence[:first])

    lead, trail = (tuple(idle(place, way) for place in range(3)) for way in (moves, moves[::-1]))
    return Recipe(moves, tuple(map(START.index, held)), length, lead, trail)


@functools.cache
def _pulses_between(before: Move, after: Move) -> int:
    """Returns the pulses between two moves: one for each CNOT that has a shared place as target."""
    shared = set(before[:2]) & set(after[:2])
    return max(sum(place == b and not zz for _, b, zz in (before, after)) for place in shared)
