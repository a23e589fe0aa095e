"""Placed SWAP networks on an AQT line: H, the full brick network of ZZ-SWAPs, and a mixer.

Times are by the clock, because Qiskit works on several threads.
"""

import itertools
import statistics
import tracemalloc
from collections.abc import Callable
from typing import Any

import cirq
import numpy as np

import cirq_nativeswap as ns
from benchmarks import peers

_SEEDS = itertools.count()


def network(n: int, gaussian: bool = False, seed: int = 0) -> cirq.Circuit:
    """Returns a network with random angles. With weights ±1 they are in the range of CS."""
    rng = np.random.default_rng(seed)
    qubits, angle = cirq.LineQubit.range(n), rng.uniform(0.85, 1.5)
    moments = [cirq.H.on_each(qubits)]
    for step in range(n):
        starts = range(step % 2, n - 1, 2)
        weights = rng.normal(size=len(starts)) if gaussian else rng.choice([-1, 1], len(starts))
        gates = (ns.ZZSwapGate(angle * weight) for weight in weights)
        moments.append([gate.on(*qubits[i : i + 2]) for gate, i in zip(gates, starts)])
    return cirq.Circuit.from_moments(*moments, cirq.rx(rng.uniform(0.3, 1.2)).on_each(qubits))


def _ours(device: ns.AQTDevice, level: str = "optimized") -> Callable[[Any], cirq.Circuit]:
    gateset = ns.AQTGateset(device, level)
    return lambda circuit: cirq.optimize_for_target_gateset(circuit, gateset=gateset)


def _with_cirq(circuit: cirq.Circuit) -> cirq.Circuit:
    return cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset())


def quality(quick: bool) -> list[dict]:
    """Every compiler on the same circuit. Cirq's one-qubit gates are written as fewest pulses."""
    found = []
    for n in (4,) if quick else (4, 10, 20):
        circuit, cz, both = network(n), ns.AQTDevice.line(n, ["cz"]), ns.AQTDevice.line(n)
        qiskit, tket = peers.to_qiskit(circuit), peers.to_tket(circuit)
        contenders = {
            "standard, CZ": (cz, _ours(cz, "standard"), circuit, None),
            "optimized, CZ": (cz, _ours(cz), circuit, None),
            "optimized, CZ + CS": (both, _ours(both), circuit, None),
            "Qiskit, CZ": (
                cz,
                peers.qiskit_compiler(cz, placed=True, errors=False),
                qiskit,
                peers.from_qiskit,
            ),
            "Qiskit, CZ + CS": (
                both,
                peers.qiskit_compiler(both, placed=True),
                qiskit,
                peers.from_qiskit,
            ),
            "tket, CZ": (cz, peers.tket_compiler(cz, placed=True), tket, peers.from_tket),
            "Cirq, CZ": (cz, _with_cirq, circuit, lambda own, _: _as_pulses(own)),
        }
        runs = {
            name: min(
                (peers.timed(run, source) for _ in range(1 if quick else 3)), key=lambda r: r[0]
            )
            for name, (_, run, source, _) in contenders.items()
        }
        for name, (device, _, _, convert) in contenders.items():
            seconds, result = runs[name]
            cost = ns.report(convert(result, device) if convert else result, device)
            found.append(
                {
                    "nodes": n,
                    "compiler": name,
                    "ns": round(cost.duration_ns),
                    "X90": cost.pulses,
                    "critical X90": cost.critical_path_pulses,
                    "time / Qiskit, CZ": round(seconds / runs["Qiskit, CZ"][0], 2),
                }
            )
    return found


def _as_pulses(circuit: cirq.Circuit) -> cirq.Circuit:
    held = circuit.map_operations(lambda op: op.with_tags("held") if len(op.qubits) == 2 else op)
    return ns.merge_pulses(held, context=cirq.TransformerContext(tags_to_ignore=("held",)))


def speed(quick: bool) -> list[dict]:
    """The median ratio over runs that alternate with Qiskit's, each with new angles."""
    found, n = [], 8 if quick else 100
    qiskit = peers.qiskit_compiler(ns.AQTDevice.line(n, ["cz"]), placed=True, errors=False)
    for gaussian, names in itertools.product((False, True), (["cz"], ["cz", "cs"])):
        ours, times = _ours(ns.AQTDevice.line(n, names)), []
        for _ in range(2 if quick else 8):
            circuit = network(n, gaussian, next(_SEEDS))
            times.append(
                (peers.timed(ours, circuit)[0], peers.timed(qiskit, peers.to_qiskit(circuit))[0])
            )
        found.append(
            {
                "nodes": n,
                "weights": "Gaussian" if gaussian else "±1",
                "entanglers": " + ".join(names).upper(),
                "seconds": round(statistics.median(own for own, _ in times[1:]), 2),
                "time / Qiskit, CZ": round(statistics.median(a / b for a, b in times[1:]), 2),
            }
        )
    return found


def scaling(quick: bool) -> list[dict]:
    """Ten times the gates. Memory is the peak that Python and NumPy allocate while compiling."""
    found, sizes = [], (4, 12) if quick else (95, 300)
    for gaussian in (False, True):
        runs = [(_ours(ns.AQTDevice.line(n)), network(n, gaussian)) for n in sizes]
        ratios, peaks = [], []
        for _ in range(1 if quick else 5):
            small = statistics.mean(peers.timed(*runs[0])[0] for _ in range(1 if quick else 5))
            ratios.append(peers.timed(*runs[1])[0] / small)
        for ours, circuit in runs:
            tracemalloc.start()
            ours(circuit)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        found.append(
            {
                "nodes": f"{sizes[0]} to {sizes[1]}",
                "weights": "Gaussian" if gaussian else "±1",
                "time ratio": round(statistics.median(ratios), 1),
                "memory ratio": round(peaks[1] / peaks[0], 1),
                "peak MB": round(peaks[1] / 1e6),
            }
        )
    return found


TABLES = {
    "Placed SWAP networks": quality,
    "Compile time of a 100-node network": speed,
    "Ten times the gates": scaling,
}
