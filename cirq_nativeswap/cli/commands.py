"""What each command does. Each returns its result as plain data and as text."""

import argparse
import dataclasses
from collections.abc import Mapping
from typing import Any

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._columns import aligned, labels
from cirq_nativeswap.averaging.members import equivalent_circuits
from cirq_nativeswap.cli import catalogue, outputs, predicting, sampling, tables
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.compiler.placing import compile_circuit
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.evolution.compiling import compile_evolution
from cirq_nativeswap.evolution.program import KEY
from cirq_nativeswap.evolution.states import preparation_of
from cirq_nativeswap.io import read_circuit, write_device
from cirq_nativeswap.io.device_file import device_data
from cirq_nativeswap.io.problems.reading import read_operator_file
from cirq_nativeswap.ir.report import report
from cirq_nativeswap.qaoa.angles.choosing import qaoa_angles
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.encoding import NODE_KEY
from cirq_nativeswap.qaoa.problem import KINDS, Problem, as_problem
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.qaoa.solution import Samples, best_bits, expectation
from cirq_nativeswap.qaoa.strategies import STRATEGIES
from cirq_nativeswap.qaoa.zz_warning import zz_warning_only_if
from cirq_nativeswap.synthesis.approximation import checked_tolerance

Answer = tuple[dict[str, Any], str]

#: The version of what `--json` prints. Fields may be added within a version.
JSON_VERSION = 1
#: The γ and β of `qaoa` when it is told neither them nor the number of layers.
DEFAULT_ANGLES = {"gammas": [0.4], "betas": [-0.3]}


def compile_file(arguments: argparse.Namespace) -> Answer:
    """`nativeswap compile`."""
    _check(arguments, arguments.circuit)
    circuit = read_circuit(
        arguments.circuit, barriers=not arguments.drop_barriers, dt_ns=arguments.dt_ns
    )
    values, symbols = dict(arguments.set), cirq.parameter_names(circuit)
    if unknown := sorted(values.keys() - symbols):
        raise ValueError(f"The circuit has no symbol {unknown[0]!r}. It has {sorted(symbols)}.")
    circuit = cirq.resolve_parameters(circuit, values) if values else circuit
    width = len(circuit.all_qubits())
    if arguments.shots:
        sampling.check_width(width)
        if unset := sorted(symbols - values.keys()):
            raise ValueError(f"--shots needs a value for each symbol. Add --set {unset[0]}=VALUE.")
        if not circuit.has_measurements():
            raise ValueError("--shots needs a circuit that measures. This one does not.")
    device = catalogue.device_of(arguments, width)
    programs = {
        level: compile_circuit(
            circuit,
            device,
            gateset=gateset_for(device, level),
            effort=arguments.effort,
            seed=arguments.seed,
            objective=arguments.objective,
            tolerance=0 if level == "standard" else arguments.tolerance,
        )
        for level in ("standard", "optimized")
    }
    count = sum(map(len, circuit))
    about = {"name": arguments.circuit, "qubits": width, "operations": count}
    title = f"{arguments.circuit}: {width:,} qubits, {count:,} operations"
    return _compare(arguments, programs, circuit, about, title)


def evolve(arguments: argparse.Namespace) -> Answer:
    """`nativeswap evolve`. The standard column is the same formula, compiled as a circuit."""
    _check(arguments, arguments.hamiltonian)
    hamiltonian = read_operator_file(arguments.hamiltonian)
    qubits, count = hamiltonian.qubits, len(hamiltonian.terms)
    if arguments.shots:
        sampling.check_width(len(qubits))
    device = catalogue.device_of(arguments, len(qubits))
    names = "time", "steps", "order", "initial_state", "keep_order"
    formula = {name: getattr(arguments, name) for name in names}
    options = {name: getattr(arguments, name) for name in ("seed", "objective", "effort")}
    best = compile_evolution(
        hamiltonian, device, **formula, **options, tolerance=arguments.tolerance
    )
    circuit = preparation_of(arguments.initial_state, qubits) + best.formula
    circuit += cirq.measure(*qubits, key=KEY)
    standard = compile_circuit(circuit, device, gateset=gateset_for(device, "standard"), **options)
    about = {"name": arguments.hamiltonian, "qubits": len(qubits), "terms": count} | formula
    title = (
        f"{arguments.hamiltonian}: {len(qubits):,} qubits, {count:,} terms, t = {arguments.time:g} "
        f"in {arguments.steps:,} step{'s' * (arguments.steps > 1)} of order {arguments.order}"
    )
    return _compare(arguments, {"standard": standard, "optimized": best}, circuit, about, title)


def qaoa(arguments: argparse.Namespace) -> Answer:
    """`nativeswap qaoa`."""
    _check(arguments, arguments.problem)
    typed = any(getattr(arguments, name) is not own for name, own in DEFAULT_ANGLES.items())
    if arguments.layers and typed:
        raise ValueError(
            "--layers chooses the angles. Leave out --gammas and --betas, or --layers."
        )
    source, format = catalogue.problem_of(arguments)
    problem = as_problem(source)
    nodes = len(problem.nodes)
    edges = len(source.edges) if isinstance(source, nx.Graph) else len(problem.couplings)
    if arguments.shots:
        sampling.check_width(nodes)
    device = catalogue.device_of(arguments, nodes)
    chosen = None
    gammas, betas = arguments.gammas, arguments.betas
    if arguments.layers:
        gammas, betas = chosen = qaoa_angles(problem, arguments.layers, seed=arguments.seed)
    given = problem, device, gammas, betas
    options = {name: getattr(arguments, name) for name in ("seed", "objective", "effort")}
    with zz_warning_only_if(not arguments.suppress_errors):
        best = compile_qaoa(
            *given, strategy=arguments.strategy, tolerance=arguments.tolerance, **options
        )
    # The standard way to run a dense problem is the full SWAP network. For a sparse one that would
    # be a straw man, so there, and on a chip without a long enough line, the routing is searched.
    options["gateset"] = gateset_for(device, "standard")
    with zz_warning_only_if(False):
        if arguments.strategy != "auto":
            standard = compile_qaoa(*given, strategy=arguments.strategy, **options)
        else:
            try:
                dense = edges > nodes * (nodes - 1) / 4
                standard = compile_qaoa(*given, strategy="full" if dense else "sparse", **options)
            except ValueError:
                standard = compile_qaoa(*given, strategy="auto", **options)
    understood, line = catalogue.understanding(problem, format)
    about = {"name": arguments.problem, "nodes": nodes, "edges": edges} | understood
    about |= {"gammas": list(gammas), "betas": list(betas)}
    size = f"{len(problem.terms):,} terms" if problem.higher_terms else f"{edges:,} edges"
    title = f"{arguments.problem}: {nodes:,} nodes, {size}, p = {len(gammas)}{line}"
    programs = {"standard": standard, "optimized": best}
    data, text = _compare(arguments, programs, standard if best.error_bound else best, about, title)
    if arguments.output and STRATEGIES[best.strategy].encoding.key != NODE_KEY:
        text += "\nThis circuit measures parities. Save --program to decode them into nodes."
    energies, sentence = predicting.energies(problem, best)
    data["optimized"] |= energies
    notes = [sentence]
    if arguments.shots:
        data["best"], note = _best_sample(problem, data["optimized"]["counts"])
        notes.append(note)
    if chosen:
        data["angles"] = dataclasses.asdict(chosen)
        flags = (
            f"--{name} {' '.join(f'{x:.4g}' for x in about[name])}" for name in ("gammas", "betas")
        )
        notes += [expectation(problem, chosen), f"  {' '.join(flags)}"]
    elif not typed:
        notes.append(
            "These default angles are not fitted to the problem. Add --layers 1 to choose good "
            "ones.\n`nativeswap solve` also finds the answer."
        )
    return data, "\n".join([text, "", *notes])


def _best_sample(problem: Problem, counts: Mapping[str, int]) -> tuple[dict[str, Any], str]:
    """Returns the best of some outcomes. For a plain graph, its cut is given too."""
    bits = best_bits(Samples(problem, np.array([list(map(int, own)) for own in counts], np.int8)))
    values = {"energy": float(problem.energies(bits))}
    if problem.kind != "ising":
        values[KINDS[problem.kind].value_name] = float(problem.values(bits))
    elif problem.order == 2 and not any(problem.fields):
        values["cut"] = sum(w for i, j, w in problem.couplings if bits[i] != bits[j])
    outcome, feasible = "".join(map(str, bits)), bool(problem.feasible(bits))
    shown = [f"{name} {value:.10g}" for name, value in values.items()]
    shown += [] if feasible else ["not feasible"]
    data: dict[str, Any] = {"bits": outcome, "feasible": feasible}
    data |= {name.replace(" ", "_"): value for name, value in values.items()}
    if integers := problem.meaning.integers:
        data["integers"] = {x.name: problem._answer(bits)[x.name] for x in integers}
        shown += [f"{name} = {value}" for name, value in data["integers"].items()]
    return data, f"Best optimized sample: {outcome} ({', '.join(shown)})."


def _check(arguments: argparse.Namespace, source: str) -> None:
    if arguments.noise and not arguments.shots:
        raise ValueError("--noise applies to simulated shots. Add --shots 1000.")
    if arguments.suppress_errors and (arguments.shots or 0) < 2:
        raise ValueError(
            "--suppress-errors applies to 2 or more simulated shots. Add --shots 1000."
        )
    if arguments.shots and arguments.shots < (arguments.average or 0):
        raise ValueError(
            f"--average {arguments.average} needs as many shots. Got {arguments.shots}."
        )
    checked_tolerance(arguments.tolerance)
    outputs.check(arguments, source)


def _costs(circuit: cirq.AbstractCircuit, program: Program) -> dict[str, Any]:
    cost = report(circuit, program.device)
    fields = {field.name: getattr(cost, field.name) for field in dataclasses.fields(cost)}
    return {"strategy": program.strategy, "qubits": len(circuit.all_qubits()), **fields}


def _longest(circuits: list[cirq.Circuit], program: Program) -> dict[str, Any]:
    costs = (_costs(circuit, program) for circuit in circuits)
    return max(costs, key=lambda cost: (cost["duration_ns"], cost["pulses"]))


def _compare(
    arguments: argparse.Namespace,
    programs: Mapping[str, Program],
    reference: sampling.Reference,
    about: dict[str, Any],
    title: str,
) -> Answer:
    best = programs["optimized"]
    columns = {name: _costs(program.circuit, program) for name, program in programs.items()}
    for name, program in programs.items():
        if isinstance(program, QAOAProgram):
            columns[name]["estimated_energy_kept"] = program.estimated_energy_kept
        for field in ("initial_mapping", "final_mapping"):
            mapping = getattr(program, field)
            columns[name][field] = dict(zip(*map(labels, (mapping, mapping.values()))))
    equivalents = []
    if arguments.average:
        equivalents = equivalent_circuits(
            best.circuit, best.device, count=arguments.average, seed=arguments.seed
        )
        columns["averaged"] = _longest(equivalents, best) | {"circuits": len(equivalents)}
    if arguments.suppress_errors:
        played = sampling.suppressing(arguments, best.device)._played_(best.circuit)
        columns["suppressed"] = _longest([member for member, _ in played], best)
    data = {"version": JSON_VERSION, "input": about, "device": str(best.device)}
    data |= {"seed": arguments.seed, "objective": arguments.objective}
    if arguments.tolerance:
        data["tolerance"] = arguments.tolerance
        for name, column in columns.items():
            column["error_bound"] = programs.get(name, best).error_bound
    notes = []
    if arguments.shots:
        found = sampling.sample(arguments, programs, reference)
        for name, column in columns.items():
            column |= found[name]
        ideal, noise = found["ideal"], arguments.noise or "coherent"
        data |= {"shots": arguments.shots, "noise": noise, "ideal": ideal}
        energy = f" Ideal energy: {ideal['energy']:.3f}." if "energy" in ideal else ""
        bits = labels(ideal["bits"])
        order = " ".join(bits if len(bits) <= 4 else [bits[0], "...", bits[-1]])
        notes.append(f"Simulated: {arguments.shots:,} shots each, --noise {noise}.{energy}")
        shares = {name: sampling.shares(own) for name, own in found.items()}
        notes.append(tables.outcomes(shares, order))
    files = outputs.write(arguments, programs, equivalents)
    if files:
        notes.append(
            f"Wrote {', '.join(files if len(files) <= 4 else [*files[:2], '...', files[-1]])}"
        )
    text = "\n\n".join([f"{title}\n{best.device}", tables.comparison(columns), *notes])
    return data | columns | {"files": files}, text


def devices(arguments: argparse.Namespace) -> Answer:
    """`nativeswap devices`."""
    if arguments.device is None and not arguments.ibm:
        if arguments.output or arguments.entanglers:
            raise ValueError("Name a device first, as in: nativeswap devices aqt:8 -o chip.json")
        return _device_list()
    outputs.check_targets([arguments.output], [arguments.device, *(arguments.ibm or ())])
    device: NativeDevice = catalogue.device_of(arguments, 4)
    if arguments.output:
        write_device(device, arguments.output)
    rest = f"Wrote {arguments.output}" if arguments.output else tables.calibration(device)
    return device_data(device), f"{device}\n\n{rest}"


def _device_list() -> Answer:
    listed = [
        {
            "name": name,
            "usage": catalogue.usage(name),
            "description": entry.about,
            "entanglers": entry.entanglers,
        }
        for name, entry in catalogue.DEVICES.items()
    ]
    rows = [["device", "what it is", "--entanglers"]]
    for name, entry in catalogue.DEVICES.items():
        rows.append([catalogue.usage(name), entry.about, ",".join(entry.entanglers)])
    note = "A device without a size is made to fit. To edit: nativeswap devices aqt:8 -o chip.json"
    return {"version": JSON_VERSION, "devices": listed}, f"{aligned(rows, 3)}\n\n{note}"
