"""Overlaps of phase errors against the simulated chip's unitary, and the frames chosen by them."""

import dataclasses

import cirq
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.finishing.overlaps import overlaps
from cirq_nativeswap.finishing.precession import Precession
from cirq_nativeswap.finishing.stage import Finishing
from cirq_nativeswap.ir.timeline import timeline
from tests.exchange_chips import overlap

A, B, C = QUBITS = cirq.LineQubit.range(3)
X90 = cirq.X**0.5


def chip(family=ns.CZDevice, entangler="cz"):
    qubits = dict.fromkeys(QUBITS, ns.QubitCalibration(pulse_ns=1e-3))
    gates = {(A, B): {entangler: ns.GateCalibration(0.01)}}
    return family(qubits, gates)


@pytest.mark.parametrize(
    "device, entangler",
    [(chip(), cirq.CZ), (chip(ns.CRDevice, "ecr"), ns.EchoedCRGate(-1))],
)
def test_overlaps_are_those_of_the_errors_carried_back(device, entangler):
    checked = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        gates = [X90(A), X90(A), X90(B), cirq.S(A), cirq.S(B), entangler(A, B)]
        middle = [gates[k] for k in rng.integers(len(gates), size=5)]
        middle.insert(rng.integers(6), cirq.Z(A) ** 0.1)
        between = cirq.Circuit(X90(A), middle, X90(A), cirq.I(B))
        wait = cirq.wait(A, nanos=1e6)
        ops = [X90(A), X90(B), wait, X90(A), *middle, X90(A), wait, X90(A)]
        timed = timeline(cirq.Circuit(ops), device)
        found = sum(own.infidelity for own in overlaps(timed, Precession(timed), {A: 1e-6}, {}))
        z, unitary = np.diag([1, 1, -1, -1]), between.unitary()
        exact = np.trace(z @ unitary.conj().T @ z @ unitary).real / 4
        # The overlap that the small rotation alone makes is left out.
        expected = exact if abs(exact) > 0.5 else 0
        assert found / (2 * np.pi**2) == pytest.approx(expected, abs=1e-3)
        checked += expected != 0
    assert checked >= 5


@pytest.mark.parametrize("option, detuning_khz", [("decouple", 40), ("compensate_zz", 0)])
def test_frames_cancel_what_no_flip_or_angle_can(option, detuning_khz):
    """B's Z is nearly the same operator in two CZ, and a frame can go between them."""
    d, e, f = cirq.LineQubit.range(3, 6)
    pairs = [(A, B), (B, C), (d, e), (e, f), (B, e)]
    device = ns.CZDevice(
        dict.fromkeys([*QUBITS, d, e, f], ns.QubitCalibration(pulse_ns=1)),
        dict.fromkeys(pairs, {"cz": ns.GateCalibration(200)}),
        static_zz_ghz={(B, e): 6e-5 * (option == "compensate_zz")},
    )
    circuit = cirq.Circuit(cirq.H(B), cirq.CZ(A, B), cirq.rx(0.4)(B), cirq.CZ(B, C), cirq.H(B))
    if option == "compensate_zz":
        circuit.append([cirq.H(e), cirq.CZ(d, e), cirq.CZ(e, f), cirq.H(e)])
    errors = dataclasses.replace(ns.CoherentErrors().scaled(0), detuning_khz=detuning_khz)
    model, ideal = ns.DeviceNoiseModel(device, coherent=errors), circuit.final_state_vector()

    def infidelity(members):
        states = (member.with_noise(model).final_state_vector(dtype=complex) for member in members)
        return np.mean([1 - abs(np.vdot(ideal, state)) ** 2 for state in states])

    finish = Finishing(device, **{option: True})
    plain = [finish(member) for member in ns.equivalent_circuits(circuit, device, 8)]
    chosen = ns.equivalent_circuits(circuit, device, 8, **{option: True})
    assert infidelity(chosen) < 0.2 * infidelity(plain)
    assert {ns.report(m, device).pulses for m in chosen} == {ns.report(plain[0], device).pulses}
    if option == "decouple":
        assert all(overlap(member, circuit, device) == pytest.approx(1) for member in chosen)


@pytest.mark.parametrize("error", ["conditional_phase", "over_rotation"])
def test_chosen_frames_stay_balanced(error):
    """First-order errors still cancel over the members, so the distance is of second order."""
    device = ns.AQTDevice.line(4, "cz")
    native = ns.compile_qaoa(ns.sk_problem(4), device, [0.2, 0.3], [-0.3, -0.2]).circuit
    errors = dataclasses.replace(ns.CoherentErrors().scaled(0), **{error: 1e-3})
    clean, faulty = (ns.noisy_sampler(device, coherent=own) for own in (None, errors))
    members = ns.equivalent_circuits(native, device, 8, decouple=True)
    shifts = [faulty.probabilities(own) - clean.probabilities(own) for own in members]
    assert np.abs(np.mean(shifts, axis=0)).sum() < 0.1 * np.abs(shifts).sum(axis=1).mean()


def test_a_loop_of_symbolic_length_is_finished_once_it_has_a_value():
    body = cirq.FrozenCircuit(X90(A), cirq.wait(A, nanos=100))
    loop = cirq.CircuitOperation(body, repetitions=sympy.Symbol("n"), use_repetition_ids=False)
    sampler = ns.AveragingSampler(cirq.Simulator(), chip(), 2, decouple=True)
    result = sampler.run(cirq.Circuit(loop, cirq.measure(A, key="m")), {"n": 2}, 4)
    assert result.measurements["m"].all()
