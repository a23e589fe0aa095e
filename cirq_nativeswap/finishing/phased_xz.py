"""Merging the Z rotations and pulses of an emitted circuit into `cirq.PhasedXZGate`.

A PhasedXZ is Z(lead), X(angle), Z(trail), played as one pulse. A Z rotation commutes with powers of
CZ, so it joins the next pulse on its qubit, or else the one before. Angles are in half turns, and
may be symbolic.
"""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import cirq
import sympy

#: The emitter rounds angles to this many digits. Sums are rounded likewise.
_DIGITS = 12
#: A sum of rounded angles that is smaller than this stands for no rotation.
_NEGLIGIBLE = 1e-10


class LoneZ(NamedTuple):
    """A Z rotation with no pulse to join.

    It may stand anywhere between the operations numbered `previous` and `following`. The number -1
    stands for an end of the circuit.
    """

    op: cirq.Operation
    previous: int
    following: int


@dataclasses.dataclass(slots=True)
class _Pulse:
    qubit: cirq.Qid
    lead: Any
    angle: Any
    trail: Any = 0.0


@dataclasses.dataclass(slots=True)
class _Wire:
    """A qubit since the last operation that Z cannot pass, which is numbered `start`.

    Attributes:
        z: The sum of the Z rotations since then, or since `pulse`.
        pulse: The latest pulse since then.
        is_in_gap: Whether nothing but Z rotations has followed that pulse.
        is_idle: Whether the qubit has had nothing but Z rotations at all.
    """

    start: int = -1
    z: Any = 0.0
    pulse: _Pulse | None = None
    is_in_gap: bool = False
    is_idle: bool = True


def merge_to_phased_xz(
    ops: Iterable[cirq.Operation], has_z: bool
) -> tuple[list[cirq.Operation], list[LoneZ]]:
    """Returns the operations with PhasedXZ for all plain X and Z rotations, and the Z left over."""
    merged: list[Any] = []
    lone_zs: list[LoneZ] = []
    wires: dict[cirq.Qid, _Wire] = collections.defaultdict(_Wire)

    def settle_z(qubit: cirq.Qid, following: int) -> None:
        wire = wires[qubit]
        if wire.pulse is not None:
            wire.pulse.trail += wire.z
        elif (z := _tidy(wire.z)) != 0 or (wire.is_idle and following < 0):  # It keeps its qubit.
            gate = cirq.ZPowGate(exponent=z) if has_z else _gate(0.0, z, 0.0)
            lone_zs.append(LoneZ(gate.on(qubit), wire.start, following))
        wires[qubit] = _Wire(following, is_idle=False)

    for op in ops:
        gate = op.gate if isinstance(op, cirq.GateOperation) else None
        if isinstance(gate, cirq.ZPowGate):
            wires[op.qubits[0]].z += gate.exponent
        elif isinstance(gate, cirq.XPowGate):
            wire = wires[op.qubits[0]]
            if not _joined(wire, gate.exponent):
                wire.pulse, wire.z = _Pulse(op.qubits[0], wire.z, gate.exponent), 0.0
                wire.is_in_gap, wire.is_idle = True, False
                merged.append(wire.pulse)
        else:
            for qubit in op.qubits:
                if isinstance(gate, cirq.CZPowGate | cirq.ZZPowGate):
                    wires[qubit].is_in_gap = wires[qubit].is_idle = False
                else:
                    settle_z(qubit, len(merged))
            merged.append(op)
    for qubit in list(wires):
        settle_z(qubit, -1)
    return [_written(step) if type(step) is _Pulse else step for step in merged], lone_zs


def _joined(wire: _Wire, angle: Any) -> bool:
    """Takes an X rotation into the pulse just before it, if all angles stay linear in the symbols.

    That is how a symbolic X rotation, which was compiled as a Z between two pulses, becomes one
    pulse again. In time order and up to global phase,

        X(½), Z(m), X(½) = Z(½), X(-m - 1), Z(½)
        X(a), Z(m), X(1) = X(a + 1), Z(-m)
        X(1), Z(m), X(a) = Z(-m), X(a + 1).
    """
    pulse = wire.pulse
    if pulse is None or not wire.is_in_gap:
        return False
    if pulse.angle == 0.5 and angle == 0.5:
        pulse.lead, pulse.angle, wire.z = pulse.lead + 0.5, -wire.z - 1, 0.5
    elif angle == 1:
        pulse.angle, wire.z = pulse.angle + 1, -wire.z
    elif pulse.angle == 1:
        pulse.lead, pulse.angle, wire.z = pulse.lead - wire.z, angle + 1, 0.0
    else:
        return False
    return True


def _tidy(angle: Any) -> Any:
    """Returns a number as a rounded one in (-1, 1]. An expression stays as it is."""
    if type(angle) is not float and isinstance(angle, sympy.Basic) and angle.free_symbols:
        return angle
    wrapped = round(math.remainder(angle, 2), _DIGITS)
    return 0.0 if abs(wrapped) < _NEGLIGIBLE else 1.0 if wrapped == -1 else wrapped


def _written(pulse: _Pulse) -> cirq.Operation:
    angles = pulse.angle, pulse.lead + pulse.trail, -pulse.lead
    return _gate(*map(_tidy, angles)).on(pulse.qubit)


@functools.lru_cache(maxsize=1024)
def _gate(x: Any, z: Any, axis: Any) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
