"""Circuits of two unlike native gates G₁ and G₂, for which no closed form is known.

We seek three layers of one-qubit gates with L₂ · G₂ · L₁ · G₁ · L₀ = A, for many A at once.

1. Try some fixed random L₁, and start each A from the one whose Weyl coordinates come nearest.
   The KAK decompositions of the two give L₀ and L₂.
2. Refine the 18 angles of the layers by damped Gauss-Newton (Levenberg-Marquardt) iterations.
3. Return only what converges to full precision. The rest starts again from the next nearest L₁.
"""

from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, local_matrix
from cirq_nativeswap.linalg.paulis import LOCAL_PAULIS, PAULI_PAIRS
from cirq_nativeswap.synthesis.variants import BlockRequest, GateBatch, VariantBatch

#: The random middle layers. They are shared by all interactions, so they cost little.
_STARTS = 24
#: The starts that one interaction gets. Each costs a whole solve for those that are out of reach.
_ATTEMPTS = 2
#: A cap for the edge of the reach, where the Jacobian is singular and convergence only linear.
_MAX_ITERATIONS = 40
#: An error that does not fall to this fraction within this many iterations is out of reach.
_STALL_RATIO, _STALL_ITERATIONS = 0.7, 3
#: The error, in radians, at which a solution counts as exact. It is far below `su2.ATOL`.
_CONVERGED = 1e-11
#: The damping is `_DAMPING · error² + _LEAST_DAMPING`. It shortens steps far from a solution,
#: fades fast enough to keep convergence quadratic, and never lets the system become singular.
_DAMPING, _LEAST_DAMPING = 0.1, 1e-15

#: Takes a flattened 4×4 matrix to its components along the 15 Pauli pairs other than II.
_TO_PAULIS = PAULI_PAIRS.reshape(16, 16)[:15].conj().T / 4


def two_gate_variants(
    request: BlockRequest, rows: np.ndarray, first: GateBatch, second: GateBatch
) -> Iterator[VariantBatch]:
    """Yields those of a request's `rows` that two gates can make. The gates are for all rows."""
    gates = [one.gate.matrix(np.array([one.angle]))[0] for one in (first, second)]
    targets = interaction(request.coords[rows])
    starts = np.random.default_rng(0).normal(size=(_STARTS, 2, 4))  # Fixed, to be repeatable.
    starts = (starts / np.linalg.norm(starts, axis=2, keepdims=True)).view(complex)
    wanted, made = kak(targets), kak(gates[1] @ local_matrix(starts) @ gates[0])
    nearest = np.linalg.norm(wanted.coords[:, None] - made.coords, axis=2).argsort(axis=1)

    todo = np.arange(len(rows))
    for attempt in range(_ATTEMPTS):
        start = nearest[todo, attempt]
        before = su2.mul(su2.inverse(made.before[start]), wanted.before[todo])
        after = su2.mul(wanted.after[todo], su2.inverse(made.after[start]))
        layers = np.stack([before, starts[start], after], axis=1)
        solved = _refine(layers, gates, targets[todo])
        served = rows[todo[solved]]
        l0, l1, l2 = ((layers[solved, k, 0], layers[solved, k, 1]) for k in range(3))
        parts = [l0, first.select(served), l1, second.select(served), l2]
        batch = VariantBatch.from_parts(served, parts)
        yield from (batch, batch.reversed())
        if not len(todo := todo[~solved]):
            return


def _refine(layers: np.ndarray, gates: list[np.ndarray], targets: np.ndarray) -> np.ndarray:
    """Moves the layers towards the targets, in place, and returns which arrived."""
    # The extra rows stay infinite. The first iterations look back at them, so those never stall.
    errors = np.full((_MAX_ITERATIONS + _STALL_ITERATIONS, len(layers)), np.inf)
    active = np.arange(len(layers))
    for iteration in range(_MAX_ITERATIONS):
        matrices = local_matrix(layers[active])
        up_to_l1 = gates[0] @ matrices[:, 0]
        up_to_l2 = gates[1] @ matrices[:, 1] @ up_to_l1
        residual, error = _residual(_dagger(targets[active]) @ matrices[:, 2] @ up_to_l2)
        errors[iteration, active] = error
        earlier = errors[iteration - _STALL_ITERATIONS, active]
        goes_on = (error > _CONVERGED) & (error < _STALL_RATIO * earlier)
        if not goes_on.any():
            break
        up_to_l0 = np.broadcast_to(np.eye(4), up_to_l1.shape)
        prefixes = np.stack([up_to_l0, up_to_l1, up_to_l2], axis=1)[goes_on]
        active = active[goes_on]
        correction = _correction(prefixes, residual[goes_on], error[goes_on])
        layers[active] = su2.mul(layers[active], correction)
    return errors.min(axis=0) <= _CONVERGED


def _residual(miss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns r and |r|, where `miss` ≈ exp(i r·P/2) up to phase, for the 15 Pauli pairs P.

    Far from the identity r can vanish too, so there 1 is added to |r|.
    """
    trace = np.trace(miss, axis1=1, axis2=2)
    residual = 2 * (miss.reshape(-1, 16) @ _TO_PAULIS * np.exp(-1j * np.angle(trace))[:, None]).imag
    return residual, np.linalg.norm(residual, axis=1) + (np.abs(trace) < 2)


def _correction(prefixes: np.ndarray, residual: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Returns the small rotations, by layer and qubit, of one iteration.

    With U the circuit before a layer, turning a qubit there about the Pauli σ moves r along U†·σ·U.
    Those 18 directions are the rows of J, and the angles are J · (JᵀJ + damping)⁻¹ · r.
    """
    directions = _dagger(prefixes[:, :, None]) @ LOCAL_PAULIS @ prefixes[:, :, None]
    jacobian = (directions.reshape(-1, 16) @ _TO_PAULIS).real.reshape(-1, 18, 15)
    damping = _DAMPING * error**2 + _LEAST_DAMPING
    normal = jacobian.transpose(0, 2, 1) @ jacobian + damping[:, None, None] * np.eye(15)
    angles = jacobian @ np.linalg.solve(normal, residual[..., None])
    x, y, z = np.moveaxis(angles.reshape(-1, 3, 2, 3), -1, 0)
    rotations = su2.pair(2 - 1j * z, y - 1j * x)
    return rotations / np.linalg.norm(rotations, axis=-1, keepdims=True)


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
