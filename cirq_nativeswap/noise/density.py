"""Exact simulation of noisy steps, on the Pauli expectation values of the density matrix.

All that happens on a pair between its contacts with other qubits is fused into one real matrix. A
qubit's axis has length 1 before its first such matrix, 4 while it is in use, and after the last 2
if it is measured and else 1. So memory follows the qubits in use at one time.
"""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.noise.records import Action, Guard, ReadoutGate, RecordedChannel, bits_of
from cirq_nativeswap.noise.transfer import from_kraus, kron, transfer_matrix

#: The most numbers in a state: 12 qubits in use at once, in 128 MiB.
MAX_ENTRIES = 4**12
#: The most histories of mid-circuit results that exact probabilities follow.
MAX_HISTORIES = 2**14

_GROUND = np.array([[1.0], [0.0], [0.0], [1.0]])
_IDENTITY = np.eye(4)
_TRACE = _IDENTITY[:1]
_SWAPPED = np.arange(16).reshape(4, 4).T.ravel()


@dataclasses.dataclass
class _Block:
    """A fused matrix on some wires: for a mid-circuit record, one for each outcome."""

    wires: tuple[int, ...]
    matrices: list[np.ndarray]
    #: The length of each wire's axis afterwards.
    lengths: list[int]
    guard: Guard | None = None
    #: The digits that each outcome writes. None if the block records nothing.
    outcomes: list[dict[int, int]] | None = None

    @property
    def is_plain(self) -> bool:
        return self.guard is None and self.outcomes is None


@dataclasses.dataclass(frozen=True)
class _State:
    """A flat tensor. Its first entry is the trace. Axes of length 1 are not listed."""

    values: np.ndarray
    wires: list[int]
    lengths: list[int]

    def after(self, block: _Block, matrix: np.ndarray) -> "_State":
        values, wires, lengths = self.values, self.wires, self.lengths
        axes = [wires.index(wire) for wire in block.wires if wire in wires]
        first = min(axes) if axes else bisect.bisect(wires, block.wires[0])
        stop = first + len(axes)
        if axes != list(range(first, stop)):
            others = [axis for axis in range(len(wires)) if axis not in axes]
            order = others[:first] + axes + others[first:]
            values = values.reshape(lengths).transpose(order)
            wires, lengths = [wires[i] for i in order], [lengths[i] for i in order]
        inner = math.prod(lengths[stop:])
        if inner <= 4:  # One large product beats many tiny ones.
            wide = matrix if inner == 1 else kron(matrix, _IDENTITY[:inner, :inner])
            values = values.reshape(-1, wide.shape[1]) @ wide.T
        else:
            values = matrix @ values.reshape(-1, matrix.shape[1], inner)
        kept = [(wire, length) for wire, length in zip(block.wires, block.lengths) if length > 1]
        return _State(
            values.reshape(-1),
            wires[:first] + [wire for wire, _ in kept] + wires[stop:],
            lengths[:first] + [length for _, length in kept] + lengths[stop:],
        )


class DensitySimulation:
    """The fused form of some actions, from which to sample or to get exact probabilities."""

    def __init__(self, actions: list[Action]) -> None:
        qubits = sorted({q for qubits in {a.step.qubits for a in actions} for q in qubits})
        wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
        self._blocks: list[_Block] = []
        self._pending = [_GROUND] * len(qubits)
        self._last: list[_Block | None] = [None] * len(qubits)
        #: The column of each wire whose measurement is read off the final state.
        self._columns: dict[int, int] = {}
        endings = [_TRACE] * len(qubits)
        matrices: dict[int, np.ndarray] = {}
        for step, guard in actions:
            gate, wires = step.gate, tuple([wire_of[qubit] for qubit in step.qubits])
            if isinstance(gate, ReadoutGate) and step.terminal and len(wires) == 1:
                # The axis keeps the trace and the probability of reading 1.
                from_0, from_1 = gate.confusion[:, 1] / 2
                endings[wires[0]] = np.array([_TRACE[0], [from_0 + from_1, 0, 0, from_0 - from_1]])
                self._columns[wires[0]] = gate.columns[0]
            elif isinstance(gate, ReadoutGate | RecordedChannel):
                self._open(wires, *_instrument(gate))
            else:
                if id(gate) not in matrices:
                    matrices[id(gate)] = transfer_matrix(gate)
                self._add(wires, matrices[id(gate)], guard)
        for wire, ending in enumerate(endings):
            self._close(wire, ending @ self._pending[wire])

    def _take_pending(self, wires: tuple[int, ...]) -> np.ndarray:
        matrix = functools.reduce(kron, [self._pending[wire] for wire in wires])
        for wire in wires:
            self._pending[wire] = _IDENTITY
        return matrix

    def _open(
        self,
        wires: tuple[int, ...],
        matrices: list[np.ndarray],
        outcomes: list[dict[int, int]] | None = None,
        guard: Guard | None = None,
    ) -> None:
        before = self._take_pending(wires)
        fused = [matrix @ before for matrix in matrices]
        self._blocks.append(_Block(wires, fused, [4] * len(wires), guard, outcomes))
        for wire in wires:
            self._last[wire] = self._blocks[-1]

    def _add(self, wires: tuple[int, ...], matrix: np.ndarray, guard: Guard | None) -> None:
        if guard is not None:
            return self._open(wires, [np.eye(len(matrix)), matrix], guard=guard)
        if len(wires) == 1:
            self._pending[wires[0]] = matrix.dot(self._pending[wires[0]])
            return None
        if len(wires) == 2 and wires[0] > wires[1]:
            wires, matrix = wires[::-1], matrix[_SWAPPED][:, _SWAPPED]
        last = self._last[wires[0]]
        if not (last and last.is_plain and last.wires == wires):
            return self._open(wires, [matrix])
        if any(self._last[wire] is not last for wire in wires):
            return self._open(wires, [matrix])
        if any(self._pending[wire] is not _IDENTITY for wire in wires):
            matrix = matrix.dot(self._take_pending(wires))
        last.matrices[0] = matrix.dot(last.matrices[0])
        return None

    def _close(self, wire: int, ending: np.ndarray) -> None:
        block = self._last[wire]
        if block is None:
            self._blocks.append(_Block((wire,), [ending], [len(ending)]))
            return
        axis = block.wires.index(wire)
        outer = math.prod(block.lengths[:axis])
        block.lengths[axis] = len(ending)
        block.matrices = [
            (ending @ matrix.reshape(outer, 4, -1)).reshape(-1, matrix.shape[1])
            for matrix in block.matrices
        ]

    @functools.cached_property
    def entries(self) -> int:
        """The most numbers that the state will hold."""
        lengths = [1] * len(self._last)
        size = peak = 1
        for block in self._blocks:
            for wire, length in zip(block.wires, block.lengths):
                size, lengths[wire] = size * length // lengths[wire], length
            peak = max(peak, size)
        return peak

    def _histories(
        self, weight: Any, split: Callable[[Any, np.ndarray], np.ndarray]
    ) -> Iterator[tuple[Any, dict[int, int], list[int], np.ndarray]]:
        """Yields each history's weight, digits, final columns and their distribution.

        At each mid-circuit record `split` shares the weight among the outcomes.
        """
        stack = [(0, weight, {}, _State(np.ones(1), [], []))]  # type: ignore[var-annotated]
        while stack:
            start, weight, digits, state = stack.pop()
            indices: Any = range(start, len(self._blocks))
            for index in progress(indices, "Simulating") if self.entries > 4**9 else indices:
                block = self._blocks[index]
                if block.outcomes is None:
                    runs = block.guard is not None and block.guard.holds(digits)
                    state = state.after(block, block.matrices[runs])
                    continue
                states = [state.after(block, matrix) for matrix in block.matrices]
                shares = split(weight, _normalized(np.array([s.values[0] for s in states])))
                for share, outcome, state in zip(shares, block.outcomes, states):
                    if share > 0:
                        np.divide(state.values, state.values[0], out=state.values)
                        stack.append((index + 1, share, digits | outcome, state))
                break
            else:
                values = state.values
                for axis in range(len(state.wires)):
                    pairs = values.reshape(2**axis, 2, -1)
                    pairs[:, 0] -= pairs[:, 1]
                yield weight, digits, [self._columns[w] for w in state.wires], _normalized(values)

    def sample(self, table: np.ndarray, prng: np.random.RandomState) -> None:
        """Fills this simulation's columns in every row of a table."""
        rows = prng.permutation(len(table))
        histories = self._histories(len(table), prng.multinomial)
        branches = any(block.outcomes for block in self._blocks)
        for count, digits, columns, chances in (
            progress(histories, "Mid-circuit results") if branches else histories
        ):
            taken, rows = rows[:count, None], rows[count:]
            if digits:
                table[taken, list(digits)] = list(digits.values())
            if columns:
                drawn = prng.choice(len(chances), count, p=chances)
                table[taken, columns] = bits_of(drawn, len(columns))

    def probabilities(self, wanted: list[int]) -> np.ndarray:
        """Returns the joint distribution of the measured columns, with an axis for each."""
        joint = np.zeros((2,) * len(wanted))
        histories = self._histories(1.0, lambda weight, chances: weight * chances)
        for count, (weight, digits, columns, chances) in enumerate(histories):
            if count == MAX_HISTORIES:
                raise ValueError(
                    f"Exact probabilities follow up to {MAX_HISTORIES:,} histories of mid-circuit "
                    "results. This circuit has more. Sample it with run."
                )
            order = [columns.index(column) for column in wanted if column not in digits]
            where = tuple(digits.get(column, slice(None)) for column in wanted)
            joint[where] += weight * chances.reshape((2,) * len(columns)).transpose(order)
        return joint


def _normalized(chances: np.ndarray) -> np.ndarray:
    chances = np.where(chances > 1e-15, chances, 0.0)
    return chances / chances.sum()


def _instrument(
    gate: ReadoutGate | RecordedChannel,
) -> tuple[list[np.ndarray], list[dict[int, int]]]:
    """Returns the transfer matrix of each outcome, and the digits that it writes."""
    if isinstance(gate, RecordedChannel):
        outcomes = [{gate.columns[0]: index} for index in range(len(gate.kraus))]
        return [from_kraus([operator]) for operator in gate.kraus], outcomes
    size, width = len(gate.confusion), len(gate.columns)
    projections = [
        from_kraus([np.diag(cirq.one_hot(index=i, shape=size, dtype=float))]) for i in range(size)
    ]
    outcomes = [dict(zip(gate.columns, bits)) for bits in bits_of(np.arange(size), width).tolist()]
    return list(np.tensordot(gate.confusion.T, projections, 1)), outcomes
