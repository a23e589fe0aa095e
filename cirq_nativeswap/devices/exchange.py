"""Chips with native exchange-type gates.

Figures are from Tables I and II of Wei et al., PRX Quantum 5, 020338 (2024).
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import cirq

from cirq_nativeswap.devices.calibration import (
    GateCalibration,
    QubitCalibration,
    process_infidelity,
)
from cirq_nativeswap.devices.device import NativeDevice, Pair, line_qubits, pick
from cirq_nativeswap.devices.operations import Kind, has_exponent, is_finite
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

#: The static phases of each entangler: where each corrects it, and on which qubit (0 is driven).
STATIC_PHASES: dict[str, dict[str, tuple[str, int]]] = {
    **dict.fromkeys(("cz", "iswap", "swap", "bswap"), {"phi1": ("after", 0), "phi2": ("after", 1)}),
    "sqrt_iswap": {"phi1": ("before", 0), "phi2": ("after", 0), "phi3": ("after", 1)},
    "b": {"phi1": ("before", 0), "phi2": ("after", 0), "phi3": ("before", 1), "phi4": ("after", 1)},
}


def _gate(nanoseconds: float, error_per_gate: float, **drive: float) -> GateCalibration:
    return GateCalibration(nanoseconds, process_infidelity(error_per_gate, 2), drive)


def _qubit(ghz: float | None, t1_us: float, t2_us: float, rb: float) -> QubitCalibration:
    return QubitCalibration(
        pulse_ns=64,
        pulse_error=process_infidelity(rb, 1),
        t1_ns=1000 * t1_us,
        t2_ns=1000 * t2_us,
        frequency_ghz=ghz,
    )


# Table II. Its bSWAP is a Stark gate; the others here are driven on resonance, between Y±90 on
# the driven qubit. The lengths of iSWAP and SWAP include those pulses. √iSWAP and B are bare.
TYPICAL_GATES = {
    "cz": _gate(512, 0.00666),
    "iswap": _gate(398, 0.00648),
    "swap": _gate(398, 0.00821),
    "bswap": _gate(462, 0.00936),
    "sqrt_iswap": _gate(149, 0.00427, bare_drive=1),
    "b": _gate(302, 0.00600, bare_drive=1),
}
_STARK_GATES = TYPICAL_GATES | {"iswap": _gate(192, 0.00409), "sqrt_iswap": _gate(117, 0.00294)}
_TABLE_I = {
    8: _qubit(4.726, 277, 53, 2.24e-4),
    9: _qubit(4.780, 231, 219, 1.50e-4),
    12: _qubit(4.850, 184, 334, 1.69e-4),
}
# The means of Table I.
TYPICAL_QUBIT = _qubit(None, 231, 202, 1.81e-4)
# The paper's bSWAP drives Q12, which is 124 MHz above Q8, 44 MHz below its frequency. By the
# resonance condition that shifts it by 124 - 2 · 44 = 36 MHz.
_BSWAP_SHIFT_PER_DETUNING = 36 / 124


def _tuned(gates: Mapping[str, GateCalibration], detuning_ghz: float) -> dict[str, GateCalibration]:
    """Returns the gates with the Stark shift that a bSWAP has at this detuning."""
    drive = {"stark_shift_ghz": round(detuning_ghz * _BSWAP_SHIFT_PER_DETUNING, 9)}
    return {
        name: dataclasses.replace(gate, drive=drive) if name == "bswap" else gate
        for name, gate in gates.items()
    }


class ExchangeDevice(NativeDevice):
    """A chip with X90, X180, virtual Z and any of CZ, iSWAP, SWAP, bSWAP, √iSWAP and B.

    Each pair is (driven qubit, idle qubit), with any of the entanglers "cz", "iswap", "swap",
    "bswap", "sqrt_iswap" and "b". A pulse may have any phase: `cirq.PhasedXPowGate`.

    Compiling needs no frequencies. Frame tracking reads each qubit's `frequency_ghz` and,
    from each entangler's `drive`, the driven qubit's "stark_shift_ghz" (needed for bSWAP only) and
    the static phases. These are the Z angles, in radians and 0 by default, that correct the gate:

        entangler                before (driven, idle)    after (driven, idle)
        cz, iswap, swap, bswap                            "phi1", "phi2"
        sqrt_iswap               "phi1"                   "phi2", "phi3"
        b                        "phi1", "phi3"           "phi2", "phi4"

    A √iSWAP or B with `"bare_drive": 1` is an on-resonant drive alone. It becomes the gate only
    between two Y±90 on the driven qubit, which frame tracking adds to the slots beside it.

    Args:
        qubits: The calibration of each qubit.
        pairs: For each (driven, idle), the calibration of each entangler by name.

    >>> print(ExchangeDevice.line(3, entanglers=("cz", "b")))
    ExchangeDevice: 3 qubits, 2 pairs (b, cz)
    """

    ENTANGLERS = tuple(GATES)
    DRIVE_KEYS = ("phi1", "phi2", "phi3", "phi4", "stark_shift_ghz", "bare_drive")
    HAS_X180 = True
    SLOTTED = ("sqrt_iswap", "b")

    @classmethod
    def line(cls, n: int, entanglers: Iterable[str] = ("cz", "iswap", "swap")) -> Self:
        """Returns LineQubit 0 to n - 1 in a row, with the paper's typical values.

        Frequencies alternate between 4.726 and 4.780 GHz. Each pair drives its first qubit.
        """
        qubits, gates = line_qubits(n), pick(entanglers, TYPICAL_GATES)
        low, high = 4.726, 4.780
        alternate = [dataclasses.replace(TYPICAL_QUBIT, frequency_ghz=ghz) for ghz in (low, high)]
        tuned = [_tuned(gates, low - high), _tuned(gates, high - low)]
        pairs: dict[Pair, Any] = {(a, b): tuned[a.x % 2] for a, b in zip(qubits, qubits[1:])}
        return cls({q: alternate[q.x % 2] for q in qubits}, pairs)

    @classmethod
    def wei_2024(cls, entanglers: Iterable[str] = ENTANGLERS, *, stark: bool = False) -> Self:
        """Returns LineQubit 8, 9 and 12 as Wei et al. measured them (Tables I and II).

        Qubits 12 and 8 have the bSWAP, and qubits 8 and 9 all the other gates. The paper gives no
        static phases and no readout errors, so these are 0.

        Args:
            entanglers: The entanglers to keep.
            stark: Whether iSWAP and √iSWAP are the shorter ones, driven off resonance.

        >>> print(ExchangeDevice.wei_2024(("iswap", "bswap"), stark=True))
        ExchangeDevice: 3 qubits, 2 pairs (bswap, iswap)
        """
        if not isinstance(stark, bool):
            raise TypeError(f"stark must be True or False. Got {stark!r}.")
        gates = pick(entanglers, _STARK_GATES if stark else TYPICAL_GATES)
        q8, q9, q12 = map(cirq.LineQubit, _TABLE_I)
        pairs: dict[Pair, Any] = {}
        if "bswap" in gates:
            pairs[q12, q8] = _tuned({"bswap": gates.pop("bswap")}, 0.124)
        if gates:
            pairs[q8, q9] = gates
        return cls(dict(zip((q8, q9, q12), _TABLE_I.values())), pairs)

    def _check_pair(self, a: cirq.Qid, b: cirq.Qid, gates: Mapping[str, GateCalibration]) -> None:
        super()._check_pair(a, b, gates)
        for name, gate in gates.items():
            is_bare = gate.drive.get("bare_drive", 0)
            if is_bare not in ((0, 1) if name in self.SLOTTED else (0,)):
                raise ValueError(
                    "bare_drive must be 0, or 1 for sqrt_iswap and b: no other gate has slots to "
                    f"play its Y±90. Got {is_bare:g} for {name} on ({a}, {b})."
                )
            phases = set(gate.drive) - {"stark_shift_ghz", "bare_drive"}
            if extra := sorted(phases - set(STATIC_PHASES[name])):
                raise ValueError(
                    f"The static phases of {name} are {list(STATIC_PHASES[name])}. "
                    f"Got {extra} on ({a}, {b})."
                )

    def _driven_first(self, a: cirq.Qid, b: cirq.Qid) -> Pair:
        return (a, b) if (a, b) in self.pairs else (b, a)

    def _frequency_ghz(self, qubit: cirq.Qid) -> float:
        frequency = self.qubits[qubit].frequency_ghz
        if frequency is None:
            raise ValueError(
                f"The phases of exchange gates depend on frequencies, but {qubit} has none. "
                "Give its QubitCalibration a frequency_ghz."
            )
        return frequency

    def _bswap_shift_ghz(self, pair: Pair) -> float:
        drive = self.pairs[pair]["bswap"].drive
        if "stark_shift_ghz" not in drive:
            raise ValueError(
                f"The phases of a bSWAP depend on its Stark shift, but ({pair[0]}, {pair[1]}) has "
                'none. Give its GateCalibration drive={"stark_shift_ghz": ...}.'
            )
        return drive["stark_shift_ghz"]

    def _y_before_drive(self, name: str, pair: Pair) -> float:
        """Returns the angle of the Y that the driven qubit needs before an entangler, or 0.

        Its inverse is needed after. A bare drive splits the driven qubit along x by Ω = |Δ|, where
        Δ is its frequency less the idle qubit's. Y(±π/2), with the sign of Δ, makes that the same
        splitting along z as the idle qubit has, so that the two exchange (the paper's section III).
        """
        if not self.pairs[pair][name].drive.get("bare_drive"):
            return 0.0
        driven, idle = map(self._frequency_ghz, pair)
        if driven == idle:
            raise ValueError(
                f"A bare drive needs qubits of different frequencies. Got {driven:g} GHz for both "
                f"{pair[0]} and {pair[1]}."
            )
        return math.copysign(math.pi / 2, driven - idle)

    def _kind(self, gate: cirq.Gate | None) -> Kind | None:
        if isinstance(gate, cirq.PhasedXPowGate) and is_finite(gate.phase_exponent):
            gate = cirq.XPowGate(exponent=gate.exponent)
        return super()._kind(gate)

    @classmethod
    def _entangler_names(cls, gate: Any) -> tuple[str, ...]:
        return tuple(
            name
            for name, native in GATES.items()
            if isinstance(gate, type(native))
            and has_exponent(gate, native.exponent, native._period() or 8)
        )
