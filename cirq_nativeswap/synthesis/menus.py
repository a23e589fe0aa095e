"""Menus: for each distinct block, the variants that the scheduler chooses from."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import numpy as np

from cirq_nativeswap.ir.native_gates import flag
from cirq_nativeswap.linalg.weyl import Shape, shapes
from cirq_nativeswap.synthesis.templates import Request, Template

#: A variant is dropped if it outlasts the quickest by more than this many pulses.
_MARGIN_PULSES = 3


@dataclasses.dataclass(frozen=True)
class PairSpec:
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


def requests(
    coords: np.ndarray, symbolic: np.ndarray, site: np.ndarray, sites: Sequence[PairSpec]
) -> Iterator[tuple[np.ndarray, Request]]:
    """Sorts interactions into batches that one template can serve. Yields each with its rows.

    Args:
        coords: The (x, y, z) of each interaction.
        symbolic: Whether its z is symbolic.
        site: The pair on which it is wanted, as an index into `sites`.
        sites: The kinds of pair.
    """
    layouts: dict[Hashable, int] = {}
    layout = np.array([layouts.setdefault(s.layout, len(layouts)) for s in sites])[site]
    shape = shapes(coords)
    batch = (layout * len(Shape) + shape) * 2 + symbolic
    for key in np.unique(batch):
        rows = np.flatnonzero(batch == key)
        used, where = np.unique(site[rows], return_inverse=True)
        request = Request(
            coords[rows],
            Shape(shape[rows[0]]),
            bool(key % 2),
            sites[used[0]].layout,
            np.array([sites[k].numbers for k in used])[where],
            np.array([sites[k].pulse_ns for k in used])[where],
        )
        yield rows, request


def build_menus(
    coords: np.ndarray,
    symbolic: np.ndarray,
    site: np.ndarray,
    sites: Sequence[PairSpec],
    synthesise: Callable[[Request], Iterable[Template]],
) -> Menus:
    """Returns a menu for each interaction. The first arguments are those of `requests`."""
    batches: list[Template] = []
    costs = []
    for members, request in requests(coords, symbolic, site, sites):
        found = [template for template in synthesise(request) if len(template.rows)]
        rated = [(template, *template.cost(request)) for template in found]
        unit, limit = request.pulse_ns.max(axis=1), np.full(len(members), np.inf)
        # A slot at either end takes about two pulses more than a plain gap.
        slots = [2 * flag("slotted")[c.step[:, [0, -1]]].sum(axis=1) * unit[c.rows] for c in found]
        for (template, ns, _), outer in zip(rated, slots):
            slowest = ns + outer + _MARGIN_PULSES * unit[template.rows]
            limit[template.rows] = np.minimum(limit[template.rows], slowest)
        if np.isinf(limit).any():
            raise ValueError(
                f"The circuit entangles {sites[site[members[0]]].name}, which have only the gates "
                f"{request.layout}. Give the pair an entangling gate."
            )
        for (template, ns, pulses), outer in zip(rated, slots):
            keep = ns < limit[template.rows] + 1e-9
            batches.append(dataclasses.replace(template, rows=members[template.rows]).only(keep))
            costs.append(np.stack([ns, pulses, ns + outer])[:, keep])
    return _pooled(batches, np.concatenate(costs, axis=1), len(coords))


def _pooled(batches: list[Template], costs: np.ndarray, size: int) -> Menus:
    ns, pulses, with_slots = costs
    menu = np.concatenate([template.rows for template in batches])
    length = np.concatenate(
        [np.full(len(template.rows), template.step.shape[1]) for template in batches]
    )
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
        np.concatenate([template.layers[:, -1] for template in batches]),
        np.concatenate([template.step.ravel() for template in batches]),
        np.concatenate([template.angle.ravel() for template in batches]),
        np.concatenate([template.ns.ravel() for template in batches]),
        np.concatenate([template.layers[:, :-1].reshape(-1, 2, 2) for template in batches]),
    )
