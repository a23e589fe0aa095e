"""Calibration records. Times are in ns and errors are process infidelities."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._serial import Schema


class FrozenMap(dict):
    """A dict that cannot be changed, and so can be hashed and shared."""

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("Calibration data cannot be changed. Build a new device from a copy.")

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse
    __ior__ = _refuse  # type: ignore[assignment]

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _positive(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} must be positive. Got {value}.")
    return float(value)


@dataclasses.dataclass(frozen=True, kw_only=True)
class QubitCalibration:
    """What is known of one qubit.

    Attributes:
        pulse_ns: Length of a one-qubit pulse.
        pulse_error: Its process infidelity, decoherence included.
        t1_ns: Relaxation time, or None if unknown (then it causes no error).
        t2_ns: Coherence time, or None if unknown (then there is no pure dephasing).
        readout_error_0: Probability of reading 1 from |0⟩.
        readout_error_1: Probability of reading 0 from |1⟩.
        readout_ns: Length of a mid-circuit measurement.
        frequency_ghz: Frequency of the 0-1 transition, or None if unknown.
        reset_ns: Length of a reset, or None if it is that of a measurement.
        t2_star_ns: The time in which a Ramsey fringe falls to 1/e, or None if unknown. What T2 does
            not explain of that is a detuning that differs from shot to shot.
    """

    pulse_ns: float
    pulse_error: float = 0.0
    t1_ns: float | None = None
    t2_ns: float | None = None
    readout_error_0: float = 0.0
    readout_error_1: float = 0.0
    readout_ns: float = 1000.0
    frequency_ghz: float | None = None
    reset_ns: float | None = None
    t2_star_ns: float | None = None

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            if "error" in name:
                value = real_number(name, value, 0, 1)
            elif name == "readout_ns":
                value = real_number(name, value, 0)
            elif value is not None or name == "pulse_ns":
                value = _positive(name, value)
            object.__setattr__(self, name, value)

    def _lifetimes_ns(self) -> tuple[float, float]:
        """Returns T1 and T2, with infinity for an unknown one."""
        t1 = self.t1_ns or math.inf
        return t1, min(self.t2_ns or math.inf, 2 * t1)

    def decay(self, duration_ns: float) -> tuple[float, float]:
        """Returns what is left of population and of coherence after a time. T2 is at most 2 T1."""
        t1, t2 = self._lifetimes_ns()
        return math.exp(-duration_ns / t1), math.exp(-duration_ns / t2)

    def _detuning_spread_ghz(self) -> float:
        """Returns the σ for which the fringe exp(-t/T2 - (2π σ t)²/2) is 1/e at T2*, or 0."""
        if self.t2_star_ns is None:
            return 0.0
        _, t2 = self._lifetimes_ns()
        return math.sqrt(2 * max(0.0, 1 - self.t2_star_ns / t2)) / (math.tau * self.t2_star_ns)

    def idle_fidelity(self, duration_ns: float) -> float:
        """Returns the process fidelity of doing nothing for a time."""
        population, coherence = self.decay(duration_ns)
        return (1 + 2 * coherence + population) / 4


@dataclasses.dataclass(frozen=True)
class GateCalibration:
    """What is known of one entangler on one pair.

    Attributes:
        duration_ns: Its length.
        error: Its process infidelity, decoherence included. 1 marks a dead gate, which is avoided.
        drive: Further numbers that describe its pulses. Each device class lists those it reads.
        parallel_factor: What multiplies its error while another entangler runs beside it, on a
            qubit that is coupled to one of its own.
    """

    duration_ns: float
    error: float = 0.0
    drive: Mapping[str, float] = FrozenMap()
    parallel_factor: float = dataclasses.field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.drive, Mapping):
            raise TypeError(f"drive must map names to numbers. Got {self.drive!r}.")
        drive = FrozenMap({k: real_number(k, v) for k, v in self.drive.items()})
        object.__setattr__(self, "duration_ns", _positive("duration_ns", self.duration_ns))
        object.__setattr__(self, "error", real_number("error", self.error, 0, 1))
        object.__setattr__(self, "drive", drive)
        factor = _positive("parallel_factor", self.parallel_factor)
        object.__setattr__(self, "parallel_factor", factor)


#: How calibrations are saved, in Cirq JSON and in editable device files alike.
QUBIT_SCHEMA = Schema(
    pulse_ns="pulse_ns",
    pulse_error="pulse_error",
    t1_ns="t1_ns",
    t2_ns="t2_ns",
    readout_error_0="readout_error_0",
    readout_error_1="readout_error_1",
    readout_ns="readout_ns",
    frequency_ghz="frequency_ghz",
    reset_ns="reset_ns",
    t2_star_ns="t2_star_ns",
)
GATE_SCHEMA = Schema(
    duration_ns="duration_ns", error="error", drive="drive", parallel_factor="parallel_factor"
)


def process_infidelity(average_infidelity: float, num_qubits: int) -> float:
    """Converts an average gate infidelity, as randomised benchmarking gives it."""
    return min(1.0, average_infidelity * (1 + 2.0**-num_qubits))
