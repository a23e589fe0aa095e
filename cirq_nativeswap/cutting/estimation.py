"""Expectation values, with virtual gates where they pay."""

import functools
import itertools
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._options import Options
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampler_protocol import Request, is_ideal
from cirq_nativeswap._sampling import MAX_REPETITIONS
from cirq_nativeswap.averaging.readout_flips import twirled_keys
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, routing_pipeline
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.cutting.combining import TermRun, combined
from cirq_nativeswap.cutting.observables import Observable, as_sums, grouped, with_idle_qubits
from cirq_nativeswap.cutting.planning import MAX_OVERHEAD, choose, read_setting
from cirq_nativeswap.cutting.programs import device_sums, reading, unused_key
from cirq_nativeswap.cutting.shots import Allocation, Share, allocate
from cirq_nativeswap.cutting.template import CutTerm
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.measurements import split_readout
from cirq_nativeswap.ir.operations import Instruction
from cirq_nativeswap.mitigation.parities import Calibration, Estimate, Shots
from cirq_nativeswap.mitigation.running import (
    checked_sweep,
    is_mitigated,
    run_calibrated,
    run_plain,
)

MAX_CIRCUITS = 1_000_000
_MAX_DEFERRED_QUBITS = 22


def estimate(
    circuit: cirq.AbstractCircuit | Program,
    observables: Observable | Iterable[Observable],
    device: NativeDevice,
    sampler: cirq.Sampler,
    repetitions: int = 10_000,
    max_cuts: int = 1,
    seed: int = 0,
    *,
    form: str = "auto",
    max_overhead: float = MAX_OVERHEAD,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    gateset: NativeGateset | None = None,
    max_circuits: int = 1_000,
    executor: Executor | None = None,
    mitigate_readout: bool | None = None,
    objective: str = "fidelity",
    effort: float = 1.0,
    tolerance: float = 0.0,
    context: cirq.TransformerContext | None = None,
    params: cirq.Sweepable = None,
) -> list[Any]:
    """Estimates observables in the state that a circuit or a program makes from |0…0⟩.

    The circuit is placed, routed and compiled. A gate that is cut is not played: a signed sum of
    circuits with one-qubit operations in its place has the same expectation values, and needs up
    to (1 + 2|sin θ|)² times the shots for a ZZ rotation by θ. Gates tagged "cut" are cut. If none
    is, those are that save SWAPs and lower the expected error. `plan_cuts` shows the choice.

    A program is played as it was compiled, with no cut, and with another readout.

    Args:
        circuit: A circuit with no symbols and no terminal measurement, or any `Program`.
        observables: Pauli strings and sums on the user's qubits, or OpenFermion's operators on the
            modes. A qubit or mode that is numbered i is `LineQubit(i)`, or the "q_i" that
            `from_qiskit` gives.
        device: The device. For a program, that of the program.
        sampler: Runs the native circuits. An `AveragingSampler` averages each of them.
        repetitions: The shots for each group of strings that agree on every qubit they share.
            The terms divide them by the size of their coefficients.
        max_cuts: The most gates to cut. With 0 none is, not even a tagged one.
        seed: Seeds the routing and the drawing of terms.
        form: "six" measures in mid-circuit, with six terms a cut. "ten" has a term for each
            projection: it is prepared where the qubit's state is known, and else postselected.
            "auto" prepares where it can and measures elsewhere.
        max_overhead: The largest factor on the shots needed that is accepted.
        initial_mapping: The device qubit on which each qubit must start.
        gateset: A gateset of this device. By default, the optimising one.
        max_circuits: With more terms than this, about this many are drawn for each group.
        executor: Spreads compiling and running over its workers, with the same result.
        mitigate_readout: Whether to twirl the readout and divide its error out, also that of the
            cuts' measurements. The calibration runs on the same sampler, in the same batch, and is
            in `stderr`. None means True for an `AveragingSampler` with `suppress_errors`.
        objective: What the compiler minimises, as for `compile_circuit`.
        effort: Scales the search for a short routing, from 0 to 1,000.
        tolerance: How far the circuit that is played may be from `circuit`, in operator norm.
            That can move a Pauli string's value by twice as much, which is not in `stderr`.
        context: Tags to ignore, as for `compile_circuit`.
        params: Values for a program's symbols: a sweep, such as of the time, or one mapping.

    Returns:
        An estimate for each observable, in order. For a sweep, such a list for each point.

    Raises:
        ValueError: A tagged gate cannot be cut, or the cuts pass `max_cuts` or `max_overhead`. Or
            readout error leaves too little of a string for it to be mitigated.

    >>> from cirq_nativeswap import AQTDevice
    >>> a, b = cirq.LineQubit.range(2)
    >>> bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b).with_tags("cut"))
    >>> [xx] = estimate(bell, [cirq.X(a) * cirq.X(b)], AQTDevice.line(2), cirq.Simulator(seed=0))
    >>> abs(xx.value - 1) < 4 * xx.stderr < 0.2
    True
    """
    options = Options.checked(
        objective=objective,
        effort=effort,
        seed=seed,
        tolerance=tolerance,
        initial_mapping=initial_mapping,
        context=context,
    )
    gateset = checked_gateset(device, gateset)
    pipeline = routing_pipeline(device, gateset, options)
    # An ideal simulator has no readout error to mitigate.
    mitigated = is_mitigated(sampler, mitigate_readout) and not is_ideal(sampler)
    max_circuits = whole_number("max_circuits", max_circuits, 2, MAX_CIRCUITS)
    if isinstance(circuit, Program):
        _check_program(circuit, device, options)
        sums, sweep = device_sums(observables, circuit), checked_sweep(circuit.circuit, params)
        values, groups = grouped(sums)
        key, shots = (
            unused_key(circuit),
            whole_number("repetitions", repetitions, 2, MAX_REPETITIONS),
        )
        allocations = [Allocation([Share((), 1.0, (shots,))], False)] * len(groups)
        circuits = [reading(circuit, group, key) for group in groups]
        terms = [CutTerm([], [], {})] * len(circuits)
    elif params is not None:
        raise ValueError("params is for a program. Pass the circuit to compile_circuit first.")
    else:
        sums, sweep = as_sums(observables, circuit), cirq.UnitSweep
        setting = read_setting(with_idle_qubits(circuit, sums), pipeline, form)
        template = choose(setting, repetitions, max_cuts, max_overhead)
        values, groups = grouped(sums)
        rng, key = np.random.default_rng(seed), f"{setting.prefix}final"
        coefficients = [[choice.coefficient for choice in cut] for cut in template.choices]
        allocations = [allocate(coefficients, int(repetitions), max_circuits, rng) for _ in groups]
        jobs = [
            (template.term(share.picks), group.readout(template.final_wires, key))
            for group, allocation in zip(groups, allocations)
            for share in allocation.shares
        ]
        compile_term, terms = functools.partial(_compiled, pipeline), [term for term, _ in jobs]
        circuits = map_jobs(compile_term, jobs, executor, "Compiling terms")

    counts = [sum(share.batches) for each in allocations for share in each.shares]
    measured = [
        {name: qubits[name] for name in (key, *term.weights)}
        for term, native in zip(terms, circuits)
        for qubits in [twirled_keys(native.all_operations())]
    ]
    registers: list[tuple[cirq.Qid, ...]] = []
    if is_ideal(sampler):  # After a mid-circuit measurement it runs each shot on its own.
        circuits = list(map(_deferred, circuits, terms))
    requests = [Request(native, sweep, int(count)) for native, count in zip(circuits, counts)]
    if mitigated and circuits:
        registers = sorted({tuple(sorted(qubits)) for keys in measured for qubits in keys.values()})
        results, zeros = run_calibrated(
            sampler, gateset, requests, registers, int(repetitions), seed, executor
        )
    else:
        results, zeros = run_plain(sampler, requests, seed, executor), []

    def at(point: int) -> list[Estimate]:
        runs = map(TermRun, terms, (of_circuit[point] for of_circuit in results), measured)
        calibrations = {frozenset(r): Calibration(Shots(b, r)) for r, b in zip(registers, zeros)}
        means, variances = values.copy(), np.zeros(len(sums))
        for group, allocation in zip(groups, allocations):
            group_runs = list(itertools.islice(runs, len(allocation.shares)))
            part, variance = combined(group, allocation, group_runs, key, len(sums), calibrations)
            means += part
            variances += variance
        variances += sum(calibration.variances() for calibration in calibrations.values())
        return [Estimate(*pair) for pair in zip(means.tolist(), np.sqrt(variances).tolist())]

    if isinstance(params, Mapping | cirq.ParamResolver | None) and len(sweep) == 1:
        return at(0)
    return list(map(at, range(len(sweep))))


def _check_program(program: Program, device: NativeDevice, options: Options) -> None:
    if device != program.device:
        raise ValueError("device must be the one that the program was compiled for: its `device`.")
    if options.initial_mapping is not None or options.tolerance:
        raise ValueError(
            "A program is compiled already. Give initial_mapping and tolerance to its compiler."
        )


def _deferred(circuit: cirq.Circuit, term: CutTerm) -> cirq.Circuit:
    """Copies each bit that a cut measures to a spare qubit, which is read at the very end."""
    if not term.weights or len(circuit.all_qubits()) + len(term.weights) > _MAX_DEFERRED_QUBITS:
        return circuit
    body, readout = [], []
    for op in circuit.all_operations():
        if isinstance(op.gate, cirq.MeasurementGate) and op.gate.key in term.weights:
            spare = cirq.NamedQubit(f"spare {op.gate.key}")
            readout.append(op.with_qubits(spare))
            op = cirq.CNOT(*op.qubits, spare)
        body.append(op)
    return cirq.Circuit(body, readout)


def _compiled(pipeline: Pipeline, job: tuple[CutTerm, list[Instruction]]) -> cirq.Circuit:
    term, readout = job
    placed = build(term.qubits, *split_readout(term.instructions + readout))
    return pipeline.emit(pipeline.native(placed))
