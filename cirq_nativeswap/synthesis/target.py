"""`Target`: a device as the compiler sees it. Each hardware family has a subclass."""

import abc
import copy
import functools
import itertools
import math
import statistics
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import cirq
import numpy as np
import sympy

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices import GateCalibration, NativeDevice
from cirq_nativeswap.devices.chip import Chip, chip_of
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.ir.native_gates import NativeGate
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.synthesis.menus import PairSpec, requests
from cirq_nativeswap.synthesis.native_cost import native_cost
from cirq_nativeswap.synthesis.templates import Entanglers, Request, Template

#: A block shares the gaps at its two ends with its neighbours, so it is charged for one gap. A gap
#: takes one pulse or two, and the scheduler works for one.
_PULSES_PER_GAP = 1.3
#: The length given to a block that a pair cannot make. It is finite so that sums stay comparable.
_UNPLAYABLE_NS = 1e9
#: For each kind of pair, the price of a block in each cell. Equal devices share the entries.
_PRICE_LISTS: dict[Hashable, "_PriceList"] = {}
_MOST_PRICE_LISTS = 256


class _PriceList(NamedTuple):
    """For each cell, T(c) of `Target.block_cost`, and the entanglers of the variant that has it."""

    length_ns: dict[weyl.Cell, float]
    entanglers: dict[weyl.Cell, int]


class BlockCost(NamedTuple):
    """What a block adds to a circuit: time, loss, which is -log(fidelity), and entanglers."""

    duration_ns: float
    loss: float
    entanglers: int = 0


class Calibration(NamedTuple):
    """What the variants on a pair depend on. A `Request` hands both back to `Target.templates`.

    Attributes:
        entanglers: What decides which templates there are, such as the names of the pair's gates.
            Pairs for which it is equal are synthesised together.
        parameters: The numbers that may differ among those pairs, such as the gates' lengths.
    """

    entanglers: Entanglers
    parameters: tuple[float, ...]


class NativeForm(NamedTuple):
    """A Cirq gate as a native gate of some angle, then Z(phase) on each qubit, in radians."""

    gate: NativeGate
    angle: float | sympy.Expr = 0.0
    phase: float | sympy.Expr = 0.0


class Target(abc.ABC):
    """The coupling graph, each pair's entanglers, how to make blocks of them, and at what cost.

    A hardware family sets `DEVICE` and writes `calibration`, `templates` and `native_form`.
    docs/adding-a-device.md goes through them.

    Args:
        device: The device, or None for typical qubits that are all coupled.
    """

    #: The family's class of `NativeDevice`. Its `line(2)` stands for typical qubits.
    DEVICE: ClassVar[Any]
    #: Whether a symbolic ZZ rotation lengthens with its angle, which must then stay within π/2.
    scaled = False
    #: What synthesis minimises.
    objective = Objective.FIDELITY

    def __init__(self, device: NativeDevice | None) -> None:
        self.device: Any = device
        self._typical: Any = self.DEVICE.line(2) if device is None else None
        #: Which X rotations are one pulse.
        self.available_pulses: su2.Pulses = self.located()[0]._pulses
        self._prices: dict[Pair, _PriceList] = {}

    def for_objective(self, objective: Objective) -> Self:
        """Returns the target that makes and prices blocks by an objective."""
        if objective is self.objective:
            return self
        other = copy.copy(self)
        other.objective, other._prices = objective, {}
        return other

    def cost(self, native: BlockCircuit) -> Cost:
        """Returns what `report` would say of a circuit of native gates, once emitted."""
        return native_cost(native, self.located()[0], lambda *qubits: self.located(*qubits)[1])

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

    def block_cost(self, cell: weyl.Cell, pair: Pair | None = None) -> BlockCost:
        """Returns what a block costs on a pair; by default on the pair of median length.

        Whatever plans ahead of the scheduler asks this. With T(c) the length of the quickest
        variant for the cell c, and one gap, on the median pair m of those with these entanglers,

            duration = T(cell) · (length of the pair's best entangler) / (that of m's)
            loss = T(cell) / T(CZ) · (loss of the pair's best entangler, with its pulses).

        With `fewest_gates`, T(c) is instead in proportion to the variant's entanglers.
        """
        a, b = self._median_pair if pair is None else self.located(*pair)[1]
        chip = self.chip
        sites = chip.site[a], chip.site[b]
        if (model := chip.typical_pair.get(sites)) is None:  # A dead pair that a user insists on.
            return BlockCost(self._price_list(a, b).length_ns[cell], math.inf, 1)
        prices, entanglers = self._price_list(*(chip.qubits[site] for site in model))
        return BlockCost(
            prices[cell] * chip.pair_ns[sites] / chip.pair_ns[model],
            prices[cell] / prices[weyl.CZ_CELL] * chip.pair_loss[sites],
            entanglers[cell],
        )

    def entangler_count(self, cell: weyl.Cell) -> int:
        """Returns how many entanglers a block takes on the pair of median length."""
        return self._price_list(*self._median_pair).entanglers[cell]

    @functools.cached_property
    def _median_pair(self) -> Pair:
        a, b = statistics.median_low((ns, pair) for pair, ns in self.chip.pair_ns.items())[1]
        return self.chip.qubits[a], self.chip.qubits[b]

    def _price_list(self, a: cirq.Qid, b: cirq.Qid) -> _PriceList:
        if (a, b) in self._prices:
            return self._prices[a, b]
        spec = self.pair_spec(*((a, b) if self.is_listed(a, b) else (b, a)))
        if (prices := _PRICE_LISTS.get(key := (type(self), self.scaled, spec))) is None:
            if len(_PRICE_LISTS) >= _MOST_PRICE_LISTS:
                _PRICE_LISTS.clear()
            prices = _PRICE_LISTS[key] = self._synthesised_prices(spec)
        self._prices[a, b] = prices
        return prices

    def _synthesised_prices(self, spec: PairSpec) -> _PriceList:
        """Synthesises the middle of every cell at once."""
        cells: list[Any] = list(itertools.combinations_with_replacement(range(4, -1, -1), 3))
        coords = weyl.interactions(interaction(np.array(cells[:-1]) * (QUARTER / 4))).coords
        least, (counts, zeros) = np.full(len(coords), np.inf), np.zeros((2, len(coords)), int)
        for rows, request in requests(coords, zeros, zeros, [spec]):
            for template in self.templates(request):
                own = template.cost(request).duration_ns + template.penalty_ns(request)
                is_better = own < least[rows[template.rows]]
                better = rows[template.rows[is_better]]
                least[better] = own[is_better]
                counts[better] = template.entangler_count()[is_better]
        lengths = least - counts * request.penalty_ns + _PULSES_PER_GAP * spec.pulse_ns[0]
        if self.objective is Objective.GATES and counts[cz := cells.index(weyl.CZ_CELL)]:
            lengths = np.where(counts, counts * (lengths[cz] / counts[cz]), np.inf)
        lengths = np.minimum(lengths, _UNPLAYABLE_NS)
        # The last cell is the identity's.
        return _PriceList(*(dict(zip(cells, [*own.tolist(), 0])) for own in (lengths, counts)))

    def pair_spec(self, a: cirq.Qid, b: cirq.Qid) -> PairSpec:
        """Returns all that synthesis needs to know of a listed pair."""
        pulse_ns = self.pulse_ns(a), self.pulse_ns(b)
        options = self.available_pulses, self.objective is Objective.GATES
        return PairSpec(*self.calibration(a, b), pulse_ns, f"{a} and {b}", *options)

    def gates(self, a: cirq.Qid, b: cirq.Qid) -> Mapping[str, GateCalibration]:
        """Returns the entanglers of a pair."""
        device, pair = self.located(a, b)
        return device._playable.get(pair, {})

    def pulse_ns(self, qubit: cirq.Qid) -> float:
        """Returns the length of a pulse. Only an ignored operation is on a qubit off the device."""
        device, (own,) = self.located(qubit)
        return device.qubits[own].pulse_ns if own in device.qubits else 1.0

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
    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        """Returns what `templates` needs to know of a listed pair."""

    @abc.abstractmethod
    def templates(self, request: Request) -> Iterable[Template]:
        """Returns at least one variant for each row, equal to its A(x, y, z) up to global phase.

        Give all that might be useful. Those that are far slower than the best are dropped later.
        """

    @abc.abstractmethod
    def native_form(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        """Returns a gate that the pair can play as a native gate, for input that is native."""

    def join_sequences(self, ops: list[cirq.Operation]) -> list[cirq.Operation]:
        """Returns native operations, with each sequence that plays one native gate joined up."""
        return ops

    def parity_gate(self, a: cirq.Qid, b: cirq.Qid) -> np.ndarray | None:
        """Returns None if `templates` serves symbolic requests on a pair.

        Else returns a cheap unitary U, such as CNOT, that leaves the parity of the two qubits on
        the second. A symbolic ZZ rotation is then played as U, a symbolic Z, and U†.
        """
        return None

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
