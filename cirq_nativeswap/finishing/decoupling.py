"""Dynamical decoupling: pairs of flips in idle time, which echo detuning and static ZZ away.

1. Start each qubit as late as it can, so that it waits in |0⟩ (`late_timeline`).
2. Find the windows in which a qubit idles, and is no longer in |0⟩ (`idle.py`, `precession.py`).
3. Longest first, give each window the 0, 2 or 4 flips, and their places, with the least

       (2π δ ∫ s dt / 2)²  +  Σ (2π ζ ∫ s s' dt / 4)²  +  the errors of the pulses.

   That estimates the infidelity. s is the qubit's sign, the first integral runs over its span, and
   δ is the detuning to expect. The sum is over the spans of its neighbours on the chip, whose signs
   are s', and ζ is the pair's static ZZ. The sum is what staggers the flips of neighbours.
   A term is left out if the phases that it turns do not matter, as just before a measurement.
4. Repeat step 3, now that the neighbours have their flips.
"""

import bisect
import dataclasses
import functools
import logging
import math
from collections.abc import Iterator, Set
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import NativeDevice, QubitCalibration
from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.finishing.idle import Grid, IdleTimes, Window, flip_pulses
from cirq_nativeswap.finishing.precession import Precession, State
from cirq_nativeswap.ir.timeline import Timed, late_timeline

_log = logging.getLogger(__name__)

#: The detuning of a qubit without a T2*, and the static ZZ of the pairs of a device without any.
#: Both are typical of fixed-frequency transmons.
_ASSUMED_DETUNING_GHZ = 40e-6
_ASSUMED_ZZ_GHZ = 40e-6
#: No pulse counts as better than this, so that a calibration without errors gets no idle flips.
_LEAST_PULSE_ERROR = 1e-4
#: Flips may fill this share of a window. A shorter window is left alone.
_MOST_FILLED = 0.5
#: Where in a window a pattern of flips may stand, from first to last. The middle wins a tie.
_SHIFTS = np.array(sorted(np.linspace(0, 1, 17), key=lambda shift: abs(shift - 0.5)))
#: Times that every window is chosen. A third gains little.
_ROUNDS = 2
#: If F(t) = ∫ s dt without a window's flips, they add these multiples of F at their middles.
_ECHO = np.array([2.0, -2.0, 2.0, -2.0])


class _Shape(NamedTuple):
    """Pairs of flips, with the steps inside a pair, between two, and to spare at the two ends."""

    flips: int
    inside: int
    between: int
    spare: int


class _Patterns(NamedTuple):
    """Ways to place the flips of a window.

    Attributes:
        waits: By pattern, the steps before each flip.
        flips: The number of flips in each.
        middles: By pattern, the time from the window's start to the middle of each flip. Those that
            it lacks are all at 0, and so cancel.
    """

    waits: np.ndarray
    flips: np.ndarray
    middles: np.ndarray


def why_not_decoupled(device: NativeDevice) -> str | None:
    """Returns the reason that a device's circuits cannot be decoupled, or None if they can."""
    if device._has_layers:
        return (
            "Decoupling needs each qubit to keep its own time, but this device runs aligned layers "
            "(its service has 'phased_xz'). Use cirq.add_dynamical_decoupling on the layers."
        )
    if device.service is not None and "delay" not in device.service.gates:
        return (
            "Decoupling needs 'delay', but the device's service takes only "
            f"{', '.join(device.service.gates)}."
        )
    return None


def decoupled(timed: list[Timed], device: NativeDevice, ignored: Set[object]) -> list[Timed]:
    """Returns a timeline with waits and flips. Waits that have an `ignored` tag stay."""
    timed = late_timeline(timed)  # 1.
    idle = IdleTimes(timed, device, ignored)  # 2.
    planner = _Planner(Precession(timed), device, idle.grid)
    windows = sorted(filter(planner.has_room, idle.windows), key=lambda window: -window.length_ns)
    for window in progress(windows * _ROUNDS, "Decoupling"):  # 3 and 4.
        planner.choose(window)
    _log.debug("%d flips in %d windows.", sum(len(w.waits) for w in windows), len(windows))
    return idle.filled()


def expected_detuning_ghz(qubit: QubitCalibration) -> float:
    """Returns the RMS of a qubit's detuning: from its T2* if that is known."""
    return qubit._detuning_spread_ghz() if qubit.t2_star_ns else _ASSUMED_DETUNING_GHZ


@functools.lru_cache(maxsize=8)
def _couplings(device: NativeDevice) -> dict[cirq.Qid, dict[cirq.Qid, float]]:
    """Returns the static ZZ, in GHz, between each qubit and its neighbours, by dead pairs too."""
    known = device.static_zz_ghz
    typical = float(np.median(np.abs(list(known.values())))) if known else _ASSUMED_ZZ_GHZ
    couplings: dict[cirq.Qid, dict[cirq.Qid, float]] = {qubit: {} for qubit in device.qubits}
    for a, b in device.pairs:
        couplings[a][b] = couplings[b][a] = known.get((a, b), typical)
    return couplings


class _Planner:
    """Chooses the flips of one window at a time, and keeps the qubits' signs up to date."""

    def __init__(self, precession: Precession, device: NativeDevice, grid: Grid) -> None:
        self._precession, self._device, self._grid = precession, device, grid
        self._couplings = _couplings(device)
        self._pulses_per_flip = len(flip_pulses(device))
        self._patterns = functools.cache(self._shifted)

    def has_room(self, window: Window) -> bool:
        """Whether a window could hold two flips, and the qubit is not fresh there."""
        if window.is_protected or not self._fits(window, 2):
            return False
        return self._state(window) is not State.FRESH

    def _state(self, window: Window) -> State:
        spans = self._precession.spans[window.qubit]
        return spans.states[spans.at(window.start_ns + window.length_ns / 2)]

    def _while_it_matters(self, window: Window) -> Window:
        """Returns a window up to the last time at which its qubit or a neighbour is coherent."""
        start, stop, last = window.start_ns, window.start_ns + window.length_ns, window.start_ns
        for qubit in (window.qubit, *self._couplings[window.qubit]):
            if spans := self._precession.spans.get(qubit):
                for k in range(spans.at(start), spans.at(stop) + 1):
                    if spans.states[k] is State.COHERENT:
                        last = max(last, spans.edges[k + 1])
        return dataclasses.replace(window, length_ns=min(window.length_ns, last - start))

    def _flip_ns(self, window: Window) -> float:
        return self._pulses_per_flip * self._device.qubits[window.qubit].pulse_ns

    def _free_steps(self, window: Window, flips: int) -> int:
        return self._grid.steps(window.length_ns - flips * self._flip_ns(window))

    def _fits(self, window: Window, flips: int) -> bool:
        is_long = flips * self._flip_ns(window) <= _MOST_FILLED * window.length_ns
        return is_long and self._free_steps(window, flips) >= (flips + 1) * self._grid.least

    def choose(self, window: Window) -> None:
        """Step 3: gives a window its best flips, in place of those that it has."""
        qubit, start, stop = window.qubit, window.start_ns, window.start_ns + window.length_ns
        spans, pulse_error = self._precession.spans[qubit], self._device.qubits[qubit].pulse_error
        first = bisect.bisect(spans.flips, start)
        del spans.flips[first : first + len(window.waits)]
        span = spans.at((start + stop) / 2)
        begin, end = spans.edges[span : span + 2]
        # ∫ s dt over the span, with s = 1 in the window.
        unechoed_ns = self._precession.integral((qubit,), begin, end)[1][-1] * spans.sign(start)

        is_coherent = spans.states[span] is State.COHERENT
        useful = window if is_coherent else self._while_it_matters(window)
        shapes = dict.fromkeys(
            self._shape(useful, flips, flipped_ns)
            for flips in (2, 4)
            if self._fits(useful, flips)
            for flipped_ns in (unechoed_ns / 2, useful.length_ns / 2)
        )
        waits, flips, middles = self._patterns(tuple(shapes), self._flip_ns(window))
        times = start + middles

        pulses = flips * self._pulses_per_flip + SLOT_PULSES * window.adds_slot * (flips > 0)
        cost = pulses * max(pulse_error, _LEAST_PULSE_ERROR)
        if is_coherent:
            cost += (math.pi * self._detuning_ghz(qubit) * (unechoed_ns + middles @ _ECHO)) ** 2
        for other, ghz in self._couplings[qubit].items():
            if other in self._precession.spans:
                for overlap_ns in self._overlaps(window, other, begin, end, times):
                    cost += (math.pi / 2 * ghz * overlap_ns) ** 2
        best = int(cost.round(12).argmin())
        window.waits = waits[best, : flips[best]].tolist()
        spans.flips[first:first] = times[best, : flips[best]].tolist()

    def _detuning_ghz(self, qubit: cirq.Qid) -> float:
        """Returns the RMS of the qubit's own detuning and of the mean shift by its neighbours."""
        spread, used = expected_detuning_ghz(self._device.qubits[qubit]), self._precession.spans
        shift = sum(ghz / 2 for other, ghz in self._couplings[qubit].items() if other in used)
        return math.hypot(spread, shift)

    def _shape(self, window: Window, flips: int, flipped_ns: float) -> _Shape:
        """Returns the shape that keeps a qubit flipped for as near `flipped_ns` as it can."""
        pairs, least, free = flips // 2, self._grid.least, self._free_steps(window, flips)
        wanted = round((flipped_ns / pairs - self._flip_ns(window)) / self._grid.step_ns)
        inside = max(least, min(wanted, (free - (pairs + 1) * least) // pairs))
        outside = free - pairs * inside
        between = min(max(least, outside // pairs), outside - 2 * least) if pairs > 1 else 0
        return _Shape(flips, inside, between, outside - between - 2 * least)

    def _shifted(self, shapes: tuple[_Shape, ...], flip_ns: float) -> _Patterns:
        """Returns the pattern without flips, and then each shape at each of `_SHIFTS`."""
        rows = np.repeat([(0, 0, 0, 0), *shapes], [1] + [len(_SHIFTS)] * len(shapes), axis=0)
        flips, inside, between, spare = rows.T
        before = self._grid.least + np.rint(np.r_[0, np.tile(_SHIFTS, len(shapes))] * spare)
        waits = np.column_stack([before.astype(int), inside, between, inside])
        middles = np.cumsum(waits * self._grid.step_ns + flip_ns, axis=1) - flip_ns / 2
        return _Patterns(waits, flips, middles * (np.arange(4) < flips[:, None]))

    def _overlaps(
        self, window: Window, other: cirq.Qid, begin: float, end: float, times: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Yields, for each span of a neighbour, ∫ s s' dt from `begin` to `end` by pattern.

        Only those spans count that meet the window, with neither qubit fresh and one coherent.
        """
        spans, pair = self._precession.spans[other], (window.qubit, other)
        is_coherent = self._state(window) is State.COHERENT
        for k in range(spans.at(window.start_ns), spans.at(window.start_ns + window.length_ns) + 1):
            state = spans.states[k]
            start, stop = max(begin, spans.edges[k]), min(end, spans.edges[k + 1])
            if start < stop and (
                state is State.COHERENT or (is_coherent and state is State.CLASSICAL)
            ):
                corners, totals = self._precession.integral(pair, start, stop, pair)
                yield totals[-1] + np.interp(times, corners, totals) @ _ECHO
