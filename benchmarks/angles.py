"""`qaoa_angles` against a multi-start optimiser, and on large graphs."""

import itertools
import time
from unittest import mock

import networkx as nx
import numpy as np
import scipy.optimize

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.angles import choosing
from cirq_nativeswap.qaoa.angles.state_vector import StateVector
from cirq_nativeswap.qaoa.problem import Problem, as_problem, problem_of_terms

SCALES = (0.01, 1, 100)


def _problems(n: int) -> dict[str, Problem]:
    rng = np.random.default_rng(n)
    weighted = nx.gnp_random_graph(n, 0.4, seed=n)
    nx.set_edge_attributes(
        weighted, {e: int(rng.integers(1, 100)) for e in weighted.edges}, "weight"
    )
    clauses = [(rng.permutation(n)[:3] + 1) * rng.choice([-1, 1], 3) for _ in range(4 * n)]
    labs = [
        ((i, i + k, j, j + k), 1.0)
        for k in range(1, n)
        for i, j in itertools.product(range(n - k), repeat=2)
    ]
    return {
        "3-regular": as_problem(nx.random_regular_graph(3, n, seed=n)),
        "weighted cut": as_problem(ns.maxcut_problem(weighted)),
        "spin glass": as_problem(ns.sk_problem(n, seed=n)),
        "dense QUBO": as_problem(ns.qubo_problem(rng.normal(size=(n, n)))),
        "independent set": ns.independent_set_problem(nx.gnp_random_graph(n, 0.3, seed=n)),
        "3-SAT": ns.sat_problem(clauses),
        "LABS": problem_of_terms(range(n), labs),
    }


def _multi_start(problem: Problem, layers: int, starts: int) -> float:
    """Returns the least energy, without the offset, that L-BFGS reaches from random angles."""
    size = np.sqrt(np.mean([weight**2 for _, weight in problem.terms]))
    landscape = StateVector(len(problem.nodes), [(own, w / size) for own, w in problem.terms])

    def energy(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = landscape.energy_and_gradient(point.reshape(2, -1))
        return value, gradient.ravel()

    rng = np.random.default_rng(0)
    ranges = [np.repeat([np.pi if k % 2 else 0.5, np.pi / 2], layers) for k in range(starts)]
    found = [
        scipy.optimize.minimize(
            energy, rng.uniform(-own, own), jac=True, method="L-BFGS-B", tol=1e-6
        )
        for own in ranges
    ]
    return size * min(own.fun for own in found)


def _gain(problem: Problem, layers: int, scale: float = 1) -> float:
    """Returns the exact energy, without the offset, at the angles chosen for scaled weights."""
    spins = len(problem.nodes)
    scaled = problem_of_terms(range(spins), [(own, scale * w) for own, w in problem.terms])
    gammas, betas = ns.qaoa_angles(scaled, layers)
    return StateVector(spins, problem.terms).energy(np.array([np.multiply(gammas, scale), betas]))


def small(quick: bool) -> list[dict]:
    """Each depth has its weights at one of the scales, in turn."""
    table = []
    for n in (4,) if quick else (8, 14):
        for k, (name, problem) in enumerate(_problems(n).items()):
            row: dict = {"problem": f"{name}, {n}"}
            for layers in (1,) if quick else (1, 2, 3):
                best = _multi_start(problem, layers, 2 if quick else 60)
                ours = _gain(problem, layers, SCALES[(k + layers) % 3])
                row[f"p = {layers}"] = round(ours / best, 3)
            with mock.patch.object(choosing, "_MAX_WORK", 0):  # As if it were too large.
                row["transferred, last p"] = round(_gain(problem, layers) / best, 2)
            table.append(row)
            if quick:
                break
    return table


def large(quick: bool) -> list[dict]:
    """MaxCut of a random 3-regular graph."""
    graph = nx.random_regular_graph(3, 30 if quick else 1000, seed=0)
    table = []
    for layers in (1,) if quick else (1, 2, 3, 4):
        start = time.process_time()
        angles = ns.qaoa_angles(ns.maxcut_problem(graph), layers)
        table.append(
            {
                "p": layers,
                "method": angles.method,
                "cut fraction": -angles.energy / len(graph.edges),
                "exact": "yes" if angles.exact else "no",
                "CPU s": round(time.process_time() - start, 1),
            }
        )
    return table


TABLES = {"Energy / a multi-start optimiser's": small, "Angles for 1,000 nodes": large}
