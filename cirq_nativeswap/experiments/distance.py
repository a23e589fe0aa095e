"""How far two distributions are apart."""

import collections
import math
from collections.abc import Hashable, Mapping
from typing import Any

import cirq
import numpy as np
import numpy.typing as npt

Distribution = cirq.Result | Mapping[Any, float] | npt.ArrayLike


def total_variation_distance(p: Distribution, q: Distribution) -> float:
    """Returns `Σ |p(x) - q(x)| / 2`: Eq. 18 of Hashim et al., Phys. Rev. Research 4, 033028.

    Each distribution is normalised first, so counts do as well as probabilities. It may be

    - a `cirq.Result` with one key,
    - a mapping from outcomes to weights, such as `result.histogram(key=...)`, or
    - an array whose index is the outcome, such as `abs(state_vector) ** 2`.

    An outcome is a big-endian number. A string or tuple of bits stands for that number.

    >>> total_variation_distance([0.5, 0, 0, 0.5], {"00": 30, "11": 10})
    0.25
    """
    (first, first_size), (second, second_size) = _normalized("p", p), _normalized("q", q)
    sizes = [size for size in (first_size, second_size) if size is not None]
    if len(set(sizes)) > 1:
        raise ValueError(f"p and q must have the same outcomes. Got {sizes[0]} and {sizes[1]}.")
    outcomes = first.keys() | second.keys()
    for x in outcomes if sizes else ():
        if not (isinstance(x, int) and 0 <= x < sizes[0]):
            raise ValueError(f"An outcome must be from 0 to {sizes[0] - 1}. Got {x!r}.")
    return math.fsum(abs(first.get(x, 0.0) - second.get(x, 0.0)) for x in outcomes) / 2


def _normalized(name: str, given: Any) -> tuple[dict[Hashable, float], int | None]:
    """Returns the probability of each outcome that occurs, and how many there are if known."""
    size = None
    if isinstance(given, cirq.Result):
        if len(given.records) != 1:
            raise ValueError(
                f"{name} must have one key. Got {list(given.records)}. "
                "Pass result.histogram(key=...)."
            )
        (records,) = given.records.values()
        size = 2 ** math.prod(records.shape[1:])
        given = collections.Counter(tuple(shot.ravel().tolist()) for shot in records)
    weights = np.asarray(list(given.values()) if isinstance(given, Mapping) else given)
    if weights.dtype.kind not in "iuf" or weights.ndim != 1:
        raise TypeError(
            f"{name} must hold a real weight for each outcome (for amplitudes, pass abs(state) ** "
            f"2). Got {weights.dtype} of shape {weights.shape}."
        )
    # Diagonals of single-precision density matrices dip just below 0.
    total = float(weights.sum(dtype=float))
    if not 0 < total < math.inf or weights.min() < -1e-6 * total:
        raise ValueError(f"{name} must have finite weights ≥ 0 that are not all 0. Got {weights}.")
    if not isinstance(given, Mapping):
        (indices,) = np.nonzero(weights > 0)
        chances = weights[indices].astype(float) / total
        return dict(zip(indices.tolist(), chances.tolist())), len(weights)
    merged: dict[Hashable, float] = collections.defaultdict(float)
    for outcome, weight in zip(given, weights.tolist()):
        merged[_number(outcome)] += max(weight, 0) / total
    return merged, size


def _number(outcome: Any) -> Hashable:
    if isinstance(outcome, str | tuple) and all(bit in (0, 1, "0", "1") for bit in outcome):
        return cirq.big_endian_bits_to_int(int(bit) for bit in outcome)
    return int(outcome) if isinstance(outcome, np.integer) else outcome
