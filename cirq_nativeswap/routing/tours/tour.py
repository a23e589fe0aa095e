"""The terms of a Hamiltonian as the routers see them, and the tour that they give."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cirq_nativeswap.ir.operations import Block, Instruction
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.prices import SMALL_ZZ
from cirq_nativeswap.routing.strings.frames import String
from cirq_nativeswap.routing.strings.parities import members


class PauliTerms(NamedTuple):
    """A Hamiltonian's strings, without their coefficients. Its routers give a `Tour`.

    Attributes:
        spins: The number of the user's qubits or modes.
        strings: The strings, on those spins. None is the identity.
        groups: Ranges of commuting strings that must act as one. They cover all strings.
        conserves: Whether a number of particles is known to be conserved. If not, the groups are
            only a precaution.
        keeps_order: Whether the strings must act in this order.
        laps: How often the tour is played.
        cell: The cell of a typical term on two spins.
        is_superposed: Whether the initial state makes a new order of the modes cost gates.
        start: The site on which each spin must start, or None to choose.
    """

    spins: int
    strings: tuple[String, ...]
    groups: tuple[range, ...]
    conserves: bool = False
    keeps_order: bool = False
    laps: int = 1
    cell: weyl.Cell = SMALL_ZZ
    is_superposed: bool = False
    start: tuple[int, ...] | None = None

    @property
    def may_go_by_support(self) -> bool:
        """Whether strings may be played in any order, if those on the same spins stay together."""
        supports = ({self.strings[k].support for k in group} for group in self.groups)
        return not self.keeps_order and (not self.conserves or all(len(s) == 1 for s in supports))


class Part(NamedTuple):
    """A string by its number, its Pauli on each wire, and a factor on its coefficient."""

    string: int
    paulis: tuple[int, ...]
    factor: float = 1.0


class Exponential(NamedTuple):
    """`exp(-i t Σ parts)` on one or two wires. On one wire there is one part."""

    parts: tuple[Part, ...]
    wires: tuple[int, ...]


#: A rotation, or a block that is its own inverse and its wires.
TourGate = Exponential | tuple[Block, tuple[int, ...]]


class Tour(NamedTuple):
    """Gates that play every string. Played backwards, they lead back to the start.

    Attributes:
        order: The spin on each wire at the start, or a negative number if it is spare.
        gates: The gates, in order of time.
        final_order: The spin on each wire after the gates and the ending.
        sites: The site of each wire, or None if the circuit has yet to be routed.
        ending: What undoes the Clifford frame, if the last lap runs forwards.
        is_symmetric: Whether the gates do the same backwards, which makes one lap second order.
        is_fermionic: Whether the wires hold the modes in Jordan-Wigner form, in the wires' order.
    """

    order: tuple[int, ...]
    gates: list[TourGate]
    final_order: tuple[int, ...]
    sites: tuple[int, ...] | None
    ending: Sequence[Instruction] = ()
    is_symmetric: bool = False
    is_fermionic: bool = False


def by_ends(strings: Iterable[String]) -> dict[tuple[int, ...], list[Part]]:
    """Returns the strings by their first and last spin, or only one, and their Paulis there."""
    parts = collections.defaultdict(list)
    for number, string in enumerate(strings):
        ends = tuple(sorted({next(members(string.support)), string.support.bit_length() - 1}))
        parts[ends].append(Part(number, tuple(map(string.on, ends))))
    return dict(parts)


def partners_of(pairs: Iterable[tuple[int, ...]], spins: int) -> tuple[tuple[int, ...], ...]:
    """Returns the partners of each spin. Entries that are no pair do not count."""
    partners: list[set[int]] = [set() for _ in range(spins)]
    for u, v in (pair for pair in pairs if len(pair) == 2):
        partners[u].add(v)
        partners[v].add(u)
    return tuple(tuple(sorted(others)) for others in partners)


def with_fields(
    gates: list[TourGate], order: Sequence[int], parts: dict[tuple[int, ...], list[Part]]
) -> list[TourGate]:
    """Returns two-qubit gates with the terms on one spin put in.

    They come first. But where the laps turn round, a rotation that is the first on both of its
    wires joins its mirror image. No field may come between those, so its fields follow it.
    """
    first: dict[int, int] = {}
    for k, (_, wires) in enumerate(gates):
        for wire in wires:
            first.setdefault(wire, k)
    fields: dict[int, list[TourGate]] = collections.defaultdict(list)
    for wire, spin in enumerate(order):
        place = 0
        if wire in first and all(first[other] == first[wire] for other in gates[first[wire]][1]):
            pair, place = gates[first[wire]][1], first[wire] + 1
            if not isinstance(gates[place - 1], Exponential):
                place = 0
            elif place < len(gates) and gates[place][1] == pair:  # A SWAP shares its block.
                wire, place = sum(pair) - wire, place + 1
        fields[place] += [Exponential((part,), (wire,)) for part in parts.get((spin,), ())]
    return [g for k in range(len(gates) + 1) for g in (*fields.get(k, ()), *gates[k : k + 1])]
