"""A Toffoli gate as two-qubit gates.

Since 4abc = a + b + c - a⊕b - a⊕c - b⊕c + a⊕b⊕c, `CCZ**t` is a phase of ±πt/4 on each of the
seven parities of its bits. A parity that a wire holds takes a virtual Z, and one that two wires
hold between them takes a ZZ rotation. CNOTs change which parities the wires hold.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import CCZ, CNOT, Instruction, z_power, zz_power

#: The parity that each of the three places holds at the start, as a mask of the bits in it.
START = (0b001, 0b010, 0b100)


class Move(NamedTuple):
    """A CNOT from one place to another, or with `is_zz` a ZZ rotation of the two."""

    source: int
    target: int
    is_zz: bool = False


_ON_A_ROW = (Move(0, 1), Move(1, 2)) * 4
_ON_A_TRIANGLE = (*(Move(1, 2), Move(0, 2)) * 2, Move(0, 1, is_zz=True))


def ccz_instructions(
    gate: CCZ, moves: Sequence[Move], wires: Sequence[int]
) -> Iterator[Instruction]:
    """Yields the moves on three wires, with a phase on each parity when it first comes up."""
    phases = _phases(gate.half_turns)
    held, done = list(START), set(START)
    for wire in wires:
        yield phases[False, 1], (wire,)
    for a, b, is_zz in moves:
        parity = held[a] ^ held[b]
        if not is_zz:
            held[b] = parity
            yield CNOT, (wires[a], wires[b])
        if parity not in done:
            done.add(parity)
            phase = phases[is_zz, parity.bit_count() % 2]
            yield phase, (wires[a], wires[b]) if is_zz else (wires[b],)


@functools.lru_cache(maxsize=64, typed=True)
def _phases(half_turns: Any) -> dict[tuple[bool, int], Any]:
    """Returns the rotations, by whether each is a ZZ and whether its parity is of an odd count."""
    return {
        (is_zz, odd): (zz_power if is_zz else z_power)(half_turns / (4 if odd else -4))
        for is_zz in (False, True)
        for odd in (0, 1)
    }


def expand_toffolis(circuit: BlockCircuit, coupled: Callable[[Any, Any], Any]) -> BlockCircuit:
    """Writes out the Toffolis of a placed circuit, and leaves every qubit where it is."""
    qubits = circuit.qubits

    def expanded() -> Iterator[Instruction]:
        for operation, wires in circuit.instructions():
            if not isinstance(operation, CCZ):
                yield operation, wires
                continue
            for row in itertools.permutations(wires):
                if not coupled(qubits[row[0]], qubits[row[2]]):
                    yield from ccz_instructions(operation, _ON_A_ROW, row)
                    break
            else:
                yield from ccz_instructions(operation, _ON_A_TRIANGLE, wires)

    return rebuild(circuit, expanded()) if circuit.holds(CCZ) else circuit
