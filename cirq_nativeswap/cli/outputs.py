"""The files that `compile` and `qaoa` write."""

import argparse
import io
import os
import pathlib
import tempfile
from collections.abc import Iterable, Mapping, Sequence

import cirq

from cirq_nativeswap._text import as_path, write_bytes
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.io.circuits import circuit_text, format_of

_PICTURES = (".png", ".svg", ".pdf")


def check_targets(targets: Iterable[str | None], sources: Iterable[str | None]) -> None:
    """Refuses files that cannot be made, or that would replace an input or each other."""
    taken = {os.path.realpath(as_path(source)) for source in sources if source}
    for target in targets:
        if target is None:
            continue
        path = as_path(target)
        if not path.parent.is_dir() or path.is_dir():
            raise ValueError(f"{target!r} must name a file in a folder that exists.")
        if os.path.realpath(path) in taken:
            raise ValueError(f"{target} is also read or written by this command. Use another name.")
        taken.add(os.path.realpath(path))
        try:
            _try_writing(path)
        except OSError as error:
            raise ValueError(f"{target} cannot be written: {error.strerror}.") from None


def _try_writing(path: pathlib.Path) -> None:
    """Does what `write_bytes` will need to, and leaves no trace. Permissions do not tell all."""
    if path.is_file():
        path.open("ab").close()
    elif path.exists():  # A pipe or a terminal is written in place.
        return
    tempfile.TemporaryFile(dir=path.resolve().parent).close()


def _numbered(output: str | None, count: int | None) -> list[str]:
    if output is None or count is None:
        return []
    stem, ending = os.path.splitext(output)
    return [f"{stem}_{i:0{len(str(count - 1))}}{ending}" for i in range(count)]


def check_picture(name: str | None) -> None:
    """Refuses a plot of an unknown format."""
    if name is not None and as_path(name).suffix.lower() not in _PICTURES:
        raise ValueError(f"A plot must end in {', '.join(_PICTURES)}. Got {name!r}.")


def check(arguments: argparse.Namespace, source: str) -> None:
    """Refuses unusable outputs before any work is done."""
    if arguments.output is not None:
        format_of(arguments.output)
    check_picture(arguments.plot)
    numbered = _numbered(arguments.output, arguments.average)
    targets = [arguments.output, *numbered, arguments.program, arguments.plot]
    check_targets(targets, [source, arguments.device, *(arguments.ibm or ())])


def write(
    arguments: argparse.Namespace,
    programs: Mapping[str, Program],
    equivalents: Sequence[cirq.AbstractCircuit],
) -> list[str]:
    """Writes what was asked for and returns the names. Nothing is written until all is made."""
    best, files = programs["optimized"], {}
    if arguments.output:
        names = [arguments.output, *_numbered(arguments.output, arguments.average)]
        for name, circuit in zip(names, [best.circuit, *equivalents]):
            files[name] = circuit_text(circuit, format_of(name)).encode()
    if arguments.program:
        files[arguments.program] = f"{cirq.to_json(best, indent=None)}\n".encode()
    if arguments.plot:
        files[arguments.plot] = _picture(programs, as_path(arguments.plot).suffix.lower()[1:])
    for name, data in files.items():
        write_bytes(name, data)
    return list(files)


def _picture(programs: Mapping[str, Program], format: str) -> bytes:
    # Matplotlib loads slowly, and a bare Figure needs no display.
    from matplotlib.figure import Figure

    from cirq_nativeswap.plots import timeline

    wires = max(len(program.circuit.all_qubits()) for program in programs.values())
    figure = Figure(figsize=(11, min(30, 2.4 + 0.7 * wires)), layout="constrained")
    axes = figure.subplots(len(programs), sharex=True)
    durations = [program.report().duration_ns for program in programs.values()]
    for ax, (name, program), duration in zip(axes, programs.items(), durations):
        timeline(program.circuit, program.device, ax=ax)
        ax.set_title(f"{name}: {duration:,.0f} ns")
    axes[0].set_xlim(0, 1.03 * max(*durations, 1))
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=150)
    return buffer.getvalue()
