"""Symbolic gates as numeric gates around symbolic Z and ZZ rotations."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.gates.nearest import Nearest
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.commuting import PAULI_MATRICES, PAULI_PAIRS
from cirq_nativeswap.linalg.kak import local_matrix, split_local
from cirq_nativeswap.synthesis.family import SWAP

#: A symbolic ZZ or ZZ-SWAP is recognised if it is written with at most this many operations.
_WINDOW = 24

_Z, _I = 2, 3


class Numeric(NamedTuple):
    """A unitary on one or two qubits."""

    qubits: tuple[cirq.Qid, ...]
    matrix: np.ndarray


class Rotation(NamedTuple):
    """`exp(-iπ half_turns Z/2)`, or ZZ on two qubits, and then a SWAP if it `swaps`."""

    qubits: tuple[cirq.Qid, ...]
    half_turns: Any
    swaps: bool = False


def rotations(op: cirq.Operation) -> list[Numeric | Rotation] | None:
    """Returns a symbolic gate on one or two qubits as rotations, or None if it must decompose."""
    gate, qubits, control = op.gate, op.qubits, None
    if isinstance(gate, ZZSwapGate):
        return [Rotation(qubits, gate._half_turns(), swaps=True)]
    if isinstance(gate, cirq.ControlledGate) and gate.num_controls() == len(qubits) - 1 == 1:
        values = {value for (value,) in gate.control_values.expand()}
        gate, control = gate.sub_gate, np.diag([0 in values, 1 in values])
    if not isinstance(gate, cirq.EigenGate) or not is_finite(gate.exponent):
        return None
    if isinstance(gate, cirq.PhasedISwapPowGate) and cirq.is_parameterized(gate.phase_exponent):
        return None
    components = gate._eigen_components()
    # The gate is exp(iπ exponent generator).
    generator = sum((value + gate.global_shift) * projector for value, projector in components)
    if control is not None:
        generator = np.kron(control, generator)
    if len(qubits) == 1:
        axis = np.einsum("aij,ji->a", PAULI_MATRICES[:3], generator).real / 2
        return _about([(qubits[0], axis)], -2 * gate.exponent)
    weights = np.einsum("abij,ji->ab", PAULI_PAIRS, generator).real / 4
    terms = [(a, b) for a, b in zip(*np.nonzero(np.abs(weights) > 1e-12)) if (a, b) != (_I, _I)]
    for p, q in itertools.combinations([PAULI_PAIRS[term] for term in terms], 2):
        if not np.allclose(p @ q, q @ p):
            return None
    found: list[Numeric | Rotation] = []
    for term in terms:
        axes = [(qubit, np.eye(3)[k]) for qubit, k in zip(qubits, term) if k != _I]
        found += _about(axes, _scaled(gate.exponent, -2 * weights[term]))
    return found


def _scaled(angle: Any, factor: float) -> Any:
    factor = round(float(factor), 14)
    return angle * (int(factor) if factor.is_integer() else factor)


def _frame(axis: np.ndarray) -> np.ndarray:
    """Returns a gate that takes the z axis to a unit vector."""
    if axis[2] > 1 - 1e-15 and np.hypot(*axis[:2]) < 1e-15:
        return su2.IDENTITY
    tilt = np.arctan2(np.hypot(*axis[:2]), axis[2])
    return su2.mul(su2.rz(np.arctan2(axis[1], axis[0])), su2.ry(tilt))


def _about(axes: Sequence[tuple[cirq.Qid, np.ndarray]], half_turns: Any) -> list[Any]:
    """Returns the rotation about a product of axes. Their lengths scale the angle."""
    frames, factor = [], 1.0
    for qubit, axis in axes:
        length = np.linalg.norm(axis) * (1 if axis[np.abs(axis).argmax()] > 0 else -1)
        if length == 0:
            return [Numeric((qubit,), np.eye(2))]
        frames.append(Numeric((qubit,), su2.to_matrix(_frame(axis / length))))
        factor *= length
    undo = [Numeric(qubits, matrix.conj().T) for qubits, matrix in frames]
    return [
        *undo,
        Rotation(tuple(qubit for qubit, _ in axes), _scaled(half_turns, factor)),
        *frames,
    ]


def pair_runs(items: Iterable[Any], joins: Callable[[Any], bool]) -> list[list[Any]]:
    """Groups items, which have `qubits`, into the longest runs on one pair, in a valid order.

    A run starts with a two-qubit item. Every item outside a run is a group of its own.
    """
    runs: list[list[Any]] = []
    latest: dict[cirq.Qid, list[Any]] = {}
    for item in items:
        run = latest.get(item.qubits[0]) if item.qubits else None
        free = joins(item)
        if not free or run is None or any(latest.get(q) is not run for q in item.qubits):
            runs.append(run := [])
            for qubit in item.qubits:
                latest.pop(qubit, None)
                if free and len(item.qubits) == 2:
                    latest[qubit] = run
        run.append(item)
    return runs


def gathered(items: Sequence[Any]) -> Iterator[Any]:
    """Rewrites each symbolic ZZ or ZZ-SWAP, however it is written, as one Rotation."""
    for run in pair_runs(items, lambda item: isinstance(item, Numeric | Rotation)):
        start = 0
        needed = len(run) > 1 and any(isinstance(item, Rotation) for item in run)
        while needed and start < len(run):
            length, rewritten = _longest_rotation(run[0].qubits, run[start : start + _WINDOW])
            yield from rewritten
            start += length
        yield from run[start:]


def with_late_phases(items: Sequence[Any], bounded: bool) -> Iterator[Any]:
    """Moves each symbolic Z on through the gates that it commutes with, so that they merge.

    If `bounded`, whole half turns are taken out of each ZZ rotation, as a Z on both qubits.
    """
    held: dict[cirq.Qid, list[Any]] = {}

    def released(qubits: Iterable[cirq.Qid]) -> Iterator[Any]:
        for qubit in qubits:
            angle = sympy.Add(*held.pop(qubit, ()))
            if angle.free_symbols:
                yield Rotation((qubit,), angle)
            elif angle:
                yield Numeric((qubit,), su2.to_matrix(su2.rz(np.pi * float(angle))))

    for item in items:
        if isinstance(item, Rotation) and len(item.qubits) == 1:
            held.setdefault(item.qubits[0], []).append(item.half_turns)
            continue
        if isinstance(item, Rotation):
            whole = [Nearest(item.half_turns - 0.5 * item.swaps)] if bounded else []
            angles = [held.pop(qubit, []) + whole for qubit in item.qubits]
            held.update(zip(item.qubits, angles[::-1] if item.swaps else angles))
            item = item._replace(half_turns=item.half_turns - whole[0]) if whole else item
        elif not (
            isinstance(item, Numeric) and len(item.qubits) == 1 and abs(item.matrix[0, 1]) < 1e-15
        ):
            yield from released(qubit for qubit in item.qubits if qubit in held)
        yield item
    yield from released(list(held))


def _longest_rotation(pair: tuple[cirq.Qid, ...], run: list[Any]) -> tuple[int, list[Any]]:
    """Returns how many items make one ZZ or ZZ-SWAP at most, and what to write for them.

    Each rotation is moved to the front, through the numeric gates before it. If they all arrive
    about the same two axes, and the numeric gates come to local ones and maybe a SWAP, it is one.
    """
    best = 1, run[:1]
    if len(run[0].qubits) == 1:
        return best
    product = np.eye(4, dtype=complex)
    axes: dict[int, np.ndarray] = {}
    angles: dict[tuple[int, ...], Any] = {}
    for count, item in enumerate(run, 1):
        sides = tuple(pair.index(qubit) for qubit in item.qubits)
        if isinstance(item, Numeric):
            product = on_pair(item.matrix, sides) @ product
        else:
            pauli = PAULI_PAIRS[_Z if 0 in sides else _I, _Z if 1 in sides else _I]
            moved = _product_axes((product.conj().T @ pauli @ product).round(13).tobytes())
            if moved is None:
                break
            signs = [_sign(axes.setdefault(side, axis), axis) for side, axis in moved]
            if not all(signs):
                break
            key = tuple(side for side, _ in moved)
            angles[key] = angles.get(key, 0) + item.half_turns * math.prod(signs)
            product = SWAP @ product if item.swaps else product
        if count > 1 and len(sides) == 2 and (0, 1) in angles:
            for swaps in (False, True):
                if (layer := split_local(product @ SWAP if swaps else product)) is not None:
                    best = count, _rewritten(pair, [axes[0], axes[1]], angles, swaps, layer)
    return best


def _sign(axis: np.ndarray, other: np.ndarray) -> int:
    """Returns ±1 if two axes are the same or opposite, and 0 otherwise."""
    sign = round(axis @ other)
    return sign if np.abs(sign * axis - other).max() < 1e-10 else 0


def _rewritten(
    pair: tuple[cirq.Qid, ...], axes: list[Any], angles: dict, swaps: bool, layer: np.ndarray
) -> list[Any]:
    frames = np.array([_frame(axis) for axis in axes])
    after = su2.mul(layer, frames[::-1] if swaps else frames)
    items: list[Any] = [Numeric((q,), su2.to_matrix(g)) for q, g in zip(pair, su2.inverse(frames))]
    for sides, angle in sorted(angles.items(), key=lambda entry: len(entry[0])):
        item: Any = Rotation(tuple(pair[k] for k in sides), angle, swaps and len(sides) == 2)
        if not cirq.parameter_names(angle):
            matrix = cirq.unitary((cirq.Z, cirq.ZZ)[len(sides) - 1] ** float(angle))
            item = Numeric(item.qubits, SWAP @ matrix if item.swaps else matrix)
        items.append(item)
    return items + [Numeric((q,), su2.to_matrix(g)) for q, g in zip(pair, after)]


def on_pair(matrix: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    """Returns the 4×4 unitary of a gate on these sides of a pair."""
    if len(sides) == 2:
        return matrix if sides == (0, 1) else SWAP @ matrix @ SWAP
    gates = np.array([su2.from_matrix(matrix), su2.IDENTITY])
    return local_matrix(gates[::-1] if sides[0] else gates)


@functools.lru_cache(maxsize=256)
def _product_axes(operator: bytes) -> list[tuple[int, np.ndarray]] | None:
    """Returns the sides and axes whose product is a Hermitian unitary, if there are any."""
    matrix = np.frombuffer(operator, complex).reshape(4, 4)
    weights = np.einsum("abij,ji->ab", PAULI_PAIRS, matrix).real / 4
    row, column = divmod(int(np.abs(weights).argmax()), 4)
    first = weights[:, column] / np.linalg.norm(weights[:, column])
    second = first @ weights
    factors = [(k, v[:3]) for k, v in enumerate((first, second)) if abs(v[_I]) < 0.5]
    stray = max(min(abs(v[_I]), np.linalg.norm(v[:3])) for v in (first, second))
    if max(stray, np.abs(np.outer(first, second) - weights).max()) > 1e-10:
        return None
    if len(factors) == 1:
        return [(factors[0][0], factors[0][1] * np.sign(first[_I] + second[_I]))]
    return factors
