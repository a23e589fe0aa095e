"""Pauli transfer matrices: a channel as a real matrix on a state's Pauli expectation values."""

import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.noise.channels import Relaxation

MAX_CHANNEL_QUBITS = 5

_PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])


def kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Returns `np.kron` of two matrices, in a tenth of its time."""
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


@functools.cache
def _basis(dimension: int) -> np.ndarray:
    """Returns the Pauli strings, flattened and normalised, as rows."""
    if dimension > 2**MAX_CHANNEL_QUBITS:
        raise ValueError(
            f"A channel or confusion matrix may act on {MAX_CHANNEL_QUBITS} qubits. "
            f"Got {dimension.bit_length() - 1}."
        )
    strings = [np.ones((1, 1))]
    while len(strings[0]) < dimension:
        strings = [kron(string, pauli) for string in strings for pauli in _PAULIS]
    return np.reshape(strings, (dimension**2, -1)) / math.sqrt(dimension)


def from_kraus(kraus: Sequence[np.ndarray]) -> np.ndarray:
    """Returns the transfer matrix of the map with these Kraus operators."""
    basis = _basis(len(kraus[0]))
    superoperator = sum(kron(operator, operator.conj()) for operator in kraus)
    return np.ascontiguousarray((basis.conj() @ superoperator @ basis.T).real)


def transfer_matrix(gate: Any) -> np.ndarray:
    """Returns the transfer matrix of a gate or channel. The result may be shared."""
    if isinstance(gate, Relaxation):
        p, c = gate.population, gate.coherence
        return np.array((1, 0, 0, 0, 0, c, 0, 0, 0, 0, c, 0, 1 - p, 0, 0, p), float).reshape(4, 4)
    if type(gate) in (cirq.ZPowGate, cirq.Rz) and isinstance(gate.exponent, float):
        c, s = math.cos(math.pi * gate.exponent), math.sin(math.pi * gate.exponent)
        return np.array((1, 0, 0, 0, 0, c, -s, 0, 0, s, c, 0, 0, 0, 0, 1)).reshape(4, 4)
    if type(gate) is cirq.CZPowGate and isinstance(gate.exponent, float):
        angle = math.pi * gate.exponent
        return (np.array((1, math.cos(angle), math.sin(angle))) @ _cphase_terms()).reshape(16, 16)
    if type(gate) is cirq.DepolarizingChannel and gate.n_qubits <= MAX_CHANNEL_QUBITS:
        strings = 4**gate.n_qubits
        return np.diag([1.0] + [1 - gate.p * strings / (strings - 1)] * (strings - 1))
    return _remembered(gate) if isinstance(gate, Hashable) else _computed(gate)


@functools.cache
def _cphase_terms() -> np.ndarray:
    """A controlled phase's matrix is these three times 1, and its angle's cosine and sine."""
    none, half, quarter = (from_kraus([np.diag([1, 1, 1, phase])]) for phase in (1, -1, 1j))
    constant = (none + half) / 2
    return np.reshape([constant, none - constant, quarter - constant], (3, -1))


def _computed(gate: cirq.Gate) -> np.ndarray:
    if names := cirq.parameter_names(gate):
        raise ValueError(f"The circuit needs a value for {', '.join(sorted(names))}, in {gate}.")
    _basis(2 ** gate.num_qubits())  # Refuses a large channel before its operators are built.
    return from_kraus(cirq.kraus(gate))


_remembered = functools.lru_cache(maxsize=2**12)(_computed)
