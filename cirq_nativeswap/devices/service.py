"""What the service that runs a chip accepts: its gates by name, and its rules for timing."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._serial import Schema
from cirq_nativeswap.linalg.su2 import Pulses

#: The rules that count samples, and the most that any may ask for.
TIMING_RULES = ("granularity", "min_length", "pulse_alignment", "acquire_alignment")
MOST_SAMPLES = 1_000_000

#: Qiskit's gates that can play X90, a virtual Z, and a pulse about any axis, the preferred first.
X90_GATES = ("sx", "u2", "rx")
Z_GATES = ("rz", "u1", "p")
GENERAL_GATES = ("u", "u3", "r")


class WaitRules(NamedTuple):
    """A wait keeps later gates aligned if it is `least_steps` or more steps of `step` samples."""

    dt_ns: float
    step: int
    least_steps: int


@dataclasses.dataclass(frozen=True, kw_only=True)
class ServiceRules:
    """The rules that a circuit must keep to be submitted to a chip.

    Attributes:
        gates: The names of the instructions that are accepted, such as "sx", "cz" or "delay". They
            decide which X rotations are one pulse: all with "rx" or "phased_xz", or with "u" or
            "r" in place of "sx" and "rz"; else X90 and X180 with "x"; else X90 alone. With
            "phased_xz" the chip is taken to run one moment at a time, as Google's do, and circuits
            come in aligned layers.
        dt_ns: The length of a sample, or None if unknown.
        granularity: A pulse lasts a multiple of this many samples.
        min_length: A pulse lasts at least this many samples.
        pulse_alignment: A gate starts at a multiple of this many samples.
        acquire_alignment: A measurement starts at a multiple of this many samples.
    """

    gates: tuple[str, ...]
    dt_ns: float | None = None
    granularity: int = 1
    min_length: int = 1
    pulse_alignment: int = 1
    acquire_alignment: int = 1

    def __post_init__(self) -> None:
        is_list = isinstance(self.gates, Iterable) and not isinstance(self.gates, str | dict)
        names = list(self.gates) if is_list else []
        if not names or not all(isinstance(name, str) for name in names):
            raise TypeError(f"gates must list names, as in ('rz', 'sx', 'cz'). Got {self.gates!r}.")
        object.__setattr__(self, "gates", tuple(sorted(set(names))))
        if self.dt_ns is not None:
            object.__setattr__(self, "dt_ns", real_number("dt_ns", self.dt_ns, 1e-6))
        for name in TIMING_RULES:
            samples = whole_number(name, getattr(self, name), 1, MOST_SAMPLES)
            object.__setattr__(self, name, samples)

    @property
    def _has_layers(self) -> bool:
        """Whether circuits must be aligned layers of `cirq.PhasedXZGate` and of entanglers."""
        return "phased_xz" in self.gates

    @property
    def _general_pulse(self) -> str | None:
        """The gate that plays every one-qubit gate, on a chip that lacks X90 or Z rotations."""
        names = set(self.gates)
        if self._has_layers or (names.intersection(X90_GATES) and names.intersection(Z_GATES)):
            return None
        return next((name for name in GENERAL_GATES if name in names), None)

    @property
    def pulses(self) -> Pulses:
        """Which X rotations are one pulse."""
        if "rx" in self.gates or "phased_xz" in self.gates or self._general_pulse:
            return Pulses.ANY
        return Pulses.X90_AND_X180 if "x" in self.gates else Pulses.X90


SERVICE_SCHEMA = Schema(
    gates="gates",
    dt_ns="dt_ns",
    granularity="granularity",
    min_length="min_length",
    pulse_alignment="pulse_alignment",
    acquire_alignment="acquire_alignment",
)
