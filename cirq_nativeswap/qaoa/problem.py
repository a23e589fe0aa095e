"""Ising problems, `H = offset + Σ w ZZ + Σ h Z`, and the forms that users give them in.

The public form is a networkx graph: edge "weight" (1 by default), node "field" (0) and graph
"offset" (0). Bit 0 is the spin Z = +1.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import cirq
import networkx as nx
import numpy as np
import scipy.sparse
import sympy

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.routing.layout.subgraph import Edge

#: The searches and `Problem.energies` keep tables of nodes by nodes.
MAX_NODES = 2_000
#: Far more than a chip can run. It also ends an endless iterator of angles.
MAX_LAYERS = 10_000

#: An angle for each layer, in radians: a float or a SymPy expression.
Angles = tuple[cirq.TParamVal, ...]


@dataclasses.dataclass(frozen=True)
class Problem:
    """A checked problem. Spin i is `nodes[i]`; each coupling is (i, j, w), with i < j and w ≠ 0."""

    nodes: tuple[Hashable, ...]
    couplings: tuple[tuple[int, int, float], ...]
    fields: tuple[float, ...]
    offset: float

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
        """The spins that have a coupling."""
        return tuple(sorted({spin for edge in self.weights for spin in edge}))

    @functools.cached_property
    def isolated(self) -> tuple[int, ...]:
        """The spins that have none."""
        return tuple(sorted(set(range(len(self.nodes))).difference(self.coupled)))

    def energies(self, bits: np.ndarray) -> np.ndarray:
        """Returns H for each row of bits."""
        spins = 1.0 - 2.0 * bits
        upper = np.zeros((len(self.nodes),) * 2)
        for i, j, weight in self.couplings:
            upper[i, j] = weight
        return self.offset + ((spins @ upper + self.fields) * spins).sum(axis=-1)


def as_problem(source: Any) -> Problem:
    """Checks a graph or a Pauli sum, sorts its nodes and adds up its repeated terms."""
    if isinstance(source, cirq.PauliSum | cirq.PauliString):
        source = _pauli_graph(cirq.PauliSum.wrap(source))
    _check_graph(source)
    whole_number("The number of nodes", len(source), 1, MAX_NODES)
    nodes = _sorted_labels(source)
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
    return Problem(tuple(nodes), couplings, fields, offset)


def _check_graph(graph: Any) -> None:
    if not isinstance(graph, nx.Graph):
        raise TypeError(
            "A problem must be a networkx graph or a cirq.PauliSum (for a matrix, use qubo_problem "
            f"or networkx.from_numpy_array). Got {type(graph).__name__}."
        )


def _sorted_labels(labels: Iterable[Any]) -> list[Any]:
    """Labels that cannot be compared go by type, and failing that keep the graph's order."""
    labels = list(labels)
    for key in (lambda label: label, lambda label: (type(label).__name__, label)):
        try:
            return sorted(labels, key=key)
        except TypeError:
            continue
    return labels


def _pauli_graph(hamiltonian: cirq.PauliSum) -> nx.Graph:
    graph = nx.MultiGraph(offset=0.0)
    graph.add_nodes_from(hamiltonian.qubits, field=0.0)
    for term in hamiltonian:
        if len(term) > 2 or any(pauli != cirq.Z for pauli in term.values()):
            raise ValueError(f"A problem may hold only Z and ZZ terms. Got {term}.")
        if cirq.is_parameterized(term):
            raise ValueError(
                f"Coefficients must be numbers; only angles may be symbols. Got {term}."
            )
        value = complex(term.coefficient)
        if not np.isfinite(value) or abs(value.imag) > 1e-12 * abs(value):
            raise ValueError(f"Coefficients must be real and finite. Got {term}.")
        if len(term) == 2:
            graph.add_edge(*term.qubits, weight=value.real)
        elif len(term) == 1:
            graph.nodes[term.qubits[0]]["field"] += value.real
        else:
            graph.graph["offset"] += value.real
    return graph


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
    ({'weight': 0.5}, {'offset': -1.0})
    """
    _check_graph(graph)
    source = as_problem(graph)
    for node, field in zip(source.nodes, source.fields):
        if field:
            raise ValueError(f"A graph to cut has no fields. Got {field} on node {node!r}.")
    problem = nx.Graph(offset=-sum(source.weights.values()) / 2)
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
    ({'weight': -1.0}, {'field': 0.5}, {'offset': 0.5})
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
    problem = nx.Graph(offset=float(q.sum() + q.trace()) / 4)
    problem.add_nodes_from((i, {"field": -h}) for i, h in enumerate(quarter.sum(axis=1).tolist()))
    problem.add_weighted_edges_from(
        (i, j, float(quarter[i, j])) for i, j in np.argwhere(np.triu(quarter, 1)).tolist()
    )
    return problem
