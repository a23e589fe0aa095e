"""The energy of a sparse problem if its light cones are trees, by passing messages.

The mean is a sum over each spin's history a: its value in each of the p cost layers of the ket, at
the measurement, and in each cost layer of the bra. That is 2p + 1 bits, whatever the cone's size.

1. A history has the amplitude f(a), from the mixers and the spin's field.
2. A term of weight w gives the phase `exp(-iw Σ γ_k (ket_k - bra_k))` to the product of its spins'
   histories, which is the XOR of their bits.
3. A spin tells each of its terms f times what its other terms told it.
4. A term tells each of its spins the sum of that phase over the other spins' messages. This is a
   convolution under XOR, so a product after a Walsh-Hadamard transform.

After p rounds the messages hold the whole cone. A loop in a cone is treated as if it were unrolled
into a tree, so the result is then an estimate.
"""

import itertools

import numpy as np

from cirq_nativeswap.qaoa.angles.light_cones import terms_by_spin
from cirq_nativeswap.qaoa.angles.state_vector import walsh_hadamard
from cirq_nativeswap.qaoa.problem import Problem

#: A problem is like a tree if at most this share of its spins lie on a loop of up to four terms.
_MOST_ON_SHORT_LOOPS = 0.2


def is_like_a_tree(problem: Problem) -> bool:
    """Returns whether short loops are so rare that unrolling them changes little."""
    touching = terms_by_spin(problem)

    def on_short_loop(root: int) -> bool:
        seen = {root}
        frontier: list[tuple[int, tuple[int, ...]]] = [(root, ())]
        for _ in range(2):
            reached = []
            for spin, way_in in frontier:
                for spins, _ in touching[spin]:
                    for other in spins if spins != way_in else ():
                        if other != spin:
                            if other in seen:
                                return True
                            seen.add(other)
                            reached.append((other, spins))
            frontier = reached
        return False

    return sum(map(on_short_loop, problem.coupled)) <= _MOST_ON_SHORT_LOOPS * len(problem.coupled)


def tree_work(problem: Problem, layers: int) -> int:
    """Returns the work of a `Tree`, whose gradient takes 2p further energies."""
    messages = len(problem.nodes) + sum(len(spins) for spins, _ in problem.terms)
    return (2 * layers + 1) * (layers + 1) * (messages * 4**layers // 2 + 1000)


class Tree:
    """The mean energy with every light cone unrolled into a tree.

    Arrays have a row for each history. Messages have a column for each spin of each term.
    """

    def __init__(self, problem: Problem) -> None:
        self._fields = np.array(problem.fields)
        #: For each order, the columns of its terms' messages (a row for each spin), and weights.
        self._orders: list[tuple[np.ndarray, np.ndarray]] = []
        terms = sorted(
            (term for term in problem.terms if len(term[0]) > 1), key=lambda t: len(t[0])
        )
        spin_of = np.array([spin for spins, _ in terms for spin in spins], int)
        column = np.argsort(np.argsort(spin_of, kind="stable"))  # A spin's columns are adjacent.
        for order, group in itertools.groupby(terms, key=lambda term: len(term[0])):
            weights = np.array([weight for _, weight in group])
            of_order, column = np.split(column, [order * len(weights)])
            self._orders.append((of_order.reshape(-1, order).T, weights))
        self._spin_of = np.sort(spin_of)
        self._coupled, self._first_columns = np.unique(self._spin_of, return_index=True)

    def energy(self, angles: np.ndarray) -> float:
        """Returns the mean energy."""
        gammas, betas = angles
        p = len(gammas)
        z = 1 - 2 * (np.arange(2 * 4**p)[:, None] >> np.arange(2 * p + 1) & 1)
        ket, bra, measured = z[:, : p + 1], z[:, p:][:, ::-1], z[:, p : p + 1]
        mixed_ket, mixed_bra = (
            np.where(side[:, 1:] == side[:, :-1], np.cos(betas), -1j * np.sin(betas)).prod(axis=1)
            for side in (ket, bra)
        )
        action = (ket - bra)[:, :p] @ gammas

        def phases(weights: np.ndarray) -> np.ndarray:
            distinct, index = np.unique(weights, return_inverse=True)
            return np.exp(-1j * np.outer(action, distinct))[:, index]

        alone = (mixed_ket * mixed_bra.conj() / 2)[:, None] * phases(self._fields)
        of_terms = [phases(weights) for _, weights in self._orders]
        kernels = [walsh_hadamard(of_order) for of_order in of_terms]
        root = len(z) ** 0.5  # What a convolution gains over a product of unitary transforms.
        beliefs, to_terms = alone.copy(), root * walsh_hadamard(alone)[:, self._spin_of]
        for _ in range(p if self._orders else 0):
            to_spins = np.empty_like(to_terms)
            for (columns, _), kernel in zip(self._orders, kernels):
                for k, column in enumerate(columns):
                    others = to_terms[:, np.delete(columns, k, axis=0)]
                    to_spins[:, column] = kernel * others.prod(axis=1)
            to_spins = walsh_hadamard(to_spins) + 1e-50  # They are divided out again below.
            heard = np.multiply.reduceat(to_spins, self._first_columns, axis=1)
            beliefs[:, self._coupled] = alone[:, self._coupled] * heard
            to_terms = root * walsh_hadamard(beliefs[:, self._spin_of] / to_spins)
        total = (measured * beliefs).sum(axis=0) @ self._fields
        for (columns, weights), of_order in zip(self._orders, of_terms):
            joint = walsh_hadamard(to_terms[:, columns].prod(axis=1)) / root
            total += (measured * of_order * joint).sum(axis=0) @ weights
        return float(total.real)
