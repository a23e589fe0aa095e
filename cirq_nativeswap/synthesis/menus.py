"""Menus: for each distinct block, the variants that the scheduler chooses from.

A block's *best* variant is the one of least price (`variants.py`), with S · s pulses added on each
qubit. The scheduler then minimises time. It may take another variant v, whose outer gates suit its
neighbours better, if v is nearly as quick as the quickest on the menu,

    t(v) ≤ min over the menu's variants w of [t(w) + S · s(w) · τ] + M · τ,

and, unless the objective is duration, if v does not buy time with errors. That is, v must have the
same entanglers as the best, or else be no quicker and cost at most M pulses more. Here

    t      the time from a variant's first native gate to the end of its last
    s      how many of its two ends have a slotted native gate (see `NativeGate`)
    τ      the length of a pulse on the slower of the two qubits
    S, M   `_SLOT_EXTRA_PULSES` and `_MARGIN_PULSES`.

A menu is sorted by t(v) + S · s(v) · τ, and then by pulses.
"""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.ir.native_gates import flag
from cirq_nativeswap.linalg.su2 import Pulses
from cirq_nativeswap.linalg.weyl import Shape, shapes
from cirq_nativeswap.synthesis.variants import (
    LOSS,
    NS,
    PRICE_ATOL,
    BlockRequest,
    VariantBatch,
    price_weights,
)

#: In pulse lengths. Better outer gates save at most two at each end of a block. The margin
#: gives up the case in which they save all four, since every further variant slows the search.
_MARGIN_PULSES = 3
#: In pulse lengths. A gap beside a slotted gate takes three pulses. Any other counts as one.
_SLOT_EXTRA_PULSES = 2
#: Times this close are equal.
_ATOL_NS = 1e-6

#: The cost of one gate: its length in ns, its loss and its entanglers.
GateCost: TypeAlias = tuple[float, float, float]
Synthesise: TypeAlias = Callable[[BlockRequest], Iterable[VariantBatch]]


@dataclasses.dataclass(frozen=True)
class PairSpec:
    """All that synthesis needs to know of a coupled pair. Pairs with equal specs share menus.

    Attributes:
        entanglers: Which entanglers it has, from `Target.entanglers`.
        costs: Their costs.
        pulses: The cost of a pulse on each qubit.
        pulse_shape: From `Target.pulse_shape`.
        available_pulses: Which X rotations are one pulse.
        objective: What to minimise.
        qubits: The two qubits, for error messages.
    """

    entanglers: tuple[Hashable, ...]
    costs: tuple[GateCost, ...]
    pulses: tuple[GateCost, ...]
    pulse_shape: tuple[float, ...]
    available_pulses: Pulses
    objective: Objective
    qubits: Pair = dataclasses.field(compare=False)

    def for_menus(self) -> Self:
        """Returns the spec less errors that cannot change a menu, so that more pairs share it.

        With one entangler, the quicker of two variants also has the smaller error.
        """
        if len(self.entanglers) > 1:
            return self
        costs, pulses = (tuple((ns, 0.0, n) for ns, _, n in c) for c in (self.costs, self.pulses))
        return dataclasses.replace(self, costs=costs, pulses=pulses)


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


class _Offers(NamedTuple):
    """The variants that answer a request. Each array has an entry for each, batch after batch.

    Attributes:
        batches: The variants.
        row: The row of the request that it serves.
        cost: Its `VariantBatch.inner_cost`.
        pulses: The pulses inside it.
        slots: The cost of the S · s pulses.
        price: The price of both costs.
        best: For each row of the request, the index of its best variant, or -1 if it has none.
    """

    batches: list[VariantBatch]
    row: np.ndarray
    cost: np.ndarray
    pulses: np.ndarray
    slots: np.ndarray
    price: np.ndarray
    best: np.ndarray


def _requests(
    coords: np.ndarray,
    symbolic: np.ndarray,
    spec: np.ndarray,
    specs: Sequence[PairSpec],
    idle_loss_per_ns: float = 0.0,
) -> Iterator[tuple[np.ndarray, BlockRequest]]:
    """Sorts interactions into requests. Yields each after the indices of its interactions."""
    index: dict[Hashable, int] = {}
    entanglers = np.array([index.setdefault(pair.entanglers, len(index)) for pair in specs])[spec]
    shape = shapes(coords)
    keys = (entanglers * len(Shape) + shape) * 2 + symbolic
    for key in np.unique(keys):
        rows = np.flatnonzero(keys == key)
        used, spec_of = np.unique(spec[rows], return_inverse=True)
        pairs = [specs[k] for k in used]
        costs = np.array([pair.costs for pair in pairs])[spec_of].swapaxes(0, 1)
        request = BlockRequest(
            coords=coords[rows],
            shape=Shape(shape[rows[0]]),
            symbolic=bool(symbolic[rows[0]]),
            entanglers=dict(zip(pairs[0].entanglers, costs)),
            pulses=np.array([pair.pulses for pair in pairs])[spec_of],
            pulse_shape=np.array([pair.pulse_shape for pair in pairs])[spec_of],
            available_pulses=pairs[0].available_pulses,
            weights=price_weights(pairs[0].objective, idle_loss_per_ns),
        )
        yield rows, request


def _offers(request: BlockRequest, synthesise: Synthesise) -> _Offers | None:
    """Returns the variants for a request, or None if there are none."""
    batches = [batch for batch in synthesise(request) if len(batch.rows)]
    if not batches:
        return None
    row = np.concatenate([batch.rows for batch in batches])
    cost, pulses = map(np.concatenate, zip(*(batch.inner_cost(request) for batch in batches)))
    ends = np.concatenate([batch.code[:, [0, -1]] for batch in batches])
    slotted_ends = flag("slotted")[ends].sum(axis=1, keepdims=True)
    slots = _SLOT_EXTRA_PULSES * slotted_ends * request.pulse_layer[row]
    price = request.price(cost + slots)
    best, cheapest_last = np.full(len(request.coords), -1), np.argsort(price, kind="stable")[::-1]
    best[row[cheapest_last]] = cheapest_last
    return _Offers(batches, row, cost, pulses, slots, price, best)


def best_costs(
    coords: np.ndarray,
    symbolic: np.ndarray,
    spec: np.ndarray,
    specs: Sequence[PairSpec],
    synthesise: Synthesise,
) -> np.ndarray:
    """Returns the cost of each interaction's best variant, or infinity if it has none.

    A slot lies between two blocks, so each is charged half of it. See `build_menus` for the rest.
    """
    costs = np.full(coords.shape, np.inf)
    for rows, request in _requests(coords, symbolic, spec, specs):
        if (offers := _offers(request, synthesise)) is not None:
            is_served = offers.best >= 0
            costs[rows[is_served]] = (offers.cost + offers.slots / 2)[offers.best[is_served]]
    return costs


def build_menus(
    coords: np.ndarray,
    symbolic: np.ndarray,
    spec: np.ndarray,
    specs: Sequence[PairSpec],
    synthesise: Synthesise,
    idle_loss_per_ns: float = 0.0,
) -> Menus:
    """Returns a menu for each interaction.

    Args:
        coords: The (x, y, z) of each interaction.
        symbolic: Whether its z is symbolic.
        spec: The pair on which it is wanted, as an index into `specs`.
        specs: The distinct pairs.
        synthesise: The target's `variants`.
        idle_loss_per_ns: What the rest of the circuit loses while it waits for a block.
    """
    batches: list[VariantBatch] = []
    columns = []
    for menus, request in _requests(coords, symbolic, spec, specs, idle_loss_per_ns):
        pair, offers = specs[spec[menus[0]]], _offers(request, synthesise)
        if offers is None or (offers.best < 0).any():
            raise ValueError(
                f"The circuit entangles {pair.qubits[0]} and {pair.qubits[1]}, which have only the "
                f"gates {pair.entanglers}. Give the pair an entangling gate."
            )
        keep = _on_menu(request, offers, pair.objective)
        starts = np.cumsum([len(batch.rows) for batch in offers.batches])[:-1]
        batches += map(VariantBatch.select, offers.batches, np.split(keep, starts))
        found = menus[offers.row], offers.cost[:, NS], offers.slots[:, NS], offers.pulses
        columns.append([column[keep] for column in found])
    menu, duration_ns, slots_ns, pulses = map(np.concatenate, zip(*columns))

    order = np.lexsort((pulses, np.round(duration_ns + slots_ns, 6), menu))
    count = np.bincount(menu, minlength=len(coords))
    places = np.arange(count.max())
    length = np.concatenate([np.full(len(batch.rows), batch.length) for batch in batches])
    return Menus(
        variants=order[(np.cumsum(count) - count)[:, None] + places * (places < count[:, None])],
        count=count,
        duration_ns=duration_ns,
        pulses=pulses,
        start=np.cumsum(length) - length,
        length=length,
        last_layer=np.concatenate([batch.layers[:, -1] for batch in batches]),
        code=np.concatenate([batch.code.ravel() for batch in batches]),
        angle=np.concatenate([batch.angle.ravel() for batch in batches]),
        gate_ns=np.concatenate([batch.cost[..., NS].ravel() for batch in batches]),
        layer=np.concatenate([batch.layers[:, :-1].reshape(-1, 2, 2) for batch in batches]),
    )


def _on_menu(request: BlockRequest, offers: _Offers, objective: Objective) -> np.ndarray:
    """Returns which variants pass the tests at the top of this file."""
    row, best = offers.row, offers.best[offers.row]
    duration_ns = offers.cost[:, NS]
    with_slots_ns = duration_ns + offers.slots[:, NS]
    keep = np.ones(len(row), bool)
    if objective is not Objective.DURATION:
        gates = np.concatenate([batch.cost.sum(axis=1) for batch in offers.batches])
        gates_price = gates[:, LOSS:] @ request.weights[LOSS:]
        margin = _MARGIN_PULSES * request.price(request.pulses).max(axis=1)[row]
        is_near = offers.price < offers.price[best] + margin + PRICE_ATOL
        is_no_quicker = with_slots_ns > with_slots_ns[best] - _ATOL_NS
        keep = (np.abs(gates_price - gates_price[best]) < PRICE_ATOL) | (is_near & is_no_quicker)
    limit_ns = np.full(len(request.coords), np.inf)
    np.minimum.at(limit_ns, row[keep], with_slots_ns[keep])
    limit_ns += _MARGIN_PULSES * request.pulse_layer[:, NS] + _ATOL_NS
    return keep & (duration_ns < limit_ns[row])
