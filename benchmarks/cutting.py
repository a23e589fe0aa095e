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
    line: list, gateset: ns.CRGateset, sampler: cirq.Sampler, shots: int, mitigate: bool, seed: int
) -> float:
    """The paper's baseline: the first qubit is swapped along the line to meet the last."""
    *body, closing = ising_step(len(line)).transform_qubits(lambda q: line[q.x]).all_operations()
    body += [*map(cirq.SWAP, line[:-2], line[1:-1]), closing.with_qubits(*line[-2:])]
    means = []
    for turn in (cirq.H, cirq.X**0.5, cirq.I):
        circuit = cirq.Circuit(body, turn.on_each(line), cirq.measure(*line, key="m"))
        program = ns.Program(
            circuit=cirq.optimize_for_target_gateset(circuit, gateset=gateset),
            device=gateset.device,
            strategy="SWAP chain",
            initial_mapping={},
            final_mapping={},
        )
        found = ns.estimate_distribution(program, sampler, shots, seed, mitigate_readout=mitigate)
        means.append(
            sum(p * (1 - 2 * x.count("1") / len(x)) for x, p in found.probabilities.items())
        )
    return float(np.linalg.norm(means))


def _errors(chip: ns.CRDevice, line: list[cirq.Qid], shots: int, mitigate: bool, seed: int) -> dict:
    n = len(line)
    pairs = {pair: gates for pair, gates in chip.pairs.items() if set(pair) <= set(line)}
    device = ns.CRDevice({qubit: chip.qubits[qubit] for qubit in line}, pairs)
    sampler, circuit = ns.noisy_sampler(device, seed=seed), ising_step(n, mark=True)
    plain, scaled = (ns.CRGateset(device, scaled=flag) for flag in (False, True))

    def run(gateset: ns.CRGateset, cuts: int) -> float:
        options = {"gateset": gateset, "mitigate_readout": mitigate}
        parts = ns.estimate(circuit, _spins(n), device, sampler, shots, cuts, seed, **options)
        return float(np.linalg.norm([part.value for part in parts]))

    found = {
        "SWAP chain": _swap_chain(line, plain, sampler, shots, mitigate, seed),
        "our routing": run(plain, 0),
        "our routing, scaled": run(scaled, 0),
        "virtual": run(plain, 1),
        "virtual, scaled": run(scaled, 1),
    }
    return {name: abs(own - np.linalg.norm(_exact(n, _spins(n)))) for name, own in found.items()}


def on_mumbai(quick: bool) -> list[dict]:
    """The error of the magnetisation on the best line, under the snapshot's calibrated noise.

    It is the mean over the seeds 0 to 2. The gain is the error of the SWAP chain over that of the
    virtual gate with scaled pulses. Within a row, all methods have the same readout.
    """
    mumbai = snapshot("mumbai")
    clean = {
        qubit: dataclasses.replace(own, readout_error_0=0, readout_error_1=0)
        for qubit, own in mumbai.qubits.items()
    }
    chips = {"raw": mumbai, "mitigated": mumbai, "perfect": ns.CRDevice(clean, mumbai.pairs)}
    rows = []
    for readout, chip in list(chips.items())[: 1 if quick else 3]:
        for n in (4,) if quick else (4, 6, 8):
            line, shots = ns.best_line(mumbai, n), 10**4 if quick else 10**6
            draws = [
                _errors(chip, line, shots, readout == "mitigated", seed)
                for seed in range(1 if quick else 3)
            ]
            errors = {name: float(np.mean([own[name] for own in draws])) for name in draws[0]}
            rows.append(
                {"qubits": n, "readout": readout}
                | {name: round(error, 4) for name, error in errors.items()}
                | {"gain": round(errors["SWAP chain"] / errors["virtual, scaled"], 1)}
            )
    return rows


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
