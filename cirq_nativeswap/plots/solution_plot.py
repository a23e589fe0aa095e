"""Pictures of what QAOA sampled, beside random guesses, and of how its angles were tuned."""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cirq_nativeswap.qaoa.problem import KINDS
from cirq_nativeswap.qaoa.solution import QAOASolution, counted_values
from cirq_nativeswap.qaoa.tuning import winner

_MOST_BINS = 40


def distributions(solution: QAOASolution, ax: Axes | None = None) -> Axes:
    """Draws how often QAOA and random guessing gave each value, and returns the axes.

    Shots that break a constraint are not drawn, and the legend says how many remain.

    Args:
        solution: From `solve_qaoa`.
        ax: The axes to draw on; new ones by default.
    """
    _check(solution)
    ax = ax or _new_axes()
    problem = solution.samples.problem
    sampled, guessed = counted_values(solution.samples), counted_values(solution.random)
    pooled = np.concatenate([sampled, guessed, [solution.value]]).round(9)
    edges = np.histogram_bin_edges(pooled, _MOST_BINS)
    if (pooled == pooled.round()).all() and np.abs(pooled).max() < 2**53:
        edges = _whole_bins(pooled.astype(int), problem.sense)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for name, values, shots, style in (
        ("QAOA", sampled, len(solution.samples.bits), {"fill": True, "alpha": 0.7}),
        ("random", guessed, len(solution.random.bits), {"color": "black", "linewidth": 1.2}),
    ):
        label = name if len(values) == shots else f"{name} ({len(values) / shots:.0%} feasible)"
        ax.stairs(np.histogram(values.round(9), edges)[0] / shots, edges, label=label, **style)
    if len(sampled):
        best = f"best found, {solution.value:.6g}"
        ax.axvline(solution.value, color="tab:red", linestyle="--", linewidth=1, label=best)
    name = KINDS[problem.kind].value_name
    after = ", after local improvement" if solution.improved else ""
    ax.set(xlabel=name + after, ylabel="share of shots")
    ax.legend(frameon=False)
    return ax


def tuning(solution: QAOASolution, ax: Axes | None = None) -> Axes:
    """Draws the energy at each step of tuning, with its standard error, and returns the axes.

    Args:
        solution: From `solve_qaoa` with `tuning_repetitions`.
        ax: The axes to draw on; new ones by default.
    """
    _check(solution)
    if not solution.history:
        raise ValueError("These angles were not tuned. Give solve_qaoa tuning_repetitions.")
    ax = ax or _new_axes()
    *search, start, found = solution.history
    kept = winner(solution.history)
    for first, steps, label, style in (
        (1, search, "search", "o-"),
        (len(search) + 1, [start], "the start again", "s"),
        (len(search) + 2, [found], "the best again", "D"),
    ):
        ax.errorbar(
            range(first, first + len(steps)),
            [step.energy for step in steps],
            [step.stderr for step in steps],
            fmt=style,
            markersize=4,
            linewidth=1,
            label=f"{label} (kept)" if steps[0] is kept else label,
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="step", ylabel="energy")
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def _check(solution: QAOASolution) -> None:
    if not isinstance(solution, QAOASolution):
        raise TypeError(f"solution must come from solve_qaoa. Got {type(solution).__name__}.")


def _new_axes() -> Axes:
    return plt.subplots(figsize=(7, 3.6), layout="constrained")[1]


def _whole_bins(values: np.ndarray, sense: str) -> np.ndarray:
    """Returns the edges of bins that each hold as many possible values, and end at the best."""
    low, high = values.min(), values.max()
    spacing = np.gcd.reduce(values - low) or 1
    width = spacing * (1 + (high - low) // spacing // _MOST_BINS)
    steps = width * np.arange((high - low) // width + 2) - spacing / 2
    return low + steps if sense == "min" else high - steps[::-1]
