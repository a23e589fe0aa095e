"""Chips with native exchange-type gates.

Figures are from Tables I and II of Wei et al., PRX Quantum 5, 020338 (2024).
"""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self

import cirq

from cirq_nativeswap.devices.calibration import (
    GateCalibration,
    QubitCalibration,
    process_infidelity,
)
from cirq_nativeswap.devices.device import NativeDevice, Pair, line_qubits, pick
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import BGate, BSwapGate

#: Each entangler's gate.
GATES: dict[str, cirq.EigenGate] = {
    "cz": cirq.CZ,
    "iswap": cirq.ISWAP,
    "swap": cirq.SWAP,
    "bswap": BSwapGate(),
    "sqrt_iswap": cirq.ISwapPowGate(exponent=0.5),
    "b": BGate(),
}


def _gate(nanoseconds: float, error_per_gate: float, **drive: float) -> GateCalibration:
    return GateCalibration(nanoseconds, process_infidelity(error_per_gate, 2), drive)


_ON_RESONANT = {
    "cz": _gate(512, 0.00666),
    "iswap": _gate(398, 0.00648),
    "swap": _gate(398, 0.00821),
    "bswap": _gate(462, 0.00936),
    "sqrt_iswap": _gate(149, 0.00427),
    "b": _gate(302, 0.00600),
}
TYPICAL_GATES = _ON_RESONANT
TYPICAL_QUBIT = QubitCalibration(
    pulse_ns=64, pulse_error=process_infidelity(1.81e-4, 1), t1_ns=231_000, t2_ns=202_000
)


class ExchangeDevice(NativeDevice):
    """A chip with X90, X180, virtual Z and any of CZ, iSWAP, SWAP, bSWAP, √iSWAP and B."""

    ENTANGLERS = tuple(GATES)
    HAS_X180 = True
    SLOTTED = ("sqrt_iswap", "b")

    @classmethod
    def line(cls, n: int, entanglers: Iterable[str] = ("cz", "iswap", "swap")) -> Self:
        """Returns LineQubit 0 to n - 1 in a row, with the paper's typical values."""
        qubits, gates = line_qubits(n), pick(entanglers, TYPICAL_GATES)
        pairs: dict[Pair, Any] = dict.fromkeys(zip(qubits, qubits[1:]), gates)
        calibrations: dict[cirq.Qid, QubitCalibration] = {
            q: dataclasses.replace(TYPICAL_QUBIT, frequency_ghz=(4.726, 4.780)[q.x % 2])
            for q in qubits
        }
        return cls(calibrations, pairs)

    @classmethod
    def _entangler_names(cls, gate: Any) -> tuple[str, ...]:
        return tuple(
            name
            for name, native in GATES.items()
            if isinstance(gate, type(native))
            and has_exponent(gate, native.exponent, native._period() or 8)
        )
