import dataclasses
import math

import cirq
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.noise import CoherentErrors, DeviceNoiseModel, noisy_sampler

A, B, C = cirq.LineQubit.range(3)
X90 = cirq.X**0.5


def chip(n=2, **calibration):
    qubits = cirq.LineQubit.range(n)
    own = ns.QubitCalibration(**{"pulse_ns": 30, **calibration})
    pairs = {pair: {"cz": ns.GateCalibration(200)} for pair in zip(qubits, qubits[1:])}
    return ns.AQTDevice(dict.fromkeys(qubits, own), pairs)


def process_fidelity(circuit, device):
    qubits = sorted(circuit.all_qubits())
    channel = np.eye(4 ** len(qubits))
    for op in circuit.with_noise(DeviceNoiseModel(device)).all_operations():
        padded = cirq.Moment(op).expand_to(qubits)
        channel = cirq.kraus_to_superoperator(cirq.kraus(padded)) @ channel
    ideal = cirq.kraus_to_superoperator([circuit.unitary()])
    return np.vdot(ideal, channel).real / len(ideal)


def final_state(circuit, device, **options):
    noisy = circuit.with_noise(DeviceNoiseModel(device))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(noisy, **options).final_density_matrix


@pytest.mark.parametrize(
    "device, op",
    [
        (ns.AQTDevice.line(2), X90(A)),
        (ns.AQTDevice.line(2), cirq.CZ(A, B)),
        (ns.AQTDevice.line(2), cirq.CZ(B, A) ** 0.5),
        (ns.AQTDevice.line(2, "cphase"), cirq.CZ(A, B) ** 0.3),
        (ns.CRDevice.line(2), cirq.X(A)),
        (ns.CRDevice.line(2), ns.EchoedCRGate(-1)(A, B)),
        (ns.CRDevice.line(2), ns.CRGate(0.2)(A, B)),
        (ns.ExchangeDevice.line(2), cirq.ISWAP(A, B)),
    ],
)
def test_a_gate_has_its_calibrated_error_with_decoherence_counted_once(device, op):
    circuit = cirq.Circuit(op)
    expected = ns.report(circuit, device).estimated_fidelity
    assert expected < 1
    assert process_fidelity(circuit, device) == pytest.approx(expected, abs=1e-12)


def test_slot_pulses_cost_time_and_error():
    device, circuit = ns.ExchangeDevice.line(2, "b"), cirq.Circuit(ns.BGate()(A, B))
    loss = 1 - ns.report(circuit, device).estimated_fidelity
    assert loss > 1.3 * device.pairs[A, B]["b"].error
    assert 1 - process_fidelity(circuit, device) == pytest.approx(loss, rel=0.005)


def test_a_gate_is_never_better_than_decoherence_allows():
    device = chip(t1_ns=2000, t2_ns=1000)
    alone = (1 + 2 * math.exp(-0.2) + math.exp(-0.1)) / 4
    assert process_fidelity(cirq.Circuit(cirq.CZ(A, B)), device) == pytest.approx(alone**2)


def test_virtual_z_is_free():
    circuit = cirq.Circuit(cirq.rz(0.3)(A), cirq.S(B))
    assert circuit.with_noise(DeviceNoiseModel(ns.AQTDevice.line(2))) == circuit


def test_an_idle_qubit_decays_for_the_reported_duration():
    device = chip(3, t1_ns=2000, t2_ns=1500)
    circuit = cirq.Circuit(X90(A), [cirq.CZ(B, C)] * 3, [cirq.S(B)] * 9)
    rho = cirq.partial_trace(final_state(circuit, device).reshape((2,) * 6), [0])
    assert ns.report(circuit, device).duration_ns == 600
    assert rho[1, 1].real == pytest.approx(math.exp(-600 / 2000) / 2)
    assert abs(rho[0, 1]) == pytest.approx(math.exp(-600 / 1500) / 2)


def test_a_long_t2_is_clamped_with_a_warning():
    device = chip(1, t1_ns=1000, t2_ns=9000)
    with pytest.warns(UserWarning, match=r"clamped to that on q\(0\)"):
        rho = final_state(cirq.Circuit(X90(A), cirq.wait(A, nanos=970)), device)
    assert abs(rho[0, 1]) == pytest.approx(math.exp(-0.5) / 2)
    with pytest.warns(UserWarning, match="T2 cannot exceed"):
        noisy_sampler(device)


@pytest.mark.parametrize("up, down", [(0.1, 0.3), (0, 0.2), (0.9, 0.6), (1, 1)])
def test_readout_error_is_asymmetric(up, down):
    model = DeviceNoiseModel(chip(readout_error_0=up, readout_error_1=down))
    circuit = cirq.Circuit(X90(B), X90(B), cirq.measure(A, B, key="m")).with_noise(model)
    bits = cirq.DensityMatrixSimulator(seed=0).run(circuit, repetitions=10_000).measurements["m"]
    np.testing.assert_allclose(bits.mean(axis=0), [up, 1 - down], atol=0.02)


def test_a_mid_circuit_record_errs_before_it_is_inverted():
    perfect = ns.QubitCalibration(pulse_ns=30)
    device = ns.AQTDevice({A: perfect, B: dataclasses.replace(perfect, readout_error_0=0.2)}, {})
    circuit = cirq.Circuit(cirq.measure(A, B, key="m", invert_mask=(True, True)), cirq.measure(A))
    noisy = circuit.with_noise(DeviceNoiseModel(device))
    bits = cirq.Simulator(seed=0).run(noisy, repetitions=1000).measurements["m"]
    np.testing.assert_allclose(bits.mean(axis=0), [1, 0.8], atol=0.05)


# From Cirq 1.8, simulators show a model one moment at a time.
SEES_WHOLE_CIRCUITS = cirq.__version__.startswith(("1.6.", "1.7."))
needs_whole_circuits = pytest.mark.skipif(not SEES_WHOLE_CIRCUITS, reason="noise= is refused")


@needs_whole_circuits
@pytest.mark.parametrize("simulator", [cirq.DensityMatrixSimulator, cirq.Simulator])
def test_a_simulator_keeps_the_idle_time_before_a_measurement(simulator):
    model = DeviceNoiseModel(chip(t1_ns=1000))
    wait = [cirq.measure(B, key="b"), cirq.S(B)]
    circuit = cirq.Circuit(X90(A), X90(A), wait, cirq.measure(A, key="a"))
    bits = simulator(noise=model, seed=0).run(circuit, repetitions=150).measurements["a"]
    assert bits.mean() == pytest.approx(math.exp(-1), abs=0.12)


@needs_whole_circuits
def test_noise_argument_and_with_noise_agree_on_a_symbolic_circuit():
    model = DeviceNoiseModel(chip(t1_ns=900, t2_ns=700), coherent=CoherentErrors().scaled(4))
    t = sympy.Symbol("t")
    circuit = cirq.Circuit(X90(A), X90(B), cirq.Z(B) ** t, [X90(B)] * 5, cirq.CZ(A, B), X90(A))
    states = [
        cirq.DensityMatrixSimulator(noise=noise).simulate(program, {t: 0.3}).final_density_matrix
        for noise, program in [(model, circuit), (None, circuit.with_noise(model)), (None, circuit)]
    ]
    np.testing.assert_allclose(states[0], states[1], atol=1e-6)
    assert not np.allclose(states[0], states[2], atol=0.05)


def test_a_skipped_gate_has_no_gate_error():
    device = chip(pulse_error=0.5)
    circuit = cirq.Circuit(cirq.measure(A, key="a"), X90(B).with_classical_controls("a"))
    assert final_state(circuit, device)[0, 0] == pytest.approx(1)


def test_a_reused_key_keeps_its_order():
    """The second "k" could start at once, but the gate on B must read the first."""
    busy, flip = cirq.wait(B, nanos=5000), [X90(B).with_classical_controls("k")] * 2
    ops = [X90(A), X90(A), cirq.measure(A, key="k"), busy, flip, cirq.measure(C, key="k")]
    circuit = cirq.Circuit(ops, cirq.S(C), cirq.measure(B, key="b"))
    noisy = circuit.with_noise(DeviceNoiseModel(chip(3)))
    for result in (cirq.Simulator().run(noisy), noisy_sampler(chip(3)).run(circuit)):
        assert result.records["k"].ravel().tolist() == [1, 0]
        assert result.records["b"].item() == 1


def test_a_changed_circuit_is_not_mistaken_for_the_last_one():
    model, circuit = DeviceNoiseModel(ns.AQTDevice.line(2)), cirq.Circuit(X90(A))
    first = circuit.with_noise(model)
    circuit[0] = cirq.Moment(X90(B))
    assert circuit.with_noise(model) == first.transform_qubits({A: B})
    assert cirq.read_json(json_text=cirq.to_json(first)) == first


def test_refusals():
    model = DeviceNoiseModel(ns.CRDevice.line(2))
    with pytest.raises(ValueError, match="not native"):
        cirq.Circuit(cirq.H(A)).with_noise(model)
    with pytest.raises(ValueError, match="not native" if SEES_WHOLE_CIRCUITS else "with_noise"):
        cirq.DensityMatrixSimulator(noise=model).simulate(cirq.Circuit(cirq.H(A)))
    with pytest.raises(ValueError, match="depends on t. Resolve"):
        cirq.Circuit(ns.CRGate(sympy.Symbol("t"))(A, B)).with_noise(model)
    with pytest.raises(ValueError, match="one operation. Use circuit.with_noise"):
        model.noisy_operation(X90(A))
    with pytest.raises(ValueError, match="one moment"):
        model.noisy_moment(cirq.Moment(X90(A)), [A])


def test_equality_and_repr():
    models = [
        DeviceNoiseModel(chip(), coherent=errors) for errors in (None, CoherentErrors(seed=1))
    ]
    cirq.testing.EqualsTester().add_equality_group(models[0], DeviceNoiseModel(chip()))
    assert models[0] != models[1]
    for model in models:
        cirq.testing.assert_equivalent_repr(model, setup_code="import cirq, cirq_nativeswap")
