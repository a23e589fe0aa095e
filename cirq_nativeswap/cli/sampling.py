"""Simulating the compiled circuits for `--shots`."""

import argparse
import collections
from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.averaging.sampler import AveragingSampler
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.experiments.distance import total_variation_distance
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.mitigation.distribution import (
    check_bitstrings,
    distribution_of,
    last_bits,
    sorted_keys,
)
from cirq_nativeswap.mitigation.programs import run_program
from cirq_nativeswap.noise import CoherentErrors, noisy_sampler
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.qaoa.sampled_energy import energy_of

NOISES = ("none", "device", "coherent")
MAX_SHOTS = 1_000_000
MAX_QUBITS = 26
_IDEAL_FACTOR = 10

#: What gives the ideal results: the user's circuit, or a QAOA program that has dropped nothing.
Reference = cirq.Circuit | QAOAProgram


def check_width(num_qubits: int) -> None:
    """Refuses a circuit whose state is too large to hold."""
    if num_qubits > MAX_QUBITS:
        raise ValueError(f"--shots simulates up to {MAX_QUBITS} qubits. This needs {num_qubits:,}.")


def _counts(result: cirq.Result) -> dict[str, int]:
    """Counts outcomes. Of a key that is measured again the last result counts, as in OpenQASM."""
    rows = collections.Counter(map(bytes, last_bits(result) + ord("0")))
    return {row.decode(): count for row, count in sorted(rows.items())}


def shares(summary: Mapping[str, Any]) -> Mapping[str, float]:
    """Returns a column's weight for each outcome: its counts, or its mitigated probabilities."""
    return summary["counts"] if "counts" in summary else summary["probabilities"]


def simulated_chip(arguments: argparse.Namespace, device: NativeDevice) -> cirq.Sampler:
    """Returns the sampler that `--noise` names."""
    seed, noise = arguments.seed, arguments.noise or "coherent"
    if noise == "none":
        return cirq.Simulator(seed=np.random.RandomState(np.random.PCG64(seed)))
    coherent = CoherentErrors(seed=seed) if noise == "coherent" else None
    return noisy_sampler(device, coherent=coherent, seed=seed)


def suppressing(
    arguments: argparse.Namespace, device: NativeDevice, chip: cirq.Sampler | None = None
) -> AveragingSampler:
    """Returns the sampler of `--suppress-errors`, by default on the simulated chip."""
    count = {"count": arguments.average} if arguments.average else {}
    inner = chip or simulated_chip(arguments, device)
    return AveragingSampler(inner, device, seed=arguments.seed, suppress_errors=True, **count)


def _suppressed(arguments: argparse.Namespace, program: Program) -> dict[str, Any]:
    sampler = suppressing(arguments, program.device)
    run = run_program(program, sampler, arguments.shots, arguments.seed, True, None)
    summary: dict[str, Any] = {"probabilities": distribution_of(program, run).probabilities}
    if isinstance(program, QAOAProgram):
        energy = energy_of(program, run)
        summary |= {"energy": energy.value, "energy_stderr": energy.stderr}
    return summary


def _summary(program: Program, raw: cirq.Result) -> dict[str, Any]:
    summary: dict[str, Any] = {"counts": _counts(program.decode(raw))}
    if isinstance(program, QAOAProgram):
        summary["energy"] = float(program.energies(raw).mean())
    return summary


def sample(
    arguments: argparse.Namespace, programs: Mapping[str, Program], reference: Reference
) -> dict[str, dict[str, Any]]:
    """Returns the counts of each program, of the averaged one, and of `reference` as "ideal"."""
    best, seed, shots = programs["optimized"], arguments.seed, arguments.shots
    device = best.device
    for program in programs.values():
        check_width(len(program.circuit.all_qubits()))
    if arguments.suppress_errors:
        check_bitstrings(best, shots)

    runs = {
        name: (program, simulated_chip(arguments, device)) for name, program in programs.items()
    }
    if arguments.average:
        inner = simulated_chip(arguments, device)
        runs["averaged"] = best, AveragingSampler(inner, device, arguments.average, seed)
    found = {
        name: _summary(program, sampler.run(program.circuit, repetitions=shots))
        for name, (program, sampler) in runs.items()
    }
    if arguments.suppress_errors:
        found["suppressed"] = _suppressed(arguments, best)
    source = reference.routed_circuit if isinstance(reference, QAOAProgram) else reference
    # Waits do nothing without noise, but one after a measurement makes Cirq simulate every shot.
    ideal = cirq.Circuit(
        op for op in flat_operations(source) if not isinstance(op.gate, cirq.WaitGate)
    )
    one_pass = ideal.are_all_measurements_terminal() and cirq.has_unitary(
        cirq.Circuit(op for op in ideal.all_operations() if not cirq.is_measurement(op))
    )
    simulator = cirq.Simulator(seed=np.random.RandomState(np.random.PCG64([seed, 1])))
    count = min(_IDEAL_FACTOR * shots, MAX_SHOTS) if one_pass else shots
    records = simulator.run(ideal, repetitions=count + shots).records
    # The last shots stand for a perfect chip. Their distance from the others is shot noise alone.
    perfect: cirq.Result
    raw, perfect = (
        cirq.ResultDict(records={key: bits[part] for key, bits in records.items()})
        for part in (slice(count), slice(count, None))
    )
    wanted: dict[str, Any]
    if isinstance(reference, QAOAProgram):
        wanted = _summary(reference, raw) | {"bits": list(reference.nodes)}
        perfect = reference.decode(perfect)
    else:
        names = [
            key if (n := raw.records[key].shape[2]) == 1 else f"{key}[{n}]"
            for key in sorted_keys(raw)
        ]
        wanted = {"counts": _counts(raw), "bits": names}
    floor = total_variation_distance(_counts(perfect), wanted["counts"])
    for summary in found.values():
        summary["distance"] = total_variation_distance(shares(summary), wanted["counts"])
        summary["distance_floor"] = floor
    return {"ideal": wanted, **found}
