import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.circuits import pauli_trotter
from tests.compiling import GATESETS, T, distance, program_unitary, random_circuit

A, B = cirq.LineQubit.range(2)


@settings(max_examples=15)
@given(
    st.integers(0, 9999), st.sampled_from(list(GATESETS)), st.sampled_from(["gates", "duration"])
)
def test_every_objective_keeps_the_unitary(seed, name, objective):
    circuit, gateset = random_circuit(seed, length=10, symbolic=seed % 3 == 0), GATESETS[name]
    program = ns.compile_circuit(circuit, gateset.device, gateset=gateset, objective=objective)
    gateset.device.validate_circuit(program.circuit)
    qubits = sorted(circuit.all_qubits())
    expected = cirq.resolve_parameters(circuit, {T: 0.37}).unitary(qubits)
    assert distance(program_unitary(program, qubits), expected) < 2e-7


def quick_cs():
    gates = {"cz": ns.GateCalibration(400, 0.01), "cs": ns.GateCalibration(100, 0.004)}
    return ns.AQTDevice(dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=20)), {(A, B): gates})


@pytest.mark.parametrize(
    ("device", "gate", "fewest"),
    [
        (quick_cs(), cirq.CNOT, 1),
        (quick_cs(), cirq.ISWAP**0.8, 2),
        (quick_cs(), cirq.SWAP**0.7, 3),
        (ns.CRDevice.line(2), cirq.SWAP**0.3, 3),
        (ns.CRDevice.line(2), cirq.ISWAP**0.3, 2),
    ],
    ids=str,
)
def test_fewer_gates_are_traded_for_time(device, gate, fewest):
    circuit = cirq.Circuit(gate(A, B))
    few, quick = (
        ns.compile_circuit(circuit, device, objective=own).report() for own in ("gates", "duration")
    )
    assert fewest == few.two_qubit_gates < quick.two_qubit_gates
    assert few.duration_ns > quick.duration_ns


def test_a_quicker_native_input_does_not_win_on_gates():
    circuit = cirq.Circuit([cirq.CZ(A, B) ** 0.5] * 2)
    assert ns.compile_circuit(circuit, quick_cs(), objective="gates").report().two_qubit_gates == 1


def test_a_qaoa_program_remembers_its_objective():
    program = ns.compile_qaoa(
        nx.path_graph(2), quick_cs(), 0.6, 0.3, strategy="embedded", objective="gates"
    )
    opened = cirq.read_json(json_text=cirq.to_json(program))
    assert opened == program
    assert opened.with_angles(np.pi / 4, 0.2).report().two_qubit_gates == 1
    quick = ns.compile_qaoa(nx.path_graph(2), quick_cs(), np.pi / 4, 0.2, strategy="embedded")
    assert quick.report().two_qubit_gates == 2


@pytest.mark.parametrize("seed", [1, 2])
def test_asking_for_duration_never_lengthens_a_circuit(seed):
    circuit, device = pauli_trotter(8, seed), ns.AQTDevice.line(8)
    quick, default = (
        ns.compile_circuit(circuit, device, objective=own) for own in ("duration", "fidelity")
    )
    assert quick.report().duration_ns <= default.report().duration_ns


@pytest.mark.parametrize(("objective", "level"), [("duration", "merged"), ("fidelity", "standard")])
def test_durations_are_compared_around_operations_that_are_not_native(objective, level):
    device, kept = ns.AQTDevice.line(2), cirq.ISWAP(A, B).with_tags("keep")
    program = ns.compile_circuit(
        cirq.Circuit(cirq.CZ(A, B), kept, cirq.depolarize(0.1)(A), cirq.ZPowGate(exponent=T)(B)),
        device,
        gateset=ns.AQTGateset(device, level),
        context=cirq.TransformerContext(tags_to_ignore=("keep",)),
        objective=objective,
    )
    assert kept in program.circuit.all_operations()
