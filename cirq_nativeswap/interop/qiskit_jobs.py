"""Packing the rows of a batch into as few jobs as a service allows.

IBM's service gives every row of a job the same number of shots. So a row that needs more than the
others is listed several times, and shots beyond those asked for are wasted.
"""

import collections
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

#: The most circuits times shots in one job: https://quantum.cloud.ibm.com/docs/guides/job-limits.
MAX_SHOTS_PER_JOB = 10_000_000
#: The most shots that are run and thrown away, as a share of those asked for.
MAX_WASTE = 0.1
#: What one more listing and one more job are taken to cost, in shots. They are chosen, not
#: measured: with no such costs the best plan lists each row once for every shot.
_LISTING_COST, _JOB_COST = 100, 100_000
#: Of more different repetitions than this, an even sample suggests the shots to try.
_MOST_SUGGESTIONS = 64


class Listing(NamedTuple):
    """One entry of a job: a row, by its place in the batch, and its shots."""

    row: int
    shots: int


def common_shots(
    repetitions: Sequence[int], most: int, rounded: Callable[[int], int] = int
) -> list[int]:
    """Returns the shots of each row's listings: one number for all, or two, for two jobs.

    A job whose listings have s shots costs Σ ⌈r / s⌉ (s + c), where r runs over the repetitions of
    its rows and c is `_LISTING_COST`. Rows of few repetitions get a job of their own if that saves
    more than `_JOB_COST`. No job wastes more than `MAX_WASTE`, unless every s does.

    Args:
        repetitions: The shots that each row needs. Some row needs some.
        most: The most shots of a listing.
        rounded: The shots that the service runs when it is asked for so many.

    >>> common_shots([500, 499, 1000], 10**7)
    [500, 500, 500]
    >>> set(common_shots([1] * 500 + [10**6], 10**7))
    {1000000, 1}
    """
    wanted, rows = np.unique([r for r in repetitions if r], return_counts=True)
    tried = _worth_trying(wanted, most, rounded)
    # Entry [k, j] of these is for the rows of the k fewest repetitions, with `tried[j]` shots.
    listings = np.cumsum([np.zeros_like(tried), *rows[:, None] * -(-wanted[:, None] // tried)], 0)
    asked = np.cumsum([0, *rows * wanted])[:, None]
    few, many = (
        _job_costs(listings, asked, tried),
        _job_costs(listings[-1] - listings, asked[-1] - asked, tried),
    )
    split = int((few.min(axis=1) + many.min(axis=1))[:-1].argmin())
    shots_of_few, shots_of_many = int(tried[few[split].argmin()]), int(tried[many[split].argmin()])
    return [shots_of_few if r < wanted[split] else shots_of_many for r in repetitions]


def _worth_trying(wanted: np.ndarray, most: int, rounded: Callable[[int], int]) -> np.ndarray:
    """Returns the shots that split some row evenly into few listings, and a ladder from 1 up."""
    wanted = wanted[np.linspace(0, len(wanted) - 1, _MOST_SUGGESTIONS).astype(int)]
    parts = -(-wanted // most) + np.arange(8)[:, None]
    ladder = np.geomspace(1, min(most, wanted[-1]), 200).astype(int)
    tried = {rounded(s) for s in np.union1d(-(-wanted // parts), ladder).tolist()}
    if min(tried) > most:
        raise ValueError(
            f"With IBM's twirling as it is set, a circuit takes at least {min(tried):,} shots, and "
            f"a job may have {most:,}. Lower the twirling's shots, or raise max_shots."
        )
    return np.array(sorted(s for s in tried if s <= most))


def _job_costs(listings: np.ndarray, asked: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """A shot that is wasted beyond the limit costs more than anything else."""
    too_many = np.maximum(listings * shots - (1 + MAX_WASTE) * asked, 0)
    costs = listings * (shots + _LISTING_COST) + _JOB_COST * (asked > 0)
    return costs + np.where(too_many > 0, 1e15 + 100 * too_many, 0)


def levelled_shots(repetitions: Sequence[int], most: int) -> list[int]:
    """Returns the shots of each row's listings, for a sampler that takes unequal shots in a job.

    Rows that need at least half as many as others get the same, for as long as `MAX_WASTE` allows,
    so that they can be sent as one array.

    >>> levelled_shots([8] * 3 + [7], 1000), levelled_shots([572, 571, 3, 1500], 1000)
    ([8, 8, 8, 8], [572, 572, 3, 750])
    """
    rows = collections.Counter(repetitions)
    shots, level, spare = {0: 0}, 0, MAX_WASTE * sum(r for r in repetitions if r <= most)
    for wanted in sorted(rows.keys() - {0}, reverse=True):
        if wanted > most:
            [shots[wanted]] = common_shots([wanted], most)
            continue
        waste = (level - wanted) * rows[wanted]
        if wanted < level <= 2 * wanted and waste <= spare:
            spare -= waste
        else:
            level = wanted
        shots[wanted] = level
    return [shots[wanted] for wanted in repetitions]


def pack(
    repetitions: Sequence[int],
    shots: Sequence[int],
    max_shots: int,
    max_circuits: int | None,
    equal_shots: bool = True,
) -> list[list[Listing]]:
    """Returns jobs that list row i, with `shots[i]` each time, up to `repetitions[i]`."""
    jobs: list[list[Listing]] = []
    room = 0
    for row in sorted(range(len(shots)), key=lambda row: shots[row] * equal_shots):
        each = shots[row]
        for _ in range(0, repetitions[row], max(each, 1)):
            is_full = each > room or len(jobs[-1]) == max_circuits
            if is_full or (equal_shots and jobs[-1][-1].shots != each):
                jobs.append([])
                room = max_shots
            jobs[-1].append(Listing(row, each))
            room -= each
    return jobs
