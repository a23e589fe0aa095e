"""Cross-resonance and exchange chips: the papers' figures, and compile time against peers."""

import importlib.util
import math
import statistics
import warnings
from pathlib import Path

import cirq
import networkx as nx
import numpy as np

import cirq_nativeswap as ns
from benchmarks.peers import seconds

TITLE = "Cross-resonance and exchange hardware"


def snapshot(name: str) -> ns.CRDevice:
    """Returns a chip from the calibration snapshots in qiskit-ibm-runtime."""
    package = importlib.util.find_spec("qiskit_ibm_runtime")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("IBM's snapshots are in qiskit-ibm-runtime. Install it.")
    folder = Path(package.origin).parent / "fake_provider" / "backends" / name
    return ns.CRDevice.from_ibm(folder / f"conf_{name}.json", folder / f"props_{name}.json")


def _nanoseconds(op: cirq.Operation, device: ns.CRDevice, **options) -> float:
    gateset = ns.CRGateset(device, **options)
    native = cirq.optimize_for_target_gateset(cirq.Circuit(op), gateset=gateset)
    return ns.report(native, device).duration_ns


def durations(quick: bool) -> list[dict]:
    """Single gates on Casablanca's qubits 5 and 6, in both operand orders."""
    device, rows = snapshot("casablanca"), []
    for name, gate in (("SWAP", cirq.SWAP), ("exp(-0.15i ZZ)", cirq.ZZ ** (0.3 / math.pi))):
        for a, b in ((5, 6), (6, 5)):
            op = gate.on(cirq.LineQubit(a), cirq.LineQubit(b))
            standard = _nanoseconds(op, device, level="standard", scaled=False)
            ours = _nanoseconds(op, device)
            rows.append(
                {
                    "gate": f"{name} on ({a}, {b})",
                    "standard dt": round(standard / device.dt_ns),
                    "optimised dt": round(ours / device.dt_ns),
                    "optimised ns": round(ours),
                }
            )
    return rows


def swap_speed_ups(quick: bool) -> list[dict]:
    """The standard SWAP's duration over the optimised one's, averaged over a chip's pairs."""
    rows = []
    for name in ("casablanca",) if quick else ("casablanca", "manhattan"):
        device = snapshot(name)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*dead")
            gains = {
                pair: _nanoseconds(cirq.SWAP(*pair), device, level="standard")
                / _nanoseconds(cirq.SWAP(*pair), device)
                for pair in device.pairs
            }
        working = [gain for pair, gain in gains.items() if device.entanglers(*pair)]
        rows.append(
            {
                "chip": name.title(),
                "pairs": len(gains),
                "mean speed-up": round(statistics.mean(gains.values()), 4),
                "working pairs": len(working),
                "mean over those": round(statistics.mean(working), 4),
            }
        )
    return rows


def _random_blocks(qubits: int, count: int) -> cirq.Circuit:
    """Haar-random gates in a brick wall, so that no two of them merge."""
    rng, line = np.random.RandomState(0), cirq.LineQubit.range(qubits)
    starts = [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)).on(line[i], line[i + 1])
        for i in (starts[k % len(starts)] for k in range(count))
    )


def _swap_network(qubits: int) -> cirq.Circuit:
    rng, line = np.random.default_rng(0), cirq.LineQubit.range(qubits)
    bricks = (line[i : i + 2] for k in range(qubits) for i in range(k % 2, qubits - 1, 2))
    network = [ns.ZZSwapGate(rng.uniform(-math.pi, math.pi)).on(*pair) for pair in bricks]
    return cirq.Circuit(cirq.H.on_each(line), network, cirq.rx(0.6).on_each(line))


def cr_compile_time(quick: bool) -> list[dict]:
    """The time on a line of CR qubits over that on a line of AQT qubits."""
    n, count, repeats = (6, 30, 1) if quick else (40, 1000, 5)
    graph = nx.complete_graph(n)
    weights = np.random.default_rng(0).uniform(-1, 1, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights)), "weight")

    def placed(circuit):
        return lambda gateset: cirq.optimize_for_target_gateset(circuit, gateset=gateset)

    jobs = {
        f"SWAP network, {n} qubits": placed(_swap_network(n)),
        f"{count:,} random blocks": placed(_random_blocks(n, count)),
        f"compile_qaoa, {n} nodes": lambda g: ns.compile_qaoa(graph, g.device, [0.4], [0.3]),
    }
    gatesets = ns.AQTGateset(ns.AQTDevice.line(n)), ns.CRGateset(ns.CRDevice.line(n))
    rows = []
    for name, job in jobs.items():
        aqt, cr = (seconds(lambda job=job, g=g: job(g), repeats) for g in gatesets)
        rows.append({"input": name, "AQT ms": round(1000 * aqt, 1), "CR/AQT": round(cr / aqt, 2)})
    return rows


def exchange_compile_time(quick: bool) -> list[dict]:
    """Random blocks on ten qubits, against `cirq.SqrtIswapTargetGateset`."""
    circuit = _random_blocks(10, 18 if quick else 1000)

    def measured(gateset, repeats):
        def run():
            return outputs.append(cirq.optimize_for_target_gateset(circuit, gateset=gateset))

        outputs: list[cirq.Circuit] = []
        time = seconds(run, 1 if quick else repeats)
        return time, sum(len(op.qubits) == 2 for op in outputs[0].all_operations())

    gatesets = {"Cirq, sqrt_iswap": cirq.SqrtIswapTargetGateset()}
    for names in (("sqrt_iswap",), ("b",), ("cz", "iswap", "swap"), ns.ExchangeDevice.ENTANGLERS):
        gatesets[", ".join(names)] = ns.ExchangeGateset(ns.ExchangeDevice.line(10, names))
    results = [measured(gateset, 3 if i else 1) for i, gateset in enumerate(gatesets.values())]
    return [
        {
            "gateset": name,
            "two-qubit gates": gates,
            "ms": round(1000 * time),
            "time/Cirq's": round(time / results[0][0], 3),
        }
        for name, (time, gates) in zip(gatesets, results)
    ]


TABLES = {
    "Cross-resonance gates on Casablanca": durations,
    "SWAP speed-up on cross-resonance chips": swap_speed_ups,
    "Compile time, cross-resonance against AQT": cr_compile_time,
    "Compile time of random blocks on exchange chips": exchange_compile_time,
}
