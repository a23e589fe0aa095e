import math

import cirq
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.finishing.pulse_schedule import pulse_schedule
from tests.cr_chips import own_chip, played_unitary, random_native_circuit

A, B, C = cirq.LineQubit.range(3)


def half_pulse(angle, device):
    return pulse_schedule(cirq.Circuit(ns.CRGate(angle)(A, B)), device).pulses


@given(st.floats(-1, 1), st.sampled_from([ns.CRDevice.line(2), own_chip()]))
def test_sampled_areas_are_proportional_to_the_angle(angle, device):
    for scaled, full in zip(half_pulse(angle, device), half_pulse(math.pi / 4, device)):
        ratio = scaled.samples(device.dt_ns).sum() / full.samples(device.dt_ns).sum()
        assert ratio == pytest.approx(angle / (math.pi / 4), rel=1e-4, abs=1e-12)
        assert abs(scaled.amplitude) <= full.amplitude * (1 + 1e-6)
        steps = (scaled.duration_ns - full.duration_ns) / device.dt_ns / device.granularity
        assert steps == pytest.approx(round(steps))


def test_the_flat_top_shrinks_before_the_amplitude_falls():
    device = ns.CRDevice.line(2)
    wide, narrow, lower = (half_pulse(angle, device)[0] for angle in (0.5, 0.2, 0.1))
    assert wide.width_ns > 0 and wide.amplitude > 0.95
    assert (narrow.width_ns, lower.width_ns) == pytest.approx((0, 0))
    assert lower.amplitude == pytest.approx(narrow.amplitude / 2)


@given(st.integers(0, 10**6), st.sampled_from([ns.CRDevice.line(3), own_chip()]))
def test_the_pulses_make_the_circuit_and_never_collide(seed, device):
    circuit = random_native_circuit(device, 6, seed)
    schedule = pulse_schedule(circuit, device)
    cirq.testing.assert_allclose_up_to_global_phase(
        played_unitary(schedule, device, [A, B, C]), circuit.unitary([A, B, C]), atol=1e-3
    )
    assert schedule.duration_ns == ns.report(circuit, device).duration_ns
    free = dict.fromkeys("012", 0.0)
    for pulse in schedule.pulses:
        for qubit in pulse.channel[1:].split("_") if pulse.name != "rotary" else ():
            assert pulse.start_ns >= free[qubit] - 1e-9
            free[qubit] = pulse.start_ns + pulse.duration_ns


@pytest.mark.parametrize("polarity", [1, -1])
def test_an_echoed_gate_with_calibrated_amplitudes(polarity):
    schedule = pulse_schedule(cirq.Circuit(ns.EchoedCRGate(polarity)(A, B)), own_chip())
    rows = [(p.channel, p.name, p.start_ns, p.relative, p.phase) for p in schedule.pulses]
    assert rows == [
        ("u0_1", "cr", 0, False, -1.2),
        ("d1", "rotary", 0, False, 0),
        ("d0", "x180", 160, True, 0),
        ("u0_1", "cr", 192, False, -1.2),
        ("d1", "rotary", 192, False, 0),
    ]
    expected = [0.3 * polarity, 0.05 * polarity, 1, -0.3 * polarity, -0.05 * polarity]
    assert [pulse.amplitude for pulse in schedule.pulses] == pytest.approx(expected)


def test_a_rotary_amplitude_of_zero_leaves_the_tone_out():
    assert [pulse.name for pulse in half_pulse(0.3, own_chip(rotary_amplitude=0))] == ["cr"]


def test_readouts_and_channel_names():
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    qubits = dict.fromkeys((a, b), ns.QubitCalibration(pulse_ns=40, readout_ns=700))
    circuit = cirq.Circuit(cirq.reset(b), cirq.X(b), cirq.measure(a, b))
    schedule = pulse_schedule(circuit, ns.CRDevice(qubits, {}))
    assert schedule.duration_ns == 740
    assert schedule.readouts == (
        ("d1", "reset", 0, 700),
        ("d0", "measure", 740, 700),
        ("d1", "measure", 740, 700),
    )


@pytest.mark.parametrize(
    "op, message",
    [
        (cirq.CZ(A, B), "not native"),
        (ns.CRGate(sympy.Symbol("t"))(A, B), "Pulses need numbers"),
        (cirq.depolarize(0.1)(A), "Noise has no pulses"),
        (cirq.X(A).with_classical_controls("m"), "depends on a measurement"),
    ],
)
def test_what_has_no_schedule(op, message):
    with pytest.raises(ValueError, match=message):
        pulse_schedule(cirq.Circuit(cirq.measure(B, key="m"), op), ns.CRDevice.line(2))


def test_other_families_have_no_pulse_shapes():
    with pytest.raises(TypeError, match="CRDevice only. Got AQTDevice"):
        pulse_schedule(cirq.Circuit(), ns.AQTDevice.line(2))
