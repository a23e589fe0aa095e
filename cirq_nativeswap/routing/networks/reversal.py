"""Reversing a chain of qubits, as in Fig. 7b of Wei et al., PRX Quantum 5, 020338 (2024).

They credit the CNOT circuit to Kutin, Moulton and Smithline.
"""

from collections.abc import Iterable, Iterator, Sequence

import cirq

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap.routing.layout.line import as_line

MAX_CHAIN = 1000

_Layer = list[tuple[cirq.Qid, cirq.Qid]]


def reverse_chain(qubits: Iterable[cirq.Qid], using: str = "swap") -> cirq.Circuit:
    """Returns a circuit that reverses the order of n qubits with gates between neighbours.

    Args:
        qubits: The chain, in order.
        using: "cz" for CZ alone, in two-qubit depth 2n + 2; "iswap" for iSWAP and CZ, in depth
            n + 2; or "swap", in depth n. Two qubits take less.

    >>> len(reverse_chain(cirq.LineQubit.range(5)))
    5
    """
    one_of("using", using, ("cz", "iswap", "swap"))
    chain = as_line(qubits)
    n = whole_number("The number of qubits", len(chain), 0, MAX_CHAIN)
    if using == "swap":
        rounds = (zip(chain[k % 2 :: 2], chain[k % 2 + 1 :: 2]) for k in range(n))
        return cirq.Circuit(cirq.SWAP(a, b) for pairs in rounds for a, b in pairs)
    layers = list(_cnot_layers(chain))
    if using == "cz":
        return cirq.Circuit(_cnot(*pair) for layer in layers for pair in layer)
    # Each round ends with the CNOTs that the next starts with, turned round.
    return cirq.Circuit(
        (_cnot(*pair) for pair in layers[0]),
        (_cnot_and_back(*pair) for layer in layers[1:-1:2] for pair in layer),
        (_cnot(*pair) for pair in layers[-1]),
    )


def _cnot_layers(chain: Sequence[cirq.Qid]) -> Iterator[_Layer]:
    """In each of n + 1 rounds every other qubit adds its left neighbour and then its right one."""
    n = len(chain)
    for k in range(n + 1):
        for side in (-1, 1):
            yield [(chain[i + side], chain[i]) for i in range(k % 2, n, 2) if 0 <= i + side < n]


def _cnot(control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation]:
    return [cirq.H(target), cirq.CZ(control, target), cirq.H(target)]


def _cnot_and_back(a: cirq.Qid, b: cirq.Qid) -> list[cirq.Operation]:
    """CNOT(a, b) and then CNOT(b, a)."""
    return [cirq.H(a), cirq.S(a) ** -1, cirq.S(b) ** -1, cirq.ISWAP(a, b), cirq.H(b)]
