"""Cirq's own tools on the simulated chip."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns

A, B = cirq.GridQubit.rect(1, 2)
FAMILIES = [(ns.AQTDevice, "cs"), (ns.CRDevice, "ecr"), (ns.ExchangeDevice, "sqrt_iswap")]


def chip(family=ns.AQTDevice, entangler="cz", error=0.0, **figures):
    qubits = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=30, **figures))
    return family(qubits, {(A, B): {entangler: ns.GateCalibration(200, error)}})


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(FAMILIES))
def test_on_a_perfect_chip_translated_gates_are_the_ideal_ones(seed, family):
    rng = np.random.RandomState(seed)
    ops = []
    for _ in range(3):
        ops += [
            cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=rng))(q) for q in (A, B)
        ]
        ops += [cirq.CZ(B, A), cirq.H(A).with_tags("t"), cirq.IdentityGate(2)(A, B)]
    ideal = cirq.FrozenCircuit(ops)
    circuit = cirq.Circuit(cirq.CircuitOperation(ideal), cirq.measure(A, B))
    expected = abs(ideal.final_state_vector()) ** 2
    assert ns.noisy_sampler(chip(*family)).probabilities(circuit) == pytest.approx(expected)


@pytest.mark.parametrize("gates, pulses", [([cirq.X], 2), ([cirq.H, cirq.H, cirq.Y], 4)])
def test_each_gate_has_the_errors_of_its_own_pulses(gates, pulses):
    circuit = cirq.Circuit((gate(A) for gate in gates), cirq.measure(A))
    zero, one = ns.noisy_sampler(chip(pulse_error=0.03)).probabilities(circuit)
    assert one - zero == pytest.approx(0.96**pulses)


@pytest.mark.parametrize("flag", [0, 1])
def test_a_translated_gate_keeps_its_condition(flag):
    circuit = cirq.Circuit(
        cirq.X(A) ** flag,
        cirq.measure(A, key="a"),
        cirq.Y(B).with_classical_controls("a"),
        cirq.measure(B),
    )
    assert ns.noisy_sampler(chip()).probabilities(circuit)[3 * flag] == pytest.approx(1)


def test_expectation_values_have_the_noise_of_the_basis_change():
    sampler, plus_y = ns.noisy_sampler(chip(pulse_error=0.075)), cirq.Circuit(cirq.X(A) ** -0.5)
    observables = [cirq.Y(A), cirq.X(A), cirq.Y(A) * cirq.Z(B)]
    [values] = sampler.sample_expectation_values(plus_y, observables, num_samples=10_000)
    assert values == pytest.approx([0.9**2, 0, 0.9**2], abs=0.03)
    collector = cirq.PauliSumCollector(plus_y, 2 * cirq.Y(A) + cirq.Z(B), samples_per_term=10_000)
    collector.collect(sampler)
    assert collector.estimated_energy() == pytest.approx(2 * 0.9**2 + 1, abs=0.04)


def test_t1_and_t2_decay_find_the_calibration():
    sampler = ns.noisy_sampler(chip(t1_ns=50_000, t2_ns=30_000))
    size = {"qubit": A, "num_points": 6, "repetitions": 10_000}
    size["max_delay"] = cirq.Duration(micros=60)
    assert cirq.experiments.t1_decay(sampler, **size).constant == pytest.approx(50_000, rel=0.1)
    ramsey = cirq.experiments.t2_decay(sampler, **size)
    x, y = ramsey.expectation_pauli_x, ramsey.expectation_pauli_y
    expected = np.exp(-x["delay_ns"].to_numpy() / 30_000)
    assert np.hypot(x["value"].to_numpy(), y["value"].to_numpy()) == pytest.approx(
        expected, abs=0.03
    )


def test_readout_estimates_find_the_calibration():
    sampler = ns.noisy_sampler(chip(readout_error_0=0.02, readout_error_1=0.1))
    for estimate in (
        cirq.estimate_single_qubit_readout_errors,
        cirq.estimate_parallel_single_qubit_readout_errors,
    ):
        found = estimate(sampler, qubits=[A, B], repetitions=5000)
        errors = found.zero_state_errors[A], found.one_state_errors[B]
        assert errors == pytest.approx((0.02, 0.1), abs=0.015)
    matrix = cirq.measure_confusion_matrix(sampler, [A], repetitions=5000).confusion_matrix()
    assert matrix == pytest.approx(np.array([[0.98, 0.02], [0.1, 0.9]]), abs=0.015)


def test_tomography_and_randomised_benchmarking_on_a_chip_without_cz():
    perfect, noisy = (ns.noisy_sampler(chip(ns.CRDevice, "ecr", error)) for error in (0, 0.2))
    bell = cirq.Circuit(cirq.H.on_each(A, B), cirq.CZ(A, B), cirq.H(B))
    rho = cirq.experiments.two_qubit_state_tomography(perfect, A, B, bell, 4000).data
    assert rho == pytest.approx(cirq.final_density_matrix(bell), abs=0.03)
    size = {"num_clifford_range": [8], "num_circuits": 2, "repetitions": 2000}
    [(_, kept)], [(_, lost)] = (
        cirq.experiments.two_qubit_randomized_benchmarking(sampler, A, B, **size).data
        for sampler in (perfect, noisy)
    )
    assert kept == 1 and lost < 0.6
