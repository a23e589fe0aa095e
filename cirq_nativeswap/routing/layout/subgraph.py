"""Finding one graph inside another, by backtracking with a fixed amount of work.

Each spin keeps the places still open to it as the bits of an integer. The search restarts often,
and turns first to the spins that have caused the most dead ends.
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

#: Two vertices of a graph, the lesser first.
Edge = tuple[int, int]
#: The neighbours of each vertex of a graph.
Adjacency = Sequence[Sequence[int]]

_FIRST_RESTART = 100
#: A spin with more open places than this says too little about its partners to be worth asking.
_VAGUE = 40


def _bits(mask: int) -> Iterator[int]:
    while mask:
        low = mask & -mask
        mask ^= low
        yield low.bit_length() - 1


class _State(NamedTuple):
    """The spins without a place, the unused places, and the options of the spins in reach."""

    waiting: int
    free: int
    options: dict[int, int]


class _Search:
    def __init__(self, pattern: Adjacency, host: Adjacency, seed: int) -> None:
        self.pattern, self.rng = pattern, random.Random(seed)
        self.beside = [sum(1 << place for place in places) for places in host]
        self.blame = [1 + len(partners) for partners in pattern]
        self.reach: dict[int, int] = {}
        roomy = {
            degree: sum(1 << place for place, places in enumerate(host) if len(places) >= degree)
            for degree in set(map(len, pattern))
        }
        self.roomy = [roomy[len(partners)] for partners in pattern]
        self.start = _State((1 << len(pattern)) - 1, (1 << len(host)) - 1, {})

    def _near(self, mask: int) -> int:
        near = 0
        for place in _bits(mask):
            near |= self.beside[place]
        self.reach[mask] = near
        return near

    def put(self, state: _State, spin: int, place: int) -> _State | None:
        """Returns the state once a spin is on a place, or None at a dead end."""
        waiting, free = state.waiting ^ 1 << spin, state.free ^ 1 << place
        options = {other: mask & free for other, mask in state.options.items() if other != spin}
        queue = [(spin, 1 << place)]
        for source, mask in queue:
            near = self.reach.get(mask) or self._near(mask)
            for other in self.pattern[source]:
                if waiting >> other & 1:
                    before = options.get(other)
                    after = near & (self.roomy[other] & free if before is None else before)
                    if not after:
                        self.blame[source] += 1
                        self.blame[other] += 1
                        return None
                    options[other] = after
                    if after != before and after.bit_count() <= _VAGUE:
                        queue.append((other, after))
        union = 0
        for count, mask in enumerate(sorted(options.values(), key=int.bit_count), 1):
            union |= mask
            if union.bit_count() < count:  # More spins than places for them.
                self.blame[spin] += 1
                return None
        return _State(waiting, free, options)

    def branch(self, state: _State) -> tuple[_State, int, list[int]]:
        """Returns the state, the spin to place next, and its places in a random order."""
        if options := state.options:
            spin = min(options, key=lambda other: options[other].bit_count() / self.blame[other])
        else:
            spin = max(_bits(state.waiting), key=self.blame.__getitem__)
        places = list(_bits(options.get(spin, self.roomy[spin] & state.free)))
        self.rng.shuffle(places)
        return state, spin, places


def embeddings(
    pattern: Adjacency, host: Adjacency, tries: int, seed: int
) -> Iterator[tuple[int, ...]]:
    """Yields a place for each spin such that all partners are neighbours. Answers may repeat.

    Args:
        pattern: The partners of each spin. There is at least one spin.
        host: The neighbours of each place.
        tries: How many times a spin may be put on a place, in all.
        seed: Seeds the order in which places are tried.
    """
    degrees = (sorted(map(len, graph), reverse=True) for graph in (pattern, host))
    if any(need > have for need, have in itertools.zip_longest(*degrees, fillvalue=-1)):
        return
    search = _Search(pattern, host, seed)
    placed = [0] * len(pattern)
    patience = _FIRST_RESTART + 2 * len(pattern)
    while tries > 0:
        stack, stop = [search.branch(search.start)], max(0, tries - patience)
        while tries > stop:
            state, spin, places = stack[-1]
            if not places:
                stack.pop()
                if not stack:  # Every branch is a dead end.
                    return
                continue
            tries -= 1
            placed[spin] = places.pop()
            if (after := search.put(state, spin, placed[spin])) is None:
                continue
            if not after.waiting:
                yield tuple(placed)
                break
            stack.append(search.branch(after))
        else:
            patience += patience // 8
