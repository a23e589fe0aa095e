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

import cirq
import numpy as np

_ATOL = 1e-9
#: Terms with a smaller coefficient are rounding errors.
_NEGLIGIBLE = 1e-14

_H, _X = cirq.unitary(cirq.H), cirq.unitary(cirq.X)


class Action(enum.Enum):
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
GATES = {Action.Z: cirq.Z, Action.PLUS: cirq.S**-1, Action.MINUS: cirq.S}
WEIGHTS = {Action.SIGN: (1, -1), Action.KEEP_0: (1, 0), Action.KEEP_1: (0, 1)}

#: Ways to write P0 - P1.
Difference = tuple[tuple[float, Action], ...]
SIGNED: Difference = ((1.0, Action.SIGN),)
POSTSELECTED: Difference = ((1.0, Action.KEEP_0), (-1.0, Action.KEEP_1))


def prepared(probability_0: float) -> Difference:
    """Returns P0 - P1 for a qubit whose state is known (the paper's Eq. 4 and Fig. 3)."""
    return (probability_0, Action.START_0), (probability_0 - 1, Action.START_1)


class Choice(NamedTuple):
    """One term of one cut."""

    coefficient: float
    actions: tuple[Action, Action]


class Rotation(NamedTuple):
    """A gate as one-qubit gates, exp(iθ ZZ/2), and one-qubit gates again."""

    before: tuple[np.ndarray, np.ndarray]
    theta: float
    after: tuple[np.ndarray, np.ndarray]


def as_rotation(unitary: np.ndarray) -> Rotation | None:
    """Returns a two-qubit gate as a ZZ rotation, or None if it is not locally equivalent to one.

    On a qubit on which the gate is diagonal, so are the one-qubit gates.
    """
    kak = cirq.kak_decomposition(unitary, atol=1e-12, rtol=0, check_preconditions=False)
    x, y, z = kak.interaction_coefficients
    if abs(y) + abs(z) > _ATOL:
        return None
    before = [_H @ matrix for matrix in kak.single_qubit_operations_before]
    after = [matrix @ _H for matrix in kak.single_qubit_operations_after]
    for end in (0, 1):
        if abs(before[end][0, 0]) < abs(before[end][0, 1]):
            before[end], after[end], x = _X @ before[end], after[end] @ _X, -x
    return Rotation((before[0], before[1]), 2 * x, (after[0], after[1]))


def choices(theta: float, first: Difference, second: Difference) -> tuple[Choice, ...]:
    """Returns the terms of exp(iθ ZZ/2), given how each end writes P0 - P1."""
    c, s = math.cos(theta / 2), math.sin(theta / 2)
    terms = [Choice(c * c, (Action.NOTHING,) * 2), Choice(s * s, (Action.Z,) * 2)]
    for sign, turn in ((1, Action.PLUS), (-1, Action.MINUS)):
        terms += [Choice(c * s * sign * weight, (action, turn)) for weight, action in first]
        terms += [Choice(c * s * sign * weight, (turn, action)) for weight, action in second]
    return tuple(term for term in terms if abs(term.coefficient) > _NEGLIGIBLE)
