"""Constraints that fix how many of some bits are 1, kept by the ansatz in place of a penalty.

An XY mixer conserves the number of ones (Hadfield et al., arXiv:1709.03489). Each group of bits
starts in its Dicke state, the even superposition of all that have this number. So at zero angles
QAOA samples as `random_bits` does.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.qaoa.formulations import without_penalties
from cirq_nativeswap.qaoa.problem import Constraint, Problem


class Cardinality(NamedTuple):
    """Spins of which a constraint wants just so many to have the bit 1."""

    spins: tuple[int, ...]
    ones: int
    constraint: Constraint


@dataclasses.dataclass(frozen=True)
class Cardinalities:
    """The groups of a problem that the ansatz keeps. No two share a spin."""

    problem: Problem
    groups: tuple[Cardinality, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Cardinalities":
        """Takes the constraints in their order, but for any that overlaps an earlier one."""
        groups: list[Cardinality] = []
        taken: set[int] = set()
        for each in problem.meaning.constraints:
            is_count = each.low == each.high and set(each.coefficients) in ({1}, {-1})
            if is_count and 0 < abs(each.low) < len(each.spins) and taken.isdisjoint(each.spins):
                groups.append(Cardinality(tuple(sorted(each.spins)), int(abs(each.low)), each))
                taken.update(each.spins)
        return cls(problem, tuple(groups))

    def played(self) -> Problem:
        """Returns the problem without the penalties that the ansatz makes needless."""
        if not self.groups:
            return self.problem
        return without_penalties(self.problem, [group.constraint for group in self.groups])

    def ansatz(self) -> dict[str, Any]:
        """Returns the `mixer` and `initial_state`. Spins outside the groups keep X and |+⟩."""
        if not self.groups:
            return {}
        nodes: Sequence[Any] = self.problem.nodes
        is_on_qubits = any(isinstance(node, cirq.Qid) for node in nodes)
        qubits = nodes if is_on_qubits else cirq.LineQubit.range(len(nodes))
        named = range(len(nodes) - self.problem.meaning.slack)
        free = sorted(set(named).difference(*(group.spins for group in self.groups)))
        start = cirq.Circuit(cirq.H(qubits[spin]) for spin in free)
        mixer = []
        for spins, ones, _ in self.groups:
            start.append(dicke_state([qubits[spin] for spin in spins], ones))
            ring = list(zip(spins, spins[1:] + spins[:1] if len(spins) > 2 else spins[1:]))
            mixer += [(nodes[i], nodes[j]) for i, j in ring[0::2] + ring[1::2]]
        return {"mixer": mixer, "initial_state": start}

    def hold(self, bits: np.ndarray) -> np.ndarray:
        """Returns whether every group has its number of ones, for each row of bits."""
        holds = np.ones(len(bits), bool)
        for group in self.groups:
            holds &= group.constraint.holds(bits)
        return holds

    def random_bits(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns rows that are uniform among those in which every group has its number of ones."""
        bits = rng.integers(2, size=(count, len(self.problem.nodes)), dtype=np.int8)
        for spins, ones, _ in self.groups:
            first_are_ones = np.tile(np.arange(len(spins)) < ones, (count, 1))
            bits[:, list(spins)] = rng.permuted(first_are_ones, axis=1)
        return bits


def dicke_state(qubits: Sequence[cirq.Qid], ones: int) -> Iterator[cirq.OP_TREE]:
    """Takes |0⟩ to the even superposition of all states with so many ones, by gates on a line.

    This is the recursion of Bärtschi and Eidenbenz (arXiv:1904.07358). Before a sweep, the first m
    qubits hold states 0…01…1 with some number k of ones. The last of them must be 1 with the
    probability k/m. With the rest, the 0 beside the ones passes through them to the end.
    """
    n = len(qubits)
    if 2 * ones > n:
        yield from dicke_state(qubits, n - ones)
        yield cirq.X.on_each(qubits)
        return
    yield cirq.X.on_each(qubits[n - ones :])
    for m in range(n, 1, -1):
        most, fewest = min(ones, m - 1), ones - (n - m)
        for k in range(most, 0, -1):
            left, right = qubits[m - k - 1], qubits[m - k]
            angle = 2 * math.acos(math.sqrt(k / m)) if k >= fewest else math.pi
            yield cirq.CNOT(left, right)  # Now `right` is 1 only where the pair was 01.
            if fewest <= k < most:
                yield _turned_or_flipped(qubits[m - k - 2], left, right, angle)
            else:
                yield cirq.ry(angle)(left).controlled_by(right)
            yield cirq.CNOT(left, right)


def _turned_or_flipped(
    before: cirq.Qid, left: cirq.Qid, right: cirq.Qid, angle: float
) -> list[cirq.Operation]:
    """Where `right` is 1, turns `left` from 0 by the angle, or by π if `before` is 1 too.

    A 1 on `before` marks a 0 that is already passing. Three CZ serve the states that occur.
    """
    first, last = cirq.ry((angle + math.pi) / 4)(left), cirq.ry((angle - math.pi) / 4)(left)
    inner, outer = cirq.CZ(before, left), cirq.CZ(left, right)
    return [first, outer, first**-1, inner, last**-1, outer, last, cirq.Z(before)]
