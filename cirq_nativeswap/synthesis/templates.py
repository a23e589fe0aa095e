"""Requests for variants, and the templates that answer them.

A template is a batch of variants with the same native gates in the same order. A *layer* holds a
one-qubit gate for each of the two qubits, and there is one before, between and after the gates:

    layer      0     1     2
             ──□──■──□──■──□──
                  │     │
             ──□──■──□──■──□──
    native gate   0     1
"""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias, Union

import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, PHASES, NativeGate, entangler_counts, flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, local_matrix
from cirq_nativeswap.linalg.weyl import Shape

#: What stands in a request for a symbolic z. A variant may depend on z only through one native
#: gate of angle ±2z. That gate then has the angle ±1, by which the scheduler knows it.
SYMBOLIC_Z = 0.5
#: How far, in radians, a closed form may miss its coordinates. It allows for those having been
#: moved by up to `su2.ATOL` each, onto a special value.
_COORD_ATOL = 4 * su2.ATOL

#: Where the fewest entanglers are wanted, each counts as this much longer: more than any variant.
_ENTANGLER_PENALTY_NS = 1e6

#: The entanglers of a pair, in whatever hashable form its `Target` likes: most simply their names.
Entanglers: TypeAlias = tuple[Any, ...]
#: A one-qubit gate for the first qubit and one for the second: each one gate, or one per variant.
Layer: TypeAlias = tuple[np.ndarray, np.ndarray]


@dataclasses.dataclass(frozen=True)
class Request:
    """Interactions of one shape, wanted on pairs with the same entanglers. Each has a *row*.

    Attributes:
        coords: For each row, (x, y, z).
        shape: The shape of them all.
        symbolic: Whether z is symbolic in all. Then `coords` holds `SYMBOLIC_Z` for it.
        entanglers: What the pairs have, from `Target.calibration`.
        parameters: For each row, its pair's durations and the like, from `Target.calibration`.
        pulse_ns: For each row, the length of a pulse on its two qubits.
        available_pulses: Which X rotations are one pulse.
        fewest_gates: Whether fewer entanglers beat any saving of time.
    """

    coords: np.ndarray
    shape: Shape
    symbolic: bool
    entanglers: Entanglers
    parameters: np.ndarray
    pulse_ns: np.ndarray
    available_pulses: su2.Pulses = su2.Pulses.X90
    fewest_gates: bool = False

    @property
    def penalty_ns(self) -> float:
        """What each entangler adds to the duration by which variants are compared."""
        return _ENTANGLER_PENALTY_NS * self.fewest_gates

    @property
    def rows(self) -> np.ndarray:
        """The indices of all the rows."""
        return np.arange(len(self.coords))


class NativeBatch(NamedTuple):
    """One native gate of a template. Each field is one value, or an array with one per variant.

    Attributes:
        code: The gate's `NativeGate.code`. Different codes must have the same `matrix`.
        angle: Its angle, in radians.
        duration_ns: Its length.
    """

    code: int | np.ndarray
    angle: float | np.ndarray = 0.0
    duration_ns: float | np.ndarray = 0.0

    @property
    def gate(self) -> NativeGate:
        """The native gate of the first variant."""
        return NATIVE_GATES[self.code if isinstance(self.code, int) else self.code[0]]

    @property
    def phase_qubit(self) -> int | None:
        """The qubit, 0 or 1, that the gate turns if it is a symbolic Z. Else None."""
        is_empty = isinstance(self.code, np.ndarray) and not len(self.code)
        return None if is_empty or self.gate not in PHASES else PHASES.index(self.gate)

    def select(self, rows: np.ndarray) -> "NativeBatch":
        """Returns the gate for some of the variants."""
        code, angle, ns = (own[rows] if isinstance(own, np.ndarray) else own for own in self)
        return NativeBatch(code, angle, ns)  # type: ignore[arg-type]


#: What a template is put together from: native gates, layers, and whole templates.
Part: TypeAlias = Union[NativeBatch, Layer, "Template"]


class InnerCost(NamedTuple):
    """For each variant, the time from its first native gate to the end of its last, and the pulses
    in that time. Its two outer layers merge into the gaps, so they are the scheduler's to count.
    """

    duration_ns: np.ndarray
    pulses: np.ndarray


@dataclasses.dataclass(frozen=True)
class Template:
    """A batch of n variants of k native gates each.

    Attributes:
        rows: The row of the request that each variant serves. No row comes twice.
        code: The codes of the native gates, with shape (n, k).
        angle: Their angles.
        duration_ns: Their lengths.
        layers: The one-qubit gates, as in `linalg.su2`, with shape (n, k + 1, 2 qubits, 2).
    """

    rows: np.ndarray
    code: np.ndarray
    angle: np.ndarray
    duration_ns: np.ndarray
    layers: np.ndarray

    @classmethod
    def from_parts(cls, rows: np.ndarray, parts: Iterable[Part]) -> "Template":
        """Returns the variants that consist of `parts` in time order. Adjacent layers merge."""
        gates: list[NativeBatch] = []
        runs: list[list[Layer]] = [[]]  # The layers before each gate, and after the last.
        for whole in parts:
            for part in whole.parts() if isinstance(whole, Template) else [whole]:
                if not isinstance(part, NativeBatch):
                    runs[-1].append(part)
                    continue
                gates.append(part)
                if (qubit := part.phase_qubit) is None:
                    runs.append([])
                else:  # The other qubit's gates wait, to merge with those that follow.
                    run = runs.pop()
                    runs += [[on_qubit(q, layer[q]) for layer in run] for q in (qubit, 1 - qubit)]
        size = (len(rows), len(gates))
        code, angle, duration_ns = np.empty(size, int), np.empty(size), np.empty(size)
        for k, gate in enumerate(gates):
            code[:, k], angle[:, k], duration_ns[:, k] = gate
        layers = np.empty((len(rows), len(runs), 2, 2), complex)
        for k, run in enumerate(runs):
            for qubit in (0, 1):
                factors = [layer[qubit] for layer in run[::-1] if layer[qubit] is not su2.IDENTITY]
                layers[:, k, qubit] = su2.mul(*factors) if factors else su2.IDENTITY
        return cls(rows, code, angle, duration_ns, layers)

    @property
    def length(self) -> int:
        """The number of native gates in each variant."""
        return self.code.shape[1]

    def gate(self, k: int) -> NativeBatch:
        """Returns native gate k."""
        return NativeBatch(self.code[:, k], self.angle[:, k], self.duration_ns[:, k])

    def layer(self, k: int) -> Layer:
        """Returns the layer before native gate k. Layer -1 is the last."""
        return self.layers[:, k, 0], self.layers[:, k, 1]

    def parts(self) -> list[NativeBatch | Layer]:
        """Returns the layers and native gates in time order."""
        parts: list[NativeBatch | Layer] = []
        for k in range(self.length):
            parts += [self.layer(k), self.gate(k)]
        return [*parts, self.layer(-1)]

    def select(self, keep: np.ndarray) -> "Template":
        """Returns some of the variants."""
        return Template(*(array[keep] for array in vars(self).values()))

    def mirrored(self) -> "Template":
        """Returns the variants with their qubits exchanged (Hashim et al., symmetry 3).

        They equal these if every native gate is the same both ways round, as A is.
        """
        first, second = (phase.code for phase in PHASES)
        code = np.where(self.code == first, second, np.where(self.code == second, first, self.code))
        return Template(self.rows, code, self.angle, self.duration_ns, self.layers[:, :, ::-1])

    def reversed(self) -> "Template":
        """Returns the transposed variants, which run backwards (Hashim et al., symmetry 4).

        They equal these if every native gate is a symmetric matrix, as A is.
        """
        arrays = (self.code, self.angle, self.duration_ns, su2.transpose(self.layers))
        return Template(self.rows, *(array[:, ::-1] for array in arrays))

    def with_outer_gates(self, coords: np.ndarray) -> "Template":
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

    def cost(self, request: Request) -> InnerCost:
        """Returns the cost of each variant. An X is free, since a Pauli frame can absorb it."""
        pulses = su2.pulse_count(su2.folded_polar(self.layers[:, 1:-1]), request.available_pulses)
        slotted = flag("slotted")[self.code]
        pulses[slotted[:, :-1] | slotted[:, 1:]] = SLOT_PULSES
        layer_ns = (pulses * request.pulse_ns[self.rows, None]).max(axis=2)
        duration_ns = self.duration_ns.sum(axis=1) + layer_ns.sum(axis=1)
        return InnerCost(duration_ns, pulses.sum(axis=(1, 2)))

    def entangler_count(self) -> np.ndarray:
        """Returns the number of two-qubit operations that play each variant."""
        return entangler_counts(self.code, self.angle).sum(axis=1)

    def penalty_ns(self, request: Request) -> np.ndarray | float:
        """Returns the request's penalty for the entanglers of each variant."""
        return request.penalty_ns and request.penalty_ns * self.entangler_count()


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


def least_duration(request: Request, templates: Iterable[Template]) -> np.ndarray:
    """Returns each row's least duration of a variant, with its penalty, or else infinity."""
    least = np.full(len(request.coords), np.inf)
    for template in templates:
        duration_ns = template.cost(request).duration_ns + template.penalty_ns(request)
        least[template.rows] = np.minimum(least[template.rows], duration_ns)
    return least
