"""Problems, `H = offset + Σ h Z + Σ w ZZ + Σ w ZZZ + …`, and the forms that users give them in.

Up to pairs the public form is a networkx graph: edge "weight" (1 by default), node "field" (0), and
graph "offset" (0) and "kind" ("ising", "cut", "qubo", or "max-qubo", whose value is -H).
A `cirq.PauliSum` has terms of any order, as has Qiskit's `SparsePauliOp`, whose qubit i is node i.
Bit 0 is the spin Z = +1. QAOA always lowers H; a problem's `Meaning` says what the user calls that.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import cirq
import networkx as nx
import numpy as np
import scipy.sparse
import sympy

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._operators import is_operator
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.qaoa import polynomials
from cirq_nativeswap.routing.layout.subgraph import Edge

#: The searches and `Problem.energies` keep tables of nodes by nodes.
MAX_NODES = 2_000
#: Far more than a chip can run. It also ends an endless iterator of angles.
MAX_LAYERS = 10_000

#: Sums of floats that agree to this fraction of their terms' sizes are equal.
ROUNDING = 1e-12

#: An angle for each layer, in radians: a float or a SymPy expression.
Angles = tuple[cirq.TParamVal, ...]


#: The product of some spins, in rising order, and its weight.
Term = tuple[tuple[int, ...], float]


class ProblemKind(NamedTuple):
    """The user's words for a kind of problem.

    Attributes:
        title: What is sought.
        value_name: What its value is called.
        sense: Whether the best value is the "min" or the "max".
        bit_names: What the nodes with the bit 0, and those with the bit 1, are called.
    """

    title: str
    value_name: str
    sense: str
    bit_names: tuple[str, str]


KINDS = {
    "ising": ProblemKind("least Ising energy", "energy", "min", ("spin +1", "spin -1")),
    "qubo": ProblemKind("least value of a QUBO", "value", "min", ("bit 0", "bit 1")),
    "max-qubo": ProblemKind("greatest value of a QUBO", "value", "max", ("bit 0", "bit 1")),
    "cut": ProblemKind("maximum cut", "cut", "max", ("other side", "one side")),
    "set": ProblemKind(
        "heaviest independent set", "set weight", "max", ("outside it", "in the set")
    ),
    "sat": ProblemKind("satisfiability", "clauses satisfied", "max", ("false", "true")),
    "max-sat": ProblemKind("most clauses satisfied", "clauses satisfied", "max", ("false", "true")),
    "weighted-sat": ProblemKind("weighted MaxSAT", "weight satisfied", "max", ("false", "true")),
}


class Constraint(NamedTuple):
    """`low ≤ Σ coefficient · bit ≤ high`, over the bits of some spins.

    `slack` has the spin and the step of each bit that tops the sum up to `high` in its penalty.
    """

    spins: tuple[int, ...]
    coefficients: tuple[float, ...]
    low: float
    high: float
    slack: tuple[tuple[int, int], ...] = ()

    def holds(self, bits: np.ndarray) -> np.ndarray:
        """Returns whether it holds, for each row of bits."""
        total = bits[..., list(self.spins)] @ np.array(self.coefficients, float)
        margin = ROUNDING * sum(map(abs, self.coefficients))
        return (self.low - margin <= total) & (total <= self.high + margin)

    def fit_slack(self, bits: np.ndarray) -> None:
        """Sets the slack bits of each row so that they leave the least penalty."""
        missing = self.high - bits[..., list(self.spins)] @ np.array(self.coefficients, float)
        for k, (spin, step) in reversed(list(enumerate(self.slack))):
            needed = missing > sum(earlier for _, earlier in self.slack[:k])
            bits[..., spin], missing = needed, missing - step * needed


class Integer(NamedTuple):
    """A variable whose value is `low + Σ step · bit`. `steps` has each bit's node and its step."""

    name: Hashable
    low: int
    steps: tuple[tuple[Hashable, int], ...]


@dataclasses.dataclass(frozen=True)
class Meaning:
    """A problem in the user's terms.

    Attributes:
        kind: A key of `KINDS`.
        cost: The problem on the same spins whose energy is the value, or minus the value if that is
            to be maximised. It has no penalties. None stands for H itself.
        constraints: What a feasible assignment obeys.
        slack: How many of the last spins only serve penalties, and are no part of an answer.
        integers: The variables that several nodes stand for together.
        textbook_slack: The slack bits that there would be if each inequality were an equation of
            its own. An initial state or a mixer may give them all, though fewer are nodes.
        penalties: The weight with which `constrained_problem` added each constraint to H.
    """

    kind: str = "ising"
    cost: "Problem | None" = None
    constraints: tuple[Constraint, ...] = ()
    slack: int = 0
    integers: tuple[Integer, ...] = ()
    textbook_slack: tuple[Hashable, ...] = dataclasses.field(default=(), compare=False)
    penalties: Mapping[Constraint, float] = dataclasses.field(default_factory=dict, compare=False)


@dataclasses.dataclass(frozen=True, repr=False)
class Problem:
    """A checked problem. Problems with the same nodes and the same H are equal.

    Attributes:
        nodes: The label of each spin.
        couplings: (i, j, w) for each term on two spins, with i < j and w ≠ 0.
        fields: The h of each spin.
        offset: The constant.
        higher_terms: The terms on three or more spins, sorted, with w ≠ 0.
        meaning: The problem in the user's terms. Compiling ignores it.
    """

    nodes: tuple[Hashable, ...]
    couplings: tuple[tuple[int, int, float], ...]
    fields: tuple[float, ...]
    offset: float
    higher_terms: tuple[Term, ...] = ()
    meaning: Meaning = dataclasses.field(default=Meaning(), compare=False)

    @property
    def kind(self) -> str:
        """One of "ising", "qubo", "max-qubo", "cut", "set", "sat", "max-sat", "weighted-sat"."""
        return self.meaning.kind

    @property
    def sense(self) -> str:
        """Whether the best value is the "min" or the "max"."""
        return KINDS[self.kind].sense

    @functools.cached_property
    def terms(self) -> tuple[Term, ...]:
        """All of H but the offset: fields, then couplings, then higher terms."""
        fields = (((i,), h) for i, h in enumerate(self.fields) if h)
        return (*fields, *(((i, j), w) for i, j, w in self.couplings), *self.higher_terms)

    @functools.cached_property
    def members(self) -> scipy.sparse.csr_array:
        """A row for each of `terms`, with a 1 in the column of each of its spins."""
        rows = [row for row, (spins, _) in enumerate(self.terms) for _ in spins]
        columns = [spin for spins, _ in self.terms for spin in spins]
        shape = len(self.terms), len(self.nodes)
        return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    @functools.cached_property
    def order(self) -> int:
        """The most spins in one term."""
        return max((len(spins) for spins, _ in self.terms), default=0)

    @functools.cached_property
    def weights(self) -> dict[Edge, float]:
        """The weight of each coupling."""
        return {(i, j): w for i, j, w in self.couplings}

    @functools.cached_property
    def weights_with_reference(self) -> dict[Edge, float]:
        """The weights, with the fields of coupled spins as couplings to a further spin, n."""
        n = len(self.nodes)
        return self.weights | {(i, n): self.fields[i] for i in self.coupled if self.fields[i]}

    @functools.cached_property
    def coupled(self) -> tuple[int, ...]:
        """The spins that share a term with another."""
        return tuple(sorted({i for spins, _ in self.terms if len(spins) > 1 for i in spins}))

    @functools.cached_property
    def isolated(self) -> tuple[int, ...]:
        """The spins that do not."""
        return tuple(sorted(set(range(len(self.nodes))).difference(self.coupled)))

    def energies(self, bits: np.ndarray) -> np.ndarray:
        """Returns H for each row of bits."""
        spins = 1.0 - 2.0 * bits
        upper = np.zeros((len(self.nodes),) * 2)
        for i, j, weight in self.couplings:
            upper[i, j] = weight
        total = self.offset + ((spins @ upper + self.fields) * spins).sum(axis=-1)
        for members, weight in self.higher_terms:
            total = total + weight * spins[..., list(members)].prod(axis=-1)
        return total

    def values(self, bits: np.ndarray) -> np.ndarray:
        """Returns the value in the user's terms, such as the cut, for each row of bits."""
        costs = (self.meaning.cost or self).energies(bits)
        return costs if self.sense == "min" else 0.0 - costs

    def feasible(self, bits: np.ndarray) -> np.ndarray:
        """Returns whether every constraint holds, for each row of bits."""
        allowed = np.ones(bits.shape[:-1], bool)
        for constraint in self.meaning.constraints:
            allowed &= constraint.holds(bits)
        return allowed

    def _answer(self, bits: np.ndarray) -> dict[Hashable, int]:
        """Returns one row by the user's names: with whole integers, and without slack bits."""
        answer = dict(zip(self.nodes[: len(self.nodes) - self.meaning.slack], bits.tolist()))
        for name, low, steps in self.meaning.integers:
            answer[name] = low + sum(step * answer.pop(node) for node, step in steps)
        return answer

    def __repr__(self) -> str:
        return f"<Problem ({self.kind}) of {len(self.nodes)} nodes and {len(self.terms)} terms>"


def problem_of_terms(
    nodes: Iterable[Hashable], monomials: Iterable[polynomials.Monomial], kind: str = "ising"
) -> Problem:
    """Adds up products of spins, given by their labels. The nodes keep their order."""
    index = {node: i for i, node in enumerate(nodes)}
    whole_number("The number of nodes", len(index), 1, MAX_NODES)
    sums: dict[tuple[int, ...], float] = {}
    sizes: dict[tuple[int, ...], float] = {}
    for labels, weight in monomials:
        odd: set[int] = set()
        for label in labels:  # Z·Z on one spin is the identity.
            odd ^= {index[label]}
        spins = tuple(sorted(odd))
        sums[spins] = sums.get(spins, 0.0) + weight
        sizes[spins] = sizes.get(spins, 0.0) + abs(weight)
    real_number("The sum of all weights' sizes", sum(sizes.values()))
    # What rounding leaves of terms that cancel would cost gates.
    terms = {term: w for term, w in sorted(sums.items()) if abs(w) > ROUNDING * sizes[term]}
    return Problem(
        nodes=tuple(index),
        couplings=tuple((term[0], term[1], w) for term, w in terms.items() if len(term) == 2),
        fields=tuple(terms.get((i,), 0.0) for i in range(len(index))),
        offset=sums.get((), 0.0),
        higher_terms=tuple((term, w) for term, w in terms.items() if len(term) > 2),
        meaning=Meaning(kind),
    )


def as_problem(source: Any) -> Problem:
    """Checks a graph, a Pauli sum or a dimod model, sorts its nodes and adds up repeated terms."""
    if isinstance(source, Problem):
        return source
    if is_operator(source):
        return problem_of_terms(*polynomials.pauli_monomials(source))
    if vartype := polynomials.dimod_vartype(source):
        variables, monomials = polynomials.dimod_monomials(source)
        kind = "ising" if vartype == "SPIN" else "qubo"
        return problem_of_terms(sorted_labels(variables), monomials, kind)
    if not isinstance(source, nx.Graph):
        raise TypeError(
            "A problem must be a networkx graph, a cirq.PauliSum, a SparsePauliOp or a binary "
            "model of dimod (for a matrix, use qubo_problem or networkx.from_numpy_array). "
            f"Got {type(source).__name__}."
        )
    return _graph_problem(source)


def as_quadratic_problem(source: Any) -> Problem:
    """Is `as_problem`, but refuses terms on more than two spins."""
    problem = as_problem(source)
    for spins, _ in problem.higher_terms[:1]:
        nodes = ", ".join(str(problem.nodes[spin]) for spin in spins)
        raise ValueError(f"This problem may hold only Z and ZZ terms. Got a term on {nodes}.")
    return problem


def _graph_problem(source: nx.Graph) -> Problem:
    whole_number("The number of nodes", len(source), 1, MAX_NODES)
    nodes = sorted_labels(source)
    index = {node: i for i, node in enumerate(nodes)}
    offset = real_number("The offset", source.graph.get("offset", 0))
    weights: dict[Edge, float] = {}
    for a, b, weight in source.edges(data="weight", default=1.0):
        if isinstance(weight, bool | np.bool_):  # From an adjacency matrix of truth values.
            weight = float(weight)
        elif type(weight) is not float or not math.isfinite(weight):
            weight = real_number(f"The weight of edge ({a!r}, {b!r})", weight)
        i, j = index[a], index[b]
        if i == j:  # Z·Z on one spin is the identity.
            offset += weight
        else:
            edge = (i, j) if i < j else (j, i)
            weights[edge] = weights.get(edge, 0.0) + weight
    fields = tuple(
        real_number(f"The field of node {node!r}", source.nodes[node].get("field", 0))
        for node in nodes
    )
    real_number("The sum of all weights' sizes", sum(map(abs, (*weights.values(), *fields))))
    couplings = tuple((i, j, w) for (i, j), w in sorted(weights.items()) if w)
    kind = source.graph.get("kind")
    # A graph that was edited after `maxcut_problem` made it may no longer count a cut.
    uncut = abs(offset + sum(weights.values())) <= ROUNDING * sum(map(abs, weights.values()))
    if not (kind in ("qubo", "max-qubo") or (kind == "cut" and uncut and not any(fields))):
        kind = "ising"
    return Problem(tuple(nodes), couplings, fields, offset, meaning=Meaning(kind))


def check_graph(graph: Any) -> None:
    """Raises unless it is a networkx graph."""
    if not isinstance(graph, nx.Graph):
        raise TypeError(f"graph must be a networkx graph. Got {type(graph).__name__}.")


def sorted_labels(labels: Iterable[Any]) -> list[Any]:
    """Labels that cannot be compared go by type, and failing that keep the graph's order."""
    labels = list(labels)
    for key in (lambda label: label, lambda label: (type(label).__name__, label)):
        try:
            return sorted(labels, key=key)
        except TypeError:
            continue
    return labels


def as_angles(gammas: Any, betas: Any) -> tuple[Angles, Angles]:
    """Checks one γ and one β for each layer. A single angle means one layer."""
    first, second = _angles("gammas", gammas), _angles("betas", betas)
    if len(first) != len(second):
        raise ValueError(
            f"gammas and betas need one angle each for every layer. Got {len(first)} and "
            f"{len(second)}."
        )
    whole_number("The number of layers", len(first), 1, MAX_LAYERS)
    return first, second


def _angles(name: str, values: Any) -> Angles:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | Set | Mapping) or not isinstance(values, Iterable):
        values = [values]
    return tuple(as_angle(f"Each of {name}", v) for v in itertools.islice(values, MAX_LAYERS + 1))


def as_angle(name: str, value: Any) -> cirq.TParamVal:
    """Returns a finite float, or a SymPy expression that has symbols."""
    if isinstance(value, sympy.Expr) and value.free_symbols:
        if value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I):
            raise ValueError(f"{name} must be real and finite. Got {value}.")
        return value
    constant = isinstance(value, sympy.Expr) and value.is_extended_real
    return real_number(name, float(value) if constant else value)


def sk_problem(n: int, *, seed: int = 0, weights: str = "sign") -> nx.Graph:
    """Returns a Sherrington-Kirkpatrick spin glass: a complete graph with random weights.

    Args:
        n: The number of nodes.
        seed: Seeds the weights.
        weights: "sign" for ±1, or "normal" for standard normal weights.

    >>> sorted({weight for _, _, weight in sk_problem(5).edges(data="weight")})
    [-1.0, 1.0]
    """
    graph = nx.complete_graph(whole_number("n", n, 1, MAX_NODES))
    one_of("weights", weights, ("sign", "normal"))
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    values = rng.normal(size=graph.number_of_edges())
    values = np.copysign(1.0, values) if weights == "sign" else values
    nx.set_edge_attributes(graph, dict(zip(graph.edges, values.tolist())), "weight")
    return graph


def maxcut_problem(graph: nx.Graph) -> nx.Graph:
    """Returns the problem whose energy is minus the weight of the cut: `H = Σ w (ZZ - 1) / 2`.

    >>> problem = maxcut_problem(nx.path_graph("abc"))
    >>> problem.edges["a", "b"], problem.graph
    ({'weight': 0.5}, {'offset': -1.0, 'kind': 'cut'})
    """
    check_graph(graph)
    source = as_problem(graph)
    for node, field in zip(source.nodes, source.fields):
        if field:
            raise ValueError(f"A graph to cut has no fields. Got {field} on node {node!r}.")
    problem = nx.Graph(offset=-sum(source.weights.values()) / 2, kind="cut")
    problem.add_nodes_from(source.nodes)
    problem.add_weighted_edges_from(
        (source.nodes[i], source.nodes[j], w / 2) for i, j, w in source.couplings
    )
    return problem


def qubo_problem(matrix: Any) -> nx.Graph:
    """Returns the problem whose energy is `xᵀ Q x` for the bits x. Node i is row i.

    Args:
        matrix: The square matrix Q, dense or sparse. Both of its triangles count.

    >>> problem = qubo_problem([[1, -4], [0, 2]])
    >>> problem.edges[0, 1], problem.nodes[0], problem.graph
    ({'weight': -1.0}, {'field': 0.5}, {'offset': 0.5, 'kind': 'qubo'})
    """
    sparse = scipy.sparse.issparse(matrix)
    q: Any = matrix if sparse else np.asarray(matrix)
    if q.ndim != 2 or q.shape[0] != q.shape[1]:
        raise ValueError(f"A QUBO matrix must be square. Got shape {q.shape}.")
    whole_number("The number of rows", q.shape[0], 1, MAX_NODES)
    if q.dtype.kind not in "biuf":
        raise TypeError(f"A QUBO matrix must hold real numbers. Got dtype {q.dtype}.")
    q = (q.toarray() if sparse else q).astype(float)
    for i, j in np.argwhere(~np.isfinite(q))[:1]:
        raise ValueError(f"A QUBO matrix must be finite. Got {q[i, j]} at row {i}, column {j}.")
    quarter = (q + q.T) / 4  # Put x = (1 - Z) / 2.
    problem = nx.Graph(offset=float(q.sum() + q.trace()) / 4, kind="qubo")
    problem.add_nodes_from((i, {"field": -h}) for i, h in enumerate(quarter.sum(axis=1).tolist()))
    problem.add_weighted_edges_from(
        (i, j, float(quarter[i, j])) for i, j in np.argwhere(np.triu(quarter, 1)).tolist()
    )
    return problem
