"""Merging a symbolic block with the next block on its pair.

Numeric blocks merge by multiplying their matrices. Symbolic ones merge if each qubit has an axis,
here called z, such that every term of both blocks is ZZ or lies in the xy plane, and the one-qubit
gates between the blocks are rotations about it. All of those keep the parity ZZ, and then

                      on |00⟩ and |11⟩      on |01⟩ and |10⟩
    XX**x · YY**y         X(x - y)              X(x + y)
    Z**α ⊗ Z**β           Z(α + β)              Z(α - β)

So in each of these two *sectors*, the blocks and the gates between them are X, Z and X rotations.
Written as Z, X and Z, they are one block between one-qubit gates. Its angles are linear in the
symbols if the rotations commute, as the terms of XX + YY + ZZ do. Otherwise they are `EulerAngle`s,
as where the last ZZ of a QAOA layer meets the first of the next across the mixer.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import sympy

from cirq_nativeswap.gates.euler_angle import EulerAngle
from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.operations import (
    AXIS_FRAMES,
    Block,
    Instruction,
    SymbolicBlock,
    SymbolicZ,
    interaction_power,
    is_symbolic,
    z_power,
)
from cirq_nativeswap.ir.symbolic import frame_to, pair_runs, rotation_about
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.paulis import bloch_rotation

#: Axes and angles that agree to this are equal. It is far below `su2.ATOL`.
_ATOL = 1e-10
#: What is left of a symbol's coefficient when terms cancel is below this share of them.
_CANCELLED = 1e-14

#: New blocks must be cheaper than old ones by this share, more than their prices can be off by.
_LEAST_SAVING = 0.1

#: Takes a block and its wires to what it costs there.
Price = Callable[[Any, tuple[int, ...]], float]


class _Angle(dict):
    """Half turns, as a coefficient for each term. The constant's term is 1. SymPy is far slower."""

    @classmethod
    def of(cls, value: Any) -> Self:
        terms = value.as_coefficients_dict().items() if is_symbolic(value) else [(1, value)]
        angle = cls()
        for term, factor in terms:
            is_number = not is_symbolic(term)
            angle += cls({1: float(term * factor)} if is_number else {term: float(factor)})
        return angle

    def __add__(self, other: Self) -> Self:
        total = type(self)(self)
        for term, factor in other.items():
            if abs(value := total.pop(term, 0.0) + factor) > _CANCELLED * abs(factor):
                total[term] = value
        return total

    def __mul__(self, scale: float) -> Self:
        return type(self)({term: factor * scale for term, factor in self.items()})

    def __sub__(self, other: Self) -> Self:
        return self + other * -1

    def quarter_turns(self) -> int | None:
        """Returns twice the angle if that is a whole number."""
        twice = 2 * self.get(1, 0.0)
        return round(twice) if self.keys() <= {1} and abs(twice - round(twice)) < _ATOL else None

    def value(self) -> Any:
        """Returns a float, or else an expression in which whole factors are integers."""
        if self.keys() <= {1}:
            quarters = self.quarter_turns()
            return self.get(1, 0.0) if quarters is None else quarters / 2
        return sympy.Add(*(term * (int(f) if f.is_integer() else f) for term, f in self.items()))


class _Rotation(NamedTuple):
    """A rotation about an axis on one qubit, or about the product of one on each."""

    axes: Sequence[np.ndarray]
    half_turns: Any


class _Merged(NamedTuple):
    """A block between one-qubit gates. Their wires are 0 and 1, for the two sides of the pair."""

    before: list[Instruction]
    block: Block | SymbolicBlock
    after: list[Instruction]


def merge_symbolic_blocks(circuit: BlockCircuit, price: Price | None = None) -> BlockCircuit:
    """Returns a circuit of canonical blocks with its symbolic ones as large as can be.

    Args:
        circuit: A circuit of canonical blocks.
        price: If given, merges that save by it are made even if they take `EulerAngle`s.
    """
    if not circuit.holds(SymbolicBlock):
        return circuit
    instructions = list(circuit.instructions())
    is_gate = (isinstance(op, tuple | Block | SymbolicZ | SymbolicBlock) for op, _ in instructions)
    result: list[Instruction] = []
    changed = False
    for indices in pair_runs((wires for _, wires in instructions), is_gate):
        run = [instructions[index] for index in indices]
        merged = _merged_run(run, price) if len(run[0][1]) == 2 else None
        result += merged or run
        changed |= merged is not None
    if not changed:
        return circuit
    # Symbols may have left a block, which then merges with its numeric neighbours.
    fewer = merge_blocks(rebuild(circuit, result))
    has_new_blocks = any(isinstance(op, Block) and not op.coords for op, _ in result)
    return merge_symbolic_blocks(fewer, price) if has_new_blocks else fewer


def is_saving(price: Price, old: list[Any], new: list[Any], wires: tuple[int, ...]) -> bool:
    """Whether some blocks on a pair of wires are clearly cheaper than others."""
    before, after = (sum(price(block, wires) for block in blocks) for blocks in (old, new))
    return after < (1 - _LEAST_SAVING) * before


def _merged_run(run: list[Instruction], price: Price | None) -> list[Instruction] | None:
    """Returns gates on one pair with each block merged into the last, or None if none changes."""
    pair, changed = run[0][1], False
    done: list[Instruction] = []
    last: Any = None  # The latest block. It and the gates since are not yet `done`.
    since: list[Instruction] = []
    for operation, wires in run:
        if len(wires) == 1:
            since.append((operation, (pair.index(wires[0]),)))
            continue
        found = merged_blocks(last, since, operation, nonlinear=price is not None)
        if found is None or (
            price and not is_saving(price, [last, operation], [found.block], pair)
        ):
            done += [(last, (0, 1)), *since] if last else []
            found = _tidied(operation)
        changed |= found.block is not operation
        done += found.before
        last, since = found.block, list(found.after)
    done += [(last, (0, 1)), *since]
    return [(op, tuple(pair[side] for side in sides)) for op, sides in done] if changed else None


def merged_blocks(
    earlier: Any, between: list[Instruction], later: Any, nonlinear: bool
) -> _Merged | None:
    """Returns two blocks as one if it can. One must be symbolic, and a numeric one canonical."""
    if not isinstance(earlier, SymbolicBlock):
        if not (isinstance(later, SymbolicBlock) and earlier and earlier.coords):
            return None
    gates = tuple((getattr(gate, "half_turns", gate), side) for gate, (side,) in between)
    return _merged(_terms(earlier), gates, _terms(later), nonlinear)


def _tidied(block: Any) -> _Merged:
    """Returns a block in its `_normal_form`, and as the same object if it already has that."""
    if isinstance(block, SymbolicBlock) and not block.is_zz:
        found = _normal_form(*_terms(block))
        if _terms(found.block) != _terms(block):
            return found
    return _Merged([], block, [])


#: The exponents of XX, YY and ZZ, and whether a SWAP follows.
_Terms = tuple[tuple[Any, ...], bool]


def _terms(block: Any) -> _Terms:
    if isinstance(block, SymbolicBlock):
        return block.exponents, block.swaps
    swaps = block.coords[1] == QUARTER
    return tuple(-2 / math.pi * (value - QUARTER * swaps) for value in block.coords), swaps


@functools.lru_cache(maxsize=4096)
def _merged(
    earlier: _Terms, between: tuple[tuple[Any, int], ...], later: _Terms, nonlinear: bool
) -> _Merged | None:
    """Returns two blocks as one, if it can. `between` has numeric gates and angles of Z, by side.

    1. Move the SWAPs and the numeric gates to the end. That turns the axes of what they pass.
    2. Move out the symbolic rotations that commute with the earlier block, or with the later.
    3. Find the two axes about which the rest can be merged.
    """
    products = [su2.NO_GATE, su2.NO_GATE]
    turns: list[list[_Rotation]] = [[], []]
    for gate, side in between:
        side ^= earlier[1]
        if isinstance(gate, tuple):
            products[side] = su2.times(gate, products[side])
        else:
            turns[side].append(_Rotation([_axes_before(products[side])[2]], gate))
    views = [_axes_before(product) for product in products]
    first = [_Rotation([np.eye(3)[k]] * 2, t) for k, t in enumerate(earlier[0]) if t != 0]
    second = [_Rotation([view[k] for view in views], t) for k, t in enumerate(later[0]) if t != 0]

    before: list[Instruction] = []
    after: list[Instruction] = []
    for side, left in enumerate(turns):
        while left and _commutes(left[0], first, side):
            (axis,), half_turns = left.pop(0)
            before += rotation_about({side: axis}, half_turns)
        last: list[Instruction] = [(products[side], (side,))]
        while left and _commutes(left[-1], second, side):
            (axis,), half_turns = left.pop()
            last[:0] = rotation_about({side: axis}, half_turns)
        after += last

    choices = [
        (axis_a, axis_b)
        for (axis_a, along_a), (axis_b, along_b) in itertools.product(
            *(_common_axes(first, turns[side], second, side) for side in (0, 1))
        )
        if along_a == along_b
    ]
    swaps = earlier[1] != later[1]
    for takes_euler, axes in itertools.product((False, True)[: 1 + nonlinear], choices):
        if found := _merged_about(axes, first, turns, second, swaps, takes_euler):
            moved = [(gate, (side ^ swaps,)) for gate, (side,) in after]
            return _Merged(before + found.before, found.block, found.after + moved)
    return None


def _axes_before(gate: su2.Gate) -> np.ndarray:
    """Returns, in rows, the axes that a gate takes to x, y and z."""
    return bloch_rotation(np.array(gate))


def _alignment(axis: np.ndarray, other: np.ndarray) -> int | None:
    """Returns 1 if two axes are on one line, 0 if they are at right angles, and else None."""
    overlap = axis @ other
    if np.abs(other - round(overlap) * axis).max() < _ATOL:
        return 1
    return 0 if abs(overlap) < _ATOL else None


def _commutes(turn: _Rotation, terms: list[_Rotation], side: int) -> bool:
    return all(_alignment(turn.axes[0], term.axes[side]) for term in terms)


def _common_axes(
    first: list[_Rotation], turns: list[_Rotation], second: list[_Rotation], side: int
) -> Iterator[tuple[np.ndarray, list[int | None]]]:
    """Yields the axes that can be z on one side, each with the `_alignment` of every term."""
    ours, theirs = ([term.axes[side] for term in terms] for terms in (first, second))
    trials = [turn.axes[0] for turn in turns[:1]]
    if not trials:
        normals = [np.cross(one, other) for one, other in zip(ours[:1], theirs[:1])]
        normals = [normal / size for normal in normals if (size := np.linalg.norm(normal)) > 1e-4]
        trials = [*np.eye(3)[::-1], *theirs, *normals]
    for axis in trials:
        along = [_alignment(axis, other) for other in ours + theirs]
        if None not in along and all(_alignment(axis, turn.axes[0]) for turn in turns):
            yield axis, along


def _merged_about(
    axes: Sequence[np.ndarray],
    first: list[_Rotation],
    turns: list[list[_Rotation]],
    second: list[_Rotation],
    swaps: bool,
    takes_euler: bool,
) -> _Merged | None:
    """Returns the formula at the top of this file, with z along `axes`."""
    frames = [frame_to(axis) for axis in axes]
    (x1, y1, z1), start = _in_frames(first, frames)
    (x2, y2, z2), end = _in_frames(second, frames)
    alpha, beta = (
        sum((_Angle.of(t) * round(axes[k] @ axis) for (axis,), t in turns[k]), start[k] - end[k])
        for k in (0, 1)
    )
    even = _exchanged(x1 - y1, alpha + beta, x2 - y2, takes_euler)
    odd = even and _exchanged(x1 + y1, alpha - beta, x2 + y2, takes_euler)
    if even is None or odd is None:
        return None
    exponents = (even[1] + odd[1]) * 0.5, (odd[1] - even[1]) * 0.5, z1 + z2
    before, block, after = _normal_form(tuple(angle.value() for angle in exponents), swaps)
    for side, sign in enumerate((1, -1)):
        lead = (even[0] + odd[0] * sign) * 0.5 - start[side]
        trail = (even[2] + odd[2] * sign) * 0.5 + end[side]
        before = [(su2.adjoint(frames[side]), (side,)), (z_power(lead.value()), (side,)), *before]
        after = [*after, *((g, (side ^ swaps,)) for g in (z_power(trail.value()), frames[side]))]
    return _Merged(before, block, after)


def _in_frames(terms: list[_Rotation], frames: list[su2.Gate]) -> tuple[list[_Angle], list[_Angle]]:
    """Returns a block's three exponents, and on each side the azimuth of its x, in half turns."""
    views = [_axes_before(frame).T for frame in frames]
    exponents, azimuths = [_Angle()] * 3, None
    for axes, half_turns in terms:
        x, y, z = np.transpose([view @ axis for view, axis in zip(views, axes)])
        if abs(z[0]) > 0.5:
            exponents[2] = _Angle.of(half_turns) * round(z.prod())
        elif azimuths is None:
            exponents[0], azimuths = _Angle.of(half_turns), np.arctan2(y, x)
        else:
            exponents[1] = _Angle.of(half_turns) * round(np.sin(np.arctan2(y, x) - azimuths).prod())
    return exponents, [_Angle.of(t / np.pi) for t in ((0, 0) if azimuths is None else azimuths)]


def _exchanged(a: _Angle, b: _Angle, c: _Angle, takes_euler: bool) -> list[_Angle] | None:
    """Returns the three angles of `EulerAngle`. Unless it `takes_euler`, they must be linear.

    They are linear if one rotation is a flip or none, or two in a row are quarter turns. An angle
    that is already an `EulerAngle` is not put into another, lest formulas grow without bound.
    """
    first, middle, last = (angle.quarter_turns() for angle in (a, b, c))
    if middle is not None and middle % 2 == 0:
        return [_Angle(), a + c * (1 - middle % 4), b]
    if last is not None and last % 2 == 0:
        return [_Angle(), a + c, b * (1 - last % 4)]
    if first is not None and first % 2 == 0:
        return [b * (1 - first % 4), a + c, _Angle()]
    if middle is not None and last is not None:
        return [b, c, a * ((2 - middle % 4) * (2 - last % 4))]
    if middle is not None and first is not None:
        return [c * ((2 - middle % 4) * (2 - first % 4)), a, b]
    terms = {*a, *b, *c} - {1}
    if terms and (not takes_euler or any(term.has(EulerAngle) for term in terms)):
        return None
    return [_Angle.of(EulerAngle(k, a.value(), b.value(), c.value())) for k in range(3)]


@functools.lru_cache(maxsize=4096)
def _normal_form(exponents: tuple[Any, ...], swaps: bool) -> _Merged:
    """Returns a block without whole half turns, and as a ZZ rotation or ZZ-SWAP if it is one.

    Any other block has its SWAP in its exponents: a SWAP is a quarter turn about each axis.
    """
    angles = [_Angle.of(t) + _Angle.of(0.5 * swaps) for t in exponents]
    fixed = [angle.quarter_turns() for angle in angles]
    parities = [quarters % 2 for quarters in fixed if quarters is not None]
    is_zz = len(parities) == 2 and parities[0] == parities[1]
    swaps = is_zz and parities[0] == 1
    values, after = [(angle - _Angle.of(0.5 * swaps)).value() for angle in angles], []
    for axis, quarters in enumerate(fixed):
        if quarters is not None and (quarters - swaps) % 2 == 0:
            if values[axis] % 2:  # Half a turn is that Pauli on both qubits.
                after += [op for k in (0, 1) for op in rotation_about({k: np.eye(3)[axis]}, 1)]
            values[axis] = 0
    if not is_zz or (axis := fixed.index(None)) == 2:
        block = interaction_power(values[0], values[1], values[2], swaps)
        return _Merged([], block, after)
    frame, block = AXIS_FRAMES[axis], interaction_power(0, 0, values[axis], swaps)
    before: list[Instruction] = [(su2.adjoint(frame), (side,)) for side in (0, 1)]
    return _Merged(before, block, [(frame, (0,)), (frame, (1,)), *after])
