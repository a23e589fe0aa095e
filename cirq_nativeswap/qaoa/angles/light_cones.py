"""The exact energy of a large sparse problem, term by term.

After p layers a term depends only on its light cone: the terms within p steps of it, where a step
leads to a term that shares a spin. Each cone is simulated on its own, and equal cones only once.
"""

import collections
from collections.abc import Sequence

import numpy as np

from cirq_nativeswap.qaoa.angles.state_vector import StateVector, state_vector_work
from cirq_nativeswap.qaoa.problem import Problem, Term

_MAX_SPINS_IN_CONE = 20


def terms_by_spin(problem: Problem) -> list[list[Term]]:
    """Returns the terms that each spin is in."""
    touching: list[list[Term]] = [[] for _ in problem.nodes]
    for term in problem.terms:
        for spin in term[0]:
            touching[spin].append(term)
    return touching


def _cone(
    centre: tuple[int, ...], touching: Sequence[Sequence[Term]], layers: int
) -> tuple[int, tuple[Term, ...]] | None:
    """Returns a cone's size and terms, with spins numbered as they are met. None if too large."""
    number = {spin: k for k, spin in enumerate(centre)}
    terms: set[Term] = set()
    done = 0
    for _ in range(layers):
        frontier, done = list(number)[done:], len(number)
        for spin in frontier:
            for spins, weight in sorted(touching[spin], key=lambda term: (len(term[0]), term[1])):
                renamed = sorted(number.setdefault(member, len(number)) for member in spins)
                terms.add((tuple(renamed), weight))
            if len(number) > _MAX_SPINS_IN_CONE:
                return None
    return len(number), tuple(sorted(terms))


class LightCones:
    """The mean energy as a sum over cones, which take `work` together."""

    def __init__(self, cones: Sequence[StateVector], work: int) -> None:
        self._cones, self.work = cones, work

    def energy(self, angles: np.ndarray) -> float:
        """Returns the mean energy."""
        return sum(cone.energy(angles) for cone in self._cones)

    def energy_and_gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the mean energy, and its derivative by each angle."""
        energies, gradients = zip(*(cone.energy_and_gradient(angles) for cone in self._cones))
        return sum(energies), np.sum(gradients, axis=0)


def light_cones(problem: Problem, layers: int, max_work: float) -> LightCones | None:
    """Returns the cones of a problem, or None if they would take more than `max_work`."""
    touching = terms_by_spin(problem)
    observed: dict[tuple[int, tuple[Term, ...]], list[Term]] = collections.defaultdict(list)
    work = 0
    for spins, weight in problem.terms:
        if (cone := _cone(spins, touching, layers)) is None:
            return None
        if cone not in observed and (work := work + state_vector_work(*cone, layers)) > max_work:
            return None
        observed[cone].append((tuple(range(len(spins))), weight))
    return LightCones([StateVector(*cone, centres) for cone, centres in observed.items()], work)
