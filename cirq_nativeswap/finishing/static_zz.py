"""Making up for calibrated static ZZ, with no further pulse.

In a time t, a pair with the static ZZ ζ gains `Z**(-ζt) ⊗ Z**(-ζt) · ZZ**(ζt)`.

1. Each qubit's Z is added up over a span (`precession.py`), and undone by a virtual Z at its end.
2. ZZ is added up wherever two spans overlap. It is followed forwards and backwards (`folding.py`)
   to a place where it is a virtual Z, as in the middle of a ZZ rotation made of two CZ, or the
   angle of a tunable entangler. That angle is changed, unless the gate would get longer or worse.

Neither happens while one qubit of the pair is still in |0⟩, where there is nothing to undo.
"""

import collections
import logging
import math
from collections.abc import Iterator, Set
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.folding import PairHistory
from cirq_nativeswap.finishing.precession import Precession, State
from cirq_nativeswap.finishing.timing import COMPENSATED, fixed_timeline, ignored_tags, rewritten
from cirq_nativeswap.gates import CRGate
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.timeline import Timed

_log = logging.getLogger(__name__)

#: A correction of fewer half turns is not made. It would gain under 10⁻⁹ in fidelity.
_LEAST_HALF_TURNS = 1e-5
#: An angle that can move by this many half turns, one way or the other, counts as tunable.
_TRIAL_HALF_TURNS = 1e-4


def compensate_zz(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    context: cirq.TransformerContext | None = None,
) -> cirq.Circuit:
    """Returns what a chip must play so that its static ZZ does least harm to a native circuit.

    The result differs from the circuit as a unitary, and is right for its own timing only.
    """
    timed = fixed_timeline(circuit, device, context, "Compensating static ZZ")
    corrections = _Corrections(timed, device, ignored_tags(context))
    for pair, ghz in progress(device.static_zz_ghz.items(), "Compensating static ZZ"):
        if all(qubit in corrections.precession.spans for qubit in pair):
            corrections.add_pair(pair, ghz)
    return rewritten(circuit, list(corrections.operations())).with_tags(COMPENSATED)


class _Corrections:
    """The virtual Z to add to a timeline, and the changes of its entanglers, in half turns."""

    def __init__(self, timed: list[Timed], device: NativeDevice, ignored: Set[object]) -> None:
        self._timed, self._device, self._ignored = timed, device, ignored
        self.precession = Precession(timed)
        self._indices: dict[cirq.Qid, set[int]] = collections.defaultdict(set)
        for index, entry in enumerate(timed):
            for qubit in entry.op.qubits:
                self._indices[qubit].add(index)
        #: By the place of the operation that they stand before, and by qubit.
        self._z: dict[int, dict[cirq.Qid, float]] = collections.defaultdict(dict)
        #: By the place of the entangler.
        self._retuned: dict[int, float] = collections.defaultdict(float)
        self._tunable: dict[int, bool] = {}

    def _add_z(self, index: int, qubit: cirq.Qid, half_turns: float) -> None:
        self._z[index][qubit] = self._z[index].get(qubit, 0.0) + half_turns

    def add_pair(self, pair: Pair, ghz: float) -> None:
        """Steps 1 and 2 for one pair."""
        precession, (a, b) = self.precession, pair
        history = PairHistory(
            self._timed, self._indices[a] | self._indices[b], pair, self._is_tunable
        )
        for start, stop, own_spans in precession.overlaps(pair):
            states = [precession.spans[q].states[k] for q, k in zip(pair, own_spans)]
            if State.FRESH in states:
                continue
            for qubit, span, state in zip(pair, own_spans, states):
                if state is State.COHERENT:
                    spans = precession.spans[qubit]
                    signed_ns = precession.integral((qubit,), start, stop, pair)[1][-1]
                    sign = spans.sign(spans.edges[span + 1])
                    self._add_z(spans.ended_by[span], qubit, ghz * signed_ns * sign)
            if State.COHERENT not in states:
                continue
            times, signed = precession.integral(pair, start, stop, pair)
            longest = np.diff(times).argmax()  # An instant that no flip is near.
            time = (times[longest] + times[longest + 1]) / 2
            error = ghz * signed[-1] * math.prod(precession.spans[q].sign(time) for q in pair)
            if abs(error) > _LEAST_HALF_TURNS and (fold := history.best_fold(time)):
                if fold.qubit is None:
                    self._retuned[fold.place] -= error * fold.component
                else:
                    self._add_z(fold.place, fold.qubit, -error * fold.component)

    def _is_tunable(self, entry: Timed) -> bool:
        if (key := id(entry.op)) not in self._tunable:
            trials = (self._turned(entry, sign * _TRIAL_HALF_TURNS) for sign in (1, -1))
            self._tunable[key] = any(trials)
        return self._tunable[key]

    def _turned(self, entry: Timed, half_turns: float) -> list[cirq.Operation]:
        """Returns an entangler and a further `ZZ**half_turns` (ZX for a half-pulse) as one gate.

        Returns nothing if the pair has no such gate that is as short and as good.
        """
        op = entry.op
        gate: Any = op.gate
        phases = []
        if not self._ignored.isdisjoint(op.tags):
            return []
        if isinstance(gate, CRGate):
            gate = CRGate(gate.theta + math.pi * half_turns)
        elif isinstance(gate, cirq.ZZPowGate):
            gate = cirq.ZZPowGate(exponent=gate.exponent + half_turns)
        elif isinstance(gate, cirq.CZPowGate):
            gate = cirq.CZPowGate(exponent=gate.exponent - 2 * half_turns)
            phases = cirq.ZPowGate(exponent=half_turns).on_each(op.qubits)
        else:
            return []
        turned = gate.on(*op.qubits).with_tags(*op.tags)
        try:
            _, _, duration_ns, error = self._device._describe(turned)
        except ValueError:  # The pair cannot play that angle.
            return []
        return (
            [turned, *phases] if duration_ns <= entry.duration_ns and error <= entry.error else []
        )

    def operations(self) -> Iterator[cirq.Operation]:
        """Yields the corrected operations. A new virtual Z joins one that is just before it."""
        _log.debug("%d entanglers are to take in static ZZ.", len(self._retuned))
        terminal = terminal_measurements([entry.op for entry in self._timed])
        due: dict[cirq.Qid, float] = collections.defaultdict(float)

        def virtual_z(qubits: Any) -> Iterator[cirq.Operation]:
            for qubit in qubits:
                if qubit in due:
                    yield cirq.ZPowGate(exponent=math.remainder(due.pop(qubit), 2)).on(qubit)

        for index, entry in enumerate([*self._timed, None]):
            for qubit, half_turns in self._z.get(index, {}).items():
                if abs(half_turns) > _LEAST_HALF_TURNS:
                    due[qubit] += float(half_turns)
            if entry is None:
                yield from virtual_z(sorted(due))
            elif _is_plain_z(entry):
                due[entry.op.qubits[0]] += entry.op.gate.exponent  # type: ignore[union-attr]
            elif entry.name != "slot" and index not in terminal:
                yield from virtual_z(entry.op.qubits)
                change = float(self._retuned.get(index, 0.0))
                turned = self._turned(entry, change) if abs(change) > _LEAST_HALF_TURNS else []
                yield from turned or [entry.op]
        yield from (self._timed[index].op for index in sorted(terminal))


def _is_plain_z(entry: Timed) -> bool:
    is_bare = entry.kind is Kind.VIRTUAL and type(entry.op) is not cirq.TaggedOperation
    return is_bare and isinstance(getattr(entry.op.gate, "exponent", None), float)
