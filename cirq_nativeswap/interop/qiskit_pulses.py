"""One-qubit gates for a Target that has a pulse about any axis, u or r, in place of rz and sx.

With R(θ, φ) for a rotation by θ about the axis cos φ X + sin φ Y, and up to global phase:

    Rx(θ) · Rz(a) = Rz(a) · R(θ, -a)                 A Z rotation passes a pulse, turning its axis.
    Rz(a) · R(θ, φ) = U(θ, φ + a - π/2, π/2 - φ)     A u takes in the Z rotation after it,
                    = R(π, φ + a/2) · R(θ - π, φ)    and an r needs one more pulse for that.

So Z rotations are carried forward, and played only before a gate that they cannot pass, or at the
end. A measurement or a reset makes them moot.
"""

import dataclasses
import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit, library

_X_ANGLES = {"sx": math.pi / 2, "x": math.pi}
#: For each instruction that a Z rotation can pass, the places of the qubits on which it can.
_PASSED = {"cz": (0, 1), "rzz": (0, 1), "cx": (0,), "delay": (0,)}
_NEGLIGIBLE_RADIANS = 1e-12


@dataclasses.dataclass
class _Pulse:
    """R(angle, axis), and then a Z rotation."""

    qubit: Qubit
    angle: Any
    axis: Any
    z_angle: Any = 0.0

    def gates(self, name: str) -> list[Any]:
        if name != "r":
            angles = self.angle, self.axis + self.z_angle - math.pi / 2, math.pi / 2 - self.axis
            return [(library.UGate if name == "u" else library.U3Gate)(*map(_wrapped, angles))]
        pulses = [(self.angle, self.axis)]
        if not _is_zero(self.z_angle):
            pulses = [(self.angle - math.pi, self.axis), (math.pi, self.axis + self.z_angle / 2)]
        return [library.RGate(*map(_wrapped, pulse)) for pulse in pulses if not _is_zero(pulse[0])]


def with_general_pulses(circuit: QuantumCircuit, name: str, keeps_z: bool) -> QuantumCircuit:
    """Returns a circuit with the gate `name` for its sx, x and rx, and unless `keeps_z`, its rz."""
    steps: list[CircuitInstruction | _Pulse] = []
    carried: dict[Qubit, Any] = {}
    #: For each qubit, its last pulse if a Z rotation could pass all that came after it.
    last_pulse: dict[Qubit, _Pulse] = {}

    def play_z(qubit: Qubit) -> None:
        pulse, angle = last_pulse.pop(qubit, None), carried.pop(qubit, 0.0)
        if not _is_zero(angle):
            if pulse is None:
                steps.append(pulse := _Pulse(qubit, 0.0, 0.0))
            pulse.z_angle = angle

    for step in circuit.data:
        qubit = step.qubits[0]
        if step.name == "rz" and not keeps_z:
            carried[qubit] = carried.get(qubit, 0.0) + step.params[0]
        elif step.name in ("rx", *_X_ANGLES):
            if name != "r" and qubit in last_pulse:  # It is free, and keeps formulas short.
                play_z(qubit)
            angle = _X_ANGLES.get(step.name) or step.params[0]
            steps.append(pulse := _Pulse(qubit, angle, -carried.get(qubit, 0.0)))
            last_pulse[qubit] = pulse
        else:
            for place, qubit in enumerate(step.qubits):
                if step.name in ("measure", "reset"):
                    carried.pop(qubit, None)
                if step.name != "barrier" and place not in _PASSED.get(step.name, ()):
                    play_z(qubit)
            if step.is_control_flow():
                blocks = (with_general_pulses(b, name, keeps_z) for b in step.operation.blocks)
                operation = step.operation.replace_blocks(blocks)
                step = CircuitInstruction(operation, step.qubits, step.clbits)
            steps.append(step)
    for qubit in list(carried):
        play_z(qubit)

    out = circuit.copy_empty_like()
    for step in steps:
        if isinstance(step, _Pulse):
            for gate in step.gates(name):
                out._append(CircuitInstruction(gate, (step.qubit,)))
        else:
            out._append(step)
    return out


def _wrapped(angle: Any) -> Any:
    return math.remainder(angle, math.tau) if isinstance(angle, float) else angle


def _is_zero(angle: Any) -> bool:
    return isinstance(angle, float) and abs(_wrapped(angle)) < _NEGLIGIBLE_RADIANS
