"""One run of `beam`: its rounds, and the tables of each."""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.strings import beam
from cirq_nativeswap.routing.strings.beam import WORD
from cirq_nativeswap.routing.strings.elimination import finish_one_wire
from cirq_nativeswap.routing.strings.frames import (
    CliffordMove,
    Tableau,
    Z,
    bit_matrix,
)
from cirq_nativeswap.routing.strings.parities import Cnot
from cirq_nativeswap.routing.strings.settings import (
    DIAGONAL,
    LOST,
    StringSearch,
    Style,
)

#: See `beam.Rows`.
_URGENCY, _HASTE = 1.0, 0.1
#: The price of a layer of moves in the score is the idle price, up to this.
_MOST_TIME_PRICE = 1.0
#: The price of a move with twice the typical loss, over that of a typical one.
_LOSS_PRICE = 0.5
#: Weights and worths are whole numbers in these units, and weights vary at random by this share.
_WEIGHT_UNIT, _WORTH_UNIT, _WEIGHT_SPREAD = 10**5, 10**4, 0.01
#: After so many moves that come no nearer to the outputs, one wire is finished by elimination.
_PATIENCE = 30
_STEPS_PER_CALL = 64
#: A tidy search can leave two wires of one output far apart, and more such outputs grow from that.
#: So its round ends once the distances of the outputs Z add up to this plus k², for strings of k
#: wires.
_UNTIDY = 12
#: A search without strings is quick, so its beam has at least this many states.
_LEAST_ENDING_WIDTH = 8
#: The cache of distances has at most 2 to this power entries, and up to this many for each row
#: of each state.
_CACHE_BITS, _CACHE_PER_ROW = 20, 64
#: As plain Python, a state takes about this many seconds for each step and each row.
_SECONDS_PER_ROW = 8e-6
#: Where the frame is lost, the search for the outputs starts once so few wires are left.
_FEW_WIRES = 12


class Found(NamedTuple):
    """Some moves, and their cost as `routing.prices` has it for a search, in typical moves.

    `turns` has the strings in the order of playing, each as (moves before it, its number).
    """

    cost: float
    moves: list[CliffordMove]
    turns: list[tuple[int, int]]

    @property
    def cnots(self) -> list[Cnot]:
        """The moves, if all are CNOTs."""
        return [(a, b) if p == Z else (b, a) for a, b, p, _ in self.moves]


class BeamRun:
    """One run of the beam search. It goes in rounds, each of which sees a window of the strings."""

    def __init__(
        self, search: StringSearch, style: Style, window: int, width: int, seed: int
    ) -> None:
        self._search, self._style, self._window, self._width = search, style, window, width
        self._rng, self._size = np.random.default_rng(seed), len(search.graph)
        self._tableau = Tableau([*search.strings, *search.outputs], self._size)
        self._is_due = np.ones(len(search.strings), bool)
        self._is_pending = np.full(len(search.strings), search.order.is_kept)
        self._moves: list[CliffordMove] = []
        self._clock = [0] * self._size
        self._turns: list[tuple[int, int]] = []

    def found(self) -> Found:
        """Runs to the end."""
        search = self._search
        rows = self._window + len(search.outputs)
        wires = self._wires(search.graph, _CACHE_PER_ROW * rows * self._width)

        def rounds() -> Iterator[None]:
            while self._is_due.any():
                if (yield from self._round(wires, self._next_strings(), self._width)):
                    self._reach_outputs(wires)

        for _ in progress(rounds(), "Sharing gates among Pauli strings", len(search.strings)):
            pass
        self._reach_outputs(wires)
        playing = self._turns[-1][0] if self._turns else 0
        return Found(search.cost(self._moves, playing), self._moves, self._turns)

    def _add(self, moves: list[CliffordMove]) -> None:
        self._moves += moves
        clock = self._clock
        for move in moves:
            self._tableau.apply(move)
            clock[move.a] = clock[move.b] = max(clock[move.a], clock[move.b]) + 1

    def _next_strings(self) -> np.ndarray:
        """Returns the first strings that are due, in whole groups."""
        due = np.flatnonzero(self._is_due)
        return due[due < self._search.group[due[: self._window][-1], 1]]

    def _reach_outputs(self, wires: beam.Wires) -> None:
        """Searches without strings. While that ends short of the outputs, finishes a wire."""
        graph, first, count = self._search.graph.copy(), len(self._is_due), 2 * self._size
        while self._tableau.spread() >> first:
            if self._style is not LOST or len(graph) <= _FEW_WIRES:
                list(self._round(wires, _zeros(0), max(self._width, _LEAST_ENDING_WIDTH)))
            if self._tableau.spread() >> first:
                outputs = [self._tableau.row(first + k) for k in range(count)]
                wire, moves = finish_one_wire(graph, outputs)
                self._add(moves)
                graph.remove_node(wire)
                if graph.edges:
                    wires = self._wires(graph, _CACHE_PER_ROW * count * _LEAST_ENDING_WIDTH)

    def _round(
        self, wires: beam.Wires, strings: np.ndarray, width: int
    ) -> Generator[None, None, bool]:
        """Adds the moves of one search. Yields for each string, and returns if it ended untidy."""
        n, count, total = self._size, len(strings), len(self._is_due)
        string_words = -(-count // WORD)
        words = string_words + -(-2 * n // WORD)
        places = np.r_[:count, string_words * WORD + np.arange(2 * n)]
        x, z, pending = _zeros(3, n, words * WORD)
        numbers = np.r_[strings, total : total + 2 * n]
        for bits, masks in ((x, self._tableau.x), (z, self._tableau.z)):
            bits[:, places] = bit_matrix(masks, total + 2 * n)[:, numbers]
        if count and self._style is LOST:
            x[:, count:] = z[:, count:] = 0
        pending[0, :count] = self._is_pending[strings]
        shapes = (n, words), (n, words), (words,), (words * WORD,), (words * WORD,), (n,)
        arrays = [_zeros(2 * width, *shape) for shape in shapes]
        states = beam.States._make([*arrays, beam.Tally.zeros(2 * width)])
        states.x[0], states.z[0], states.pending[0] = _packed(x), _packed(z), _packed(pending)[0]
        states.key[0] = np.bitwise_xor.reduce((x | z) * wires.key[:, None], axis=0)
        states.clock[0], states.tally["strings_left"][0] = self._clock, count
        rows = self._rows(strings, x[:, : string_words * WORD], z[:, : string_words * WORD], words)
        longest = (x | z)[:, :count].sum(axis=0).max(initial=0)
        untidy = _UNTIDY + longest**2 if self._style.tidies else math.inf
        enough = count // 2 if count < self._is_due.sum() else 0
        path, distance, pending, is_untidy = yield from _best_path(
            wires, rows, states, untidy, enough
        )
        played = np.flatnonzero(distance[:count] < 0)
        for row in played[np.argsort(-distance[played])]:
            moves_before = len(self._moves) + int(-1 - distance[row]) // count
            self._turns.append((moves_before, int(strings[row])))
        self._is_due[strings[played]] = False
        self._is_pending[strings] = pending[places[:count] // WORD] >> places[:count] % WORD & 1
        link = wires.link[path]
        columns = wires.holder[link], wires.toggled[link], wires.p[path], wires.q[path]
        self._add(list(map(CliffordMove, *(column.tolist() for column in columns))))
        return is_untidy

    def _rows(self, strings: np.ndarray, x: np.ndarray, z: np.ndarray, words: int) -> beam.Rows:
        """Returns the table of a round. `x` and `z` have a column for each row of the strings."""
        search, n, count, first_output = self._search, self._size, len(strings), x.shape[1]
        weight = np.zeros(words * WORD)
        output_weight = 1.0 if self._style is LOST and not count else self._style.weight
        weight[:count], weight[first_output : first_output + 2 * n] = 1, output_weight
        weight *= _WEIGHT_UNIT * (1 + _WEIGHT_SPREAD * self._rng.random(len(weight)))
        waits_for, has_groups = _zeros(count, 0), bool(search.order.groups)
        if search.order.is_kept or has_groups:
            crossings = x.T.astype(np.float32) @ z.astype(np.float32)
            against = (crossings + crossings.T)[:count].astype(np.int64) & 1
            waits_for = _packed(np.tril(against) if search.order.is_kept else against)
        # A spanning tree is at most twice as long as a Steiner tree, and a pair counts up to 2.
        distances, tuning = np.arange(4 * n), search.tuning if count else DIAGONAL
        worth = np.log1p(distances) + tuning.playing * (distances > 0)
        time_price = min(search.pricing.idle_price, _MOST_TIME_PRICE) * tuning.time_factor / n
        time_price *= search.pricing.time_factor if self._style.tidies else 1.0
        return beam.Rows(
            string_words=first_output // WORD,
            weight=weight.astype(np.int64),
            worth=(_WORTH_UNIT * worth).astype(np.int64),
            time_price=int(time_price * _WEIGHT_UNIT * _WORTH_UNIT),
            urgency=int(_WORTH_UNIT * _URGENCY * has_groups),
            waiting=int(_WORTH_UNIT * tuning.playing),
            waits_for=waits_for,
            group_start=np.searchsorted(strings, search.group[strings, 0]),
            group_stop=np.searchsorted(strings, search.group[strings, 1]),
            has_groups=int(has_groups),
            haste=_HASTE,
            tidies=int(self._style.tidies),
            # The diagonal tuning finds outputs best, so any other ends with its strings.
            patience=_PATIENCE if tuning is DIAGONAL else -1,
        )

    def _wires(self, graph: nx.Graph, most_cached: int) -> beam.Wires:
        n, links = self._size, sorted(graph.to_directed().edges)
        holder, toggled = np.array(links, np.int64).T.copy()
        number = {link: k for k, link in enumerate(links)}
        opposite = np.array([number[link[::-1]] for link in links])
        moves = [
            (k, p, q) for k, (a, b) in enumerate(links) if a < b for p, q in self._search.kinds
        ]
        link, p, q = np.array(moves, np.int64).T.copy()
        move = np.full((len(links), 4, 4), -1)
        move[link, p, q] = move[opposite[link], q, p] = np.arange(len(moves))
        pairs = scipy.sparse.csr_matrix((np.ones(len(links)), (holder, toggled)), (n, n))
        apart = scipy.sparse.csgraph.shortest_path(pairs, unweighted=True)
        extra = np.minimum([self._search.price[pair] - 1 for pair in links], n)
        place_of_bit = _zeros(beam.PRIME)
        place_of_bit[[(1 << place) % beam.PRIME for place in range(WORD)]] = range(WORD)
        bits = min(n, _CACHE_BITS, most_cached.bit_length())
        return beam.Wires(
            first=np.searchsorted(holder, np.arange(n + 1)),
            holder=holder,
            toggled=toggled,
            opposite=opposite,
            price=(extra * _LOSS_PRICE * _WEIGHT_UNIT * _WORTH_UNIT).astype(np.int64),
            move=move,
            link=link,
            p=p,
            q=q,
            apart=np.minimum(apart, n).astype(np.int64),
            key=1 << np.arange(n) if bits == n else self._rng.integers(1, 1 << WORD, n),
            place_of_bit=place_of_bit,
            cached_key=_zeros(1 << bits),
            cached_distance=_zeros(1 << bits),
            members=_zeros(n + 1),
            reach=_zeros(n + 1),
        )


def _best_path(
    wires: beam.Wires, rows: beam.Rows, states: beam.States, untidy: float, enough: int
) -> Generator[None, None, tuple[list[int], np.ndarray, np.ndarray, bool]]:
    """Runs a search from state 0, and yields once for each string.

    It stops early once fewer than `enough` strings are left, or once it has played one and is
    `untidy`. Returns its moves, their state's `distance` and `pending`, and whether it was untidy.
    """
    width, left, n = len(states.tally) // 2, states.tally["strings_left"], len(wires.key)
    strings, status = int(left[0]), beam.BeamStatus.zeros(1)[0]
    status["alive"], status["best_step"], status["best_remainder"] = 1, -1, 1 << WORD
    steps = beam.Steps(
        parent=_zeros(_STEPS_PER_CALL, width),
        move=_zeros(_STEPS_PER_CALL, width),
        heap_score=_zeros(width),
        heap_choice=_zeros(width),
        seen=_zeros(8 * width + 1),
        marks=_zeros(len(wires.link)),
        toggling=_zeros(8 * len(wires.holder), 4),
        toggling_of=_zeros(8 * len(wires.holder)),
        status=status,
        best_distance=_zeros(len(rows.weight)),
    )
    history: list[np.ndarray] = []
    best, is_untidy, shown = 0, False, strings
    while True:
        guess = width * (strings + 2 * n) * min(_STEPS_PER_CALL, 3 * shown + n)
        taken = beam.advance.run(wires, rows, states, steps, seconds=_SECONDS_PER_ROW * guess)
        history.extend(np.stack([steps.parent[:taken], steps.move[:taken]], axis=-1))
        if status["has_ended"]:
            distance, pending = steps.best_distance, np.zeros_like(states.pending[0])
            break
        alive = status["taken"] % 2 * width + np.arange(status["alive"])
        mess = states.distance[alive, rows.string_words * WORD :][:, : 2 * n : 2].sum(axis=1)
        best = alive[mess.argmin()]
        yield from itertools.repeat(None, shown - (shown := min(shown, int(left[best]))))
        if not (is_untidy := mess.min() > untidy and 0 < left[best] < strings):
            best = alive[(states.tally["remainder"] + states.tally["paid"])[alive].argmin()]
        if is_untidy or left[best] < enough:
            status["best_step"], status["best_state"] = len(history), best - alive[0]
            distance, pending = states.distance[best], states.pending[best]
            break
    state, path = status["best_state"], []
    for step in history[: status["best_step"]][::-1]:
        state, move = step[state]
        path.append(int(move))
    return path[::-1], distance, pending, is_untidy


def _packed(bits: np.ndarray) -> np.ndarray:
    """Returns rows of zeros and ones as words."""
    return bits.reshape(len(bits), bits.shape[1] // WORD, WORD) @ (1 << np.arange(WORD))


def _zeros(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64)
