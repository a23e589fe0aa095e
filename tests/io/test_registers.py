"""Classical registers, and the order of measurements, through reading, compiling and writing."""

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit_aer import AerSimulator

import cirq_nativeswap as ns
from cirq_nativeswap.io.circuits import circuit_text
from cirq_nativeswap.io.moments import in_moments

HEAD = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3];'
TWO = HEAD + "creg u[4]; creg v[2]; x q[0]; measure q[0] -> u[0]; measure q[1] -> u[1];"
DEVICE = ns.AQTDevice.line(3)


def layout(theirs):
    return [(register.name, register.size) for register in theirs.cregs]


def loaded(circuit):
    text = circuit_text(circuit, "qasm")
    return (qasm2 if text.startswith("OPENQASM 2") else qasm3).loads(text)


def test_aer_counts_what_it_counts_for_the_source(saved):
    program = ns.compile_circuit(ns.read_circuit(saved(TWO, "two.qasm")), DEVICE)
    program = cirq.read_json(json_text=cirq.to_json(program))
    theirs = loaded(program.circuit)
    assert layout(theirs) == [("u", 4), ("v", 2)]
    assert AerSimulator().run(theirs.decompose(), shots=5).result().get_counts() == {"00 0001": 5}


def test_registers_pass_through_qiskit_json_and_averaging(saved):
    native = ns.compile_circuit(ns.from_qiskit(qasm2.loads(TWO)), DEVICE).circuit
    again = ns.read_circuit(saved(circuit_text(native, "json"), "two.json"))
    [member] = ns.equivalent_circuits(again, DEVICE, count=1, seed=0)
    assert layout(ns.to_qiskit(member, DEVICE)) == layout(loaded(member)) == [("u", 4), ("v", 2)]


@pytest.mark.parametrize("names", [["z_", "q", "a"], ["Out", "θ", "c_1"], ["r", "ecr", "m_r"]])
def test_names_and_order_are_kept(saved, names):
    text = "qubit[2] w;" + "".join(f"bit[{3 - i}] {name};" for i, name in enumerate(names))
    text += f"{names[2]}[0] = measure w[0]; cx w[0], w[1]; {names[0]}[1] = measure w[1];"
    native = ns.compile_circuit(ns.read_circuit(saved(text, "names.qasm")), DEVICE).circuit
    assert [size for _, size in layout(loaded(native))] == [3, 2, 1]
    again = ns.read_circuit(saved(circuit_text(native, "qasm"), "again.qasm"))
    assert again.tags == tuple(f"creg {name}[{3 - i}]" for i, name in enumerate(names))
    assert again.all_qubits() == native.all_qubits()


def test_a_name_that_cannot_be_kept_is_announced():
    circuit = cirq.Circuit(cirq.measure(cirq.LineQubit(0), key="h_0"), tags=["creg h[1]"])
    with pytest.warns(UserWarning, match="cannot name a register h, so it is m_h"):
        assert layout(loaded(circuit)) == [("m_h", 1)]


@pytest.mark.parametrize("rest", ["", "cx q[1], q[2]; measure q[2] -> c[2];"])
def test_probabilities_follow_the_files_order(saved, rest):
    text = HEAD + "creg c[3]; x q[0]; measure q[0] -> c[0]; measure q[1] -> c[1];" + rest
    native = ns.compile_circuit(ns.read_circuit(saved(text, "order.qasm")), DEVICE).circuit
    assert ns.noisy_sampler(DEVICE).probabilities(native).argmax() == (0b100 if rest else 0b10)


@pytest.mark.parametrize("routed", [False, True])
def test_probabilities_follow_the_users_order_past_a_mid_circuit_measurement(routed):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit.from_moments(
        cirq.X(a),
        cirq.measure(a, key="first"),
        cirq.measure(b, key="again"),
        cirq.X(b),
        cirq.measure(b, key="again"),
        cirq.measure(c, key="last"),
    )
    for _ in range(2):
        if routed:
            circuit = ns.compile_circuit(circuit, DEVICE).circuit
        else:
            circuit = cirq.optimize_for_target_gateset(circuit, gateset=ns.AQTGateset(DEVICE))
        assert ns.noisy_sampler(DEVICE).probabilities(circuit).argmax() == 0b1010
    assert [name for name, _ in layout(loaded(circuit))] == ["first", "again", "last"]


@given(st.integers(0, 10**6))
def test_moments_are_cirqs_where_measurements_cannot_overtake(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(4)
    ops = []
    for _ in range(30):
        a, b = (qubits[i] for i in rng.permutation(4)[:2])
        choices = [cirq.H(a), cirq.CZ(a, b), cirq.measure(a, key="m")]
        ops.append([*choices, cirq.X(a).with_classical_controls("m")][rng.integers(4)])
    assert in_moments(ops) == cirq.Circuit(ops)
