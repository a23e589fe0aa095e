"""Choosing each wire's Paulis between blocks, so that a string splits as seldom as it can.

Any three perpendicular axes of the Bloch sphere serve as X, Y and Z. A compiler moves one-qubit
rotations through blocks at will, so in the chip's own axes even a SWAP can turn one string into
nine. Here the axes turn with the one-qubit gates, which then split nothing. They are chosen anew
only where a block has axes of its own, as a ZZ rotation has.

The choice changes how many terms there are, and never their sum.
"""

import math

import numpy as np

from cirq_nativeswap.linalg.kak import QUARTER, kak
from cirq_nativeswap.linalg.paulis import PAULI_PAIRS, bloch_rotation
from cirq_nativeswap.propagation.channels import GROUND, Blocks, side_by_side

#: Angles that differ by less than this many radians count as equal: without errors, and with them.
_ROUNDING, _MISCALIBRATION = 1e-6, 0.06
#: The Pauli strings on two wires in the order of a transfer matrix, each flattened into a row.
_STRINGS = np.roll(PAULI_PAIRS, 1, (0, 1)).reshape(16, 16)
_XYZ = np.eye(3)
_HALF_TURN_ABOUT_Z = np.diag([-1.0, -1.0, 1.0])


def backward_matrices(blocks: Blocks) -> np.ndarray:
    """Returns for each block the strings before it (columns) that each one after it (row) becomes.

    After a wire's last block its axes are the chip's. Before its first block it is in |0⟩, and each
    Pauli is replaced by its mean there. So in the end only the identity is left.
    """
    tolerance = _MISCALIBRATION if blocks.has_errors else _ROUNDING
    coords, *local_gates = kak(_nearest_unitaries(blocks.matrices))
    before, after = map(bloch_rotation, local_gates)
    # A SWAP has no axes, so it is taken out of each block that is nearer to it than to none.
    less_swap = coords - np.copysign(QUARTER, coords)
    less_swap[:, :2] = coords[:, :2] - QUARTER
    swaps = abs(less_swap).sum(axis=1) < abs(coords).sum(axis=1)
    angles = np.where(swaps[:, None], less_swap, coords).tolist()
    after[swaps & np.signbit(coords[:, 2])] @= _HALF_TURN_ABOUT_Z

    # Indexed by block, then 0 for after it and 1 for before it, then wire.
    bases = np.zeros((len(coords), 2, 2, 4, 4))
    bases[..., 0, 0] = 1
    axes = [_XYZ] * blocks.wire_count
    for block, (a, b) in reversed(list(enumerate(blocks.wires.tolist()))):
        later = bases[block, 0, :, 1:, 1:]
        later[0], later[1] = axes[a], axes[b]
        inside = after[block].transpose(0, 2, 1) @ later
        if blocks.has_gate[block]:
            inside = _fitted(inside, angles[block], tolerance)
        earlier = before[block].transpose(0, 2, 1) @ (inside[::-1] if swaps[block] else inside)
        axes[a], axes[b] = bases[block, 1, :, 1:, 1:] = earlier
    first_blocks, sides = np.divmod(np.unique(blocks.wires, return_index=True)[1], 2)
    bases[first_blocks, 1, sides] = np.outer(GROUND, [1, 0, 0, 0])
    later, earlier = (side_by_side(bases[:, k, 0], bases[:, k, 1]) for k in (0, 1))
    return later.transpose(0, 2, 1) @ blocks.matrices @ earlier


def _nearest_unitaries(matrices: np.ndarray) -> np.ndarray:
    """Returns the unitary part of each channel's largest Kraus operator."""
    superoperators = _STRINGS.T @ matrices @ _STRINGS.conj()
    choi = superoperators.reshape(-1, 4, 4, 4, 4).transpose(0, 1, 3, 2, 4).reshape(-1, 16, 16)
    largest = choi.diagonal(axis1=1, axis2=2).real.argmax(axis=1)
    kraus = choi @ choi[np.arange(len(choi)), :, largest, None]  # A step of power iteration.
    left, _, right = np.linalg.svd(kraus.reshape(-1, 4, 4))
    return left @ right


def _fitted(axes: np.ndarray, angles: list[float], tolerance: float) -> np.ndarray:
    """Returns axes for both wires that suit `exp(i(x XX + y YY + z ZZ))`, for these angles x, y, z.

    Each wire's axes are the columns of a matrix. As much of the given ones is kept as can be.
    """
    low, middle, high = sorted(range(3), key=lambda axis: abs(angles[axis]))
    least, second, most = (abs(angles[axis]) for axis in (low, middle, high))
    if most < _ROUNDING or most < min(tolerance, 10 * second):
        return axes
    if second < tolerance:
        return np.array([_along(high, of_wire, tolerance) for of_wire in axes])
    # Where two angles are equal, both wires may turn together about the third axis.
    if most - least < tolerance:
        first = axes[0]
    elif most - second < tolerance:
        first = _along(low, axes[0], tolerance)
    elif second - least < tolerance:
        first = _along(high, axes[0], tolerance)
    else:
        first = _XYZ
    return np.array([first, np.copysign(1, angles)[:, None] * first])


def _along(axis: int, old: np.ndarray, tolerance: float) -> np.ndarray:
    """Returns axes whose Z is one of the block's. Their X is perpendicular to the old Z too."""
    i, j = (axis + 1) % 3, (axis + 2) % 3
    x, y = -old[j, 2], old[i, 2]
    if math.hypot(x, y) < 3 * tolerance:  # Both Z are the same, so X can stay.
        x, y = old[i, 0], old[j, 0]
    length = math.hypot(x, y)
    new = np.zeros((3, 3))
    new[i, 0] = new[j, 1] = x / length
    new[j, 0], new[i, 1], new[axis, 2] = y / length, -y / length, 1
    return new
