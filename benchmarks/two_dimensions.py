"""General circuits on square and heavy-hex chips, against Qiskit level 3 and Canopus.

The router's settings were tuned on seed 0 of these circuits. The tables use another.
"""

import functools
import importlib.util
import math
import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cirq
import qiskit
from qiskit.transpiler import CouplingMap, PassManager

import cirq_nativeswap as ns
from benchmarks import lattices, peers, public_circuits

_SEED = 100
_CHIPS = ("square", "heavy-hex")
#: Compile times are also given apart for circuits of fewer qubits than this, and for the rest.
_SMALL_QUBITS = 20
#: Canopus searches in plain Python, and takes minutes beyond this.
_MOST_CANOPUS_QUBITS = 18


class Ratios(NamedTuple):
    """Our figures over a peer's, for one circuit on one chip."""

    gates: float
    depth: float
    time: float = math.nan
    tuned_time: float = math.nan
    is_small: bool = False


def _circuits(quick: bool) -> Iterator[tuple[str, cirq.Circuit]]:
    for family, sizes in list(public_circuits.SUITE.items())[:: 7 if quick else 1]:
        for n in sizes[:1] if quick else sizes:
            circuit = family(n, _SEED)
            yield family.__name__, circuit + cirq.measure(*sorted(circuit.all_qubits()), key="m")


def _ratios(ours: ns.Program, theirs: qiskit.QuantumCircuit) -> Ratios:
    sizes = map(lattices.gates_and_depth, (ours.circuit, theirs))
    return Ratios(*(own / other for own, other in zip(*sizes)))


@functools.cache
def _against_qiskit(quick: bool) -> list[tuple[str, str, str, Ratios]]:
    """Returns the family, chip, objective and ratios of every case."""
    results = []
    for name, circuit in _circuits(quick):
        source = peers.to_qiskit(circuit)
        for chip in _CHIPS:
            device = lattices.chip(chip)
            theirs, usual, tuned = peers.qiskit_times(device, source)
            for objective in ("fidelity", "gates"):
                ours = functools.partial(ns.compile_circuit, circuit, device, objective=objective)
                gates, depth, *_ = _ratios(ours(), theirs)
                seconds = min(peers.timed(ours)[0] for _ in range(1 if quick else 2))
                is_small = source.num_qubits < _SMALL_QUBITS
                ratios = Ratios(gates, depth, seconds / usual, seconds / tuned, is_small)
                results.append((name, chip, objective, ratios))
    return results


def _means(results: list[Ratios]) -> dict[str, float]:
    gates, depth, *_ = zip(*results)
    return {
        "two-qubit gates": round(peers.geometric_mean(gates), 2),
        "their depth": round(peers.geometric_mean(depth), 2),
        "worst gates": round(max(gates), 2),
    }


def _times(results: list[Ratios]) -> dict[str, float]:
    times = [ratios.time for ratios in results]
    return {
        "compile time": round(peers.geometric_mean(times), 2),
        "median time": round(statistics.median(times), 2),
        "worst time": round(max(times), 1),
        "time / tuned": round(peers.geometric_mean(own.tuned_time for own in results), 2),
    }


def by_chip(quick: bool) -> list[dict]:
    """Geometric means. Qiskit's search for a layout is very slow on a few, hence the median too."""
    table = []
    for objective in ("fidelity", "gates"):
        for chips in (*zip(_CHIPS), _CHIPS):
            own = [r for _, c, o, r in _against_qiskit(quick) if c in chips and o == objective]
            names = {"objective": objective, "chip": " and ".join(chips)}
            table.append(names | _means(own) | _times(own))
    return table


def by_size(quick: bool) -> list[dict]:
    """The compile times of the default objective on both chips."""
    results = [r for _, _, objective, r in _against_qiskit(quick) if objective == "fidelity"]
    sizes = {
        f"under {_SMALL_QUBITS}": [ratios for ratios in results if ratios.is_small],
        f"{_SMALL_QUBITS} or more": [ratios for ratios in results if not ratios.is_small],
    }
    return [{"qubits": name, **_times(own)} for name, own in sizes.items() if own]


def by_family(quick: bool) -> list[dict]:
    """Geometric means over both chips and all sizes."""
    results, table = _against_qiskit(quick), []
    for family in dict.fromkeys(name for name, *_ in results):
        default, fewest = (
            _means([r for name, _, o, r in results if (name, o) == (family, objective)])
            for objective in ("fidelity", "gates")
        )
        table.append({"circuits": family, **default, 'with "gates"': fewest["two-qubit gates"]})
    return table


def rings(quick: bool) -> list[dict]:
    """A circular ansatz of three layers on the heavy-hex chip, whose loops have even lengths."""
    device, table = lattices.chip("heavy-hex"), []
    for n in (11,) if quick else (67, 89):
        circuit = public_circuits.circular_ansatz(n)
        outputs = {
            "ours": ns.compile_circuit(circuit, device).circuit,
            "Qiskit": peers.qiskit_compiler(device)(peers.to_qiskit(circuit)),
        }
        own = lattices.gates_and_depth(circuit)[0]
        sizes = {name: lattices.gates_and_depth(out)[0] for name, out in outputs.items()}
        table.append({"qubits": n, "its own CNOTs": own, **sizes})
    return table


def _with_canopus(circuit: cirq.Circuit) -> qiskit.QuantumCircuit:
    """Returns Canopus's routing, with Qiskit level 3 before and after it.

    It is run with and without its own simplification, and the fewer gates count.
    Canopus wants a chip of the circuit's size, and gets the most compact part of a square one.
    """
    import canopus

    n = len(circuit.all_qubits())
    side = math.isqrt(n - 1) + 1
    grid = CouplingMap.from_grid(side, side).reduce(list(range(n)))
    options = {
        "basis_gates": ["cz", "rz", "sx", "x"],
        "optimization_level": 3,
        "seed_transpiler": 0,
    }
    source = qiskit.transpile(peers.to_qiskit(circuit[:-1]), **options)
    router = canopus.CanopusMapping(canopus.CanopusBackend(grid, "cx"), seed=0, parallel=False)
    versions = map(canopus.rebase_to_canonical, (source, canopus.logical_optimize(source)))
    results = (
        qiskit.transpile(routed, coupling_map=grid, initial_layout=list(range(n)), **options)
        for routed in map(PassManager(router).run, versions)
    )
    return min(results, key=lattices.gates_and_depth)


def against_canopus(quick: bool) -> list[dict]:
    """The smaller circuits on the square chip. It needs `pip install canopus-quantum`."""
    if quick or not importlib.util.find_spec("canopus"):
        return [{"note": "Canopus was not run."}]
    small = [own for _, own in _circuits(quick) if len(own.all_qubits()) <= _MOST_CANOPUS_QUBITS]
    theirs, table = list(map(_with_canopus, small)), []
    for objective in ("fidelity", "gates"):
        ours = (ns.compile_circuit(c, lattices.chip("square"), objective=objective) for c in small)
        table.append({"objective": objective, **_means(list(map(_ratios, ours, theirs)))})
    return table


TABLES: dict[str, Callable[[bool], list[dict]]] = {
    "General circuits on two-dimensional chips, over Qiskit level 3": by_chip,
    "The same, by size": by_size,
    "The same, by family": by_family,
    "Two-qubit gates of a circular ansatz on heavy-hex": rings,
    "Small circuits on the square chip, over Canopus": against_canopus,
}
