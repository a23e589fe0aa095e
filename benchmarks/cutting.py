"""Yamamoto and Ohira's experiment, simulated: one Trotter step of an Ising ring on a line."""

import dataclasses
from collections.abc import Callable

import cirq
import numpy as np

import cirq_nativeswap as ns
from benchmarks.hardware import snapshot

FIELD, COUPLING, STEP = 0.786, 0.787, 0.5


def ising_step(n: int, *, mark: bool = False) -> cirq.Circuit:
    """One step on a ring. With `mark`, the gate that closes the ring is tagged to be cut."""
    qubits = cirq.LineQubit.range(n)
    zz = cirq.ZZ ** (-2 * COUPLING * STEP / np.pi)
    closing = zz(qubits[0], qubits[-1])
    return cirq.Circuit(
        cirq.rx(2 * FIELD * STEP).on_each(qubits),
        [zz(qubits[i], qubits[i + 1]) for start in (0, 1) for i in range(start, n - 1, 2)],
        closing.with_tags("cut") if mark else closing,
    )


def _spins(n: int) -> list[cirq.PauliSum]:
    return [sum(map(pauli, cirq.LineQubit.range(n))) / n for pauli in (cirq.X, cirq.Y, cirq.Z)]


def _exact(n: int, observables: list) -> list[float]:
    simulator = cirq.Simulator(dtype=np.complex128)
    return np.real(simulator.simulate_expectation_values(ising_step(n), observables)).tolist()


def _swap_chain(
    line: list[cirq.Qid], gateset: ns.CRGateset, sampler: cirq.Sampler, shots: int
) -> float:
    """The paper's baseline: the first qubit is swapped along the line to meet the last."""
    *body, closing = ising_step(len(line)).transform_qubits(lambda q: line[q.x]).all_operations()
    body += [*map(cirq.SWAP, line[:-2], line[1:-1]), closing.with_qubits(*line[-2:])]
    means = []
    for turn in (cirq.H, cirq.X**0.5, cirq.I):
        circuit = cirq.Circuit(body, turn.on_each(line), cirq.measure(*line, key="m"))
        native = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
        means.append(1 - 2 * sampler.run(native, repetitions=shots).measurements["m"].mean())
    return float(np.linalg.norm(means))


def _errors(chip: ns.CRDevice, line: list[cirq.Qid], shots: int) -> dict:
    n = len(line)
    pairs = {pair: gates for pair, gates in chip.pairs.items() if set(pair) <= set(line)}
    device = ns.CRDevice({qubit: chip.qubits[qubit] for qubit in line}, pairs)
    sampler, circuit = ns.noisy_sampler(device, seed=n), ising_step(n, mark=True)
    plain, scaled = (ns.CRGateset(device, scaled=flag) for flag in (False, True))

    def run(gateset: ns.CRGateset, cuts: int) -> float:
        parts = ns.estimate(circuit, _spins(n), device, sampler, shots, cuts, gateset=gateset)
        return float(np.linalg.norm([part.value for part in parts]))

    found = {
        "SWAP chain": _swap_chain(line, plain, sampler, shots),
        "our routing": run(plain, 0),
        "our routing, scaled": run(scaled, 0),
        "virtual": run(plain, 1),
        "virtual, scaled": run(scaled, 1),
    }
    errors = {
        name: abs(value - np.linalg.norm(_exact(n, _spins(n)))) for name, value in found.items()
    }
    gain = errors["SWAP chain"] / errors["virtual, scaled"]
    return {name: round(float(e), 4) for name, e in errors.items()} | {
        "gain": round(float(gain), 1)
    }


def on_mumbai(quick: bool) -> list[dict]:
    """The error of the magnetisation on the best line, under the snapshot's calibrated noise.

    The gain is the error of the SWAP chain over that of the virtual gate with scaled pulses.
    """
    mumbai = snapshot("mumbai")
    clean = {
        qubit: dataclasses.replace(own, readout_error_0=0, readout_error_1=0)
        for qubit, own in mumbai.qubits.items()
    }
    devices = {"calibrated": mumbai, "perfect": ns.CRDevice(clean, mumbai.pairs)}
    return [
        {"qubits": n, "readout": readout}
        | _errors(device, ns.best_line(mumbai, n), 10**4 if quick else 10**6)
        for readout, device in list(devices.items())[: 1 if quick else 2]
        for n in ((4,) if quick else (4, 6, 8))
    ]


def coverage(quick: bool) -> list[dict]:
    """How often, without noise, a 2σ interval holds the exact value: each ⟨Y⟩ of four qubits."""
    device, circuit = ns.AQTDevice.line(4), ising_step(4, mark=True)
    observables = [cirq.Y(qubit) for qubit in cirq.LineQubit.range(4)]
    sampler, exact = cirq.Simulator(seed=0), _exact(4, observables)
    runs = (
        ns.estimate(circuit, observables, device, sampler, 2000, seed=seed)
        for seed in range(2 if quick else 150)
    )
    inside = [abs(e.value - value) < 2 * e.stderr for run in runs for e, value in zip(run, exact)]
    share = round(sum(inside) / len(inside), 3)
    return [{"intervals": len(inside), "share that holds the value": share}]


TABLES: dict[str, Callable[[bool], list[dict]]] = {
    "Virtual gates: simulated error of the magnetisation on Mumbai": on_mumbai,
    "Virtual gates: coverage of the 2σ interval": coverage,
}
