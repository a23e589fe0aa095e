"""`nativeswap solve`."""

import argparse
import dataclasses
import io
from typing import Any

import networkx as nx
from matplotlib.figure import Figure

from cirq_nativeswap._columns import labels
from cirq_nativeswap._text import as_path, write_bytes
from cirq_nativeswap.cli import catalogue, outputs, sampling
from cirq_nativeswap.cli.commands import JSON_VERSION, Answer
from cirq_nativeswap.plots import distributions
from cirq_nativeswap.qaoa.problem import KINDS, Problem, as_problem, maxcut_problem
from cirq_nativeswap.qaoa.solution import QAOASolution, statistics
from cirq_nativeswap.qaoa.solving import solve_qaoa
from cirq_nativeswap.qaoa.tuning import fewest_tuning_shots
from cirq_nativeswap.synthesis.approximation import checked_tolerance


def solve(arguments: argparse.Namespace) -> Answer:
    """Returns the best answer found, as plain data and as text."""
    _check(arguments)
    source, format = catalogue.problem_of(arguments)
    problem = _problem(source, arguments.kind)
    understood, line = catalogue.understanding(problem, format)
    nodes = len(problem.nodes)
    if nodes > sampling.MAX_QUBITS:
        raise ValueError(
            f"solve simulates up to {sampling.MAX_QUBITS} nodes. Got {nodes:,}. To compile a "
            "larger problem for hardware, use: nativeswap qaoa --layers P -o FILE."
        )
    device = catalogue.device_of(arguments, nodes)
    solution = solve_qaoa(
        problem,
        device,
        sampling.simulated_chip(arguments, device),
        arguments.layers,
        repetitions=arguments.shots,
        tuning_repetitions=arguments.tune,
        **{name: getattr(arguments, name) for name in ("cvar", "average", "improve", "seed")},
        **{name: getattr(arguments, name) for name in ("strategy", "objective", "tolerance")},
    )
    data = {
        "version": JSON_VERSION,
        "input": {"name": arguments.problem, "nodes": nodes} | understood,
        "device": str(device),
        "seed": arguments.seed,
        "noise": arguments.noise,
        "sense": problem.sense,
        "bits": dict(zip(labels(solution.bits), solution.bits.values())),
        **{name: getattr(solution, name) for name in ("value", "energy", "feasible", "improved")},
        "angles": dataclasses.asdict(solution.angles),
        "qaoa": statistics(solution.samples, solution.value),
        "random": statistics(solution.random, solution.value),
        "files": [arguments.plot] if arguments.plot else [],
    }
    title = f"{arguments.problem}: {KINDS[problem.kind].title}, {nodes:,} nodes{line}"
    text = f"{title}\n{device}, simulated with --noise {arguments.noise}\n\n{solution}"
    if arguments.plot:
        _write_plot(arguments.plot, solution)
        text += f"\n\nWrote {arguments.plot}"
    return data, text


def _check(arguments: argparse.Namespace) -> None:
    if 0 < arguments.tune < (least := fewest_tuning_shots(arguments.layers)):
        raise ValueError(f"--tune needs at least {least:,} shots here. Got {arguments.tune:,}.")
    if arguments.cvar != 1 and not arguments.tune:
        raise ValueError("--cvar applies to tuning. Add --tune 10000.")
    checked_tolerance(arguments.tolerance)
    outputs.check_picture(arguments.plot)
    sources = [arguments.problem, arguments.device, *(arguments.ibm or ())]
    outputs.check_targets([arguments.plot], sources)


def _problem(source: Any, kind: str | None) -> Problem:
    """A graph of no stated kind, without fields or an offset, is one to cut."""
    problem = as_problem(source)
    if kind or not isinstance(source, nx.Graph) or "kind" in source.graph:
        return problem
    return problem if any(problem.fields) or problem.offset else as_problem(maxcut_problem(source))


def _write_plot(name: str, solution: QAOASolution) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")  # A bare Figure needs no display.
    distributions(solution, figure.subplots())
    buffer = io.BytesIO()
    figure.savefig(buffer, format=as_path(name).suffix.lower()[1:], dpi=150)
    write_bytes(name, buffer.getvalue())
