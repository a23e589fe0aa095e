"""Requests for variants, and the batches that answer them.

The variants of a *batch* have the same native gates in the same order. A *layer* holds a one-qubit
gate for each of the two qubits, and there is one before, between and after the gates:

    layer      0     1     2
             ──□──■──□──■──□──
                  │     │
             ──□──■──□──■──□──
    native gate   0     1

The *cost* of a gate or a variant is three numbers that add up: its length in ns, its loss and its
entanglers. In an array they are the last axis. Its *price* is their sum under `price_weights`, and
wherever synthesis has a choice it takes the least price.
"""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple, TypeAlias, Union

import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, PHASES, NativeGate, flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, local_matrix
from cirq_nativeswap.linalg.weyl import Shape

#: What stands in a request for a symbolic z. A variant may depend on z only through one native
#: gate of angle ±2z. That gate then has the angle ±1, by which the scheduler knows it.
SYMBOLIC_Z = 0.5
#: How far, in radians, a closed form may miss its coordinates. It allows for those having been
#: moved by up to `su2.ATOL` each, onto a special value.
_COORD_ATOL = 4 * su2.ATOL

#: The places in a cost.
NS, LOSS, ENTANGLERS = range(3)
#: The cost of a gate that a pair lacks.
MISSING = (np.inf, 0.0, 0.0)
#: Prices this close are equal. It is far above rounding errors, and far below any pulse's price.
PRICE_ATOL = 1e-10
#: The loss charged for each ns even if no qubit decoheres, so that time breaks ties.
_LEAST_LOSS_PER_NS = 1e-8
#: Where entanglers are counted, the loss charged for each: more than any variant's own.
_LOSS_PER_ENTANGLER = 1e3
#: Where time is counted, the ns charged for a unit of loss, which so only breaks ties.
_NS_PER_LOSS = 1e-3

#: A one-qubit gate for the first qubit and one for the second: each one gate, or one per variant.
Layer: TypeAlias = tuple[np.ndarray, np.ndarray]


def price_weights(objective: Objective, idle_loss_per_ns: float = 0.0) -> np.ndarray:
    """Returns the price of a ns, of a unit of loss and of an entangler.

    `idle_loss_per_ns` is what the rest of the circuit loses while it waits for a block.
    """
    if objective is Objective.DURATION:
        return np.array([1, _NS_PER_LOSS, 0])
    per_entangler = _LOSS_PER_ENTANGLER * (objective is Objective.GATES)
    return np.array([idle_loss_per_ns + _LEAST_LOSS_PER_NS, 1, per_entangler])


@dataclasses.dataclass(frozen=True)
class BlockRequest:
    """Interactions of one shape, wanted on pairs with the same entanglers. Each has a *row*.

    Attributes:
        coords: For each row, (x, y, z).
        shape: The shape of them all.
        symbolic: Whether z is symbolic in all. Then `coords` holds `SYMBOLIC_Z` for it.
        entanglers: The cost of each entangler for each row, from `Target.entanglers`.
        pulses: For each row and each of its two qubits, the cost of a pulse.
        pulse_shape: For each row, its pair's `Target.pulse_shape`.
        available_pulses: Which X rotations are one pulse.
        weights: The `price_weights`.
    """

    coords: np.ndarray
    shape: Shape
    symbolic: bool
    entanglers: Mapping[Hashable, np.ndarray]
    pulses: np.ndarray
    pulse_shape: np.ndarray
    available_pulses: su2.Pulses
    weights: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        """The indices of all the rows."""
        return np.arange(len(self.coords))

    def entangler(self, name: Hashable) -> np.ndarray:
        """Returns an entangler's cost for each row, which is `MISSING` if the pairs lack it."""
        return self.entanglers.get(name, np.broadcast_to(MISSING, self.coords.shape))

    @functools.cached_property
    def pulse_layer(self) -> np.ndarray:
        """For each row, the cost of one pulse on both qubits at once."""
        cost = self.pulses.sum(axis=1)
        cost[:, NS] = self.pulses[..., NS].max(axis=1)
        return cost

    def price(self, cost: np.ndarray) -> np.ndarray:
        """Returns the price of each cost."""
        return (cost * self.weights).sum(axis=-1)


class GateBatch(NamedTuple):
    """One native gate of a batch. Each field is one value, or an array with one per variant.

    Attributes:
        code: The gate's `NativeGate.code`. Different codes must have the same `matrix`.
        angle: Its angle, in radians.
        cost: Its cost.
    """

    code: int | np.ndarray
    angle: float | np.ndarray = 0.0
    cost: np.ndarray = np.zeros(3)

    @property
    def gate(self) -> NativeGate:
        """The native gate of the first variant."""
        return NATIVE_GATES[self.code if isinstance(self.code, int) else self.code[0]]

    @property
    def phase_qubit(self) -> int | None:
        """The qubit, 0 or 1, that the gate turns if it is a symbolic Z. Else None."""
        is_empty = isinstance(self.code, np.ndarray) and not len(self.code)
        return None if is_empty or self.gate not in PHASES else PHASES.index(self.gate)

    def select(self, rows: np.ndarray) -> "GateBatch":
        """Returns the gate for some of the variants."""
        code, angle, cost = self
        return GateBatch(
            code[rows] if isinstance(code, np.ndarray) else code,
            angle[rows] if isinstance(angle, np.ndarray) else angle,
            cost[rows] if cost.ndim > 1 else cost,
        )


#: What a batch is put together from: native gates, layers, and whole batches.
Part: TypeAlias = Union[GateBatch, Layer, "VariantBatch"]


@dataclasses.dataclass(frozen=True)
class VariantBatch:
    """A batch of n variants of k native gates each.

    Attributes:
        rows: The row of the request that each variant serves. No row comes twice.
        code: The codes of the native gates, with shape (n, k).
        angle: Their angles.
        cost: Their costs.
        layers: The one-qubit gates, as in `linalg.su2`, with shape (n, k + 1, 2 qubits, 2).
    """

    rows: np.ndarray
    code: np.ndarray
    angle: np.ndarray
    cost: np.ndarray
    layers: np.ndarray

    @classmethod
    def from_parts(cls, rows: np.ndarray, parts: Iterable[Part]) -> "VariantBatch":
        """Returns the variants that consist of `parts` in time order. Adjacent layers merge."""
        gates: list[GateBatch] = []
        runs: list[list[Layer]] = [[]]  # The layers before each gate, and after the last.
        for whole in parts:
            for part in whole.parts() if isinstance(whole, VariantBatch) else [whole]:
                if not isinstance(part, GateBatch):
                    runs[-1].append(part)
                    continue
                gates.append(part)
                if (qubit := part.phase_qubit) is None:
                    runs.append([])
                else:  # The other qubit's gates wait, to merge with those that follow.
                    run = runs.pop()
                    runs += [[on_qubit(q, layer[q]) for layer in run] for q in (qubit, 1 - qubit)]
        size = (len(rows), len(gates))
        code, angle, cost = np.empty(size, int), np.empty(size), np.empty((*size, 3))
        for k, gate in enumerate(gates):
            code[:, k], angle[:, k], cost[:, k] = gate
        layers = np.empty((len(rows), len(runs), 2, 2), complex)
        for k, run in enumerate(runs):
            for qubit in (0, 1):
                factors = [layer[qubit] for layer in run[::-1] if layer[qubit] is not su2.IDENTITY]
                layers[:, k, qubit] = su2.mul(*factors) if factors else su2.IDENTITY
        return cls(rows, code, angle, cost, layers)

    @property
    def length(self) -> int:
        """The number of native gates in each variant."""
        return self.code.shape[1]

    def gate(self, k: int) -> GateBatch:
        """Returns native gate k."""
        return GateBatch(self.code[:, k], self.angle[:, k], self.cost[:, k])

    def layer(self, k: int) -> Layer:
        """Returns the layer before native gate k. Layer -1 is the last."""
        return self.layers[:, k, 0], self.layers[:, k, 1]

    def parts(self) -> list[GateBatch | Layer]:
        """Returns the layers and native gates in time order."""
        parts: list[GateBatch | Layer] = []
        for k in range(self.length):
            parts += [self.layer(k), self.gate(k)]
        return [*parts, self.layer(-1)]

    def select(self, keep: np.ndarray) -> "VariantBatch":
        """Returns some of the variants."""
        return VariantBatch(*(array[keep] for array in vars(self).values()))

    def mirrored(self) -> "VariantBatch":
        """Returns the variants with their qubits exchanged (Hashim et al., symmetry 3).

        They equal these if every native gate is the same both ways round, as A is.
        """
        first, second = (phase.code for phase in PHASES)
        code = np.where(self.code == first, second, np.where(self.code == second, first, self.code))
        return VariantBatch(self.rows, code, self.angle, self.cost, self.layers[:, :, ::-1])

    def reversed(self) -> "VariantBatch":
        """Returns the transposed variants, which run backwards (Hashim et al., symmetry 4).

        They equal these if every native gate is a symmetric matrix, as A is.
        """
        arrays = (self.code, self.angle, self.cost, su2.transpose(self.layers))
        return VariantBatch(self.rows, *(array[:, ::-1] for array in arrays))

    def with_outer_gates(self, coords: np.ndarray) -> "VariantBatch":
        """Returns the variants with the outer gates that make each equal to its A(coords).

        So a closed form need only give the inner layers. Variants whose KAK decomposition has other
        coordinates are dropped, since no outer gates can mend that.
        """
        product = local_matrix(self.layers[:, 0])
        for k in range(self.length):
            product = self.gate(k).gate.matrix(self.angle[:, k]) @ product
            product = local_matrix(self.layers[:, k + 1]) @ product
        wanted = kak(interaction(coords))
        found = kak(product, near=wanted.coords)
        layers = self.layers.copy()
        layers[:, 0] = su2.mul(layers[:, 0], su2.inverse(found.before), wanted.before)
        layers[:, -1] = su2.mul(wanted.after, su2.inverse(found.after), layers[:, -1])
        is_equal = np.abs(found.coords - wanted.coords).max(axis=1) < _COORD_ATOL
        return dataclasses.replace(self, layers=layers).select(is_equal)

    def inner_cost(self, request: BlockRequest) -> tuple[np.ndarray, np.ndarray]:
        """Returns each variant's cost from its first native gate to its last, and its pulses there.

        The two outer layers merge into the gaps, so they are the scheduler's to count. An X is
        free, since a Pauli frame can absorb it.
        """
        pulses = su2.pulse_count(su2.folded_polar(self.layers[:, 1:-1]), request.available_pulses)
        slotted = flag("slotted")[self.code]
        pulses[slotted[:, :-1] | slotted[:, 1:]] = SLOT_PULSES
        pulse, on_each = request.pulses[self.rows], pulses.sum(axis=1)
        cost = self.cost.sum(axis=1)
        cost[:, NS] += (pulses * pulse[:, None, :, NS]).max(axis=2).sum(axis=1)
        cost[:, LOSS] += (on_each * pulse[..., LOSS]).sum(axis=1)
        return cost, on_each.sum(axis=1)


def on_both(gate: np.ndarray) -> Layer:
    """Returns the layer with one gate on both qubits."""
    return gate, gate


def on_qubit(qubit: int, gate: np.ndarray) -> Layer:
    """Returns the layer with a gate on qubit 0 or 1."""
    return (su2.IDENTITY, gate) if qubit else (gate, su2.IDENTITY)


def conjugated(layer: Layer, *parts: Part) -> list[Part]:
    """Returns `layer · parts · layer†`: the same circuit about the axes that the layer leads to."""
    first, second = (gate if gate is su2.IDENTITY else su2.inverse(gate) for gate in layer)
    return [(first, second), *parts, layer]


def least_price(request: BlockRequest, batches: Iterable[VariantBatch]) -> np.ndarray:
    """Returns each row's least price of a variant, or else infinity."""
    least = np.full(len(request.coords), np.inf)
    for batch in batches:
        price = request.price(batch.inner_cost(request)[0])
        least[batch.rows] = np.minimum(least[batch.rows], price)
    return least
