"""From a linear program's variables and rows to bits and constraints on them.

Numbers here are exact fractions, but for infinite bounds, which are floats.
"""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from typing import Any

from cirq_nativeswap.qaoa.formulations import steps_up_to
from cirq_nativeswap.qaoa.problem import MAX_NODES, Integer

#: Scaled to whole numbers, a constraint's coefficients may add up to this, and an integer's bounds
#: may lie so far apart. H holds the square, beside which floats would lose the objective.
MAX_RANGE = 10**6
#: Bounds pass from constraint to constraint at most so many times.
_NARROWINGS = 20

#: Coefficients by node, "<=", ">=" or "==", and a bound.
Constraint = tuple[dict[Any, int], str, int]


@dataclasses.dataclass
class Variable:
    """A variable of the kind "integer", "continuous" or another, and its bounds."""

    name: str
    kind: str
    low: Any
    high: Any

    @property
    def is_binary(self) -> bool:
        """Whether it is a bit, which its bounds may fix."""
        return self.kind == "integer" and (self.low, self.high) in ((0, 1), (0, 0), (1, 1))

    def __str__(self) -> str:
        return f"{self.name!r:.40} is {self.kind}, from {float(self.low):g} to {float(self.high):g}"


@dataclasses.dataclass
class LinearRow:
    """`low ≤ Σ coefficient · variable ≤ high`, and its number in the file."""

    number: int
    coefficients: dict[str, Fraction]
    low: Any
    high: Any


def in_bits(
    variables: Sequence[Variable], valued: Set[str], rows: Sequence[LinearRow]
) -> tuple[dict[str, Integer], list[Constraint]]:
    """Returns each variable as a sum of bits, and the constraints on those.

    Real variables are read in two roles. A fixed one, as which Gurobi writes an offset, has no
    bits. One that only widens a row, as which docplex and Gurobi write a range, joins its bounds.

    Args:
        variables: Their bounds are narrowed in place.
        valued: The names that occur in the objective.
        rows: They lose the variables that widen them.
    """
    integers = {x.name: x for x in variables if x.kind == "integer" and not x.is_binary}
    if integers and (count := sum(x.kind == "integer" for x in variables)) > MAX_NODES:
        raise ValueError(f"a problem with integers may have {MAX_NODES:,} of them. Got {count:,}.")
    sums, constraints = {}, []
    for x in variables:
        if x.is_binary:
            sums[x.name] = Integer(x.name, 0, ((x.name, 1),))
            constraints += [({x.name: 1}, "==", int(x.low))] * (x.low == x.high)
        elif x.kind == "continuous" and x.low == x.high:
            sums[x.name] = Integer(x.name, x.low, ())
        elif x.name not in integers:
            _absorb(x, valued, rows)
    _narrow(integers, {x.name: x for x in variables}, rows)
    for name, x in integers.items():
        if not 0 <= x.high - x.low <= MAX_RANGE:
            raise ValueError(f"an integer needs bounds from 0 to {MAX_RANGE:,} apart. {x}.")
        steps = enumerate(steps_up_to(x.high - x.low))
        sums[name] = Integer(name, x.low, tuple(((name, k), step) for k, step in steps))
    return sums, constraints + [side for row in rows for side in _on_bits(row, sums)]


def _absorb(x: Variable, valued: Set[str], rows: Sequence[LinearRow]) -> None:
    holding = [row for row in rows if x.name in row.coefficients]
    if x.kind != "continuous" or x.name in valued or len(holding) > 1 or x.low > x.high:
        raise ValueError(f"only binary and integer variables are read. {x}.")
    for row in holding:
        least, greatest = _times(row.coefficients.pop(x.name), x.low, x.high)
        row.low, row.high = row.low - greatest, row.high - least


def _times(factor: Fraction, low: Any, high: Any) -> list[Any]:
    """Returns the bounds of a factor times a number, from those of the number."""
    return sorted((factor * low, factor * high))


def _inwards(low: Any, high: Any) -> tuple[Any, Any]:
    """Rounds bounds to the whole numbers between them."""
    return (
        math.ceil(low) if math.isfinite(low) else low,
        math.floor(high) if math.isfinite(high) else high,
    )


def _sums_of_others(values: Sequence[Any]) -> list[Any]:
    """Subtracting each value from the total would not do, as some are infinite."""
    before = itertools.accumulate(values[:-1], initial=0)
    after = list(itertools.accumulate(values[:0:-1], initial=0))
    return [left + right for left, right in zip(before, reversed(after))]


def _narrow(
    integers: Mapping[str, Variable], variables: Mapping[str, Variable], rows: Sequence[LinearRow]
) -> None:
    """Narrows the bounds of integers to what each row leaves them, given those of the others."""
    for x in integers.values():
        x.low, x.high = _inwards(x.low, x.high)
    rows = [row for row in rows if integers.keys() & row.coefficients]
    for _ in range(_NARROWINGS):
        before = [(x.low, x.high) for x in integers.values()]
        for row in rows:
            terms = [(variables[name], a) for name, a in row.coefficients.items()]
            rest = map(_sums_of_others, zip(*(_times(a, x.low, x.high) for x, a in terms)))
            for (x, a), least, greatest in zip(terms, *rest):
                if x.name in integers:
                    low, high = _times(1 / a, row.low - greatest, row.high - least)
                    x.low, x.high = _inwards(max(low, x.low), min(high, x.high))
                    if x.low > x.high:
                        raise ValueError(f"no {x.name!r:.40} can satisfy constraint {row.number}.")
        if before == [(x.low, x.high) for x in integers.values()]:
            break


def _on_bits(row: LinearRow, sums: Mapping[str, Integer]) -> list[Constraint]:
    """Returns a row over bits, with its decimal fractions scaled to whole numbers."""
    terms = [(sums[name], a) for name, a in row.coefficients.items()]
    fixed = sum(a * x.low for x, a in terms)
    of_bits = {bit: a * step for x, a in terms for bit, step in x.steps}
    scale = math.lcm(*(a.denominator for a in of_bits.values()))
    whole = {bit: int(a * scale) for bit, a in of_bits.items()}
    if sum(map(abs, whole.values())) > MAX_RANGE * (math.gcd(*whole.values()) or 1):
        raise ValueError(
            f"as whole numbers, the coefficients of constraint {row.number} add up to over "
            f"{MAX_RANGE:,}. Round them."
        )
    low, high = _inwards((row.low - fixed) * scale, (row.high - fixed) * scale)
    if low > high:
        raise ValueError(f"no bits can satisfy constraint {row.number}.")
    sides = [("==", low)] if low == high else [(">=", low), ("<=", high)]
    return [(whole, relation, bound) for relation, bound in sides if math.isfinite(bound)]
