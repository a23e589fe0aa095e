"""Closed forms for circuits of √iSWAP and B gates."""

import itertools
from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, interaction, kak
from cirq_nativeswap.synthesis.templates import NativeBatch, Request, Template

#: The interaction that each gate is, or is equal to between one-qubit gates.
COORDS = {
    "sqrt_iswap": np.array([0.5, 0.5, 0]) * QUARTER,
    "b": np.array([1, 0.5, 0]) * QUARTER,
    "swap": np.array([1, 1, 1]) * QUARTER,
}
_ROOT_TURNS = np.array(
    [turn for turn in itertools.product((-1, 0, 1), repeat=3) if turn.count(0) == 1]
) * (QUARTER / 2)


def partial_swap_templates(request: Request, plays: dict[str, NativeBatch]) -> Iterator[Template]:
    """Yields circuits with √iSWAP or B. `plays` has the pair's gates, for every row."""

    def at(name: str, rows: np.ndarray) -> NativeBatch:
        return plays[name]._replace(ns=plays[name].ns[rows])

    coords = request.coords
    chamber = _chamber(coords)
    for name in ("b", "sqrt_iswap"):
        if name not in plays:
            continue
        for names in [(name,), (name, "swap")][: 1 + ("swap" in plays)]:
            own = _chamber(sum(COORDS[part] for part in names)[None])  # type: ignore[index]
            rows = np.flatnonzero(np.abs(chamber - own).max(axis=1) < su2.ATOL)
            if len(rows):
                yield Template.of(rows, [at(part, rows) for part in names]).fitted(coords[rows])
    if "b" in plays:
        play = plays["b"]
        yield Template.of(request.rows, [play, _between_b(chamber), play]).fitted(coords)
    if "sqrt_iswap" not in plays:
        return
    reached = _root_slack(chamber) > -su2.ATOL
    if len(rows := np.flatnonzero(reached)):
        yield _two_roots(rows, coords[rows], at("sqrt_iswap", rows))
    if len(rows := np.flatnonzero(~reached)):
        # One of the twelve ways to take away a √iSWAP leaves what two can make.
        turn = _ROOT_TURNS[_root_slack(coords[rows, None] - _ROOT_TURNS).argmax(axis=1)]
        play = at("sqrt_iswap", rows)
        first, rest = (
            Template.of(rows, [play]).fitted(turn),
            _two_roots(rows, coords[rows] - turn, play),
        )
        yield Template.of(rows, [first, rest])


def _chamber(coords: np.ndarray) -> np.ndarray:
    return kak(interaction(coords)).coords


def _root_slack(coords: np.ndarray) -> np.ndarray:
    """Returns x - y - |z| in the Weyl chamber. Two √iSWAP suffice unless that is negative."""
    sizes = np.abs(coords - 2 * QUARTER * np.rint(coords / (2 * QUARTER)))
    return 2 * sizes.max(axis=-1) - sizes.sum(axis=-1)


def _root(value: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(value, 0))


def _between_b(chamber: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _two_roots(rows: np.ndarray, coords: np.ndarray, play: NativeBatch) -> Template:
    """Returns A as two √iSWAP (Huang et al., Phys. Rev. Lett. 130, 070601, 2023).

    Their arccosines are rearranged here to keep full precision on the edges of the chamber.
    """
    x, y, z = _chamber(coords).T
    sx, sy, sz = np.sin(x) ** 2, np.sin(y) ** 2, np.sin(z) ** 2
    mean = np.sin(x + y) * np.sin(x - y) + sz
    spread = _root(np.sin(x + y - z) * np.sin(x - y + z) * np.sin(x + y + z) * np.sin(x - y - z))
    large, rest = _root(mean + spread), 1 - mean + spread
    small = np.minimum(2 * np.sin(x) * np.abs(np.sin(z)) * np.cos(y) / (large + 1e-100), large)
    large_cosine = _root((np.cos(2 * x) * np.cos(2 * z) + 2 * sy * (1 - 2 * sx * sz)) / rest)
    turn = su2.rz(
        np.arctan2(
            _root(np.cos(2 * x) * np.cos(2 * y) * np.cos(2 * z)),
            np.where(z < 0, -2, 2) * np.cos(x) * np.cos(z) * np.sin(y),
        )
    )
    first = su2.mul(turn, su2.rx(2 * np.arctan2(small, _root(rest))), turn)
    second = su2.rx(2 * np.arctan2(large, large_cosine))
    return Template.of(rows, [play, (first, second), play]).fitted(coords)
