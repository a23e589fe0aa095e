"""What equivalent circuit averaging gains under coherent errors, and what it costs.

All figures are simulated. An instance is the four-node p = 1 SWAP network of Hashim et al. on
`AQTDevice.trailblazer()`: weights ±1, both angles uniform in [0, 2π), and a draw of
`CoherentErrors` of its own. Instance i takes all of these from seed i. Distributions are exact, so
there is no shot noise.
"""

import dataclasses
import functools
import gc
import time

import cirq
import numpy as np

import cirq_nativeswap as ns
from cirq_nativeswap.experiments import total_variation_distance

MEMBERS = 20
MODES = ("schedules", "unconstrained", "frames")
TERMS = ("over_rotation", "conditional_phase", "qubit_phase", "crosstalk", "static_zz_khz")
DEVICE = ns.AQTDevice.trailblazer()
LOSSLESS = ns.AQTDevice(
    {qubit: ns.QubitCalibration(pulse_ns=own.pulse_ns) for qubit, own in DEVICE.qubits.items()},
    {
        pair: {name: dataclasses.replace(gate, error=0) for name, gate in gates.items()}
        for pair, gates in DEVICE.pairs.items()
    },
)


def network(qubits, seed, shift=0.0):
    rng = np.random.default_rng(seed)
    theta, beta = rng.uniform(0, 2 * np.pi, 2) + shift
    gates = [ns.ZZSwapGate(theta), ns.ZZSwapGate(-theta)]
    bricks = [
        gates[rng.integers(2)](a, b)
        for step in range(len(qubits))
        for a, b in zip(qubits[step % 2 :: 2], qubits[step % 2 + 1 :: 2])
    ]
    return cirq.Circuit(cirq.H.on_each(qubits), bricks, cirq.rx(2 * beta).on_each(qubits))


def compiled(circuit, device, level="optimized"):
    return cirq.optimize_for_target_gateset(circuit, gateset=ns.AQTGateset(device, level=level))


@functools.cache
def instance(seed):
    """Returns the ideal distribution, and the circuits of each method."""
    qubits = list(DEVICE.qubits)
    gates = network(qubits, seed)
    circuit = gates + cirq.Circuit(cirq.measure(*qubits, key="m"))
    methods = {level: [compiled(circuit, DEVICE, level)] for level in ("standard", "optimized")}
    for mode in MODES:
        methods[mode] = ns.equivalent_circuits(circuit, DEVICE, MEMBERS, seed, mode=mode)
    return abs(gates.final_state_vector()) ** 2, methods


def distances(count, device, errors, methods):
    """Returns the TVD of each instance, by method. `errors` gives the sizes, not the seed."""
    found = {method: [] for method in methods}
    for seed in range(count):
        ideal, circuits = instance(seed)
        sampler = ns.noisy_sampler(device, coherent=dataclasses.replace(errors, seed=seed))
        for method in methods:
            mean = np.mean([sampler.probabilities(member) for member in circuits[method]], axis=0)
            found[method].append(total_variation_distance(mean, ideal))
    return {method: np.array(values) for method, values in found.items()}


def accuracy(quick):
    count, methods = 2 if quick else 60, ("standard", "optimized", *MODES)
    rows = []
    for noise, device, factor in (
        ("coherent", LOSSLESS, 1),
        ("coherent × 1.5", LOSSLESS, 1.5),
        ("coherent × 1.5 and calibrated", DEVICE, 1.5),
    ):
        found = distances(count, device, ns.CoherentErrors().scaled(factor), methods)
        standard = found["standard"]
        for method, values in found.items():
            ratio = values.mean() / standard.mean()
            stderr = np.std(values - ratio * standard, ddof=1) / np.sqrt(count) / standard.mean()
            rows.append(
                {
                    "noise": noise,
                    "method": f"{MEMBERS} members, {method}" if method in MODES else method,
                    "mean TVD": round(values.mean(), 4),
                    "cut %": round(100 * (1 - ratio), 1),
                    "± %": round(100 * stderr, 1),
                }
            )
    return rows


def terms(quick):
    usual, none = ns.CoherentErrors(), ns.CoherentErrors().scaled(0)
    cases = [
        (term, LOSSLESS, dataclasses.replace(none, **{term: getattr(usual, term)}))
        for term in TERMS
    ]
    cases.append(("calibrated (incoherent)", DEVICE, none))
    rows = []
    for name, device, errors in cases:
        found = distances(1 if quick else 20, device, errors, ("standard", "optimized", "frames"))
        rows.append({"only error": name} | {m: round(v.mean(), 4) for m, v in found.items()})
    return rows


def cost(quick):
    device = ns.AQTDevice.line(10 if quick else 50)
    works = {"compile": lambda circuit: compiled(circuit, device)} | {
        mode: functools.partial(ns.equivalent_circuits, device=device, count=MEMBERS, mode=mode)
        for mode in MODES
    }
    instance.cache_clear()  # A full heap would slow the garbage collector.
    compiled(network(list(device.qubits), 100), device)
    seconds = {name: [] for name in works}
    for seed in range(1 if quick else 6):
        for index, (name, work) in enumerate(works.items()):
            # The same network for each, shifted a little so that none profits from a cache.
            circuit = network(list(device.qubits), seed, shift=1e-4 * index)
            gc.collect()
            start = time.process_time()
            work(circuit)
            seconds[name].append(time.process_time() - start)
    mean = {name: float(np.mean(times)) for name, times in seconds.items()}
    return [
        {
            "nodes": len(device.qubits),
            "mode": mode,
            "one compile s": round(mean["compile"], 3),
            f"{MEMBERS} members s": round(mean[mode], 3),
            "ratio": round(mean[mode] / mean["compile"], 1),
        }
        for mode in MODES
    ]


TITLE = "Equivalent circuit averaging (simulated)"
TABLES = {
    "Mean TVD of four-node p = 1 QAOA (simulated)": accuracy,
    "Mean TVD with one error at a time (simulated)": terms,
    "Time of an averaging set against one compile": cost,
}
