"""What happens to the qubits while a native circuit runs. Every simulation starts from this."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.parallel_errors import with_parallel_errors
from cirq_nativeswap.ir.timeline import Timed, end_ns, timeline
from cirq_nativeswap.noise.channels import Relaxation, depolarizing
from cirq_nativeswap.noise.coherent import CoherentErrors

Qubits = tuple[cirq.Qid, ...]

_TICK_NS = 1e-6


class Step(NamedTuple):
    """A gate of the circuit, or an error."""

    gate: Any
    qubits: Qubits
    conditions: tuple[cirq.Condition, ...] = ()
    #: The circuit's operation, if this step is one.
    op: cirq.Operation | None = None
    #: Whether this is a measurement that nothing waits for.
    terminal: bool = False


class ShotDetuning(NamedTuple):
    """The gate of a step that is Z**(half_turns · g), with g normal for each qubit and shot."""

    half_turns: float


class Noise(NamedTuple):
    """A device, and which errors it has beyond those of its gates, T1, T2 and readout.

    Attributes:
        device: The chip.
        coherent: Its miscalibration.
        static_zz_ghz: The calibrated static ZZ that acts.
        spread_ghz: The standard deviation, over shots, of the detuning of the qubits that have one.
    """

    device: NativeDevice
    coherent: CoherentErrors | None
    static_zz_ghz: Mapping[Pair, float]
    spread_ghz: Mapping[cirq.Qid, float]


class _Event(NamedTuple):
    """Steps that act at one instant."""

    time_ns: float
    steps: list[Step]
    #: The qubits whose relaxation is due first.
    relaxing: Qubits = ()
    #: The qubits whose static ZZ and detuning are due first: the steps do not commute with those.
    turning: Qubits = ()
    #: How long static ZZ then pauses on the pair of the first step.
    pause_ns: float = 0.0


def noisy_steps(circuit: cirq.AbstractCircuit, noise: Noise) -> list[Step]:
    """Returns the gates of a native circuit with their errors, in the order in which they act.

    A gate acts at the instant it starts, and its errors follow. Qubits that the circuit does not
    name are left out: they stay in |0⟩, where they disturb no other.
    """
    timed = with_parallel_errors(timeline(circuit, noise.device), noise.device)
    qubits = sorted({qubit for entry in timed for qubit in entry.op.qubits})
    clocks = _Clocks(noise, qubits)
    steps: list[Step] = []
    for event in _Events(noise, clocks).in_order(timed):
        steps += clocks.advance(event)
        steps += event.steps
    steps += clocks.advance(_Event(end_ns(timed), [], tuple(qubits), tuple(qubits)))
    return steps


class _Clocks:
    """Relaxation, static ZZ and detuning act all the time. These hold how far each is accounted."""

    def __init__(self, noise: Noise, qubits: list[cirq.Qid]) -> None:
        device, coherent = noise.device, noise.coherent
        self._calibrations = device.qubits
        self._relaxed = dict.fromkeys(qubits, 0.0)
        self.neighbours: dict[cirq.Qid, list[cirq.Qid]] = {qubit: [] for qubit in qubits}
        self._rates: dict[cirq.Qid, list[tuple[Qubits, float]]] = {qubit: [] for qubit in qubits}
        self._turned: dict[Qubits, float] = {}
        for a, b in device.pairs if coherent else noise.static_zz_ghz:
            if a in self._relaxed and b in self._relaxed:
                self.neighbours[a].append(b)
                self.neighbours[b].append(a)
                drawn = coherent._zz_half_turns_per_ns(a, b) if coherent else 0.0
                if rate := drawn - 2 * noise.static_zz_ghz.get((a, b), 0.0):
                    self._turned[a, b] = 0.0
                    self._rates[a].append(((a, b), rate))
                    self._rates[b].append(((a, b), rate))
        #: In half turns per ns: each detuned qubit's fixed detuning, and its spread over shots.
        self._detunings: dict[cirq.Qid, tuple[float, float]] = {}
        for qubit in qubits:
            fixed = coherent._z_half_turns_per_ns(qubit) if coherent else 0.0
            if (spread := 2 * noise.spread_ghz.get(qubit, 0.0)) or fixed:
                self._detunings[qubit] = fixed, spread
                self._turned[qubit,] = 0.0

    @property
    def has_phases(self) -> bool:
        """Whether there is any static ZZ or detuning."""
        return bool(self._turned)

    def advance(self, event: _Event) -> Iterator[Step]:
        """Yields the errors that have built up and must act before an event."""
        now = event.time_ns
        for qubit in event.turning:
            for pair, rate in self._rates[qubit]:
                if (time := now - self._turned[pair]) > _TICK_NS:
                    self._turned[pair] = now
                    yield Step(cirq.CZPowGate(exponent=rate * time), pair)
            if qubit in self._detunings and (time := now - self._turned[qubit,]) > _TICK_NS:
                self._turned[qubit,] = now
                fixed, spread = self._detunings[qubit]
                if fixed:
                    yield Step(cirq.rz(math.pi * fixed * time), (qubit,))
                if spread:
                    yield Step(ShotDetuning(spread * time), (qubit,))
        for qubit in event.relaxing:
            if (time := now - self._relaxed[qubit]) > _TICK_NS:
                self._relaxed[qubit] = now
                yield Step(Relaxation(*self._calibrations[qubit].decay(time)), (qubit,))
        if event.pause_ns and self._turned:
            driven = event.steps[0].qubits
            for pair in {driven, driven[::-1]} & self._turned.keys():
                self._turned[pair] += event.pause_ns


class _Events:
    """Gives each operation of a timeline the errors that come with it."""

    def __init__(self, noise: Noise, clocks: _Clocks) -> None:
        self._device = noise.device
        self._coherent = noise.coherent
        self._neighbours = clocks.neighbours
        self._has_phases = clocks.has_phases
        self._known: dict[tuple[Any, ...], list[_Event]] = {}

    def in_order(self, timed: list[Timed]) -> list[_Event]:
        """Returns the events by time, except where a reused key holds one back."""
        terminal = terminal_measurements([entry.op for entry in timed])
        ranked: list[tuple[float, _Event]] = []
        latest: dict[Any, float] = {}
        for index, entry in enumerate(timed):
            op, wires = entry.op, entry.op.qubits
            if entry.kind in (Kind.MEASURE, Kind.CHANNEL) or not isinstance(op, cirq.GateOperation):
                wires = (*wires, *cirq.measurement_keys_touched(op))  # type: ignore[arg-type]
            rank = max([latest.get(wire, 0.0) for wire in wires])
            for event in self._of(entry, index in terminal):
                rank = max(rank, event.time_ns)
                ranked.append((rank, event))
            for wire in wires:
                latest[wire] = rank
        ranked.sort(key=lambda pair: pair[0])
        return [event for _, event in ranked]

    def _of(self, entry: Timed, terminal: bool) -> list[_Event]:
        op, start = entry.op, entry.start_ns
        gate, qubits = bare(op).gate, op.qubits
        conditions = tuple(op.classical_controls)
        step = Step(gate, qubits, conditions, op, terminal)
        if entry.kind is Kind.VIRTUAL:
            return [_Event(start, [step])]
        if entry.kind is Kind.WAIT:
            _check_numeric(op)
            return [_Event(start, [step])]
        if entry.kind not in (Kind.PULSE, Kind.ENTANGLER):
            return [_Event(start, [step], qubits, qubits)]
        key = (id(gate), qubits, conditions, op.tags, entry.error)
        if key not in self._known:
            self._known[key] = self._physical(entry, step)
        return [_Event(start + event.time_ns, *event[1:]) for event in self._known[key]]

    def _physical(self, entry: Timed, step: Step) -> list[_Event]:
        """Returns the events of a pulse or an entangler, timed from its start."""
        qubits, duration = step.qubits, entry.duration_ns
        if entry.kind is Kind.ENTANGLER:
            _check_numeric(entry.op)
        if entry.name == "slot":
            events = [_Event(0.0, [])]
        elif self._coherent is None and not self._has_phases:
            events = [_Event(0.0, [step])]
        elif entry.kind is Kind.PULSE:
            events = [self._pulse(step, 0.0)]
        elif isinstance(step.gate, EchoedCRGate):
            events = self._echoed(step, duration)
        else:
            events = self._entangler(step, entry.name, 0.0, duration)
        calibrations = tuple(self._device.qubits[qubit] for qubit in qubits)
        if channel := depolarizing(calibrations, duration, entry.error):
            events[0].steps.append(Step(channel, qubits, step.conditions))
        return [events[0]._replace(relaxing=qubits), *events[1:]]

    def _pulse(self, step: Step, start: float) -> _Event:
        steps = [step]
        if self._coherent is not None:
            error = self._coherent._after_pulse(step.gate, *step.qubits)
            steps.append(Step(error, step.qubits, step.conditions))
        return _Event(start, steps, turning=step.qubits)

    def _echoed(self, step: Step, duration: float) -> list[_Event]:
        """Plays the gate's three pulses, so that the echo cancels what it cancels on a chip."""
        control = step.qubits[0]
        half = (duration - self._device.qubits[control].pulse_ns) / 2
        first, second = (
            Step(CRGate(sign * step.gate.polarity * math.pi / 4), step.qubits, step.conditions)
            for sign in (1, -1)
        )
        return [
            *self._entangler(first, "cr", 0.0, half),
            self._pulse(Step(cirq.X, (control,), step.conditions), half),
            *self._entangler(second, "cr", duration - half, half),
        ]

    def _entangler(self, step: Step, name: str, start: float, duration: float) -> list[_Event]:
        gate, qubits, conditions = step[:3]
        turning = () if isinstance(gate, cirq.CZPowGate | cirq.ZZPowGate) else qubits
        if (coherent := self._coherent) is None:
            return [_Event(start, [step], (), turning, duration)]
        # Only a half-pulse and a tunable phase differ in length from their calibration.
        scaled_from = {"cr": "ecr", "cphase": "cphase"}.get(name)
        calibrations = self._device.entanglers(*qubits)
        share = duration / calibrations[scaled_from].duration_ns if scaled_from else 1.0
        errors = coherent._after_entangler(gate, name, qubits, share)
        steps = [step, *(Step(*error, conditions) for error in errors)]
        if coherent.swap_angle:
            turning = qubits
        spectators = {other for qubit in qubits for other in self._neighbours[qubit]} - {*qubits}
        crosstalk = [
            Step(coherent._on_spectator(name, qubits, other, share), (other,), conditions)
            for other in sorted(spectators)
        ]
        # Crosstalk acts just before the middle, so that it never ties with a spectator's pulse.
        middle = start + duration / 2 - _TICK_NS
        return [_Event(start, steps, (), turning, duration), _Event(middle, crosstalk)]


def _check_numeric(op: cirq.Operation) -> None:
    if names := cirq.parameter_names(bare(op)):
        raise ValueError(
            f"The length of {op}, and so its noise, depends on {', '.join(sorted(names))}. Resolve "
            "the circuit's parameters first, or give their values to noisy_sampler's run."
        )
