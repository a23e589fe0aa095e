"""The estimate of the energy kept, against the exact distribution on a simulated chip."""

import dataclasses

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.energy import mean_energy
from tests.cr_chips import snapshot


def chip(size, gate_error=0.0, **calibration):
    """A line with no errors but those given."""
    line = ns.CZDevice.line(size)
    qubits = {q: ns.QubitCalibration(pulse_ns=30, **calibration) for q in line.qubits}
    pairs = {
        pair: {name: dataclasses.replace(gate, error=gate_error) for name, gate in gates.items()}
        for pair, gates in line.pairs.items()
    }
    return ns.CZDevice(qubits, pairs)


def simulated(problem, program):
    """The exact share of the energy that a program keeps."""
    perfect = chip(len(problem))
    ideal = ns.compile_qaoa(problem, perfect, program.gammas, program.betas, strategy="trimmed")
    noisy = mean_energy(program, ns.noisy_sampler(program.device, static_zz=False))
    return noisy / mean_energy(ideal, ns.noisy_sampler(perfect))


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["full", "sparse", "parity"]))
def test_it_is_exact_for_readout_errors_where_no_two_triangles_share_a_side(seed, strategy):
    rng = np.random.default_rng(seed)
    graph = nx.relabel_nodes(nx.house_graph(), dict(enumerate(rng.permutation(5).tolist())))
    nx.set_edge_attributes(graph, {edge: rng.uniform(-1.5, 1.5) for edge in graph.edges}, "weight")
    graph.nodes[0]["field"] = 0.7
    device = chip(5, readout_error_0=0.04, readout_error_1=0.04)
    program = ns.compile_qaoa(graph, device, 0.3, -0.35, strategy=strategy)
    assert program.estimated_energy_kept == pytest.approx(simulated(graph, program), abs=1e-9)


def test_readout_that_drifts_towards_zero_spoils_a_field_by_its_sign():
    device = chip(1, readout_error_0=0.01, readout_error_1=0.05)
    for field in (1.0, -1.0):
        graph = nx.empty_graph(1)
        graph.nodes[0]["field"] = field
        program = ns.compile_qaoa(graph, device, 0.7, -0.7)
        assert program.estimated_energy_kept == pytest.approx(simulated(graph, program), abs=1e-9)


@pytest.mark.parametrize("strategy", ["sparse", "parity"])
@pytest.mark.parametrize("errors", [{"gate_error": 0.01}, {"t1_ns": 1e5, "t2_ns": 5e4}], ids=str)
def test_it_follows_gate_errors_and_decoherence(strategy, errors):
    graph = ns.sk_problem(6, seed=1)
    program = ns.compile_qaoa(graph, chip(6, **errors), 0.22, -0.38, strategy=strategy)
    lost = 1 - simulated(graph, program)
    assert 1 - program.estimated_energy_kept == pytest.approx(lost, rel=0.25)


def test_on_mumbai_auto_passes_over_a_parity_network_that_errs_less_but_keeps_less():
    graph, device = ns.sk_problem(8), snapshot("mumbai")
    auto, parity, sparse = (
        ns.compile_qaoa(graph, device, 0.18, -0.39, strategy=name)
        for name in ("auto", "parity", "sparse")
    )
    assert parity.report().estimated_fidelity > auto.report().estimated_fidelity
    kept = simulated(graph, auto)
    assert kept > simulated(graph, parity) + 0.01
    assert kept > simulated(graph, sparse) - 0.015
    assert auto.estimated_energy_kept == pytest.approx(kept, abs=0.025)
    fewest = ns.compile_qaoa(graph, device, 0.18, -0.39, objective="gates")
    assert fewest.strategy == "parity"


def test_a_sample_of_the_terms_stands_for_a_large_problem():
    device = chip(20, readout_error_0=0.02, readout_error_1=0.02)
    program = ns.compile_qaoa(ns.sk_problem(20), device, 0.1, -0.39, strategy="trimmed")
    assert program.estimated_energy_kept == pytest.approx(0.96**2)


@pytest.mark.parametrize("gammas", [[0.0], [sympy.Symbol("g")], [0.2, 0.4], [0.1] * 6])
def test_it_serves_any_angles_and_is_there_after_saving(gammas):
    device = chip(4, readout_error_0=0.02, readout_error_1=0.02)
    program = ns.compile_qaoa(nx.path_graph(4), device, gammas, [-0.3] * len(gammas))
    opened = cirq.read_json(json_text=cirq.to_json(program))
    # Each edge is one wire of a parity network, but the readout map joins two of them.
    assert 0.96**2 <= opened.estimated_energy_kept == program.estimated_energy_kept <= 0.96


def test_a_problem_without_terms_loses_nothing():
    assert ns.compile_qaoa(nx.empty_graph(2), chip(2, 0.1), 0.3, 0.3).estimated_energy_kept == 1


def test_it_follows_terms_of_higher_order():
    z = [cirq.Z(qubit) for qubit in cirq.LineQubit.range(5)]
    problem = z[0] * z[2] * z[4] - 0.7 * z[1] * z[2] * z[3] + 0.5 * z[0] * z[3]
    perfect, noisy = (ns.compile_qaoa(problem, chip(5, e), 0.4, -0.3) for e in (0.0, 0.01))
    kept = [mean_energy(own, ns.noisy_sampler(own.device)) for own in (noisy, perfect)]
    assert 1 - noisy.estimated_energy_kept == pytest.approx(1 - kept[0] / kept[1], rel=0.25)


@pytest.mark.parametrize("option", [{"mixer": [(0, 1)]}, {"initial_state": [0.2] * 4}], ids=str)
def test_with_another_start_or_mixer_it_is_the_chance_of_no_error(option):
    program = ns.compile_qaoa(nx.cycle_graph(4), chip(4, 0.01), 0.3, -0.3, **option)
    assert program.estimated_energy_kept == program.report().estimated_fidelity < 1
