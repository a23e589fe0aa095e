"""Batched KAK decomposition of two-qubit unitaries.

Every one is `after · A(x, y, z) · before`, up to global phase, where `before` and `after` hold one
gate for each qubit and `A(x, y, z) = exp(i(x XX + y YY + z ZZ))`. See Kraus and Cirac, Phys. Rev.
A 63, 062309 (2001).
"""

from typing import NamedTuple

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.paulis import PAULI_PAIRS

QUARTER = np.pi / 4

# Columns are Bell states, phased so that local gates are real. _SIGNS has their XX, YY and ZZ.
_MAGIC = np.array([[0, 1, 1j, 0], [1j, 0, 0, 1], [1j, 0, 0, -1], [0, 1, -1j, 0]]) / np.sqrt(2)
_SIGNS = np.array([[1, 1, -1], [1, -1, 1], [-1, 1, 1], [-1, -1, -1]])
_MAGIC_PAIRS = (_MAGIC.conj().T @ PAULI_PAIRS[:3, :3] @ _MAGIC).real.reshape(9, 16)
# Directions in which a complex symmetric matrix is projected to a real one, in order of trial.
_PROJECTIONS = np.exp(1j * (0.61 + 0.3737 * np.arange(16)))


class Kak(NamedTuple):
    """`coords` has shape (n, 3). `before` and `after` have (n, 2, 2): block, qubit, gate."""

    coords: np.ndarray
    before: np.ndarray
    after: np.ndarray


def local_matrix(layers: np.ndarray) -> np.ndarray:
    """Returns the 4×4 unitaries of layers, which hold one gate for each of two qubits."""
    a, b = su2.to_matrix(layers[..., 0, :]), su2.to_matrix(layers[..., 1, :])
    return (a[..., :, None, :, None] * b[..., None, :, None, :]).reshape(*layers.shape[:-2], 4, 4)


def interaction(coords: np.ndarray) -> np.ndarray:
    """Returns A(x, y, z)."""
    return (_MAGIC * eigenvalues(coords)[..., None, :]) @ _MAGIC.conj().T


def _real_to_outer_product() -> np.ndarray:
    """Returns the map from a local gate in the magic basis to its quaternions' outer product."""
    units = np.eye(4).view(complex)
    layers = np.stack(np.broadcast_arrays(units[:, None], units[None, :]), axis=-2)
    return (_MAGIC.conj().T @ local_matrix(layers) @ _MAGIC).real.reshape(16, 16).T / 4


_TO_OUTER_PRODUCT = _real_to_outer_product()


def _layers(rotations: np.ndarray) -> np.ndarray:
    outer = (rotations.reshape(-1, 16) @ _TO_OUTER_PRODUCT).reshape(-1, 4, 4)
    second = outer[np.arange(len(outer)), (outer**2).sum(axis=2).argmax(axis=1)]
    both = np.stack([(outer * second[:, None, :]).sum(axis=2), second], axis=1)
    return (both / np.sqrt((both**2).sum(axis=2, keepdims=True))).view(complex)


def _diagonalise(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the eigenvalues and real eigenvectors of symmetric unitaries."""
    values = np.empty((len(symmetric), 4), complex)
    vectors = np.empty((len(symmetric), 4, 4))
    errors = np.full(len(symmetric), np.inf)
    todo = np.arange(len(symmetric))
    for direction in _PROJECTIONS:
        # Without rounding noise, degenerate gates get eigenvectors along their natural axes.
        real = (symmetric[todo] * direction).real
        trial = np.linalg.eigh(np.where(np.abs(real) < 1e-15, 0, real))[1]
        rotated = (trial.transpose(0, 2, 1) @ symmetric[todo] @ trial).reshape(-1, 16)
        diagonal = rotated[:, ::5].copy()
        rotated[:, ::5] = 0
        error = np.abs(rotated).max(axis=1)
        better = error < errors[todo]
        rows = todo[better]
        values[rows], vectors[rows], errors[rows] = diagonal[better], trial[better], error[better]
        todo = todo[errors[todo] > 2e-14]
        if not len(todo):
            break
    return values, vectors


def _alcove(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns falling half-phases that sum to 0 and span at most π, and their order."""
    phases = np.angle(values)
    order = np.argsort(-phases, axis=1, kind="stable")
    turns = np.rint(phases.sum(axis=1, keepdims=True) / (2 * np.pi)).astype(int)
    wraps, places = np.divmod(np.arange(4) + turns, 4)
    rows = np.arange(len(values))[:, None]
    order = order[rows, places]
    return phases[rows, order] / 2 - np.pi * wraps, order


def kak(unitaries: np.ndarray, near: np.ndarray | None = None) -> Kak:
    """Decomposes 4×4 unitaries, with π/4 ≥ x ≥ y ≥ |z|.

    At x = π/4 both signs of z name the same gate. The positive one is returned, or the one that is
    closer to the coordinates `near`.
    """
    magic = _MAGIC.conj().T @ unitaries @ _MAGIC
    magic = magic / (np.linalg.det(magic) ** 0.25)[:, None, None]
    values, vectors = _diagonalise(magic.transpose(0, 2, 1) @ magic)
    (halves, order), (other_halves, other_order) = _alcove(values), _alcove(-values)
    coords, other = halves @ _SIGNS / 4, other_halves @ _SIGNS / 4
    if near is None:
        on_face = np.abs(coords[:, 0] - QUARTER) < su2.ATOL
        switch = np.where(on_face, coords[:, 2] < -su2.ATOL, coords[:, 0] > QUARTER)
    else:
        switch = np.abs(other - near).max(axis=1) < np.abs(coords - near).max(axis=1)
    coords[switch], order[switch] = other[switch], other_order[switch]
    vectors = np.take_along_axis(vectors, order[:, None, :], axis=2)
    vectors[:, :, 0] *= np.sign(np.linalg.det(vectors))[:, None]
    phases = eigenvalues(-coords) * np.where(switch, 1j, 1)[:, None]
    after = ((magic @ vectors) * phases[:, None, :]).real
    return Kak(coords, _layers(vectors.transpose(0, 2, 1)), _layers(after))


def layer_matrix(first: su2.Gate, second: su2.Gate) -> np.ndarray:
    """Returns `local_matrix` of one layer, several times faster."""
    (a, b), (c, d) = first, second
    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    a_, b_, c_, d_ = a.conjugate(), -b.conjugate(), c.conjugate(), -d.conjugate()
    rows = (
        (ac, a * d_, b_ * c, b_ * d_),
        (ad, a * c_, b_ * d, b_ * c_),
        (bc, b * d_, a_ * c, a_ * d_),
        (bd, b * c_, a_ * d, a_ * c_),
    )
    return np.array(rows, complex)


def split_local(unitary: np.ndarray) -> tuple[su2.Gate, su2.Gate] | None:
    """Returns the layer that equals a 4×4 unitary, or None if the unitary entangles or swaps."""
    entry = unitary.item
    if abs(entry(0) * entry(15) - entry(5) * entry(10)) > 1e-6:
        return None  # A quick test that nearly every entangling gate fails.
    # The factors are fitted by least squares, since any other fit amplifies rounding errors from
    # one cancelled block to the next.
    outer = _as_outer_product(unitary)
    first = outer.dot(outer[np.abs(outer).argmax() // 4].conj())
    second = first.conj().dot(outer) / np.vdot(first, first)
    if np.abs(first[:, None] * second - outer).max() > su2.ATOL:
        return None
    return su2.gate_of(first.reshape(2, 2)), su2.gate_of(second.reshape(2, 2))


def may_be_controlled(unitary: np.ndarray) -> bool:
    """A quick test that every ZZ rotation between one-qubit gates passes, and few other gates.

    Such a gate is a sum of two products of one-qubit operators, where others need four.
    """
    return abs(np.linalg.det(_as_outer_product(unitary))) < su2.ATOL


def _as_outer_product(unitary: np.ndarray) -> np.ndarray:
    """Rearranges a 4×4 matrix so that a product of two gates is an outer product of two vectors."""
    return unitary.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)


def magic_pauli_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns `(p·σ)⊗(q·σ)` for Bloch vectors p and q, in the basis where A is diagonal."""
    weights = first[..., :, None] * second[..., None, :]
    return (weights.reshape(-1, 9) @ _MAGIC_PAIRS).reshape(*weights.shape[:-2], 4, 4)


def eigenvalues(coords: np.ndarray) -> np.ndarray:
    """Returns the diagonal of A(x, y, z) in that basis."""
    return np.exp(1j * coords @ _SIGNS.T)
