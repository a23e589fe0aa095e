"""Problems in the user's terms, written as energies with penalties.

The energies are those of Lucas, "Ising formulations of many NP problems" (2014).
"""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap.qaoa.polynomials import Monomial, in_spins, indicator
from cirq_nativeswap.qaoa.problem import (
    MAX_NODES,
    Constraint,
    Meaning,
    Problem,
    as_problem,
    check_graph,
    problem_of_terms,
    sorted_labels,
)

#: A default penalty is this many times the least that is safe, so that no infeasible state ties
#: with the optimum. More would flatten the differences between feasible states.
_PENALTY_MARGIN = 1.5


def independent_set_problem(graph: nx.Graph) -> Problem:
    """Returns the problem of the heaviest set of nodes with no edge inside it. Bit 1 is in the set.

    `H = -Σ c_i x_i + Σ 1.5 min(c_i, c_j) x_i x_j`, over nodes and edges. c is a node's "weight"
    (1 by default). Dropping the lighter end of an edge always lowers H, so the optimum is feasible.

    >>> independent_set_problem(nx.path_graph(3))
    <Problem (set) of 3 nodes and 5 terms>
    """
    check_graph(graph)
    nodes = sorted_labels(graph)
    index = {node: i for i, node in enumerate(nodes)}
    worth = [
        real_number(f"The weight of node {node!r}", graph.nodes[node].get("weight", 1), 0)
        for node in nodes
    ]
    gain: list[Monomial] = [((node,), -value) for node, value in zip(nodes, worth)]
    cost = problem_of_terms(nodes, in_spins(gain))
    for node in nx.nodes_with_selfloops(graph):
        raise ValueError(f"An independent set needs a graph without loops. Got one on {node!r}.")
    edges = sorted({tuple(sorted((index[a], index[b]))) for a, b in graph.edges()})
    least = min(filter(None, worth), default=1.0)  # A node worth 0 must be kept out too.
    penalties = [
        ((nodes[i], nodes[j]), _PENALTY_MARGIN * (min(worth[i], worth[j]) or least))
        for i, j in edges
    ]
    constraints = tuple(Constraint(edge, (1, 1), 0, 1) for edge in edges)
    problem = problem_of_terms(nodes, in_spins(gain + penalties))
    return dataclasses.replace(problem, meaning=Meaning("set", cost, constraints))


def sat_problem(clauses: Iterable[Iterable[int]], *, variables: int | None = None) -> Problem:
    """Returns the problem whose energy is the number of clauses that fail. Bit 1 is true.

    Its value is the number that hold, and an assignment is feasible if all do.

    Args:
        clauses: Each lists its literals as DIMACS does: 3 is variable 3, and -3 its negation.
        variables: Makes the nodes 1 to this number. By default they are the variables that occur.

    >>> sat_problem([(1, 2, -3), (-1, 3)])
    <Problem (sat) of 3 nodes and 7 terms>
    """
    most = 10**9 if variables is None else whole_number("variables", variables, 1, MAX_NODES)
    checked = [_clause(number, clause, most) for number, clause in enumerate(clauses, 1)]
    used = sorted({abs(literal) for clause in checked for literal in clause})
    nodes = used if variables is None else range(1, variables + 1)
    problem = problem_of_terms(nodes, _failures((clause, 1.0) for clause in checked))
    cost = dataclasses.replace(problem, offset=problem.offset - len(checked))
    return dataclasses.replace(problem, meaning=Meaning("sat", cost, _required(checked, nodes)))


def weighted_sat_problem(
    soft: Sequence[tuple[Sequence[int], float]], hard: Sequence[Sequence[int]], variables: int
) -> Problem:
    """Returns the problem whose value is the weight of the soft clauses that hold.

    It is feasible if the hard ones do. Each of those weighs more in H than all soft ones together.
    """
    nodes, total = range(1, variables + 1), sum(weight for _, weight in soft)
    cost = problem_of_terms(nodes, [((), -total), *_failures(soft)])
    penalties = _failures((clause, _PENALTY_MARGIN * total or 1.0) for clause in hard)
    problem = problem_of_terms(nodes, [*_monomials(cost), *penalties])
    meaning = Meaning("weighted-sat", cost, _required(hard, nodes))
    return dataclasses.replace(problem, meaning=meaning)


def _failing_bits(clause: Sequence[int]) -> dict[int, int]:
    """Returns the bits with which a clause fails: none, if it has a variable and its negation."""
    failing = {abs(literal): int(literal < 0) for literal in clause}
    return failing if len(failing) == len(set(clause)) else {}


def _failures(clauses: Iterable[tuple[Sequence[int], float]]) -> Iterator[Monomial]:
    """Yields the weight of the clauses that fail."""
    for clause, weight in clauses:
        if failing := _failing_bits(clause):
            yield from indicator(failing, weight)


def _required(clauses: Iterable[Sequence[int]], nodes: Sequence[int]) -> tuple[Constraint, ...]:
    index = {node: i for i, node in enumerate(nodes)}
    return tuple(
        Constraint(
            spins=tuple(index[variable] for variable in failing),
            coefficients=tuple(1 - 2 * bit for bit in failing.values()),
            low=1 - sum(failing.values()),
            high=math.inf,
        )
        for failing in filter(None, map(_failing_bits, clauses))
    )


def _clause(number: int, clause: Any, most: int) -> list[int]:
    if isinstance(clause, str) or not isinstance(clause, Iterable):
        raise TypeError(f"Clause {number} must list literals, as (1, -2, 3) does. Got {clause!r}.")
    literals = [whole_number(f"A literal of clause {number}", x, -most, most) for x in clause]
    if not literals or 0 in literals:
        raise ValueError(
            f"Clause {number} needs literals, whose variables count from 1. Got {literals}."
        )
    return sorted(set(literals))


def constrained_problem(
    problem: Any, constraints: Iterable[tuple[Any, str, float]], *, penalty: float | None = None
) -> Problem:
    """Returns a problem with linear constraints on its bits x, as penalties.

    An equation `a·x = b` adds `penalty · (a·x - b)²` to H, once a and b are divided by the greatest
    common divisor of a. An inequality that only rules out pairs of bits, as at-most-one and an
    implication do, or that leaves a·x two values, needs no further qubit. Any other becomes an
    equation with slack bits: about log₂ of the range of a·x. Values leave the penalties out.
    The clauses of a `sat_problem` then count towards the value only, and not to feasibility.

    Args:
        problem: Any problem, such as `qubo_problem(matrix)` or `maxcut_problem(graph)`.
        constraints: Each is `(a, "==", b)`, `(a, "<=", b)` or `(a, ">=", b)`. The whole numbers a
            are a mapping from nodes, or a sequence with one for each node in sorted order.
        penalty: By default so large that the optimum is certainly feasible.
            A smaller one often gives better samples.

    >>> from cirq_nativeswap import qubo_problem
    >>> constrained_problem(qubo_problem([[-3, 0], [0, -2]]), [([1, 1], "==", 1)])
    <Problem (qubo) of 2 nodes and 3 terms>
    """
    source = as_problem(problem)
    if source.meaning.slack:
        raise ValueError("Give all constraints in one call. This problem already has slack bits.")
    listed = {k: _constraint(k, given, source.nodes) for k, given in enumerate(constraints, 1)}
    joined = _joined(listed)
    penalty = _safe_penalty(source, joined.values()) if penalty is None else penalty
    if real_number("penalty", penalty) <= 0:
        raise ValueError(f"penalty must be positive. Got {penalty}.")
    nodes, checked = list(source.nodes), []
    for number, constraint in joined.items():
        slack = _slack(number, constraint) if _needs_slack(constraint) else {}
        for label in slack.keys() & (source.nodes if slack else ()):
            raise ValueError(f"The label {label!r} is needed for a slack bit. Rename that node.")
        steps = tuple(enumerate(slack.values(), len(nodes)))
        checked.append(constraint._replace(slack=steps))
        nodes += slack
    kind, earlier = source.kind, source.meaning.constraints
    if kind == "sat":  # A clause that fails lowers the value, but a constraint rules a sample out.
        kind, earlier = "max-sat", ()
    penalised, weights = (*checked, *filter(_may_be_cheap, earlier)), dict(source.meaning.penalties)
    for each in penalised:
        weights[each] = weights.get(each, 0.0) + penalty
    cost = problem_of_terms(nodes, _monomials(source.meaning.cost or source))
    meaning = Meaning(
        kind,
        cost,
        constraints=(*earlier, *checked),
        slack=len(nodes) - len(source.nodes),
        integers=source.meaning.integers,
        textbook_slack=tuple(label for each in listed.items() for label in _slack(*each)),
        penalties=weights,
    )
    penalties = (_penalty(each, penalty, nodes) for each in penalised)
    whole = problem_of_terms(nodes, itertools.chain(_monomials(source), *penalties))
    return dataclasses.replace(whole, meaning=meaning)


def without_penalties(problem: Problem, constraints: Sequence[Constraint]) -> Problem:
    """Returns a problem whose H has lost the penalties of some of its constraints."""
    weights = problem.meaning.penalties
    undone = (_penalty(each, -weights.get(each, 0.0), problem.nodes) for each in constraints)
    bare = problem_of_terms(problem.nodes, itertools.chain(_monomials(problem), *undone))
    if problem.meaning.cost and len(constraints) == len(problem.meaning.constraints):
        bare = dataclasses.replace(problem.meaning.cost, offset=bare.offset)  # It has no rounding.
    return dataclasses.replace(bare, meaning=problem.meaning)


def _joined(constraints: Mapping[int, Constraint]) -> dict[int, Constraint]:
    """Makes one range of the bounds on one sum, which needs less slack. Any that clash stay.

    The keys are the constraints' numbers. A range has that of its first bound.
    """
    joined: dict[int, Constraint] = {}
    first_on: dict[frozenset[tuple[int, float]], int] = {}
    for number, each in constraints.items():
        first = first_on.setdefault(frozenset(zip(each.spins, each.coefficients)), number)
        earlier = joined.get(first, each)
        low, high = max(earlier.low, each.low), min(earlier.high, each.high)
        if low <= high:
            joined[first] = earlier._replace(low=low, high=high)
        else:
            joined[number] = each
    return joined


def _reach(coefficients: Sequence[float]) -> tuple[float, float]:
    """Returns the least and the greatest value of a·x."""
    return sum(min(a, 0) for a in coefficients), sum(max(a, 0) for a in coefficients)


def _safe_penalty(source: Problem, constraints: Iterable[Constraint]) -> float:
    """Returns a penalty under which the lowest energy is feasible.

    In general it must exceed the whole range of the energy. But where each bit has one value that
    suits all its constraints, as in packing and covering, a single flip always brings an infeasible
    state closer. Then it need only exceed what one flip can cost.
    """
    sizes = np.array([abs(weight) for _, weight in source.terms])
    harmful: set[tuple[int, bool]] = set()
    for spins, coefficients, low, high, *_ in constraints:
        least, greatest = _reach(coefficients)
        for sign in [1] * (high < greatest) + [-1] * (low > least):
            harmful.update((spin, sign * a > 0) for spin, a in zip(spins, coefficients))
    bound = sorted({spin for spin, _ in harmful})
    gives_way = len(bound) == len(harmful) and not source.meaning.constraints
    most = (sizes @ source.members)[bound].max(initial=0) if gives_way else 0
    return _PENALTY_MARGIN * 2 * float(most or sizes.sum()) or 1.0


def _may_be_cheap(constraint: Constraint) -> bool:
    """Whether its penalty may be enough only while its bits are free to give way.

    That of a hard clause outweighs all values, as does that of an equation which a flip can miss on
    either side.
    """
    least, greatest = _reach(constraint.coefficients)
    return constraint.high < math.inf and not least < constraint.low == constraint.high < greatest


def _slack(number: int, constraint: Constraint) -> dict[Hashable, int]:
    """Returns the label and the step of each bit that would make a constraint an equation."""
    if (constraint.low, constraint.high) == _reach(constraint.coefficients):  # It always holds.
        return {}
    steps = steps_up_to(int(constraint.high - constraint.low))
    return {("slack", number, place): step for place, step in enumerate(steps)}


def _needs_slack(constraint: Constraint) -> bool:
    return constraint.high - constraint.low > 1 and _conflicts(constraint) is None


def _penalty(
    constraint: Constraint, weight: float, nodes: Sequence[Hashable]
) -> Iterator[Monomial]:
    """Yields what is 0 if a constraint holds and its slack fits, and else `weight` or more."""
    spins, coefficients, low, high, slack = constraint
    row = {nodes[spin]: a for spin, a in (*zip(spins, coefficients), *slack)}
    if slack or low == high:
        yield from _product(row, high, high, weight)
    elif (conflicts := _conflicts(constraint)) is None:  # The sum may have two values.
        yield from _product(row, low, high, weight / 2)
    else:
        for bits in conflicts:
            yield from indicator({nodes[spin]: bit for spin, bit in bits}, weight)


def _conflicts(constraint: Constraint) -> list[list[tuple[int, int]]] | None:
    """Returns the (spin, bit) that break an inequality alone or in pairs, if no others do.

    Each of its sides is a knapsack, in which a bit that moves the sum towards the bound takes room.
    """
    least, greatest = _reach(constraint.coefficients)
    conflicts = []
    for sign, room in ((1, constraint.high - least), (-1, greatest - constraint.low)):
        items = sorted(
            (abs(a), (spin, int(sign * a > 0)))
            for spin, a in zip(constraint.spins, constraint.coefficients)
        )
        for k, (size, bit) in enumerate(items):
            if size > room:
                conflicts.append([bit])
            elif size + sum(smaller for smaller, _ in items[:k] if size + smaller <= room) > room:
                return None
            else:
                conflicts += [[other, bit] for smaller, other in items[:k] if size + smaller > room]
    return conflicts


def _constraint(number: int, given: Any, nodes: Sequence[Hashable]) -> Constraint:
    """Checks a constraint, puts it in lowest terms, and narrows its bounds to what bits reach."""
    name = f"constraint {number}"
    if not isinstance(given, Sequence) or len(given) != 3 or not isinstance(given[0], Iterable):
        raise TypeError(f'Write {name} as (coefficients, "<=", bound). Got {given!r}.')
    row, relation, bound = given
    one_of(f"The relation of {name}", relation, ("==", "<=", ">="))
    bound = real_number(f"The bound of {name}", bound)
    if not isinstance(row, Mapping):
        if len(row := list(row)) != len(nodes):
            raise ValueError(f"There are {len(nodes)} nodes. Got {len(row)} numbers in {name}.")
        row = dict(zip(nodes, row))
    index = {node: i for i, node in enumerate(nodes)}
    whole = {}
    for node, value in row.items():
        if node not in index:
            raise ValueError(f"The problem has no node {node!r}, which {name} names.")
        if not real_number(f"A coefficient of {name}", value).is_integer():
            raise ValueError(f"Scale {name} so that its coefficients are whole. Got {value}.")
        if value:
            whole[index[node]] = int(value)
    divisor = math.gcd(*whole.values()) or 1
    coefficients = tuple(a // divisor for a in whole.values())
    low, high = _reach(coefficients)
    if relation != "<=":
        low = max(low, math.ceil(bound / divisor))
    if relation != ">=":
        high = min(high, math.floor(bound / divisor))
    if low > high:
        raise ValueError(f"No bits can satisfy {name}. Got {relation} {bound:g}.")
    return Constraint(tuple(whole), coefficients, low, high)


def steps_up_to(width: int) -> list[int]:
    """Returns the fewest numbers whose subsets add up to each of 0 to `width`, and to no more."""
    powers = [2**k for k in range(width.bit_length() - 1)]
    return [*powers, width - sum(powers)] if width else []


def _product(row: Mapping[Any, float], b: float, c: float, weight: float) -> Iterator[Monomial]:
    """Yields `weight · (a·x - b) (a·x - c)`."""
    linear: list[Monomial] = [((node,), -a / 2) for node, a in row.items()]
    factors = ([*linear, ((), sum(row.values()) / 2 - root)] for root in (b, c))
    for (first, u), (second, v) in itertools.product(*factors):
        yield first + second, weight * u * v


def _monomials(problem: Problem) -> Iterator[Monomial]:
    yield (), problem.offset
    for spins, weight in problem.terms:
        yield tuple(problem.nodes[spin] for spin in spins), weight
