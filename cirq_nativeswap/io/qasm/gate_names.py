"""The names that OpenQASM and Qiskit have for Cirq's gates, up to global phase."""

from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import BGate, BSwapGate, EchoedCRGate

# Class of gate, period of its exponent up to global phase, and names by exponent.
_FIXED: list[tuple[type[cirq.EigenGate], float, dict[float, str]]] = [
    (cirq.XPowGate, 2, {0.5: "sx", 1: "x"}),
    (cirq.YPowGate, 2, {1: "y"}),
    (cirq.HPowGate, 2, {1: "h"}),
    (cirq.CZPowGate, 2, {1: "cz", 0.5: "cs", -0.5: "csdg"}),
    (cirq.CXPowGate, 2, {1: "cx"}),
    (cirq.CCXPowGate, 2, {1: "ccx"}),
    (cirq.SwapPowGate, 2, {1: "swap"}),
    (cirq.ISwapPowGate, 4, {1: "iswap", 0.5: "sqrt_iswap"}),
    (BSwapGate, 4, {1: "bswap"}),
    (BGate, 16, {1: "b_gate"}),
]
_ROTATIONS: dict[type[cirq.EigenGate], str] = {
    cirq.ZPowGate: "rz",
    cirq.XPowGate: "rx",
    cirq.YPowGate: "ry",
    cirq.ZZPowGate: "rzz",
    cirq.CZPowGate: "cp",
}


class Named(NamedTuple):
    """A gate's name, and its angles in units of π."""

    name: str
    half_turns: tuple[Any, ...] = ()


def named(gate: cirq.Gate | None) -> Named | None:
    """Returns a gate by its most specific name: "sx" and not "rx". None if it has none."""
    for family, period, names in _FIXED:
        if isinstance(gate, family):
            for exponent, name in names.items():
                if has_exponent(gate, exponent, period):
                    return Named(name)
    for family, name in _ROTATIONS.items():
        if isinstance(gate, family):
            return Named(name, (gate.exponent,))
    if isinstance(gate, cirq.PhasedXPowGate):
        return Named("r", (gate.exponent, gate.phase_exponent))
    if isinstance(gate, EchoedCRGate):
        return Named("ecr" if gate.polarity == 1 else "ecr_minus")
    return Named("reset") if isinstance(gate, cirq.ResetChannel) else None
