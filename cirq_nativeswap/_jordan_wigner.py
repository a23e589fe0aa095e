"""Fermions as Pauli strings. Mode p is qubit p, which is 1 if it is occupied, and

    a†_p = Z_0 ⋯ Z_{p-1} X_p (1 + Z_p) / 2,        a_p = Z_0 ⋯ Z_{p-1} X_p (1 - Z_p) / 2.

OpenFermion has the same convention.
"""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

#: A product of ladder operators, each as (mode, 1 to create or 0 to destroy), and its coefficient.
Product = tuple[Sequence[tuple[int, int]], Any]

#: A product on k modes gives 2^k strings.
_MOST_MODES_IN_A_PRODUCT = 16
#: Where a string's parts add up to less than this share of the largest, they have cancelled.
_CANCELLED = 1e-13
#: OpenFermion drops terms below 1e-8, and may so leave a term without its conjugate.
_STRAY_IMAGINARY = 1e-8


def products_of_tensors(constant: Any, one_body: Any, two_body: Any) -> Iterator[Product]:
    """Yields `constant + Σ T_pq a†_p a_q`, and `Σ V_pq n_p n_q` or `Σ V_pqrs a†_p a†_q a_r a_s`."""
    yield (), constant
    for p, q in np.argwhere(one_body).tolist():
        yield ((p, 1), (q, 0)), one_body[p, q]
    for modes in np.argwhere(two_body).tolist():
        if len(modes) == 2:
            yield [(mode, creates) for mode in modes for creates in (1, 0)], two_body[*modes]
        else:
            yield list(zip(modes, (1, 1, 0, 0))), two_body[*modes]


def pauli_terms(products: Iterable[Product]) -> list[tuple[list[tuple[int, str]], complex]]:
    """Returns a sum of products as distinct Pauli strings, in the order of their first parts."""
    total: dict[tuple[int, int], complex] = collections.defaultdict(complex)
    largest: dict[tuple[int, int], float] = collections.defaultdict(float)
    for ladders, coefficient in products:
        if (modes := len({mode for mode, _ in ladders})) > _MOST_MODES_IN_A_PRODUCT:
            raise ValueError(
                f"A product of fermions may be on {_MOST_MODES_IN_A_PRODUCT} modes. Got {modes:,}."
            )
        # The product so far is X^x · Σ weight · Z^z, where x and z are sets of qubits.
        x, weights = 0, {0: complex(coefficient)}
        for mode, creates in ladders:
            bit, before, weights = 1 << int(mode), weights, collections.defaultdict(complex)
            for z, weight in before.items():
                half = -weight / 2 if z & bit else weight / 2
                weights[z ^ bit - 1] += half
                weights[z ^ 2 * bit - 1] += half if creates else -half
            x ^= bit
        for z, weight in weights.items():
            total[x, z] += weight * (1, -1j, -1, 1j)[(x & z).bit_count() % 4]  # XZ = -iY.
            largest[x, z] = max(largest[x, z], abs(weight))
    terms = []
    for (x, z), weight in total.items():
        weight = complex(weight.real) if abs(weight.imag) < _STRAY_IMAGINARY else weight
        if not abs(weight) <= _CANCELLED * largest[x, z] or not np.isfinite(weight):
            paulis = ((x >> i & 1) + 2 * (z >> i & 1) for i in range((x | z).bit_length()))
            terms.append(([(i, "IXZY"[pauli]) for i, pauli in enumerate(paulis) if pauli], weight))
    return terms
