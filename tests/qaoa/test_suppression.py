import dataclasses
import warnings

import cirq
import networkx as nx
import pytest

import cirq_nativeswap as ns

GRAPH = nx.complete_graph(4)


def chip(khz):
    line = ns.AQTDevice.line(4)
    return ns.AQTDevice(
        line.qubits, line.pairs, static_zz_ghz=dict.fromkeys(line.pairs, khz * 1e-6)
    )


def zz_loss(program):
    ideal = ns.predict_energy(program, noise=False).value
    return program.estimated_energy_kept - ns.predict_energy(program).value / ideal


def test_it_warns_where_static_zz_spoils_the_estimate():
    with pytest.warns(UserWarning, match="Static ZZ.*suppress_errors=True") as caught:
        strong = ns.compile_qaoa(GRAPH, chip(200), [0.25], [-0.3], strategy="trimmed")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        weak = ns.compile_qaoa(GRAPH, chip(4), [0.25], [-0.3], strategy="trimmed")
    assert caught[0].filename == __file__
    assert abs(zz_loss(weak)) < 0.02 and abs(zz_loss(strong)) > 0.05


def test_solving_warns_only_if_the_run_suffers_from_it():
    device = chip(200)
    noisy = ns.noisy_sampler(device)
    with pytest.warns(UserWarning, match="Static ZZ"):
        ns.solve_qaoa(GRAPH, device, noisy, repetitions=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for sampler in (cirq.Simulator(), ns.AveragingSampler(noisy, device, suppress_errors=True)):
            ns.solve_qaoa(GRAPH, device, sampler, repetitions=2)


@pytest.mark.parametrize(("misread", "sites"), [(0.08, {2, 3}), (0.4, {0, 1})])
def test_for_suppression_good_gates_beat_readout_that_can_be_mitigated(misread, sites):
    line = chip(0)
    qubits = {
        q: dataclasses.replace(c, readout_error_0=misread * (q.x > 1), readout_error_1=0.01)
        for q, c in line.qubits.items()
    }
    pairs = {
        p: {"cz": ns.GateCalibration(200, error=0.005 if p[0].x == 2 else 0.02)} for p in line.pairs
    }
    device = ns.AQTDevice(qubits, pairs, static_zz_ghz=dict.fromkeys(pairs, 4e-4))
    given = nx.path_graph(2), device, [0.7], [-0.39]
    with pytest.warns(UserWarning, match="for_suppression=True"):
        usual = ns.compile_qaoa(*given, strategy="embedded")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        program = ns.compile_qaoa(*given, strategy="embedded", for_suppression=True)
    assert program.device == device and {q.x for q in program.circuit.all_qubits()} == sites
    sampler = ns.AveragingSampler(ns.noisy_sampler(device), device, 2, suppress_errors=True)
    gain = ns.predict_energy(usual, sampler).value - ns.predict_energy(program, sampler).value
    assert gain > 0.01 if sites == {2, 3} else program == usual
