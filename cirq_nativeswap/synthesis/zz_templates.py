"""Closed-form circuits of ZZ rotations, which every hardware family builds on."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.native_gates import PHASES, ZZ, flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.templates import (
    NativeBatch,
    Part,
    Request,
    Template,
    conjugated,
    on_both,
    on_wire,
)

_X, _Y, _Z = range(3)


class Strength(NamedTuple):
    """A calibrated `exp(±i size ZZ)`. `sign` is that of `NativeGate`; `ns` has an entry for each row."""

    size: float
    sign: int
    ns: np.ndarray

    def play(self, rows: np.ndarray, signs: Any = 1) -> NativeBatch:
        """Returns `exp(i signs size ZZ)`."""
        return NativeBatch(ZZ[self.sign], -2 * self.size * signs, self.ns[rows])


#: Takes the sizes of ZZ rotations, one for each row, to their durations.
Tunable = Callable[[np.ndarray], np.ndarray]


def with_playable_signs(template: Template) -> Template:
    """Puts X around each step whose sign the hardware lacks (Hashim et al., symmetry 1)."""
    wrong = flag("sign")[template.step] * template.angle < 0
    if not wrong.any():
        return template
    flips = su2.PAULIS[2 * wrong]
    layers = template.layers.copy()
    layers[:, :-1, 1] = su2.mul(flips, layers[:, :-1, 1])
    layers[:, 1:, 1] = su2.mul(layers[:, 1:, 1], flips)
    return Template(
        template.rows,
        template.step,
        np.where(wrong, -template.angle, template.angle),
        template.ns,
        layers,
    )


def _turn(wire: int, axis: int, angle: Any, symbolic: bool = False) -> list[Part]:
    """Returns a rotation of one qubit."""
    if symbolic:
        return conjugated(on_wire(wire, su2.FRAMES[axis]), NativeBatch(PHASES[wire], angle))
    return [on_wire(wire, (su2.rx, su2.ry, su2.rz)[axis](angle))]


def _controlled(axis: int, full: NativeBatch) -> list[Part]:
    """Returns a controlled Pauli."""
    return conjugated(on_wire(1, su2.FRAMES[axis]), full, on_both(su2.rz(np.pi / 2)))


def product_templates(
    request: Request, fixed: Sequence[Strength], tunable: Tunable | None
) -> Iterator[Template]:
    """Plays each term of A as one rotation, wherever the pair has rotations of those sizes."""
    by_shape: dict[Shape, list[tuple[int, ...]]] = {
        Shape.GENERIC: [(_X, _Y, _Z), (_Y, _Z, _X), (_Z, _X, _Y)],
        Shape.PLANAR: [(_X, _Z)],
        Shape.ZZ: [(_Z,)],
        Shape.ZZ_SWAP: [(_X, _Y, _Z), (_X, _Z, _Y)],
        Shape.SWAP: [(_X, _Y, _Z), (_X, _Z, _Y)],
    }
    coords, orders = request.coords, by_shape[request.shape]
    step, ns = np.full(coords.shape, ZZ[0].code), np.full(coords.shape, np.inf)
    for axis in orders[0]:
        sizes = np.abs(coords[:, axis])
        unknown = request.symbolic and axis == _Z
        if tunable:
            ns[:, axis] = tunable(np.full_like(sizes, QUARTER) if unknown else sizes)
        for strength in [] if unknown else fixed:
            better = (sizes == strength.size) & (strength.ns < ns[:, axis])
            step[better, axis], ns[better, axis] = ZZ[strength.sign].code, strength.ns[better]

    iswap = (coords[:, _Z] == 0) & (request.shape is Shape.ZZ_SWAP)
    for wanted, choices in ((~iswap, orders), (iswap, [(_X, _Y)])):
        rows = np.flatnonzero(wanted & np.isfinite(ns[:, choices[0]]).all(axis=1))
        for order in choices if len(rows) else []:
            parts = []
            for k in order:
                play = NativeBatch(step[rows, k], -2 * coords[rows, k], ns[rows, k])
                parts += conjugated(on_both(su2.FRAMES[k]), play)
            template = Template.of(rows, parts)
            yield template
            if request.shape < Shape.ZZ or order == (_X, _Y, _Z):
                yield template.reversed()


def zz_swap_templates(request: Request, full: Strength, last: Strength) -> Iterator[Template]:
    """Plays a ZZ-SWAP as two full rotations and a tilted one of any size from |z| up.

    With one pulse on each qubit between them, these are Eqs. 8, 11 and 15 of Hashim et al.
    """
    z = request.coords[:, _Z]
    rows = request.rows if request.symbolic else np.flatnonzero((0 < z) & (z <= last.size))
    if not len(rows):
        return
    z, size = z[rows], last.size
    start = [
        *conjugated(on_both(su2.FRAMES[_X]), full.play(rows)),
        *conjugated(on_both(su2.FRAMES[_Y]), full.play(rows)),
    ]
    if size == QUARTER:
        tilt = [*_turn(1, _Y, 2 * z, request.symbolic), *_turn(1, _Y, -np.pi / 2)]
        before, after = -np.pi / 2, np.pi / 2
    else:
        sine, cosine = np.sin(2 * size), np.cos(2 * size)
        along = np.sin(2 * z) / sine
        across = np.sqrt(np.sin(2 * (size - z)) * np.sin(2 * (size + z))) / sine
        angle = np.arctan2(across, along)
        tilt = _turn(1, _Y, -angle)
        before = np.arctan2(-across * sine, cosine)
        after = angle + np.arctan2(along * across * (1 - cosine), cosine + across**2 * (1 - cosine))
    template = Template.of(
        rows, [*_turn(0, _Y, before), *start, *tilt, last.play(rows), *_turn(1, _Y, after)]
    )
    for way in [template] if size == QUARTER else [template, template.reversed()]:
        yield way
        yield way.mirrored()


def two_cz_template(
    rows: np.ndarray, coords: np.ndarray, full: Strength, symbolic: bool
) -> Template:
    """Plays A(x, 0, z) with two full rotations."""
    cnot = _controlled(_X, full.play(rows))
    turns = [*_turn(0, _X, -2 * coords[:, _X]), *_turn(1, _Z, -2 * coords[:, _Z], symbolic)]
    return Template.of(rows, [*cnot, *turns, *cnot])


def three_cz_template(
    rows: np.ndarray, coords: np.ndarray, full: Strength, symbolic: bool
) -> Template:
    """Plays any A with three full rotations (Vidal and Dawson, Phys. Rev. A 69, 010301, 2004)."""
    play = full.play(rows)
    parts = [
        *_controlled(_Y, play),
        *_turn(0, _Z, np.pi / 2),
        *_turn(0, _X, 2 * coords[:, _Y]),
        *_controlled(_Z, play),
        *_turn(1, _Z, -2 * coords[:, _Z], symbolic),
        *_turn(0, _X, -2 * coords[:, _X]),
        *_controlled(_X, play),
    ]
    return Template.of(rows, parts)


def cz_templates(request: Request, full: Strength) -> Iterator[Template]:
    """Plays any interaction with the fewest full rotations, except those `product_templates` covers."""
    rows, coords = request.rows, request.coords
    if request.shape is Shape.ZZ_SWAP:
        yield from zz_swap_templates(request, full, full)
    elif request.shape is Shape.GENERIC:
        for places in range(3):
            template = three_cz_template(rows, np.roll(coords, -places, axis=1), full, False)
            template = Template.of(rows, conjugated(on_both(su2.CYCLES[places]), template))
            yield template
            yield template.reversed().mirrored()
    elif request.shape is not Shape.SWAP:
        rows = rows[(coords[:, _X] != 0) | (coords[:, _Z] != QUARTER)]
        template = two_cz_template(rows, coords[rows], full, request.symbolic)
        yield template
        yield template.mirrored()
