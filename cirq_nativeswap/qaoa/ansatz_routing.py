"""Fitting XY mixers and the user's own initial state to a plan, with the general router."""

import dataclasses
import math
from collections.abc import Sequence

import cirq

from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.preparing import routed_preparation
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.operations import Block
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.routing.layers.moves import Moves
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Meeting, SwapSchedule
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.placement import pinned_start
from cirq_nativeswap.routing.sabre.records import NEW_SWAP, Routing
from cirq_nativeswap.routing.sabre.search import SabreSearch

#: The router plans with an XY rotation of a typical size.
_XY = Block(cirq.unitary(cirq.ISWAP**0.4), (math.pi / 10, math.pi / 10, 0.0))


def with_mixing(plan: Plan, problem: Problem, pipeline: Pipeline) -> Plan:
    """Returns a plan with the SWAP schedules of its XY mixers, if it has any.

    XY gates on one spin do not commute, so they keep their order whatever the chip.
    """
    pairs = [(_XY, (i, j)) for i, j, weight in plan.ansatz.pairs if weight]
    if not pairs:
        return plan
    spins, target, options = range(len(problem.nodes)), pipeline.target, pipeline.options
    gates = Dependencies(build(cirq.LineQubit.range(len(spins)), pairs))
    wire = {site: i for i, site in enumerate(plan.sites)}
    found = []
    for layers in (1, 2):
        site_of = plan.spin_sites(problem, layers)
        start = [site_of[spin] for spin in spins]
        search = SabreSearch(gates, target, options.seed, pinned=True)
        search.explore(pinned_start(target, gates.pair_counts, start), options.effort)
        found.append((start, _meetings(search.routing(), gates, wire)))
    mixing = tuple(SwapSchedule(_order(start, list(wire)), meetings) for start, meetings in found)
    return dataclasses.replace(plan, sites=tuple(wire), mixing=mixing)


def _meetings(routing: Routing, gates: Dependencies, wire: dict[int, int]) -> tuple[Meeting, ...]:
    """Returns a routing as meetings. A site that it passes through is added to `wire`."""
    moves, meetings = Moves(routing.sites, spare_is_zero=False), []
    for action in routing.actions:
        is_swap = action.gate == NEW_SWAP
        sites = [
            moves.site_of[q] for q in (action.qubits if is_swap else gates.qubits[action.gate])
        ]
        a, b = sorted(wire.setdefault(site, len(wire)) for site in sites)
        meetings.append(Meeting(a, b, interact=not is_swap, swap=is_swap))
        if is_swap:
            moves.swap(*sites)
    return tuple(meetings)


def _order(start: Sequence[int], sites: Sequence[int]) -> tuple[int, ...]:
    spin_at = {site: spin for spin, site in enumerate(start)}
    return tuple(spin_at.get(site, NO_SPIN) for site in sites)


def with_preparation(
    plan: Plan, problem: Problem, circuit: cirq.Circuit, pipeline: Pipeline
) -> Plan:
    """Returns a plan that starts with a circuit, which has spin i on LineQubit(i)."""
    qubits = pipeline.target.chip.qubits
    start = {cirq.LineQubit(i): qubits[site] for i, site in plan.spin_sites(problem, 0).items()}
    preparation = routed_preparation(circuit, start, pipeline)
    return dataclasses.replace(plan, preparation=preparation.freeze())
