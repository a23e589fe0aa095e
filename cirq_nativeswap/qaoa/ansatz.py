"""The initial state and the mixer, and the forms that users give them in."""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._initial_state import check_preparation, listed_values
from cirq_nativeswap._operators import is_numbered, read_operator
from cirq_nativeswap.qaoa.problem import Problem

#: The weights of X, Y and Z in one spin's mixer.
Axis = tuple[float, float, float]
#: Two spins, the lower first, and the weight w of their mixer `w (XX + YY) / 2`.
Pair = tuple[int, int, float]

_X: Axis = (1.0, 0.0, 0.0)
_NONE: Axis = (0.0, 0.0, 0.0)
_PAULIS = (cirq.X, cirq.Y, cirq.Z)


@dataclasses.dataclass(frozen=True)
class Ansatz:
    """What a QAOA circuit has besides its problem. The default is |+⟩ and ΣX.

    Attributes:
        ones: For each spin, the p of its initial state `√(1 - p) |0⟩ + √p |1⟩`, or None for |+⟩.
            After the user's own circuit it is 0, which adds no gate.
        axes: Each spin's own mixer, or None for X.
        pairs: The XY mixers, which are played after those, in this order. A pair of weight 0
            is only placed together.
    """

    ones: tuple[float, ...] | None = None
    axes: tuple[Axis, ...] | None = None
    pairs: tuple[Pair, ...] = ()

    @property
    def is_default(self) -> bool:
        """Whether the circuit starts in |+⟩ and mixes with ΣX."""
        return self == Ansatz()

    def with_partners(self, problem: Problem) -> Problem:
        """Returns the problem with each pair coupled, if only by 0, so that it is placed as one."""
        if not self.pairs:
            return problem
        weights = {(i, j): 0.0 for i, j, _ in self.pairs} | problem.weights
        couplings = tuple((i, j, w) for (i, j), w in sorted(weights.items()))
        return dataclasses.replace(problem, couplings=couplings)

    def with_links(self, problem: Problem, circuit: cirq.Circuit) -> "Ansatz":
        """Returns the ansatz with pairs of weight 0 that keep together what a circuit entangles.

        Separate parts of the problem could otherwise be placed far apart, or on different islands
        of the chip. The circuit has spin i on LineQubit(i).
        """
        parts, links = nx.utils.UnionFind(), []
        for spins, _ in self.with_partners(problem).terms:
            parts.union(*spins)
        spin_of: dict[cirq.Qid, int] = {cirq.LineQubit(i): i for i in range(len(problem.nodes))}
        for op in circuit.all_operations():
            for a, b in itertools.pairwise(sorted(spin_of[qubit] for qubit in op.qubits)):
                if parts[a] != parts[b]:
                    parts.union(a, b)
                    links.append((a, b, 0.0))
        return dataclasses.replace(self, pairs=(*self.pairs, *links))


def as_ansatz(
    problem: Problem, mixer: Any, initial_state: Any
) -> tuple[Ansatz, cirq.Circuit | None]:
    """Checks the options of `compile_qaoa`. Any circuit is returned with spin i on LineQubit(i)."""
    spins, circuit = _Spins(problem), None
    ones = [0.5] * len(problem.nodes)
    if isinstance(initial_state, cirq.AbstractCircuit):
        circuit = _preparation(spins, initial_state)
        used, first_slack = circuit.all_qubits(), len(ones) - spins.slack
        for spin in range(len(ones)):
            if spin < first_slack or cirq.LineQubit(spin) in used:
                ones[spin] = 0.0
    elif initial_state is not None:
        ones = _probabilities(spins, initial_state)
    # The mixer whose eigenstate the spin starts in (Egger et al., arXiv:2009.10095). For a definite
    # bit that would be Z, which mixes nothing.
    matched = [(2 * math.sqrt(p * (1 - p)), 0.0, 1 - 2 * p) if 0 < p < 1 else _X for p in ones]
    axes, pairs = _mixer(spins, mixer, matched)
    return Ansatz(
        ones=None if set(ones) == {0.5} else tuple(ones),
        axes=None if set(axes) == {_X} else tuple(axes),
        pairs=tuple(pair for pair in pairs if pair[2]),
    ), circuit


class _Spins:
    """Finds the spin that a user means."""

    def __init__(self, problem: Problem) -> None:
        self.nodes, self.slack = problem.nodes, problem.meaning.slack
        self._index = {node: i for i, node in enumerate(problem.nodes)}
        self._are_qubits = any(isinstance(node, cirq.Qid) for node in problem.nodes)
        #: The nodes, if every inequality had slack bits, and those of them that are not needed.
        self.textbook = (
            *self.nodes[: len(self.nodes) - self.slack],
            *problem.meaning.textbook_slack,
        )
        self._spared = set(self.textbook).difference(self.nodes)

    def by_spin(self, option: str, given: Mapping[Any, Any]) -> dict[int, Any]:
        kept = (node for node in given if node not in self._spared)
        return {self.of_node(option, node): given[node] for node in kept}

    def without_spared(self, circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
        """Takes a circuit that reaches past the nodes to be on `textbook`, and renumbers it."""
        qubits = cirq.LineQubit.range(len(self.textbook))
        node_of: dict[cirq.Qid, Hashable] = dict(zip(qubits, self.textbook))
        if self._are_qubits or circuit.all_qubits().isdisjoint(qubits[len(self.nodes) :]):
            return circuit
        spared = {qubit for qubit, node in node_of.items() if node in self._spared}
        ops = [op for op in circuit.all_operations() if not spared.issuperset(op.qubits)]
        moved: dict[cirq.Qid, cirq.Qid] = {}
        for qubit in sorted({qubit for op in ops for qubit in op.qubits}):
            moved[qubit] = cirq.LineQubit(self.of_node("initial_state", node_of.get(qubit, qubit)))
        return cirq.Circuit(op.transform_qubits(moved) for op in ops)

    def of_node(self, option: str, node: Any) -> int:
        if not isinstance(node, Hashable) or node not in self._index:
            raise ValueError(f"{option} must name nodes of the problem. Got {node!r}.")
        return self._index[node]

    def of_qubit(self, option: str, qubit: cirq.Qid) -> int:
        """Where the nodes are no qubits, `cirq.LineQubit(i)` stands for the i-th."""
        if self._are_qubits:
            return self.of_node(option, qubit)
        if not isinstance(qubit, cirq.LineQubit) or not 0 <= qubit.x < len(self.nodes):
            raise ValueError(
                f"{option} must be on cirq.LineQubit.range({len(self.nodes)}), which stand for the "
                f"problem's nodes in sorted order. Got {qubit!r}."
            )
        return qubit.x


def _preparation(spins: _Spins, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    check_preparation(circuit)
    circuit = spins.without_spared(circuit)
    moved: dict[cirq.Qid, cirq.Qid] = {
        qubit: cirq.LineQubit(spins.of_qubit("initial_state", qubit))
        for qubit in circuit.all_qubits()
    }
    return cirq.Circuit(op.transform_qubits(moved) for op in circuit.all_operations())


def _probabilities(spins: _Spins, given: Any) -> list[float]:
    n = len(spins.nodes)
    if isinstance(given, Mapping):
        named = spins.by_spin("initial_state", given)
        given = [named.get(spin, 0.5) for spin in range(n)]
    given = listed_values(given, "each node's bit or probability of 1, as a sequence or a mapping")
    if len(given) == n - spins.slack:  # The user need not know of slack bits.
        given = [*given, *[0.5] * spins.slack]
    elif len(given) == len(spins.textbook) > n:
        return _probabilities(spins, dict(zip(spins.textbook, given)))
    if len(given) != n:
        raise ValueError(
            f"initial_state needs a bit or a probability of 1 for each of the "
            f"{n - spins.slack:,} nodes. Got {len(given):,}. For an entangled state, give the "
            "circuit that prepares it."
        )
    values = (float(p) if isinstance(p, bool | np.bool_) else p for p in given)
    return [
        real_number(f"initial_state of node {v!r}", p, 0, 1) for v, p in zip(spins.nodes, values)
    ]


def _mixer(spins: _Spins, mixer: Any, default: list[Axis]) -> tuple[list[Axis], list[Pair]]:
    if mixer is None:
        return default, []
    if isinstance(mixer, str) and mixer == "x":
        return [_X] * len(default), []
    if is_numbered(mixer):
        qubits = [node for node in spins.nodes if isinstance(node, cirq.Qid)]
        mixer = read_operator(mixer, qubits).pauli_sum()
    if isinstance(mixer, cirq.PauliSum | cirq.PauliString):
        return _pauli_mixer(spins, cirq.PauliSum.wrap(mixer))
    if isinstance(mixer, nx.Graph):
        mixer = mixer.edges(data="weight", default=1.0)
    elif isinstance(mixer, nx.reportviews.OutEdgeView):  # It is also a mapping and a set.
        mixer = list(mixer)
    if isinstance(mixer, Mapping):
        named = spins.by_spin("mixer", {node: _axis(node, given) for node, given in mixer.items()})
        return [named.get(spin, axis) for spin, axis in enumerate(default)], []
    if isinstance(mixer, str | Set) or not isinstance(mixer, Iterable):
        raise TypeError(
            'mixer must be "x", a list of pairs of nodes, a mapping from nodes to weights, or a '
            f"cirq.PauliSum. Got {mixer!r}."
        )
    pairs: dict[tuple[int, int], float] = {}
    for entry in mixer:
        if not isinstance(entry, tuple | list | np.ndarray) or len(entry) not in (2, 3):
            raise TypeError(f"Each pair of mixer is two nodes, and maybe a weight. Got {entry!r}.")
        i, j = sorted(spins.of_node("mixer", node) for node in entry[:2])
        if i == j or (i, j) in pairs:
            raise ValueError(f"mixer may name each pair of two nodes once. Got {entry!r}.")
        pairs[i, j] = real_number(f"The weight of {entry[:2]!r} in mixer", (*entry, 1.0)[2])
    paired = {spin for pair in pairs for spin in pair}
    axes = [_NONE if spin in paired else axis for spin, axis in enumerate(default)]
    return axes, [(i, j, w) for (i, j), w in pairs.items()]


def _axis(node: Hashable, given: Any) -> Axis:
    weights = list(given) if isinstance(given, tuple | list | np.ndarray) else [given, 0, 0]
    if len(weights) != 3:
        raise ValueError(
            f"The mixer of node {node!r} is the weight of X, or those of X, Y and Z. Got {given!r}."
        )
    x, y, z = (real_number(f"The mixer of node {node!r}", weight) for weight in weights)
    return x, y, z


def _pauli_mixer(spins: _Spins, mixer: cirq.PauliSum) -> tuple[list[Axis], list[Pair]]:
    """Pairs come in the order of their first terms."""
    weights: dict[tuple[int, ...], list[float]] = {}
    for term in mixer:
        value = math.nan if cirq.is_parameterized(term) else complex(term.coefficient)
        paulis = set(term.values())
        if value.imag or not math.isfinite(value.real):
            raise ValueError(f"The coefficients of mixer must be real numbers. Got {term}.")
        if len(term) > 2 or (len(term) == 2 and paulis not in ({cirq.X}, {cirq.Y})):
            raise ValueError(f"mixer may hold terms on one qubit, and XX + YY. Got {term}.")
        for pauli in paulis:
            acted_on = tuple(sorted(spins.of_qubit("mixer", qubit) for qubit in term))
            weights.setdefault(acted_on, [0.0] * 3)[_PAULIS.index(pauli)] = value.real
    axes, pairs = [_NONE] * len(spins.nodes), []
    for acted_on, (x, y, z) in weights.items():
        if len(acted_on) == 1:
            axes[acted_on[0]] = x, y, z
        elif math.isclose(x, y):
            pairs.append((acted_on[0], acted_on[1], x + y))
        else:
            nodes = " and ".join(repr(spins.nodes[spin]) for spin in acted_on)
            raise ValueError(f"In mixer, XX and YY need one weight. Got {x} and {y} on {nodes}.")
    return axes, pairs
