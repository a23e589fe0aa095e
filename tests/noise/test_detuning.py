"""Shot-to-shot detuning and calibrated static ZZ, against closed forms."""

import dataclasses
import math

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.noise.detuning import normal_draws

A, B, C = QUBITS = cirq.LineQubit.range(3)
X90 = cirq.X**0.5
T2_STAR = 5000


def chip(zz=None, **figures):
    """Pulses are so short that the closed forms need not count them."""
    own = ns.QubitCalibration(pulse_ns=1e-3, **figures)
    pairs = dict.fromkeys([(A, B), (B, C)], {"cz": ns.GateCalibration(1e-3)})
    return ns.CZDevice(dict.fromkeys(QUBITS, own), pairs, static_zz_ghz=zz)


def ramsey(*middle):
    return cirq.Circuit(X90(A), middle, X90(A), cirq.measure(A, key="m"))


def fringe(sampler, circuit):
    return np.diff(sampler.probabilities(circuit))[0]


@pytest.mark.parametrize("t2_ns", [None, 12_000])
@pytest.mark.parametrize("time", [0.3, 0.7, 1])
def test_a_ramsey_fringe_falls_to_1_over_e_at_t2_star(t2_ns, time):
    sampler = ns.noisy_sampler(chip(t2_star_ns=T2_STAR, t2_ns=t2_ns))
    from_t2 = T2_STAR / (t2_ns or math.inf)
    expected = math.exp(-from_t2 * time - (1 - from_t2) * time**2)
    found = fringe(sampler, ramsey(cirq.wait(A, nanos=time * T2_STAR)))
    assert found == pytest.approx(expected, abs=0.01)


def test_an_echo_removes_it_and_it_is_off_unless_asked_for():
    wait = cirq.wait(A, nanos=T2_STAR)
    asked = ns.noisy_sampler(chip(), t2_star_ns=T2_STAR)
    assert fringe(asked, ramsey(wait)) == pytest.approx(1 / math.e, abs=0.01)
    assert fringe(asked, ramsey(wait, cirq.X(A), wait)) == pytest.approx(-1)
    assert fringe(ns.noisy_sampler(chip()), ramsey(wait)) == pytest.approx(1)
    calibrated = ns.noisy_sampler(chip(t2_star_ns=1e12), t2_star_ns=T2_STAR)
    assert fringe(calibrated, ramsey(wait)) == pytest.approx(1)


def test_qubits_drift_independently_and_shots_follow_the_probabilities():
    wait = cirq.wait(A, B, nanos=T2_STAR / 2)
    both = [X90(A), X90(B), cirq.CZ(A, B)]
    circuit = cirq.Circuit(both, wait, both[::-1], cirq.measure(A, B, key="m"))
    sampler = ns.noisy_sampler(chip(t2_star_ns=T2_STAR))
    one = np.array([1 - math.exp(-0.25), 1 + math.exp(-0.25)]) / 2
    exact = sampler.probabilities(circuit)
    np.testing.assert_allclose(exact, np.kron(one, one), atol=0.01)
    shots = sampler.run(circuit, repetitions=20_000).measurements["m"] @ [2, 1]
    for part in shots[:10_000], shots[10_000:]:
        np.testing.assert_allclose(np.bincount(part) / len(part), exact, atol=0.015)


@pytest.mark.parametrize("qubits", [1, 8, 30])
def test_the_draws_have_exact_moments(qubits):
    draws = normal_draws(qubits)
    np.testing.assert_allclose(draws.T @ draws / len(draws), np.eye(qubits), atol=1e-12)
    np.testing.assert_allclose((draws**3).mean(axis=0), 0, atol=1e-12)


def test_the_noise_model_says_that_it_leaves_t2_star_out():
    with pytest.warns(UserWarning, match="leaves out t2_star_ns"):
        ns.DeviceNoiseModel(chip(t2_star_ns=T2_STAR))


def test_calibrated_zz_raises_the_energy_of_11():
    device, wait = chip({(B, A): 7e-5}), cirq.wait(A, B, nanos=1000)
    noisy = cirq.Circuit(wait).with_noise(ns.DeviceNoiseModel(device))
    angle = math.tau * 7e-5 * 1000
    np.testing.assert_allclose(noisy.unitary(), np.diag([1, 1, 1, np.exp(-1j * angle)]))
    circuit = ramsey(cirq.X(B), wait)
    assert fringe(ns.noisy_sampler(device), circuit) == pytest.approx(math.cos(angle))
    assert fringe(ns.noisy_sampler(device, static_zz=False), circuit) == pytest.approx(1)


def test_a_fixed_detuning_and_a_swap_angle_have_their_sizes():
    def error(op, seed, **size):
        errors = dataclasses.replace(ns.CoherentErrors(seed=seed).scaled(0), **size)
        return cirq.Circuit(op).with_noise(ns.DeviceNoiseModel(chip(), coherent=errors)).unitary()

    turns = [error(cirq.wait(A, nanos=1000), seed, detuning_khz=40) for seed in range(100)]
    khz = [np.angle(u[1, 1] / u[0, 0]) / (math.tau * 1e-3) for u in turns]
    assert np.std(khz) == pytest.approx(40, rel=0.2)
    swapped = [error(cirq.CZ(A, B), seed, swap_angle=0.04)[1, 2].imag for seed in range(100)]
    assert np.std(swapped) == pytest.approx(0.04, rel=0.2)


@pytest.mark.parametrize("options", [{"t2_star_ns": 0}, {"t2_star_ns": "a"}, {"static_zz": 1}])
def test_bad_values(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        ns.noisy_sampler(chip(), **options)
