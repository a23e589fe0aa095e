import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns

A, B = cirq.LineQubit.range(2)
QUBITS = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=40))


def samples(*ops):
    device = ns.CRDevice.line(2)
    return ns.report(cirq.Circuit(ops), device).duration_ns / device.dt_ns


def test_an_echoed_gate_lasts_as_long_as_its_parts():
    for polarity in (1, -1):
        echoed = ns.EchoedCRGate(polarity)(A, B)
        assert samples(echoed) == pytest.approx(1216)
        assert samples(*cirq.decompose_once(echoed)) == pytest.approx(1216)


def test_an_echoed_gate_has_the_error_of_its_parts():
    device, whole = ns.CRDevice.line(2), cirq.Circuit(ns.EchoedCRGate()(A, B))
    for circuit in (whole, cirq.Circuit(cirq.decompose_once(whole[0][A]))):
        assert ns.report(circuit, device).estimated_fidelity == pytest.approx(0.99, abs=1e-12)
        noisy = circuit.with_noise(ns.DeviceNoiseModel(device))
        ideal = cirq.kraus_to_superoperator([whole.unitary()])
        simulated = np.vdot(ideal, noisy._superoperator_()).real / 16
        assert simulated == pytest.approx(0.99, abs=1e-5)


@pytest.mark.parametrize("pulse_error, expected", [(0.02, 1), (1, 0)])
def test_a_half_pulse_has_a_fidelity_even_if_the_echo_is_worse_than_the_gate(pulse_error, expected):
    qubits = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=40, pulse_error=pulse_error))
    device = ns.CRDevice(qubits, {(A, B): {"ecr": ns.GateCalibration(440, 0.01)}})
    assert ns.report(cirq.Circuit(ns.CRGate(0.3)(A, B)), device).estimated_fidelity == expected


def test_half_pulses_shrink_in_steps_down_to_their_flanks():
    lengths = [samples(ns.CRGate(k * math.pi / 200)(A, B)) for k in range(51)]
    assert lengths == sorted(lengths)
    assert sorted(set(map(round, lengths))) == list(range(256, 529, 16))
    assert samples(ns.CRGate(-0.5)(A, B)) == samples(ns.CRGate(0.5)(A, B))
    assert samples(ns.CRGate(sympy.Symbol("t"))(A, B)) == pytest.approx(528)


def test_only_the_control_can_be_driven():
    with pytest.raises(ValueError, match=r"drives q\(1\), but the pair's control is q\(0\)"):
        ns.CRDevice.line(2).validate_operation(ns.EchoedCRGate()(B, A))


@pytest.mark.parametrize("rows, columns", [(1, 1), (1, 3), (2, 1), (3, 2)])
def test_heavy_hex_is_made_of_rings_of_twelve(rows, columns):
    device = ns.CRDevice.heavy_hex(rows, columns)
    graph = device.metadata.nx_graph
    assert nx.is_connected(graph) and max(degree for _, degree in graph.degree) <= 3
    assert [len(ring) for ring in nx.simple_cycles(graph, 12)] == [12] * (rows * columns)
    assert all(graph.degree[control] <= 2 for control, _ in device.pairs)


def test_a_users_own_calibration():
    ecr = ns.GateCalibration(440, 0.01, drive={"sigma_ns": 10})
    device = ns.CRDevice(QUBITS, {(B, A): {"ecr": ecr}}, dt_ns=1, granularity=4)
    assert ns.report(cirq.Circuit(ns.CRGate(math.pi / 4)(B, A)), device).duration_ns == 200
    assert ns.report(cirq.Circuit(ns.CRGate(0.01)(B, A)), device).duration_ns == 40
    assert device != ns.CRDevice(QUBITS, device.pairs, dt_ns=1, granularity=8)


@pytest.mark.parametrize(
    "gate, settings, message",
    [
        (ns.GateCalibration(40), {}, "must outlast its echo pulse"),
        (ns.GateCalibration(400, drive={"sigma_ns": 0}), {}, "sigma_ns must be at least"),
        (ns.GateCalibration(400, drive={"amp": 0.1}), {}, r"Got \['amp'\]"),
        (ns.GateCalibration(400, drive={"amplitude": 0}), {}, "needs an amplitude other than 0"),
        (ns.GateCalibration(400), {"dt_ns": 2.2e-10}, "dt_ns must be at least"),
        (ns.GateCalibration(400), {"granularity": 0}, "granularity must be from 1"),
    ],
)
def test_bad_calibrations(gate, settings, message):
    with pytest.raises(ValueError, match=message):
        ns.CRDevice(QUBITS, {(A, B): {"ecr": gate}}, **settings)


def test_a_huge_lattice_is_refused_at_once():
    with pytest.raises(ValueError, match="number of qubits must be from 1 to 100,000"):
        ns.CRDevice.heavy_hex(50_000, 50_000)
