"""The mean energy for any mixer and initial state: on a state vector, or by Pauli propagation."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.linalg.paulis import PAULI_MATRICES, PAULI_PAIRS
from cirq_nativeswap.noise.transfer import from_kraus, transfer_matrix
from cirq_nativeswap.propagation.channels import Channel, fused
from cirq_nativeswap.propagation.means import means
from cirq_nativeswap.qaoa.angles.state_vector import diagonal
from cirq_nativeswap.qaoa.ansatz import Ansatz
from cirq_nativeswap.qaoa.problem import Problem

#: What one gate of a mixer costs, as work: for each amplitude, and in calls to NumPy.
_WORK_OF_AMPLITUDE, _WORK_OF_CALLS = 0.4, 1500
#: A search follows a sample of the terms: so many divided by the gates of a layer, within limits.
_TERMS_TIMES_GATES, _FEWEST_TERMS, _MOST_TERMS = 200_000, 16, 300
#: The seconds that it may spend on each energy, and the share of Σ|w| that is exact enough.
_SECONDS_IN_SEARCH, _ENOUGH_IN_SEARCH = 0.05, 1e-3
#: The same for the energy at the end.
_SECONDS_AT_END, _ENOUGH_AT_END = 2.0, 1e-9

_Z, _ZZ = PAULI_MATRICES[2], PAULI_PAIRS[2, 2]
_XY = (PAULI_PAIRS[0, 0] + PAULI_PAIRS[1, 1]) / 2


class AnsatzGate(NamedTuple):
    """`exp(-i · angle · weight · G)` on some spins. G has no eigenvalues but 0 and ±1."""

    spins: tuple[int, ...]
    generator: np.ndarray
    weight: float

    def unitary(self, angle: float) -> np.ndarray:
        """Returns the rotation's matrix."""
        g, turn = self.generator, angle * self.weight
        return np.eye(len(g)) + (math.cos(turn) - 1) * (g @ g) - 1j * math.sin(turn) * g


def mixer_rotations(ansatz: Ansatz, spins: int) -> list[AnsatzGate]:
    """Returns the gates of a mixer, in their order."""
    axes = enumerate(ansatz.axes or [(1.0, 0.0, 0.0)] * spins)
    singles = [
        AnsatzGate((spin,), np.tensordot(axis, PAULI_MATRICES[:3], 1) / length, length)
        for spin, axis in axes
        if (length := math.hypot(*axis))
    ]
    return singles + [AnsatzGate((i, j), _XY, weight) for i, j, weight in ansatz.pairs if weight]


def initial_circuit(ansatz: Ansatz, spins: int, given: cirq.Circuit | None) -> cirq.Circuit:
    """Returns what prepares the initial state, with spin i on LineQubit(i)."""
    turns = (2 * math.asin(math.sqrt(p)) for p in ansatz.ones or [0.5] * spins)
    return cirq.Circuit(
        given or [],
        (cirq.ry(turn)(qubit) for turn, qubit in zip(turns, cirq.LineQubit.range(spins))),
    )


def ansatz_work(spins: int, mixer: list[AnsatzGate], layers: int) -> int:
    """Returns the work of an `AnsatzStateVector`, without making it."""
    return (
        layers * (len(mixer) + 1) * int(_WORK_OF_AMPLITUDE * 2 ** min(spins, 99) + _WORK_OF_CALLS)
    )


class AnsatzStateVector:
    """The exact energy. The state has an axis for each spin."""

    def __init__(self, problem: Problem, start: cirq.Circuit, mixer: list[AnsatzGate]) -> None:
        spins = len(problem.nodes)
        self._cost = diagonal(problem.terms, spins).reshape((2,) * spins).T.copy()
        state = start.final_state_vector(
            qubit_order=cirq.LineQubit.range(spins), dtype=np.complex128
        )
        self._start, self._mixer = state.reshape(self._cost.shape), mixer

    def _state(self, angles: np.ndarray) -> np.ndarray:
        state = self._start
        for gamma, beta in angles.T:
            state = state * np.exp(-1j * gamma * self._cost)
            for gate in self._mixer:
                state = _applied(gate.unitary(beta), gate.spins, state)
        return state

    def energy(self, angles: np.ndarray) -> float:
        """Returns the mean energy."""
        return float(np.vdot(self._cost, abs(self._state(angles)) ** 2))

    def energy_and_gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the mean energy, and its derivative by each angle, as `StateVector` does."""
        state = self._state(angles)
        both = np.stack([state, self._cost * state], axis=-1)  # The state and its adjoint.
        energy, gradient = float(np.vdot(state, both[..., 1]).real), np.zeros(angles.shape)
        for layer, (gamma, beta) in reversed(list(enumerate(angles.T))):
            for gate in reversed(self._mixer):
                pushed = _applied(gate.generator, gate.spins, both[..., 0])
                gradient[1, layer] += 2 * gate.weight * np.vdot(both[..., 1], pushed).imag
                both = _applied(gate.unitary(-beta), gate.spins, both)
            gradient[0, layer] = 2 * np.vdot(both[..., 1], self._cost * both[..., 0]).imag
            both = both * np.exp(1j * gamma * self._cost)[..., None]
        return energy, gradient


def _applied(matrix: np.ndarray, spins: tuple[int, ...], state: np.ndarray) -> np.ndarray:
    order = [*spins, *(axis for axis in range(state.ndim) if axis not in spins)]
    product = matrix @ state.transpose(order).reshape(len(matrix), -1)
    return product.reshape(state.shape).transpose(sorted(range(state.ndim), key=order.__getitem__))


class Propagated:
    """The energy of a large problem, from its terms followed back through the gates."""

    def __init__(
        self,
        problem: Problem,
        start: cirq.Circuit,
        mixer: list[AnsatzGate],
        rng: np.random.Generator,
    ) -> None:
        self._terms, self._spins, self._mixer = problem.terms, len(problem.nodes), mixer
        spin_of = {qubit: spin for spin, qubit in enumerate(sorted(start.all_qubits()))}
        self._start = [
            Channel(tuple(spin_of[qubit] for qubit in op.qubits), from_kraus([cirq.unitary(op)]))
            for op in cirq.decompose(start, keep=lambda op: len(op.qubits) <= 2)
            if op.qubits
        ]
        self._weights = np.array([weight for _, weight in problem.terms])
        count = _TERMS_TIMES_GATES // (len(problem.terms) + len(mixer))
        count = min(max(count, _FEWEST_TERMS), _MOST_TERMS)
        #: The weights in a search. A sample is drawn by size, and stands for all terms.
        self._sample = self._weights
        if count < len(self._weights):
            sizes = abs(self._weights)
            drawn = rng.multinomial(count, sizes / sizes.sum())
            self._sample = np.sign(self._weights) * drawn * sizes.sum() / count

    def energy(self, angles: np.ndarray) -> float:
        """Returns a quick estimate, for a search."""
        return self._mean(angles, self._sample, _ENOUGH_IN_SEARCH, _SECONDS_IN_SEARCH)[0]

    def energy_and_bound(self, angles: np.ndarray) -> tuple[float, float]:
        """Returns the energy of all terms, and the most by which it can be wrong."""
        return self._mean(angles, self._weights, _ENOUGH_AT_END, _SECONDS_AT_END)

    def _mean(
        self, angles: np.ndarray, weights: np.ndarray, enough: float, seconds: float
    ) -> tuple[float, float]:
        chosen = np.flatnonzero(weights)
        strings, sizes = np.zeros((len(chosen), self._spins), np.int64), abs(weights[chosen])
        for string, term in zip(strings, chosen):
            string[list(self._terms[term][0])] = 3
        layers = (gate for gamma, beta in angles.T for gate in self._layer(gamma, beta))
        blocks = fused(itertools.chain(self._start, layers), self._spins)
        values, bounds = means(blocks, strings, sizes, enough * sizes.sum(), seconds)
        return float(weights[chosen] @ values), float(sizes @ bounds)

    def _layer(self, gamma: float, beta: float) -> Iterator[Channel]:
        @functools.cache
        def phase(width: int, weight: float) -> np.ndarray:
            return from_kraus([AnsatzGate((), _Z if width == 1 else _ZZ, weight).unitary(gamma)])

        cnot = transfer_matrix(cirq.CNOT)
        for spins, weight in self._terms:
            # CNOTs gather the parity of a longer term on its last two spins.
            cnots = [Channel(pair, cnot) for pair in itertools.pairwise(spins[:-1])]
            yield from (*cnots, Channel(spins[-2:], phase(len(spins), weight)), *cnots[::-1])
        for gate in self._mixer:
            yield Channel(gate.spins, from_kraus([gate.unitary(beta)]))
