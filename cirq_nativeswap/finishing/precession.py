"""How the phases of detuning and static ZZ add up along a timeline.

Detuning turns a qubit about Z all the time, and static ZZ turns a pair about ZZ except during the
pair's own entanglers. Every gate is taken to act at its middle, and does one of three things to a
qubit's Z:

    keeps it     virtual Z, waits, controlled phases, and the control of CNOT or of a half-pulse
    negates it   a *flip*: X180, and the control of an echoed cross-resonance gate
    ends it      any other pulse or entangler, a measurement and a reset

So a qubit's time falls into *spans*, within each of which Z is only negated. With s(t) = ±1 for an
even or odd number of flips so far, a detuning δ leaves the angle δ ∫ s dt over a span. Where spans
of two coupled qubits overlap, their static ZZ leaves an angle in proportion to ∫ s₁ s₂ dt.
"""

import bisect
import collections
import enum
import itertools
from collections.abc import Iterator
from typing import Any

import cirq

from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.timeline import Timed, end_ns


class Effect(enum.Enum):
    """What an operation does to the Z of one of its qubits."""

    KEEPS = enum.auto()
    FLIPS = enum.auto()
    ENDS = enum.auto()


class State(enum.Enum):
    """What is known of a qubit during a span."""

    #: It is in |0⟩, where it feels no phase and gives its neighbours none.
    FRESH = enum.auto()
    #: It is in |0⟩ or |1⟩, or about to be measured or reset, so its own phase does not matter.
    CLASSICAL = enum.auto()
    COHERENT = enum.auto()


def effect_on(entry: Timed, qubit: cirq.Qid) -> Effect:
    """Returns what an operation does to a qubit's Z."""
    if entry.kind in (Kind.VIRTUAL, Kind.WAIT) or entry.name == "slot":
        return Effect.KEEPS
    flips = entry.name == "x180"
    if entry.kind is Kind.ENTANGLER:
        gate, is_first = bare(entry.op).gate, qubit == entry.op.qubits[0]
        if isinstance(gate, cirq.CZPowGate | cirq.ZZPowGate):
            return Effect.KEEPS
        if is_first and isinstance(gate, cirq.CXPowGate | CRGate):
            return Effect.KEEPS
        flips = is_first and isinstance(gate, EchoedCRGate)
    return Effect.FLIPS if flips and not entry.op.classical_controls else Effect.ENDS


def middle_ns(entry: Timed) -> float:
    """Returns the time at which an operation is taken to act."""
    return entry.start_ns + entry.duration_ns / 2


class Spans:
    """The spans of one qubit. Span k lasts from `edges[k]` to `edges[k + 1]`."""

    def __init__(self) -> None:
        self.edges = [0.0]
        self.states = [State.FRESH]
        #: The index of the operation that ends each span, or the timeline's length.
        self.ended_by: list[int] = []
        #: The times of the flips, in order.
        self.flips: list[float] = []

    def add(self, index: int, entry: Timed, effect: Effect) -> None:
        """Takes the qubit's next operation that does not keep Z, and its index in the timeline."""
        if effect is Effect.FLIPS and self.states[-1] is not State.FRESH:
            self.flips.append(middle_ns(entry))
        else:
            state = State.CLASSICAL if effect is Effect.FLIPS else State.COHERENT
            if entry.kind in (Kind.MEASURE, Kind.RESET) and not entry.op.classical_controls:
                is_zero = entry.kind is Kind.RESET or self.states[-1] is State.FRESH
                state = State.FRESH if is_zero else State.CLASSICAL
                if self.states[-1] is State.COHERENT:
                    self.states[-1] = State.CLASSICAL
            self.edges.append(middle_ns(entry))
            self.states.append(state)
            self.ended_by.append(index)

    def at(self, time_ns: float) -> int:
        """Returns the span that holds a time."""
        return bisect.bisect(self.edges, time_ns, hi=len(self.states)) - 1

    def sign(self, time_ns: float) -> int:
        """Returns s at a time."""
        return -1 if bisect.bisect(self.flips, time_ns) % 2 else 1


class Precession:
    """The spans of all qubits of a timeline, and the integrals over them."""

    def __init__(self, timed: list[Timed]) -> None:
        self.spans: dict[cirq.Qid, Spans] = {}
        #: For each pair, in both orders, the times at which its entanglers start and end.
        self._driven: dict[Any, list[float]] = collections.defaultdict(list)
        for index, entry in enumerate(timed):
            qubits = entry.op.qubits
            for qubit in qubits:
                if qubit not in self.spans:
                    self.spans[qubit] = Spans()
                if (effect := effect_on(entry, qubit)) is not Effect.KEEPS:
                    self.spans[qubit].add(index, entry, effect)
            if entry.kind is Kind.ENTANGLER:
                for order in qubits, qubits[::-1]:
                    self._driven[order] += entry.start_ns, entry.start_ns + entry.duration_ns
        end = end_ns(timed)
        for spans in self.spans.values():
            spans.edges.append(end)
            spans.ended_by.append(len(timed))

    def overlaps(self, pair: Pair) -> Iterator[tuple[float, float, list[int]]]:
        """Yields the start and end of each overlap of two qubits' spans, and those spans."""
        both = [self.spans[qubit] for qubit in pair]
        for start, stop in itertools.pairwise(sorted({*both[0].edges, *both[1].edges})):
            yield start, stop, [spans.at(start) for spans in both]

    def integral(
        self,
        qubits: tuple[cirq.Qid, ...],
        start_ns: float,
        stop_ns: float,
        pair: Pair | None = None,
    ) -> tuple[list[float], list[float]]:
        """Returns the corners (t, F) of F(t) = ∫ s dt for a qubit, or ∫ s₁ s₂ dt for a pair.

        The integral runs from `start_ns`, and leaves out the entanglers of `pair`.
        """
        flips = [self.spans[qubit].flips for qubit in qubits]
        driven = self._driven.get(pair, [])
        corners = [start_ns, stop_ns]
        for times in (*flips, driven):
            corners += times[bisect.bisect(times, start_ns) : bisect.bisect_left(times, stop_ns)]
        corners.sort()
        totals = [0.0]
        for begin, end in itertools.pairwise(corners):
            inside, count = (begin + end) / 2, 0
            for times in flips:
                count += bisect.bisect(times, inside)
            slope = 0 if bisect.bisect(driven, inside) % 2 else -1 if count % 2 else 1
            totals.append(totals[-1] + slope * (end - begin))
        return corners, totals
