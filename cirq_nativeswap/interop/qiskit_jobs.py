"""Packing a batch of circuits into as few jobs as a service allows.

IBM's service gives every circuit of a job the same number of shots. So a circuit that needs more
than the others is listed several times, and shots beyond those asked for are thrown away.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

#: The most circuits times shots in one job: https://quantum.cloud.ibm.com/docs/guides/job-limits.
MAX_SHOTS_PER_JOB = 10_000_000
#: What listing one more circuit is taken to cost, in shots. It is chosen, not measured: with no
#: such cost the best plan lists each circuit once for every shot.
_LISTING_COST = 100


class Listing(NamedTuple):
    """One entry of a job: a circuit, by its place in the batch, and its shots."""

    circuit: int
    shots: int


def common_shots(repetitions: Sequence[int], most: int) -> int:
    """Returns the shots s ≤ `most` for every listing that make Σ ⌈r / s⌉ (s + c) least.

    The sum is over each circuit's repetitions r, and c is `_LISTING_COST`. The values tried are
    those that split some circuit evenly into as few listings as it can have, or up to seven more.
    """
    wanted, counts = np.unique([r for r in repetitions if r], return_counts=True)
    parts = -(-wanted // most) + np.arange(8)[:, None]
    tried = np.unique(-(-wanted // parts)).tolist()
    return min(tried, key=lambda s: int(counts @ -(-wanted // s)) * (s + _LISTING_COST))


def pack(
    repetitions: Sequence[int], shots: Sequence[int], max_shots: int, max_circuits: int | None
) -> list[list[Listing]]:
    """Returns jobs that list circuit i, with `shots[i]` each time, up to `repetitions[i]`."""
    jobs: list[list[Listing]] = []
    room = 0
    for circuit, (wanted, each) in enumerate(zip(repetitions, shots)):
        for _ in range(0, wanted, max(each, 1)):
            if each > room or len(jobs[-1]) == max_circuits:
                jobs.append([])
                room = max_shots
            jobs[-1].append(Listing(circuit, each))
            room -= each
    return jobs
