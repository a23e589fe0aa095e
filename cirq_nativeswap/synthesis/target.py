"""`Target`: a device as the compiler sees it. Each hardware family has a subclass."""

import abc
import copy
import functools
import itertools
import operator
import statistics
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import cirq
import numpy as np
import sympy

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices import GateCalibration, NativeDevice, QubitCalibration
from cirq_nativeswap.devices.chip import Chip, chip_of, loss
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.ir.native_gates import NativeGate
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.synthesis.menus import GateCost, PairSpec, best_costs
from cirq_nativeswap.synthesis.native_cost import native_cost
from cirq_nativeswap.synthesis.variants import (
    LOSS,
    NS,
    SYMBOLIC_Z,
    BlockRequest,
    VariantBatch,
    price_weights,
)

#: A block shares the gaps at its two ends with its neighbours, so it is charged for one gap. A gap
#: takes one pulse or two, and the scheduler works for one.
_PULSES_PER_GAP = 1.3
#: Every cell but the identity's.
_CELLS: list[Any] = list(itertools.combinations_with_replacement(range(4, -1, -1), 3))[:-1]
#: For each kind of pair, the costs of the cells asked for so far. Equal devices share the entries.
_BLOCK_COSTS: dict[Hashable, "_Costs"] = {}
_MOST_KINDS_OF_PAIR = 20_000
_OFF_THE_DEVICE = QubitCalibration(pulse_ns=1)


class BlockCost(NamedTuple):
    """What a block adds to a circuit: time, loss, which is -log(fidelity), and entanglers."""

    duration_ns: float
    loss: float
    entanglers: int = 0


#: The costs on one pair, by cell and by whether the block is symbolic.
_Costs = dict[tuple[weyl.Cell, bool], BlockCost]
#: The cost of a block that a pair cannot make. It is finite so that sums stay comparable.
_UNPLAYABLE = BlockCost(1e9, 1e4, 10**6)


class NativeForm(NamedTuple):
    """A Cirq gate as a native gate of some angle, then Z(phase) on each qubit, in radians."""

    gate: NativeGate
    angle: float | sympy.Expr = 0.0
    phase: float | sympy.Expr = 0.0


@functools.cache
def _weights(objective: Objective) -> list[float]:
    return price_weights(objective).tolist()


class Target(abc.ABC):
    """The coupling graph, each pair's entanglers, how to make blocks of them, and at what cost.

    A hardware family sets `DEVICE` and writes `variants` and `native_form`.
    docs/adding-a-device.md goes through them.

    Args:
        device: The device, or None for typical qubits that are all coupled.
    """

    #: The family's class of `NativeDevice`. Its `line(2)` stands for typical qubits.
    DEVICE: ClassVar[Any]
    #: Whether `variants` serves symbolic requests. If not, `symbolic_blocks.py` does without.
    HAS_SYMBOLIC_VARIANTS: ClassVar[bool] = False
    #: Whether a symbolic ZZ rotation lengthens with its angle, which must then stay within π/2.
    scaled = False
    #: What synthesis minimises.
    objective = Objective.FIDELITY

    def __init__(self, device: NativeDevice | None) -> None:
        self.device: Any = device
        self._typical: Any = self.DEVICE.line(2) if device is None else None
        #: Which X rotations are one pulse.
        self.available_pulses: su2.Pulses = self.located()[0]._pulses
        self._block_costs: dict[Pair, _Costs] = {}

    def for_objective(self, objective: Objective) -> Self:
        """Returns the target that makes and prices blocks by an objective."""
        if objective is self.objective:
            return self
        other = copy.copy(self)
        other.objective, other._block_costs = objective, {}
        return other

    def cost(self, native: BlockCircuit) -> Cost:
        """Returns what `report` would say of a circuit of native gates, once emitted."""
        qubits = [self.calibration(qubit) for qubit in native.qubits]
        return native_cost(native, qubits, self.located()[0], lambda *pair: self.located(*pair)[1])

    def rank(self, native: BlockCircuit) -> tuple[float, ...]:
        """Returns what to sort circuits of native gates by, best first."""
        return self.cost(native).key(self.objective)

    def __eq__(self, other: object) -> bool:
        """Equal targets share cached tables. Equal devices have one and the same `chip`."""
        if not isinstance(other, Target):
            return NotImplemented
        ours, theirs = ((type(t), t.scaled, t.objective, t.chip) for t in (self, other))
        return ours == theirs

    def __hash__(self) -> int:
        return hash(self.chip)

    def located(self, *qubits: cirq.Qid) -> tuple[Any, tuple[cirq.Qid, ...]]:
        """Returns the device and the qubits whose calibration stands for one or two qubits."""
        if self.device is None:
            return self._typical, tuple(self._typical.qubits)[: len(qubits)]
        return self.device, qubits

    def kind(self, gate: cirq.Gate | None) -> Kind | None:
        """Returns what a gate is to the hardware, or None if it cannot be native anywhere."""
        return (self.device or self._typical)._kind(gate)

    @functools.cached_property
    def chip(self) -> Chip:
        """The working pairs and the losses of the device, as tables."""
        return chip_of(self.device or self._typical)

    def price(self, cost: Sequence[float]) -> float:
        """Returns the one number by which the objective ranks a `BlockCost`, or a gate's cost."""
        return sum(map(operator.mul, cost, _weights(self.objective)))

    def block_cost(
        self, cell: weyl.Cell, pair: Pair | None = None, symbolic: bool = False
    ) -> BlockCost:
        """Returns what a block costs on a pair; by default on a typical one.

        Whatever plans ahead of the scheduler asks this. It is the cost of the variant that the
        objective picks for the middle of the cell, with one gap on each qubit. A ZZ rotation or
        ZZ-SWAP may be `symbolic`, if the target `HAS_SYMBOLIC_VARIANTS`.
        """
        listed: Any = self._typical_pair if pair is None else self.located(*pair)[1]
        costs = self._costs_on(listed)
        if (cell, symbolic) not in costs:
            # Synthesis takes about as long for many blocks as for one, so ask for what comes next.
            if pair is None and not symbolic:
                self._synthesise(_CELLS, [listed], False)
            else:
                self._synthesise([cell], [listed, *self.located()[0]._live], symbolic)
        return costs[cell, symbolic]

    @functools.cached_property
    def _typical_pair(self) -> Pair:
        """Of the pairs of median length, the one of median loss."""
        chip = self.chip
        median_ns = statistics.median_low(chip.pair_ns.values())
        pairs = ((chip.pair_loss[p], p) for p, ns in chip.pair_ns.items() if ns == median_ns)
        _, (a, b) = statistics.median_low(pairs)
        return chip.qubits[a], chip.qubits[b]

    def _costs_on(self, pair: Pair) -> _Costs:
        if (costs := self._block_costs.get(pair)) is None:
            if len(_BLOCK_COSTS) >= _MOST_KINDS_OF_PAIR:
                _BLOCK_COSTS.clear()
            kind = type(self), self.pair_spec(*pair)
            costs = _BLOCK_COSTS.setdefault(kind, {((0, 0, 0), False): BlockCost(0.0, 0.0, 0)})
            self._block_costs[pair] = self._block_costs[pair[1], pair[0]] = costs
        return costs

    def _synthesise(self, cells: list[weyl.Cell], pairs: list[Pair], symbolic: bool) -> None:
        """Works out `block_cost` for each of some cells on each of some pairs."""
        pairs = list({id(self._costs_on(pair)): pair for pair in pairs}.values())
        specs = [self.pair_spec(*pair) for pair in pairs]
        middles = weyl.interactions(interaction(np.array(cells) * (QUARTER / 4))).coords
        if symbolic:
            middles[:, 2] = SYMBOLIC_Z
        spec, cell = np.divmod(np.arange(len(specs) * len(cells)), len(cells))
        costs = best_costs(middles[cell], np.full_like(spec, symbolic), spec, specs, self.variants)
        pulses = _PULSES_PER_GAP * np.array([pair.pulses for pair in specs])[spec]
        costs[:, NS] += pulses[..., NS].max(axis=1)
        # The small term lets speed decide where a calibration gives no errors, as in `Chip`.
        costs[:, LOSS] += pulses[..., LOSS].sum(axis=1) + 1e-9 * costs[:, NS]
        for (pair, one), (ns, total, count) in zip(itertools.product(pairs, cells), costs.tolist()):
            found = BlockCost(ns, total, round(count)) if ns < np.inf else _UNPLAYABLE
            self._costs_on(pair)[one, symbolic] = found

    def pair_spec(self, a: cirq.Qid, b: cirq.Qid) -> PairSpec:
        """Returns all that synthesis needs to know of a pair, in the device's order."""
        a, b = (a, b) if self.is_listed(a, b) else (b, a)
        entanglers = self.entanglers(a, b)
        return PairSpec(
            entanglers=tuple(entanglers),
            costs=tuple(entanglers.values()),
            pulses=(self.pulse(a), self.pulse(b)),
            pulse_shape=self.pulse_shape(a, b),
            available_pulses=self.available_pulses,
            objective=self.objective,
            qubits=(a, b),
        )

    def gates(self, a: cirq.Qid, b: cirq.Qid) -> Mapping[str, GateCalibration]:
        """Returns the entanglers of a pair."""
        device, pair = self.located(a, b)
        return device._playable.get(pair, {})

    def entanglers(self, a: cirq.Qid, b: cirq.Qid) -> dict[Hashable, GateCost]:
        """Returns the costs of what `variants` may use on a listed pair: by default, its gates.

        Pairs with the same keys are synthesised together.
        """
        gates = sorted(self.gates(a, b).items())
        return {name: (gate.duration_ns, loss(gate.error), 1) for name, gate in gates}

    def pulse_shape(self, a: cirq.Qid, b: cirq.Qid) -> tuple[float, ...]:
        """Returns any further numbers that `variants` needs to know of a listed pair."""
        return ()

    def calibration(self, qubit: cirq.Qid) -> QubitCalibration:
        """Returns what is known of a qubit. Only an ignored operation is on one off the device."""
        device, (located,) = self.located(qubit)
        return device.qubits.get(located, _OFF_THE_DEVICE)

    def pulse(self, qubit: cirq.Qid) -> GateCost:
        """Returns the cost of a pulse."""
        calibration = self.calibration(qubit)
        return calibration.pulse_ns, loss(calibration.pulse_error), 0

    def pulse_ns(self, qubit: cirq.Qid) -> float:
        """Returns the length of a pulse."""
        return self.calibration(qubit).pulse_ns

    def kept_ns(self, op: cirq.Operation) -> float:
        """Returns the length of an operation that is not compiled, or 0 if that is unknown."""
        if self.device is None or self.kind(bare(op).gate) is None:
            return 0.0
        try:
            return self.device._describe(op)[2]
        except ValueError:
            return 0.0

    def is_listed(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        """Whether a pair is in the device's own order, for which its variants are built."""
        return a < b if self.device is None else (a, b) in self.device.pairs

    def duration_ns(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> float | None:
        """Returns the length of a two-qubit gate, or None if the pair cannot play it."""
        if self.kind(gate) is not Kind.ENTANGLER or not self.gates(a, b):
            return None
        device, qubits = self.located(a, b)
        try:
            return device._describe_entangler(gate.on(*qubits))[1]
        except ValueError:
            return None

    @abc.abstractmethod
    def variants(self, request: BlockRequest) -> Iterable[VariantBatch]:
        """Returns at least one variant for each row, equal to its A(x, y, z) up to global phase.

        Give all that might be useful. Those that are far dearer than the best are dropped later.
        """

    @abc.abstractmethod
    def native_form(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        """Returns a gate that the pair can play as a native gate, for input that is native."""

    def join_sequences(self, ops: list[cirq.Operation]) -> list[cirq.Operation]:
        """Returns native operations, with each sequence that plays one native gate joined up."""
        return ops

    @functools.cached_property
    def merging_pairs(self) -> frozenset[Pair]:
        """The pairs, in both orders, on which the level "standard" merges one-qubit gates.

        Their vendor's compiler takes the pulses of a CNOT for ordinary gates, and shortens them.
        """
        return frozenset()

    def textbook_cnot(self, control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation] | None:
        """Returns the usual CNOT, for the level "standard", or None if the pair has none."""
        if self.duration_ns(cirq.CZ, control, target) is None:
            return None
        return [cirq.H(target), cirq.CZ(control, target), cirq.H(target)]
