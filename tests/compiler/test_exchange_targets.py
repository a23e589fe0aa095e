"""What Wei et al. promise of each set of exchange gates."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES
from tests.compiling import compiled

A, B = cirq.LineQubit.range(2)
# The faces, edges and corners of the Weyl chamber are where closed forms break.
COORDINATE = st.sampled_from([0, 1e-9, 0.25, 0.5, 1 - 1e-9, 1]) | st.floats(0, 1)
POINTS = st.lists(COORDINATE, min_size=3, max_size=3).map(lambda p: sorted(p, reverse=True))


def block(point, seed):
    """Returns the gate at a point, in units of π/4, between random one-qubit gates."""
    rng = np.random.RandomState(seed)
    own = [cirq.testing.random_unitary(2, random_state=rng) for _ in range(4)]
    scaled = np.multiply(point, (1, 1, rng.choice([1, -1]))) * np.pi / 4
    parts = {"single_qubit_operations_before": own[:2], "single_qubit_operations_after": own[2:]}
    kak = cirq.KakDecomposition(interaction_coefficients=tuple(scaled), **parts)
    return cirq.MatrixGate(cirq.unitary(kak))


def cost(gate, names, objective="fidelity"):
    device = ns.ExchangeDevice.line(2, names)
    circuit = cirq.Circuit(gate(A, B))
    native = compiled(circuit, ns.ExchangeGateset(device, objective=objective))
    cirq.testing.assert_allclose_up_to_global_phase(
        native.unitary((A, B)), cirq.unitary(gate), atol=1e-6
    )
    return ns.report(native, device)


@pytest.mark.parametrize("name", GATES)
def test_a_native_gate_is_played_once(name):
    assert cost(GATES[name], name).two_qubit_gates == 1


def test_swap_is_one_gate_and_nothing_else():
    assert cost(cirq.SWAP, GATES).gate_counts == {"swap": 1}


@given(POINTS, st.integers(0, 1000))
def test_any_unitary_takes_at_most_two_b_gates(point, seed):
    assert cost(block(point, seed), "b").two_qubit_gates <= 2


@given(POINTS, st.integers(0, 1000))
def test_three_root_iswaps_suffice_and_two_are_used_where_they_do(point, seed):
    x, y, z = point
    assert cost(block(point, seed), "sqrt_iswap").two_qubit_gates <= (2 if x >= y + z else 3)


@settings(max_examples=10)
@given(POINTS, st.sets(st.sampled_from(sorted(set(GATES) - {"swap"})), min_size=1))
def test_a_mix_is_no_longer_than_its_best_single_gate(point, names):
    gate = block(point, 0)
    alone = min(cost(gate, name).duration_ns for name in names)
    assert cost(gate, {*names, "swap"}, "duration").duration_ns <= alone


def test_a_zz_swap_uses_iswap_when_that_is_shorter():
    mixed = cost(ns.ZZSwapGate(0.7), ("cz", "iswap"))
    assert mixed.gate_counts["iswap"] >= 1
    assert mixed.duration_ns < cost(ns.ZZSwapGate(0.7), "cz").duration_ns
    assert cost(ns.ZZSwapGate(np.pi / 2), ("cz", "iswap", "swap")).duration_ns == 398


def test_the_choice_counts_the_physical_gates_around_root_iswap():
    """Two √iSWAP (298 ns) would beat one iSWAP (398 ns) if their nine pulses were free."""
    assert cost(cirq.ISWAP, ("iswap", "sqrt_iswap")).duration_ns == 398
