"""Problems in the user's terms, written as energies with penalties.

The energies are those of Lucas, "Ising formulations of many NP problems" (2014).
"""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx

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
    gain: list[Monomial] = [((node,), -own) for node, own in zip(nodes, worth)]
    cost = problem_of_terms(nodes, in_spins(gain))
    for node in nx.nodes_with_selfloops(graph):
        raise ValueError(f"An independent set needs a graph without loops. Got one on {node!r}.")
    edges = sorted({tuple(sorted((index[a], index[b]))) for a, b in graph.edges()})
    least = min((own for own in worth if own), default=1.0)  # A node worth 0 must be kept out too.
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
    index = {node: i for i, node in enumerate(nodes)}
    failures: list[Monomial] = []
    constraints = []
    for clause in checked:
        failing = {abs(literal): int(literal < 0) for literal in clause}
        if len(failing) == len(clause):  # With a variable and its negation it always holds.
            failures += indicator(failing, 1.0)
            spins = tuple(index[variable] for variable in failing)
            signs = tuple(1 - 2 * bit for bit in failing.values())
            constraints.append(Constraint(spins, signs, 1 - sum(failing.values()), math.inf))
    problem = problem_of_terms(nodes, failures)
    cost = dataclasses.replace(problem, offset=problem.offset - len(checked))
    return dataclasses.replace(problem, meaning=Meaning("sat", cost, tuple(constraints)))


def _clause(number: int, clause: Any, most: int) -> list[int]:
    if isinstance(clause, str) or not isinstance(clause, Iterable):
        raise TypeError(f"Clause {number} must list literals, as (1, -2, 3) does. Got {clause!r}.")
    literals = [whole_number(f"A literal of clause {number}", own, -most, most) for own in clause]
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
    common divisor of a. An inequality becomes an equation with slack bits, each of which takes a
    qubit: about log₂ of the range that a·x may have. Values leave the penalties out.
    The clauses of a `sat_problem` then count towards the value only, and not to feasibility.

    Args:
        problem: Any problem, such as `qubo_problem(matrix)` or `maxcut_problem(graph)`.
        constraints: Each is `(a, "==", b)`, `(a, "<=", b)` or `(a, ">=", b)`. The whole numbers a
            are a mapping from nodes, or a sequence with one for each node in sorted order.
        penalty: By default more than the whole range of the problem's energy, so that the optimum
            is certainly feasible. A smaller one often gives better samples.

    >>> from cirq_nativeswap import qubo_problem
    >>> constrained_problem(qubo_problem([[-3, 0], [0, -2]]), [([1, 1], "==", 1)])
    <Problem (qubo) of 2 nodes and 3 terms>
    """
    source = as_problem(problem)
    if source.meaning.slack:
        raise ValueError("Give all constraints in one call. This problem already has slack bits.")
    if penalty is None:
        penalty = _PENALTY_MARGIN * 2 * sum(abs(weight) for _, weight in source.terms) or 1.0
    if real_number("penalty", penalty) <= 0:
        raise ValueError(f"penalty must be positive. Got {penalty}.")
    checked = [_constraint(k, own, source.nodes) for k, own in enumerate(constraints, 1)]
    nodes = list(source.nodes)
    penalties: list[Monomial] = []
    for number, (spins, coefficients, low, high, _) in enumerate(checked, 1):
        if high - low == sum(map(abs, coefficients)):  # It always holds.
            continue
        slack = {("slack", number, k): step for k, step in enumerate(_steps(int(high - low)))}
        for label in slack.keys() & set(nodes):
            raise ValueError(f"The label {label!r} is needed for a slack bit. Rename that node.")
        row = {nodes[spin]: own for spin, own in zip(spins, coefficients)} | slack
        own_slack = tuple(enumerate(slack.values(), len(nodes)))
        checked[number - 1] = Constraint(spins, coefficients, low, high, own_slack)
        nodes += slack
        penalties += _squared(row, high, penalty)
    cost = problem_of_terms(nodes, _monomials(source.meaning.cost or source))
    kind, earlier = source.kind, source.meaning.constraints
    if kind == "sat":  # A clause that fails lowers the value, but a constraint rules a sample out.
        kind, earlier = "max-sat", ()
    if kind == "set":  # An edge's own penalty is enough only while either end is free to leave.
        edges = (own.spins for own in earlier if own[1:4] == ((1, 1), 0, 1))
        penalties += in_spins(((nodes[i], nodes[j]), penalty) for i, j in edges)
    meaning = Meaning(kind, cost, (*earlier, *checked), len(nodes) - len(source.nodes))
    penalised = problem_of_terms(nodes, [*_monomials(source), *penalties])
    return dataclasses.replace(penalised, meaning=meaning)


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
    coefficients = tuple(own // divisor for own in whole.values())
    low, high = sum(min(own, 0) for own in coefficients), sum(max(own, 0) for own in coefficients)
    if relation != "<=":
        low = max(low, math.ceil(bound / divisor))
    if relation != ">=":
        high = min(high, math.floor(bound / divisor))
    if low > high:
        raise ValueError(f"No bits can satisfy {name}. Got {relation} {bound:g}.")
    return Constraint(tuple(whole), coefficients, low, high)


def _steps(width: int) -> list[int]:
    """Returns the fewest numbers whose subsets add up to each of 0 to `width`, and to no more."""
    powers = [2**k for k in range(width.bit_length() - 1)]
    return [*powers, width - sum(powers)] if width else []


def _squared(row: Mapping[Any, float], target: float, weight: float) -> Iterator[Monomial]:
    """Yields `weight · (Σ a x - target)²`."""
    linear: list[Monomial] = [((node,), -own / 2) for node, own in row.items()]
    linear.append(((), sum(row.values()) / 2 - target))
    for (first, a), (second, b) in itertools.product(linear, repeat=2):
        yield first + second, weight * a * b


def _monomials(problem: Problem) -> Iterator[Monomial]:
    yield (), problem.offset
    for spins, weight in problem.terms:
        yield tuple(problem.nodes[spin] for spin in spins), weight
