"""Tuning angles on a sampler, within a budget of shots."""

import dataclasses
import math
from collections.abc import Callable, Sequence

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


@dataclasses.dataclass(frozen=True)
class TuningStep:
    """One set of angles that tuning ran on the sampler.

    Attributes:
        gammas: The γ of each layer.
        betas: The β of each layer.
        energy: What is minimised: the mean of H over the shots, or over the lowest `cvar` of them.
        stderr: Its standard error.
        repetitions: The shots.
        is_runoff: Whether this is one of the last two, which measure the start and the winner anew.
    """

    gammas: tuple[float, ...]
    betas: tuple[float, ...]
    energy: float
    stderr: float
    repetitions: int
    is_runoff: bool


def conditional_value_at_risk(energies: np.ndarray, share: float) -> float:
    """Returns the mean of the lowest share of the energies (Barkoutsos et al., 2020)."""
    return float(np.sort(energies)[: math.ceil(share * len(energies))].mean())


def fewest_tuning_shots(layers: int) -> int:
    """Returns the least budget: COBYLA needs two points more than it has angles."""
    return math.ceil(_FEWEST_SHOTS * (2 * layers + 2) / (1 - _RUNOFF))


def _step(angles: np.ndarray, energies: np.ndarray, cvar: float, is_runoff: bool) -> TuningStep:
    """The CVaR is v + mean(min(H - v, 0)) / cvar, with v the highest energy that it counts."""
    highest = np.sort(energies)[math.ceil(cvar * len(energies)) - 1]
    stderr = np.minimum(energies, highest).std() / cvar / math.sqrt(max(1, len(energies) - 1))
    gammas, betas = map(tuple, angles.tolist())
    energy = conditional_value_at_risk(energies, cvar)
    return TuningStep(gammas, betas, energy, float(stderr), len(energies), is_runoff)


def tuning_steps(
    run: Callable[[Sequence[np.ndarray], int], Sequence[np.ndarray]],
    start: np.ndarray,
    budget: int,
    cvar: float,
    callback: Callable[[TuningStep], object] | None = None,
) -> tuple[TuningStep, ...]:
    """Searches with COBYLA, and ends with a runoff between the start and the best point.

    Args:
        run: Runs sets of angles in one batch, for so many shots each. Returns each shot's energy.
        start: A row of γ and a row of β.
        budget: The most shots in all.
        cvar: The share of the shots, those of the lowest energy, whose mean is minimised.
        callback: Is shown each step as soon as it has run.
    """
    searching = int((1 - _RUNOFF) * budget)
    points = min(_POINTS_PER_ANGLE * start.size, searching // _FEWEST_SHOTS)
    typical = np.sqrt((start**2).mean(axis=1, keepdims=True))
    typical[typical == 0] = 1

    def moved(step: np.ndarray) -> np.ndarray:
        return start + typical * step.reshape(start.shape)

    history: list[TuningStep] = []
    with stages(points + 2, "Tuning angles") as advance:

        def measure(trials: list[np.ndarray], shots: int, is_runoff: bool = False) -> float:
            for angles, energies in zip(trials, run(trials, shots)):
                history.append(_step(angles, energies, cvar, is_runoff))
                advance()
                if callback is not None:
                    callback(history[-1])
            return history[-1].energy

        found = scipy.optimize.minimize(
            lambda step: measure([moved(step)], searching // points),
            np.zeros(start.size),
            method="COBYLA",
            options={"maxiter": points, "rhobeg": _FIRST_STEP, "tol": _LAST_STEP},
        )
        measure([start, moved(found.x)], (budget - searching) // 2, is_runoff=True)
    return tuple(history)


def winner(history: Sequence[TuningStep]) -> TuningStep:
    """Returns the better step of the runoff. The start wins a tie."""
    return min((step for step in history if step.is_runoff), key=lambda step: step.energy)
