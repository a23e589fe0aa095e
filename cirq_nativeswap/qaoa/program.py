"""A compiled QAOA circuit, with its problem and its plan."""

import collections
import functools
import hashlib
import weakref
from collections.abc import Hashable
from typing import Any, Self

import cirq
import numpy as np

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.gatesets import NativeGateset, pipeline_of
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.qaoa.encoding import NODE_KEY
from cirq_nativeswap.qaoa.energy_kept import energy_kept
from cirq_nativeswap.qaoa.plan import Network, Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem, as_angles
from cirq_nativeswap.qaoa.pruning import error_bound, without
from cirq_nativeswap.qaoa.schema import ProgramParts, from_saved, to_saved
from cirq_nativeswap.routing.networks.circuits import as_block_circuit, as_moments
from cirq_nativeswap.routing.networks.readout import ReadoutMap

#: The most gates before compilation, so that a slip in the arguments cannot exhaust the memory.
MAX_GATES = 5_000_000
#: Results with fewer shots than this are often equal by chance. See `QAOAProgram._coins`.
_FEW_SHOTS = 8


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
        readout: ReadoutMap,
        seed: int,
    ) -> None:
        self._gateset, self._problem, self._plan = gateset, problem, plan
        self._gammas, self._betas, self._readout, self._seed = gammas, betas, readout, seed
        #: How many results of few shots have been decoded, by the digest of their bits.
        self._repeats: collections.Counter[int] = collections.Counter()
        #: Which of those repeats each living result is, by its id.
        self._repeat_of: dict[int, int] = {}
        qubits = list(_device(gateset).qubits)

        def mapping(layers: int) -> dict[Hashable, cirq.Qid]:
            sites = plan.spin_sites(problem, layers)
            return {problem.nodes[spin]: qubits[sites[spin]] for spin in sorted(sites)}

        super().__init__(
            circuit=circuit,
            device=_device(gateset),
            strategy=plan.strategy,
            initial_mapping=mapping(0),
            final_mapping=mapping(len(gammas)),
            error_bound=error_bound(problem, plan.left_out, gammas),
        )

    @functools.cached_property
    def _pipeline(self) -> Pipeline:
        return _pipeline_of(self._plan, self._gateset)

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
        """The depth of one cost layer, counted in SWAPs (or a parity network's exchanges) alone.

        The strategy "strings" has only CNOTs, and gives 0.
        """
        return self._plan.schedule.swap_layers()

    @functools.cached_property
    def estimated_energy_kept(self) -> float:
        """The share of the ideal mean energy that the calibrated errors leave, from 0 to 1.

        Energies count from the problem's offset, which is the mean of random bits. The estimate
        follows errors of gates, waiting and readout to the terms that they spoil. It is rougher
        for several layers. It knows only the start |+⟩ and the mixer ΣX. With others it is the
        chance of no error at all, which is too low.
        """
        plan, angles = self._plan, (self._gammas, self._betas)
        if not plan.ansatz.is_default:
            return self.report().estimated_fidelity
        played = without(self._problem, plan.left_out)
        return energy_kept(played, plan, angles, self._pipeline.target, self._circuit)

    @property
    def routed_circuit(self) -> cirq.Circuit:
        """The circuit after placement and routing, before its gates were made native."""
        network = self._plan.network(self._problem, len(self._gammas))
        qubits = _qubits(self._plan, self._gateset)
        moments = as_moments(network.layers, qubits, self._gammas, self._betas)
        measurement = _measurement(self._plan, network, qubits)
        return cirq.Circuit.from_moments(
            *(self._plan.preparation or ()), *moments, cirq.Moment(measurement)
        )

    def with_angles(self, gammas: Any, betas: Any) -> "QAOAProgram":
        """Returns the program for other angles, of any number of layers, on the same route.

        Couplings that a tolerance dropped stay out, and `error_bound` is that of the new angles.
        """
        angles = as_angles(gammas, betas)
        return compile_plan(self._problem, self._plan, self._gateset, *angles, self._seed)

    def energies(self, result: cirq.Result) -> np.ndarray:
        """Returns the problem's energy H in each shot of a run of `circuit`."""
        return self._problem.energies(self.decode(result).measurements[NODE_KEY])

    def _decode_records(self, result: cirq.Result) -> dict[str, np.ndarray]:
        """Solves the readout map for the spins, in every shot."""
        raw = result.records[self._plan.encoding.key]
        if not len(raw):
            return {NODE_KEY: np.zeros((0, 1, len(self.nodes)), np.int8)}
        if raw.shape[1] != 1 or (raw.astype(bool) != raw).any():
            raise ValueError(
                "The result must come from this program's circuit, which measures each bit once "
                f"as 0 or 1. Got {raw.shape[1]} measurements, with values up to {raw.max()}."
            )
        bits = np.ascontiguousarray(raw[:, 0].T, np.int8)
        spins = self._readout.solve(bits, lambda free: self._coins(result, bits, free))
        return {NODE_KEY: np.ascontiguousarray(spins.T)[:, None]}

    def _coins(self, result: cirq.Result, bits: np.ndarray, free: int) -> np.ndarray:
        """Returns a random bit for each free spin in each shot. One result always gets the same.

        A parity network without fields has one free spin: it cannot tell a bitstring from its
        opposite, and QAOA makes the two equally likely.

        The coins are seeded by the result's bits. Runs of a few shots repeat those by chance, so
        there each repeat draws anew, or half of all bitstrings would never appear.
        """
        shots: int = bits.shape[1]
        digest = int.from_bytes(hashlib.sha256(bits.tobytes()).digest())
        if shots < _FEW_SHOTS and id(result) not in self._repeat_of:
            self._repeat_of[id(result)] = self._repeats[digest]
            self._repeats[digest] += 1
            weakref.finalize(result, self._repeat_of.pop, id(result), None)
        repeat = self._repeat_of.get(id(result), 0)
        return np.random.default_rng([self._seed, digest, repeat]).integers(2, size=(free, shots))

    def _user_qubits(self) -> dict[cirq.Qid, Any]:
        """Where the nodes are no qubits, `cirq.LineQubit(i)` stands for the i-th."""
        nodes = enumerate(self.nodes)
        return {
            node if isinstance(node, cirq.Qid) else cirq.LineQubit(i): node for i, node in nodes
        }

    def _parts(self) -> ProgramParts:
        return ProgramParts(*(getattr(self, f"_{name}") for name in ProgramParts._fields))

    def _arguments(self) -> dict[str, Any]:
        # Plans compare without their strategy's name, but programs show it.
        return self._parts()._asdict() | {"strategy": self.strategy}

    def _json_dict_(self) -> dict[str, Any]:
        return to_saved(self._parts())

    @classmethod
    def _from_json_dict_(cls, **saved: Any) -> Self:
        return cls(**from_saved(saved)._asdict())

    def __repr__(self) -> str:
        return (
            f"<QAOAProgram ({self.strategy}) of {len(self.nodes)} nodes, gammas={self._gammas}, "
            f"betas={self._betas}>"
        )


def _device(gateset: NativeGateset) -> NativeDevice:
    if gateset.device is None:
        raise ValueError(f"A program's gateset must have a device. Got {gateset!r}.")
    return gateset.device


def check_size(gates_per_layer: int, layers: int) -> None:
    """Refuses a circuit that would be too large."""
    if gates_per_layer * layers > MAX_GATES:
        raise ValueError(
            f"A QAOA circuit may have {MAX_GATES:,} gates before compilation. Got {layers:,} "
            f"layers of at least {gates_per_layer:,}."
        )


def _qubits(plan: Plan, gateset: NativeGateset) -> list[cirq.Qid]:
    """Returns the qubit of each wire."""
    qubits = list(_device(gateset).qubits)
    return [qubits[site] for site in plan.sites]


def _pipeline_of(plan: Plan, gateset: NativeGateset) -> Pipeline:
    """Of the gates in a plan's preparation, only those that were to be ignored still have tags."""
    ops = plan.preparation.all_operations() if plan.preparation else ()
    context = cirq.TransformerContext(tags_to_ignore=tuple(tag for op in ops for tag in op.tags))
    return pipeline_of(gateset, Options(objective=plan.objective, context=context))


def _measurement(plan: Plan, network: Network, qubits: list[cirq.Qid]) -> cirq.Operation:
    return cirq.measure(*(qubits[wire] for wire in network.measured), key=plan.encoding.key)


@garbage_collector_paused()
def compile_plan(
    problem: Problem, plan: Plan, gateset: NativeGateset, gammas: Angles, betas: Angles, seed: int
) -> QAOAProgram:
    """Returns the program of one plan."""
    meetings = sum(len(schedule.meetings) for schedule in (plan.schedule, *plan.mixing))
    check_size(meetings + len(plan.sites), len(gammas))
    network, qubits = plan.network(problem, len(gammas)), _qubits(plan, gateset)
    measurement = _measurement(plan, network, qubits)
    before = list(plan.preparation.all_operations()) if plan.preparation else []
    pipeline = _pipeline_of(plan, gateset)
    placed = as_block_circuit(
        network.layers, qubits, gammas, betas, measurement, before, pipeline.context
    )
    native = pipeline.native(placed)
    return QAOAProgram(
        circuit=pipeline.emit(native),
        gateset=gateset,
        problem=problem,
        plan=plan,
        gammas=gammas,
        betas=betas,
        readout=network.readout,
        seed=seed,
    )._compiled_as(native, pipeline)
