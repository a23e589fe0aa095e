"""Pauli matrices. An axis is 0, 1 or 2, for X, Y or Z, and index 3 is the identity."""

import numpy as np

from cirq_nativeswap.linalg import su2

PAULI_MATRICES = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], np.eye(2)])
#: PAULI_PAIRS[a, b] is Pauli a on the first qubit and Pauli b on the second.
PAULI_PAIRS = np.einsum("aij,bkl->abikjl", PAULI_MATRICES, PAULI_MATRICES).reshape(4, 4, 4, 4)
#: X, Y and Z on the first qubit, then on the second.
LOCAL_PAULIS = np.concatenate([PAULI_PAIRS[:3, 3], PAULI_PAIRS[3, :3]])


def bloch_rotation(gates: np.ndarray) -> np.ndarray:
    """Returns the 3×3 matrices by which one-qubit gates turn the Bloch sphere."""
    z, w = su2.z_image(su2.mul(gates[..., None, :], su2.FRAMES))
    return np.stack([w.real, w.imag, z], axis=-2)
