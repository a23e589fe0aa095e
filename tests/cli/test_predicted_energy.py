import json
import shlex

import networkx as nx
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.cli import main, predicting
from cirq_nativeswap.qaoa.problem import as_problem
from tests.prediction.test_predicting import exact_energy, with_zz
from tests.qaoa_reference import exact_energies, exact_probabilities


def printed(line, capsys):
    assert main(shlex.split(line)) == 0
    return capsys.readouterr().out


def test_both_energies_are_those_of_the_exact_distributions(capsys):
    found = json.loads(printed("qaoa complete:4 --json", capsys))["optimized"]
    graph, device = nx.complete_graph(4), ns.AQTDevice.line(4)
    ideal = exact_probabilities(graph, [0.4], [-0.3]) @ exact_energies(graph)
    noisy = exact_energy(ns.compile_qaoa(graph, device, [0.4], [-0.3]), ns.noisy_sampler(device))
    assert found["ideal_energy"] == {"value": pytest.approx(ideal), "bound": 0}
    assert found["predicted_energy"] == {"value": pytest.approx(noisy), "bound": 0}
    assert f"Mean energy: {ideal:.5g} without noise, {noisy:.5g} pre" in printed("qaoa", capsys)


def test_a_wide_circuit_is_predicted_and_a_guess_is_left_out(capsys, monkeypatch):
    line = "qaoa ring:30 --device aqt-ring --strategy embedded --layers 2"
    assert "Mean energy: -20 without noise, -1" in printed(line, capsys)
    monkeypatch.setattr(predicting, "_BUDGET", 0)
    text = printed(line, capsys)
    assert "Mean energy" not in text and "too deep or too dense" in text


@pytest.mark.filterwarnings("ignore:Static ZZ")
def test_the_many_passes_of_t2_star_are_not_quick(monkeypatch):
    monkeypatch.setattr(predicting, "_MOST_GATES", 100)
    graph, device = nx.path_graph(3), with_zz(ns.CZDevice.line(3), t2_star_ns=9000)
    program = ns.compile_qaoa(graph, device, [0.4], [-0.3], effort=0)
    assert predicting.energies(as_problem(graph), program)[0].keys() == {"ideal_energy"}
