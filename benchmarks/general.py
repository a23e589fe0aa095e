"""General circuits, routing included: our duration and compile time over Qiskit's and tket's.

The router's settings were chosen on other seeds than these, and on at most 16 qubits.
"""

import importlib.util
from collections.abc import Callable

import cirq

import cirq_nativeswap as ns
from benchmarks import circuits, peers

_SEED = 100


def _measured(circuit: cirq.Circuit) -> cirq.Circuit:
    return circuit + cirq.measure(*sorted(circuit.all_qubits()), key="m")


def _compare(circuit: cirq.Circuit, device: ns.NativeDevice, repeats: int) -> dict[str, float]:
    """Returns our figures over Qiskit's."""
    source, run = peers.to_qiskit(circuit), peers.qiskit_compiler(device)
    ours = ns.compile_circuit(circuit, device).report()
    theirs = ns.report(peers.from_qiskit(run(source), device), device)
    ratios = {
        "duration": ours.duration_ns / theirs.duration_ns,
        "two-qubit gates": ours.two_qubit_gates / theirs.two_qubit_gates,
    }
    if repeats:
        fastest = peers.qiskit_compiler(device, errors=False)
        runs = (lambda: ns.compile_circuit(circuit, device), lambda: fastest(source))
        ratios["compile time"] = peers.time_ratio(*runs, repeats)
    return ratios


def _summary(name: str, results: list[dict[str, float]]) -> dict:
    means = {key: peers.geometric_mean(own[key] for own in results) for key in results[0]}
    worst = max(own["duration"] for own in results)
    rounded = {f"{key} / Qiskit": round(value, 2) for key, value in means.items()}
    return {"circuits": name, **rounded, "worst duration / Qiskit": round(worst, 2)}


def on_a_line(quick: bool) -> list[dict]:
    """Each family on an AQT line of its own size: geometric means over 5, 9, 14 and 20 qubits."""
    results = {
        family.__name__: [
            _compare(_measured(family(n, _SEED + n)), ns.AQTDevice.line(n), 1 if quick else 2)
            for n in ((5,) if quick else (5, 9, 14, 20))
        ]
        for family in circuits.FAMILIES[:: 4 if quick else 1]
    }
    results["all"] = [own for family in results.values() for own in family]
    return [_summary(name, own) for name, own in results.items()]


def on_other_devices(quick: bool) -> list[dict]:
    """All families at 8 qubits, with tket beside Qiskit."""
    n = 4 if quick else 8
    devices = {
        "AQT line, CZ only": ns.AQTDevice.line(n, ("cz",)),
        "CR heavy-hex lattice": ns.CRDevice.heavy_hex(2, 2),
        "exchange line": ns.ExchangeDevice.line(n),
    }
    sources = [_measured(family(n, _SEED)) for family in circuits.FAMILIES[:: 6 if quick else 1]]
    table = []
    for name, device in devices.items():
        row = _summary(name, [_compare(circuit, device, 0) for circuit in sources])
        if not quick and importlib.util.find_spec("pytket"):
            ratios = (
                ns.compile_circuit(circuit, device).report().duration_ns
                / ns.report(peers.with_tket(circuit, device), device).duration_ns
                for circuit in sources
            )
            row["duration / tket"] = round(peers.geometric_mean(ratios), 2)
        table.append(row)
    return table


TABLES: dict[str, Callable[[bool], list[dict]]] = {
    "General circuits on an AQT line, against Qiskit level 3": on_a_line,
    "General circuits on other devices": on_other_devices,
}
