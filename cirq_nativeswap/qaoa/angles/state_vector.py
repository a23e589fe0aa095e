"""Exact QAOA on a state vector, with the gradient by the adjoint method.

H is diagonal in the Z basis and the mixer in the X basis. So a layer is two multiplications by
phases, with a Walsh-Hadamard transform after each.
"""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from cirq_nativeswap.qaoa.problem import Term

#: The transform takes this many bits in one matrix product. Fewer mean more passes over memory.
_BITS_AT_ONCE = 4
#: What a layer costs in calls to NumPy, however short the vector, as work.
_WORK_OF_CALLS = 800


@functools.cache
def _hadamard(bits: int, width: int = 1) -> np.ndarray:
    return np.kron(scipy.linalg.hadamard(2**bits), np.eye(width)) / 2 ** (bits / 2)


def walsh_hadamard(array: np.ndarray) -> np.ndarray:
    """Returns the unitary transform along the first axis, whose length is a power of 2."""
    bits = len(array).bit_length() - 1
    reals = np.ascontiguousarray(array).view(float)
    width = reals.size // len(array)
    if width <= 2:  # From the left, the last bits would take very many tiny products.
        last = min(_BITS_AT_ONCE - 1, bits)
        reals, bits = reals.reshape(-1, width << last) @ _hadamard(last, width), bits - last
    for done in range(0, bits, _BITS_AT_ONCE):
        matrix = _hadamard(min(_BITS_AT_ONCE, bits - done))
        reals = matrix @ reals.reshape(2**done, len(matrix), -1)
    return reals.reshape(-1).view(array.dtype).reshape(array.shape)


def diagonal(terms: Sequence[Term], bits: int) -> np.ndarray:
    """Returns a sum of Z strings on every bitstring. Spins from `bits` on are fixed at +1."""
    weights = np.zeros(2**bits)
    for spins, weight in terms:
        weights[sum(1 << spin for spin in spins if spin < bits)] += weight
    return walsh_hadamard(weights) * 2 ** (bits / 2)


def state_vector_work(spins: int, terms: Sequence[Term], layers: int) -> int:
    """Returns the work of a `StateVector`, without making it."""
    return layers * ((1 << spins - is_even(terms)) + _WORK_OF_CALLS)


def is_even(terms: Sequence[Term]) -> bool:
    """Returns whether every term has an even order, so that flipping all spins is a symmetry."""
    return all(len(spins) % 2 == 0 for spins, _ in terms)


class StateVector:
    """The mean of `observed` (by default H) after QAOA for the H that `terms` make.

    If every term has an even order, a bitstring and its opposite have the same amplitude. Then only
    those with the last spin at +1 are kept, and X on that spin acts as X on all the others.
    """

    def __init__(
        self, spins: int, terms: Sequence[Term], observed: Sequence[Term] | None = None
    ) -> None:
        even = is_even([*terms, *(observed or ())])
        bits = spins - even
        self._cost = diagonal(terms, bits)
        self._observed = self._cost if observed is None else diagonal(observed, bits)
        strings = [(spin,) for spin in range(bits)] + [tuple(range(bits))] * even
        self._mixer = diagonal([(string, 1.0) for string in strings], bits).round()
        # Exponentials are the dearest step, and most spectra have few distinct levels.
        self._spectra = [
            np.unique(levels.round(12), return_inverse=True) for levels in (self._cost, self._mixer)
        ]

    def _phases(self, row: int, angle: float) -> np.ndarray:
        levels, index = self._spectra[row]
        return np.exp(-1j * angle * levels)[index]

    def _start(self) -> np.ndarray:
        return np.full(len(self._cost), len(self._cost) ** -0.5, complex)

    def energy(self, angles: np.ndarray) -> float:
        """Returns the mean."""
        state = self._start()
        for step, angle in enumerate(angles.T.flat):
            state = walsh_hadamard(state * self._phases(step % 2, angle))
        return float(np.vdot(state, self._observed * state).real)

    def energy_and_gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the mean, and its derivative by each angle.

        That of a step `exp(-iθG)` is `2 Im ⟨λ|G|ψ⟩`. ψ is the state after the step, and λ is the
        observable times the final state, taken back to there.
        """
        state, history = self._start(), []
        for step, angle in enumerate(angles.T.flat):
            phases = self._phases(step % 2, angle)
            state = state * phases
            history.append((state, phases))
            state = walsh_hadamard(state)
        adjoint = self._observed * state
        energy = float(np.vdot(state, adjoint).real)
        gradient = np.empty(angles.shape)
        for step, (state, phases) in reversed(list(enumerate(history))):
            adjoint = walsh_hadamard(adjoint)
            generator = self._mixer if step % 2 else self._cost
            gradient[step % 2, step // 2] = 2 * np.vdot(adjoint, generator * state).imag
            adjoint = adjoint * phases.conj()
        return energy, gradient
