import cirq
import pytest

import cirq_nativeswap as ns

a, b, c = cirq.LineQubit.range(3)
X90 = cirq.X**0.5
DEVICE = ns.AQTDevice.line(3)


def test_gates_start_as_soon_as_their_qubits_are_free():
    circuit = cirq.Circuit.from_moments(
        [X90(a), X90(c)],
        X90(c),
        cirq.CZ(a, b),
        cirq.T(b),
        cirq.CZ(b, c) ** 0.5,
        cirq.measure(a, b, c),
    )
    found = ns.report(circuit, DEVICE)
    assert (found.duration_ns, found.pulses, found.critical_path_pulses) == (380, 3, 2)
    assert found.gate_counts == {"cs": 1, "cz": 1, "measure": 1, "x90": 3, "z": 1}
    assert "380 ns" in str(found) and "<td>380 ns</td>" in found._repr_html_()


def test_waits_and_feed_forward_take_time():
    circuit = cirq.Circuit(
        cirq.wait(a, nanos=40), cirq.measure(a, key="m"), X90(c).with_classical_controls("m")
    )
    assert ns.report(circuit, DEVICE).duration_ns == 40 + DEVICE.qubits[a].readout_ns + 30


def test_the_fidelity_has_gates_idling_and_readout():
    own = ns.QubitCalibration(pulse_ns=30, pulse_error=0.1, t1_ns=60, readout_error_1=0.2)
    device = ns.AQTDevice({a: own, b: own}, {})
    circuit = cirq.Circuit(X90(a), X90(b), X90(b), cirq.measure(a))
    idle = cirq.entanglement_fidelity(cirq.amplitude_damp(1 - 2.718281828459045**-0.5))
    assert ns.report(circuit, device).estimated_fidelity == pytest.approx(0.9**3 * idle * 0.9)


def test_slots_have_a_fixed_length():
    circuit = cirq.Circuit(X90(a), cirq.SQRT_ISWAP(a, b))
    assert ns.report(circuit, ns.ExchangeDevice.line(2, ["sqrt_iswap"])).duration_ns == 149 + 6 * 64


def test_an_empty_circuit_and_one_that_is_not_native():
    assert ns.report(cirq.Circuit(), DEVICE).duration_ns == 0
    with pytest.raises(ValueError, match="not native.*AQTGateset"):
        ns.report(cirq.Circuit(cirq.H(a)), DEVICE)
