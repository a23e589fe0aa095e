"""Fitting the exponential decays of benchmarking protocols."""

import dataclasses
import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.optimize import minimize_scalar

from cirq_nativeswap._checks import whole_number

MAX_DEPTH = 100_000
MAX_SEQUENCES = 10_000
#: The most layers in all the circuits of one experiment.
MAX_LAYERS = 10_000_000
#: The error bar of a decay rate that the data say nothing about.
UNKNOWN = 0.5


class Measured(NamedTuple):
    """A value and its standard error."""

    value: float
    stderr: float

    def __str__(self) -> str:
        digits = min(12, max(0, 1 - math.floor(math.log10(self.stderr)))) if self.stderr else 6
        return f"{self.value:.{digits}f} ± {self.stderr:.{digits}f}"


@dataclasses.dataclass(frozen=True)
class Decay:
    """Measured points, and the curve `amplitude · rate^depth + offset` through them.

    Attributes:
        depths: The lengths of the sequences.
        means: The mean over the sequences of each length.
        stderrs: The standard error of each mean: shot noise and the spread between sequences.
        amplitude: Takes up the errors of preparation and measurement.
        rate: The decay parameter.
        offset: Where the curve ends. The protocol fixes it.
    """

    depths: tuple[int, ...]
    means: tuple[float, ...]
    stderrs: tuple[float, ...]
    amplitude: float
    rate: Measured
    offset: float

    def curve(self, depths: npt.ArrayLike) -> np.ndarray:
        """Returns the fitted curve at some depths."""
        return self.amplitude * self.rate.value ** np.asarray(depths, float) + self.offset


def checked_depths(depths: Iterable[int], circuits_per_depth: int) -> tuple[int, ...]:
    """Returns the distinct depths in order, or raises if they are too few or too many."""
    if not isinstance(depths, Iterable):
        raise TypeError(f"depths must be a list of whole numbers. Got {depths!r}.")
    distinct = sorted({whole_number("A depth", depth, 1, MAX_DEPTH) for depth in depths})
    if len(distinct) < 2:
        raise ValueError(f"A decay needs at least two different depths. Got {distinct}.")
    layers = sum(distinct) * circuits_per_depth
    whole_number("The number of layers in all sequences", layers, 1, MAX_LAYERS)
    return tuple(distinct)


def fit_decay(depths: tuple[int, ...], samples: np.ndarray, offset: float = 0.0) -> Decay:
    """Fits a decay by least squares to an array of depths by sequences.

    The rate's error is that of the means, carried through the fit to first order. If the signal
    is lost in the noise already at the first depth, there is a warning, and the error is 0.5.
    """
    means = samples.mean(axis=1)
    stderrs = samples.std(axis=1, ddof=1) / math.sqrt(samples.shape[1])
    signal = means - offset
    lost = signal[0] <= 2 * stderrs[0]
    if lost:
        warnings.warn(
            f"There is no decay to fit: at depth {depths[0]} the signal is "
            f"{Measured(signal[0], stderrs[0])}. Use shorter depths or more sequences.",
            stacklevel=2,
        )
    steps = np.array(depths, float) - depths[0]

    def projection(loss: float) -> tuple[float, float]:
        """Returns the best start for a loss per step of -log(rate), and its squared residual."""
        shape = np.exp(-loss * steps)
        start = max(shape @ signal / (shape @ shape), 0.0)
        return start, float(((signal - start * shape) ** 2).sum())

    # A coarse scan first, because a noisy tail gives the residual several minima.
    slowest, fastest = 0.1 / steps[-1], 5 / steps[1]
    grid = np.concatenate([[-10 * slowest, -slowest, 0], np.geomspace(slowest, fastest, 30)])
    best = int(np.argmin([projection(loss)[1] for loss in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    loss = minimize_scalar(
        lambda loss: projection(loss)[1], bounds=bounds, method="bounded", options={"xatol": 1e-12}
    ).x
    start, rate = projection(loss)[0], math.exp(-loss)
    response = _response(steps, start, rate)
    return Decay(
        depths=depths,
        means=tuple(means.tolist()),
        stderrs=tuple(stderrs.tolist()),
        amplitude=float(start * math.exp(min(loss * depths[0], 700))),
        rate=Measured(rate, UNKNOWN if lost else min(UNKNOWN, math.hypot(*response * stderrs))),
        offset=offset,
    )


def rate_deviations(decay: Decay, samples: np.ndarray) -> np.ndarray:
    """Returns how far each of the samples that were fitted moves the rate, to first order.

    Their norm is the rate's standard error. Where two decays come from the same random sequences,
    the norm of the difference of their deviations is the error of the difference of their rates.
    """
    steps = np.array(decay.depths, float) - decay.depths[0]
    rate, count = decay.rate.value, samples.shape[1]
    response = _response(steps, decay.amplitude * rate ** decay.depths[0], rate)
    residuals = samples - samples.mean(axis=1, keepdims=True)
    return response[:, None] * residuals / math.sqrt(count * (count - 1))


def _response(steps: np.ndarray, start: float, rate: float) -> np.ndarray:
    """Returns the derivative of the fitted rate by each point of `start · rate^steps`."""
    shape = rate**steps
    return np.linalg.pinv(np.stack([shape, start * steps * shape / rate], axis=1))[1]
