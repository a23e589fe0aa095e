"""A compiled QAOA circuit, with its problem and its plan."""

import collections
import hashlib
import numbers
import weakref
from collections.abc import Hashable, Sequence
from typing import Any, Self

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._serial import check_version
from cirq_nativeswap.compiler.gatesets import NativeGateset, to_native
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.qaoa.plan import Plan, as_moments
from cirq_nativeswap.qaoa.problem import Angles, Problem, as_angles
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Route

KEY = "m"
#: The key of a parity network's raw bits, so that nobody mistakes them for decoded ones.
PARITY_KEY = "parity"
MAX_GATES = 5_000_000
_FEW_SHOTS = 8

#: For each measured bit, the one or two spins whose parity it is.
_Readout = tuple[tuple[int, ...], ...]


class QAOAProgram(Program):
    """What `compile_qaoa` returns: a `Program` that knows its problem and can take new angles.

    The mappings lead from nodes to qubits. In a parity network two nodes share a wire, so there
    they hold only the nodes without an edge.
    """

    def __init__(
        self,
        *,
        circuit: cirq.AbstractCircuit,
        gateset: NativeGateset,
        problem: Problem,
        plan: Plan,
        gammas: Angles,
        betas: Angles,
        readout: _Readout,
        seed: int,
    ) -> None:
        self._gateset, self._problem, self._plan = gateset, problem, plan
        self._gammas, self._betas, self._readout, self._seed = gammas, betas, readout, seed
        self._repeats: collections.Counter[int] = collections.Counter()
        self._turns: dict[int, int] = {}
        qubits = _qubits(plan, gateset)

        def mapping(order: tuple[int, ...]) -> dict[Hashable, cirq.Qid]:
            wires = dict(zip(problem.isolated[::-1], qubits[::-1]))
            if plan.strategy != "parity":
                wires |= {spin: qubit for spin, qubit in zip(order, qubits) if spin != NO_SPIN}
            return {problem.nodes[spin]: wires[spin] for spin in sorted(wires)}

        moved = plan.strategy != "parity" and len(gammas) % 2
        super().__init__(
            circuit=circuit,
            device=_device(gateset),
            strategy=plan.strategy,
            initial_mapping=mapping(plan.route.order),
            final_mapping=mapping(plan.route.final_order() if moved else plan.route.order),
        )

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The problem's nodes, in the order of the columns that `decode` gives."""
        return self._problem.nodes

    @property
    def gammas(self) -> Angles:
        """The cost angle of each layer."""
        return self._gammas

    @property
    def betas(self) -> Angles:
        """The mixer angle of each layer."""
        return self._betas

    @property
    def swap_layers(self) -> int:
        """The depth of one cost layer, counted in SWAPs (or a parity network's exchanges) alone."""
        return self._plan.route.swap_layers()

    @property
    def routed_circuit(self) -> cirq.Circuit:
        """The circuit after placement and routing, before its gates were made native."""
        qubits = _qubits(self._plan, self._gateset)
        return _routed(self._problem, self._plan, qubits, self._gammas, self._betas)[0]

    def with_angles(self, gammas: Any, betas: Any) -> "QAOAProgram":
        """Returns the program for other angles, of any number of layers, on the same route."""
        angles = as_angles(gammas, betas)
        return compile_plan(self._problem, self._plan, self._gateset, *angles, self._seed)

    def energies(self, result: cirq.Result) -> np.ndarray:
        """Returns the problem's energy H in each shot of a run of `circuit`."""
        return self._problem.energies(self.decode(result).measurements[KEY])

    def _decode_records(self, result: cirq.Result) -> dict[str, np.ndarray]:
        """Each bit links two spins, or one to spin n, which is 0. The links form a forest."""
        n = len(self.nodes)
        raw = result.records[_key(self._plan)]
        if not len(raw):
            return {KEY: np.zeros((0, 1, n), np.int8)}
        if raw.shape[1] != 1 or (raw.astype(bool) != raw).any():
            raise ValueError(
                "The result must come from this program's circuit, which measures each bit once "
                f"as 0 or 1. Got {raw.shape[1]} measurements, with values up to {raw.max()}."
            )
        bits = np.ascontiguousarray(raw[:, 0].T, np.int8)
        links = nx.empty_graph(n + 1)
        links.add_edges_from(
            (*(*spins, n)[:2], {"bit": k}) for k, spins in enumerate(self._readout)
        )
        values = np.zeros((n + 1, len(raw)), np.int8)
        for root in map(max, nx.connected_components(links)):
            if root != n:  # Without fields, a bitstring and its opposite are equally likely.
                values[root] = self._coins(result, bits)
            for known, spin in nx.bfs_edges(links, root):
                values[spin] = values[known] ^ bits[links[known][spin]["bit"]]
        return {KEY: np.ascontiguousarray(values[:n].T)[:, None]}

    def _coins(self, result: cirq.Result, bits: np.ndarray) -> np.ndarray:
        """Returns a random bit for each shot. One result always gets the same.

        They are seeded by the result's bits. Runs of a few shots repeat those by chance, so there
        each repeat draws anew, or half of all bitstrings would never appear.
        """
        shots: int = bits.shape[1]
        digest = int.from_bytes(hashlib.sha256(bits.tobytes()).digest())
        if shots < _FEW_SHOTS and id(result) not in self._turns:
            self._turns[id(result)] = self._repeats[digest]
            self._repeats[digest] += 1
            weakref.finalize(result, self._turns.pop, id(result), None)
        turn = self._turns.get(id(result), 0)
        return np.random.default_rng([self._seed, digest, turn]).integers(2, size=shots)

    def _arguments(self) -> dict[str, Any]:
        names = ("circuit", "gateset", "problem", "plan", "gammas", "betas", "readout", "seed")
        return {name: getattr(self, f"_{name}") for name in names}

    def _json_dict_(self) -> dict[str, Any]:
        problem, plan = self._problem, self._plan
        return {
            "version": 1,
            **self._arguments(),
            "circuit": self.circuit,
            "problem": {
                "nodes": [_saved_label(node) for node in problem.nodes],
                "couplings": problem.couplings,
                "fields": problem.fields,
                "offset": problem.offset,
            },
            "plan": {"strategy": plan.strategy, **plan.route._asdict(), "sites": plan.sites},
        }

    @classmethod
    def _from_json_dict_(cls, *, version: int, cirq_type: str = "", **saved: Any) -> Self:
        check_version("QAOA program", version)
        problem = Problem(**{name: _frozen(value) for name, value in saved["problem"].items()})
        parts = {name: _frozen(value) for name, value in saved["plan"].items()}
        gammas, betas = as_angles(saved["gammas"], saved["betas"])
        return cls(
            circuit=saved["circuit"],
            gateset=saved["gateset"],
            problem=problem,
            plan=Plan(parts["strategy"], Route(parts["order"], parts["steps"]), parts["sites"]),
            gammas=gammas,
            betas=betas,
            readout=_frozen(saved["readout"]),
            seed=saved["seed"],
        )

    def __repr__(self) -> str:
        return (
            f"<QAOAProgram ({self.strategy}) of {len(self.nodes)} nodes, gammas={self._gammas}, "
            f"betas={self._betas}>"
        )


def _saved_label(label: Any) -> Any:
    if isinstance(label, tuple):
        return [_saved_label(part) for part in label]
    if isinstance(label, frozenset):
        return {"frozenset": sorted(map(_saved_label, label), key=repr)}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if label is None or isinstance(label, str | float | numbers.Integral | cirq.Qid):
        return label
    raise TypeError(
        "To be saved, a node's label must be a string, bytes, an int, a float or a qubit, or a "
        f"tuple or frozenset of those. Got {label!r}."
    )


def _frozen(saved: Any) -> Any:
    """Undoes `_saved_label`, and JSON's turning of tuples into lists."""
    if isinstance(saved, dict):
        is_set = "frozenset" in saved
        return frozenset(_frozen(saved["frozenset"])) if is_set else bytes.fromhex(saved["bytes"])
    return tuple(map(_frozen, saved)) if isinstance(saved, list) else saved


def _key(plan: Plan) -> str:
    return PARITY_KEY if plan.strategy == "parity" else KEY


def _device(gateset: NativeGateset) -> NativeDevice:
    if gateset.device is None:
        raise ValueError(f"A program's gateset must have a device. Got {gateset!r}.")
    return gateset.device


def _qubits(plan: Plan, gateset: NativeGateset) -> list[cirq.Qid]:
    qubits = list(_device(gateset).qubits)
    return [qubits[site] for site in plan.sites]


def check_size(gates_per_layer: int, layers: int) -> None:
    """Refuses a circuit that would be too large."""
    if gates_per_layer * layers > MAX_GATES:
        raise ValueError(
            f"A QAOA circuit may have {MAX_GATES:,} gates before compilation. Got {layers:,} "
            f"layers of at least {gates_per_layer:,}."
        )


def _routed(
    problem: Problem, plan: Plan, qubits: Sequence[cirq.Qid], gammas: Angles, betas: Angles
) -> tuple[cirq.Circuit, _Readout]:
    check_size(len(plan.route.steps) + len(qubits), len(gammas))
    layers = plan.layers(problem, len(gammas))
    moments = as_moments([layer.gates for layer in layers], qubits, gammas, betas)
    readout, wires = zip(*sorted((on, wire) for wire, on in enumerate(layers[-1].held) if on))
    moments.append(cirq.Moment(cirq.measure(*(qubits[wire] for wire in wires), key=_key(plan))))
    return cirq.Circuit.from_moments(*moments), readout


def compile_plan(
    problem: Problem, plan: Plan, gateset: NativeGateset, gammas: Angles, betas: Angles, seed: int
) -> QAOAProgram:
    """Returns the program of one plan."""
    routed, readout = _routed(problem, plan, _qubits(plan, gateset), gammas, betas)
    return QAOAProgram(
        circuit=to_native(routed, gateset),
        gateset=gateset,
        problem=problem,
        plan=plan,
        gammas=gammas,
        betas=betas,
        readout=readout,
        seed=seed,
    )
