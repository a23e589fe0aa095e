"""The circuits of Hashim et al., and the lengths that they must reach."""

import itertools

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from tests.compiling import (
    GATESETS,
    T,
    assert_equal_unitaries,
    at_level,
    compiled,
    cost,
    entanglers,
    network,
)

a, b = cirq.LineQubit.range(2)
CZ, CS = GATESETS["cz"], GATESETS["cz cs"]


def signs(seed, angle):
    rng = np.random.default_rng(seed)
    return (angle * rng.choice([-1, 1]) for _ in itertools.count())


@pytest.mark.parametrize(
    ("level", "h", "swap"), [("standard", 60, 840), ("merged", 30, 690), ("optimized", 30, 690)]
)
def test_hadamard_and_swap(level, h, swap):
    gateset = at_level(CS, level)
    assert cost(cirq.H(a), gateset).duration_ns == h
    assert cost(cirq.SWAP(a, b), gateset).duration_ns == swap


@pytest.mark.parametrize("angle", [0.8, 1.1, 2.0, 2.3, 4.2])
@pytest.mark.parametrize(
    ("names", "duration", "pulses"), [(["cz"], 2730, 34), (["cz", "cs"], 2530, 37)]
)
def test_four_nodes_on_the_papers_chip(angle, names, duration, pulses):
    device = ns.AQTDevice.trailblazer(names)
    for seed in range(3):
        circuit = network(list(device.qubits), signs(seed, angle))
        native = compiled(circuit, ns.AQTGateset(device))
        found = ns.report(native, device)
        assert found.duration_ns <= duration
        assert found.pulses <= pulses and found.critical_path_pulses <= 11
        assert_equal_unitaries(circuit, native)


@pytest.mark.parametrize("angle", [0.8, 1.3, 2.1])
@pytest.mark.parametrize(
    ("names", "duration", "pulses"), [(["cz"], 6690, 205), (["cz", "cs"], 6310, 225)]
)
def test_ten_nodes(angle, names, duration, pulses):
    gateset = ns.AQTGateset(ns.AQTDevice.line(10, names))
    found = cost(network(cirq.LineQubit.range(10), signs(0, angle)), gateset)
    assert found.duration_ns <= duration and found.pulses <= pulses


def test_symbolic_networks_are_as_short_as_numeric_ones():
    found = cost(network(cirq.LineQubit.range(4), signs(0, T)), CZ)
    assert found.duration_ns <= 2730 and found.pulses <= 34


@pytest.mark.parametrize("n", [6, 15, 40])
def test_a_second_entangler_never_lengthens_a_network(n):
    angles = np.random.default_rng(n).normal(size=n * n)
    circuit = network(cirq.LineQubit.range(n), iter(angles))
    one, two = (
        cost(circuit, ns.AQTGateset(ns.AQTDevice.line(n, e))) for e in (["cz"], ["cz", "cs"])
    )
    assert two.duration_ns <= one.duration_ns


@pytest.mark.parametrize(
    ("names", "half_turns", "depth"),
    [
        (["cz"], 0, 3),
        (["cz"], 0.5, 2),
        (["cz", "cs"], 0.24, 3),
        (["cz", "cs"], 0.25, 2.5),
        (["cz", "csdg"], 0.75, 2.5),
        (["cz", "cs", "ct"], 0.37, 2.5),
        (["cz", "cs", "ct"], -0.375, 2.25),
        (["cphase"], 0.1, 2.8),
    ],
)
def test_cz_depth_of_fig_2(names, half_turns, depth):
    circuit = cirq.Circuit(ns.ZZSwapGate(half_turns * np.pi)(a, b))
    native = compiled(circuit, ns.AQTGateset(ns.AQTDevice.line(2, names), "merged"))
    assert sum(abs(gate.exponent) * n for gate, n in entanglers(native).items()) == pytest.approx(
        depth
    )
    assert_equal_unitaries(circuit, native)


@pytest.mark.parametrize(
    ("gate", "wanted"),
    [
        (cirq.ZZ**0.2, {cirq.CZ**0.5: 2}),
        (cirq.CNOT, {cirq.CZ: 1}),
        (cirq.CNOT**0.5, {cirq.CZ**0.5: 1}),
        (cirq.CZ**-0.5, {cirq.CZ**0.5: 1}),
        (cirq.SWAP**0.5, {cirq.CZ**0.5: 3}),
        (ns.BGate(), {cirq.CZ: 1, cirq.CZ**0.5: 1}),
    ],
    ids=str,
)
def test_the_mix_is_chosen_by_duration(gate, wanted):
    assert entanglers(compiled(gate(a, b), CS)) == wanted


def test_the_mix_follows_the_calibration():
    gates = {"cz": ns.GateCalibration(100), "cs": ns.GateCalibration(300)}
    device = ns.AQTDevice(dict.fromkeys((a, b), ns.QubitCalibration(pulse_ns=30)), {(a, b): gates})
    assert entanglers(compiled(cirq.ZZ(a, b) ** 0.2, ns.AQTGateset(device))) == {cirq.CZ: 2}


def test_two_cs_stand_in_for_a_cz():
    gateset = GATESETS["csdg"]
    assert cost(ns.ZZSwapGate(0.3)(a, b), gateset).duration_ns == 6 * 150 + 4 * 30
    assert cost([cirq.Y(a), cirq.CZ(a, b) ** -0.5], gateset).pulses == 2


def test_gates_pass_through_a_chain_of_swaps():
    qubits = cirq.LineQubit.range(4)
    chain = [cirq.SWAP(*pair) for pair in zip(qubits, qubits[1:])]
    assert cost([cirq.H(a), chain], CS).duration_ns <= 3 * 660 + 30
