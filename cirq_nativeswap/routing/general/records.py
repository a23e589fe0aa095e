"""What a routing pass is given, and what it returns."""

from typing import NamedTuple

from cirq_nativeswap.routing.general.layout import Region
from cirq_nativeswap.routing.general.toffoli import Recipe

NO_NODE = -1


class Step(NamedTuple):
    """A node, or with `NO_NODE` a SWAP of two qubits. A Toffoli has its row and its recipe."""

    node: int
    qubits: tuple[int, ...] = ()
    recipe: Recipe | None = None
    reverse: bool = False

    def backwards(self) -> "Step":
        """Returns the step as seen from the other end of the circuit."""
        if self.recipe is None:
            return self
        return Step(self.node, self.leaving(), self.recipe, not self.reverse)

    def leaving(self) -> tuple[int, ...]:
        """Returns the row of a Toffoli's qubits afterwards."""
        order = self.recipe.order if self.recipe else ()
        return tuple(self.qubits[order.index(i) if self.reverse else order[i]] for i in range(3))


class Costs(NamedTuple):
    """Lengths in CZ blocks: of each node alone and with a SWAP, of a SWAP, and of any block.

    For a Toffoli, `plain` is the length of its ZZ rotation. `mirrored` is None where no SWAP can
    merge with the node.
    """

    plain: list[float]
    mirrored: list[float | None]
    swap: float
    generic: float


class Policy(NamedTuple):
    """How a pass decides.

    Attributes:
        urgency: How gates are ranked. See `Order.view`.
        decay: Each level further on weighs exp(-decay) as much.
        window: How many of each qubit's coming gates count.
        haste: The weight of a SWAP's end time against the distance it gains.
        thrift: The weight of its cost.
        merge: The gain for each SWAP's worth of cost at which a SWAP joins a gate at once.
        eager: How far the gate that can start first goes before the more urgent one.
        noise: The size of random changes to each score.
    """

    urgency: str
    decay: float
    window: int
    haste: float
    thrift: float
    merge: float
    eager: float
    noise: float


class Routing(NamedTuple):
    """The site of each qubit at both ends, the steps between, and their estimated cost."""

    loss: float
    length: float
    start: tuple[int, ...]
    end: tuple[int, ...]
    steps: list[Step]
    backwards: bool
    region: Region

    def turned(self) -> "Routing":
        """Returns the same routing as seen from the other end."""
        steps = [step.backwards() for step in reversed(self.steps)]
        return self._replace(
            start=self.end, end=self.start, steps=steps, backwards=not self.backwards
        )
