"""From operations on numbered qubits to operations on a chip's sites."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.routing.general import blocks, layout, toffoli
from cirq_nativeswap.routing.general.blocks import Kind, Placed, Shape
from cirq_nativeswap.routing.general.order import Order
from cirq_nativeswap.routing.general.records import NO_NODE, Costs, Routing
from cirq_nativeswap.routing.general.search import schedule, search
from cirq_nativeswap.routing.general.simplify import hides_swap, simplified

#: Gives the length in ns of a block of some shape on the chip's typical pair.
Price = Callable[[Shape], float]

#: The length of a mid-circuit measurement or a reset, in CZ blocks.
_READOUT = 4.0


class Routed(NamedTuple):
    """A circuit on a chip.

    Attributes:
        ops: Each gate or operation with its sites.
        initial: The site on which each qubit starts.
        final: The site on which each ends.
        strategy: "direct" if no qubit had to move, or else "routed".
        swaps: The number of SWAPs put in, merged or not.
        loss: An estimate of -log(fidelity).
    """

    ops: list[tuple[cirq.Operation | cirq.Gate, tuple[int, ...]]]
    initial: tuple[int, ...]
    final: tuple[int, ...]
    strategy: str
    swaps: int
    loss: float


def route(
    ops: Sequence[Placed],
    n: int,
    chip: Chip,
    price: Price,
    *,
    seed: int,
    effort: float,
    home: Sequence[int] | None = None,
    pinned: bool = False,
) -> Routed:
    """Places and routes operations on one or two qubits, Toffolis and measurements.

    Args:
        ops: The operations, each with the numbers of its qubits.
        n: The number of qubits.
        chip: The chip.
        price: The length of each shape of block.
        seed: Seeds the search.
        effort: Scales the search.
        home: Sites to keep where no others are better.
        pinned: Whether the qubits must start at `home`.
    """
    matrices = blocks.Matrices()
    body, ending = blocks.split_ending(ops)
    items = blocks.collect(body, n, matrices)
    # A SWAP that the user wrote is best turned into a change of names, unless it is just what the
    # chip needs. So the circuit as written competes too, if it embeds.
    versions = [simplified(items, n, matrices)]
    if any(map(hides_swap, items)):
        versions.append((Order(items, n, matrices), list(range(n))))
    found: list[tuple[Routing, Order, list[int]]] = []
    for order, names in versions:
        if order.pairs and not chip.pair_loss:
            if found:
                break
            raise ValueError("The circuit has two-qubit gates, but the device has no working pair.")
        unit_ns = price(blocks.CZ_SHAPE) if order.pairs else 0.0
        costs = _costs(order, price, unit_ns)
        if pinned and home is not None:
            sites = home if layout.placement_loss(chip, order.pairs, home) < float("inf") else None
        else:
            sites = layout.embedding(chip, n, order.pairs, home, seed)
        if sites is not None:
            routing = schedule(order, costs, layout.fixed_region(chip, order.pairs, sites, unit_ns))
        elif found:
            break
        elif pinned and home is not None:
            region = layout.region_around(chip, order.pairs, home, unit_ns)
            start = tuple(range(len(region.sites)))
            routing = search(order, costs, [(region, start)], seed, effort, pinned=True)
        else:
            routing = search(
                order, costs, layout.starts(chip, n, order.pairs, unit_ns), seed, effort
            )
        found.append((routing, order, names))
    routing, order, names = min(found, key=lambda option: round(option[0].loss, 12))
    return _written_out(routing, order, names, ending)


def _costs(order: Order, price_ns: Price, unit_ns: float) -> Costs:
    def price(shape: Shape) -> float:
        return price_ns(shape) / unit_ns if unit_ns else 0.0

    plain: list[float] = []
    mirrored: list[float | None] = []
    for node, coupled in zip(order.nodes, order.coupled):
        if node.kind is Kind.BLOCK:
            plain.append(price(node.shape))
        elif node.kind is Kind.TOFFOLI:
            exponent = node.ops[0][0].gate.exponent  # type: ignore[union-attr]
            zz = price((2 if exponent in (1, -1) else 1, 0, 0))
            plain.append(round(zz, 1) if zz < 1.7 else 2)
        elif coupled:
            plain.append(price(blocks.GENERIC))
        else:
            gate = bare(node.ops[0][0]).gate
            plain.append(_READOUT * isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel))
        mirrored.append(price(blocks.mirrored(node.shape)) if node.kind is Kind.BLOCK else None)
    return Costs(plain, mirrored, price(blocks.SWAP_SHAPE) or 1.0, price(blocks.GENERIC))


def _written_out(routing: Routing, order: Order, names: list[int], ending: list[Placed]) -> Routed:
    site = [routing.region.sites[place] for place in routing.start]
    initial = tuple(site[: order.n])
    out: list[Any] = []
    entered = [0] * order.n
    swaps = 0

    def put(ops: list[Placed]) -> None:
        out.extend([(op, tuple([site[wire] for wire in wires])) for op, wires in ops])

    for step in routing.steps:
        if step.node == NO_NODE:
            u, v = step.qubits
            out.append((cirq.SWAP, (site[u], site[v])))
            site[u], site[v] = site[v], site[u]
            swaps += 1
            continue
        node = order.nodes[step.node]
        put(order.runs_before(step.node, entered))
        if step.recipe is None:
            put(node.ops)
            continue
        row = [site[qubit] for qubit in step.qubits]
        moves = step.recipe.moves[:: -1 if step.reverse else 1]
        gate: Any = node.ops[0][0].gate
        for part, places in toffoli.gates(gate, moves, step.qubits.index(node.wires[2])):
            out.append((part, tuple([row[place] for place in places])))
        for qubit, place in zip(step.leaving(), row):
            site[qubit] = place
    for runs in order.runs:
        put(runs[-1])
    final = tuple(site[name] for name in names)
    out += [(op, tuple(final[wire] for wire in wires)) for op, wires in ending]
    strategy = "direct" if routing.region.fixed else "routed"
    return Routed(out, initial, final, strategy, swaps, routing.loss)
