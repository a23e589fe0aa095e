"""Closed-form circuits of ZZ rotations, on which every hardware family builds.

The *size* of the rotation `exp(±i size ZZ)` is its coordinate in the Weyl chamber. A *full*
rotation has size π/4, and is CZ up to Z rotations. CS has size π/8.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.native_gates import PHASES, ZZ, flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.variants import (
    NS,
    BlockRequest,
    GateBatch,
    Part,
    VariantBatch,
    conjugated,
    on_both,
    on_qubit,
)

_X, _Y, _Z = range(3)
#: For each shape, the orders in which the terms of A are played. Reversing gives further ones.
_TERM_ORDERS: dict[Shape, list[tuple[int, ...]]] = {
    Shape.GENERIC: [(_X, _Y, _Z), (_Y, _Z, _X), (_Z, _X, _Y)],
    Shape.PLANAR: [(_X, _Z)],
    Shape.ZZ: [(_Z,)],
    Shape.ZZ_SWAP: [(_X, _Y, _Z), (_X, _Z, _Y)],
    Shape.SWAP: [(_X, _Y, _Z), (_X, _Z, _Y)],
}


class FixedZZ(NamedTuple):
    """A calibrated ZZ rotation of one size.

    Attributes:
        size: Its size.
        sign: The only sign that its angle can have, or 0 for both, as in `NativeGate`.
        cost: Its cost, for each row of the request.
    """

    size: float
    sign: int
    cost: np.ndarray

    def rotation(self, rows: np.ndarray, signs: int | np.ndarray = 1) -> GateBatch:
        """Returns `exp(i signs size ZZ)` for some rows. `with_playable_signs` mends wrong signs."""
        return GateBatch(ZZ[self.sign].code, -2 * self.size * signs, self.cost[rows])


#: A ZZ rotation of any size. It takes a size for each row to a cost for each.
TunableZZ = Callable[[np.ndarray], np.ndarray]


def with_playable_signs(batch: VariantBatch) -> VariantBatch:
    """Puts an X on both sides of each gate whose sign the hardware lacks, which negates it."""
    is_wrong = flag("sign")[batch.code] * batch.angle < 0
    if not is_wrong.any():
        return batch
    flips = su2.PAULIS[2 * is_wrong]
    layers = batch.layers.copy()
    layers[:, :-1, 1] = su2.mul(flips, layers[:, :-1, 1])
    layers[:, 1:, 1] = su2.mul(layers[:, 1:, 1], flips)
    angle = np.where(is_wrong, -batch.angle, batch.angle)
    return dataclasses.replace(batch, angle=angle, layers=layers)


def term_by_term_variants(
    request: BlockRequest, fixed: Sequence[FixedZZ], tunable: TunableZZ | None = None
) -> Iterator[VariantBatch]:
    """Yields A as `exp(i x XX) · exp(i y YY) · exp(i z ZZ)`, with one rotation for each term.

    It serves the rows whose pair has rotations of just those sizes. `tunable` plays the sizes
    that are not `fixed`. The terms commute, so their orders are variants.
    """
    coords, orders = request.coords, _TERM_ORDERS[request.shape]
    code, cost = np.full(coords.shape, ZZ[0].code), np.full((*coords.shape, 3), np.inf)
    for axis in orders[0]:
        sizes, is_symbolic = np.abs(coords[:, axis]), request.symbolic and axis == _Z
        if tunable:  # A symbolic size counts as the largest.
            cost[:, axis] = tunable(np.full_like(sizes, QUARTER) if is_symbolic else sizes)
        for zz in [] if is_symbolic else fixed:
            fits = sizes == zz.size
            code[fits, axis], cost[fits, axis] = ZZ[zz.sign].code, zz.cost[fits]

    is_iswap = (coords[:, _Z] == 0) & (request.shape is Shape.ZZ_SWAP)
    for wanted, its_orders in ((~is_iswap, orders), (is_iswap, [(_X, _Y)])):
        rows = np.flatnonzero(wanted & np.isfinite(cost[:, its_orders[0], NS]).all(axis=1))
        for order in its_orders if len(rows) else []:
            parts = []
            for axis in order:
                term = GateBatch(code[:, axis], -2 * coords[:, axis], cost[:, axis])
                parts += conjugated(on_both(su2.FRAMES[axis]), term.select(rows))
            batch = VariantBatch.from_parts(rows, parts)
            yield batch
            # Where Z rotations commute with A, one of them exchanges XX and YY at no cost.
            if request.shape < Shape.ZZ or order == (_X, _Y, _Z):
                yield batch.reversed()


def cz_variants(request: BlockRequest, full: FixedZZ) -> Iterator[VariantBatch]:
    """Yields A in the fewest full rotations. CZ, iSWAP and SWAP are left to be term by term."""
    rows, coords = request.rows, request.coords
    if request.shape is Shape.ZZ_SWAP:
        yield from zz_swap_variants(request, full, full)
    elif request.shape is Shape.GENERIC:
        for shift in range(3):  # Cycling the axes x, y and z gives other outer gates.
            cycled = three_cz_variants(rows, np.roll(coords, -shift, axis=1), full)
            batch = VariantBatch.from_parts(rows, conjugated(on_both(su2.CYCLES[shift]), cycled))
            yield batch
            yield batch.reversed().mirrored()
    elif request.shape is not Shape.SWAP:
        rows = rows[(coords[:, _X] != 0) | (coords[:, _Z] != QUARTER)]
        batch = two_cz_variants(rows, coords[rows], full, request.symbolic)
        yield batch
        yield batch.mirrored()


def zz_swap_variants(request: BlockRequest, full: FixedZZ, last: FixedZZ) -> Iterator[VariantBatch]:
    """Yields A(π/4, π/4, z) as two full rotations and a `last` one of any size from z up.

    The first two are its XX and YY terms. Y rotations tilt the axis of the last, so that only z of
    it is left. With one pulse on each qubit between them, these are Eqs. 8, 11 and 15 of Hashim
    et al., Phys. Rev. Research 4, 033028 (2022).
    """
    z = request.coords[:, _Z]
    rows = request.rows if request.symbolic else np.flatnonzero((0 < z) & (z <= last.size))
    if not len(rows):
        return
    z, size = z[rows], last.size
    xx_and_yy = [
        *conjugated(on_both(su2.FRAMES[_X]), full.rotation(rows)),
        *conjugated(on_both(su2.FRAMES[_Y]), full.rotation(rows)),
    ]
    if size == QUARTER:  # The tilt is linear in z, which may therefore be symbolic.
        tilt = [*_rotation(1, _Y, 2 * z, request.symbolic), *_rotation(1, _Y, -np.pi / 2)]
        before, after = -np.pi / 2, np.pi / 2
    else:  # `along` and `across` are the cosine and sine of the tilt.
        sine, cosine = np.sin(2 * size), np.cos(2 * size)
        along = np.sin(2 * z) / sine
        across = np.sqrt(np.sin(2 * (size - z)) * np.sin(2 * (size + z))) / sine
        angle = np.arctan2(across, along)
        tilt = _rotation(1, _Y, -angle)
        before = np.arctan2(-across * sine, cosine)
        after = angle + np.arctan2(along * across * (1 - cosine), cosine + across**2 * (1 - cosine))
    parts = [*_rotation(0, _Y, before), *xx_and_yy, *tilt, last.rotation(rows)]
    batch = VariantBatch.from_parts(rows, parts + _rotation(1, _Y, after))
    for either in [batch] if size == QUARTER else [batch, batch.reversed()]:
        yield either
        yield either.mirrored()


def two_cz_variants(
    rows: np.ndarray, coords: np.ndarray, full: FixedZZ, symbolic: bool = False
) -> VariantBatch:
    """Returns A(x, 0, z) as two CNOTs, which turn an X and a Z rotation into XX and ZZ."""
    cnot = _controlled(_X, full.rotation(rows))
    x, z = _rotation(0, _X, -2 * coords[:, _X]), _rotation(1, _Z, -2 * coords[:, _Z], symbolic)
    return VariantBatch.from_parts(rows, [*cnot, *x, *z, *cnot])


def three_cz_variants(rows: np.ndarray, coords: np.ndarray, full: FixedZZ) -> VariantBatch:
    """Returns any A as three full rotations (Vidal and Dawson, Phys. Rev. A 69, 010301, 2004)."""
    zz = full.rotation(rows)
    parts = [
        *_controlled(_Y, zz),
        *_rotation(0, _Z, np.pi / 2),
        *_rotation(0, _X, 2 * coords[:, _Y]),
        *_controlled(_Z, zz),
        *_rotation(1, _Z, -2 * coords[:, _Z]),
        *_rotation(0, _X, -2 * coords[:, _X]),
        *_controlled(_X, zz),
    ]
    return VariantBatch.from_parts(rows, parts)


def _rotation(
    qubit: int, axis: int, angle: float | np.ndarray, symbolic: bool = False
) -> list[Part]:
    """Returns a rotation of one qubit. A symbolic one is a virtual Z about a turned axis."""
    if symbolic:
        return conjugated(on_qubit(qubit, su2.FRAMES[axis]), GateBatch(PHASES[qubit].code, angle))
    return [on_qubit(qubit, (su2.rx, su2.ry, su2.rz)[axis](angle))]


def _controlled(axis: int, full: GateBatch) -> list[Part]:
    """Returns a controlled X, Y or Z, made of one full rotation."""
    return conjugated(on_qubit(1, su2.FRAMES[axis]), full, on_both(su2.rz(np.pi / 2)))
