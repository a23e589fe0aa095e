"""Sorting operations into the kinds that every hardware family shares."""

import enum
import math
from typing import Any

import cirq
import sympy

from cirq_nativeswap.devices.control_flow import plain

EXPONENT_ATOL = 1e-9
#: A physical one-qubit gate beside a slotted entangler always has this many pulses.
SLOT_PULSES = 3
_CHANNEL_METHODS = ("_mixture_", "_kraus_")


class Kind(enum.Enum):
    """What an operation is to the hardware."""

    VIRTUAL = "virtual"
    PULSE = "pulse"
    ENTANGLER = "entangler"
    MEASURE = "measure"
    RESET = "reset"
    WAIT = "wait"
    CHANNEL = "channel"


def is_finite(value: Any) -> bool:
    """Whether a numeric or symbolic angle is free of NaN and infinity."""
    if isinstance(value, sympy.Basic):
        return not value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo)
    return math.isfinite(value)


def has_exponent(gate: cirq.EigenGate, exponent: float, period: float = 2) -> bool:
    """Whether a gate's exponent is numeric and equals `exponent`, modulo `period`."""
    # Asking Cirq is slow, and a number needs no asking.
    is_symbolic = not isinstance(gate.exponent, float) and cirq.is_parameterized(gate)
    if is_symbolic or not is_finite(gate.exponent):
        return False
    return abs(math.remainder(float(gate.exponent) - exponent, period)) < EXPONENT_ATOL


def diagonal_entangler_names(gate: cirq.Gate) -> tuple[str, ...]:
    """Returns which of "cz", "cphase" and "rzz" can play a gate.

    rzz takes the angles in (0, π/2] alone. A symbol might leave that range, so it takes none.
    """
    if isinstance(gate, cirq.CZPowGate) and is_finite(gate.exponent):
        return ("cz", "cphase") if has_exponent(gate, 1) else ("cphase",)
    if isinstance(gate, cirq.ZZPowGate) and not cirq.is_parameterized(gate):
        return ("rzz",) if 0 < gate.exponent <= 0.5 else ()
    return ()


def bare(op: cirq.Operation) -> cirq.Operation:
    """Returns the operation without tags and classical controls. Refuses what `plain` does."""
    if isinstance(op, cirq.GateOperation):
        return op
    return plain(op).untagged.without_classical_controls().untagged


def non_unitary_kind(gate: cirq.Gate | None) -> Kind | None:
    """Returns the kind of a gate that compilation leaves alone, or None for any other."""
    if isinstance(gate, cirq.MeasurementGate):
        return Kind.MEASURE
    if isinstance(gate, cirq.ResetChannel):
        return Kind.RESET
    if isinstance(gate, cirq.WaitGate):
        return Kind.WAIT
    if isinstance(gate, cirq.RandomGateChannel | cirq.KrausChannel | cirq.MixedUnitaryChannel):
        return Kind.CHANNEL
    # `cirq.has_kraus` is no test of this: it also holds for some gates that are merely symbolic.
    if isinstance(gate, cirq.EigenGate) or not any(
        hasattr(gate, name) for name in _CHANNEL_METHODS
    ):
        return None
    if cirq.has_unitary(gate) or cirq.is_measurement(gate) or cirq.is_parameterized(gate):
        return None
    parts = (getattr(gate, name)() for name in _CHANNEL_METHODS if hasattr(gate, name))
    return Kind.CHANNEL if any(p is not None and p is not NotImplemented for p in parts) else None
