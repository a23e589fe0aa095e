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
