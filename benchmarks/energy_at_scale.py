"""The share of QAOA's energy that IBM's snapshots keep at 40 and 100 nodes. All is simulated.

Each figure is `predict`'s, for one layer of MaxCut on a 3-regular graph, counted from the mean of
random bits. After the ± is its bound, and where that is too wide the figure is in brackets.
Static ZZ acts where the snapshot has any.
"""

import dataclasses
import warnings

import cirq
import networkx as nx

import cirq_nativeswap as ns
from benchmarks import peers
from benchmarks.prediction import ANGLES, regular_maxcut, snapshot
from cirq_nativeswap.prediction.predicting import Prediction

SIZES = {"fez": (40, 100), "torino": (40, 100), "boston": (40,), "brisbane": (40, 100)}
#: The members of a suppressed run, and the seconds for each figure.
MEMBERS, BUDGET = 4, 6.0
#: Qiskit gets the best of so many seeds.
SEEDS = 3


def by_qiskit(graph: nx.Graph, device: ns.NativeDevice, seed: int) -> tuple:
    """Returns level 3's native circuit, and H less its offset on the qubits that it ends on."""
    [gamma], [beta] = ANGLES[1]
    qubits, colour = cirq.LineQubit.range(len(graph)), nx.greedy_color(nx.line_graph(graph))
    source = peers.to_qiskit(cirq.Circuit(cirq.H.on_each(qubits)))
    for i, j in sorted(colour, key=colour.get):  # In rounds, which gives it the least depth.
        source.rzz(2 * gamma * graph[i][j]["weight"], i, j)
    source.rx(2 * beta, range(len(graph)))
    source.measure_all()
    compiled = peers.qiskit_compiler(device, seed=seed)(source)
    where = [list(device.qubits)[site] for site in compiled.layout.final_index_layout()]
    energy = sum(w * cirq.Z(where[i]) * cirq.Z(where[j]) for i, j, w in graph.edges(data="weight"))
    return peers.from_qiskit(compiled, device), energy


def _without_decay(device: ns.NativeDevice) -> ns.NativeDevice:
    """Returns the chip with no T1 and T2. Its gates keep their errors, so only waiting is free."""
    qubits = {
        qubit: dataclasses.replace(calibration, t1_ns=None, t2_ns=None, t2_star_ns=None)
        for qubit, calibration in device.qubits.items()
    }
    return type(device)(qubits, device.pairs, **device._settings())


def row(chip: str, nodes: int) -> dict:
    """Compares the three, and then takes the errors of the suppressed run away in turn."""
    device, graph = snapshot(chip), regular_maxcut(nodes)
    program = ns.compile_qaoa(graph, device, *ANGLES[1])
    offset = -len(graph.edges) / 2
    ideal = ns.predict_energy(program, noise=False).value - offset

    def share(found: Prediction, offset: float = offset) -> str:
        kept = (found.value - offset) / ideal
        return f"({kept:.2f})" if found.too_wide else f"{kept:.3f} ± {found.bound / -ideal:.3f}"

    def suppressed(program: ns.QAOAProgram, chip: ns.NativeDevice, static_zz: bool) -> str:
        inner = ns.noisy_sampler(chip, static_zz=static_zz)
        sampler = ns.AveragingSampler(inner, device, MEMBERS, suppress_errors=True)
        return share(ns.predict_energy(program, sampler, budget=BUDGET))

    rivals = [by_qiskit(graph, device, seed) for seed in range(SEEDS)]
    best = min(rivals, key=lambda rival: _rough_energy(*rival, device))
    return {
        "chip": chip.title(),
        "nodes": nodes,
        "Qiskit": share(ns.predict(*best, device, budget=BUDGET)[0], 0.0),
        "ours": share(ns.predict_energy(program, budget=BUDGET)),
        "suppressed": suppressed(program, device, True),
        "if no ZZ": suppressed(program, device, False),
        "nor waiting": suppressed(program, _without_decay(device), False),
    }


def _rough_energy(circuit: cirq.Circuit, energy: cirq.PauliSum, device: ns.NativeDevice) -> float:
    return ns.predict(circuit, energy, device, budget=BUDGET / 10)[0].value


TITLE = "The share of the energy kept at full size (simulated)"


def rows(quick: bool) -> list[dict]:
    """Every chip at each of its sizes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "T2 cannot exceed|.*dead|The bound is too wide|Static ZZ")
        if quick:
            return [row("fez", 4)]
        return [row(chip, nodes) for chip, sizes in SIZES.items() for nodes in sizes]
