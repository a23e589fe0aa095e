"""Compensating static ZZ, against the unitary of the simulated chip."""

import concurrent.futures
import dataclasses

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.finishing.stage import Finishing, what_helps
from tests.exchange_chips import overlap, random_chip, random_native_operations
from tests.service_chips import SERVICE_CHIPS

A, B, C, D = cirq.LineQubit.range(4)
X90 = cirq.X**0.5


def with_zz(device, ghz=6e-5):
    """Returns the chip with static ZZ of both signs as its only error."""
    qubits = {
        q: ns.QubitCalibration(pulse_ns=own.pulse_ns, frequency_ghz=own.frequency_ghz)
        for q, own in device.qubits.items()
    }
    pairs = {
        pair: {name: dataclasses.replace(gate, error=0) for name, gate in gates.items()}
        for pair, gates in device.pairs.items()
    }
    zz = {pair: ghz * factor for pair, factor in zip(pairs, (1, -0.8, 1.3))}
    return type(device)(qubits, pairs, service=device.service, static_zz_ghz=zz)


def compensate_zz(circuit, device, context=None):
    return Finishing(device, compensate_zz=True, context=context)(circuit)


def infidelity(played, ideal, device):
    noisy = played.with_noise(ns.DeviceNoiseModel(device))
    return 1 - abs(np.vdot(noisy.final_state_vector(), ideal.final_state_vector())) ** 2


def compiled(ops, device):
    return cirq.optimize_for_target_gateset(cirq.Circuit(ops), gateset=gateset_for(device))


LINE, CPHASE = ns.CZDevice.line(4), {"cphase": ns.GateCalibration(60)}
CHIPS = {
    "aqt": with_zz(ns.AQTDevice.line(4)),
    "cz": with_zz(ns.AQTDevice.line(4, "cz")),
    "cr": with_zz(ns.CRDevice.line(4)),
    "cphase": with_zz(ns.CZDevice(LINE.qubits, dict.fromkeys(LINE.pairs, CPHASE))),
    "rzz": with_zz(SERVICE_CHIPS["fractional"]),
    "ecr": with_zz(SERVICE_CHIPS["eagle"], 3e-5),
}


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.sampled_from(list(CHIPS)), st.integers(0, 10**6))
def test_it_lessens_the_error_at_no_pulse_and_no_time(name, seed):
    device, rng = CHIPS[name], np.random.RandomState(seed)
    gates = (cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)) for _ in range(6))
    native = compiled(map(lambda g, pair: g(*pair), gates, [(A, B), (C, D), (B, C)] * 2), device)
    played = compensate_zz(native.freeze(), device)
    before, after = ns.report(native, device), ns.report(played, device)
    assert (after.pulses, after.two_qubit_gates) == (before.pulses, before.two_qubit_gates)
    assert after.duration_ns <= before.duration_ns
    assert infidelity(played, native, device) < 0.8 * infidelity(native, native, device)


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("waits_first", [False, True])
@pytest.mark.parametrize("name, pair", [("cz", (A, B)), ("cr", (A, B)), ("rzz", (B, C))])
def test_idle_zz_beside_a_zz_rotation_is_taken_in(name, pair, waits_first, flip):
    device = CHIPS[name]
    rotation = compiled([(cirq.ZZ**0.11)(*pair)], device)
    idle = cirq.Circuit([X90(pair[0])] * 2 * flip, cirq.wait(*pair, nanos=300))
    middle = idle + rotation if waits_first else rotation + idle
    native = cirq.Circuit(X90.on_each(*pair)) + middle
    played = compensate_zz(native, device)
    assert infidelity(played, native, device) < 0.03 * infidelity(native, native, device)


@pytest.mark.parametrize("before", [[], [cirq.measure(B, key="herald")]])
def test_a_neighbour_in_the_ground_state_needs_no_correction(before):
    native = cirq.Circuit(before, X90(A), cirq.wait(A, B, nanos=5000), X90(A), X90(B))
    native.append(cirq.measure(A, B, key="m"))
    assert compensate_zz(native, CHIPS["aqt"]).untagged == native


@pytest.mark.parametrize("again", ["compensate_zz", "decouple"])
def test_a_compensated_member_is_not_finished_again(again):
    device = CHIPS["cz"]
    circuit = cirq.Circuit(cirq.H.on_each(A, B), cirq.wait(A, B, nanos=900), cirq.measure(A, B))
    [member] = ns.equivalent_circuits(circuit, device, 1, compensate_zz=True)
    with pytest.raises(ValueError, match="makes up for static ZZ already"):
        ns.AveragingSampler(ns.noisy_sampler(device), device, 1, **{again: True}).run(member)


def test_ignored_entanglers_keep_their_angle():
    kept = (cirq.ZZ**0.2)(B, C).with_tags("keep")
    native = cirq.Circuit(X90(B), X90(C), cirq.wait(B, C, nanos=300), kept)
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    assert kept in compensate_zz(native, CHIPS["rzz"], context).all_operations()
    assert kept not in compensate_zz(native, CHIPS["rzz"]).all_operations()


def test_slots_stay_and_frames_are_tracked_afterwards():
    device = with_zz(random_chip(4, 1), 1e-5)
    native = cirq.Circuit(random_native_operations(device, 8, 1))
    played = compensate_zz(native, device)
    assert ns.report(played, device).duration_ns == ns.report(native, device).duration_ns
    driven = ns.driven_circuit(ns.track_frames(played, device), device)
    assert overlap(driven, played, device) == pytest.approx(1)


def test_the_sampler_compensates_each_member_also_in_other_processes():
    device = with_zz(ns.CZDevice.line(2), 1e-4)
    rotation = [cirq.H.on_each(A, B), cirq.ZZ(A, B) ** 0.1]
    undo = cirq.Circuit(cirq.inverse(cirq.Circuit(rotation)), cirq.measure(A, B, key="m"))
    echo = cirq.Circuit(rotation, cirq.wait(A, B, nanos=3000)) + undo

    def errors(**options):
        sampler = ns.AveragingSampler(ns.noisy_sampler(device), device, 4, **options)
        return sampler.run(echo, repetitions=400).measurements["m"].any(axis=1).mean()

    assert errors() > 0.3 and errors(compensate_zz=True) < 0.02
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        assert errors(compensate_zz=True, decouple=True, executor=pool) < 0.02


def test_what_each_device_can_use():
    plain = ns.CZDevice.line(2)
    service = ns.ServiceRules(gates=("phased_xz", "cz"))
    layered = ns.CZDevice(plain.qubits, plain.pairs, service=service, static_zz_ghz={(A, B): 1e-5})
    assert [list(what_helps(device).values()) for device in (plain, CHIPS["aqt"], layered)] == [
        [True, False],
        [True, True],
        [False, False],
    ]
    for option in ("decouple", "compensate_zz"):
        with pytest.raises(ValueError, match="aligned layers"):
            ns.AveragingSampler(cirq.Simulator(), layered, **{option: True})
        with pytest.raises(TypeError, match=option):
            ns.equivalent_circuits(cirq.Circuit(), plain, **{option: "yes"})
