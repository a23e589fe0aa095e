"""A tour for terms on one or two spins: QAOA's SWAP network, with each edge's own block.

The terms do not commute, but a product formula may take them in any order, so the same networks
serve. Lao and Browne's 2QAN (arXiv:2108.02099) uses that freedom too.
"""

from collections.abc import Iterator

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.operations import CNOT, SWAP
from cirq_nativeswap.routing.networks.search import best_network
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.routing.tours.tour import (
    Exponential,
    PauliTerms,
    Tour,
    TourGate,
    by_ends,
    partners_of,
    with_fields,
)
from cirq_nativeswap.synthesis.target import Target


def are_pairs(work: PauliTerms) -> bool:
    """Whether the terms can be played edge by edge."""
    return all(s.support.bit_count() <= 2 for s in work.strings) and work.may_go_by_support


def tour_by_pairs(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields the tour of the best SWAP network.

    If the pairs' terms commute, as in an Ising model, half of each field comes before them and half
    after. That is second order at no cost, and keeps the fields between any two laps.
    """
    if not are_pairs(work):
        return
    parts, is_free = by_ends(work.strings), work.start is None
    if any(partners := partners_of(parts, work.spins)):
        schedule, sites = best_network(
            partners,
            target,
            options,
            start=work.start,
            spare_is_zero=is_free,
            zz=work.cell,
            layers=work.laps,
        )
    else:
        sites = work.start or tuple(target.chip.spare_sites((), work.spins))
        schedule = SwapSchedule(tuple(range(work.spins)), ())
    order, gates = list(schedule.order), list[TourGate]()
    for a, b, interact, swap in schedule.meetings:
        u, v = order[a], order[b]
        pair = (a, b) if u < v else (b, a)
        if interact:
            gates.append(Exponential(tuple(parts[min(u, v), max(u, v)]), pair))
        if swap and is_free and NO_SPIN in (u, v):  # A spin moves into |0⟩ by two CNOTs.
            gates += [(CNOT, pair[::-1]), (CNOT, pair)]
        elif swap:
            gates.append((SWAP, pair))
        if swap:
            order[a], order[b] = v, u
    axes = {
        (spin, pauli)
        for pair, on_pair in parts.items()
        for part in on_pair
        for spin, pauli in zip(pair, part.paulis)
        if len(pair) == 2
    }
    if is_symmetric := len(axes) == len({spin for spin, _ in axes}):
        before, after = (
            [
                Exponential((part._replace(factor=0.5),), (wire,))
                for wire, spin in enumerate(spins)
                for part in parts.get((spin,), ())
            ]
            for spins in (schedule.order, order)
        )
        gates = [*before, *gates, *after[::-1]]
    else:
        gates = with_fields(gates, schedule.order, parts)
    yield Tour(schedule.order, gates, tuple(order), sites, is_symmetric=is_symmetric)
