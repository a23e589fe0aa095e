"""How much of QAOA's energy "auto" keeps, beside the best strategy. All figures are simulated.

The share kept is the mean energy under a snapshot's calibrated errors, over the ideal one. It comes
from the exact distribution, so it has no shot noise. Other sizes can be named:
`python -m benchmarks.energy 10 12`.
"""

import math
import statistics
import sys
import warnings
from collections.abc import Iterator, Sequence

import cirq
import networkx as nx
import numpy as np

import cirq_nativeswap as ns
from benchmarks.run import markdown
from cirq_nativeswap.finishing.stage import Finishing, what_helps
from cirq_nativeswap.interop.snapshots import ibm_backends
from cirq_nativeswap.noise.sampler import NoisySampler
from cirq_nativeswap.qaoa.angles.state_vector import StateVector
from cirq_nativeswap.qaoa.problem import as_problem

TITLE = 'The share of the energy that "auto" keeps (simulated)'
CHIPS = ("mumbai", "sherbrooke", "brisbane", "torino", "fez")
STRATEGIES = ("trimmed", "sparse", "parity", "full")
#: Good angles for one and two layers on a 3-regular graph. γ is scaled by √(3 / mean degree).
ANGLES = {1: ([0.3], [-0.38]), 2: ([0.24, 0.44], [-0.54, -0.29])}


def mean_energy(
    program: ns.QAOAProgram, sampler: NoisySampler, finishing: Finishing | None = None
) -> float:
    """Returns the exact mean energy on a simulated chip, after any finishing passes."""
    chances = sampler.probabilities(finishing(program.circuit) if finishing else program.circuit)
    bits = np.array(list(np.ndindex(*[2] * (len(chances).bit_length() - 1))))
    [key] = program.circuit.all_measurement_key_names()
    return float(chances @ program.energies(cirq.ResultDict(measurements={key: bits})))


def graphs(nodes: int) -> Iterator[nx.Graph]:
    """Yields a spin glass, a 3-regular graph, and a random graph with fields. No offsets."""
    yield ns.sk_problem(nodes, seed=100 + nodes)
    yield nx.random_regular_graph(3, nodes, seed=100 + nodes)
    with_fields = nx.gnp_random_graph(nodes, 0.5, seed=100 + nodes)
    nx.set_node_attributes(with_fields, 0.5, "field")
    yield with_fields


def case(graph: nx.Graph, layers: int, device: ns.NativeDevice, static_zz: str) -> dict:
    """Returns what "auto" keeps, and how far it and the least error fall short of the best.

    Static ZZ is "off", "on", or "suppressed": on, with each circuit decoupled and compensated.
    """
    gammas, betas = ANGLES[layers]
    gammas = [gamma * math.sqrt(1.5 * len(graph) / len(graph.edges)) for gamma in gammas]
    ideal = StateVector(len(graph), as_problem(graph).terms).energy(np.array([gammas, betas]))
    sampler = ns.noisy_sampler(device, static_zz=static_zz != "off")
    helping = what_helps(device) if static_zz == "suppressed" else {}
    finishing = Finishing(device, **helping)
    auto, *forced = (
        ns.compile_qaoa(graph, device, gammas, betas, strategy=name)
        for name in ("auto", *STRATEGIES)
    )
    distinct = {program.circuit.freeze(): program for program in (auto, *forced)}
    shares = {key: mean_energy(own, sampler, finishing) / ideal for key, own in distinct.items()}
    safest = max(forced, key=lambda program: program.report().estimated_fidelity)
    kept, best = shares[auto.circuit.freeze()], max(shares.values())
    return {
        "kept": kept,
        "short": best - kept,
        "safest": best - shares[safest.circuit.freeze()],
        "off": auto.estimated_energy_kept - kept,
    }


def row(
    sizes: Sequence[int], layers: int, static_zz: str = "off", chips: Sequence[str] = CHIPS
) -> dict:
    """Sums up every graph of some sizes on every chip."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "T2 cannot exceed|.*dead")
        devices = [ns.import_device(ibm_backends()[chip]()) for chip in chips]
        cases = [case(g, layers, d, static_zz) for d in devices for n in sizes for g in graphs(n)]
    kept, short, safest, off = zip(*(own.values() for own in cases))
    return {
        "nodes": ", ".join(map(str, sizes)),
        "p": layers,
        "static ZZ": static_zz,
        "cases": len(cases),
        "mean kept": round(statistics.mean(kept), 3),
        "within 0.015": sum(own <= 0.015 for own in short),
        "worst shortfall": round(max(short), 3),
        "by fidelity: within 0.015": sum(own <= 0.015 for own in safest),
        "by fidelity: worst": round(max(safest), 3),
        "estimate's worst error": round(max(off, key=abs), 3),
    }


def rows(quick: bool) -> list[dict]:
    """One layer by size, then two, then with the static ZZ that the estimate leaves out."""
    if quick:
        return [row([4], 1, chips=CHIPS[:1])]
    # A route may add spare qubits to the nodes', and the exact simulation holds only 12.
    by_size = [row([6, 8], 1), row([10], 1)]
    return [*by_size, row([6, 8], 2), row([6, 8], 1, "on"), row([6, 8], 1, "suppressed")]


if __name__ == "__main__":
    print(markdown([row([int(nodes)], 1) for nodes in sys.argv[1:]]))
