"""What readout mitigation gains, and whether its error bars hold. All figures are simulated.

Every chip has perfect gates, so that the true values are known, and the readout errors of a line of
the Mumbai snapshot. The device that the compiler sees says nothing of them. Draw i has the seed i.
"""

import dataclasses
import itertools
from collections.abc import Callable

import cirq
import numpy as np

import cirq_nativeswap as ns
from benchmarks.cutting import ising_step
from benchmarks.hardware import snapshot

SHOTS = 10_000
GAMMA, BETA = 0.18, -0.39


def _chip(n: int) -> ns.CZDevice:
    """A line of n qubits. Past 12, the readout errors of Mumbai's best 12 repeat."""
    mumbai, line = snapshot("mumbai"), ns.CZDevice.line(n)
    sources = itertools.cycle(mumbai.qubits[qubit] for qubit in ns.best_line(mumbai, min(n, 12)))
    qubits = {
        qubit: ns.QubitCalibration(
            pulse_ns=own.pulse_ns,
            readout_error_0=source.readout_error_0,
            readout_error_1=source.readout_error_1,
        )
        for (qubit, own), source in zip(line.qubits.items(), sources)
    }
    pairs = {
        pair: {name: dataclasses.replace(gate, error=0) for name, gate in gates.items()}
        for pair, gates in line.pairs.items()
    }
    return ns.CZDevice(qubits, pairs)


#: Given a sampler, a seed and whether to mitigate, returns (value, stderr, true value) triples.
Case = Callable[[cirq.Sampler, int, bool], list[tuple[float, float, float]]]


def _virtual_gate() -> Case:
    circuit, qubits = ising_step(4, mark=True), cirq.LineQubit.range(4)
    strings = [*map(cirq.Y, qubits), cirq.Y(qubits[0]) * cirq.Y(qubits[3])]
    exact = np.real(cirq.Simulator().simulate_expectation_values(circuit, strings))

    def run(sampler, seed, mitigate):
        options = {"seed": seed, "form": "six", "mitigate_readout": mitigate}
        found = ns.estimate(circuit, strings, ns.CZDevice.line(4), sampler, SHOTS, **options)
        return [(own.value, own.stderr, value) for own, value in zip(found, exact)]

    return run


def _energy(strategy: str) -> Case:
    problem, qubits = ns.sk_problem(5), cirq.LineQubit.range(5)
    program = ns.compile_qaoa(problem, ns.CZDevice.line(5), [GAMMA], [BETA], strategy=strategy)
    edges = [(qubits[i], qubits[j], w) for i, j, w in problem.edges(data="weight")]
    textbook = cirq.Circuit(
        cirq.H.on_each(qubits),
        [cirq.ZZ(a, b) ** (2 * GAMMA * w / np.pi) for a, b, w in edges],
        cirq.rx(2 * BETA).on_each(qubits),
    )
    hamiltonian = sum(w * cirq.Z(a) * cirq.Z(b) for a, b, w in edges)
    [exact] = np.real(cirq.Simulator().simulate_expectation_values(textbook, hamiltonian))

    def run(sampler, seed, mitigate):
        found = ns.estimate_energy(program, sampler, SHOTS, seed, mitigate_readout=mitigate)
        return [(found.value, found.stderr, exact)]

    return run


def _bitstrings(n: int) -> Case:
    """A GHZ state of four qubits, and the others in |0101…⟩: the simulator holds no larger one."""
    qubits = cirq.LineQubit.range(n)
    circuit = cirq.Circuit(
        cirq.H(qubits[0]),
        map(cirq.CNOT, qubits[:3], qubits[1:4]),
        cirq.X.on_each(qubits[5::2]),
        cirq.measure(*qubits, key="m"),
    )
    program = ns.compile_circuit(
        circuit, ns.CZDevice.line(n), initial_mapping={q: q for q in qubits}
    )
    peaks = [bit * 4 + "01" * (n // 2 - 2) for bit in "01"]

    def run(sampler, seed, mitigate):
        found = ns.estimate_distribution(program, sampler, SHOTS, seed, mitigate_readout=mitigate)
        return [(found.probabilities[x], found.stderrs[x], 0.5) for x in peaks]

    return run


def coverage(quick: bool) -> list[dict]:
    """The mean size of the bias, the mean error bar, and how often 2σ hold the true value."""
    cases = [
        ("virtual gate, measured in mid-circuit", 4, _virtual_gate(), 80),
        ("QAOA energy, SWAP network", 5, _energy("full"), 200),
        ("QAOA energy, parity network", 5, _energy("parity"), 200),
        ("two bitstrings of chance 0.5", 8, _bitstrings(8), 80),
        ("two bitstrings of chance 0.5", 50, _bitstrings(50), 30),
    ]
    rows = []
    for name, n, case, draws in cases[2:4] if quick else cases:
        chip, seeds = _chip(n), range(1 if quick else draws)
        for mitigate in (False, True):
            runs = [case(ns.noisy_sampler(chip, seed=seed), seed, mitigate) for seed in seeds]
            values, stderrs, exact = np.moveaxis(runs, 2, 0)
            rows.append(
                {
                    "estimate": name,
                    "qubits": n,
                    "readout": "mitigated" if mitigate else "raw",
                    "intervals": values.size,
                    "bias": round(float(abs((values - exact).mean(axis=0)).mean()), 4),
                    "stderr": round(float(stderrs.mean()), 4),
                    "in 2σ, %": round(100 * float((abs(values - exact) < 2 * stderrs).mean()), 1),
                }
            )
    return rows


TABLES = {"Readout mitigation: bias and coverage (simulated)": coverage}
