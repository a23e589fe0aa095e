"""Expectation values of parities, and what readout error does to them.

Under twirled readout, the mean sign of the parity of the bits S is λ_S times the true one. That
holds even if the errors of different qubits are correlated. λ_S is that same mean for qubits that
are all in |0⟩, so one calibration circuit gives every λ_S.
"""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

#: A factor must be this many standard errors above 0. Nearer to it, dividing by the factor gives
#: neither a small bias nor a normal distribution.
_LEAST_SIGMAS = 5

#: The labels of the bits whose parity is meant.
Parity = tuple[Hashable, ...]


@dataclasses.dataclass(frozen=True)
class Estimate:
    """An expectation value.

    Attributes:
        value: The estimate. With cuts or mitigation it can lie outside the observable's range.
        stderr: Its standard error from shots, sampled terms and the readout's calibration. Bias
            from noise is not in it.
    """

    value: float
    stderr: float

    def __str__(self) -> str:
        return f"{self.value:.4g} ± {self.stderr:.2g}"


class Shots:
    """Measured bits, with a row for each shot and a label for each column."""

    def __init__(self, bits: np.ndarray, labels: Iterable[Hashable]) -> None:
        self.count = len(bits)
        self._signs = dict(zip(labels, np.ascontiguousarray(1 - 2 * bits.T.astype(np.int8))))

    def signs(self, parity: Parity) -> np.ndarray:
        """Returns, for each shot, 1 if the parity is even and -1 if it is odd."""
        signs = np.ones(self.count, np.int8)
        for label in parity:
            signs *= self._signs[label]
        return signs


class Calibration:
    """The factors λ of some bits, and the variance that they add to estimates which use them.

    An estimate V that is computed from factors λ_S moves by Σ (∂V/∂λ_S) δλ_S if they are off. Each
    λ_S is a mean over the same shots, so that is the mean of one number a shot, whose variance
    holds all covariances between factors.

    Args:
        shots: The bits of qubits in |0⟩, under twirled readout.
    """

    def __init__(self, shots: Shots) -> None:
        self.shots = shots
        self._factors: dict[Parity, float] = {}
        self._slopes: dict[Parity, np.ndarray] = {}

    def factor(self, parity: Parity) -> float:
        """Returns λ for a parity.

        Raises:
            ValueError: The calibration cannot tell it from 0.
        """
        if parity not in self._factors:
            factor = float(self.shots.signs(parity).mean())
            stderr = np.sqrt((1 - factor**2) / self.shots.count)
            if factor <= _LEAST_SIGMAS * stderr:
                raise ValueError(
                    f"To be mitigated, a readout must keep a clear share of its signal. That of "
                    f"{_named(parity)} keeps {factor:.3f} ± {stderr:.3f}. Take more repetitions, "
                    "better qubits or a shorter string."
                )
            self._factors[parity] = factor
        return self._factors[parity]

    def add_slope(self, parity: Parity, slope: np.ndarray) -> None:
        """Adds to ∂V/∂λ of a parity. `slope` has an entry for each estimate V."""
        self._slopes[parity] = self._slopes.get(parity, 0) + slope

    def variances(self) -> np.ndarray | float:
        """Returns the variance that this calibration adds to each estimate."""
        if not self._slopes:
            return 0.0
        variances = []
        for slopes in np.transpose(list(self._slopes.values())):
            shifts = np.zeros(self.shots.count)
            for parity, slope in zip(self._slopes, slopes):
                if slope:
                    shifts += slope * self.shots.signs(parity)
            variances.append(shifts.var(ddof=1) / self.shots.count)
        return np.array(variances)


def _named(labels: Sequence[Hashable]) -> str:
    names = [str(label) for label in labels]
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} bits from {names[0]} on"
