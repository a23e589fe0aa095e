"""`nativeswap solve`."""

import argparse
import dataclasses
import io
from collections.abc import Callable
from typing import Any

import cirq
import networkx as nx
from matplotlib.figure import Figure

from cirq_nativeswap._columns import labels
from cirq_nativeswap._options import Options
from cirq_nativeswap._text import as_path, write_bytes, write_text
from cirq_nativeswap.cli import catalogue, chips, outputs, sampling
from cirq_nativeswap.cli.commands import JSON_VERSION, Answer
from cirq_nativeswap.cli.messages import say, warning_at_once
from cirq_nativeswap.interop.qiskit_jobs import MAX_WASTE
from cirq_nativeswap.plots import distributions, tuning
from cirq_nativeswap.qaoa.problem import KINDS, Problem, as_problem, maxcut_problem
from cirq_nativeswap.qaoa.solution import QAOASolution, statistics
from cirq_nativeswap.qaoa.solving import solve_qaoa
from cirq_nativeswap.qaoa.tuning import fewest_tuning_shots


def solve(arguments: argparse.Namespace) -> Answer:
    """Returns the best answer found, as plain data and as text."""
    _check(arguments)
    source, format = catalogue.problem_of(arguments)
    problem = _problem(source, arguments.kind)
    understood, line = catalogue.understanding(problem, format)
    nodes = len(problem.nodes)
    if nodes > sampling.MAX_QUBITS and chips.is_simulated(arguments):
        raise ValueError(
            f"solve simulates up to {sampling.MAX_QUBITS} nodes. Got {nodes:,}. Run a larger "
            "problem on a real chip with --backend, or compile it: nativeswap qaoa -o FILE."
        )
    with warning_at_once(), chips.in_plain_words():
        solution = _solution(arguments, problem)
    files = _saved(arguments.plot, lambda name: _write_plot(name, solution))
    device = solution.program.device
    data = {
        "version": JSON_VERSION,
        "input": {"name": arguments.problem, "nodes": nodes} | understood,
        "device": str(device),
        "seed": arguments.seed,
        "noise": None if arguments.backend else arguments.noise,
        **{name: getattr(arguments, name) for name in ("backend", "resume", "suppress_errors")},
        "sense": problem.sense,
        "bits": dict(zip(labels(solution.bits), solution.bits.values())),
        **{name: getattr(solution, name) for name in ("value", "energy", "feasible", "improved")},
        "kept_constraints": solution.kept_constraints,
        "angles": dataclasses.asdict(solution.angles),
        "history": list(map(dataclasses.asdict, solution.history)),
        "qaoa": statistics(solution.samples, solution.value),
        "random": statistics(solution.random, solution.value),
        "files": files,
    }
    title = f"{arguments.problem}: {KINDS[problem.kind].title}, {nodes:,} nodes{line}"
    text = f"{title}\n{device}, {_where(arguments)}\n\n{solution}"
    return data, "\n\nWrote ".join([text, *files])


def _saved(name: str | None, write: Callable[[str], None]) -> list[str]:
    """Returns the name if its file was written. An answer that was paid for is printed anyway."""
    if not name:
        return []
    try:
        write(name)
    except OSError as error:
        say("warning", f"{name}: {error.strerror}.")
        return []
    return [name]


def _solution(arguments: argparse.Namespace, problem: Problem) -> QAOASolution:
    device, sampler = chips.chip_of(arguments, len(problem.nodes))
    average = arguments.average
    if arguments.suppress_errors:
        sampler, average = sampling.suppressing(arguments, device, sampler), None
    if arguments.backend:
        say("note", _spending(arguments))
    passed_on = "cvar", "improve", "strategy", "objective", "effort", "seed", "tolerance"
    solution = solve_qaoa(
        problem,
        device,
        sampler,
        arguments.layers,
        repetitions=arguments.shots,
        tuning_repetitions=arguments.tune,
        average=average,
        keep_constraints=arguments.keep_constraints,
        **{name: getattr(arguments, name) for name in passed_on},
    )
    if arguments.resume:
        name = str(as_path(arguments.resume) / "program.json")
        _saved(name, lambda path: write_text(path, cirq.to_json(solution.program)))
    return solution


def _where(arguments: argparse.Namespace) -> str:
    if arguments.backend is None:
        where = f"simulated with --noise {arguments.noise}"
    else:
        where = f"{'simulated' if chips.is_simulated(arguments) else 'run'} on {arguments.backend}"
    return f"{where}, with errors suppressed" if arguments.suppress_errors else where


def _spending(arguments: argparse.Namespace) -> str:
    """Says what a run on a backend will cost."""
    shots, tune = arguments.shots, arguments.tune
    text = f"this will spend {'up to ' * bool(tune)}{shots + tune:,} shots"
    text += f" on {arguments.backend}"
    if tune:
        text += f": {tune:,} to tune, one job after another, and {shots:,} for the answer"
    text += f". Evening out a job's shots may add up to {MAX_WASTE:.0%}."
    if arguments.resume:
        return f"{text} Shots that {arguments.resume} already has are not spent again."
    return text if chips.is_simulated(arguments) else f"{text} With --resume, a crash loses none."


def _check(arguments: argparse.Namespace) -> None:
    chips.check_choice(arguments)
    if 0 < arguments.tune < (least := fewest_tuning_shots(arguments.layers)):
        raise ValueError(f"--tune needs at least {least:,} shots here. Got {arguments.tune:,}.")
    if arguments.cvar != 1 and not arguments.tune:
        raise ValueError("--cvar applies to tuning. Add --tune 10000.")
    Options.checked(effort=arguments.effort, tolerance=arguments.tolerance)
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
    plots = [distributions, tuning] if solution.history else [distributions]
    figure = Figure(figsize=(7, 3.6 * len(plots)), layout="constrained")  # It needs no display.
    for plot, ax in zip(plots, figure.subplots(len(plots), squeeze=False)[:, 0]):
        plot(solution, ax)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=as_path(name).suffix.lower()[1:], dpi=150)
    write_bytes(name, buffer.getvalue())
