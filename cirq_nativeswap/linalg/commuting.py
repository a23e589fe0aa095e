"""Which Paulis commute with a gate. An axis is 0, 1 or 2, for X, Y or Z."""

import numpy as np

PAULI_MATRICES = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], np.eye(2)])
#: PAULI_PAIRS[a, b] is the product of two of those. Index 3 is the identity.
PAULI_PAIRS = np.einsum("aij,bkl->abikjl", PAULI_MATRICES, PAULI_MATRICES).reshape(4, 4, 4, 4)
#: X, Y and Z on the first qubit, then on the second.
LOCAL_PAULIS = np.concatenate([PAULI_PAIRS[:3, 3], PAULI_PAIRS[3, :3]])

_ATOL = 1e-12


def commuting_axes(unitary: np.ndarray) -> tuple[int, int] | None:
    """Returns an axis for each qubit that commutes with a 4×4 unitary, if it has them."""
    if abs(abs(unitary.item(1, 2)) - 1) < _ATOL:
        return None  # It swaps, as most gates of a network do.
    errors = np.abs(unitary @ LOCAL_PAULIS - LOCAL_PAULIS @ unitary).reshape(2, 3, 16).max(axis=2)
    first, second = errors.argmin(axis=1).tolist()
    return (first, second) if max(errors[0, first], errors[1, second]) < _ATOL else None


def axis_before(gate: tuple[complex, complex], axis: int) -> int | None:
    """Returns the axis that a one-qubit gate (α, β) takes to ± `axis`, if there is one."""
    a, b = gate
    if axis == 2:
        z, w = abs(a) ** 2 - abs(b) ** 2, -2 * a * b
    else:
        unit = 1j if axis else 1
        z, w = 2 * (a.conjugate() * b / unit).real, a * a * unit - b * b / unit
    sizes = [abs(w.real), abs(w.imag), abs(z)]
    return sizes.index(max(sizes)) if sorted(sizes)[1] < _ATOL else None
