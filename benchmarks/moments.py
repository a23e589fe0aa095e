"""Moments on a chip like Google's, for circuits that fit a line as they are."""

import cirq

import cirq_nativeswap as ns
from benchmarks import circuits, peers
from benchmarks.networks import network

TITLE = "Google's chips"

#: Willow's lengths.
_PULSE_NS, _CZ_NS = 25, 42


def _line(n: int) -> ns.CZDevice:
    qubits = cirq.LineQubit.range(n)
    return ns.CZDevice(
        dict.fromkeys(qubits, ns.QubitCalibration(pulse_ns=_PULSE_NS)),
        dict.fromkeys(zip(qubits, qubits[1:]), {"cz": ns.GateCalibration(_CZ_NS)}),
        service=ns.ServiceRules(gates=("phased_xz", "rz", "cz")),
    )


def _length_ns(circuit: cirq.Circuit) -> int:
    """A moment lasts as long as its longest gate."""
    lengths = {cirq.PhasedXZGate: _PULSE_NS, cirq.CZPowGate: _CZ_NS}
    return sum(max(lengths.get(type(op.gate), 0) for op in moment) for moment in circuit)


def rows(quick: bool) -> list[dict]:
    """Cirq has its default gateset, and also the one that may rearrange moments."""
    n = 4 if quick else 10
    sources = {
        f"SWAP network, {n}": network(n),
        f"SWAP network, {2 * n}": network(2 * n),
        f"Heisenberg chain, {n}": circuits.heisenberg_chain(n),
        f"Linear ansatz, {n}": circuits.linear_ansatz(n),
    }
    found = []
    for name, body in list(sources.items())[:: 3 if quick else 1]:
        qubits = sorted(body.all_qubits())
        circuit = body + cirq.measure(qubits, key="m")
        gatesets = {
            "ours": ns.CZGateset(_line(len(qubits))),
            "Cirq": cirq.CZTargetGateset(),
            "Cirq, rearranging": cirq.CZTargetGateset(preserve_moment_structure=False),
        }
        row: dict = {"circuit": name}
        seconds = {}
        for label, gateset in gatesets.items():

            def run(circuit=circuit, gateset=gateset):
                return cirq.optimize_for_target_gateset(circuit, gateset=gateset)

            native, seconds[label] = run(), peers.seconds(run, 1 if quick else 3)
            row[f"{label}: moments / ns"] = f"{len(native)} / {_length_ns(native):,}"
        found.append(row | {"time / Cirq": round(seconds["ours"] / seconds["Cirq"], 2)})
    return found
