"""Sorting operations into the kinds that every hardware family shares."""

import enum
import math
from typing import Any

import cirq
import sympy

EXPONENT_ATOL = 1e-9
#: A physical one-qubit gate beside a slotted entangler always has this many pulses.
SLOT_PULSES = 3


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
    if cirq.is_parameterized(gate) or not is_finite(gate.exponent):
        return False
    return abs(math.remainder(float(gate.exponent) - exponent, period)) < EXPONENT_ATOL


def bare(op: cirq.Operation) -> cirq.Operation:
    """Returns the operation without tags and classical controls."""
    if isinstance(op, cirq.GateOperation):
        return op
    return op.untagged.without_classical_controls().untagged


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
    if gate is None or isinstance(gate, cirq.EigenGate) or cirq.has_unitary(gate):
        return None
    is_channel = not cirq.is_measurement(gate) and cirq.has_kraus(gate, allow_decompose=False)
    return Kind.CHANNEL if is_channel else None
