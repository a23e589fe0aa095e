"""Tuning angles on a sampler, within a budget of shots."""

import math
from collections.abc import Callable

import numpy as np
import scipy.optimize

from cirq_nativeswap._progress import stages

#: With fewer shots than this, an energy is mostly noise.
_FEWEST_SHOTS = 50
#: The most points that are tried for each angle. A larger budget gives each more shots.
_POINTS_PER_ANGLE = 10
#: The optimiser's best point is partly the luckiest. So this share of the budget is kept to measure
#: it again, against the start.
_RUNOFF = 0.25
#: COBYLA's first and last step, as a share of the typical γ or β.
_FIRST_STEP, _LAST_STEP = 0.4, 0.02


def conditional_value_at_risk(energies: np.ndarray, share: float) -> float:
    """Returns the mean of the lowest share of the energies (Barkoutsos et al., 2020)."""
    return float(np.sort(energies)[: math.ceil(share * len(energies))].mean())


def fewest_tuning_shots(layers: int) -> int:
    """Returns the least budget: COBYLA needs two points more than it has angles."""
    return math.ceil(_FEWEST_SHOTS * (2 * layers + 2) / (1 - _RUNOFF))


def tuned(
    energies: Callable[[np.ndarray, int], np.ndarray], start: np.ndarray, budget: int, cvar: float
) -> np.ndarray:
    """Returns the angles that COBYLA finds, or the start if those do not beat it in a runoff.

    Args:
        energies: Runs some angles for so many shots, and returns the energy of each.
        start: A row of γ and a row of β.
        budget: The most shots in all.
        cvar: The share of the shots, those of the lowest energy, whose mean is minimised.
    """
    searching = int((1 - _RUNOFF) * budget)
    points = min(_POINTS_PER_ANGLE * start.size, searching // _FEWEST_SHOTS)
    typical = np.sqrt((start**2).mean(axis=1, keepdims=True))
    typical[typical == 0] = 1

    def moved(step: np.ndarray) -> np.ndarray:
        return start + typical * step.reshape(start.shape)

    with stages(points + 2, "Tuning angles") as advance:

        def score(angles: np.ndarray, shots: int) -> float:
            advance()
            return conditional_value_at_risk(energies(angles, shots), cvar)

        found = scipy.optimize.minimize(
            lambda step: score(moved(step), searching // points),
            np.zeros(start.size),
            method="COBYLA",
            options={"maxiter": points, "rhobeg": _FIRST_STEP, "tol": _LAST_STEP},
        )
        return min(start, moved(found.x), key=lambda own: score(own, (budget - searching) // 2))
