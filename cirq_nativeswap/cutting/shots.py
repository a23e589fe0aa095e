"""Sharing shots among the terms of a signed sum, and adding up what they give."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

#: A listed term gets at least two shots, so that its variance can be estimated.
_LEAST_SHOTS = 2
_MAX_DRAWS = 100_000


class Share(NamedTuple):
    """A term to run: the choice of each cut, its weight, and its shots in one or more batches."""

    picks: tuple[int, ...]
    weight: float
    batches: tuple[int, ...]


class Allocation(NamedTuple):
    """The terms to run. If `sampled`, each batch is an independent draw of a term."""

    shares: list[Share]
    sampled: bool

    def shot_weights(self) -> Iterator[np.ndarray]:
        """Yields, for each share, the weight with which each of its shots enters the estimate."""
        draws = sum(len(share.batches) for share in self.shares) if self.sampled else 1
        for share in self.shares:
            yield np.repeat(share.weight / draws / np.array(share.batches), share.batches)

    def combine(self, values: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the estimate and its variance, from an array (shots, observables) per share."""
        means, variances = [], []
        for share, shots in zip(self.shares, values, strict=True):
            if self.sampled:
                sizes = np.array(share.batches)
                sums = np.add.reduceat(shots, sizes.cumsum() - sizes)
                means.append(share.weight * sums / sizes[:, None])
            else:
                means.append(share.weight * shots.mean(axis=0))
                variances.append(share.weight**2 * shots.var(axis=0, ddof=1) / len(shots))
        if not self.sampled:
            return np.sum(means, axis=0), np.sum(variances, axis=0)
        draws = np.concatenate(means)
        return draws.mean(axis=0), draws.var(axis=0, ddof=1) / len(draws)


def allocate(
    coefficients: Sequence[Sequence[float]], shots: int, max_circuits: int, rng: np.random.Generator
) -> Allocation:
    """Lists every term if there are few, and otherwise draws them by the size of their coefficient.

    Args:
        coefficients: Those of each cut's choices.
        shots: The number of shots to share.
        max_circuits: The most terms to run.
        rng: Draws the terms.
    """
    count = math.prod(map(len, coefficients))
    if count == 1 or count <= min(max_circuits, shots // (4 * _LEAST_SHOTS)):
        return Allocation(_listed(coefficients, shots), False)
    return Allocation(_drawn(coefficients, shots, max_circuits, rng), True)


def _listed(coefficients: Sequence[Sequence[float]], shots: int) -> list[Share]:
    picks = list(itertools.product(*(range(len(of_cut)) for of_cut in coefficients)))
    weights = [math.prod(of_cut) for of_cut in itertools.product(*coefficients)]
    reach = np.abs(weights).cumsum()
    spare = shots - _LEAST_SHOTS * len(picks)
    counts = _LEAST_SHOTS + np.diff((reach / reach[-1] * spare).round().astype(int), prepend=0)
    return [Share(p, weight, (count,)) for p, weight, count in zip(picks, weights, counts.tolist())]


def _drawn(
    coefficients: Sequence[Sequence[float]], shots: int, max_circuits: int, rng: np.random.Generator
) -> list[Share]:
    sizes = [np.abs(of_cut) for of_cut in coefficients]

    def draw(count: int) -> np.ndarray:
        return np.transpose(
            [rng.choice(len(of_cut), count, p=of_cut / of_cut.sum()) for of_cut in sizes]
        )

    # A trial run tells how many draws stay within max_circuits distinct terms. Stopping the real
    # draws at that limit would bias them, so they may pass it by a little.
    count = min(shots, _MAX_DRAWS)
    firsts = np.sort(np.unique(draw(count), axis=0, return_index=True)[1])
    if len(firsts) > max_circuits:
        count = int(firsts[max_circuits])
    batches: dict[tuple[int, ...], list[int]] = {}
    for index, picks in enumerate(draw(count).tolist()):
        batches.setdefault(tuple(picks), []).append(shots // count + (index < shots % count))
    total = math.prod(float(of_cut.sum()) for of_cut in sizes)
    signs = [np.sign(of_cut).tolist() for of_cut in coefficients]
    return [
        Share(picks, total * math.prod(of_cut[i] for of_cut, i in zip(signs, picks)), tuple(counts))
        for picks, counts in batches.items()
    ]
