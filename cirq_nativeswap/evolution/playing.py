"""A tour with its laps and angles: the instructions of a whole evolution."""

import collections
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cirq_nativeswap.evolution.formula import Interaction, Lap
from cirq_nativeswap.ir.operations import (
    AXIS_FRAMES,
    Instruction,
    Operation,
    interaction_power,
    z_power,
)
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.strings.frames import AXIS
from cirq_nativeswap.routing.tours.tour import Exponential, Tour, TourGate

#: A term's Paulis on each wire and its coefficient, for each of some terms.
_Sum = tuple[tuple[tuple[int, ...], float], ...]


def played(
    tour: Tour, laps: Sequence[Lap], weights: Sequence[float], time: Any
) -> Iterator[Instruction]:
    """Yields all laps and any ending, on the tour's wires. `weights` are the strings' own."""

    @functools.cache
    def exponential(terms: _Sum, share: float) -> list[Instruction]:
        """On the wires 0 and 1."""

        def half_turns(strength: float) -> Any:
            return strength and time * (2 / math.pi * share * strength)

        rotation: Operation | su2.Gate
        if len(terms[0][0]) == 1:
            [((pauli,), weight)] = terms
            frames, rotation = [AXIS_FRAMES[AXIS[pauli]]], z_power(half_turns(weight))
        else:
            [*frames], strengths = interaction_of(terms)
            rotation = interaction_power(*map(half_turns, strengths))
        turns = [(frame, (wire,)) for wire, frame in enumerate(frames) if frame != su2.NO_GATE]
        undone = [(su2.adjoint(frame), wires) for frame, wires in turns]
        return [*undone, (rotation, tuple(range(len(frames)))), *turns]

    for gate, share in _joined(tour.gates, laps):
        if isinstance(gate, Exponential):
            terms = tuple((paulis, weights[k] * factor) for k, paulis, factor in gate.parts)
            for operation, sides in exponential(terms, share):
                yield operation, tuple(gate.wires[side] for side in sides)
        else:
            yield gate
    if not laps[-1].is_backwards:
        yield from tour.ending


def interaction_of(terms: _Sum) -> Interaction:
    """Returns the sum of some terms on two wires."""
    couplings = np.zeros((3, 3))
    for (p, q), weight in terms:
        couplings[AXIS[p], AXIS[q]] += weight
    return Interaction.of(couplings)


def _joined(gates: list[TourGate], laps: Sequence[Lap]) -> Iterator[tuple[TourGate, float]]:
    """Yields each gate with its share of the time. One that follows itself joins, or cancels."""
    listed: list[TourGate] = []
    shares: list[float | None] = []
    on_wire: dict[int, list[int]] = collections.defaultdict(lambda: [-1])
    for share, is_backwards in laps:
        for gate in reversed(gates) if is_backwards else gates:
            stacks = [on_wire[wire] for wire in gate[1]]
            latest = stacks[0][-1]
            if latest < 0 or stacks[-1][-1] != latest or listed[latest] != gate:
                for stack in stacks:
                    stack.append(len(listed))
                listed.append(gate)
                shares.append(share)
            elif isinstance(gate, Exponential):
                shares[latest] = (shares[latest] or 0.0) + share
            else:
                shares[latest] = None
                for stack in stacks:
                    stack.pop()
    return ((gate, share) for gate, share in zip(listed, shares) if share is not None)
