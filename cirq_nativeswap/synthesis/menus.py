"""Menus: for each distinct block, the variants that the scheduler chooses from.

A slower variant can still win, if its outer gates suit its neighbours. So a variant v is kept if

    t(v) ≤ min over the block's variants w of [t(w) + S · s(w) · τ] + M · τ

    t      the time from a variant's first native gate to the end of its last
    s      how many of its two ends have a slotted native gate (see `NativeGate`)
    τ      the length of a pulse on the slower of the two qubits
    S, M   `_SLOT_EXTRA_PULSES` and `_MARGIN_PULSES`.

A menu is sorted by t(v) + S · s(v) · τ, and then by pulses. Where the fewest entanglers are wanted,
t has a penalty for each, so that only the variants with the fewest are kept.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.native_gates import flag
from cirq_nativeswap.linalg.su2 import Pulses
from cirq_nativeswap.linalg.weyl import Shape, shapes
from cirq_nativeswap.synthesis.templates import Entanglers, InnerCost, Request, Template

#: In pulse lengths. Better outer gates save at most two at each end of a block. The margin
#: gives up the case in which they save all four, since every further variant slows the search.
_MARGIN_PULSES = 3
#: In pulse lengths. A gap beside a slotted gate takes three pulses. Any other counts as one.
_SLOT_EXTRA_PULSES = 2


@dataclasses.dataclass(frozen=True)
class PairSpec:
    """All that synthesis needs to know of a coupled pair. Pairs with equal specs share menus.

    Attributes:
        entanglers: Which entanglers it has, from `Target.calibration`.
        parameters: Their durations and the like, from `Target.calibration`.
        pulse_ns: The length of a pulse on each qubit.
        name: What an error message calls the pair.
        available_pulses: Which X rotations are one pulse.
        fewest_gates: Whether fewer entanglers beat any saving of time.
    """

    entanglers: Entanglers
    parameters: tuple[float, ...]
    pulse_ns: tuple[float, float]
    name: str = dataclasses.field(default="two qubits", compare=False)
    available_pulses: Pulses = Pulses.X90
    fewest_gates: bool = False


@dataclasses.dataclass(frozen=True)
class Menus:
    """All menus, their variants, and those variants' native gates, in flat arrays.

    Attributes:
        variants: For each menu, its variants, quickest first. Short rows repeat their first.
        count: For each menu, how many variants it has.
        duration_ns: For each variant, the time from its first native gate to the end of its last.
        pulses: For each variant, the pulses in that time.
        start: For each variant, the index of its first native gate.
        length: For each variant, its number of native gates.
        last_layer: For each variant, the one-qubit gates after its last native gate.
        code: For each native gate, its code.
        angle: For each native gate, its angle.
        gate_ns: For each native gate, its length.
        layer: For each native gate, the one-qubit gates before it.
    """

    variants: np.ndarray
    count: np.ndarray
    duration_ns: np.ndarray
    pulses: np.ndarray
    start: np.ndarray
    length: np.ndarray
    last_layer: np.ndarray
    code: np.ndarray
    angle: np.ndarray
    gate_ns: np.ndarray
    layer: np.ndarray

    def slotted_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns, for each variant, whether its first and its last native gate are slotted."""
        slotted = flag("slotted")[self.code]
        return slotted[self.start], slotted[self.start + self.length - 1]


class _Kept(NamedTuple):
    """The variants of one template that are quick enough, each with its menu, cost and sort key."""

    template: Template
    menu: np.ndarray
    cost: InnerCost
    with_slots_ns: np.ndarray


def requests(
    coords: np.ndarray, symbolic: np.ndarray, spec: np.ndarray, specs: Sequence[PairSpec]
) -> Iterator[tuple[np.ndarray, Request]]:
    """Sorts interactions into requests. Yields each after the indices of its interactions.

    Args:
        coords: The (x, y, z) of each interaction.
        symbolic: Whether its z is symbolic.
        spec: The pair on which it is wanted, as an index into `specs`.
        specs: The distinct pairs.
    """
    index: dict[Entanglers, int] = {}
    entanglers = np.array([index.setdefault(own.entanglers, len(index)) for own in specs])[spec]
    shape = shapes(coords)
    keys = (entanglers * len(Shape) + shape) * 2 + symbolic
    for key in np.unique(keys):
        rows = np.flatnonzero(keys == key)
        used, spec_of = np.unique(spec[rows], return_inverse=True)
        request = Request(
            coords=coords[rows],
            shape=Shape(shape[rows[0]]),
            symbolic=bool(symbolic[rows[0]]),
            entanglers=specs[used[0]].entanglers,
            parameters=np.array([specs[k].parameters for k in used])[spec_of],
            pulse_ns=np.array([specs[k].pulse_ns for k in used])[spec_of],
            available_pulses=specs[used[0]].available_pulses,
            fewest_gates=specs[used[0]].fewest_gates,
        )
        yield rows, request


def build_menus(
    coords: np.ndarray,
    symbolic: np.ndarray,
    spec: np.ndarray,
    specs: Sequence[PairSpec],
    synthesise: Callable[[Request], Iterable[Template]],
) -> Menus:
    """Returns a menu for each interaction. The first four arguments are those of `requests`."""
    kept: list[_Kept] = []
    for menus, request in requests(coords, symbolic, spec, specs):
        templates = [template for template in synthesise(request) if len(template.rows)]
        costs = [template.cost(request) for template in templates]
        tau, limit_ns = request.pulse_ns.max(axis=1), np.full(len(menus), np.inf)
        with_slots = []
        for template, cost in zip(templates, costs):
            rows, slots = template.rows, flag("slotted")[template.code[:, [0, -1]]].sum(axis=1)
            extra_ns = _SLOT_EXTRA_PULSES * slots * tau[rows] + template.penalty_ns(request)
            with_slots.append(cost.duration_ns + extra_ns)
            limit_ns[rows] = np.minimum(limit_ns[rows], with_slots[-1] + _MARGIN_PULSES * tau[rows])
        if np.isinf(limit_ns).any():
            raise ValueError(
                f"The circuit entangles {specs[spec[menus[0]]].name}, which have only the gates "
                f"{request.entanglers}. Give the pair an entangling gate."
            )
        for template, (duration_ns, pulses), with_slots_ns in zip(templates, costs, with_slots):
            keep = duration_ns + template.penalty_ns(request) < limit_ns[template.rows] + 1e-6
            template, cost = template.select(keep), InnerCost(duration_ns[keep], pulses[keep])
            kept.append(_Kept(template, menus[template.rows], cost, with_slots_ns[keep]))
    return _gather(kept, len(coords))


def _gather(kept: list[_Kept], menu_count: int) -> Menus:
    """Joins templates into flat arrays, and sorts their variants into menus."""
    templates = [own.template for own in kept]
    menu = np.concatenate([own.menu for own in kept])
    pulses = np.concatenate([own.cost.pulses for own in kept])
    with_slots_ns = np.concatenate([own.with_slots_ns for own in kept])
    order = np.lexsort((pulses, np.round(with_slots_ns, 6), menu))
    count = np.bincount(menu, minlength=menu_count)
    places = np.arange(count.max())
    length = np.concatenate([np.full(len(own.rows), own.length) for own in templates])
    return Menus(
        variants=order[(np.cumsum(count) - count)[:, None] + places * (places < count[:, None])],
        count=count,
        duration_ns=np.concatenate([own.cost.duration_ns for own in kept]),
        pulses=pulses,
        start=np.cumsum(length) - length,
        length=length,
        last_layer=np.concatenate([own.layers[:, -1] for own in templates]),
        code=np.concatenate([own.code.ravel() for own in templates]),
        angle=np.concatenate([own.angle.ravel() for own in templates]),
        gate_ns=np.concatenate([own.duration_ns.ravel() for own in templates]),
        layer=np.concatenate([own.layers[:, :-1].reshape(-1, 2, 2) for own in templates]),
    )
