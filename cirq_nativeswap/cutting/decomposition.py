"""A ZZ rotation as a signed sum of local operations.

This is Eq. 3 of Yamamoto and Ohira, "Error suppression by a virtual two-qubit gate" (2022), after
Mitarai and Fujii, New J. Phys. 23, 023021 (2021). With c = cos(θ/2) and s = sin(θ/2), the channel
of exp(iθ ZZ/2) is

    c² I⊗I + s² Z⊗Z + cs [(P0 - P1)⊗(R+ - R-) + (R+ - R-)⊗(P0 - P1)],

where Pb projects on |b⟩ and R± is exp(±iπ Z/4).
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.linalg import su2, weyl

#: Terms with a smaller coefficient are rounding errors.
_NEGLIGIBLE = 1e-14


class EndAction(enum.Enum):
    """What one end of a cut does in one term."""

    NOTHING = enum.auto()
    Z = enum.auto()
    PLUS = enum.auto()
    MINUS = enum.auto()
    #: Measure, and give the shot the sign of the outcome: P0 - P1 in one circuit.
    SIGN = enum.auto()
    #: Measure, and count the shot as 0 unless it has this outcome.
    KEEP_0 = enum.auto()
    KEEP_1 = enum.auto()
    #: Start the qubit in this state. The coefficient holds the probability of the projection.
    START_0 = enum.auto()
    START_1 = enum.auto()


#: The gate of each unitary action, and the weight of each outcome of each measuring one.
GATES = {
    EndAction.Z: su2.z_gate(1),
    EndAction.PLUS: su2.z_gate(-0.5),
    EndAction.MINUS: su2.z_gate(0.5),
}
WEIGHTS = {EndAction.SIGN: (1, -1), EndAction.KEEP_0: (1, 0), EndAction.KEEP_1: (0, 1)}

#: Ways to write P0 - P1.
Difference = tuple[tuple[float, EndAction], ...]
SIGNED: Difference = ((1.0, EndAction.SIGN),)
POSTSELECTED: Difference = ((1.0, EndAction.KEEP_0), (-1.0, EndAction.KEEP_1))


def prepared(probability_0: float) -> Difference:
    """Returns P0 - P1 for a qubit whose state is known (the paper's Eq. 4 and Fig. 3)."""
    return (probability_0, EndAction.START_0), (probability_0 - 1, EndAction.START_1)


class Choice(NamedTuple):
    """One term of one cut."""

    coefficient: float
    actions: tuple[EndAction, EndAction]


class Rotation(NamedTuple):
    """A gate as one-qubit gates, exp(iθ ZZ/2), and one-qubit gates again."""

    before: list[su2.Gate]
    theta: float
    after: list[su2.Gate]


def as_rotation(unitary: np.ndarray) -> Rotation | None:
    """Returns a two-qubit gate as a ZZ rotation, or None if it is not locally equivalent to one."""
    coords, before, after = weyl.interactions(unitary[None])
    if weyl.shapes(coords)[0] != weyl.Shape.ZZ:
        return None
    first, last = ([(a, b) for a, b in layer[0].tolist()] for layer in (before, after))
    return Rotation(first, 2 * float(coords[0, 2]), last)


def choices(theta: float, first: Difference, second: Difference) -> tuple[Choice, ...]:
    """Returns the terms of exp(iθ ZZ/2), given how each end writes P0 - P1."""
    c, s = math.cos(theta / 2), math.sin(theta / 2)
    terms = [Choice(c * c, (EndAction.NOTHING,) * 2), Choice(s * s, (EndAction.Z,) * 2)]
    for sign, turn in ((1, EndAction.PLUS), (-1, EndAction.MINUS)):
        terms += [Choice(c * s * sign * weight, (action, turn)) for weight, action in first]
        terms += [Choice(c * s * sign * weight, (turn, action)) for weight, action in second]
    return tuple(term for term in terms if abs(term.coefficient) > _NEGLIGIBLE)
