"""The idle windows of a timeline, and writing them out as waits and flips."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence, Set

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES, Kind
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.timeline import ADDED, Timed, described, end_ns, started

#: What rounding may leave short of a whole step of the grid, in steps.
_STEP_ATOL = 1e-6


class Grid:
    """The waits that a chip can play: whole numbers of steps, from `least` up.

    A chip with no rules can play any. Its steps are 1 ns, and a window's last wait takes the rest.
    """

    def __init__(self, device: NativeDevice) -> None:
        rules = device._wait_rules()
        self.is_binding = rules is not None
        self.step_ns = rules.dt_ns * rules.step if rules else 1.0
        self.least = rules.least_steps if rules else 1

    def steps(self, length_ns: float) -> int:
        """Returns the number of whole steps in a time."""
        return math.floor(length_ns / self.step_ns + _STEP_ATOL)


@dataclasses.dataclass(eq=False)
class Window:
    """A time in which a qubit idles.

    Attributes:
        qubit: The qubit.
        start_ns: When the window opens.
        length_ns: How long it lasts.
        before: The place in the timeline of the operation that ends it, or the timeline's length.
        is_protected: Whether it lies between two operations that are to be ignored.
        adds_slot: Whether a slotted entangler follows. A wait there brings a further slot, which is
            not counted in the window. So it is written only if it has flips.
        waits: The steps of the wait before each flip.
    """

    qubit: cirq.Qid
    start_ns: float
    length_ns: float
    before: int
    is_protected: bool = False
    adds_slot: bool = False
    waits: Sequence[int] = ()


def flip_pulses(device: NativeDevice) -> list[cirq.Gate]:
    """Returns the pulses of a rotation by π."""
    return [cirq.X] if device._kind(cirq.X) else [cirq.X**0.5] * 2


class IdleTimes:
    """A timeline as its operations and the windows between them. Its own waits count as idle.

    Barriers, waits too short for the grid, and waits with a condition or an ignored tag stay.
    """

    def __init__(self, timed: list[Timed], device: NativeDevice, ignored: Set[object]) -> None:
        self._timed, self._device, self._ignored = timed, device, ignored
        self.grid, self._flip = Grid(device), flip_pulses(device)
        # Equal operations are made, and described by the device, only once.
        self._on = functools.cache(lambda gate, qubit: gate.on(qubit))
        self._wait = functools.cache(lambda qubit, nanos: cirq.wait(qubit, nanos=nanos))
        self._terminal = terminal_measurements([entry.op for entry in timed])
        self.windows = [
            w for w in self._windows() if self.grid.steps(w.length_ns) >= self.grid.least
        ]

    def _is_ignored(self, entry: Timed) -> bool:
        return not self._ignored.isdisjoint(entry.op.tags)

    def _is_idle(self, entry: Timed) -> bool:
        if entry.kind is not Kind.WAIT or entry.op.classical_controls or self._is_ignored(entry):
            return False
        return self.grid.steps(entry.duration_ns) >= self.grid.least

    def _windows(self) -> Iterator[Window]:
        free_ns: dict[cirq.Qid, float] = {}
        after_ignored: dict[cirq.Qid, bool] = {}
        # Padding that a slot has only for the entangler after it goes if a wait comes between.
        padding_ns: dict[cirq.Qid, float] = {}
        after_slotted: dict[cirq.Qid, bool] = {}
        for index, entry in enumerate(self._timed):
            is_run = entry.kind in (Kind.PULSE, Kind.VIRTUAL) and not entry.op.classical_controls
            is_slotted, is_ignored = entry.name in self._device.SLOTTED, self._is_ignored(entry)
            is_busy = not (is_run and entry.kind is Kind.VIRTUAL) and not self._is_idle(entry)
            for qubit in entry.op.qubits:
                start = free_ns.setdefault(qubit, 0.0)
                if is_busy and index not in self._terminal:
                    length = entry.start_ns - start
                    if is_slotted:
                        freed = 0.0 if after_slotted.get(qubit) else padding_ns.get(qubit, 0.0)
                        slot_ns = SLOT_PULSES * self._device.qubits[qubit].pulse_ns
                        start, length = start - freed, length + freed - slot_ns
                    is_protected = is_ignored and after_ignored.get(qubit, False)
                    yield Window(qubit, start, length, index, is_protected, is_slotted)
                    free_ns[qubit] = entry.start_ns + entry.duration_ns
                    after_ignored[qubit] = is_ignored
                if entry.name == "slot":
                    padding_ns[qubit] = padding_ns.get(qubit, 0.0) + entry.duration_ns
                elif not is_run:
                    padding_ns[qubit], after_slotted[qubit] = 0.0, is_slotted
        end = end_ns(self._timed)
        for qubit, start in free_ns.items():
            yield Window(qubit, start, end - start, len(self._timed))

    def filled(self) -> list[Timed]:
        """Returns the timeline with every window as waits around its flips."""
        filling: dict[int, list[cirq.Operation]] = {}
        for window in self.windows:
            if window.waits or not window.adds_slot:
                filling.setdefault(window.before, []).extend(self._filling(window))
        added = iter(
            described(((ADDED, op) for ops in filling.values() for op in ops), self._device)
        )
        before = {index: [next(added) for _ in ops] for index, ops in filling.items()}
        entries: list[Timed] = []
        for index, entry in enumerate(self._timed):
            entries += before.get(index, ())
            if entry.name != "slot" and index not in self._terminal and not self._is_idle(entry):
                entries.append(entry)
        entries += before.get(len(self._timed), ())
        entries += (self._timed[index] for index in sorted(self._terminal))
        return started(entries, self._device)

    def _filling(self, window: Window) -> Iterator[cirq.Operation]:
        """Yields waits and flips. These turn about +X, -X, -X, +X, so over-rotations cancel."""
        qubit, grid, left_ns = window.qubit, self.grid, window.length_ns
        flip = [self._on(pulse, qubit) for pulse in self._flip]
        z = self._on(cirq.Z, qubit)
        for k, steps in enumerate(window.waits):
            yield self._wait(qubit, steps * grid.step_ns)
            yield from (z, *flip, z) if k % 4 in (1, 2) else flip
            left_ns -= steps * grid.step_ns + len(flip) * self._device.qubits[qubit].pulse_ns
        yield self._wait(qubit, grid.steps(left_ns) * grid.step_ns if grid.is_binding else left_ns)
