"""Finding the global phase that compiling has lost.

The compiler works up to global phase, so a source U and its compiled circuit V obey U = exp(iφ) V.
One simulation of each gives φ = arg ⟨0|V†U|0⟩. With symbols that is φ at one point. It changes from
there as the phases of the determinants do, to which each symbolic gate adds a term of its own.
"""

import cmath
import math
from collections.abc import Sequence

import cirq
import numpy as np
import sympy

#: With more qubits, simulating the circuits would take longer than compiling has.
MAX_PHASE_QUBITS = 14
#: What is left of terms that cancel.
_ROUNDING = 1e-13


def lost_phase(
    source: Sequence[cirq.Operation], compiled: Sequence[cirq.Operation]
) -> sympy.Expr | None:
    """Returns φ for two lists of gates whose qubits end alike, or None if it cannot be found."""
    source, compiled = ([op for op in ops if not _is_wait(op)] for ops in (source, compiled))
    qubits = sorted({qubit for op in (*source, *compiled) for qubit in op.qubits})
    if len(qubits) > MAX_PHASE_QUBITS:
        return None
    names = sorted({name for op in source for name in cirq.parameter_names(op)})
    values = {sympy.Symbol(name): 0.3 + 0.5 * k / len(names) for k, name in enumerate(names)}
    try:
        states = [_final_state(ops, qubits, values) for ops in (compiled, source)]
    except ValueError:  # An angle is not real at this point.
        return None
    terms = sympy.expand(_determinant_phase(source) - _determinant_phase(compiled))
    weights = terms.as_coefficients_dict()
    moving = sympy.Add(*(w * term for term, w in weights.items() if abs(w) > _ROUNDING))
    return cmath.phase(np.vdot(*states)) + moving - moving.xreplace(values)


def _is_wait(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.WaitGate)


def _final_state(
    ops: Sequence[cirq.Operation], qubits: list[cirq.Qid], values: dict[sympy.Symbol, float]
) -> np.ndarray:
    if values:
        resolver = cirq.ParamResolver({symbol.name: value for symbol, value in values.items()})
        ops = [cirq.resolve_parameters(op, resolver) for op in ops]
    state = cirq.apply_unitaries(ops, qubits, cirq.ApplyUnitaryArgs.default(len(qubits)))
    assert state is not None
    return state


def _determinant_phase(ops: Sequence[cirq.Operation]) -> sympy.Expr:
    """Returns the sum of arg det(G) / dim(G) over the symbolic gates G.

    Of those that are read from Qiskit, only powers of a fixed gate have a determinant other than 1.
    """
    terms = []
    for gate in (op.gate for op in ops):
        if isinstance(gate, cirq.EigenGate) and isinstance(gate.exponent, sympy.Basic):
            parts = gate._eigen_components()
            mean = sum(turns * np.trace(part).real / len(part) for turns, part in parts)
            terms.append(math.pi * float(mean + gate.global_shift) * gate.exponent)
    return sympy.Add(*terms)
