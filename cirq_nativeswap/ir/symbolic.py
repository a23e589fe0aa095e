"""Symbolic gates, as numeric gates around symbolic Z and ZZ rotations."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeGuard

import cirq
import numpy as np
import sympy

from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.gates.nearest import Nearest
from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.commutation import z_axis_sign
from cirq_nativeswap.ir.operations import (
    SWAP,
    Block,
    Instruction,
    SymbolicBlock,
    SymbolicZ,
    crossed,
    z_power,
    zz_power,
)
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import layer_matrix, split_local
from cirq_nativeswap.linalg.paulis import PAULI_MATRICES, PAULI_PAIRS
from cirq_nativeswap.linalg.su2 import NO_GATE, Gate

#: A symbolic ZZ or ZZ-SWAP is recognised in up to this many instructions. The usual spellings
#: take under ten, and the limit keeps the work linear.
_WINDOW = 24
#: Bloch vectors that agree to this are the same axis.
_AXIS_ATOL = 1e-10

_Z, _I = 2, 3


def as_rotations(gate: cirq.Gate | None, wires: tuple[int, ...]) -> list[Instruction] | None:
    """Returns a symbolic gate on one or two qubits as rotations, or None if it must decompose.

    The gate is `exp(iπ t G)`. If the Pauli terms of G commute, each is a rotation of its own.
    """
    control = None
    if isinstance(gate, ZZSwapGate):
        return [(zz_power(gate._half_turns(), swaps=True), wires)]
    if isinstance(gate, cirq.ControlledGate) and gate.num_controls() == len(wires) - 1 == 1:
        values = {value for (value,) in gate.control_values.expand()}
        gate, control = gate.sub_gate, np.diag([0 in values, 1 in values])
    if not isinstance(gate, cirq.EigenGate) or not is_finite(gate.exponent):
        return None
    if isinstance(gate, cirq.PhasedISwapPowGate) and cirq.is_parameterized(gate.phase_exponent):
        return None
    components = gate._eigen_components()
    generator = sum((value + gate.global_shift) * projector for value, projector in components)
    if control is not None:
        generator = np.kron(control, generator)
    if len(wires) == 1:
        axis = np.einsum("aij,ji->a", PAULI_MATRICES[:3], generator).real / 2
        return rotation_about({wires[0]: axis}, -2 * gate.exponent)
    weights = np.einsum("abij,ji->ab", PAULI_PAIRS, generator).real / 4
    terms = [(a, b) for a, b in zip(*np.nonzero(np.abs(weights) > 1e-12)) if (a, b) != (_I, _I)]
    for p, q in itertools.combinations([PAULI_PAIRS[term] for term in terms], 2):
        if not np.allclose(p @ q, q @ p):
            return None
    found: list[Instruction] = []
    # The inverse gate gets the terms in the opposite order, so that they cancel one by one.
    is_inverse = isinstance(gate.exponent, sympy.Expr) and gate.exponent.could_extract_minus_sign()
    for term in terms[::-1] if is_inverse else terms:
        axes = {wire: np.eye(3)[k] for wire, k in zip(wires, term) if k != _I}
        found += rotation_about(axes, _scaled(gate.exponent, -2 * weights[term]))
    return found


def _scaled(angle: Any, factor: float) -> Any:
    """Keeps whole factors whole, so that SymPy's terms cancel exactly."""
    factor = round(float(factor), 14)
    return angle * (int(factor) if factor.is_integer() else factor)


def frame_to(axis: np.ndarray) -> Gate:
    """Returns a gate that takes the z axis to a unit vector."""
    if axis[2] > 1 - 1e-15 and np.hypot(*axis[:2]) < 1e-15:
        return NO_GATE
    tilt = np.arctan2(np.hypot(*axis[:2]), axis[2])
    alpha, beta = su2.mul(su2.rz(np.arctan2(axis[1], axis[0])), su2.ry(tilt)).tolist()
    return alpha, beta


def rotation_about(axes: dict[int, np.ndarray], half_turns: Any) -> list[Instruction]:
    """Returns the rotation about a product of axes, by wire. Their lengths scale the angle."""
    frames, factor = [], 1.0
    for wire, axis in axes.items():
        length = np.linalg.norm(axis) * (1 if axis[np.abs(axis).argmax()] > 0 else -1)
        if length == 0:
            return []
        frames.append((frame_to(axis / length), (wire,)))
        factor *= length
    rotation = (z_power if len(axes) == 1 else zz_power)(_scaled(half_turns, factor))
    undo = [(su2.adjoint(gate), wires) for gate, wires in frames]
    return [*undo, (rotation, tuple(axes)), *frames]


def pair_runs(wires: Iterable[Sequence[Any]], is_gate: Iterable[bool]) -> list[list[int]]:
    """Groups operations, by index, into the longest runs of gates on one pair, in a valid order.

    A run starts with a two-qubit gate. Every operation outside a run is a group of its own.
    """
    runs: list[list[int]] = []
    latest: dict[Any, list[int]] = {}
    for index, (acted_on, joins) in enumerate(zip(wires, is_gate)):
        run = latest.get(acted_on[0]) if acted_on else None
        if not joins or run is None or any(latest.get(wire) is not run for wire in acted_on):
            runs.append(run := [])
            for wire in acted_on:
                latest.pop(wire, None)
                if joins and len(acted_on) == 2:
                    latest[wire] = run
        run.append(index)
    return runs


def recognise_symbolic_zz(circuit: BlockCircuit) -> BlockCircuit:
    """Rewrites each symbolic ZZ or ZZ-SWAP, however it is spelt, as one `SymbolicBlock`."""
    if not circuit.holds(SymbolicZ | SymbolicBlock):
        return circuit
    instructions = list(circuit.instructions())
    is_gate = (
        isinstance(gate, tuple | Block | SymbolicZ) or _is_zz(gate) for gate, _ in instructions
    )
    result: list[Instruction] = []
    for indices in pair_runs((wires for _, wires in instructions), is_gate):
        run, start = [instructions[index] for index in indices], 0
        if len(run) > 1 and any(isinstance(op, SymbolicZ | SymbolicBlock) for op, _ in run):
            while start < len(run):
                length, rewritten = _longest_rotation(run[0][1], run[start : start + _WINDOW])
                result += rewritten
                start += length
        result += run[start:]
    return rebuild(circuit, result)


def _is_zz(operation: Any) -> TypeGuard[SymbolicBlock]:
    return isinstance(operation, SymbolicBlock) and operation.is_zz


def _longest_rotation(
    pair: tuple[int, ...], run: list[Instruction]
) -> tuple[int, list[Instruction]]:
    """Returns the most instructions that make one ZZ or ZZ-SWAP, and what to write for them.

    Each rotation is moved to the front, through the numeric gates before it. If they all arrive
    about the same two axes, and the numeric gates come to local ones and maybe a SWAP, it is one.
    """
    best: tuple[int, Any] = 1, None
    if len(run[0][1]) == 1 or sum(len(wires) == 2 for _, wires in run) == 1:
        return 1, run[:1]
    product = np.eye(4, dtype=complex)
    axes: dict[int, np.ndarray] = {}
    angles: dict[tuple[int, ...], Any] = {}
    for count, (operation, wires) in enumerate(run, 1):
        sides = tuple(map(pair.index, wires))
        if isinstance(operation, SymbolicZ | SymbolicBlock):
            half_turns = operation.half_turns if isinstance(operation, SymbolicZ) else operation.zz
            pauli = PAULI_PAIRS[_Z if 0 in sides else _I, _Z if 1 in sides else _I]
            moved = _product_axes((product.conj().T @ pauli @ product).round(13).tobytes())
            if moved is None:
                break
            signs = [_sign(axes.setdefault(side, axis), axis) for side, axis in moved]
            if not all(signs):
                break
            key = tuple(side for side, _ in moved)
            angles[key] = angles.get(key, 0) + half_turns * math.prod(signs)
            if isinstance(operation, SymbolicBlock) and operation.swaps:
                product = SWAP.matrix @ product
        else:
            product = pair_matrix([(operation, wires)], pair) @ product
        if count > 1 and len(sides) == 2 and (0, 1) in angles:
            for swaps in (False, True):
                if rest := split_local(product @ SWAP.matrix if swaps else product):
                    best = count, _as_one_rotation(pair, axes, angles, swaps, rest)
    return best[0], best[1] or run[:1]


def pair_matrix(run: Iterable[Instruction], pair: tuple[int, ...]) -> np.ndarray:
    """Returns the 4×4 unitary of blocks and numeric one-qubit gates on a pair of wires."""
    matrix = np.eye(4, dtype=complex)
    for gate, wires in run:
        is_first = wires[0] == pair[0]
        if isinstance(gate, Block):
            matrix = (gate.matrix if is_first else crossed(gate.matrix)) @ matrix
        else:
            assert isinstance(gate, tuple)
            matrix = layer_matrix(*((gate, NO_GATE) if is_first else (NO_GATE, gate))) @ matrix
    return matrix


def _sign(axis: np.ndarray, other: np.ndarray) -> int:
    """Returns ±1 if two axes are the same or opposite, and 0 otherwise."""
    sign = round(axis @ other)
    return sign if np.abs(sign * axis - other).max() < _AXIS_ATOL else 0


def _as_one_rotation(
    pair: tuple[int, ...],
    axes: dict[int, np.ndarray],
    angles: dict[tuple[int, ...], Any],
    swaps: bool,
    rest: tuple[Gate, Gate],
) -> list[Instruction]:
    """Returns rotations about `axes` by `angles`, then a SWAP if it `swaps`, then `rest`."""
    frames = [frame_to(axes[0]), frame_to(axes[1])]
    after = map(su2.times, rest, frames[::-1] if swaps else frames)
    return [
        *((su2.adjoint(frame), (wire,)) for frame, wire in zip(frames, pair)),
        *((z_power(angles[side,]), (pair[side],)) for side in (0, 1) if (side,) in angles),
        (zz_power(angles[0, 1], swaps), pair),
        *((gate, (wire,)) for gate, wire in zip(after, pair)),
    ]


@functools.lru_cache(maxsize=256)
def _product_axes(operator: bytes) -> list[tuple[int, np.ndarray]] | None:
    """Returns the sides and axes whose product is a Hermitian unitary, if there are any."""
    matrix = np.frombuffer(operator, complex).reshape(4, 4)
    weights = np.einsum("abij,ji->ab", PAULI_PAIRS, matrix).real / 4
    column = int(np.abs(weights).argmax()) % 4
    first = weights[:, column] / np.linalg.norm(weights[:, column])
    second = first @ weights
    factors = [(k, v[:3]) for k, v in enumerate((first, second)) if abs(v[_I]) < 0.5]
    stray = max(min(abs(v[_I]), np.linalg.norm(v[:3])) for v in (first, second))
    if max(stray, np.abs(np.outer(first, second) - weights).max()) > _AXIS_ATOL:
        return None
    if len(factors) == 1:
        return [(factors[0][0], factors[0][1] * np.sign(first[_I] + second[_I]))]
    return factors


def delay_symbolic_phases(circuit: BlockCircuit, bounded: bool) -> BlockCircuit:
    """Moves each symbolic Z on through Z, symbolic ZZ and ZZ-SWAP, so that they add up.

    If `bounded`, whole half turns are taken out of each ZZ rotation, as a Z on both qubits. Scaled
    pulses need that to stay within their calibrated range at every value of the symbols.
    """
    if not circuit.holds(SymbolicZ | SymbolicBlock):
        return circuit
    held: dict[int, list[sympy.Expr]] = {}
    result: list[Instruction] = []

    def release(wires: Iterable[int]) -> Iterator[Instruction]:
        return ((z_power(sympy.Add(*held.pop(wire))), (wire,)) for wire in wires if wire in held)

    for operation, wires in circuit.instructions():
        if isinstance(operation, SymbolicZ):
            held.setdefault(wires[0], []).append(operation.half_turns)
            continue
        if _is_zz(operation):
            whole = [Nearest(operation.zz - 0.5 * operation.swaps)] if bounded else []
            angles = [held.pop(wire, []) + whole for wire in wires]
            held.update(zip(wires, angles[::-1] if operation.swaps else angles))
            if whole:
                operation = SymbolicBlock(zz=operation.zz - whole[0], swaps=operation.swaps)
        elif not (isinstance(operation, tuple) and z_axis_sign(*operation) == 1):
            result += release(wires)
        result.append((operation, wires))
    return rebuild(circuit, [*result, *release(list(held))])
