"""Menus: for each distinct block, the variants that the scheduler chooses from."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.native_gates import flag
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, kak
from cirq_nativeswap.synthesis.family import Family
from cirq_nativeswap.synthesis.templates import Cores, Request, Shape

#: A variant is dropped if it outlasts the quickest by more than this many pulses.
_MARGIN_PULSES = 3
#: Coordinates snap to multiples of this, the size of the smallest fixed entangler.
_GRID = QUARTER / 4
_NOTHING = np.eye(4)


class Block(NamedTuple):
    """A two-qubit `matrix`, or else `exp(-iπ half_turns ZZ/2)` and, if it `swaps`, a SWAP."""

    matrix: np.ndarray | None
    half_turns: Any = None
    swaps: bool = False


class Interactions(NamedTuple):
    """Blocks as `after · A(coords) · before`, turned so that the axis of any symmetry is z."""

    coords: np.ndarray
    shape: np.ndarray
    symbolic: np.ndarray
    before: np.ndarray
    after: np.ndarray


@dataclasses.dataclass(frozen=True)
class Site:
    """All that synthesis needs to know of a pair."""

    layout: Hashable
    numbers: tuple[float, ...]
    pulse_ns: tuple[float, float]
    name: str = dataclasses.field(default="two qubits", compare=False)


@dataclasses.dataclass(frozen=True)
class Menus:
    """All variants of all menus.

    Attributes:
        variants: For each menu, its variants, quickest first. The first fills up short rows.
        count: For each menu, how many it has.
        ns: For each variant, the time from its first step to the end of its last.
        pulses: For each variant, the pulses in that time.
        start: For each variant, the index of its first step.
        length: For each variant, its number of steps.
        last_layer: For each variant, the layer after its last step.
        step: For each step, its code.
        angle: For each step, its angle.
        step_ns: For each step, its duration.
        layer: For each step, the layer before it.
    """

    variants: np.ndarray
    count: np.ndarray
    ns: np.ndarray
    pulses: np.ndarray
    start: np.ndarray
    length: np.ndarray
    last_layer: np.ndarray
    step: np.ndarray
    angle: np.ndarray
    step_ns: np.ndarray
    layer: np.ndarray

    def slotted(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns, for each variant, whether its first and its last step are slotted."""
        slotted = flag("slotted")[self.step]
        return slotted[self.start], slotted[self.start + self.length - 1]


def shaped(coords: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns KAK coordinates snapped and reordered, their shapes, and which were reordered."""
    nearest = np.rint(coords / _GRID) * _GRID
    coords = np.where(np.abs(coords - nearest) < su2.ATOL, nearest, coords) + 0.0
    _, y, z = coords.T
    shape = np.select(
        [z == QUARTER, y == QUARTER, y == 0, z == 0],
        [Shape.SWAP, Shape.ZZ_SWAP, Shape.ZZ, Shape.PLANAR],
        Shape.GENERIC,
    )
    cycled = shape < Shape.ZZ_SWAP
    return np.where(cycled[:, None], coords[:, [1, 2, 0]], coords), shape, cycled


def interactions(blocks: Sequence[Block]) -> Interactions:
    """Decomposes blocks."""
    found = kak(np.array([_NOTHING if b.matrix is None else b.matrix for b in blocks], complex))
    coords, shape, cycled = shaped(found.coords)
    turn = su2.CYCLES[cycled.astype(int)][:, None]
    before, after = su2.mul(su2.inverse(turn), found.before), su2.mul(found.after, turn)
    # XX commutes with A. Use it to keep the first qubit upright, as a diagonal gate has it.
    flip = su2.PAULIS[2 * (su2.polar(before[:, :1]) > 2)]
    before, after = su2.mul(flip, before), su2.mul(after, flip)
    swaps = shape == Shape.SWAP
    after[swaps] = su2.mul(after[swaps], before[swaps, ::-1])
    before[swaps] = su2.IDENTITY
    symbolic = np.array([block.matrix is None for block in blocks])
    for k in np.flatnonzero(symbolic).tolist():
        coords[k] = (QUARTER, QUARTER, 0.5) if blocks[k].swaps else (0, 0, 0.5)
        shape[k] = Shape.ZZ_SWAP if blocks[k].swaps else Shape.ZZ
        before[k] = after[k] = su2.IDENTITY
    return Interactions(coords, shape, symbolic, before, after)


def build_menus(
    blocks: Interactions, block: np.ndarray, site: np.ndarray, sites: Sequence[Site], family: Family
) -> Menus:
    """Returns a menu for each of `block`, on the pair that `site` indexes in `sites`."""
    layouts: dict[Hashable, int] = {}
    layout = np.array([layouts.setdefault(s.layout, len(layouts)) for s in sites])[site]
    group = (layout * len(Shape) + blocks.shape[block]) * 2 + blocks.symbolic[block]
    batches: list[Cores] = []
    costs = []
    for key in np.unique(group):
        members = np.flatnonzero(group == key)
        used, where = np.unique(site[members], return_inverse=True)
        request = Request(
            blocks.coords[block[members]],
            Shape(blocks.shape[block[members[0]]]),
            bool(key % 2),
            sites[used[0]].layout,
            np.array([sites[k].numbers for k in used])[where],
            np.array([sites[k].pulse_ns for k in used])[where],
        )
        found = [cores for cores in family.cores(request) if len(cores.rows)]
        rated = [(cores, *cores.cost(request)) for cores in found]
        unit, limit = request.pulse_ns.max(axis=1), np.full(len(members), np.inf)
        # A slot at either end takes about two pulses more than a plain gap.
        slots = [2 * flag("slotted")[c.step[:, [0, -1]]].sum(axis=1) * unit[c.rows] for c in found]
        for (cores, ns, _), outer in zip(rated, slots):
            slowest = ns + outer + _MARGIN_PULSES * unit[cores.rows]
            limit[cores.rows] = np.minimum(limit[cores.rows], slowest)
        if np.isinf(limit).any():
            raise ValueError(
                f"The circuit entangles {sites[used[0]].name}, which have only the gates "
                f"{request.layout}. Give the pair an entangling gate."
            )
        for (cores, ns, pulses), outer in zip(rated, slots):
            keep = ns < limit[cores.rows] + 1e-9
            batches.append(dataclasses.replace(cores, rows=members[cores.rows]).only(keep))
            costs.append(np.stack([ns, pulses, ns + outer])[:, keep])
    return _pooled(batches, np.concatenate(costs, axis=1), len(block))


def _pooled(batches: list[Cores], costs: np.ndarray, size: int) -> Menus:
    ns, pulses, with_slots = costs
    menu = np.concatenate([cores.rows for cores in batches])
    length = np.concatenate([np.full(len(cores.rows), cores.step.shape[1]) for cores in batches])
    order = np.lexsort((pulses, np.round(with_slots, 6), menu))
    count = np.bincount(menu, minlength=size)
    places = np.arange(count.max())
    variants = order[(np.cumsum(count) - count)[:, None] + places * (places < count[:, None])]
    return Menus(
        variants,
        count,
        ns,
        pulses.astype(int),
        np.cumsum(length) - length,
        length,
        np.concatenate([cores.layers[:, -1] for cores in batches]),
        np.concatenate([cores.step.ravel() for cores in batches]),
        np.concatenate([cores.angle.ravel() for cores in batches]),
        np.concatenate([cores.ns.ravel() for cores in batches]),
        np.concatenate([cores.layers[:, :-1].reshape(-1, 2, 2) for cores in batches]),
    )
