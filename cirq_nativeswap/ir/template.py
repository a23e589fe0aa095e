"""Templates: circuits that play the same operations, and differ only in their angles."""

import dataclasses
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.measurements import terminal_measurements


@dataclasses.dataclass(frozen=True, eq=False)
class Template:
    """A sequence of native operations, and a table of angles with a row for each circuit.

    Attributes:
        ops: The operations, in an order in which they can run.
        moment: The moment of each. Numbers may be skipped.
        angles: `angles[row, k]` is what `with_angle` gives to `ops[k]`. NaN leaves the operation as
            it is, and 0 leaves it out.
    """

    ops: np.ndarray
    moment: np.ndarray
    angles: np.ndarray

    @classmethod
    def of(cls, ops: Sequence[cirq.Operation], angles: np.ndarray | None = None) -> "Template":
        """Puts operations into their earliest moments, and the terminal measurements last."""
        terminal = sorted(terminal_measurements(ops))
        moment, is_terminal = [0] * len(ops), set(terminal)
        free: dict[Hashable, int] = {}
        for k, op in enumerate(ops):
            if k not in is_terminal:
                wires: Sequence[Hashable] = op.qubits
                if not isinstance(op.gate, cirq.EigenGate | cirq.WaitGate):
                    wires = (*wires, *cirq.measurement_keys_touched(op))
                earliest = moment[k] = max([free.get(wire, 0) for wire in wires], default=0)
                for wire in wires:
                    free[wire] = earliest + 1
        first = max(moment, default=0) + 1
        for k in terminal:  # A key that repeats takes a further moment.
            key = cirq.measurement_key_obj(ops[k])
            moment[k] = max(first, free.get(key, 0))
            free[key] = moment[k] + 1
        angles = np.full((1, len(ops)), np.nan) if angles is None else angles
        return cls(object_array(ops), np.array(moment, int), angles)

    def operations(self) -> Iterator[np.ndarray]:
        """Yields each row's operations. Rows share their equal ones, which are slow to make."""
        made: dict[tuple[int, float], cirq.Operation] = {}
        for angles in self.angles:
            places, ops = np.flatnonzero(np.abs(angles) > 0), self.ops.copy()
            keys = list(zip(places.tolist(), angles[places].tolist()))
            for key in keys:
                if key not in made:
                    made[key] = with_angle(self.ops[key[0]], key[1])
            ops[places] = object_array([made[key] for key in keys])
            ops[angles == 0] = None
            yield ops

    def circuits(self) -> Iterator[cirq.Circuit]:
        """Yields each row's circuit. Rows share their equal moments."""
        order = np.argsort(self.moment, kind="stable")
        made: dict[tuple[int, ...], cirq.Moment] = {}
        for angles, ops in zip(self.angles, self.operations()):
            played = order[angles[order] != 0]
            bounds = np.flatnonzero(np.diff(self.moment[played], prepend=-1)).tolist()
            ordered, moments = ops[played].tolist(), []
            for start, stop in zip(bounds, [*bounds[1:], len(ordered)]):
                together = ordered[start:stop]
                if (key := tuple(map(id, together))) not in made:
                    made[key] = cirq.Moment.from_ops(*together)
                moments.append(made[key])
            yield cirq.Circuit.from_moments(*moments)


def angle_of(gate: Any) -> Any:
    """Returns the angle of a native gate in half turns, or the polarity of an echoed gate."""
    if isinstance(gate, CRGate):
        return gate.theta / math.pi
    return gate.polarity if isinstance(gate, EchoedCRGate) else gate.exponent


def with_angle(op: cirq.Operation, angle: Any) -> cirq.Operation:
    """Returns a native gate with another `angle_of`. A symbolic one is multiplied by a number."""
    gate: Any = op.gate
    if isinstance(gate, EchoedCRGate):
        gate = EchoedCRGate(int(angle))
    elif isinstance(gate, CRGate):
        is_symbolic = isinstance(gate.theta, sympy.Basic)
        gate = CRGate(gate.theta * int(angle) if is_symbolic else angle * math.pi)
    else:
        if isinstance(angle, float) and isinstance(gate.exponent, sympy.Basic):
            angle = gate.exponent * int(angle)
        gate = gate._with_exponent(angle)
    played = cirq.GateOperation(gate, op.qubits)
    return played.with_tags(*op.tags) if op.tags else played


def object_array(values: Sequence[Any]) -> np.ndarray:
    """Returns an array of any objects, even of those that NumPy would look into."""
    return np.fromiter(values, object, len(values))
