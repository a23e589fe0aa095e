"""What the search for some strings is asked, and the settings that suit it."""

import itertools
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.routing.prices import prices_of
from cirq_nativeswap.routing.strings.frames import (
    CliffordMove,
    Order,
    String,
    X,
    Y,
    Z,
    mean_support,
)
from cirq_nativeswap.synthesis.target import Target

#: A layer of Z strings takes time as the square of their number, so they have a limit.
MAX_STRINGS = 10_000


class Style(NamedTuple):
    """How near the frame stays to a permutation.

    Attributes:
        weight: That of an output, where a string has 1.
        tidies: Whether moves are spent on that alone.
    """

    weight: float
    tidies: bool


#: Qubits travel as by SWAPs, and come straight back out of each product. Sparse strings stay short.
TIDY = Style(5.0, True)
#: The frame is left as it is. Where strings are dense, another is always near.
LOOSE = Style(0.2, False)
#: The same, and the outputs are not even followed. Elimination finds all but a few of them.
LOST = Style(0.0, False)


class Tuning(NamedTuple):
    """What suits one kind of search. The figures did best on small molecules and spin glasses.

    Attributes:
        playing: `worth(d) = log(1 + d) + playing` for d > 0. Near rows count most, as they are
            played next.
        time_factor: Scales the price of time to that.
        window: How many strings a round sees. Of many strings it sees `_WINDOW_SHARE`, unless the
            order is kept.
        narrowest: The fewest states of a beam. For Z strings, a narrower one takes more CNOTs and
            no less time, as it must often stop and tidy.
    """

    playing: float
    time_factor: float
    window: int
    narrowest: int


DIAGONAL = Tuning(0.5, 1.0, MAX_STRINGS, 8)
_ANY_ORDER = Tuning(2.0, 2.0, 256, 1)
#: Finishing a group must gain more than the next one, which is pending at once, adds.
_IN_GROUPS = Tuning(8.0, 5.0, 256, 1)
_IN_ORDER = Tuning(4.0, 2.0, 40, 1)

#: A beam has `effort · _WORK / (strings · (window + wires) · slowness)` states, which keeps the
#: time level. It has no more than this many or than there are strings, so small jobs need no Numba.
_WORK, _WIDEST = 4e6, 128
#: Where even one state would take more, the window shrinks, down to this.
_SMALLEST_WINDOW = 24
#: A table has a bit for each two strings of a window.
_LARGEST_WINDOW = 4_000
_WINDOW_SHARE = 0.35
#: The slowness is the fourth power of a typical support over this size: more moves for each string,
#: more to choose among, and longer to find each distance.
_QUICK_SUPPORT = 13
#: Past this many waiting qubits, time counts more by this power of their number. On 100, a price
#: 15 times higher gave the least cost.
_CROWD, _CROWD_POWER = 20, 1.7

_CNOTS = (Z, X), (X, Z)
_ALL_MOVES = tuple(itertools.product((X, Z, Y), repeat=2))


class Pricing(NamedTuple):
    """What the search minimises.

    Attributes:
        counts_loss: Whether a pair's loss is its price.
        idle_price: The price of a qubit that waits for the length of one move.
        time_factor: Scales the price of time in the score.
    """

    counts_loss: bool
    idle_price: float
    time_factor: float = 1.0

    @classmethod
    def of(cls, target: Target, waiting: int = 0) -> "Pricing":
        """Returns that of a target's objective, if each layer keeps so many qubits `waiting`."""
        idle_price = prices_of(target).idle_price(target.chip.graph)
        time_factor = max(1.0, waiting / _CROWD) ** _CROWD_POWER
        return cls(target.objective is not Objective.GATES, idle_price, time_factor)


class StringSearch:
    """What all runs on one set of strings share. See `search.best_moves`."""

    def __init__(
        self,
        graph: nx.Graph,
        strings: Sequence[String],
        outputs: Sequence[String],
        order: Order,
        pricing: Pricing,
        ending_share: float,
    ) -> None:
        if order.is_kept:  # Then each group acts as one anyway, and must not pass earlier strings.
            order = order._replace(groups=())
        self.graph, self.strings, self.outputs, self.order = graph, strings, outputs, order
        self.pricing, self.ending_share = pricing, ending_share
        turned = [z.x for z in (*strings, *outputs[::2])] + [x.z for x in outputs[1::2]]
        if any(turned):
            self.tuning = _IN_ORDER if order.is_kept else _IN_GROUPS if order.groups else _ANY_ORDER
        else:
            self.tuning = DIAGONAL
        self.kinds = _ALL_MOVES if any(turned) else _CNOTS
        self.mean_support = mean_support(strings)
        self.group = np.c_[: len(strings), 1 : len(strings) + 1]
        for group in order.groups:
            self.group[group.start : group.stop] = group.start, group.stop
        losses = {(a, b): loss for a, b, loss in graph.edges(data="weight", default=1.0)}
        typical = statistics.median(losses.values() or [1.0])
        self.price = {
            link: loss / typical if pricing.counts_loss else 1.0
            for pair, loss in losses.items()
            for link in (pair, pair[::-1])
        }

    def size(self, style: Style, effort: float) -> tuple[int, int]:
        """Returns the window and the number of states for a style."""
        count, n, tuning = max(1, len(self.strings)), len(self.graph), self.tuning
        work, window = _WORK / count, tuning.window
        if tuning is not DIAGONAL:
            support = min(2 * self.mean_support, 0.75 * n) if style.tidies else 0.75 * n
            work /= max(1.0, support / _QUICK_SUPPORT) ** 4
            window = window if self.order.is_kept else max(window, int(_WINDOW_SHARE * count))
            window = min(window, max(_SMALLEST_WINDOW, int(effort * work)), _LARGEST_WINDOW)
        window = min(window, count)
        width = min(max(work / (window + n), tuning.narrowest), _WIDEST, count)
        return window, max(1, round(effort * width))

    def cost(self, moves: list[CliffordMove], playing: int) -> float:
        """Returns the cost of some moves, of which the first so many play the strings."""
        n, total = len(self.graph), 0.0
        clock = [0.0] * n
        for k, (a, b, _, _) in enumerate(moves):
            share = 1.0 if k < playing else self.ending_share
            clock[a] = clock[b] = max(clock[a], clock[b]) + share
            total += share * self.price[a, b]
        return round(total + self.pricing.idle_price * n * max(clock), 9)
