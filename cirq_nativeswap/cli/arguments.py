"""The command's arguments."""

import argparse
import importlib.metadata
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from cirq_nativeswap._options import Objective
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.cli import commands, solving
from cirq_nativeswap.cli.sampling import MAX_SHOTS, NOISES
from cirq_nativeswap.evolution.compiling import MAX_STEPS
from cirq_nativeswap.evolution.formula import ORDERS
from cirq_nativeswap.io.problems.graphs import KINDS
from cirq_nativeswap.io.problems.reading import FORMAT_NAMES
from cirq_nativeswap.qaoa.problem import MAX_LAYERS
from cirq_nativeswap.qaoa.strategies import STRATEGIES

_MAX_AVERAGED = 10_000


class UsageError(Exception):
    """The arguments are not ones that the command takes."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could clash with a later option.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # Also -1e-3.

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def _whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 30 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {low:,} to {high:,}. Got {text!r}"
            )
        return int(text)

    return convert


def _real(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a finite number, such as 0.4. Got {text!r}")


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE. Got {text!r}")
    return name, _real(value)


def _shared(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--entanglers",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="A,B",
        help="the two-qubit gates of a built-in device, such as cz,cs",
    )
    command.add_argument(
        "--ibm", nargs=2, metavar=("CONF", "PROPS"), help="take the device from IBM's two files"
    )
    command.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _targeting(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("-d", "--device", help="a name from `nativeswap devices`, or a device file (default: aqt)")
    _shared(command)
    add(
        "--seed",
        type=_whole(0, MAX_SEED),
        default=0,
        metavar="N",
        help="seeds every random choice (default: 0)",
    )
    add(
        "--objective",
        choices=[objective.value for objective in Objective],
        default=Objective.FIDELITY.value,
        help="what to minimise: the estimated error, two-qubit gates or time (default: fidelity)",
    )
    add(
        "--effort",
        type=_real,
        default=1.0,
        metavar="X",
        help="scales the routing search (default: 1)",
    )
    add(
        "--tolerance",
        type=_real,
        default=0.0,
        metavar="X",
        help="drop rotations that are not worth their error, up to this distance (default: 0)",
    )


def _compiling(command: argparse.ArgumentParser) -> None:
    _targeting(command)
    add = command.add_argument
    add("--shots", type=_whole(1, MAX_SHOTS), metavar="N", help="simulate each circuit N times")
    add(
        "--noise",
        choices=NOISES,
        help="the noise of those shots: none, the device's calibrated errors, or those and random "
        "coherent errors (default: coherent)",
    )
    add(
        "--average",
        type=_whole(1, _MAX_AVERAGED),
        metavar="N",
        help="also average over N equivalent circuits",
    )
    add(
        "--suppress-errors",
        action="store_true",
        help="also simulate with all that helps: averaging, decoupling, compensation of static ZZ "
        "and readout mitigation",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the native circuit (.qasm, .qasm2, .qasm3, .json)",
    )
    add("--program", metavar="FILE", help="write the program, which decodes results, as Cirq JSON")
    add("--plot", metavar="FILE", help="draw both timelines (.png, .svg, .pdf)")


def _of_problems(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--format",
        choices=FORMAT_NAMES,
        metavar="NAME",
        help=f"of a file that does not show its own: {', '.join(FORMAT_NAMES)}",
    )
    add(
        "--kind",
        choices=KINDS,
        help="what a graph or matrix stands for, if its file does not say (default: ising; but "
        "solve cuts a graph that has no fields)",
    )
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row of an edge list names its columns, where that is in doubt",
    )
    add("--instance", type=_whole(1, 10**9), metavar="N", help="of a file with several problems")
    add(
        "--strategy",
        choices=("auto", *STRATEGIES),
        default="auto",
        help="how to route (default: auto)",
    )


def _solving(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("problem", help="a problem file, or complete:N, ring:N, regular:N or sk:N")
    _of_problems(command)
    add("--layers", type=_whole(1, MAX_LAYERS), default=2, metavar="P", help="(default: 2)")
    _targeting(command)
    add("--shots", type=_whole(1, MAX_SHOTS), default=1000, metavar="N", help="(default: 1000)")
    add("--noise", choices=NOISES, default="none", help="of the simulated chip (default: none)")
    add(
        "--average",
        type=_whole(1, _MAX_AVERAGED),
        metavar="N",
        help="spread the shots over N equivalent circuits (default: 20 with noise)",
    )
    add(
        "--tune",
        type=_whole(0, MAX_SHOTS),
        default=0,
        metavar="N",
        help="first tune the angles on the chip, with up to N shots",
    )
    add("--cvar", type=_real, default=1.0, metavar="X", help="tune the best share X of the shots")
    add("--improve", action="store_true", help="improve all samples by local search")
    add(
        "--keep-constraints",
        action="store_true",
        help="keep one-hot and cardinality constraints by an XY mixer, in place of a penalty",
    )
    add(
        "--suppress-errors",
        action="store_true",
        help="also decouple, make up for static ZZ and twirl the readout, where that helps",
    )
    add(
        "--backend",
        metavar="NAME",
        help="run on this chip of your saved IBM account, such as ibm_fez, which spends shots; or "
        "simulate a fake backend, such as fake_fez",
    )
    add(
        "--resume",
        metavar="FOLDER",
        help="keep the device, jobs and shots here, and go on from what is here already",
    )
    add("--plot", metavar="FILE", help="draw both distributions and any tuning (.png, .svg, .pdf)")


def _version() -> str:
    try:
        return importlib.metadata.version("cirq-nativeswap")
    except importlib.metadata.PackageNotFoundError:
        return "(not installed)"


def parser() -> argparse.ArgumentParser:
    """Returns the parser. Each command sets `run`, which returns its data and its text."""
    top = _Parser(
        prog="nativeswap",
        description="Compile circuits, QAOA and time evolution to short native pulse sequences.",
        epilog="Try: nativeswap qaoa",
    )
    top.add_argument("--version", action="version", version=f"nativeswap {_version()}")
    choices = top.add_subparsers(required=True, metavar="{compile,qaoa,solve,evolve,devices}")

    def command(name: str, run: Callable[..., Any], about: str) -> argparse.ArgumentParser:
        subparser = choices.add_parser(
            name, help=about, description=f"{about[0].upper()}{about[1:]}."
        )
        subparser.set_defaults(run=run)
        return subparser

    subparser = command("compile", commands.compile_file, "place, route and compile a circuit file")
    add = subparser.add_argument
    add("circuit", help="OpenQASM 2, OpenQASM 3 or Cirq JSON")
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a symbol its value",
    )
    add("--drop-barriers", action="store_true", help="let gates merge across barriers")
    add("--dt-ns", type=_real, metavar="NS", help="the length of a sample, for delays in samples")
    _compiling(subparser)

    subparser = command("qaoa", commands.qaoa, "compile QAOA for a graph")
    add = subparser.add_argument
    add(
        "problem",
        nargs="?",
        default="complete:4",
        help="a problem file, or complete:N, ring:N, regular:N or sk:N (default: complete:4)",
    )
    _of_problems(subparser)
    add("--layers", type=_whole(1, MAX_LAYERS), metavar="P", help="choose good angles for P layers")
    for name, what in (("gamma", "cost"), ("beta", "mixer")):
        default = commands.DEFAULT_ANGLES[f"{name}s"]
        add(
            f"--{name}s",
            f"--{name}",
            type=_real,
            nargs="+",
            default=default,
            metavar="X",
            help=f"the {what} angle of each layer, in radians (default: {default[0]})",
        )
    _compiling(subparser)

    _solving(
        command("solve", solving.solve, "solve a problem with QAOA, simulated or on IBM's chips")
    )

    subparser = command("evolve", commands.evolve, "compile the time evolution of a Hamiltonian")
    add = subparser.add_argument
    add("hamiltonian", help="a file of Pauli terms, such as the line: XXI 0.5")
    add("--time", type=_real, default=1.0, metavar="T", help="the whole time (default: 1)")
    add("--steps", type=_whole(1, MAX_STEPS), default=1, metavar="N", help="(default: 1)")
    add("--order", type=int, choices=ORDERS, default=1, help="of the product formula (default: 1)")
    add("--initial-state", metavar="BITS", help="a bit for each qubit, from qubit 0 (default: 0s)")
    add("--keep-order", action="store_true", help="play the terms in the file's order")
    _compiling(subparser)

    subparser = command(
        "devices", commands.devices, "list the built-in devices, or show or save one"
    )
    subparser.add_argument(
        "device", nargs="?", help="a built-in name, such as aqt:8, or a device file"
    )
    _shared(subparser)
    subparser.add_argument("-o", "--output", metavar="FILE", help="save the device as JSON to edit")
    return top
