"""Polynomials in spins: from functions of bits, from Pauli sums and from dimod's models.

A bit x is the spin `Z = 1 - 2x`.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._operators import is_numbered, read_operator

#: A product of k bits is 2^k products of spins.
MAX_BITS_IN_PRODUCT = 12

#: A weight, and the nodes whose spins it multiplies. Without nodes it is a constant.
Monomial = tuple[tuple[Hashable, ...], float]


def indicator(bits: Mapping[Any, int], weight: float) -> Iterator[Monomial]:
    """Yields the function that is `weight` if each node has its bit in `bits`, and else 0.

    That is `weight · Π (1 ± Z) / 2`, with + for the bit 0.
    """
    if len(bits) > MAX_BITS_IN_PRODUCT:
        raise ValueError(
            f"A clause or a product of bits may have {MAX_BITS_IN_PRODUCT} variables. "
            f"Got {len(bits):,}."
        )
    for size in range(len(bits) + 1):
        for nodes in itertools.combinations(bits, size):
            yield nodes, (-1) ** sum(bits[node] for node in nodes) * weight / 2 ** len(bits)


def in_spins(products_of_bits: Iterable[Monomial]) -> Iterator[Monomial]:
    """Rewrites a polynomial in bits as one in spins."""
    for nodes, weight in products_of_bits:
        yield from indicator(dict.fromkeys(nodes, 1), weight)


def pauli_monomials(source: Any) -> tuple[Sequence[Hashable], list[Monomial]]:
    """Returns the nodes and terms of a sum of Z strings. Numbered qubits keep their numbers."""
    qubits, terms = read_operator(source, symbols=True)
    nodes = range(len(qubits)) if is_numbered(source) else qubits
    for factors, weight in terms:
        for i, pauli in factors:
            if pauli != "Z":
                raise ValueError(f"A problem may hold only products of Z. Got {pauli}({nodes[i]}).")
        if cirq.is_parameterized(weight):
            raise ValueError(
                f"Coefficients must be numbers; only angles may be symbols. Got {weight}."
            )
    return nodes, [(tuple(nodes[i] for i, _ in factors), weight) for factors, weight in terms]


def dimod_vartype(model: Any) -> str | None:
    """Returns "SPIN" or "BINARY" for a binary quadratic model or polynomial, and else None."""
    name = getattr(getattr(model, "vartype", None), "name", None)
    is_model = isinstance(model, Mapping) or hasattr(model, "quadratic")
    return name if is_model and name in ("SPIN", "BINARY") else None


def dimod_monomials(model: Any) -> tuple[list[Hashable], Iterable[Monomial]]:
    """Returns the variables of a model and its energy. A spin s is Z, so s = -1 is the bit 1."""
    if hasattr(model, "quadratic"):
        linear = (((variable,), bias) for variable, bias in model.linear.items())
        biases = [((), model.offset), *linear, *model.quadratic.items()]
    else:
        biases = list(model.items())
    products = [(tuple(term), real_number(f"The bias of {term!r}", bias)) for term, bias in biases]
    variables = list(dict.fromkeys(variable for term, _ in products for variable in term))
    return variables, products if dimod_vartype(model) == "SPIN" else in_spins(products)
