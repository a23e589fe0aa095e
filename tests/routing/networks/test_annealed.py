import itertools

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap import _jit
from cirq_nativeswap.routing.networks.annealed import wire_schedules
from cirq_nativeswap.routing.networks.annealing import SwapRules
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.networks.tables import WireTable
from tests.qaoa_reference import assert_serves, partners_of

CZ = SwapRules(zz=2.0, zz_swap=3.0, swap=3.0, move=2.0)


def grid(rows, columns):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))


def entanglers(schedule):
    order, total = list(schedule.order), 0
    for a, b, interact, swap in schedule.meetings:
        total += 2 + (swap and (interact or NO_SPIN not in (order[a], order[b])))
        if swap:
            order[a], order[b] = order[b], order[a]
    return total


def fewest_entanglers(graph, wires):
    """Dijkstra's search over every placement and set of edges done."""
    edges, states = frozenset(map(frozenset, graph.edges)), nx.DiGraph()
    subsets = [
        frozenset(s) for k in range(len(edges) + 1) for s in itertools.combinations(edges, k)
    ]
    for order in itertools.permutations(graph):
        states.add_edge("start", (order, frozenset()), weight=0)
        states.add_edge((order, edges), "end", weight=0)
        for done, (a, b) in itertools.product(subsets, wires.edges):
            swapped = list(order)
            swapped[a], swapped[b] = order[b], order[a]
            more = done | (edges & {frozenset((order[a], order[b]))})
            states.add_edge((order, done), (order, more), weight=2)
            states.add_edge((order, done), (tuple(swapped), more), weight=3)
    return nx.dijkstra_path_length(states, "start", "end")


@settings(max_examples=20)
@given(st.integers(2, 7), st.integers(0, 3), st.integers(1, 20), st.booleans(), st.integers(0, 999))
def test_every_schedule_serves_every_edge(n, spare, edges, ring, seed):
    graph = nx.gnm_random_graph(n, edges, seed=seed)
    wires = nx.cycle_graph(n + spare) if ring else nx.random_labeled_tree(n + spare, seed=seed)
    schedules = list(wire_schedules(partners_of(graph), WireTable.of(wires), CZ, seed))
    assert schedules
    for schedule in schedules:
        assert_serves(schedule, graph, wires)


@pytest.mark.parametrize("graph", [nx.cycle_graph(5), nx.star_graph(4), nx.bull_graph()])
def test_a_small_problem_gets_the_fewest_gates_possible(graph):
    line = nx.path_graph(5)
    schedules = wire_schedules(partners_of(graph), WireTable.of(line), CZ, 0)
    assert min(map(entanglers, schedules)) == fewest_entanglers(graph, line)


def test_annealing_beats_the_greedy_router():
    partners, wires = partners_of(nx.random_regular_graph(3, 20, seed=0)), nx.path_graph(22)
    greedy, annealed = (
        min(map(entanglers, wire_schedules(partners, WireTable.of(wires), CZ, 0, effort=effort)))
        for effort in (0, 1)
    )
    assert annealed < 0.92 * greedy


def test_numba_changes_no_schedule(monkeypatch):
    def schedules(run):
        monkeypatch.setattr(_jit.Loop, "run", lambda loop, *given, seconds: run(loop)(*given))
        return list(wire_schedules(partners_of(nx.wheel_graph(6)), WireTable.of(grid(2, 4)), CZ, 3))

    assert schedules(lambda loop: loop.interpreted) == schedules(lambda loop: loop.compiled())
