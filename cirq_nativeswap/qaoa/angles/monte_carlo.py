"""One layer of QAOA for terms of any order, estimated from random bitstrings.

The mixer turns each Z into `cos 2β Z + sin 2β Y`, and Y flips its spin. So for a term on spins S,

    ⟨Z_S⟩ = Σ cos^(|S|-|T|) 2β · sin^|T| 2β · mean of Re[ i^|T| z_S exp(iγ (H(z^T) - H(z))) ].

The sum is over the subsets T of S, the mean is over uniform random spins z, and z^T is z with T
flipped. Subsets are sampled too, apart for each |S| and |T|. All angles use the same samples, so
the estimate is smooth.
"""

import collections
import math

import numpy as np
import scipy.optimize
import scipy.sparse

from cirq_nativeswap.qaoa.problem import Problem

#: The subsets in all, and the bitstrings for each. They leave an error of up to about 10%.
_SUBSETS, _BITSTRINGS = 2_000, 400
#: With terms on more spins than this, the estimate is too noisy to be quoted.
MAX_TRUSTED_ORDER = 8
#: With very many terms there are fewer bitstrings, so that their table has at most this size.
_MAX_ENTRIES = 20_000_000


class MonteCarlo:
    """An unbiased estimate of the mean energy after one layer."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        terms, members = problem.terms, problem.members
        orders = np.array([len(spins) for spins, _ in terms])
        weights = np.array([weight for _, weight in terms])
        count = max(1, min(_BITSTRINGS, _MAX_ENTRIES // len(terms)))
        bits = rng.integers(2, size=(len(problem.nodes), count))
        values = weights[:, None] * (1 - 2 * (members @ bits % 2))  # A row for each term.
        self._typical_order = float(np.average(orders, weights=weights**2))
        sizes = collections.Counter(orders.tolist())
        draws = max(1, _SUBSETS // sum(sizes))
        #: For each |S| and |T|: those two, and for each sample w z_S and H(z^T) - H(z).
        self._classes: list[tuple[int, int, np.ndarray, np.ndarray]] = []
        for order, size in sizes.items():
            of_order = np.array([spins for spins, _ in terms if len(spins) == order])
            for flips in range(1, order + 1):
                subsets = rng.permuted(
                    np.resize(rng.permutation(of_order), (draws, order)), axis=1
                )[:, :flips]
                places = np.repeat(np.arange(draws), flips), subsets.ravel()
                shape = draws, len(problem.nodes)
                shared = scipy.sparse.csr_array((np.ones(subsets.size), places), shape) @ members.T
                odd, holding = shared.copy(), shared.copy()
                odd.data %= 2
                # Averaging over all terms of this order that hold T takes much of the noise away.
                holding.data = 1.0 * ((shared.data == flips) & (orders[shared.indices] == order))
                mean = holding @ values / holding.sum(axis=1)[:, None]
                scale = size * math.comb(order, flips) / mean.size
                self._classes.append((order, flips, scale * mean, -2 * (odd @ values)))

    def energy(self, angles: np.ndarray) -> float:
        """Returns the estimate."""
        (gamma,), (beta,) = angles
        total = 0.0
        for order, flips, values, changes in self._classes:
            # At γ = 0 the mean is 0. Taking its estimate away leaves less noise.
            turn = flips * np.pi / 2
            mean = np.vdot(values, np.cos(gamma * changes + turn) - np.cos(turn))
            total += np.cos(2 * beta) ** (order - flips) * np.sin(2 * beta) ** flips * mean
        return float(total)

    def best_angles(self, lowest: float, highest: float) -> np.ndarray:
        """Returns the angles of the least estimate, with γ in a range.

        For random terms of order q the energy goes roughly as `sin 2β · cos^(q - 1) 2β`. β is kept
        near the minimum of that, because further out the noise of a high order swamps the signal.
        """
        beta = -np.arcsin(self._typical_order**-0.5) / 2
        found = scipy.optimize.minimize(
            lambda point: self.energy(point[:, None]),
            [(lowest + highest) / 2, beta],
            method="Nelder-Mead",
            bounds=[(lowest, highest), (1.2 * beta, 0)],
            options={"xatol": 0.005, "fatol": np.inf},
        )
        return found.x[:, None]
