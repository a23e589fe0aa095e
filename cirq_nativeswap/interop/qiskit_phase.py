"""Finding the global phase that compiling has lost.

The compiler works up to global phase, so a source U and its compiled circuit V obey U = exp(iφ) V.
One simulation of each gives φ = arg ⟨0|V†U|0⟩. With parameters that is φ at one point. From there
it changes as D(U) - D(V) does, where D sums arg det(G) / dim(G) over the gates G of a circuit.
"""

import cmath
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, ParameterExpression
from qiskit.circuit.exceptions import CircuitError

from cirq_nativeswap.interop.qiskit_angles import angle_from_qiskit, angle_to_qiskit, trial_points
from cirq_nativeswap.interop.qiskit_reading import CircuitReading, read_operations

#: With more qubits, simulating the circuits would take longer than compiling has.
_MAX_QUBITS = 14
#: What is left of terms that cancel.
_ROUNDING = 1e-13
#: An angle so small that no determinant's phase wraps around.
_SMALL_RADIANS = 0.125


def global_phase(
    source: QuantumCircuit,
    reading: CircuitReading,
    qubits: Sequence[cirq.Qid],
    compiled: QuantumCircuit,
) -> Any:
    """Returns the phase that makes a compiled circuit equal its source, or None if it is unknown.

    Args:
        source: A circuit of gates alone.
        reading: The source as it was read.
        qubits: What its qubits were read as.
        compiled: The compiled circuit, with its layout.
    """
    if len({qubit for op in reading.ops for qubit in op.qubits}) > _MAX_QUBITS:
        return None
    ending = dict(zip(compiled.layout.final_index_layout(), qubits))
    named = [ending.get(i, cirq.LineQubit(i)) for i in range(compiled.num_qubits)]
    parameters = {parameter.name: parameter for parameter in source.parameters}
    for point in trial_points(source.parameters):
        resolver = cirq.ParamResolver({parameter.name: x for parameter, x in point.items()})
        try:
            bound = compiled.assign_parameters(point, strict=False)
            played = read_operations(bound, named, [], False, 1.0).ops
            written = [cirq.resolve_parameters(op, resolver) for op in reading.ops]
        except (ArithmeticError, CircuitError, TypeError, ValueError):
            continue  # Some angle is not real here.
        if (lost := _phase_between(written, played)) is None:
            return None
        moving = angle_to_qiskit(_determinant_phase(reading.ops), parameters)
        moving -= sum(_determinant_terms(compiled))
        left_out = sympy.Add(*map(angle_from_qiskit, reading.phases))
        return lost + (moving - _value_at(moving, point)) + angle_to_qiskit(left_out, parameters)
    return None


def _phase_between(written: list[cirq.Operation], played: list[cirq.Operation]) -> float | None:
    """Returns φ for two lists of numeric gates whose qubits end alike, if those are few."""
    both = [
        [op for op in ops if not isinstance(op.gate, cirq.WaitGate)] for ops in (played, written)
    ]
    qubits = sorted({qubit for ops in both for op in ops for qubit in op.qubits})
    if len(qubits) > _MAX_QUBITS:
        return None
    states: list[Any] = [
        cirq.apply_unitaries(ops, qubits, cirq.ApplyUnitaryArgs.default(len(qubits)))
        for ops in both
    ]
    return cmath.phase(np.vdot(*states))


def _value_at(formula: Any, point: dict[Parameter, float]) -> float:
    return formula.bind_all(point).real if isinstance(formula, ParameterExpression) else formula


def _determinant_phase(ops: Sequence[cirq.Operation]) -> sympy.Expr:
    """Returns D for the symbolic gates of the source.

    Of those that are read from Qiskit, only powers of a fixed gate have a determinant other than 1.
    """
    terms = []
    for gate in (op.gate for op in ops):
        if isinstance(gate, cirq.EigenGate) and isinstance(gate.exponent, sympy.Basic):
            parts = gate._eigen_components()
            mean = sum(turns * np.trace(part).real / len(part) for turns, part in parts)
            terms.append(math.pi * float(mean + gate.global_shift) * gate.exponent)
    weights = sympy.expand(sympy.Add(*terms)).as_coefficients_dict()
    return sympy.Add(*(w * term for term, w in weights.items() if abs(w) > _ROUNDING))


def _determinant_terms(compiled: QuantumCircuit) -> Iterator[ParameterExpression]:
    """Yields the terms of its D that have parameters. They are too long to go through SymPy."""
    for step in compiled.data:
        if step.is_parameterized():
            slopes = _slopes(step.operation.base_class, len(step.params))
            for slope, angle in zip(slopes, step.params):
                if slope and isinstance(angle, ParameterExpression):
                    yield slope * angle


@functools.cache
def _slopes(kind: type[Gate], count: int) -> list[float]:
    """Returns the derivative of D by each of a standard gate's angles, in which it is linear."""
    start, *moved = (
        kind(*angles).to_matrix()
        for angles in (_SMALL_RADIANS * np.eye(count + 1, count, -1)).tolist()
    )
    turns = (np.angle(np.linalg.det(matrix @ start.conj().T)) for matrix in moved)
    return [round(float(turn) / len(start) / _SMALL_RADIANS, 9) for turn in turns]
