"""Any interaction from ZZ rotations of any fixed sizes.

Which sizes suffice, and that one rotation can be peeled off at a time, is from Peterson, Bishop and
Javadi-Abhari, Quantum 6, 696 (2022).
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.templates import Part, Request, Template, conjugated, on_both
from cirq_nativeswap.synthesis.zz_templates import Strength

_HALF = np.pi / 2


def xx_templates(
    request: Request, fixed: Sequence[Strength], limit: np.ndarray
) -> Iterator[Template]:
    """Plays each interaction with its quickest mix of sizes, if that takes less than `limit`."""
    recipes = _recipes(tuple(strength.size for strength in fixed))
    pause = 2 * request.pulse_ns.max(axis=1)
    best, chosen = limit - 1e-9, np.full(len(limit), -1)
    ranked = _ranked(request.coords)
    for index, recipe in enumerate(recipes):
        time = sum(fixed[k].ns + pause for k in recipe) - pause
        better = (time < best) & (_slack(ranked, [fixed[k].size for k in recipe]) > -su2.ATOL)
        best[better], chosen[better] = time[better], index
    for index in np.unique(chosen[chosen >= 0]):
        rows = np.flatnonzero(chosen == index)
        mix = [fixed[k] for k in recipes[index]]
        template = Template.of(rows, _parts(rows, request.coords[rows], mix))
        palindrome = request.shape is Shape.ZZ and mix[0] is mix[-1]
        for way in [template] if palindrome else [template, template.reversed()]:
            yield way
            yield way.mirrored()


@functools.cache
def _recipes(sizes: tuple[float, ...]) -> list[tuple[int, ...]]:
    """Returns every mix, largest size first, that has no part to spare for every interaction."""
    order = sorted(range(len(sizes)), key=lambda k: -sizes[k])
    return [
        recipe
        for count in range(2, round(3 * QUARTER / min(sizes)) + 1)
        for recipe in itertools.combinations_with_replacement(order, count)
        if sum(sizes[k] for k in recipe[:-1]) < 3 * QUARTER - 1e-9
    ]


def _ranked(coords: np.ndarray) -> np.ndarray:
    return np.sort(np.abs(coords - _HALF * np.rint(coords / _HALF)), axis=-1)


def _slack(ranked: np.ndarray, sizes: Sequence[float]) -> np.ndarray:
    """Returns how far inside the reach of these falling sizes each interaction lies."""
    low, middle, high = ranked[..., 0], ranked[..., 1], ranked[..., 2]
    total = sum(sizes)
    slack = np.minimum(total - high - middle - low, total - 2 * sizes[0] + high - middle - low)
    return np.minimum(slack, sum(sizes[2:]) - low)


def _parts(rows: np.ndarray, coords: np.ndarray, mix: Sequence[Strength]) -> list[Part]:
    """Returns A(coords), by peeling off the last rotation as an XX about suitable axes.

    A(x, y, z) turns by x - y among the states of even parity and by x + y among the odd ones, and
    Z rotations tilt the two turns independently. So each closes a spherical triangle of its own.
    """
    wraps = np.rint(coords / _HALF).astype(int)
    coords = coords - _HALF * wraps
    pauli = su2.PAULIS[np.bitwise_xor.reduce((wraps & 1) * [2, 3, 1], axis=1)]
    each = np.arange(len(rows))
    if len(mix) == 1:
        axis = np.abs(coords).argmax(axis=1)
        play = mix[0].play(rows, np.sign(coords[each, axis]))
        return [on_both(pauli), *conjugated(on_both(su2.FRAMES[axis]), play)]

    size, sizes = mix[-1].size, [strength.size for strength in mix[:-1]]
    places = np.array([0, 1, 2, 0, 1, 2])
    x, y, z = np.moveaxis(coords[:, (places[:, None] + np.arange(3)) % 3], -1, 0)
    turns = np.stack([x - y, x + y])
    low = np.abs(np.abs(turns) - size)
    high = _HALF - np.abs(np.abs(turns) + size - _HALF)
    # The rest is easiest with its two turns equal, and either least or as large as it can reach.
    aim = np.clip((sum(sizes) - np.abs(z)) * (np.arange(6) < 3), low.max(axis=0), None)
    rests = np.clip(np.minimum(aim, high.min(axis=0)), low, high)
    options = np.stack([(rests[1] + rests[0]) / 2, (rests[1] - rests[0]) / 2, z], axis=-1)
    pick = np.round(_slack(_ranked(options), sizes), 13).argmax(axis=1)

    tilt, before, after = triangle(turns[:, each, pick], rests[:, each, pick], size)
    rest = _parts(rows, options[each, pick], mix[:-1])
    last = conjugated(on_both(su2.FRAMES[0]), mix[-1].play(rows))
    peeled = [parity_layer(before), *rest, parity_layer(tilt), *last, parity_layer(after)]
    return [on_both(pauli), *conjugated(on_both(su2.CYCLES[places[pick]]), *peeled)]


def triangle(
    turn: np.ndarray, first: np.ndarray, second: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the tilt, before and after that make `exp(i turn X)`, for |turn| ≤ π/2, out of

    Z(before), exp(i first X), Z(tilt), exp(i second X), Z(after).
    """
    size = np.abs(turn)
    outer = np.sin(first + second + size) * np.sin(first + second - size)
    inner = np.sin(size + first - second) * np.sin(size - first + second)
    tilt = 2 * np.arctan2(*(np.sqrt(np.where(v < 1e-30, 0, v)) for v in (outer, inner)))
    made = su2.mul(su2.rx(-2 * second), su2.rz(tilt), su2.rx(-2 * first))
    made = np.where(np.abs(made) < 1e-14, [1, 1j], made)
    half_sum = np.angle(made[..., 0])
    half_difference = np.angle(made[..., 1] * np.where(turn < 0, 1j, -1j))
    return tilt, half_sum + half_difference, half_sum - half_difference


def parity_layer(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the layer that is Z(angles[0]) on the even states and Z(angles[1]) on the odd."""
    return su2.rz((angles[0] + angles[1]) / 2), su2.rz((angles[0] - angles[1]) / 2)
