"""Fixed-frequency chips with directed cross-resonance pairs, like IBM's."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

import cirq

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._serial import Schema
from cirq_nativeswap.devices.calibration import GateCalibration, QubitCalibration
from cirq_nativeswap.devices.cr_pulse import FLANK_SIGMAS, HalfPulse
from cirq_nativeswap.devices.device import MAX_QUBITS, NativeDevice, Pair, line_qubits
from cirq_nativeswap.devices.ibm import DT_NS, read_backend
from cirq_nativeswap.devices.operations import Kind, diagonal_entangler_names, has_exponent
from cirq_nativeswap.devices.service import ServiceRules, WaitRules
from cirq_nativeswap.gates import CRGate, EchoedCRGate

_SIGMA_NS = 64 * DT_NS

# Timing of pair 6→5 of IBM's Casablanca, with round errors and coherence times of that era.
TYPICAL_QUBIT = QubitCalibration(
    pulse_ns=160 * DT_NS,
    pulse_error=4.5e-4,
    t1_ns=100_000,
    t2_ns=100_000,
    readout_error_0=0.01,
    readout_error_1=0.03,
)
TYPICAL_ECR = GateCalibration(1216 * DT_NS, 0.01)


class CRDevice(NativeDevice):
    """A chip with X90, X180, virtual Z and cross-resonance.

    Each pair is (control, target) and has the entangler "ecr": the echoed gate, which lasts two
    half-pulses and one pulse on the control. Its `drive` may give "sigma_ns" (of the flanks; 14.2
    by default) and, for pulse schedules, the "amplitude" and "phase" of the positive half-pulse and
    the "rotary_amplitude" of the tone that the target gets with it. `"basis_gate": 1` says that
    the chip offers the echoed gate itself and no calibrated CNOT. The level "standard" heeds that.

    A service plays whole gates only, so with one there are no scaled pulses and one polarity of
    ecr. Its pairs may also have "cx", "cx_reversed" (the target controls), and "cz" and "rzz" as a
    `CZDevice` has them.

    Args:
        qubits: The calibration of each qubit.
        pairs: For each (control, target), `{"ecr": GateCalibration(...)}`.
        dt_ns: The sample time of the control electronics.
        granularity: Scaled pulses change length in steps of this many samples.
        service: What the service that runs the chip accepts.
        static_zz_ghz: For the pairs where it is known, the shift of |11⟩ while they idle.

    >>> print(CRDevice.line(3))
    CRDevice: 3 qubits, 2 pairs (ecr)
    """

    ENTANGLERS = ("ecr", "cx", "cx_reversed", "cz", "rzz")
    DRIVE_KEYS = ("sigma_ns", "amplitude", "phase", "rotary_amplitude", "basis_gate")
    HAS_X180 = True
    _SCHEMA = Schema(dt_ns="dt_ns", granularity="granularity")

    def __init__(
        self,
        qubits: Mapping[cirq.Qid, QubitCalibration],
        pairs: Mapping[Pair, Mapping[str, GateCalibration]],
        *,
        dt_ns: float = DT_NS,
        granularity: int = 16,
        service: ServiceRules | None = None,
        static_zz_ghz: Mapping[Pair, float] | None = None,
    ) -> None:
        self._dt_ns = real_number("dt_ns", dt_ns, 1e-6)
        self._granularity = whole_number("granularity", granularity, 1, 10_000)
        super().__init__(qubits, pairs, service=service, static_zz_ghz=static_zz_ghz)
        for (control, target), gates in self.pairs.items():
            if service is None and (others := sorted(set(gates) - {"ecr"})):
                raise ValueError(
                    f"Without a service, an entangler must be one of 'ecr'. Got {others[0]!r}."
                )
            if "ecr" not in gates:
                continue
            gate, echo = gates["ecr"], self.qubits[control].pulse_ns
            real_number("sigma_ns", gate.drive.get("sigma_ns", _SIGMA_NS), 1e-6)
            if gate.drive.get("amplitude") == 0:
                raise ValueError(f"ecr on ({control}, {target}) needs an amplitude other than 0.")
            if gate.error < 1 and gate.duration_ns <= echo:
                raise ValueError(
                    f"ecr on ({control}, {target}) must outlast its echo pulse ({echo:g} ns). "
                    f"Got {gate.duration_ns:g} ns."
                )

    def _is_timed(self, pair: Pair) -> bool:
        ecr = self.pairs[pair].get("ecr")
        return ecr is None or ecr.duration_ns > self.qubits[pair[0]].pulse_ns

    @property
    def dt_ns(self) -> float:
        """The sample time of the control electronics."""
        return self._dt_ns

    @property
    def granularity(self) -> int:
        """Scaled pulses change length in steps of this many samples."""
        return self._granularity

    @classmethod
    def _typical(cls, n: int, edges: Iterable[tuple[int, int]]) -> Self:
        qubits = line_qubits(n)
        pairs: dict[Pair, Any] = {(qubits[a], qubits[b]): {"ecr": TYPICAL_ECR} for a, b in edges}
        return cls(dict.fromkeys(qubits, TYPICAL_QUBIT), pairs)

    @classmethod
    def line(cls, n: int) -> Self:
        """Returns LineQubit 0 to n - 1 with typical values. Each qubit controls the next."""
        return cls._typical(n, ((qubit.x - 1, qubit.x) for qubit in line_qubits(n)[1:]))

    @classmethod
    def heavy_hex(cls, rows: int, columns: int) -> Self:
        """Returns a heavy-hex lattice of `rows` by `columns` hexagons, with typical values.

        Qubits are numbered row by row, as on IBM's 65-qubit (4 by 2) and 127-qubit (6 by 3) chips.
        The qubits on the sides of the hexagons control those at the corners.

        >>> print(CRDevice.heavy_hex(6, 3))
        CRDevice: 127 qubits, 144 pairs (ecr)
        """
        rows = whole_number("rows", rows, 1, MAX_QUBITS)
        columns = whole_number("columns", columns, 1, MAX_QUBITS)
        width = 4 * columns + 3
        size = (rows + 1) * width + rows * (columns + 1) - 2
        whole_number("The number of qubits", size, 1, MAX_QUBITS)
        sites = {(y, x) for y in range(0, 2 * rows + 1, 2) for x in range(width)}
        sites -= {(0, width - 1), (2 * rows, width - 1 if rows % 2 else 0)}
        sites |= {(y, x) for y in range(1, 2 * rows, 2) for x in range((y - 1) % 4, width, 4)}
        index = {site: i for i, site in enumerate(sorted(sites))}
        edges = [
            (i, index[corner])
            for (y, x), i in index.items()
            if (x + y) % 2
            for corner in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1))
            if corner in index
        ]
        return cls._typical(size, edges)

    @classmethod
    def from_ibm(cls, conf_path: str | os.PathLike, props_path: str | os.PathLike) -> Self:
        """Returns the chip that an IBM backend's configuration and properties files describe.

        `LineQubit(i)` is the chip's qubit i. A pair is dead if its error, or that of one of its
        qubits, is 1. A missing T1 or T2 stays unknown. The files hold no pulse shapes, so every
        pair is taken to play an echoed gate with flanks of σ = 14.2 ns. Where that gives
        half-pulses off the chip's grid, the cx is probably a direct gate; they are rounded up.

        Args:
            conf_path: The backend configuration, as JSON.
            props_path: The backend properties, as JSON.

        Raises:
            ValueError: The files are malformed, belong to different chips, or describe a chip
                without cross-resonance gates.
        """
        return cls(**read_backend(conf_path, props_path)._asdict())

    def _wait_rules(self) -> WaitRules | None:
        if self.service is None:
            return WaitRules(self._dt_ns, self._granularity, 1)
        return super()._wait_rules()

    def _half_pulse(self, control: cirq.Qid, target: cirq.Qid) -> HalfPulse:
        gate = self.pairs[control, target]["ecr"]
        length = (gate.duration_ns - self.qubits[control].pulse_ns) / 2
        sigma = min(gate.drive.get("sigma_ns", _SIGMA_NS), length / (2 * FLANK_SIGMAS))
        return HalfPulse(length, sigma, self._dt_ns * self._granularity)

    def _half_pulse_fidelity(self, control: cirq.Qid, target: cirq.Qid) -> float:
        """Returns the fidelity F of the calibrated half-pulse. An echoed gate equals its parts:

            1 - (error of the gate) = F² · (1 - error of the echo) · (fidelity of the idle target).

        F is 1 if the other two factors already make up the gate's error.
        """
        whole, echo = 1 - self.pairs[control, target]["ecr"].error, self.qubits[control]
        between = (1 - echo.pulse_error) * self.qubits[target].idle_fidelity(echo.pulse_ns)
        return math.sqrt(min(1.0, whole / between)) if between else 0.0

    @classmethod
    def _entangler_names(cls, gate: cirq.Gate) -> tuple[str, ...]:
        if isinstance(gate, cirq.CXPowGate):
            return ("cx", "cx_reversed") if has_exponent(gate, 1) else ()
        if isinstance(gate, CRGate | EchoedCRGate):
            return ("ecr",)
        return tuple(name for name in diagonal_entangler_names(gate) if name in cls.ENTANGLERS)

    def _kind(self, gate: cirq.Gate | None) -> Kind | None:
        kind = super()._kind(gate)
        if kind is not Kind.ENTANGLER:
            return kind
        if self.service is None:
            return kind if isinstance(gate, CRGate | EchoedCRGate) else None
        return None if isinstance(gate, CRGate) or gate == EchoedCRGate(-1) else kind

    def _names_on(self, gate: cirq.Gate, pair: Pair) -> tuple[str, ...]:
        unfit = "cx_reversed" if pair in self.pairs else "cx"
        return tuple(name for name in self._entangler_names(gate) if name != unfit)

    def _describe_entangler(self, op: cirq.Operation) -> tuple[str, float, float]:
        name, duration, error = super()._describe_entangler(op)
        control, target = op.qubits
        if name != "ecr":
            return name.removesuffix("_reversed"), duration, error
        if (control, target) not in self.pairs:
            raise ValueError(
                f"{op} drives {control}, but the pair's control is {target}. "
                "Compile the circuit for this device first."
            )
        if not isinstance(op.gate, CRGate):
            return name, duration, error
        half = self._half_pulse(control, target)
        symbolic = cirq.is_parameterized(op.gate)
        length = half.calibrated_ns if symbolic else float(half.duration_ns(op.gate.theta))
        fidelity = self._half_pulse_fidelity(control, target) ** (length / half.calibrated_ns)
        return "cr", length, 1 - fidelity
