"""The initial state, as a circuit on `cirq.LineQubit(i)` for the i-th of the user's qubits."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._initial_state import check_preparation, listed_values


def by_qubit(name: str, given: Mapping[Any, Any], qubits: Sequence[cirq.Qid]) -> dict[Any, Any]:
    """Returns a user's mapping with each key a qubit.

    A number i stands for `LineQubit(i)`, as in an observable, or else for the i-th qubit.
    """
    on_line = {qubit.x: qubit for qubit in qubits if isinstance(qubit, cirq.LineQubit)}
    known: dict[Any, cirq.Qid] = {**(on_line or dict(enumerate(qubits))), **{q: q for q in qubits}}
    for key in given:
        if key not in known:
            raise ValueError(f"{name} must name qubits or modes of the Hamiltonian. Got {key!r}.")
    return {known[key]: value for key, value in given.items()}


def preparation_of(given: Any, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    """Checks the user's `initial_state`, and returns the circuit that makes it from |0…0⟩."""
    spin_of: dict[cirq.Qid, cirq.Qid] = {q: cirq.LineQubit(i) for i, q in enumerate(qubits)}
    if isinstance(given, cirq.AbstractCircuit):
        check_preparation(given)
        return cirq.Circuit(op.transform_qubits(spin_of) for op in given.all_operations())
    if given is None or isinstance(given, Mapping):
        named = by_qubit("initial_state", given or {}, qubits)
        given = [named.get(qubit, 0) for qubit in qubits]
    given = listed_values(given, "each qubit's bit as a sequence or a mapping")
    if len(given) != len(qubits):
        raise ValueError(
            f"initial_state needs a bit for each of the {len(qubits):,} qubits. Got "
            f"{len(given):,}. For a superposition, give the circuit that prepares it."
        )
    for qubit, bit in zip(qubits, given):
        if not isinstance(bit, numbers.Real | np.bool_) or bit not in (0, 1):
            raise ValueError(f"initial_state must give {qubit!r} the bit 0 or 1. Got {bit!r}.")
    return cirq.Circuit(cirq.X(spin_of[qubit]) for qubit, bit in zip(qubits, given) if bit)


def definite_bits(preparation: cirq.Circuit, size: int) -> list[int | None]:
    """Returns the bit of each spin that gets no gate but X, and None for the others."""
    bits: dict[cirq.Qid, int | None] = dict.fromkeys(cirq.LineQubit.range(size), 0)
    for op in preparation.all_operations():
        for qubit in op.qubits:
            bit = bits[qubit]
            bits[qubit] = 1 - bit if op.gate == cirq.X and bit is not None else None
    return list(bits.values())


def reordering(preparation: cirq.Circuit, order: Sequence[int]) -> list[cirq.Operation]:
    """Returns the gates that take a prepared state of fermions to another Jordan-Wigner order.

    Each two modes that have changed places give a sign if both are occupied, which is a CZ.
    """
    bits, gates = definite_bits(preparation, len(order)), []
    signs = dict.fromkeys(order, 0)
    for u, v in itertools.combinations((mode for mode in order if bits[mode] != 0), 2):
        if u > v and bits[u] is None and bits[v] is None:
            gates.append(cirq.CZ(cirq.LineQubit(v), cirq.LineQubit(u)))
        elif u > v:
            signs[u if bits[u] is None else v] ^= 1
    return gates + [cirq.Z(cirq.LineQubit(m)) for m in order if signs[m] and bits[m] is None]
