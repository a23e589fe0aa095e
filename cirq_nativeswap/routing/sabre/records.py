"""What the search is given, and what it returns."""

from typing import NamedTuple

from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.tables import NONE
from cirq_nativeswap.routing.sabre.toffoli import Recipe

#: Stands for the gate of an action that is a SWAP put in by the router.
NEW_SWAP = NONE


class RoutingAction(NamedTuple):
    """One thing that a pass did: it played a gate of the circuit, or put in a SWAP.

    Attributes:
        gate: The gate's number in `Dependencies`, or `NEW_SWAP`.
        qubits: The two qubits of a SWAP, the one that a block is bridged across, or the three of a
            Toffoli as they stand in their row.
        recipe: How a Toffoli is played.
        is_reversed: Whether that recipe runs backwards.
    """

    gate: int
    qubits: tuple[int, ...] = ()
    recipe: Recipe | None = None
    is_reversed: bool = False

    def row_after(self) -> tuple[int, ...]:
        """Returns a Toffoli's qubits as they stand in their row afterwards."""
        order = self.recipe.order if self.recipe else ()
        places = map(order.index, range(3)) if self.is_reversed else order
        return tuple(self.qubits[place] for place in places)

    def reversed(self) -> "RoutingAction":
        """Returns the action as seen from the other end of the circuit."""
        if self.recipe is None:
            return self
        return RoutingAction(self.gate, self.row_after(), self.recipe, not self.is_reversed)


class Routing(NamedTuple):
    """A way through a circuit, from its start.

    Attributes:
        sites: The chip's number for the site on which each qubit starts. Numbers beyond the
            circuit's are spare qubits.
        actions: What is done, in order.
        is_direct: Whether no qubit had to move.
        spare_is_zero: Whether it relies on the spare qubits being in |0⟩.
    """

    sites: list[int]
    actions: list[RoutingAction]
    is_direct: bool = False
    spare_is_zero: bool = False


class Starts(NamedTuple):
    """A region, and ways to begin in it: each gives the site of every qubit, spare ones too."""

    region: Region
    placements: list[list[int]]
