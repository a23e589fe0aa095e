"""A parity network for dense problems that uses both dimensions of a chip: a backbone with legs.

                    1   4   7            A traveller goes from 0 to the last wire that is not done:
                    │   │   │            first to 9, then to 8, then to 7, and so on.
                    0 ─ 3 ─ 6 ─ 9
                    │   │   │
                    2   5   8

Let s be the spin that travelled last. Every wire that is not done holds s + j, the parity of s and
a spin j of its own. The *traveller* is the parity s + t that wire 0 holds. Added to any other wire
it gives t + j, where a Z rotation is the ZZ of t and j. A leg takes one CNOT for that. A step along
the backbone takes two, and the traveller moves on. After its pass, t has met all spins and is the
new s.

Two spins so meet for 4/3 CNOTs on a square chip and 5/3 on heavy-hex, against 2 on a line, in about
three times the depth. These are the Parity Twine chains of Dreier et al., arXiv:2501.14020. A few
more CNOTs give each spin a wire of its own again, for the mixer and for readout.
"""

import functools
import heapq
import operator
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.prices import prices_of
from cirq_nativeswap.routing.strings.parities import Cnot
from cirq_nativeswap.synthesis.target import Target

#: The search keeps so many backbones of each length.
_BEAM = 200
#: It guesses that two spins on wires that it has not yet found will meet for so many CNOTs.
_CNOTS_GUESSED = 1.6
#: Among pairs of one price, the better one is taken.
_TIE_WEIGHT = 0.01


class TwineTree(NamedTuple):
    """The site of each wire, and the wire on the backbone that each hangs from, a lower one."""

    sites: tuple[int, ...]
    parents: tuple[int, ...]


def twine_cnots(parents: Sequence[int]) -> tuple[Cnot, ...]:
    """Returns CNOTs that show the parity of every two wires, and end in a permutation."""
    backbone = set(parents)
    out = [(parent, wire) for wire, parent in enumerate(parents)]
    back = [(wire, parent) for parent, wire in out]
    cnots = []
    for end in range(len(parents) - 1, 0, -1):
        for wire in range(1, end + 1):
            cnots += [back[wire], out[wire]] if wire == end or wire in backbone else [out[wire]]
    # The last wire now holds one spin, and each other the parity of its own and the next wire's.
    for parent in sorted(backbone, reverse=True):
        *legs, onward = (wire for wire in range(1, len(parents)) if parents[wire] == parent)
        cnots += [cnot for leg in legs for cnot in (back[leg], out[leg])]
        cnots += [back[onward], *(out[leg] for leg in legs)]
    return tuple(cnots)


class _Backbone(NamedTuple):
    """A backbone that may still grow, from `tip` to any of the sites `onward`.

    `spent` is the price of the CNOTs onto the wires so far, and `promise` adds a guess for the
    rest. `covered` has a bit for each of their sites. `path` has each site with those it adds.
    """

    promise: float
    spent: float
    tip: int
    onward: tuple[int, ...]
    covered: int
    path: tuple[tuple[int, tuple[int, ...]], ...]


@functools.lru_cache(maxsize=8)
def best_tree(
    target: Target, size: int, allowed: tuple[int, ...] | None = None
) -> TwineTree | None:
    """Returns the cheapest backbone with legs that a beam search finds, on at least two sites.

    Wire k is passed by size - k travellers, so legs and good pairs pay most near the head.
    """
    chip, prices = target.chip, prices_of(target)
    price = {
        pair: prices.price(weyl.CZ_CELL, *pair) + _TIE_WEIGHT * loss
        for pair, loss in chip.pair_loss.items()
    }
    sites = range(len(chip.qubits)) if allowed is None else allowed
    usable, guess = set(sites), _CNOTS_GUESSED * statistics.median(price.values() or [0])
    around = {
        site: sorted(usable.intersection(chip.neighbours[site]), key=lambda leg: price[site, leg])
        for site in sites
    }

    def grown(old: _Backbone, site: int) -> Iterator[_Backbone]:
        left = size - old.covered.bit_count()
        if legs := tuple([leg for leg in around[site] if not old.covered >> leg & 1][:left]):
            spent = old.spent + (left * price[old.tip, site] if old.path else 0)
            spent += sum((left - k) * price[site, leg] for k, leg in enumerate(legs))
            left -= len(legs)
            covered = old.covered + sum(1 << leg for leg in legs)
            promise = spent + guess * left * (left + 1) / 2
            yield _Backbone(promise, spent, site, legs, covered, (*old.path, (site, legs)))

    beam, whole = [_Backbone(0, 0, site, (site,), 1 << site, ()) for site in sites], []
    while beam:
        longer = sorted(new for old in beam for site in old.onward for new in grown(old, site))
        whole += [new for new in longer if new.covered.bit_count() == size][:1]
        growing = (new for new in reversed(longer) if new.covered.bit_count() < size)
        distinct = {(new.tip, new.covered): new for new in growing}
        beam = heapq.nsmallest(_BEAM, distinct.values(), key=operator.attrgetter("promise"))
    return _as_tree(min(whole)) if whole else None


def _as_tree(backbone: _Backbone) -> TwineTree:
    """Numbers the wires: each of the backbone, then its legs."""
    on_path = {site for site, _ in backbone.path}
    sites, parents = [backbone.path[0][0]], [0]
    for _, legs in backbone.path:
        parents += [len(sites) - 1] * len(legs)
        sites += sorted(legs, key=on_path.__contains__)
    return TwineTree(tuple(sites), tuple(parents))
