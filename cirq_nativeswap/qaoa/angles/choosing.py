"""`qaoa_angles`: the most exact method that a problem's size allows."""

import dataclasses
import functools
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import elapsed
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.qaoa.angles.any_ansatz import (
    AnsatzStateVector,
    Propagated,
    ansatz_work,
    initial_circuit,
    mixer_rotations,
)
from cirq_nativeswap.qaoa.angles.closed_form import ClosedForm
from cirq_nativeswap.qaoa.angles.light_cones import light_cones
from cirq_nativeswap.qaoa.angles.monte_carlo import MAX_TRUSTED_ORDER, MonteCarlo
from cirq_nativeswap.qaoa.angles.search import (
    ENERGIES_PER_DESCENT,
    Differenced,
    EnergyFunction,
    Minimum,
    best_of_many,
    climb,
    descend,
    descend_roughly,
)
from cirq_nativeswap.qaoa.angles.state_vector import StateVector, is_even, state_vector_work
from cirq_nativeswap.qaoa.angles.transfer import MULTIPLES, stretched, transferred
from cirq_nativeswap.qaoa.angles.tree import Tree, is_like_a_tree, tree_work
from cirq_nativeswap.qaoa.ansatz import Ansatz, as_ansatz
from cirq_nativeswap.qaoa.problem import MAX_LAYERS, Problem, as_problem

_log = logging.getLogger(__name__)

#: The most work of one energy in a descent, which then takes some seconds.
_MAX_WORK = 4_000_000
#: The most work of a single energy, which is computed only to be shown.
_MAX_WORK_ONCE = 40_000_000
#: The work of all descents at one depth, and the most starts there however cheap they are.
_WORK_OF_STARTS, _MOST_STARTS = 40_000_000, 250
#: A descent on a tree ends after so many steps, or once one gains less than this fraction.
_TREE_ITERATIONS, _ENOUGH_FOR_A_TREE = 10, 1e-4
#: Layers are added one at a time up to this depth. A deeper circuit starts from a ramp.
_DEEPEST_CLIMB = 10
#: Near the first minimum of one layer, for any problem in the units of `_unit_of_energy`.
_FIRST_GUESS = np.array([[0.5], [-0.4]])
#: The range of γ in which that minimum lies.
_FIRST_VALLEY = (0.05, 1.2)
#: With another mixer or initial state, `climb` adds up to so many layers, which are then stretched.
_DEEPEST_ON_A_GRID = 3
#: A propagated energy is exact, and is worth showing, with a bound under these shares of Σ|w|.
_EXACT, _WORTH_SHOWING = 1e-8, 0.02

#: The method, the angles, their energy, and whether that is exact.
_Choice = tuple[str, np.ndarray, float | None, bool]


@dataclasses.dataclass(frozen=True)
class QAOAAngles:
    """What `qaoa_angles` returns. It unpacks as `gammas, betas`.

    Attributes:
        gammas: The cost angle of each layer.
        betas: The mixer angle of each layer.
        method: How they were chosen.
        energy: The mean of H to expect without noise, or None if it is too dear to compute.
        exact: Whether that energy is exact, and not an estimate.
    """

    gammas: tuple[float, ...]
    betas: tuple[float, ...]
    method: str
    energy: float | None = None
    exact: bool = False

    def __iter__(self) -> Iterator[tuple[float, ...]]:
        return iter((self.gammas, self.betas))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> tuple[float, ...]:
        return (self.gammas, self.betas)[index]


def qaoa_angles(
    problem: Any, layers: int = 1, *, seed: int = 0, mixer: Any = None, initial_state: Any = None
) -> QAOAAngles:
    """Returns angles that give a low mean energy, with no quantum computer in the loop.

    The first method that fits is used, and the result's `method` names it:

    - "closed form": one layer, with no term on more than two nodes.
    - "state vector": up to about 20 nodes. Exact gradients, from many starts.
    - "light cones": each term is simulated with what can reach it, if those are few or small.
    - "tree": message passing, for a sparse problem with few short loops.
    - "Monte Carlo": one layer, with terms of any order, estimated from random bitstrings.
    - "transferred": the best angles of one layer, times a table of ratios for up to 6 layers.
    - "ramp": γ rises and β falls linearly, scaled in the same way.

    Another mixer or initial state has "state vector" up to about 18 nodes, and beyond that "Pauli
    propagation". That suits sparse problems and few layers, and warns where it can only guess.

    Args:
        problem: As for `compile_qaoa`. Its weights may have any scale.
        layers: The number of layers, p.
        seed: Seeds the random starts.
        mixer: As for `compile_qaoa`.
        initial_state: As for `compile_qaoa`.

    >>> import networkx as nx
    >>> from cirq_nativeswap import maxcut_problem
    >>> gammas, betas = angles = qaoa_angles(maxcut_problem(nx.cycle_graph(60)), layers=2)
    >>> angles.method, round(angles.energy, 2)
    ('light cones', -50.0)
    """
    layers = whole_number("layers", layers, 1, MAX_LAYERS)
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    source = as_problem(problem)
    ansatz, preparation = as_ansatz(source, mixer, initial_state)
    if not source.terms:  # H is a constant.
        return QAOAAngles((0.0,) * layers, (0.0,) * layers, "closed form", source.offset, True)
    unit = _unit_of_energy(source)
    scaled = _in_units(source, unit)
    with elapsed("Choosing angles"):
        if ansatz.is_default and preparation is None:
            method, angles, energy, exact = _choose(scaled, layers, rng)
            gammas, betas = _smallest_equivalent(angles, source)
        else:
            choice = _choose_for_ansatz(scaled, ansatz, preparation, layers, rng)
            method, (gammas, betas), energy, exact = choice
    energy = None if energy is None else source.offset + unit * energy
    _log.debug("Chose angles by the method %r, for an energy of %s.", method, energy)
    return QAOAAngles(tuple((gammas / unit).tolist()), tuple(betas.tolist()), method, energy, exact)


def exact_energy(problem: Problem, angles: np.ndarray) -> float | None:
    """Returns the mean of H for the X mixer and |+⟩, if a state or the closed form gives it."""
    layers, spins = angles.shape[1], len(problem.nodes)
    if not problem.terms:
        return problem.offset
    if state_vector_work(spins, problem.terms, layers) <= _MAX_WORK:
        return problem.offset + StateVector(spins, problem.terms).energy(angles)
    if layers == 1 and problem.order <= 2:
        formula = ClosedForm(problem, np.random.default_rng(0))
        return problem.offset + formula.energy(angles) if formula.exact else None
    return None


def _smallest_equivalent(angles: np.ndarray, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Reversing all signs conjugates the state, and a β of π is a global phase."""
    gammas, betas = angles if angles[0, 0] >= 0 else -angles
    betas = (betas + np.pi / 2) % np.pi - np.pi / 2
    if is_even(problem.terms):  # Then so is a β of π/2.
        betas = (betas + np.pi / 4) % (np.pi / 2) - np.pi / 4
    return gammas, betas


def _unit_of_energy(problem: Problem) -> float:
    """Returns the typical size of the field that a spin feels among random others.

    That of spin i is `σ_i = √Σ w²`, over its terms. The mean is weighted by σ_i, because so is the
    energy to be gained.
    """
    largest = max(abs(weight) for _, weight in problem.terms)
    squares = np.zeros(len(problem.nodes))
    for spins, weight in problem.terms:
        for spin in spins:
            squares[spin] += (weight / largest) ** 2
    return largest * float(squares.sum() / np.sqrt(squares).sum())


def _in_units(problem: Problem, unit: float) -> Problem:
    return Problem(
        nodes=problem.nodes,
        couplings=tuple((i, j, w / unit) for i, j, w in problem.couplings),
        fields=tuple(h / unit for h in problem.fields),
        offset=0.0,
        higher_terms=tuple((spins, w / unit) for spins, w in problem.higher_terms),
    )


def _widest_gamma(problem: Problem) -> float:
    """Returns the period in γ if all weights had the typical size, within limits."""
    period = np.pi / float(np.median([abs(weight) for _, weight in problem.terms]))
    return min(max(period, np.pi), 10 * np.pi)


def _minimise(
    landscape: EnergyFunction, work: int, problem: Problem, layers: int, rng: np.random.Generator
) -> Minimum:
    """Returns the best minimum from as many starts as the work of one energy allows."""
    starts = min(_WORK_OF_STARTS // (work * ENERGIES_PER_DESCENT // 2), _MOST_STARTS)
    first = descend(landscape, _FIRST_GUESS).angles
    if starts < 3 or layers > _DEEPEST_CLIMB:
        return descend(landscape, transferred(first, layers), ENERGIES_PER_DESCENT)
    widest, even = _widest_gamma(problem), is_even(problem.terms)
    return best_of_many(landscape, first, layers, starts, widest, rng, is_even=even)


def _choose_for_ansatz(
    problem: Problem,
    ansatz: Ansatz,
    preparation: cirq.Circuit | None,
    layers: int,
    rng: np.random.Generator,
) -> _Choice:
    """Chooses for any mixer and initial state. The search scales the mixer's weights to 1."""
    spins = len(problem.nodes)
    start, mixer = initial_circuit(ansatz, spins, preparation), mixer_rotations(ansatz, spins)
    largest = max((abs(gate.weight) for gate in mixer), default=1.0)
    mixer = [gate._replace(weight=gate.weight / largest) for gate in mixer]
    units, tuned = np.array([[1], [largest]]), min(layers, _DEEPEST_ON_A_GRID)
    if (work := ansatz_work(spins, mixer, layers)) <= _MAX_WORK:
        exact = AnsatzStateVector(problem, start, mixer)
        climbed = climb(exact.energy, functools.partial(descend, exact), tuned).angles
        minima = (
            descend(exact, stretched(climbed, layers)),
            _minimise(exact, work, problem, layers, rng),
        )
        best = min(minima, key=lambda minimum: minimum.energy)
        return "state vector", best.angles / units, best.energy, True

    propagated = Propagated(problem, start, mixer, rng)
    descent = functools.partial(descend_roughly, propagated.energy)
    angles = stretched(climb(propagated.energy, descent, tuned).angles, layers)
    energy, bound = propagated.energy_and_bound(angles)
    share = bound / sum(abs(weight) for _, weight in problem.terms)
    if share > _WORTH_SHOWING:
        warnings.warn(
            f"These angles are rough: with this mixer and initial state, the energy of {spins:,} "
            f"nodes at p = {layers} could only be estimated. Tune them with solve_qaoa's "
            "tuning_repetitions.",
            stacklevel=3,
        )
    shown = energy if share <= _WORTH_SHOWING else None
    return "Pauli propagation", angles / units, shown, share <= _EXACT


def _choose(problem: Problem, layers: int, rng: np.random.Generator) -> _Choice:
    """Chooses for the X mixer and the start |+⟩."""
    spins = len(problem.nodes)
    if layers == 1 and problem.order <= 2:
        formula = ClosedForm(problem, rng)
        angles = formula.best_angles(_FIRST_VALLEY[0], _widest_gamma(problem))
        return "closed form", angles, formula.energy(angles), formula.exact

    whole = state_vector_work(spins, problem.terms, layers)
    cones = light_cones(problem, layers, min(whole / 2, _MAX_WORK)) if whole > 100_000 else None
    if cones:
        best = _minimise(cones, cones.work, problem, layers, rng)
        return "light cones", best.angles, best.energy, True
    if whole <= _MAX_WORK:
        best = _minimise(StateVector(spins, problem.terms), whole, problem, layers, rng)
        return "state vector", best.angles, best.energy, True

    one_layer = (ClosedForm if problem.order <= 2 else MonteCarlo)(problem, rng)
    angles, exact = transferred(one_layer.best_angles(*_FIRST_VALLEY), layers), False
    method, energy = "transferred" if layers <= len(MULTIPLES) else "ramp", None
    if layers == 1:
        method = "Monte Carlo"
        energy = one_layer.energy(angles) if problem.order <= MAX_TRUSTED_ORDER else None
    if is_like_a_tree(problem) and (work := tree_work(problem, layers)) <= _MAX_WORK_ONCE:
        tree = Tree(problem)
        if work <= _MAX_WORK:
            best = descend(Differenced(tree.energy), angles, _TREE_ITERATIONS, _ENOUGH_FOR_A_TREE)
            method, angles = "tree", best.angles
        energy = tree.energy(angles)
    if whole <= _MAX_WORK_ONCE:
        energy, exact = StateVector(spins, problem.terms).energy(angles), True
    return method, angles, energy, exact
