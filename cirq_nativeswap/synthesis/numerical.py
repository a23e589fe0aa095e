"""Circuits of two unlike gates, for which no closed form is known.

All interactions are solved at once, by damped Gauss-Newton steps on the three layers of one-qubit
gates. Only those that converge to full precision are returned.
"""

from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, local_matrix
from cirq_nativeswap.linalg.paulis import LOCAL_PAULIS, PAULI_PAIRS
from cirq_nativeswap.synthesis.templates import NativeBatch, Template

_STARTS = 24
_TRIALS = 2
_MAX_STEPS = 40
#: A solution that does not cut its error by this factor in three steps is out of reach.
_STALL = 0.7
_CONVERGED = 1e-11

_COMPONENTS = PAULI_PAIRS.reshape(16, 16)[:15].conj().T / 4


def mixed_templates(
    rows: np.ndarray, coords: np.ndarray, first: NativeBatch, second: NativeBatch
) -> Iterator[Template]:
    """Yields the interactions that two gates can make. The plays have an entry for every row."""
    gates = [play.step.matrix(np.array([play.angle]))[0] for play in (first, second)]
    wanted = kak(interaction(coords))
    # The starts are fixed, so the result is the same every time.
    starts = np.random.default_rng(0).normal(size=(_STARTS, 2, 4))
    starts = (starts / np.linalg.norm(starts, axis=2, keepdims=True)).view(complex)
    made = kak(gates[1] @ local_matrix(starts) @ gates[0])
    nearest = np.linalg.norm(wanted.coords[:, None] - made.coords, axis=2).argsort(axis=1)

    todo = np.arange(len(rows))
    for trial in range(_TRIALS):
        start = nearest[todo, trial]
        before = su2.mul(su2.inverse(made.before[start]), wanted.before[todo])
        after = su2.mul(wanted.after[todo], su2.inverse(made.after[start]))
        layers = np.stack([before, starts[start], after], axis=1)
        solved = _solve(layers, gates, interaction(coords[todo]))
        at, found = rows[todo[solved]], layers[solved].transpose(1, 2, 0, 3)
        plays = [play._replace(ns=play.ns[at]) for play in (first, second)]
        one, two, three = ((layer[0], layer[1]) for layer in found)
        template = Template.of(at, [one, plays[0], two, plays[1], three])
        yield from (template, template.reversed())
        if not len(todo := todo[~solved]):
            return


def _solve(layers: np.ndarray, gates: list[np.ndarray], targets: np.ndarray) -> np.ndarray:
    """Moves the layers towards the targets, in place, and returns which arrived."""
    errors = np.full((_MAX_STEPS + 3, len(layers)), np.inf)
    active = np.arange(len(layers))
    for step in range(_MAX_STEPS):
        matrices = local_matrix(layers[active])
        early = gates[0] @ matrices[:, 0]
        late = gates[1] @ matrices[:, 1] @ early
        miss = targets[active].conj().transpose(0, 2, 1) @ matrices[:, 2] @ late
        trace = np.trace(miss, axis1=1, axis2=2)
        residual = (
            2 * (miss.reshape(-1, 16) @ _COMPONENTS * np.exp(-1j * np.angle(trace))[:, None]).imag
        )
        error = np.linalg.norm(residual, axis=1) + (np.abs(trace) < 2)
        errors[step, active] = error
        going = (error > _CONVERGED) & (error < _STALL * errors[step - 3, active])
        if not going.any():
            break
        active, residual, error = active[going], residual[going], error[going]
        frames = np.stack([np.broadcast_to(np.eye(4), early.shape), early, late], axis=1)[
            going, :, None
        ]
        slopes = (frames.conj().swapaxes(-1, -2) @ LOCAL_PAULIS @ frames).reshape(
            -1, 16
        ) @ _COMPONENTS
        slopes = slopes.real.reshape(-1, 18, 15)
        normal = slopes.transpose(0, 2, 1) @ slopes + (0.1 * error**2 + 1e-15)[
            :, None, None
        ] * np.eye(15)
        x, y, z = (
            (slopes @ np.linalg.solve(normal, residual[..., None]))
            .reshape(-1, 3, 2, 3)
            .transpose(3, 0, 1, 2)
        )
        turns = su2.pair(2 - 1j * z, y - 1j * x)
        layers[active] = su2.mul(
            layers[active], turns / np.linalg.norm(turns, axis=-1, keepdims=True)
        )
    return errors.min(axis=0) <= _CONVERGED
