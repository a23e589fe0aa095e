"""Sampling a compiled program, with or without a calibration of its readout."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._sampler_protocol import Request
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED
from cirq_nativeswap.averaging.readout_flips import twirled_keys
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.mitigation.running import (
    checked_sweep,
    is_mitigated,
    run_calibrated,
    run_plain,
)


class ProgramRun(NamedTuple):
    """The raw shots of a program.

    Attributes:
        result: What its circuit gave.
        qubits: For each key that is calibrated, the qubits of its last measurement.
        zeros: For each of those keys, the bits that its qubits gave in |0⟩, a row for each shot.
    """

    result: cirq.Result
    qubits: dict[str, tuple[cirq.Qid, ...]]
    zeros: dict[str, np.ndarray]


def run_program(
    program: Program,
    sampler: cirq.Sampler,
    repetitions: int,
    seed: int,
    mitigate_readout: bool | None,
    executor: Executor | None,
    params: cirq.ParamResolverOrSimilarType = None,
) -> ProgramRun:
    """Checks the arguments and runs the program. Without mitigation no key is calibrated."""
    mitigated = is_mitigated(sampler, mitigate_readout)
    repetitions = whole_number("repetitions", repetitions, 2, MAX_REPETITIONS)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    circuit = program.circuit
    if params is None and (symbols := sorted(cirq.parameter_names(circuit))):
        raise ValueError(
            f"The program must be compiled with numbers. It has the symbols {symbols}."
        )
    if not isinstance(params, Mapping | cirq.ParamResolver | None):
        raise TypeError(f"params must map each symbol to a number. Got {params!r}.")
    sweep = checked_sweep(circuit, cirq.ParamResolver(params) if params else None)
    requests = [Request(circuit, sweep, repetitions)]
    if not circuit.has_measurements():
        raise ValueError("The program must measure something. Add cirq.measure to its circuit.")
    keys = twirled_keys(circuit.all_operations()) if mitigated else {}
    if not keys:
        [[result]] = run_plain(sampler, requests, seed, executor)
        return ProgramRun(result, {}, {})
    register = sorted({qubit for qubits in keys.values() for qubit in qubits})
    gateset = getattr(program, "_gateset", None) or gateset_for(program.device)
    [[result]], [zeros] = run_calibrated(
        sampler, gateset, requests, [register], repetitions, seed, executor
    )
    column = {qubit: k for k, qubit in enumerate(register)}
    by_key = {key: zeros[:, [column[qubit] for qubit in qubits]] for key, qubits in keys.items()}
    return ProgramRun(result, keys, by_key)
