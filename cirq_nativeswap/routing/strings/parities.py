"""Parities as whole numbers, whose bit i says whether the sum has bit i, and networks of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from cirq_nativeswap.linalg import gf2

members = gf2.members
T = TypeVar("T")

#: The wires of the control and the target.
Cnot = tuple[int, int]


def mask(bits: Iterable[int]) -> int:
    """Returns the parity of some distinct bits."""
    return sum(1 << bit for bit in bits)


def held_after(held: Sequence[int], cnots: Iterable[Cnot]) -> list[int]:
    """Returns the parity on each wire after some CNOTs, given those before them."""
    held = list(held)
    for control, target in cnots:
        held[target] ^= held[control]
    return held


def inverse(rows: Sequence[int]) -> list[int]:
    """Returns each bit as a sum of rows, for n independent parities of n bits."""
    return gf2.solve(((row, 1 << i) for i, row in enumerate(rows)), len(rows))


def with_rotations(
    held: Sequence[int], cnots: Iterable[Cnot], angles: Mapping[int, T]
) -> Iterator[tuple[Cnot, None] | tuple[tuple[int], T]]:
    """Yields `(cnot, None)` for each CNOT, and `((wire,), angle)` where a parity first appears.

    Args:
        held: The parity on each wire at the start.
        cnots: CNOTs that bring every parity of `angles` onto a wire.
        angles: The rotation of each parity.
    """
    held, due = list(held), dict(angles)
    yield from (((wire,), due.pop(parity)) for wire, parity in enumerate(held) if parity in due)
    for control, target in cnots:
        yield (control, target), None
        held[target] ^= held[control]
        if held[target] in due:
            yield (target,), due.pop(held[target])
    assert not due, "A network must serve all of its layer."


class CnotSchedule(NamedTuple):
    """A network that starts and ends with one spin on each wire: the like of a `SwapSchedule`.

    Attributes:
        order: The spin on each wire at the start, or -1 for a spare wire in |0⟩.
        meetings: The CNOTs, in order of time.
    """

    order: tuple[int, ...]
    meetings: tuple[Cnot, ...]

    def held(self) -> list[int]:
        """Returns the parity of spins on each wire at the start."""
        return [1 << spin if spin >= 0 else 0 for spin in self.order]

    def final_order(self) -> tuple[int, ...]:
        """Returns the spin on each wire after the CNOTs."""
        return tuple(parity.bit_length() - 1 for parity in held_after(self.held(), self.meetings))

    def swap_layers(self) -> int:
        """Returns 0: SWAPs are not told apart from the other CNOTs."""
        return 0

    def backwards(self) -> "CnotSchedule":
        """Returns the network that starts where this one ends, and shows the same parities."""
        return CnotSchedule(self.final_order(), self.meetings[::-1])
