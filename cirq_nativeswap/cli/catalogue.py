"""The devices and problems that have a name on the command line."""

import argparse
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap.devices import AQTDevice, CRDevice, ExchangeDevice, NativeDevice
from cirq_nativeswap.interop import snapshots
from cirq_nativeswap.io import read_device
from cirq_nativeswap.io.problems.reading import Reading, read
from cirq_nativeswap.qaoa.formulations import independent_set_problem
from cirq_nativeswap.qaoa.problem import KINDS, Problem, maxcut_problem, sk_problem

_MAX_NODES = 2_000
#: What `--kind` makes of a built-in graph.
_OF_GRAPHS: dict[str | None, Callable[[nx.Graph], nx.Graph | Problem]] = {
    None: lambda graph: graph,
    "ising": lambda graph: graph,
    "cut": maxcut_problem,
    "set": independent_set_problem,
    "clique": lambda graph: independent_set_problem(nx.complement(graph)),
}


class BuiltInDevice(NamedTuple):
    """A built-in device. `size` is what may follow its name and a colon: numbers, or a NAME."""

    build: Callable[..., NativeDevice]
    size: str
    entanglers: tuple[str, ...]
    about: str


_AQT, _EXCHANGE = AQTDevice.ENTANGLERS, ExchangeDevice.ENTANGLERS
DEVICES = {
    "aqt": BuiltInDevice(AQTDevice.line, "N", _AQT, "a line with CZ and CS"),
    "aqt-ring": BuiltInDevice(AQTDevice.ring, "N", _AQT, "a ring with CZ and CS"),
    "trailblazer": BuiltInDevice(
        AQTDevice.trailblazer, "", ("cz", "cs", "ct", "cphase"), "the 4 qubits of Hashim et al."
    ),
    "cr": BuiltInDevice(CRDevice.line, "N", (), "a cross-resonance line"),
    "heavy-hex": BuiltInDevice(CRDevice.heavy_hex, "RxC", (), "cross-resonance, R by C hexagons"),
    "exchange": BuiltInDevice(
        ExchangeDevice.line, "N", _EXCHANGE, "a line with CZ, iSWAP and SWAP"
    ),
    "wei-2024": BuiltInDevice(ExchangeDevice.wei_2024, "", _EXCHANGE, "the 3 qubits of Wei et al."),
    "ibm": BuiltInDevice(snapshots.ibm_device, "NAME", (), "a snapshot of an IBM chip (fez)"),
    "google": BuiltInDevice(
        snapshots.google_device, "NAME", (), "a virtual chip of Google (willow_pink)"
    ),
}


def device_of(arguments: argparse.Namespace, num_qubits: int) -> NativeDevice:
    """Returns the device that the arguments name. One without a size holds `num_qubits`."""
    text = "aqt" if arguments.device is None else arguments.device
    name, colon, size = text.partition(":")
    if arguments.ibm and arguments.device:
        raise ValueError("Give one device: a name or file, or --ibm.")
    entry = None if arguments.ibm else DEVICES.get(name)
    if arguments.entanglers and not (entry and entry.entanglers):
        names = ", ".join(name for name, entry in DEVICES.items() if entry.entanglers)
        raise ValueError(f"--entanglers applies only to the devices {names}.")
    if arguments.ibm:
        return read_device(*arguments.ibm)
    if entry is None:
        if not os.path.exists(os.path.expanduser(text)):
            raise ValueError(f"{text!r} is neither a file nor one of {', '.join(DEVICES)}.")
        return read_device(text)
    if entry.size == "NAME":
        return entry.build(size) if colon else entry.build()
    if not colon:
        sizes = _fitting(name, num_qubits) if entry.size else []
    elif entry.size and re.fullmatch(re.sub("[NRC]", "[0-9]{1,9}", entry.size), size):
        sizes = [int(part) for part in size.split("x")]
    else:
        raise ValueError(f"Write this device as {usage(name)}. Got {text!r}.")
    options = {"entanglers": arguments.entanglers} if arguments.entanglers else {}
    return entry.build(*sizes, **options)


def usage(name: str) -> str:
    """Returns a device's name with the size that it takes."""
    return f"{name}[:{DEVICES[name].size}]" if DEVICES[name].size else name


def _fitting(name: str, num_qubits: int) -> list[int]:
    if name != "heavy-hex":
        return [max(num_qubits, 3 if name == "aqt-ring" else 2)]
    # A quarter of a heavy-hex lattice lies off its longest line, so leave room.
    side = 1
    while len(CRDevice.heavy_hex(side, side).qubits) < 4 * num_qubits / 3:
        side += 1 + side // 8
    return [side, side]


def problem_of(arguments: argparse.Namespace) -> Reading:
    """Returns the problem that the arguments name. One that is built in has no format."""
    text = arguments.problem
    kind, _, size = text.partition(":")
    least = {"complete": 2, "sk": 2, "ring": 3, "regular": 4}.get(kind)
    if least is None or os.path.exists(text):
        return read(text, arguments.format, arguments.kind, arguments.instance, arguments.header)
    if not re.fullmatch("[0-9]{1,9}", size):
        raise ValueError(f"Write this problem with its number of nodes, as {kind}:8. Got {text!r}.")
    n = whole_number(f"The size of {kind}", int(size), least, _MAX_NODES)
    if arguments.kind not in _OF_GRAPHS:
        raise ValueError(f"--kind {arguments.kind} needs a matrix in a file. Got {text!r}.")
    return Reading(_OF_GRAPHS[arguments.kind](_graph(kind, n, arguments.seed)), "")


def understanding(problem: Problem, format: str) -> tuple[dict[str, Any], str]:
    """Says how a problem was understood: as fields of `--json`, and for a file as a line."""
    meaning = problem.meaning
    about = {"format": format or None, "kind": problem.kind, "sense": problem.sense}
    about_size = {
        "variables": len(problem._answer(np.zeros(len(problem.nodes), int))),
        "terms": len(problem.terms),
        "constraints": len(meaning.constraints),
        "slack_bits": meaning.slack,
    }
    sizes = ", ".join(
        f"{count:,} {name.replace('_', ' ').removesuffix('s' * (count == 1))}"
        for name, count in about_size.items()
        if count
    )
    goal = "minimised" if problem.sense == "min" else "maximised"
    value = KINDS[problem.kind].value_name
    line = f"\nRead as {format}: {sizes}. Kind {problem.kind}: {value} {goal}."
    return about | about_size, line if format else ""


def _graph(kind: str, n: int, seed: int) -> nx.Graph:
    if kind == "ring":
        return nx.cycle_graph(n)
    if kind == "regular":
        if n % 2:
            raise ValueError(f"A 3-regular graph has an even number of nodes. Got {n}.")
        return nx.random_regular_graph(3, n, seed=seed)
    return sk_problem(n, seed=seed) if kind == "sk" else nx.complete_graph(n)
