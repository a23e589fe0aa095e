import dataclasses

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.cliffords import one_qubit_cliffords
from cirq_nativeswap.experiments.coherence_limits import coherence_limit
from cirq_nativeswap.experiments.randomized_benchmarking import (
    GateComparison,
    _CliffordGroup,
    compare_gates,
    interleaved_rb,
)
from cirq_nativeswap.noise import noisy_sampler

A, B, C = cirq.LineQubit.range(3)
X90 = cirq.X**0.5
GATES = [
    (ns.AQTDevice.line(2), [X90(A), cirq.CZ(A, B), cirq.S(B), X90(B)]),
    (ns.CRDevice.line(2), [ns.EchoedCRGate()(A, B), X90(B)]),
    (ns.ExchangeDevice.line(2), [cirq.ISWAP(A, B)]),
    (ns.ExchangeDevice.line(2, "sqrt_iswap"), [cirq.SQRT_ISWAP(A, B)] * 2),
]


def test_the_cliffords_are_the_whole_group_once():
    cores = _CliffordGroup(ns.AQTDevice.line(2), A, B).core_actions
    ones = one_qubit_cliffords()[0]
    elements = np.array([np.kron(a, b) @ cores for a in ones for b in ones]).astype(np.int8)
    assert len({element.tobytes() for element in elements.reshape(-1, 256)}) == 11_520


@pytest.mark.parametrize("device, ops", GATES)
def test_an_ideal_simulator_always_succeeds(device, ops):
    options = {"depths": (1, 3), "sequences": 4, "repetitions": 20}
    result = interleaved_rb(cirq.Circuit(ops), device, cirq.Simulator(seed=0), **options)
    assert result.reference.means == result.interleaved.means == (1, 1)
    assert result.error == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("device, ops", GATES)
def test_it_recovers_an_injected_error_on_top_of_the_calibrated_one(device, ops):
    calibrated = ns.report(cirq.Circuit(ops), device).estimated_fidelity
    expected = 1 - 0.97 * calibrated
    gate = cirq.Circuit(ops, cirq.bit_flip(0.03)(A))
    result = interleaved_rb(gate, device, noisy_sampler(device), depths=(1, 12))
    assert result.process_infidelity.stderr < 0.12 * expected
    assert abs(result.process_infidelity.value - expected) < 3 * result.process_infidelity.stderr
    ratio = result.interleaved.rate.value / result.reference.rate.value
    assert result.error.value == pytest.approx(0.75 * (1 - ratio))


def test_with_decoherence_alone_it_finds_the_coherence_limit():
    own = ns.QubitCalibration(pulse_ns=30, t1_ns=20_000, t2_ns=15_000, readout_error_1=0.05)
    device = ns.AQTDevice({A: own, B: own}, {(A, B): {"cz": ns.GateCalibration(200)}})
    gate = cirq.Circuit([cirq.CZ(A, B)] * 3)
    result = interleaved_rb(gate, device, noisy_sampler(device), depths=(1, 8), sequences=24)
    limit = coherence_limit(gate, device)
    assert abs(result.error.value - limit) < 3 * result.error.stderr < 0.3 * limit
    assert f"error               {result.error}" in str(result)


def test_the_seed_fixes_the_result():
    device, gate = ns.AQTDevice.line(2), cirq.Circuit(cirq.CZ(A, B))
    first, again, other = (
        interleaved_rb(gate, device, noisy_sampler(device), depths=(1, 2), sequences=2, seed=seed)
        for seed in (1, 1, 2)
    )
    assert dataclasses.asdict(first) == dataclasses.asdict(again) != dataclasses.asdict(other)


@pytest.mark.parametrize(
    "ops, message",
    [
        (cirq.SWAP(A, B), "not native"),
        (cirq.CZ(A, B) ** 0.5, "must be a Clifford"),
        (X90(A), "two qubits. Got 1"),
        ([X90(A), X90(C)], "not coupled"),
        ([cirq.CZ(A, B), cirq.reset(A)], "may not measure, reset"),
    ],
)
def test_refusals(ops, message):
    with pytest.raises(ValueError, match=message):
        interleaved_rb(cirq.Circuit(ops), ns.AQTDevice.line(3), cirq.Simulator())


def test_shared_sequences_resolve_a_difference_that_separate_error_bars_hide():
    own = ns.QubitCalibration(pulse_ns=30, readout_error_1=0.05)
    device = ns.AQTDevice({A: own, B: own}, {(A, B): {"cz": ns.GateCalibration(200, 0.04)}})
    good = cirq.Circuit(cirq.CZ(A, B))
    gates = {"good": good, "bad": good + cirq.depolarize(0.004, 2)(A, B)}
    options = {"depths": (1, 6), "sequences": 8, "repetitions": 50_000}
    result = compare_gates(gates, device, noisy_sampler(device), **options)
    ratio, error = result.error_ratio("bad", "good"), result.benchmarks["good"].error
    assert abs(ratio.value - (1 - 0.96 * 0.996) / 0.04) < 3 * ratio.stderr < ratio.value - 1
    assert ratio.stderr < error.stderr / error.value / 3
    assert f"good  {error}" in str(result)


def test_the_error_bars_of_a_comparison_are_the_spread_of_its_results():
    rng, depths, rows = np.random.default_rng(0), (1, 5, 12), []
    curves = 0.7 * np.array([0.96, 0.9, 0.88])[:, None, None] ** np.array(depths)[:, None]
    for _ in range(150):
        luck, shots = rng.normal(1, 0.05, (3, 12)), rng.normal(0, 0.003, (3, 3, 12))
        result = GateComparison(["a", "b"], depths, 0.25 + curves * luck + shots)
        rows.append([result.benchmarks["a"].error, result.error_ratio("b", "a")])
    values, stderrs = np.transpose(rows)
    np.testing.assert_allclose(values.mean(axis=1), [0.75 * 6 / 96, 8 / 6], rtol=0.005)
    np.testing.assert_allclose(values.std(axis=1), stderrs.mean(axis=1), rtol=0.15)


def test_a_comparison_refuses_what_it_cannot_compare():
    device, sampler = ns.AQTDevice.line(3), cirq.Simulator()
    cz, other = cirq.Circuit(cirq.CZ(A, B)), cirq.Circuit(cirq.CZ(B, C))
    with pytest.raises(TypeError, match="dict of circuits"):
        compare_gates([cz], device, sampler)
    for gates, message in [
        ({}, "at least one"),
        ({"a": cz, "b": other}, "share one pair"),
        ({"a": cz, "cs": cirq.Circuit(cirq.CZ(A, B) ** 0.5)}, "'cs' must be a Clifford"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_gates(gates, device, sampler)
    perfect = GateComparison(["a", "b"], (1, 2), np.ones((3, 2, 4)))
    with pytest.raises(ValueError, match="cannot be told from 0"):
        perfect.error_ratio("a", "b")
    with pytest.raises(ValueError, match="'c'"):
        perfect.error_ratio("a", "c")
