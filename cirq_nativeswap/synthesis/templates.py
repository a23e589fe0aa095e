"""Template: batches of native circuits of one shape, each equal to its own A(x, y, z)."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, Union

import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, PHASES, NativeGate, flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, local_matrix
from cirq_nativeswap.linalg.weyl import Shape


@dataclasses.dataclass(frozen=True)
class Request:
    """Interactions of one shape, wanted on pairs that have the same entanglers.

    Attributes:
        coords: The (x, y, z) of each.
        shape: Their shape.
        symbolic: Whether z is symbolic. Then `coords` holds 1/2 for it, and the step that depends
            on it has angle ±1, which stands for ±2z.
        layout: What the pairs have, as their family describes it.
        numbers: For each, the durations that its family gave for the pair.
        pulse_ns: For each, the length of a pulse on its two qubits.
    """

    coords: np.ndarray
    shape: Shape
    symbolic: bool
    layout: Hashable
    numbers: np.ndarray
    pulse_ns: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        """The indices of all the interactions."""
        return np.arange(len(self.coords))


class NativeBatch(NamedTuple):
    """A step (or an array of codes) in a circuit, with its angle and duration."""

    step: Any
    angle: Any = 0.0
    ns: Any = 0.0


#: A step, a gate for each qubit, or whole circuits.
Part = Union[NativeBatch, tuple[np.ndarray, np.ndarray], "Template"]


@dataclasses.dataclass(frozen=True)
class Template:
    """Circuits of k steps, with a layer of one-qubit gates before, between and after them.

    Attributes:
        rows: The row of the request that each of the n circuits serves.
        step: NativeGate codes, with shape (n, k). Those in one column have the same matrix.
        angle: Their angles.
        ns: Their durations.
        layers: One-qubit gates, with shape (n, k + 1, 2, 2).
    """

    rows: np.ndarray
    step: np.ndarray
    angle: np.ndarray
    ns: np.ndarray
    layers: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, parts: Iterable[Part]) -> "Template":
        """Returns the circuits that play `parts` in order."""
        plays: list[NativeBatch] = []
        pending: list[list[tuple[np.ndarray, np.ndarray]]] = [[]]
        for whole in parts:
            for part in whole.parts() if isinstance(whole, Template) else [whole]:
                if isinstance(part, NativeBatch):
                    plays.append(part)
                    pending.append([])
                    if (wire := phase_wire(part)) is not None:
                        # The other qubit's gates wait, to merge with those that follow.
                        pending[-1] = [on_wire(1 - wire, g[1 - wire]) for g in pending[-2]]
                        pending[-2] = [on_wire(wire, g[wire]) for g in pending[-2]]
                else:
                    pending[-1].append(part)
        size = (len(rows), len(plays))
        step, angle, ns = np.empty(size, int), np.empty(size), np.empty(size)
        for k, play in enumerate(plays):
            step[:, k] = play.step.code if isinstance(play.step, NativeGate) else play.step
            angle[:, k], ns[:, k] = play.angle, play.ns
        layers = np.empty((len(rows), len(pending), 2, 2), complex)
        for k, gates in enumerate(pending):
            for wire in (0, 1):
                factors = [g[wire] for g in reversed(gates) if g[wire] is not su2.IDENTITY]
                layers[:, k, wire] = su2.mul(*factors) if factors else su2.IDENTITY
        return cls(rows, step, angle, ns, layers)

    def parts(self) -> list[Any]:
        """Returns the layers and steps in order."""
        parts: list[Any] = [(self.layers[:, 0, 0], self.layers[:, 0, 1])]
        for k in range(self.step.shape[1]):
            parts.append(NativeBatch(self.step[:, k], self.angle[:, k], self.ns[:, k]))
            parts.append((self.layers[:, k + 1, 0], self.layers[:, k + 1, 1]))
        return parts

    def only(self, keep: np.ndarray) -> "Template":
        """Returns some of the circuits."""
        return Template(*(array[keep] for array in vars(self).values()))

    def mirrored(self) -> "Template":
        """Returns the circuits with their qubits exchanged (Hashim et al., symmetry 3)."""
        first, second = (phase.code for phase in PHASES)
        step = np.where(self.step == first, second, np.where(self.step == second, first, self.step))
        return Template(self.rows, step, self.angle, self.ns, self.layers[:, :, ::-1])

    def reversed(self) -> "Template":
        """Returns the transposed circuits, which run backwards (symmetry 4).

        They are equal to these, because A and every step are symmetric matrices.
        """
        arrays = (self.step, self.angle, self.ns, su2.transpose(self.layers))
        return Template(self.rows, *(array[:, ::-1] for array in arrays))

    def fitted(self, coords: np.ndarray) -> "Template":
        """Adds the outer gates that make each circuit A(coords). Drops those of another class."""
        product = local_matrix(self.layers[:, 0])
        for k in range(self.step.shape[1]):
            product = NATIVE_GATES[self.step[0, k]].matrix(self.angle[:, k]) @ product
            product = local_matrix(self.layers[:, k + 1]) @ product
        wanted = kak(interaction(coords))
        found = kak(product, near=wanted.coords)
        layers = self.layers.copy()
        layers[:, 0] = su2.mul(layers[:, 0], su2.inverse(found.before), wanted.before)
        layers[:, -1] = su2.mul(wanted.after, su2.inverse(found.after), layers[:, -1])
        right = np.abs(found.coords - wanted.coords).max(axis=1) < 4 * su2.ATOL
        return dataclasses.replace(self, layers=layers).only(right)

    def cost(self, request: Request) -> tuple[np.ndarray, np.ndarray]:
        """Returns the time from the first step to the end of the last, and the pulses in it."""
        pulses = su2.pulse_count(su2.folded_polar(self.layers[:, 1:-1]))
        slotted = flag("slotted")[self.step]
        pulses[slotted[:, :-1] | slotted[:, 1:]] = SLOT_PULSES
        waits = (pulses * request.pulse_ns[self.rows, None]).max(axis=2)
        return self.ns.sum(axis=1) + waits.sum(axis=1), pulses.sum(axis=(1, 2))


def phase_wire(play: NativeBatch) -> int | None:
    """Returns the qubit that a symbolic Z turns, or None for any other step."""
    step = play.step
    if not isinstance(step, NativeGate):
        step = NATIVE_GATES[step[0]] if len(step) else None
    return PHASES.index(step) if step in PHASES else None


def on_both(gate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the layer with one gate on both qubits."""
    return gate, gate


def on_wire(wire: int, gate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the layer with a gate on one qubit."""
    return (su2.IDENTITY, gate) if wire else (gate, su2.IDENTITY)


def conjugated(layer: tuple[np.ndarray, np.ndarray], *parts: Part) -> list[Part]:
    """Returns `layer · parts · layer†`: the same circuit about the axes that the layer leads to."""
    first, second = (gate if gate is su2.IDENTITY else su2.inverse(gate) for gate in layer)
    return [(first, second), *parts, layer]


def least_duration(request: Request, variants: Iterable[Template]) -> np.ndarray:
    """Returns the least duration that any of the variants has, for each interaction."""
    best = np.full(len(request.coords), np.inf)
    for template in variants:
        best[template.rows] = np.minimum(best[template.rows], template.cost(request)[0])
    return best
