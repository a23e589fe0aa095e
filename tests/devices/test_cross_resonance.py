import math

import cirq
import networkx as nx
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
