"""Leaving out the couplings of a problem that cost more error than they are worth.

`synthesis.approximation` defines the distance. A coupling w that is left out moves the circuit by
that of `exp(-iγw ZZ)` in each layer. This is decided before routing, so that it saves SWAPs too.
"""

import dataclasses
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.prices import SMALL_ZZ
from cirq_nativeswap.synthesis.approximation import MAX_DISTANCE, rotation_distance, within
from cirq_nativeswap.synthesis.target import Target


def weak_couplings(
    problem: Problem, gammas: Angles, target: Target, tolerance: float
) -> tuple[Edge, ...]:
    """Returns the couplings to leave out. A symbolic γ could be large, so then there are none."""
    if not tolerance or cirq.is_parameterized(gammas) or not target.chip.pair_loss:
        return ()
    edges = list(problem.weights)
    distances = _distances(problem, edges, gammas)
    gain = (target.block_cost(SMALL_ZZ).loss - distances**2).sum(axis=1)
    return tuple(edges[k] for k in sorted(within(tolerance, distances.sum(axis=1), gain)))


def error_bound(problem: Problem, left_out: Sequence[Edge], gammas: Angles) -> float:
    """Returns a bound on the distance between QAOA with some couplings and without them."""
    if not left_out:
        return 0.0
    if cirq.is_parameterized(gammas):
        return MAX_DISTANCE
    return min(float(_distances(problem, left_out, gammas).sum()), MAX_DISTANCE)


def without(problem: Problem, left_out: Sequence[Edge]) -> Problem:
    """Returns the problem that is played."""
    if not (gone := set(left_out)):
        return problem
    kept = tuple(coupling for coupling in problem.couplings if coupling[:2] not in gone)
    return dataclasses.replace(problem, couplings=kept)


def _distances(problem: Problem, edges: Sequence[Edge], gammas: Angles) -> np.ndarray:
    """Returns a row for each edge and a column for each layer."""
    weights = [problem.weights[edge] for edge in edges]
    return rotation_distance(np.outer(weights, np.array(gammas, float)))
