"""A Hamiltonian's strings, in the groups that a product formula must keep together.

Strings that flip the same qubits add up to an operator that conserves whatever diagonal quantity
the Hamiltonian does, and its real and imaginary parts do so apart. The strings of such a part
commute. So taking each part as a group conserves particles, in any encoding.

Smaller groups take fewer gates. If N = Σ_j (1 - Z^{w_j}) / 2 counts the particles, a sum of strings
c_z X^x Z^z conserves N exactly when

    Σ_j Σ_z c_z Z^{z + w_j} = 0,

where j runs over the modes that x flips. Strings whose parts of that sum never meet can be split.
"""

import collections
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import cirq
import networkx as nx

from cirq_nativeswap._operators import Operator, Term, is_fermionic, read_operator
from cirq_nativeswap.routing.strings.frames import String
from cirq_nativeswap.routing.strings.parities import mask

MAX_TERMS = 100_000
#: Parts of the sum above cancel if less than this share of the largest coefficient is left.
_CANCELLED = 1e-8

#: The qubits w_j whose parity is the occupation of mode j, in Jordan-Wigner, parity and
#: Bravyi-Kitaev form.
_ENCODINGS: tuple[Callable[[int], int], ...] = (
    lambda j: 1 << j,
    lambda j: 3 << j >> 1,
    lambda j: 1 << j | mask(j - (1 << k) for k in range((j + 1 & ~j).bit_length() - 1)),
)


class Hamiltonian(NamedTuple):
    """`Σ coefficient · string`, less any constant.

    Attributes:
        qubits: The user's qubits or modes, sorted.
        groups: The terms. Those of one group commute, and must act as one.
        conserves: Whether the number of particles is conserved, in one of the known encodings.
    """

    qubits: tuple[cirq.Qid, ...]
    groups: list[list[Term]]
    conserves: bool

    @property
    def terms(self) -> list[Term]:
        """The terms of all groups in turn. A string's number is its place here."""
        return [term for group in self.groups for term in group]


def string_of(term: Term) -> String:
    """Returns a term's string as bit masks."""
    return String(*(mask(i for i, p in term[0] if p != other) for other in "ZX"))


def read_hamiltonian(source: Any, prepared: Collection[cirq.Qid], keeps_order: bool) -> Hamiltonian:
    """Checks a user's Hamiltonian.

    Args:
        source: What `read_operator` takes or gives.
        prepared: The qubits of the initial state's circuit. Some may be in no term.
        keeps_order: Whether Pauli strings stay just as they are listed. Those of fermions are
            grouped even so, since the user has not listed them.
    """
    qubits, terms = source if isinstance(source, Operator) else read_operator(source, prepared)
    terms = [(factors, weight) for factors, weight in terms if factors and weight]
    if len(terms) > MAX_TERMS:
        raise ValueError(f"A Hamiltonian may have {MAX_TERMS:,} Pauli terms. Got {len(terms):,}.")
    for qubit in sorted(set(prepared).difference(qubits)):
        if qubits and type(qubit) is not type(qubits[0]):
            raise ValueError(
                f"initial_state acts on {qubit!r}, but the Hamiltonian is on qubits like "
                f"{qubits[0]!r}."
            )
    everyone = tuple(sorted({*qubits, *prepared}))
    if not everyone:
        raise ValueError(f"A Hamiltonian must act on some qubit. Got {source!r:.200}.")
    position = {qubit: i for i, qubit in enumerate(everyone)}
    terms = [(tuple((position[qubits[i]], p) for i, p in factors), c) for factors, c in terms]
    if keeps_order and not is_fermionic(source):
        return Hamiltonian(everyone, [[term] for term in terms], False)
    merged: dict[Any, float] = collections.defaultdict(float)
    for factors, weight in terms:
        merged[factors] += weight
    terms = [(factors, weight) for factors, weight in merged.items() if weight]
    numbers, conserves = _grouped(terms, len(everyone))
    return Hamiltonian(everyone, [[terms[k] for k in group] for group in numbers], conserves)


def _grouped(terms: Sequence[Term], size: int) -> tuple[list[list[int]], bool]:
    """Returns the groups in the order of their first terms, and whether an encoding fits."""
    strings = list(map(string_of, terms))
    diagonal = [[k] for k, string in enumerate(strings) if not string.x]
    parts = collections.defaultdict(list)
    for k, (x, z) in enumerate(strings):
        if x:
            parts[x, (x & z).bit_count() % 2].append(k)
    # X^x Z^z is a string times (-i)^(its number of Y), and within a part only the sign differs.
    weights = [c * (-1) ** ((s.x & s.z).bit_count() // 2) for (_, c), s in zip(terms, strings)]
    floor = _CANCELLED * max(map(abs, weights), default=0)
    for encoding in _ENCODINGS:
        occupations, groups = list(map(encoding, range(size))), list(diagonal)
        for (x, _), part in parts.items():
            flipped = [w for w in occupations if (w & x).bit_count() % 2]
            meeting = collections.defaultdict(list)
            for k in part:
                for w in flipped:
                    meeting[strings[k].z ^ w].append(k)
            if any(abs(sum(weights[k] for k in met)) > floor for met in meeting.values()):
                break
            sets = nx.utils.UnionFind(part)
            for met in meeting.values():
                sets.union(*met)
            groups += map(sorted, sets.to_sets())
        else:
            return sorted(groups), True
    return sorted([*diagonal, *parts.values()]), False
