"""Ordering commuting two-qubit gates so that many play at once, by colouring a graph's edges."""

import collections
import itertools
from collections.abc import Iterable

from cirq_nativeswap.routing.layout.subgraph import Edge


def in_rounds(pairs: Iterable[Edge]) -> list[Edge]:
    """Returns pairs of wires sorted into rounds, in each of which no wire appears twice.

    This is the proof of Kőnig's theorem, so without an odd cycle there are as many rounds as the
    busiest wire has pairs, which is the fewest possible. For each pair (a, b):

    1. Let r be the first round in which a is free, and s the first in which b is.
    2. Follow the path from b whose pairs are in rounds r, s, r, ….
    3. Exchange r and s along that path. That frees r at b, and the pair takes it. If the path
       reaches a, it closes an odd cycle, and the pair takes the first round free at both instead.

    >>> in_rounds([(0, 1), (1, 2), (2, 3)])
    [(0, 1), (2, 3), (1, 2)]
    """
    partner: dict[int, dict[int, int]] = collections.defaultdict(dict)  # By wire, then by round.

    def first_free(*wires: int) -> int:
        return next(k for k in itertools.count() if all(k not in partner[w] for w in wires))

    for a, b in pairs:
        r, s = first_free(a), first_free(b)  # 1.
        path, now, other = [b], r, s  # 2.
        while now in partner[path[-1]]:
            path.append(partner[path[-1]][now])
            now, other = other, now
        if a in path:  # 3.
            r = first_free(a, b)
        else:
            exchanged = {r: s, s: r}
            for wire in path:
                partner[wire] = {exchanged.get(k, k): w for k, w in partner[wire].items()}
        partner[a][r], partner[b][r] = b, a
    rows = ((k, a, b) for a, by_round in partner.items() for k, b in by_round.items() if a < b)
    return [(a, b) for _, a, b in sorted(rows)]
