import math

import cirq
import networkx as nx
import pytest

import cirq_nativeswap as ns
from benchmarks.cutting import ising_step
from cirq_nativeswap.cutting import plan_cuts

Q = cirq.LineQubit.range(8)
LINE = ns.CRDevice.line(8)


def test_cuts_a_ring_open():
    plan = plan_cuts(ising_step(8), LINE)
    assert (len(plan.cuts), plan.terms, plan.swaps) == (1, 10, 0)
    assert plan.swaps_saved > 0
    assert plan.sampling_overhead == pytest.approx((1 + 2 * math.sin(0.787)) ** 2)
    assert "sampling overhead  5.84" in str(plan)


def test_cuts_both_gates_of_a_pair_when_one_alone_saves_too_little():
    plan = plan_cuts(ising_step(8) * 2, LINE, 10**6, max_cuts=2)
    assert plan.swaps == 0
    assert plan.cuts[0].qubits == plan.cuts[1].qubits


def test_finds_the_one_far_gate_even_if_written_with_cnots():
    chain = [cirq.ISWAP(a, b) ** 0.3 for a, b in zip(Q, Q[1:])]
    far = [cirq.CNOT(Q[1], Q[6]), cirq.rz(0.2)(Q[6]), cirq.CNOT(Q[1], Q[6])]
    plan = plan_cuts(cirq.Circuit(chain, far, chain), LINE)
    assert [op.qubits for op in plan.cuts] == [(Q[1], Q[6])]


@pytest.mark.parametrize(
    "circuit, device, options",
    [
        (ising_step(8), ns.AQTDevice.ring(8), {}),
        (ising_step(8), LINE, {"repetitions": 20}),
        (ising_step(8), LINE, {"max_overhead": 5}),
        (ising_step(8, mark=True), LINE, {"max_cuts": 0}),
    ],
    ids=["no SWAP to save", "too few shots", "overhead", "turned off"],
)
def test_cuts_nothing_when_nothing_pays(circuit, device, options):
    plan = plan_cuts(circuit, device, **options)
    assert (plan.cuts, plan.terms, plan.sampling_overhead, plan.swaps_saved) == ((), 1, 1, 0)


def test_limits_on_marked_gates():
    layer = [cirq.H.on_each(Q[:2]), cirq.CZ(Q[0], Q[1]).with_tags("cut")]
    circuit = cirq.Circuit([layer] * 5)
    with pytest.raises(ValueError, match="marks 5 gates to cut, but max_cuts is 1"):
        plan_cuts(circuit, LINE)
    with pytest.raises(ValueError, match="by 59,049, and max_overhead is 10,000"):
        plan_cuts(circuit, LINE, max_cuts=5)
    assert plan_cuts(circuit, LINE, max_cuts=5, max_overhead=59_049, form="six").terms == 6**5


@pytest.mark.parametrize(
    "op",
    [
        cirq.ISWAP(Q[0], Q[1]),
        cirq.X(Q[0]),
        cirq.CCZ(*Q[:3]),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(Q[0], Q[1]))),
    ],
)
def test_refuses_to_cut_other_gates(op):
    with pytest.raises(ValueError, match="ZZ rotation up to one-qubit gates"):
        plan_cuts(cirq.Circuit(op.with_tags("cut")), LINE)


def ladders_around_a_far_cnot(n):
    ladder = [cirq.ry(0.4).on_each(Q[:n]), [cirq.CNOT(Q[i], Q[i + 1]) for i in range(n - 1)]]
    return cirq.Circuit([ladder] * 3, cirq.CNOT(Q[0], Q[2]), [ladder] * 3)


def test_cuts_a_gate_that_the_router_would_bridge():
    plan = plan_cuts(ladders_around_a_far_cnot(5), ns.AQTDevice.line(5, ["cz"]), 10**6)
    assert [op.qubits for op in plan.cuts] == [(Q[0], Q[2])]
    assert (plan.swaps, plan.swaps_saved) == (0, 1)


def test_swaps_that_cancel_are_not_counted():
    circuit, device = ladders_around_a_far_cnot(3), ns.AQTDevice.line(3, ["cz"])
    assert 0 < plan_cuts(circuit, device, max_cuts=0).swaps <= 3


def test_a_circuit_that_gets_a_swap_network_is_not_taken_to_be_free_of_error():
    edges = nx.random_regular_graph(3, 8, seed=0).edges
    layer = [cirq.ZZ(Q[a], Q[b]) ** 0.3 for a, b in edges]
    circuit = cirq.Circuit(cirq.H.on_each(Q), layer, cirq.rx(0.3).on_each(Q))
    assert plan_cuts(circuit, ns.AQTDevice.line(8)).cuts
