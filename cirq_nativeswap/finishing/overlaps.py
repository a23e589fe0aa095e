"""Which phase errors of a circuit are the same error, and so add up or cancel.

To first order, an error exp(-iεP) at some time equals exp(-iεP₀) at the start, where P₀ is P
carried back through the gates. Their infidelity is about Σ ε ε' ⟨P₀ P₀'⟩, over ordered pairs.

1. Write each gate as rotations about Pauli strings, and each of those as quarter turns and a rest.
2. Carry P back through the quarter turns alone, which keeps it one Pauli string.
3. Two errors overlap if that gives the same string. Each rest r between them that anticommutes with
   it multiplies their overlap by cos r.

The errors are those of `precession.py`. Qubits' detunings are independent and of unknown sign, so
only those of one qubit count as a pair. Static ZZ is known, so any two of its errors do.
"""

import collections
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.precession import Precession, State, middle_ns
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.timeline import Timed

#: A smaller overlap is left out.
_LEAST_OVERLAP = 0.2
#: An error is compared with this many of the same string before it, and across at most this many
#: rests. The caps keep the work linear.
_MOST_PARTNERS = 4
_MOST_RESTS = 1000

#: A span: its qubit, and its number on that qubit.
Span = tuple[cirq.Qid, int]


class Overlap(NamedTuple):
    """Two errors, by the spans of both, and the term 2 ε ε' ⟨P₀ P₀'⟩ that they add."""

    spans: tuple[Span, ...]
    infidelity: float


class _Pauli(NamedTuple):
    """The string i**phase · X**x · Z**z, where x and z have a bit for each qubit."""

    x: int = 0
    z: int = 0
    phase: int = 0

    def times(self, other: "_Pauli", phase: int = 0) -> "_Pauli":
        phase += self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return _Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    def anticommutes(self, other: "_Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 1


class _Error(NamedTuple):
    """exp(-i angle P₀), after so many rests. `source` is its qubit, or None for static ZZ."""

    rests: int
    source: cirq.Qid | None
    pauli: _Pauli
    angle: float
    spans: tuple[Span, ...]


def _rotations(gate: Any) -> list[tuple[str, Any]] | None:
    """Step 1: returns a gate as Pauli strings with their angles in half turns, if it is listed."""
    if isinstance(gate, cirq.XPowGate):
        return [("X", gate.exponent)]
    if isinstance(gate, cirq.ZPowGate):
        return [("Z", gate.exponent)]
    if isinstance(gate, cirq.CZPowGate | cirq.CXPowGate):
        axis, half = "Z" if isinstance(gate, cirq.CZPowGate) else "X", gate.exponent / 2
        return [("ZI", half), ("I" + axis, half), ("Z" + axis, -half)]
    if isinstance(gate, cirq.ZZPowGate):
        return [("ZZ", gate.exponent)]
    if isinstance(gate, CRGate):
        return [("ZX", gate.theta / math.pi)]
    if isinstance(gate, EchoedCRGate):
        return [("ZX", gate.polarity / 2), ("XI", 1.0)]
    return [] if isinstance(gate, cirq.WaitGate | cirq.IdentityGate) else None


class _Tableau:
    """Step 2: each qubit's X and Z, carried back to the start, and the rests on the way."""

    def __init__(self) -> None:
        self._bits = 0
        self.images: dict[cirq.Qid, dict[str, _Pauli]] = collections.defaultdict(self._new_qubit)
        #: The string of each rest, and its cosine.
        self.rests: list[tuple[_Pauli, float]] = []

    def _new_qubit(self) -> dict[str, _Pauli]:
        self._bits += 1
        return {"X": _Pauli(x=1 << self._bits), "Z": _Pauli(z=1 << self._bits)}

    def add(self, op: cirq.Operation) -> None:
        """Takes the next operation. Past one that is not listed, its qubits count as new ones."""
        rotations = _rotations(op.gate)  # A classically controlled operation has no gate.
        if rotations is None:
            self.images.update({qubit: self._new_qubit() for qubit in op.qubits})
            return
        on_qubits = [self.images[qubit] for qubit in op.qubits]
        for letters, half_turns in rotations:
            turned = [
                (images, letter) for images, letter in zip(on_qubits, letters) if letter != "I"
            ]
            axis = functools.reduce(_Pauli.times, [images[letter] for images, letter in turned])
            if not isinstance(half_turns, float | int):  # A symbol could have any value.
                self.rests.append((axis, 0.0))
                continue
            quarters = round(2 * half_turns)
            if abs(rest := math.pi * (half_turns - quarters / 2)) > 1e-9:
                self.rests.append((axis, math.cos(rest)))
            # A quarter turn takes what anticommutes with its axis to -i times their product.
            factor = axis if quarters % 2 else _Pauli()
            for images, letter in turned if quarters % 4 else ():
                other = "X" if letter == "Z" else "Z"
                images[other] = images[other].times(factor, phase=-quarters)


def _errors(
    timed: list[Timed],
    precession: Precession,
    tableau: _Tableau,
    detuning_ghz: Mapping[cirq.Qid, float],
    zz_ghz: Mapping[Pair, float],
) -> Iterator[_Error]:
    """Yields the errors of all spans and of all their overlaps."""
    begun = {
        (index, qubit): k + 1
        for qubit, spans in precession.spans.items()
        for k, index in enumerate(spans.ended_by)
    }
    # For each span but the first, s·Z carried back, and the rests before it.
    carried: dict[Span, tuple[_Pauli, int]] = {}
    for index in sorted(range(len(timed)), key=lambda k: (round(middle_ns(timed[k]), 6), k)):
        entry = timed[index]
        if entry.kind is not Kind.WAIT:
            tableau.add(entry.op)
        for qubit in entry.op.qubits:
            if span := begun.get((index, qubit)):
                sign = _Pauli(phase=1 - precession.spans[qubit].sign(middle_ns(entry)))
                carried[qubit, span] = tableau.images[qubit]["Z"].times(sign), len(tableau.rests)

    for (qubit, span), (pauli, rests) in carried.items():
        spans = precession.spans[qubit]
        if qubit in detuning_ghz and spans.states[span] is State.COHERENT:
            start, stop = spans.edges[span : span + 2]
            signed_ns = precession.integral((qubit,), start, stop)[1][-1]
            angle = math.pi * detuning_ghz[qubit] * signed_ns
            yield _Error(rests, qubit, pauli, angle, ((qubit, span),))
    for pair, ghz in zz_ghz.items():
        if not all(qubit in precession.spans for qubit in pair):
            continue
        for start, stop, numbers in precession.overlaps(pair):
            both = tuple(zip(pair, numbers))
            states = [precession.spans[qubit].states[span] for qubit, span in both]
            if State.COHERENT in states and State.FRESH not in states:
                (a, a_rests), (b, b_rests) = (carried[span] for span in both)
                angle = math.pi / 2 * ghz * precession.integral(pair, start, stop, pair)[1][-1]
                yield _Error(max(a_rests, b_rests), None, a.times(b), angle, both)


def overlaps(
    timed: list[Timed],
    precession: Precession,
    detuning_ghz: Mapping[cirq.Qid, float],
    zz_ghz: Mapping[Pair, float],
) -> Iterator[Overlap]:
    """Step 3: yields the pairs of errors that overlap.

    Args:
        timed: A timeline.
        precession: Its spans.
        detuning_ghz: The RMS detuning of the qubits whose detuning counts.
        zz_ghz: The static ZZ of the pairs whose ZZ counts.
    """
    tableau = _Tableau()
    errors = list(_errors(timed, precession, tableau, detuning_ghz, zz_ghz))
    alike: dict[Any, list[_Error]] = collections.defaultdict(list)
    for error in sorted((e for e in errors if e.angle), key=lambda e: e.rests):
        earlier = alike[error.source, error.pauli.x, error.pauli.z]
        damping, reached = 1.0, error.rests
        for other in earlier[: -_MOST_PARTNERS - 1 : -1]:
            if error.rests - other.rests > _MOST_RESTS:
                break
            between = tableau.rests[other.rests : reached]
            damping *= math.prod(cos for axis, cos in between if axis.anticommutes(error.pauli))
            if damping < _LEAST_OVERLAP:
                break
            reached, sign = other.rests, 1 if other.pauli.phase == error.pauli.phase else -1
            infidelity = 2 * error.angle * other.angle * sign * damping
            yield Overlap(error.spans + other.spans, infidelity)
        earlier.append(error)
