import dataclasses
import math

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.noise import CoherentErrors, DeviceNoiseModel

A, B, C, D = cirq.LineQubit.range(4)
X90 = cirq.X**0.5


def lossless(device):
    qubits = {q: ns.QubitCalibration(pulse_ns=own.pulse_ns) for q, own in device.qubits.items()}
    pairs = {
        pair: {name: dataclasses.replace(gate, error=0) for name, gate in gates.items()}
        for pair, gates in device.pairs.items()
    }
    return type(device)(qubits, pairs)


AQT, CR = lossless(ns.AQTDevice.line(4)), lossless(ns.CRDevice.line(4))
EXCHANGE = lossless(ns.ExchangeDevice.line(4))


def only(seed=0, **sizes):
    return dataclasses.replace(CoherentErrors(seed=seed).scaled(0), **sizes)


def error(ops, device, errors):
    """Returns what the errors add after the ideal circuit, with the first entry made real."""
    circuit = cirq.Circuit(ops)
    noisy = circuit.with_noise(DeviceNoiseModel(device, coherent=errors))
    extra = noisy.unitary() @ circuit.unitary().conj().T
    return extra / np.exp(1j * np.angle(extra[0, 0]))


def phases(ops, device, errors):
    extra = error(ops, device, errors)
    assert cirq.is_diagonal(extra)
    return np.angle(np.diag(extra))


def test_errors_of_size_zero_change_nothing():
    ops = [X90(A), ns.EchoedCRGate(-1)(A, B), ns.CRGate(0.4)(B, C), cirq.X(C)]
    np.testing.assert_allclose(error(ops, CR, only()), np.eye(8), atol=1e-12)


def test_each_size_is_a_standard_deviation_over_seeds():
    drawn = [phases(cirq.CZ(A, B), AQT, only(seed, conditional_phase=0.1)) for seed in range(150)]
    np.testing.assert_allclose(np.array(drawn)[:, :3], 0, atol=1e-12)
    assert np.std(drawn, axis=0)[3] == pytest.approx(0.1, rel=0.2)
    assert abs(np.mean(drawn, axis=0)[3]) < 0.03


def test_an_error_belongs_to_the_physical_gate():
    errors = CoherentErrors(seed=3)
    once = phases(cirq.CZ(A, B), AQT, errors)
    np.testing.assert_allclose(phases([cirq.CZ(B, A), cirq.CZ(A, B) ** -1], AQT, errors), 2 * once)
    np.testing.assert_allclose(phases(cirq.CZ(A, B), AQT, errors.scaled(3)), 3 * once)
    np.testing.assert_allclose(phases(cirq.CZ(A, B), lossless(ns.AQTDevice.line(9)), errors), once)
    for other in (cirq.CZ(B, C), cirq.CZ(A, B) ** 0.5):
        assert not np.allclose(phases(other, AQT, errors), once, atol=1e-3)


@pytest.mark.parametrize(
    "device, op",
    [
        (AQT, X90(A)),
        (AQT, cirq.CZ(A, B) ** 0.5),
        (CR, cirq.X(A)),
        (CR, ns.CRGate(-0.3)(A, B)),
        (EXCHANGE, cirq.ISWAP(B, A)),
        (EXCHANGE, cirq.PhasedXPowGate(phase_exponent=0.3, exponent=0.5)(A)),
    ],
)
def test_over_rotation_is_a_power_of_the_gate(device, op):
    def spread(unitary):
        return np.ptp(np.angle(np.linalg.eigvals(unitary)))

    extra = error(op, device, only(over_rotation=0.05))
    power = spread(extra) / spread(cirq.unitary(op**0.5)) / 2
    assert 1e-4 < power < 0.2
    candidates = (cirq.unitary(op ** (sign * power)) for sign in (1, -1))
    assert any(cirq.allclose_up_to_global_phase(extra, unitary) for unitary in candidates)


def test_qubit_phases_are_local():
    _, on_b, on_a, both = phases(cirq.CZ(A, B), AQT, only(qubit_phase=0.1))
    assert both == pytest.approx(on_a + on_b) and 0 != on_a != on_b != 0


def test_crosstalk_reaches_neighbours_only():
    turned = phases([cirq.CZ(A, B), cirq.S(C), cirq.S(D)], AQT, only(crosstalk=0.1))
    assert abs(turned[2]) > 1e-3
    np.testing.assert_allclose(turned, np.tile([0, 0, turned[2], turned[2]], 4), atol=1e-12)


def test_static_zz_grows_with_time_but_not_during_the_pairs_own_gate():
    def rate_khz(seed):
        turned = phases(cirq.wait(A, B, nanos=1000), AQT, only(seed, static_zz_khz=30))
        return turned[3] / (2 * math.pi * 1e-3)

    assert np.std([rate_khz(seed) for seed in range(150)]) == pytest.approx(30, rel=0.2)
    turned = phases([cirq.CZ(A, B), cirq.wait(A, nanos=500)], AQT, only(static_zz_khz=30))
    np.testing.assert_allclose(turned, [0, 0, 0, math.pi * 1e-3 * rate_khz(0)], atol=1e-12)


def test_an_echo_cancels_static_zz():
    def conditional(turned):
        return turned[3] - turned[2] - turned[1]

    errors, wait, flip = only(static_zz_khz=100), cirq.wait(A, nanos=500), [X90(A)] * 2
    free = conditional(phases([wait, wait, cirq.S(B)], AQT, errors))
    echoed = error([wait, flip, wait, cirq.S(B)], AQT, errors)
    assert abs(conditional(np.angle(np.diag(echoed)))) < 0.05 * abs(free)


def test_an_echoed_gate_errs_like_its_three_pulses():
    whole = ns.EchoedCRGate(-1)(B, C)
    rest, errors = [X90(A), X90(D)], CoherentErrors(seed=2).scaled(3)
    expected = error([rest, cirq.decompose_once(whole)], CR, errors)
    np.testing.assert_allclose(error([rest, whole], CR, errors), expected, atol=1e-9)
    assert not np.allclose(expected, np.eye(16), atol=0.02)


def test_the_order_of_simultaneous_gates_does_not_matter():
    left, right = [cirq.CZ(A, B), X90(B), X90(A)], [X90(C), X90(C), cirq.CZ(C, D), X90(C)]
    first, second = (
        error([cirq.Moment(op) for op in ops], AQT, CoherentErrors().scaled(4))
        for ops in (left + right, right + left)
    )
    np.testing.assert_allclose(first, second, atol=1e-12)


@pytest.mark.parametrize(
    "options", [{"crosstalk": -1}, {"over_rotation": math.nan}, {"seed": -1}, {"seed": 0.5}]
)
def test_bad_values(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        CoherentErrors(**options)
