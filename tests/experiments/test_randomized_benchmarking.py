import dataclasses

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.cliffords import one_qubit_cliffords
from cirq_nativeswap.experiments.coherence_limits import coherence_limit
from cirq_nativeswap.experiments.randomized_benchmarking import _CliffordGroup, interleaved_rb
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
