"""Chips with tunable couplers, like IBM's Heron and Nighthawk and Google's Willow."""

import os
from typing import Self

import cirq

from cirq_nativeswap.devices.calibration import GateCalibration, QubitCalibration
from cirq_nativeswap.devices.device import NativeDevice, Pair, line_qubits
from cirq_nativeswap.devices.ibm import read_cz_backend
from cirq_nativeswap.devices.operations import diagonal_entangler_names

# Round figures for a chip like IBM's Heron.
TYPICAL_QUBIT = QubitCalibration(
    pulse_ns=32,
    pulse_error=4e-4,
    t1_ns=150_000,
    t2_ns=100_000,
    readout_error_0=0.01,
    readout_error_1=0.015,
)
TYPICAL_CZ = GateCalibration(68, 0.004)


class CZDevice(NativeDevice):
    """A chip with X90, X180, virtual Z and CZ.

    The entanglers are "cz", "cphase" (`cirq.CZ**t` for any t) and "rzz" (`cirq.ZZ**t` for
    0 < t ≤ ½, which is IBM's range). Each takes its calibrated time at every angle.

    Args:
        qubits: The calibration of each qubit.
        pairs: For each coupled pair, the calibration of each entangler by name.
        service: What the service that runs the chip accepts.
        static_zz_ghz: For the pairs where it is known, the shift of |11⟩ while they idle.

    >>> print(CZDevice.line(3))
    CZDevice: 3 qubits, 2 pairs (cz)
    """

    ENTANGLERS = ("cz", "cphase", "rzz")
    HAS_X180 = True

    @classmethod
    def line(cls, n: int) -> Self:
        """Returns LineQubit 0 to n - 1 in a row, with typical values."""
        qubits = line_qubits(n)
        pairs: list[Pair] = list(zip(qubits, qubits[1:]))
        return cls(dict.fromkeys(qubits, TYPICAL_QUBIT), dict.fromkeys(pairs, {"cz": TYPICAL_CZ}))

    @classmethod
    def from_ibm(
        cls,
        conf_path: str | os.PathLike,
        props_path: str | os.PathLike,
        *,
        fractional: bool = False,
    ) -> Self:
        """Returns the chip, with its service's rules, that an IBM backend's two files describe.

        `LineQubit(i)` is the chip's qubit i. A pair is dead if its error, or that of one of its
        qubits, is 1. A missing T1 or T2 stays unknown.

        Args:
            conf_path: The backend configuration, as JSON.
            props_path: The backend properties, as JSON.
            fractional: Whether to use rzz and rx, as a backend does with `use_fractional_gates`.

        Raises:
            ValueError: The files are malformed, belong to different chips, or describe a chip
                without the gates asked for.
        """
        if not isinstance(fractional, bool):
            raise TypeError(f"fractional must be True or False. Got {fractional!r}.")
        return cls(**read_cz_backend(conf_path, props_path, fractional)._asdict())

    @classmethod
    def _entangler_names(cls, gate: cirq.Gate) -> tuple[str, ...]:
        return diagonal_entangler_names(gate)
