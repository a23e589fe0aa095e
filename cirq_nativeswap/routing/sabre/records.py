"""What a SABRE pass is given, and what it returns."""

from typing import NamedTuple

from cirq_nativeswap.routing.sabre.dependencies import Urgency
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.toffoli import Recipe

#: Stands for the gate of an action that is a SWAP put in by the router.
NEW_SWAP = -1


class Action(NamedTuple):
    """One thing that a pass did: it played a gate of the circuit, or put in a SWAP.

    Attributes:
        gate: The gate's number in `Dependencies`, or `NEW_SWAP`.
        qubits: The two qubits of a SWAP, or the three of a Toffoli as they stand in their row.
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

    def reversed(self) -> "Action":
        """Returns the action as seen from the other end of the circuit."""
        if self.recipe is None:
            return self
        return Action(self.gate, self.row_after(), self.recipe, not self.is_reversed)


class Lengths(NamedTuple):
    """How long things take, in CZ blocks.

    Attributes:
        alone: For each gate, its length. For a Toffoli, that of one ZZ rotation in its recipe.
        with_swap: For each block, its length once a SWAP has merged into it. Other gates have None.
        swap: The length of a SWAP alone.
        generic: That of a general two-qubit unitary, which no merged block exceeds.
    """

    alone: list[float]
    with_swap: list[float | None]
    swap: float
    generic: float


class Policy(NamedTuple):
    """The weights with which a pass decides. `sabre_pass` has the formulas that they enter.

    Attributes:
        urgency: How gates get their levels.
        decay: λ. A gate one level further on counts exp(-λ) as much.
        window: W, how many of each qubit's coming gates count.
        time_weight: α, the weight of the time at which a SWAP would end.
        length_weight: β, the weight of the length that a SWAP adds.
        merge_threshold: μ, the gain that a SWAP must bring, for each SWAP's length that it adds, to
            be merged into a block at once.
        start_weight: η, how far a gate that can start sooner goes before a more urgent one.
        noise: ν, the size of the random term in each score.
    """

    urgency: Urgency
    decay: float
    window: int
    time_weight: float
    length_weight: float
    merge_threshold: float
    start_weight: float
    noise: float


class Routing(NamedTuple):
    """The result of a pass.

    Attributes:
        loss: The estimated loss of the routed circuit.
        region: The sites that it uses.
        start: The site of each qubit before the actions.
        end: Its site after them.
        actions: What the pass did, in order.
        backwards: Whether it went from the circuit's end to its start.
    """

    loss: float
    region: Region
    start: tuple[int, ...]
    end: tuple[int, ...]
    actions: list[Action]
    backwards: bool

    def reversed(self) -> "Routing":
        """Returns the same routing as seen from the other end."""
        actions = [action.reversed() for action in self.actions[::-1]]
        return Routing(self.loss, self.region, self.end, self.start, actions, not self.backwards)

    def rounded_loss(self) -> float:
        """Returns the loss, rounded so that equal routings tie."""
        return round(self.loss, 12)
