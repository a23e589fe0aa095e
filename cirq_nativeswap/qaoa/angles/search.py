"""Minimising the mean energy over the angles, locally and from many starts."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import scipy.optimize

from cirq_nativeswap._progress import progress
from cirq_nativeswap.qaoa.angles.transfer import stretched, transferred

#: About how many energies one descent takes.
ENERGIES_PER_DESCENT = 30
#: Energies that differ by less than this fraction are a tie, which the smaller angles win.
_TIE = 1e-4
#: The step of finite differences. Angles are of order 1.
_STEP = 1e-6
#: The first and the last step of a descent without gradients.
_ROUGH_STEPS = (0.15, 0.005)
#: The γ and β that `climb` tries for a new layer.
_GRID = [np.array([[g], [b]]) for g in (0.3, 0.7, 1.3) for b in (-0.3, 0.3, -0.7, 0.7, -1.2, 1.2)]
#: The best minima of one depth that seed the next.
_BEAM = 4
#: Random starts help up to this depth. Beyond it they almost never find a good minimum.
_DEEPEST_RANDOM = 4
#: The rounds of basin hopping at the last depth. Together they have as many starts as a depth.
_HOPS = 4
#: The further rounds that make a mixer a flip of all spins, where that is no symmetry.
_FLIPS = 2
#: A race has heats of so many iterations, and the best third goes on from each.
_HEATS = (6, 10)


class EnergyFunction(Protocol):
    """A way to compute the mean energy, and its derivative by each angle."""

    def energy_and_gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]: ...


class Differenced:
    """A landscape whose gradient comes from finite differences."""

    def __init__(self, energy: Callable[[np.ndarray], float]) -> None:
        self.energy = energy

    def energy_and_gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns the mean energy, and its derivative by each angle."""
        energy = self.energy(angles)
        steps = _STEP * np.eye(angles.size).reshape(-1, *angles.shape)
        moved = np.array([self.energy(angles + step) for step in steps])
        return energy, (moved.reshape(angles.shape) - energy) / _STEP


class Minimum(NamedTuple):
    """Where a descent ended."""

    energy: float
    angles: np.ndarray


def descend(
    landscape: EnergyFunction, start: np.ndarray, iterations: int = 100, enough: float = 1e-6
) -> Minimum:
    """Returns the nearest minimum, by L-BFGS. It ends once a step gains less than `enough`."""
    # Its first step has length 1, which in radians would leave the valley that it starts in.
    step = 0.1

    def flat(point: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = landscape.energy_and_gradient(step * point.reshape(start.shape))
        return energy, step * gradient.ravel()

    options = {"maxiter": iterations, "ftol": enough}
    found = scipy.optimize.minimize(
        flat, start.ravel() / step, jac=True, method="L-BFGS-B", options=options
    )
    return Minimum(float(found.fun), step * found.x.reshape(start.shape))


def descend_roughly(energy: Callable[[np.ndarray], float], start: np.ndarray) -> Minimum:
    """Returns the nearest minimum, by COBYLA, for an energy too rough for gradients."""
    found = scipy.optimize.minimize(
        lambda point: energy(point.reshape(start.shape)),
        start.ravel(),
        method="COBYLA",
        tol=_ROUGH_STEPS[1],
        options={"rhobeg": _ROUGH_STEPS[0], "maxiter": ENERGIES_PER_DESCENT + 5 * start.size},
    )
    return Minimum(float(found.fun), found.x.reshape(start.shape))


def climb(
    energy: Callable[[np.ndarray], float], descent: Callable[[np.ndarray], Minimum], layers: int
) -> Minimum:
    """Adds one layer at a time, and descends from the best of some starts at each depth.

    This assumes nothing of the mixer and the initial state. From a bitstring, for one, the best
    single layer may be to do nothing, and a second gains only if the first has mixed.
    """
    best = descent(min(_GRID, key=energy))
    first = best.angles
    for depth in progress(range(2, layers + 1), "Choosing angles"):
        mixing = np.tile(_GRID[0], depth - 1)
        starts = [np.hstack([early, last]) for early in (best.angles, mixing) for last in _GRID]
        starts += [transferred(first, depth), stretched(best.angles, depth)]
        deeper = descent(min(starts, key=energy))
        with_idle_layer = best._replace(angles=np.pad(best.angles, ((0, 0), (0, 1))))
        best = min(deeper, with_idle_layer, key=lambda minimum: minimum.energy)
    return best


def best_of_many(
    landscape: EnergyFunction,
    one_layer: np.ndarray,
    layers: int,
    starts: int,
    widest: float,
    rng: np.random.Generator,
    *,
    is_even: bool,
) -> Minimum:
    """Returns the best minimum found by adding one layer at a time.

    At each depth the starts are the transferred angles, the best minima of the depth before with a
    layer added, and random angles. Small problems often have their best minimum far from any smooth
    schedule, so the search ends by hopping: it redraws a layer or two of the best minima.

    A β of π/2 flips all spins. Between two cost layers that gives the terms of odd order the
    difference of their γ, and the others the sum. Such minima are narrow, so the last hops aim
    at them.

    Args:
        landscape: What to minimise.
        one_layer: The first minimum for one layer.
        layers: The depth to reach.
        starts: The most starts at each depth.
        widest: The largest γ of a random start.
        rng: Draws the random starts.
        is_even: Whether every term has an even order, so that the flip does nothing.
    """

    def candidates(depth: int, beam: Sequence[Minimum]) -> Iterator[np.ndarray]:
        yield transferred(one_layer, depth)
        for _, angles in beam:
            yield stretched(angles, depth)
        while depth <= _DEEPEST_RANDOM:
            reach = widest ** rng.random()
            fresh = rng.uniform(-1, 1, (2, depth)) * [[reach], [np.pi / 2]]
            if beam and rng.random() < 0.4:
                kept = beam[int(rng.integers(len(beam)))].angles
                fresh = np.insert(kept, rng.integers(depth), fresh[:, 0] * rng.random(2), axis=1)
            yield fresh

    beam: list[Minimum] = []
    for depth in progress(range(1, layers + 1), "Choosing angles"):
        count = starts if depth == layers else max(1, starts // 2)
        tried = [start for _, start in zip(range(count), candidates(depth, beam))]
        beam = _race(landscape, tried[1:], finished=[descend(landscape, tried[0])])

    def mutated(angles: np.ndarray) -> np.ndarray:
        angles = angles.copy()
        for layer in rng.integers(layers, size=rng.integers(1, 3)):
            angles[:, layer] = rng.uniform(-1, 1, 2) * [widest ** rng.random() ** 0.5, np.pi / 2]
        return angles

    def flipped(angles: np.ndarray) -> np.ndarray:
        angles, layer = mutated(angles), rng.integers(layers - 1)
        angles[0, layer : layer + 2] = rng.uniform(-widest, widest, 2)
        angles[1, layer] = np.pi / 2
        return angles

    rounds = [mutated] * _HOPS + [flipped] * (0 if is_even or layers == 1 else _FLIPS)
    for hop in rounds if layers <= _DEEPEST_RANDOM else ():
        hops = [hop(beam[k % len(beam)].angles) for k in range(starts // _HOPS)]
        beam = _race(landscape, hops, finished=beam)
    return beam[0]


def _race(
    landscape: EnergyFunction, starts: Sequence[np.ndarray], finished: Sequence[Minimum]
) -> list[Minimum]:
    """Returns the best distinct minima, of new starts and finished ones, the best first."""
    rest = starts
    for iterations in _HEATS:
        ends = sorted(
            (descend(landscape, start, iterations) for start in rest), key=lambda m: m.energy
        )
        rest = [end.angles for end in ends[: -(-len(ends) // 3)]]
    minima = [*finished, *(descend(landscape, start) for start in rest)]
    distinct: list[Minimum] = []
    for minimum in sorted(minima, key=lambda minimum: np.abs(minimum.angles[0]).sum()):
        if all(
            abs(minimum.energy - other.energy) > _TIE * abs(minimum.energy) for other in distinct
        ):
            distinct.append(minimum)
    return sorted(distinct, key=lambda minimum: minimum.energy)[:_BEAM]
