"""What `solve_qaoa` returns: the best assignment, and all samples beside random ones."""

import dataclasses
import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from cirq_nativeswap._columns import aligned, labels
from cirq_nativeswap._text import printable
from cirq_nativeswap.qaoa.angles.choosing import QAOAAngles
from cirq_nativeswap.qaoa.cardinalities import Cardinalities
from cirq_nativeswap.qaoa.problem import KINDS, ROUNDING, Problem
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.qaoa.tuning import TuningStep


@dataclasses.dataclass(frozen=True, eq=False)
class Samples:
    """Assignments, with an entry or a row for each shot.

    Attributes:
        problem: What they are assignments of.
        bits: A column for each of the problem's nodes.
    """

    problem: Problem
    bits: np.ndarray = dataclasses.field(repr=False)

    @functools.cached_property
    def energies(self) -> np.ndarray:
        """H, with its penalties."""
        return self.problem.energies(self.bits)

    @functools.cached_property
    def values(self) -> np.ndarray:
        """The value in the user's terms, such as the cut."""
        return self.problem.values(self.bits)

    @functools.cached_property
    def feasible(self) -> np.ndarray:
        """Whether every constraint holds."""
        return self.problem.feasible(self.bits)


def counted_values(samples: Samples) -> np.ndarray:
    """Returns the values that mean something: of feasible shots, but for SAT of all."""
    return samples.values if samples.problem.kind == "sat" else samples.values[samples.feasible]


def best_bits(samples: Samples) -> np.ndarray:
    """Returns the feasible shot of the best value, or failing that the one of the least energy."""
    problem = samples.problem
    costs = samples.values if problem.sense == "min" else -samples.values
    ranks = (
        np.where(samples.feasible, costs, np.inf) if samples.feasible.any() else samples.energies
    )
    bits = samples.bits[ranks.argmin()].copy()
    for constraint in problem.meaning.constraints:
        constraint.fit_slack(bits)
    return bits


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class QAOASolution:
    """The best assignment that was sampled. Print it to compare QAOA with guessing.

    Attributes:
        bits: The bit of each node, or the value of an integer variable. Slack bits are left out.
        energy: Its H.
        value: Its value in the problem's own terms, such as the cut.
        feasible: Whether it obeys every constraint. If not, no sample did.
        samples: All shots, after any improvement.
        random: Uniform random bits, as many as all shots taken, and improved in the same way.
            They obey the constraints that were kept.
        improved: Whether both were improved by local search.
        angles: The angles that were run, and how they were chosen.
        program: The program that was run.
        history: Each step of tuning in turn, with its angles, `energy`, `stderr` and `repetitions`.
        kept_constraints: How many constraints an XY mixer kept, in place of their penalties.
    """

    bits: dict[Hashable, int]
    energy: float
    value: float
    feasible: bool
    samples: Samples
    random: Samples
    improved: bool
    angles: QAOAAngles
    program: QAOAProgram
    history: tuple[TuningStep, ...] = ()
    kept_constraints: int = 0

    def __str__(self) -> str:
        return "\n\n".join([_answer(self), _comparison(self), _how(self)])

    def __repr__(self) -> str:
        return f"<QAOASolution: {_headline(self)}, of {len(self.samples.bits):,} shots>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def statistics(samples: Samples, answer: float) -> dict[str, Any]:
    """Returns what the table shows of some samples, whose values are compared with `answer`."""
    problem, values, shots = samples.problem, counted_values(samples), len(samples.bits)
    gains = values - answer if problem.sense == "max" else answer - values
    margin = ROUNDING * sum(abs(w) for _, w in (problem.meaning.cost or problem).terms)
    return {
        "shots": shots,
        "best": float(values[gains.argmax()]) if len(values) else None,
        "mean": float(values.mean()) if len(values) else None,
        "share_as_good": float((gains >= -margin).sum() / shots),
        "share_feasible": float(samples.feasible.mean()),
    }


def expectation(problem: Problem, angles: QAOAAngles) -> str:
    """Returns how angles were chosen and what to expect of them, as a sentence."""
    text = f"Angles: {angles.method}, p = {len(angles.gammas)}."
    if angles.energy is None:
        return text
    name, mean, cost = "energy", angles.energy, problem.meaning.cost or problem
    if cost.terms == problem.terms:  # Without penalties the value follows from the energy.
        name, mean = KINDS[problem.kind].value_name, mean - problem.offset + cost.offset
        mean = mean if problem.sense == "min" else 0.0 - mean
    about = "" if angles.exact else "about "
    return f"{text} Without noise the mean {name} is {about}{mean:.5g}."


def _headline(solution: QAOASolution) -> str:
    problem = solution.samples.problem
    text = f"{KINDS[problem.kind].value_name} {solution.value:.10g}"
    if not problem.meaning.constraints:
        return text
    if problem.kind == "sat":
        return f"{text} ({'all' if solution.feasible else 'not all'})"
    return f"{text} ({'feasible' if solution.feasible else 'infeasible, as every sample was'})"


def _answer(solution: QAOASolution) -> str:
    problem = solution.samples.problem
    integers = {integer.name for integer in problem.meaning.integers}
    listed: dict[str, list[str]] = {name: [] for name in KINDS[problem.kind].bit_names[::-1]}
    for label, (name, value) in zip(map(printable, labels(solution.bits)), solution.bits.items()):
        if name in integers:
            listed.setdefault("integers", []).append(f"{label} = {value}")
        else:
            listed[KINDS[problem.kind].bit_names[value]].append(label)
    lines = (f"  {heading}: {', '.join(entries) or 'none'}" for heading, entries in listed.items())
    return "\n".join([f"Best found: {_headline(solution)}", *lines])


def _comparison(solution: QAOASolution) -> str:
    problem = solution.samples.problem
    name = KINDS[problem.kind].value_name
    only = " if feasible" if problem.meaning.constraints and problem.kind != "sat" else ""
    rows = [
        ("shots", "shots", ","),
        ("best", f"best {name}", ".10g"),
        ("mean", f"mean {name}{only}", ".5g"),
        ("share_as_good", "as good as the answer", ".2%"),
        *[("share_feasible", "feasible", ".2%")] * bool(problem.meaning.constraints),
    ]
    columns = [statistics(each, solution.value) for each in (solution.samples, solution.random)]
    table = [["", "QAOA", "random"]] + [
        [label, *("-" if shown[key] is None else format(shown[key], style) for shown in columns)]
        for key, label, style in rows
    ]
    note = "\nBoth columns are after local improvement." if solution.improved else ""
    if count := solution.kept_constraints:
        note += f"\nAn XY mixer kept {count:,} constraint(s), which the random guesses obey too."
    elif Cardinalities.of(problem).groups:
        note += "\nkeep_constraints (--keep-constraints) can replace a penalty by an XY mixer."
    return aligned(table) + note


def _how(solution: QAOASolution) -> str:
    problem = solution.samples.problem
    played = Cardinalities.of(problem).played() if solution.kept_constraints else problem
    return f"{expectation(played, solution.angles)}\n{solution.program}"
