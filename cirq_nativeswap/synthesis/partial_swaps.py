"""Closed forms for circuits of √iSWAP and B gates.

Two B gates make any interaction. Two √iSWAP make those with x ≥ y + |z| in the Weyl chamber, and
three make any. The formulas give the layers between the gates, and `VariantBatch.with_outer_gates`
finds the rest.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, interaction, kak
from cirq_nativeswap.synthesis.variants import BlockRequest, GateBatch, Layer, VariantBatch

#: The interaction that each gate is, up to one-qubit gates.
_COORDS = {
    "sqrt_iswap": np.array([0.5, 0.5, 0]) * QUARTER,
    "b": np.array([1, 0.5, 0]) * QUARTER,
    "swap": np.array([1, 1, 1]) * QUARTER,
}
#: The twelve interactions that are one √iSWAP, up to one-qubit gates: ±π/8 on two of the axes.
_SQRT_ISWAPS = np.array(
    [signs for signs in itertools.product((-1, 0, 1), repeat=3) if signs.count(0) == 1]
) * (QUARTER / 2)


def partial_swap_variants(
    request: BlockRequest, gates: dict[str, GateBatch]
) -> Iterator[VariantBatch]:
    """Yields the variants made of √iSWAP or B. `gates` has the pair's gates by name."""
    coords = request.coords
    chamber = _in_chamber(coords)
    for names in (["b"], ["b", "swap"], ["sqrt_iswap"], ["sqrt_iswap", "swap"]):
        if set(names) <= set(gates):  # The block may be just these gates.
            product = _in_chamber(np.sum([_COORDS[name] for name in names], axis=0)[None])
            if len(rows := np.flatnonzero(np.abs(chamber - product).max(axis=1) < su2.ATOL)):
                parts = [gates[name].select(rows) for name in names]
                yield VariantBatch.from_parts(rows, parts).with_outer_gates(coords[rows])
    if "b" in gates:
        two_b = VariantBatch.from_parts(request.rows, [gates["b"], _between_b(chamber), gates["b"]])
        yield two_b.with_outer_gates(coords)
    if "sqrt_iswap" in gates:
        two_suffice = _two_sqrt_iswap_margin(chamber) > -su2.ATOL
        if len(rows := np.flatnonzero(two_suffice)):
            yield _two_sqrt_iswaps(rows, coords[rows], gates["sqrt_iswap"].select(rows))
        if len(rows := np.flatnonzero(~two_suffice)):
            yield _three_sqrt_iswaps(rows, coords[rows], gates["sqrt_iswap"].select(rows))


def _in_chamber(coords: np.ndarray) -> np.ndarray:
    """Returns the equivalent coordinates with π/4 ≥ x ≥ y ≥ |z|, which the formulas expect."""
    return kak(interaction(coords)).coords


def _two_sqrt_iswap_margin(coords: np.ndarray) -> np.ndarray:
    """Returns x - y - |z| in the Weyl chamber. Two √iSWAP suffice unless that is negative."""
    sizes = np.abs(coords - 2 * QUARTER * np.rint(coords / (2 * QUARTER)))
    return 2 * sizes.max(axis=-1) - sizes.sum(axis=-1)


def _root(value: np.ndarray) -> np.ndarray:
    """Returns the square root of a value that rounding may have made negative."""
    return np.sqrt(np.maximum(value, 0))


def _between_b(chamber: np.ndarray) -> Layer:
    """Returns the layer between two B gates (Zhang et al., Phys. Rev. Lett. 93, 020502, 2004)."""
    x, y, z = chamber.T
    cos_2y = np.cos(2 * y)
    tilt = 2 * np.arctan2(
        np.sqrt(2) * np.sin(y) * np.cos(z), _root(cos_2y * np.cos(z) ** 2 + np.sin(z) ** 2)
    )
    turn = su2.rz(
        np.arctan2(_root(cos_2y * np.cos(2 * z)), np.sqrt(2) * np.abs(np.sin(z)) * np.cos(y))
    )
    return su2.ry(np.where(z < 0, -2, 2) * x), su2.mul(turn, su2.ry(tilt), turn)


def _two_sqrt_iswaps(rows: np.ndarray, coords: np.ndarray, gate: GateBatch) -> VariantBatch:
    """Returns A as two √iSWAP (Huang et al., Phys. Rev. Lett. 130, 070601, 2023).

    Between them are Z(γ)·X(α)·Z(γ) on the first qubit and X(β) on the second. The paper gives
    arccosines. Here each angle is an arctangent, which keeps full precision on the chamber's edges.
    """
    x, y, z = _in_chamber(coords).T
    sin2_x, sin2_y, sin2_z = np.sin(x) ** 2, np.sin(y) ** 2, np.sin(z) ** 2
    # sin²(α/2) and sin²(β/2) are mean ∓ spread.
    mean = np.sin(x + y) * np.sin(x - y) + sin2_z
    spread = _root(np.sin(x + y - z) * np.sin(x - y + z) * np.sin(x + y + z) * np.sin(x - y - z))
    sin_half_beta, cos2_half_alpha = _root(mean + spread), 1 - mean + spread
    # The other two would lose digits to that subtraction, so they come from products.
    sines = 2 * np.sin(x) * np.abs(np.sin(z)) * np.cos(y)
    cosines_squared = np.cos(2 * x) * np.cos(2 * z) + 2 * sin2_y * (1 - 2 * sin2_x * sin2_z)
    sin_half_alpha = np.minimum(sines / (sin_half_beta + 1e-100), sin_half_beta)
    alpha = 2 * np.arctan2(sin_half_alpha, _root(cos2_half_alpha))
    beta = 2 * np.arctan2(sin_half_beta, _root(cosines_squared / cos2_half_alpha))
    gamma = np.arctan2(
        _root(np.cos(2 * x) * np.cos(2 * y) * np.cos(2 * z)),
        np.where(z < 0, -2, 2) * np.cos(x) * np.cos(z) * np.sin(y),
    )
    between = su2.mul(su2.rz(gamma), su2.rx(alpha), su2.rz(gamma)), su2.rx(beta)
    return VariantBatch.from_parts(rows, [gate, between, gate]).with_outer_gates(coords)


def _three_sqrt_iswaps(rows: np.ndarray, coords: np.ndarray, gate: GateBatch) -> VariantBatch:
    """Returns A as three √iSWAP. Of the twelve ways to take one away, one leaves what two make."""
    taken = _SQRT_ISWAPS[_two_sqrt_iswap_margin(coords[:, None] - _SQRT_ISWAPS).argmax(axis=1)]
    first = VariantBatch.from_parts(rows, [gate]).with_outer_gates(taken)
    return VariantBatch.from_parts(rows, [first, _two_sqrt_iswaps(rows, coords - taken, gate)])
