"""Product formulas. A *lap* takes every term, forwards or backwards, for a share of the time.

With S(t) for a lap forwards and S'(t) for one backwards, a step of the time t is

    order 1:    S(t) and S'(t) in turn,
    order 2:    S₂(t) = S'(t/2) S(t/2),
    order 4:    S₂(pt)² S₂((1 - 4p) t) S₂(pt)², with p = 1 / (4 - ∛4)  (Suzuki).

So two steps of order 1 are one of order 2.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.spatial.transform

from cirq_nativeswap._operators import Term
from cirq_nativeswap.linalg import su2

ORDERS = (1, 2, 4)
_SUZUKI = 1 / (4 - 4 ** (1 / 3))
#: A coupling this many times smaller than the largest is rounding.
_ROUNDING = 1e-14


class Lap(NamedTuple):
    """A lap, and its share of the whole time."""

    share: float
    is_backwards: bool


def laps_of(order: int, steps: int, is_symmetric: bool, keeps_order: bool) -> list[Lap]:
    """Returns the laps of a formula. If a lap `is_symmetric`, it is S₂ by itself."""
    shares = [_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI] if order == 4 else [1.0]
    if order > 1 and not is_symmetric:
        shares = [share / 2 for share in shares for _ in range(2)]
    alternates = order > 1 or not keeps_order
    return [Lap(share / steps, alternates and k % 2 == 1) for k, share in enumerate(shares * steps)]


class Interaction(NamedTuple):
    """`Σ J_ab P_a ⊗ P_b` as `U (x XX + y YY + z ZZ) U†`, where U is a gate on each qubit."""

    frames: tuple[su2.Gate, su2.Gate]
    strengths: tuple[float, ...]

    @classmethod
    def of(cls, couplings: np.ndarray) -> "Interaction":
        """Returns the interaction of the 3×3 matrix J, by its singular values."""
        if not (couplings - np.diag(couplings.diagonal())).any():
            return cls((su2.NO_GATE, su2.NO_GATE), tuple(couplings.diagonal().tolist()))
        left, strengths, right = np.linalg.svd(couplings)
        strengths[strengths < _ROUNDING * strengths[0]] = 0
        frames = []
        for axes in (left, right.T):
            handedness = np.sign(np.linalg.det(axes))
            strengths *= handedness
            x, y, z, w = scipy.spatial.transform.Rotation.from_matrix(handedness * axes).as_quat()
            frames.append((complex(w, -z), complex(y, -x)))
        return cls((frames[0], frames[1]), tuple(strengths.tolist()))


class Formula(NamedTuple):
    """A product formula.

    Attributes:
        qubits: The user's qubits or modes, sorted.
        factors: The terms of each exponential of a lap: one, or several on the same two ends.
        laps: The laps.
        time: The whole time, as a number or a SymPy expression.
    """

    qubits: tuple[cirq.Qid, ...]
    factors: tuple[tuple[Term, ...], ...]
    laps: tuple[Lap, ...]
    time: Any

    def circuit(self) -> cirq.Circuit:
        """Returns the formula in plain Cirq gates."""
        return cirq.Circuit(
            op
            for share, is_backwards in self.laps
            for terms in self.factors[:: -1 if is_backwards else 1]
            for op in self._exponential(terms, self.time * (2 * share / math.pi))
        )

    def _exponential(self, terms: Sequence[Term], half_turns: Any) -> Iterator[cirq.Operation]:
        """Yields `exp(-iπ/2 · half_turns · Σ terms)`. Only the Paulis on their ends can clash."""
        ends = [(factors[0][1], factors[-1][1]) for factors, _ in terms]
        if all((p == r) == (q == s) for p, q in ends for r, s in ends):
            for factors, weight in terms:
                string: cirq.PauliString = cirq.PauliString(
                    {self.qubits[i]: pauli for i, pauli in factors}
                )
                exponent = half_turns * (weight / 2)
                yield cirq.PauliStringPhasor(string, exponent_neg=exponent, exponent_pos=-exponent)
            return
        couplings = np.zeros((3, 3))
        for (p, q), (_, weight) in zip(ends, terms):
            couplings["XYZ".index(p), "XYZ".index(q)] = weight
        a, *between, b = (self.qubits[i] for i, _ in max((f for f, _ in terms), key=len))
        frames, strengths = Interaction.of(couplings)
        turns = [cirq.MatrixGate(su2.to_matrix(np.array(f))).on(q) for f, q in zip(frames, (a, b))]
        # These give X and Y on the first end the Jordan-Wigner string of Z.
        signs = [cirq.CZ(a, qubit) for qubit in between]
        yield from (*signs, *(op**-1 for op in turns))
        for gate, strength in zip((cirq.XX, cirq.YY, cirq.ZZ), strengths):
            if strength:
                yield gate(a, b) ** (half_turns * strength)
        yield from (*turns, *signs)
