import cirq
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import cirq_nativeswap as ns
from tests.qaoa_reference import weighted


@pytest.mark.parametrize(
    "problem", [ns.independent_set_problem(nx.path_graph(4)), weighted(nx.path_graph(4))]
)
def test_each_distribution_holds_its_feasible_shots(problem):
    solution = ns.solve_qaoa(problem, ns.AQTDevice.line(4), cirq.Simulator(seed=0))
    ax = ns.plots.distributions(solution, Figure().subplots())
    for patch, samples in zip(ax.patches, (solution.samples, solution.random), strict=True):
        shares, edges, _ = patch.get_data()
        assert shares.sum() == pytest.approx(samples.feasible.mean())
        mean = np.average((edges[1:] + edges[:-1]) / 2, weights=shares)
        assert mean == pytest.approx(samples.values[samples.feasible].mean(), abs=0.03)


def test_tuning_shows_every_step():
    arguments = nx.path_graph(2), ns.AQTDevice.line(2), cirq.Simulator(seed=0)
    solution = ns.solve_qaoa(*arguments, tuning_repetitions=400)
    ax = ns.plots.tuning(solution, Figure().subplots())
    drawn = np.concatenate([bars.lines[0].get_xydata() for bars in ax.containers])
    assert drawn.tolist() == [[k, step.energy] for k, step in enumerate(solution.history, 1)]
    with pytest.raises(ValueError, match="not tuned"):
        ns.plots.tuning(ns.solve_qaoa(*arguments))
