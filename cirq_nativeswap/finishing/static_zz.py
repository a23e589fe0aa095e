"""Making up for calibrated static ZZ, with no further pulse.

In a time t, a pair with the static ZZ ζ gains `Z**(-ζt) ⊗ Z**(-ζt) · ZZ**(ζt)`.

1. Each qubit's Z is added up over a span (`precession.py`), and undone by a virtual Z at its end.
2. ZZ is added up wherever two spans overlap. It is followed forwards and backwards (`folding.py`)
   to a place where it is a virtual Z, as in the middle of a ZZ rotation made of two CZ, or the
   angle of a tunable entangler. That angle is changed, unless the gate would get longer or worse.

Neither happens while one qubit of the pair is still in |0⟩, where there is nothing to undo.

The timeline is that of a template, and all this is worked out once for its rows. Their Pauli frames
change nothing in step 1. In step 2 they give one sign to the error, and one to its fold.
"""

import bisect
import collections
import functools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Set
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.folding import Fold, PairHistory
from cirq_nativeswap.finishing.precession import Precession, State
from cirq_nativeswap.gates import CRGate
from cirq_nativeswap.ir.template import angle_of, with_angle
from cirq_nativeswap.ir.timeline import ADDED, Timed

_log = logging.getLogger(__name__)

#: A correction of fewer half turns is not made. It would gain under 10⁻⁹ in fidelity.
_LEAST_HALF_TURNS = 1e-5
#: An angle that can move by this many half turns, one way or the other, counts as tunable.
_TRIAL_HALF_TURNS = 1e-4
#: What a further `ZZ**t` (for a half-pulse, ZX) adds to the angle of a gate, in units of t.
_SLOPES: dict[type, int] = {CRGate: 1, cirq.ZZPowGate: 1, cirq.CZPowGate: -2}

#: Takes the place of an operation and one of its qubits. Returns, for each row, -1 if its frame
#: negates the qubit's Z just before that operation and else 1; or None if a frame turns that Z.
ZSigns = Callable[[int, cirq.Qid], np.ndarray | None]


def compensated(
    timed: list[Timed],
    angles: np.ndarray,
    z_signs: ZSigns,
    device: NativeDevice,
    ignored: Set[object],
) -> tuple[list[Timed], np.ndarray]:
    """Returns what a chip must play so that its static ZZ does least harm.

    The table of `angles`, and the one that is returned, have a column for each entry.
    """
    corrections = _Corrections(timed, angles, z_signs, device, ignored)
    for pair, ghz in progress(device.static_zz_ghz.items(), "Compensating static ZZ"):
        if ghz and all(qubit in corrections.precession.spans for qubit in pair):
            corrections.add_pair(pair, ghz)
    corrected = list(corrections.entries())
    columns = np.array([column for _, column in corrected]).reshape(-1, len(angles))
    return [entry for entry, _ in corrected], columns.T


class _Corrections:
    """The virtual Z to add to a timeline, and the changes of its entanglers, in half turns.

    Each is a number, or an array with one for each row.
    """

    def __init__(
        self,
        timed: list[Timed],
        angles: np.ndarray,
        z_signs: ZSigns,
        device: NativeDevice,
        ignored: Set[object],
    ) -> None:
        self._timed, self._angles, self._device, self._ignored = timed, angles, device, ignored
        self._z_signs = functools.cache(z_signs)
        self.precession = Precession(timed)
        self._indices: dict[cirq.Qid, list[int]] = collections.defaultdict(list)
        for index, entry in enumerate(timed):
            for qubit in entry.op.qubits:
                self._indices[qubit].append(index)
        #: By the index of the operation that they stand before, and by qubit.
        self._z: dict[int, dict[cirq.Qid, Any]] = collections.defaultdict(dict)
        #: By the index of the entangler.
        self._retuned: dict[int, Any] = collections.defaultdict(float)
        self._tunable: dict[int, bool] = {}

    def _add_z(self, index: int, qubit: cirq.Qid, half_turns: Any) -> None:
        self._z[index][qubit] = self._z[index].get(qubit, 0.0) + half_turns

    def add_pair(self, pair: Pair, ghz: float) -> None:
        """Steps 1 and 2 for one pair."""
        precession, indices = self.precession, {*self._indices[pair[0]], *self._indices[pair[1]]}
        history = PairHistory(self._timed, indices, pair, self._is_tunable, self._takes_z)
        for start, stop, numbers in precession.overlaps(pair):
            states = [precession.spans[q].states[k] for q, k in zip(pair, numbers)]
            ends = [precession.spans[q].ended_by[k] for q, k in zip(pair, numbers)]
            if State.FRESH in states or State.COHERENT not in states:
                continue
            for qubit, span, state, end in zip(pair, numbers, states, ends):
                if state is State.COHERENT:
                    spans = precession.spans[qubit]
                    signed_ns = precession.integral((qubit,), start, stop, pair)[1][-1]
                    self._add_z(end, qubit, ghz * signed_ns * spans.sign(spans.edges[span + 1]))
            times, signed = precession.integral(pair, start, stop, pair)
            longest = int(np.diff(times).argmax())  # An instant that no flip is near.
            time = (times[longest] + times[longest + 1]) / 2
            error = ghz * signed[-1] * math.prod(precession.spans[q].sign(time) for q in pair)
            if abs(error) > _LEAST_HALF_TURNS and (fold := history.best_fold(time)):
                self._fold(error * math.prod(map(self._signs_before, ends, pair)), fold)

    def _fold(self, error: Any, fold: Fold) -> None:
        change, op = -error * fold.component, self._timed[fold.entry].op
        if fold.qubit is not None:
            self._add_z(fold.entry, fold.qubit, change * self._signs_before(fold.entry, fold.qubit))
        elif isinstance(op.gate, CRGate):  # A frame that negates ZX has negated its angle.
            is_same = self._column(fold.entry) * op.gate.theta >= 0
            self._retuned[fold.entry] += change * np.where(is_same, 1, -1)
        else:
            signs = (self._signs_before(fold.entry, qubit) for qubit in op.qubits)
            self._retuned[fold.entry] += change * math.prod(signs)

    def _signs_before(self, index: int, qubit: cirq.Qid) -> Any:
        """Returns each row's sign of Z before an entry, or 0. Decoupling leaves frames alone."""
        indices = self._indices[qubit]
        for k in range(bisect.bisect_left(indices, index), len(indices)):
            if (place := self._timed[indices[k]].place) != ADDED:
                return 0 if (signs := self._z_signs(place, qubit)) is None else signs
        return 1

    def _takes_z(self, entry: Timed, qubit: cirq.Qid) -> bool:
        if entry.place == ADDED or entry.kind is Kind.MEASURE:
            return False
        return self._z_signs(entry.place, qubit) is not None

    def _column(self, index: int) -> np.ndarray:
        """Returns the angle of a numeric gate in each row."""
        column = self._angles[:, index]
        return np.where(np.isnan(column), angle_of(self._timed[index].op.gate), column)

    def _is_tunable(self, entry: Timed) -> bool:
        if (key := id(entry.op)) not in self._tunable:
            gate = entry.op.gate
            may_change = type(gate) in _SLOPES and self._ignored.isdisjoint(entry.op.tags)
            self._tunable[key] = may_change and any(
                self._is_as_good(entry, angle_of(gate) + sign * _TRIAL_HALF_TURNS)
                for sign in (1, -1)
            )
        return self._tunable[key]

    def _is_as_good(self, entry: Timed, angle: float) -> bool:
        """Whether the pair plays an entangler at another angle, and no longer or worse."""
        try:
            _, _, duration_ns, error = self._device._describe(with_angle(entry.op, angle))
        except ValueError:  # The pair cannot play that angle.
            return False
        return duration_ns <= entry.duration_ns and error <= entry.error

    def entries(self) -> Iterator[tuple[Timed, np.ndarray]]:
        """Yields each corrected entry and its column. A new Z joins those just before it."""
        _log.debug("%d entanglers are to take in static ZZ.", len(self._retuned))
        held: dict[cirq.Qid, list[int]] = collections.defaultdict(list)
        due: dict[cirq.Qid, Any] = collections.defaultdict(float)

        def virtual_z(qubits: Iterable[cirq.Qid]) -> Iterator[tuple[Timed, np.ndarray]]:
            for qubit in qubits:
                plain, change = held.pop(qubit, []), due.pop(qubit, None)
                if change is None or np.abs(change).max() <= _LEAST_HALF_TURNS:
                    yield from ((self._timed[k], self._angles[:, k]) for k in plain)
                else:
                    total = sum(map(self._column, plain), change + np.zeros(len(self._angles)))
                    z = Timed(cirq.ZPowGate(exponent=0.0)(qubit), Kind.VIRTUAL, "z", 0, 0, 0, 0)
                    yield z, total - 2 * np.rint(total / 2)

        for index, entry in enumerate([*self._timed, None]):
            for qubit, half_turns in self._z.get(index, {}).items():
                due[qubit] = due[qubit] + half_turns
            if entry is None:
                yield from virtual_z(sorted({*held, *due}))
            elif _is_plain_z(entry):
                held[entry.op.qubits[0]].append(index)
            else:
                yield from virtual_z(entry.op.qubits)
                column = self._angles[:, index]
                if index in self._retuned:
                    column, change = self._retuning(index)
                    if isinstance(entry.op.gate, cirq.CZPowGate):  # It also turns each qubit.
                        due.update(dict.fromkeys(entry.op.qubits, change))
                yield entry, column

    def _retuning(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns an entangler's new angle in each row, and the further rotation that it makes."""
        entry, before = self._timed[index], self._column(index)
        change = self._retuned[index] + np.zeros(len(before))
        angles = before + _SLOPES[type(entry.op.gate)] * change
        is_good = {angle: self._is_as_good(entry, angle) for angle in set(angles.tolist())}
        is_made = (np.abs(change) > _LEAST_HALF_TURNS) & [is_good[a] for a in angles.tolist()]
        return np.where(is_made, angles, self._angles[:, index]), change * is_made


def _is_plain_z(entry: Timed) -> bool:
    is_bare = entry.kind is Kind.VIRTUAL and type(entry.op) is not cirq.TaggedOperation
    return is_bare and isinstance(getattr(entry.op.gate, "exponent", None), float)
