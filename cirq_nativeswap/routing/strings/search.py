"""The best CNOTs for some strings on some wires: the tables and settings for `beam`."""

import functools
import itertools
import logging
import math
import operator
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap._options import Objective
from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.strings import beam
from cirq_nativeswap.routing.strings.beam import WORD
from cirq_nativeswap.routing.strings.elimination import finish_one_wire
from cirq_nativeswap.routing.strings.parities import Cnot, held_after, inverse, members

_log = logging.getLogger(__name__)

#: The search takes time as the square of the number of strings, so they have a limit.
MAX_STRINGS = 10_000


class _Style(NamedTuple):
    """How near the wires stay to single bits.

    Attributes:
        weight: That of an output or a flip, where a string has 1.
        tidies: Whether CNOTs are spent on that alone.
    """

    weight: float
    tidies: bool


#: Bits travel as by SWAPs, and come straight back out of each sum. Sparse strings stay short.
_TIDY = _Style(5.0, True)
#: Parities are left as they are. Where strings are dense, another is always near.
_LOOSE = _Style(0.2, False)
#: On more wires than this, loose parities fill the chip and every string becomes long and slow.
_MOST_LOOSE_WIRES = 32

#: A beam has `effort · _WORK / (strings² + strings · wires)` states, which keeps the time level,
#: but no more than this many or than the layer has strings, so that small layers need no Numba.
_WORK, _WIDEST = 4e6, 128
#: A narrower beam than this takes more CNOTs and no less time, as it must often stop and tidy.
_NARROWEST = 8
#: The styles are compared with beams this many times narrower.
_NARROWING = 8
#: The price of a layer of CNOTs in the score, for each objective.
_TIME_PRICE = {Objective.GATES: 0.0, Objective.FIDELITY: 0.3, Objective.DURATION: 1.0}
#: The price of a CNOT with twice the typical loss, over that of a typical one.
_LOSS_PRICE = 0.5
#: A qubit that waits for the length of a CNOT is charged this share of one, as in `Prices`.
_IDLE_PRICE = {Objective.GATES: 0.0008, Objective.FIDELITY: 0.4, Objective.DURATION: 20.0}
#: `worth(d) = log(1 + d) + _PLAYING` for d > 0. Near rows count most, as they are played next.
_PLAYING = 0.5
#: Weights and worths are whole numbers in these units, and weights vary at random by this share.
_WEIGHT_UNIT, _WORTH_UNIT, _WEIGHT_SPREAD = 10**5, 10**4, 0.01
#: After so many CNOTs that come no nearer to the outputs, one wire is finished by elimination.
_PATIENCE = 30
_STEPS_PER_CALL = 64
#: A tidy search can leave two wires of one sum far apart, and more such sums then grow from that.
#: So its round ends once the outputs' distances add up to this plus k², for strings of k wires.
_UNTIDY = 12
#: A search without strings is quick, so its beam has at least this many states.
_LEAST_ENDING_WIDTH = 8
#: The cache of distances has at most 2 to this power entries, and up to this many for each row
#: of each state.
_CACHE_BITS, _CACHE_PER_ROW = 18, 64
#: As plain Python, a state takes about this many seconds for each step and each row.
_SECONDS_PER_ROW = 8e-6


class Found(NamedTuple):
    """Some CNOTs, and their cost by the formula of `Objective`, in typical CNOTs."""

    cost: float
    cnots: list[Cnot]


def best_cnots(
    graph: nx.Graph,
    strings: Sequence[int],
    outputs: Sequence[int],
    objective: Objective,
    seed: int,
    effort: float = 1.0,
    ending_share: float = 1.0,
) -> Found:
    """Returns CNOTs that bring each string onto a wire, and end with the outputs in any order.

    Args:
        graph: The connected wires 0 to n - 1, with the loss of each pair as its "weight".
        strings: Distinct parities of what the wires hold at the start.
        outputs: n independent parities of the same.
        objective: What to minimise.
        seed: Seeds the search.
        effort: Scales the search.
        ending_share: How much the CNOTs after the last string count.
    """
    strings = [own for own in strings if own & own - 1]
    if len(strings) > MAX_STRINGS:
        raise ValueError(f"A layer may have {MAX_STRINGS:,} Z strings. Got {len(strings):,}.")
    search = _Search(graph, strings, outputs, objective, seed, ending_share)
    size = max(1, len(strings)) * (len(strings) + len(graph))
    width = max(1, round(effort * min(max(_WORK / size, _NARROWEST), _WIDEST, len(strings))))
    styles = [_TIDY, _LOOSE] if len(graph) <= _MOST_LOOSE_WIRES else [_TIDY]
    found = []
    if len(styles) > 1:
        found = [(search.run(style, max(1, width // _NARROWING)), style) for style in styles]
        styles = [min(found)[1]] * (width > 1)
    found += [(search.run(style, width), style) for style in styles]
    _log.debug("Networks for %d strings cost %s.", len(strings), [own.cost for own, _ in found])
    return min(found)[0]


class _Search:
    """Runs the beam search on one layer."""

    def __init__(
        self,
        graph: nx.Graph,
        strings: Sequence[int],
        outputs: Sequence[int],
        objective: Objective,
        seed: int,
        ending_share: float,
    ) -> None:
        self._graph, self._strings, self._objective = graph, strings, objective
        self._rng, self._ending_share = np.random.default_rng(seed), ending_share
        self._held = inverse(outputs)  # The outputs whose sum each wire holds at the start.
        losses = {(a, b): loss for a, b, loss in graph.edges(data="weight", default=1.0)}
        typical = statistics.median(losses.values() or [1.0])
        self._price = {
            cnot: 1.0 if objective is Objective.GATES else loss / typical
            for pair, loss in losses.items()
            for cnot in (pair, pair[::-1])
        }

    def run(self, style: _Style, width: int) -> Found:
        """Searches in rounds, each of which plays some strings and ends with the outputs."""
        cnots: list[Cnot] = []
        wires, due = [1 << wire for wire in range(len(self._graph))], dict.fromkeys(self._strings)
        while True:
            sums = inverse(wires)
            strings = [
                functools.reduce(operator.xor, (sums[k] for k in members(own))) for own in due
            ]
            for control, target in self._round(
                strings, held_after(self._held, cnots), style, width
            ):
                cnots.append((control, target))
                wires[target] ^= wires[control]
                due.pop(wires[target], None)
            if not due:
                return Found(self._cost(cnots), cnots)

    def _round(self, strings: list[int], held: list[int], style: _Style, width: int) -> list[Cnot]:
        """Searches. While that ends short of the outputs, finishes a wire and searches the rest."""
        graph = self._graph.copy()
        cnots = self._beam(graph, strings, held, style, width) if strings else []
        while not _is_finished(now := held_after(held, cnots)):
            cnots += self._beam(graph, [], now, style, max(width, _LEAST_ENDING_WIDTH))
            if not _is_finished(now := held_after(held, cnots)):
                sums = {k: own for k, own in enumerate(inverse(now)) if next(members(own)) in graph}
                wire, more = finish_one_wire(graph, dict(enumerate(now)), sums)
                cnots += more
                graph.remove_node(wire)
        return cnots

    def _cost(self, cnots: list[Cnot]) -> float:
        n, due, total = len(self._graph), set(self._strings), 0.0
        held, clock = [1 << wire for wire in range(n)], [0.0] * n
        for control, target in cnots:
            share = 1.0 if due else self._ending_share
            clock[control] = clock[target] = max(clock[control], clock[target]) + share
            total += share * self._price[control, target]
            held[target] ^= held[control]
            due.discard(held[target])
        return round(total + _IDLE_PRICE[self._objective] * n * max(clock), 9)

    def _beam(
        self, graph: nx.Graph, strings: Sequence[int], held: list[int], style: _Style, width: int
    ) -> list[Cnot]:
        """Returns the CNOTs of one search, on those wires that `graph` still has."""
        n, cnots = len(held), sorted(graph.to_directed().edges, key=lambda own: own[::-1])
        flips = [0] * n
        for wire, own in enumerate(held):
            for output in members(own):
                flips[output] |= 1 << wire
        string_words, words = -(-len(strings) // WORD), -(-n // WORD)
        size, count = (string_words + 2 * words) * WORD, len(strings) + 2 * n
        wires = self._wires(n, cnots, _CACHE_PER_ROW * count * width)
        shapes = (n, size // WORD), (size,), (size,), (n,), (), (), ()
        states = beam.States._make(_zeros(2 * width, *shape) for shape in shapes)
        states.strings_left[0], weight = len(strings), np.zeros(size)
        starts = 0, string_words * WORD, (string_words + words) * WORD
        for start, supports in zip(starts, (strings, inverse(held), flips)):
            weight[start : start + len(supports)] = style.weight
            for row, support in enumerate(supports, start):
                own_wires = list(members(support))
                states.holds[0, own_wires, row // WORD] |= 1 << row % WORD
                states.key[0, row] = np.bitwise_xor.reduce(wires.key[own_wires])
        weight[: len(strings)] = 1
        weight *= _WEIGHT_UNIT * (1 + _WEIGHT_SPREAD * self._rng.random(size))
        # A spanning tree is at most twice as long as a Steiner tree, and a pair counts up to 2.
        distances = np.arange(4 * n)
        rows = beam.Rows(
            string_words=string_words,
            flips_from=string_words + words,
            weight=weight.astype(np.int64),
            worth=(_WORTH_UNIT * (np.log1p(distances) + _PLAYING * (distances > 0))).astype(
                np.int64
            ),
            tidies=int(style.tidies),
            time_price=int(_TIME_PRICE[self._objective] * _WEIGHT_UNIT * _WORTH_UNIT / n),
            patience=_PATIENCE,
        )
        longest = max((own.bit_count() for own in strings), default=0)
        untidy = _UNTIDY + longest**2 if style.tidies else math.inf
        path = _best_path(wires, rows, states, untidy, _SECONDS_PER_ROW * count)
        return [cnots[k] for k in path]

    def _wires(self, n: int, cnots: list[Cnot], most_cached: int) -> beam.Wires:
        control, target = np.array(cnots, np.int64).T.copy()
        number = {cnot: k for k, cnot in enumerate(cnots)}
        pairs = scipy.sparse.csr_matrix((np.ones(len(cnots)), (control, target)), (n, n))
        apart = scipy.sparse.csgraph.shortest_path(pairs, unweighted=True)
        extra = np.array([self._price[cnot] - 1 for cnot in cnots])
        place_of_bit = _zeros(beam.PRIME)
        place_of_bit[[(1 << place) % beam.PRIME for place in range(WORD)]] = range(WORD)
        bits = min(n, _CACHE_BITS, most_cached.bit_length())
        return beam.Wires(
            first=np.searchsorted(target, np.arange(n + 1)),
            control=control,
            target=target,
            opposite=np.array([number[cnot[::-1]] for cnot in cnots]),
            price=(np.minimum(extra, n) * _LOSS_PRICE * _WEIGHT_UNIT * _WORTH_UNIT).astype(
                np.int64
            ),
            apart=np.minimum(apart, n).astype(np.int64),
            key=1 << np.arange(n) if bits == n else self._rng.integers(1, 1 << WORD, n),
            place_of_bit=place_of_bit,
            cached_key=_zeros(1 << bits),
            cached_distance=_zeros(1 << bits),
            members=_zeros(n + 1),
            reach=_zeros(n + 1),
        )


def _best_path(
    wires: beam.Wires, rows: beam.Rows, states: beam.States, untidy: float, seconds: float
) -> list[int]:
    """Runs a search from state 0 until it ends, or has played a string and is `untidy`.

    `seconds` is the guess for one step of one state.
    """
    width, strings = len(states.score) // 2, int(states.strings_left[0])
    status = _zeros(beam.ENDED + 1)
    status[[beam.ALIVE, beam.BEST_STEP, beam.BEST_REMAINDER]] = 1, -1, 1 << WORD
    steps = beam.Steps(
        parent=_zeros(_STEPS_PER_CALL, width),
        cnot=_zeros(_STEPS_PER_CALL, width),
        heap_score=_zeros(width),
        heap_choice=_zeros(width),
        seen=_zeros(8 * width + 1),
        marks=_zeros(len(wires.control)),
        status=status,
    )
    history: list[np.ndarray] = []

    def played() -> Iterator[None]:
        """Yields once for each string."""
        left = strings
        while not status[beam.ENDED]:
            guess = seconds * width * min(_STEPS_PER_CALL, 3 * left + len(wires.key))
            taken = beam.advance.run(wires, rows, states, steps, seconds=guess)
            history.extend(np.stack([steps.parent[:taken], steps.cnot[:taken]], axis=-1))
            alive = status[beam.TAKEN] % 2 * width + np.arange(status[beam.ALIVE])
            outputs = states.distance[alive, rows.string_words * WORD : rows.flips_from * WORD]
            tidiest = outputs.sum(axis=1).argmin()
            now = min(left, int(states.strings_left[alive[tidiest]]))
            is_untidy = outputs[tidiest].sum() > untidy
            if (
                is_untidy
                and 0 < states.strings_left[alive[tidiest]] < strings
                and not status[beam.ENDED]
            ):
                status[[beam.BEST_STEP, beam.BEST_STATE, beam.ENDED]] = len(history), tidiest, 1
            yield from itertools.repeat(None, left - now)
            left = now

    for _ in progress(played(), "Sharing CNOTs among Z strings", strings):
        pass
    state, path = status[beam.BEST_STATE], []
    for step in history[: status[beam.BEST_STEP]][::-1]:
        state, cnot = step[state]
        path.append(int(cnot))
    return path[::-1]


def _is_finished(held: list[int]) -> bool:
    return not any(own & own - 1 for own in held)


def _zeros(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64)
