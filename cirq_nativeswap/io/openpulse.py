"""Exporting cross-resonance circuits as OpenQASM 3 with OpenPulse calibrations."""

import collections
import json
import math
from typing import Any

import cirq

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import CRDevice
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.finishing.pulse_schedule import (
    SAMPLE_ATOL,
    Pulse,
    checked_timeline,
    gate_pulses,
    qubit_numbers,
)
from cirq_nativeswap.ir.timeline import Timed, end_ns

_WAVEFORMS = (
    "extern gaussian(complex[float[64]], duration, duration) -> waveform;",
    "extern gaussian_square(complex[float[64]], duration, duration, duration) -> waveform;",
)


def to_openpulse(
    circuit: cirq.AbstractCircuit, device: CRDevice, *, extern_ports: bool = True
) -> str:
    """Returns a native circuit as an OpenQASM 3 program with an OpenPulse `defcal` for each gate.

    The pulses are those of `pulse_schedule`. Each amplitude or frequency that the calibration lacks
    is an `input` of the program. Measurement and reset are left to the chip's own calibrations.
    Measurements fill the registers m0, m1 and so on, and a comment gives each one's key.

    Args:
        circuit: The circuit. Each of its waits becomes a delay of whole samples.
        device: The device.
        extern_ports: Whether a channel is an `extern port`, as in the OpenPulse specification, or a
            plain `port`, which is all that version 1.0 of the package `openpulse` can parse.

    Raises:
        ValueError: The circuit is not native, or has symbols, noise, a confusion map, or a
            condition other than a measurement key.

    >>> circuit = cirq.Circuit(cirq.X(cirq.LineQubit(1)) ** 0.5)
    >>> print(to_openpulse(circuit, CRDevice.line(2)))  # doctest: +ELLIPSIS
    OPENQASM 3.0;
    ...
    defcal sx $1 {
        play(d1_frame, gaussian(0.5 * x180_amplitude_d1, 160dt, 40dt));
    }
    <BLANKLINE>
    sx $1;
    <BLANKLINE>
    """
    if not isinstance(extern_ports, bool):
        raise TypeError(f"extern_ports must be True or False. Got {extern_ports!r}.")
    timed = checked_timeline(circuit, device)
    program = _Program(device, timed)
    end, terminal = end_ns(timed), []
    for entry in progress(timed, "Writing OpenPulse"):
        if entry.kind is Kind.MEASURE:
            program.declare(entry)
        at_end = entry.kind is Kind.MEASURE and entry.start_ns == end
        if at_end and all(device.qubits[qubit].readout_ns for qubit in entry.op.qubits):
            terminal.append(entry)
        else:
            program.add(entry)
    if terminal:
        program.align()
    for entry in terminal:
        program.add(entry)
    return program.text("extern port" if extern_ports else "port")


def _block(head: str, lines: list[str]) -> str:
    return "\n".join((f"{head} {{", *(f"    {line}" for line in lines), "}"))


class _Program:
    """The parts of a program, gathered one operation at a time."""

    def __init__(self, device: CRDevice, timed: list[Timed]) -> None:
        self._device = device
        self._numbers = qubit_numbers(device)
        self._qubits = sorted({qubit for entry in timed for qubit in entry.op.qubits})
        self._inputs: dict[str, None] = {}
        self._defcals: dict[Any, tuple[str, str]] = {}
        self._body: list[str] = []
        self._aligned = False
        self._declarations: list[str] = []
        self._registers: dict[int, str] = {}
        self._records: dict[cirq.MeasurementKey, list[str]] = collections.defaultdict(list)
        #: For each qubit, the channels at its frequency and the phase that each starts with.
        self._channels = {qubit: {f"d{self._numbers[qubit]}": 0.0} for qubit in self._qubits}
        pairs: Any = {entry.op.qubits for entry in timed if entry.kind is Kind.ENTANGLER}
        for control, target in sorted(pairs):
            phase = device.pairs[control, target]["ecr"].drive.get("phase", 0.0)
            self._channels[target][f"u{self._numbers[control]}_{self._numbers[target]}"] = phase

    def _operands(self, qubits: Any) -> str:
        return ", ".join(f"${self._numbers[qubit]}" for qubit in qubits)

    def _time(self, nanoseconds: float) -> str:
        samples = nanoseconds / self._device.dt_ns
        if abs(samples - round(samples)) < SAMPLE_ATOL:
            return f"{round(samples)}dt"
        return f"{nanoseconds:.9f}".rstrip("0").rstrip(".") + "ns"

    def _input(self, name: str) -> str:
        self._inputs[name] = None
        return name

    def _play(self, pulse: Pulse, qubits: tuple[cirq.Qid, ...]) -> str:
        amplitude = f"{pulse.amplitude:.12g}"
        times = [pulse.duration_ns, pulse.width_ns, pulse.sigma_ns]
        if pulse.shape == "gaussian":
            unit = f"x180_amplitude_{pulse.channel}"
            del times[1]
        else:
            unit = f"{pulse.name}_amplitude_u" + "_".join(str(self._numbers[q]) for q in qubits)
        if pulse.relative:
            amplitude += f" * {self._input(unit)}"
        arguments = ", ".join((amplitude, *map(self._time, times)))
        return f"play({pulse.channel}_frame, {pulse.shape}({arguments}));"

    def _pulse_lines(self, entry: Timed) -> list[str]:
        """Plays the pulses that start together, with a barrier around each such group."""
        pulses = gate_pulses(entry, self._device, self._numbers)
        if entry.kind is Kind.PULSE:
            return [self._play(pulses[0], entry.op.qubits)]
        channels = [*(f"d{self._numbers[qubit]}" for qubit in entry.op.qubits), pulses[0].channel]
        barrier = "barrier " + ", ".join(f"{channel}_frame" for channel in channels) + ";"
        lines = []
        for index, pulse in enumerate(pulses):
            if not index or pulse.start_ns != pulses[index - 1].start_ns:
                lines.append(barrier)
            lines.append(self._play(pulse, entry.op.qubits))
        return [*lines, barrier]

    def _gate(self, entry: Timed) -> str:
        """Returns the call of a gate, which is defined on first use."""
        op: Any = bare(entry.op)
        operands = self._operands(op.qubits)
        if entry.kind is Kind.VIRTUAL:
            shifts = [f"shift_phase({c}_frame, -theta);" for c in self._channels[op.qubits[0]]]
            definition = _block(f"defcal rz(angle theta) {operands}", shifts)
            self._defcals["rz", operands] = "rz", definition
            return f"rz({math.pi * math.remainder(float(op.gate.exponent), 2)!r}) {operands};"
        key = entry.name, getattr(op.gate, "theta", None), getattr(op.gate, "polarity", 1), operands
        if key not in self._defcals:
            name = {"x90": "sx", "x180": "x", "cr": f"cr_{len(self._defcals)}"}.get(entry.name)
            name = name or ("ecr" if op.gate.polarity == 1 else "ecr_negative")
            definition = _block(f"defcal {name} {operands}", self._pulse_lines(entry))
            if entry.name == "cr":
                definition = f"// exp(-i theta ZX/2), theta = {op.gate.theta!r}\n{definition}"
            self._defcals[key] = name, definition
        return f"{self._defcals[key][0]} {operands};"

    def declare(self, entry: Timed) -> None:
        """Gives a measurement a register of its own."""
        gate: Any = entry.op.gate
        if gate.confusion_map:
            raise ValueError(f"A confusion map is noise and cannot be exported. Got {entry.op}.")
        name = self._registers[id(entry)] = f"m{len(self._registers)}"
        self._records[gate.mkey].append(name)
        self._declarations.append(f"bit[{gate.num_qubits()}] {name};  // {json.dumps(gate.key)}")

    def _measure(self, entry: Timed) -> list[str]:
        op: Any = entry.op
        lines = []
        for index, (qubit, inverted) in enumerate(zip(op.qubits, op.gate.full_invert_mask())):
            bit = f"{self._registers[id(entry)]}[{index}]"
            lines.append(f"{bit} = measure {self._operands([qubit])};")
            if inverted:
                lines.append(f"{bit} = ~{bit};")
        return lines

    def _condition(self, condition: cirq.Condition) -> str:
        if not isinstance(condition, cirq.KeyCondition):
            raise ValueError(f"Only a measurement key can be a condition here. Got {condition}.")
        try:
            return f"bool({self._records[condition.key][condition.index]})"
        except IndexError:
            raise ValueError(
                f"A condition needs an earlier measurement. Got {condition}."
            ) from None

    def add(self, entry: Timed) -> None:
        """Adds an operation to the body."""
        operands = self._operands(entry.op.qubits)
        if entry.kind is Kind.MEASURE:
            if len(entry.op.qubits) > 1 and not self._aligned:
                self._body.append(f"barrier {operands};")
            self._body += self._measure(entry)
            return
        if entry.kind is Kind.RESET:
            line = f"reset {operands};"
        elif entry.kind is Kind.WAIT and not entry.duration_ns:
            line = f"barrier {operands};"
        elif entry.kind is Kind.WAIT:
            line = f"delay[{self._time(entry.duration_ns)}] {operands};"
        else:
            line = self._gate(entry)
        if tests := sorted(map(self._condition, entry.op.classical_controls)):
            line = f"if ({' && '.join(tests)}) {{ {line} }}"
        self._body.append(line)

    def align(self) -> None:
        """Makes the terminal measurements, which follow, wait for all qubits."""
        self._aligned = True
        self._body.append(f"barrier {self._operands(self._qubits)};")

    def text(self, port_type: str) -> str:
        """Returns the program, with each channel declared as `port_type`."""
        setup = list(_WAVEFORMS)
        for qubit, channels in self._channels.items():
            ghz = self._device.qubits[qubit].frequency_ghz
            hertz = repr(ghz * 1e9) if ghz else self._input(f"frequency_d{self._numbers[qubit]}")
            for channel, phase in channels.items():
                setup.append(f"{port_type} {channel};")
                setup.append(f"frame {channel}_frame = newframe({channel}, {hertz}, {phase!r});")
        head = ["OPENQASM 3.0;", 'defcalgrammar "openpulse";', f"// dt = {self._device.dt_ns!r} ns"]
        parts = (
            head,
            [f"input float[64] {name};" for name in sorted(self._inputs)],
            [_block("cal", setup)],
            *([definition] for _, definition in self._defcals.values()),
            self._declarations,
            self._body,
        )
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"
