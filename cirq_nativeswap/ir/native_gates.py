"""Steps: the native two-qubit operations, in the form that synthesis and scheduling work with."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import local_matrix

#: Every step, at the index that is its `code`.
STEPS: list["Step"] = []

#: Operations in up to three successive moments.
Played = Sequence[Sequence[cirq.Operation]]


@dataclasses.dataclass(frozen=True, eq=False)
class Step:
    """A family of two-qubit unitaries with one angle, and the operations that play it.

    Attributes:
        matrix: Takes n angles to n unitaries.
        play: Takes an angle in half turns, numeric or symbolic, and two qubits to operations.
        sign: The only sign that the hardware can give the angle, or 0 if it can give both.
        diagonal: Whether virtual Z commutes with it.
        phased: Whether a numeric `play` leaves out Z(angle) on each qubit, for the caller to merge.
        slotted: Whether fixed-length physical gates must stand around it.
        x_commutes: Whether X rotations of its second qubit commute with it.
        echoed: Whether `play` shows a pulse, at any angle but the calibrated ±π/2.
    """

    matrix: Callable[[np.ndarray], np.ndarray]
    play: Callable[[Any, cirq.Qid, cirq.Qid], Played]
    sign: int = 0
    diagonal: bool = False
    phased: bool = False
    slotted: bool = False
    x_commutes: bool = False
    echoed: bool = False

    def __post_init__(self) -> None:
        STEPS.append(self)

    @functools.cached_property
    def code(self) -> int:
        """The step's index in STEPS."""
        return STEPS.index(self)

    @functools.cached_property
    def pauli_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """For each Pauli pair P, the Q and sign s with `step(a) = Q · step(s a) · P`.

        A pair's index is 4 times its first index in `su2.PAULIS` plus its second. Where the
        hardware can play no such step, s is 0.
        """
        index = np.arange(16)
        paulis = local_matrix(su2.PAULIS[np.stack(np.divmod(index, 4), axis=1)])
        plain, negated = self.matrix(np.array([0.7, -0.7]))
        after, signs = index.copy(), np.zeros(16, int)
        for sign, played in [(1, plain)] if self.sign else [(-1, negated), (1, plain)]:
            needed = plain @ paulis @ played.conj().T
            overlap = np.abs(np.einsum("qij,pij->pq", paulis.conj(), needed))
            found = overlap.max(axis=1) > 4 - 1e-9
            after[found], signs[found] = overlap.argmax(axis=1)[found], sign
        return after, signs


def flag(name: str) -> np.ndarray:
    """Returns an attribute of every step, by code. Negative codes, which are no steps, get 0."""
    return np.array([getattr(step, name) for step in STEPS] + [False, False])


def pauli_rotation(first: np.ndarray, second: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Returns the `matrix` of `exp(-i angle first⊗second/2)`."""
    product = np.kron(first, second)

    def matrix(angles: np.ndarray) -> np.ndarray:
        half = angles[:, None, None] / 2
        return np.cos(half) * np.eye(4) - 1j * np.sin(half) * product

    return matrix


def _play_zz(half_turns: Any, a: cirq.Qid, b: cirq.Qid) -> Played:
    if isinstance(half_turns, float):
        gate = cirq.CZ if abs(half_turns) == 0.5 else cirq.CZPowGate(exponent=-2 * half_turns)
        return [[gate.on(a, b)]]
    phase = cirq.ZPowGate(exponent=half_turns)
    return [[cirq.CZPowGate(exponent=-2 * half_turns).on(a, b)], [phase.on(a), phase.on(b)]]


_I, _Z = np.eye(2), np.diag([1, -1])

#: `exp(-i angle ZZ/2)`, played as a power of CZ, by the sign that the pair is limited to.
ZZ = {
    sign: Step(pauli_rotation(_Z, _Z), _play_zz, sign=sign, diagonal=True, phased=True)
    for sign in (0, 1, -1)
}

#: A virtual Z of symbolic angle, on the first qubit or on the second.
PHASES = (
    Step(pauli_rotation(_Z, _I), lambda t, a, b: [[cirq.ZPowGate(exponent=t)(a)]], diagonal=True),
    Step(pauli_rotation(_I, _Z), lambda t, a, b: [[cirq.ZPowGate(exponent=t)(b)]], diagonal=True),
)
