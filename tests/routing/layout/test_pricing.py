import itertools

import cirq
import networkx as nx
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.interop.snapshots import ibm_backends, ibm_device

Q = cirq.LineQubit.range(6)
CUBIC = sum(cirq.Z(a) * cirq.Z(b) * cirq.Z(c) for a, b, c in zip(Q, Q[1:], Q[2:]))


def two_halves(right_ns, t1_ns):
    """A ladder, with gates of 400 ns on its left half, and more error in those on its right."""
    qubits = cirq.GridQubit.rect(2, 12)
    gates = ns.GateCalibration(400, 0.004), ns.GateCalibration(right_ns, 0.005)
    return ns.AQTDevice(
        {qubit: ns.QubitCalibration(pulse_ns=30, t1_ns=t1_ns[qubit.col > 5]) for qubit in qubits},
        {
            (a, b): {"cz": gates[a.col > 5]}
            for a, b in itertools.combinations(qubits, 2)
            if a.is_adjacent(b)
        },
    )


def cnots(pairs):
    """No two gates commute, so that qubits have to wait."""
    turn = cirq.ry(1.0)
    circuit = cirq.Circuit([turn(Q[a]), turn(Q[b]), cirq.CNOT(Q[a], Q[b])] for a, b in pairs)
    return lambda device, **options: ns.compile_circuit(circuit, device, effort=0, **options)


def qaoa(problem, strategy):
    return lambda device, **options: ns.compile_qaoa(
        problem, device, 0.4, 0.3, strategy=strategy, **options
    )


@pytest.mark.parametrize(
    "compiled",
    [
        cnots(nx.path_graph(6).edges),
        cnots(nx.cycle_graph(6).edges),
        cnots(nx.wheel_graph(6).edges),
        qaoa(nx.complete_graph(5), "trimmed"),
        qaoa(nx.cycle_graph(6), "embedded"),
        qaoa(CUBIC, "strings"),
    ],
    ids=["line", "embedding", "region", "network's line", "network's embedding", "strings"],
)
@pytest.mark.parametrize(
    ("objective", "right_ns", "t1_ns", "goes_right"),
    [
        ("duration", 200, (1e9, 1e9), True),
        ("duration", 400, (1e9, 1e9), False),
        ("fidelity", 380, (1e9, 1e9), False),
        ("fidelity", 200, (2e4, 2e4), True),
        ("fidelity", 400, (2e4, 1e9), True),
    ],
)
def test_the_objective_picks_the_half_of_a_chip(compiled, objective, right_ns, t1_ns, goes_right):
    program = compiled(two_halves(right_ns, t1_ns), objective=objective)
    pairs = [op.qubits for op in program.circuit.all_operations() if op.gate == cirq.CZ]
    assert {min(pair).col > 5 for pair in pairs} == {goes_right}


def test_a_dense_network_for_duration_keeps_off_miamis_slow_pairs():
    if "miami" not in ibm_backends():
        pytest.skip("This release of qiskit-ibm-runtime is older than the chip.")
    program = ns.compile_qaoa(
        nx.complete_graph(80), ibm_device("miami"), 0.4, 0.3, objective="duration"
    )
    assert program.report().duration_ns <= 31_000
