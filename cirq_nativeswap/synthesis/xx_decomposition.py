"""The XX decomposition: any interaction from two-qubit rotations of any fixed sizes.

It is from Peterson, Bishop and Javadi-Abhari, Quantum 6, 696 (2022). Between one-qubit gates, their
XX rotations are our ZZ rotations. Those of sizes s₁ ≥ s₂ ≥ s₃ ≥ …, with sum S, *reach* the
interaction whose coordinates have the magnitudes a ≥ b ≥ c if and only if

    a + b + c ≤ S,        -a + b + c ≤ S - 2s₁,        c ≤ S - s₁ - s₂.

1. Of the mixes of sizes that reach an interaction, take the one of least price.
2. Split off the mix's last rotation, so that the others reach the remainder. Repeat on that.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.variants import (
    PRICE_ATOL,
    BlockRequest,
    Layer,
    Part,
    VariantBatch,
    conjugated,
    on_both,
)
from cirq_nativeswap.synthesis.zz_variants import FixedZZ

#: Adding this to a coordinate only multiplies A by a Pauli on both qubits.
_PERIOD = np.pi / 2
#: The one-qubit gates between two rotations have general angles, so they take two pulses on one
#: qubit at least.
_PULSES_BETWEEN = 2


def xx_variants(
    request: BlockRequest, fixed: Sequence[FixedZZ], limit: np.ndarray
) -> Iterator[VariantBatch]:
    """Yields each interaction as its cheapest mix of sizes, if that has a price below `limit`."""
    mixes = _mixes(tuple(zz.size for zz in fixed))
    between = _PULSES_BETWEEN * request.price(request.pulses).max(axis=1)
    prices = [request.price(zz.cost) + between for zz in fixed]
    least, best_mix = limit.copy(), np.full(len(limit), -1)
    magnitudes = _magnitudes(request.coords)
    for index, mix in enumerate(mixes):
        price = sum(prices[k] for k in mix) - between
        reaches = _margin(magnitudes, [fixed[k].size for k in mix]) > -su2.ATOL
        better = reaches & (price < least - PRICE_ATOL)
        least[better], best_mix[better] = price[better], index
    for index in np.unique(best_mix[best_mix >= 0]):
        rows, rotations = np.flatnonzero(best_mix == index), [fixed[k] for k in mixes[index]]
        batch = VariantBatch.from_parts(rows, _decompose(rows, request.coords[rows], rotations))
        is_palindrome = request.shape is Shape.ZZ and rotations[0] is rotations[-1]
        for either in [batch] if is_palindrome else [batch, batch.reversed()]:
            yield either
            yield either.mirrored()


@functools.cache
def _mixes(sizes: tuple[float, ...]) -> list[tuple[int, ...]]:
    """Returns the mixes of two or more rotations, as indices into `sizes`, largest size first.

    A total of 3π/4 reaches every interaction, so no mix goes on once it has that much.
    """
    order = sorted(range(len(sizes)), key=lambda k: -sizes[k])
    return [
        mix
        for count in range(2, round(3 * QUARTER / min(sizes)) + 1)
        for mix in itertools.combinations_with_replacement(order, count)
        if sum(sizes[k] for k in mix[:-1]) < 3 * QUARTER - 1e-9
    ]


def _magnitudes(coords: np.ndarray) -> np.ndarray:
    """Returns (c, b, a) of any coordinates."""
    return np.sort(np.abs(coords - _PERIOD * np.rint(coords / _PERIOD)), axis=-1)


def _margin(magnitudes: np.ndarray, sizes: Sequence[float]) -> np.ndarray:
    """Returns the least margin in the three inequalities. It is negative out of reach."""
    c, b, a, total = magnitudes[..., 0], magnitudes[..., 1], magnitudes[..., 2], sum(sizes)
    margin = np.minimum(total - a - b - c, total - 2 * sizes[0] + a - b - c)
    return np.minimum(margin, sum(sizes[2:]) - c)


def _decompose(rows: np.ndarray, coords: np.ndarray, rotations: Sequence[FixedZZ]) -> list[Part]:
    """Returns A(coords) as a remainder A(x', y', z), and then the last rotation as an XX.

    Among the states of even parity, |00⟩ and |11⟩, A(x, y, z) is an X rotation by x - y. Among the
    odd ones it is one by x + y. Z rotations tilt the two independently. So in each subspace the
    block, the remainder and the XX are the sides of a spherical triangle.
    """
    periods = np.rint(coords / _PERIOD).astype(int)
    coords = coords - _PERIOD * periods
    paulis = on_both(su2.PAULIS[np.bitwise_xor.reduce((periods & 1) * [2, 3, 1], axis=1)])
    each, last = np.arange(len(rows)), rotations[-1]
    if len(rotations) == 1:
        axis = np.abs(coords).argmax(axis=1)
        only = last.rotation(rows, np.sign(coords[each, axis]))
        return [paulis, *conjugated(on_both(su2.FRAMES[axis]), only)]

    # Six remainders are tried: two for each axis that could take the part of z.
    sizes, shifts = [zz.size for zz in rotations[:-1]], np.array([0, 1, 2, 0, 1, 2])
    x, y, z = np.moveaxis(coords[:, (shifts[:, None] + np.arange(3)) % 3], -1, 0)
    sides = np.stack([x - y, x + y])  # By parity, row and trial.
    # The triangle inequalities bound the remainder's sides.
    low = np.abs(np.abs(sides) - last.size)
    high = _PERIOD - np.abs(np.abs(sides) + last.size - _PERIOD)
    # It is easiest to reach with those equal, and either as long as can be reached, or shortest.
    aim = np.clip((sum(sizes) - np.abs(z)) * (np.arange(6) < 3), low.max(axis=0), None)
    even, odd = remainder_sides = np.clip(np.minimum(aim, high.min(axis=0)), low, high)
    remainders = np.stack([(odd + even) / 2, (odd - even) / 2, z], axis=-1)
    best = np.round(_margin(_magnitudes(remainders), sizes), 13).argmax(axis=1)

    before, tilt, after = _triangle(sides[:, each, best], remainder_sides[:, each, best], last.size)
    remainder = _decompose(rows, remainders[each, best], rotations[:-1])
    xx = conjugated(on_both(su2.FRAMES[0]), last.rotation(rows))
    parts = [_z_by_parity(before), *remainder, _z_by_parity(tilt), *xx, _z_by_parity(after)]
    return [paulis, *conjugated(on_both(su2.CYCLES[shifts[best]]), *parts)]


def _triangle(
    side: np.ndarray, first: np.ndarray, second: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the angles before, tilt and after that make `exp(i side X)`, for |side| ≤ π/2, of

    Z(before), exp(i first X), Z(tilt), exp(i second X), Z(after).

    The tilt is from the half-angle formula of spherical trigonometry, which stays exact when the
    triangle is flat. The two thresholds replace rounding noise, whose angle would be arbitrary.
    """
    size = np.abs(side)
    outer = np.sin(first + second + size) * np.sin(first + second - size)
    inner = np.sin(size + first - second) * np.sin(size - first + second)
    tilt = 2 * np.arctan2(*(np.sqrt(np.where(v < 1e-30, 0, v)) for v in (outer, inner)))
    product = su2.mul(su2.rx(-2 * second), su2.rz(tilt), su2.rx(-2 * first))
    product = np.where(np.abs(product) < 1e-14, [1, 1j], product)
    half_sum = np.angle(product[..., 0])
    half_difference = np.angle(product[..., 1] * np.where(side < 0, 1j, -1j))
    return half_sum + half_difference, tilt, half_sum - half_difference


def _z_by_parity(angles: np.ndarray) -> Layer:
    """Returns the layer that is Z(angles[0]) on the even states and Z(angles[1]) on the odd."""
    return su2.rz((angles[0] + angles[1]) / 2), su2.rz((angles[0] - angles[1]) / 2)
