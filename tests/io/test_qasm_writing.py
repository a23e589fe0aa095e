import pathlib

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qasm2, qasm3

import cirq_nativeswap as ns
from cirq_nativeswap.io import read_circuit, write_circuit
from tests.qiskit_reference import (
    assert_same_distribution,
    assert_same_unitary,
    cirq_distribution,
    qiskit_distribution,
)

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")
FAMILIES = {
    "aqt": (
        ns.AQTDevice.line(3, ("cz", "cs", "csdg", "ct", "cphase")),
        [cirq.CZ**t for t in (1, 0.5, -0.5, 0.25, -0.77)],
    ),
    "cr": (
        ns.CRDevice.line(3),
        [ns.EchoedCRGate(1), ns.EchoedCRGate(-1), ns.CRGate(0.3), ns.CRGate(-1e-7), cirq.X],
    ),
    "exchange": (
        ns.ExchangeDevice.line(3, ns.ExchangeDevice.ENTANGLERS),
        [cirq.CZ, cirq.ISWAP, cirq.SWAP, cirq.ISWAP**0.5, ns.BSwapGate(), ns.BGate(), cirq.X]
        + [cirq.PhasedXPowGate(exponent=0.5, phase_exponent=0.3)],
    ),
}


def native_circuit(family):
    rng = np.random.default_rng(0)
    return cirq.Circuit(
        [cirq.Z(q) ** rng.uniform(-2, 2), cirq.X(q) ** 0.5, gate(*pair[: cirq.num_qubits(gate)])]
        for gate in FAMILIES[family][1]
        for q, pair in ((A, (A, B)), (C, (B, C)))
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "ending, load",
    [("qasm", qasm2.load), ("qasm", QuantumCircuit.from_qasm_file), ("qasm3", qasm3.load)],
)
def test_native_gates_stay_native(tmp_path, family, ending, load):
    circuit, path = native_circuit(family), tmp_path / f"out.{ending}"
    write_circuit(circuit, path)
    theirs = load(str(path))
    assert theirs.size() == len(list(circuit.all_operations()))
    assert_same_unitary(circuit, theirs, [A, B, C])
    ours, device = read_circuit(path), FAMILIES[family][0]
    assert_same_unitary(ours, theirs, [A, B, C])
    assert ns.report(ours, device).gate_counts == ns.report(circuit, device).gate_counts


@pytest.mark.parametrize("family", FAMILIES)
def test_tket_reads_the_export(tmp_path, family):
    from pytket.qasm import circuit_from_qasm

    circuit = native_circuit(family)
    write_circuit(circuit, tmp_path / "out.qasm")
    theirs = circuit_from_qasm(str(tmp_path / "out.qasm")).get_unitary()
    cirq.testing.assert_allclose_up_to_global_phase(theirs, circuit.unitary(), atol=1e-9)


def test_the_saved_export_of_format_1_opens():
    circuit = read_circuit(pathlib.Path(__file__).parents[1] / "data" / "export_v1.qasm")
    a, b = cirq.GridQubit(0, 1), cirq.GridQubit(1, 1)
    gates = [ns.EchoedCRGate(-1), cirq.ISWAP**0.5, ns.BSwapGate(), ns.BGate()]
    assert circuit == cirq.Circuit([gate(a, b) for gate in gates], cirq.measure(b, key="c_0"))


@pytest.mark.parametrize("ending, load", [("qasm2", qasm2.load), ("qasm3", qasm3.load)])
def test_other_gates_are_decomposed(tmp_path, ending, load):
    random = cirq.testing.random_unitary
    circuit = cirq.Circuit(
        cirq.testing.random_circuit([A, B, C], 6, 1.0, random_state=2),
        cirq.MatrixGate(random(2, random_state=1))(A),
        cirq.MatrixGate(random(4, random_state=1))(C, A),
        cirq.MatrixGate(random(8, random_state=1))(C, A, B),
        ns.ZZSwapGate(0.3)(A, B).with_tags("kept"),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCZ(A, B, C), cirq.H(A)), repetitions=2),
        cirq.global_phase_operation(1j),
        cirq.X(A) * cirq.Y(B),
        cirq.wait(A, B),
        cirq.H(B).controlled_by(A, control_values=[False]),
    )
    write_circuit(circuit, tmp_path / f"out.{ending}")
    assert_same_unitary(circuit, load(str(tmp_path / f"out.{ending}")), [A, B, C])


@pytest.mark.parametrize(
    "qubits, statement",
    [
        ((cirq.LineQubit(7), cirq.LineQubit(4)), "cz q[7], q[4];"),
        ((cirq.LineQubit(-1), cirq.LineQubit(4)), "cz q[0], q[1];"),
        ((cirq.GridQubit(3, 1), cirq.GridQubit(2, 1)), "cz q[1], q[0];"),
        ((cirq.NamedQubit('a\n";*/'), cirq.NamedQubit("é")), "cz q[0], q[1];"),
    ],
)
def test_qubits_come_back(tmp_path, qubits, statement):
    circuit = cirq.Circuit(cirq.CZ(*qubits))
    write_circuit(circuit, tmp_path / "out.qasm")
    assert statement in (tmp_path / "out.qasm").read_text()
    assert read_circuit(tmp_path / "out.qasm") == circuit


@pytest.mark.parametrize(
    "conditions, version",
    [
        (["m"], 3),
        (["c_0"], 3),
        (["c_0", "c_1"], 2),
        ([sympy.Eq(sympy.Symbol("m"), 2)], 2),
        ([sympy.Eq(sympy.Symbol("m"), 1), "c_1"], 3),
        ([sympy.Symbol("m") > sympy.Symbol("c_0")], 3),
        ([cirq.BitMaskKeyCondition("m", bitmask=1, target_value=0, equal_target=True)], 2),
    ],
)
def test_measurements_and_conditions_keep_their_distribution(tmp_path, conditions, version):
    circuit = cirq.Circuit(
        cirq.ry(1.0)(A),
        cirq.ry(2.0)(B),
        cirq.measure(A, B, key="m", invert_mask=(True,)),
        cirq.ry(0.5).on_each(A, B),
        cirq.measure(A, key="c_0"),
        cirq.measure(B, key="c_1"),
        cirq.reset(A),
        cirq.ISWAP(A, C) ** 0.3,
        cirq.X(C).with_classical_controls(*conditions),
        cirq.measure(C, A, key="out"),
    )
    path = tmp_path / "out.qasm"
    write_circuit(circuit, path)
    assert path.read_text().startswith(f"OPENQASM {version}")
    expected = cirq_distribution(circuit)
    theirs = (qasm2 if version == 2 else qasm3).load(str(path))
    assert_same_distribution(qiskit_distribution(theirs), expected)
    assert_same_distribution(cirq_distribution(read_circuit(path)), expected)


def test_keys_that_are_no_identifiers_get_distinct_registers(tmp_path):
    keys = ["q(0)", "q 0 ", "x", "q", "c", "c_0", "M", "if"]
    write_circuit(cirq.Circuit(cirq.measure(A, key=key) for key in keys), tmp_path / "out.qasm")
    assert len(qasm2.load(tmp_path / "out.qasm").cregs) == len(keys)


@pytest.mark.parametrize("name", ["out.qasm", "out.json"])
def test_symbolic_cross_resonance_circuits_come_back(tmp_path, name):
    circuit, device = cirq.Circuit(cirq.ZZ(A, B) ** T), ns.CRDevice.line(2)
    write_circuit(
        cirq.optimize_for_target_gateset(circuit, gateset=ns.CRGateset(device)), tmp_path / name
    )
    for value in (0.2, 0.5, -1.7):
        ours, wanted = (
            cirq.resolve_parameters(c, {T: value}) for c in (read_circuit(tmp_path / name), circuit)
        )
        device.validate_circuit(ours)
        cirq.testing.assert_allclose_up_to_global_phase(ours.unitary(), wanted.unitary(), atol=1e-9)


def test_symbols_get_legal_names_and_come_back(tmp_path):
    names = ["t", "t_", "a b", "a_b", "0", "γ", "pi", "x; h q"]
    circuit = cirq.Circuit(ns.CRGate(sympy.Symbol(name))(A, B) for name in names)
    write_circuit(circuit, tmp_path / "out.qasm")
    assert qasm3.load(str(tmp_path / "out.qasm")).num_parameters == len(names)
    assert read_circuit(tmp_path / "out.qasm") == circuit


def test_symbols_and_waits_take_version_3(tmp_path):
    circuit = cirq.Circuit(cirq.H(A), cirq.Z(A) ** (-2 * T / sympy.pi), ns.CRGate(T / 3 - 1)(A, B))
    path = tmp_path / "out.qasm"
    write_circuit(circuit, path)
    theirs = qasm3.load(str(path)).assign_parameters([0.7])
    assert_same_unitary(cirq.resolve_parameters(circuit, {"t": 0.7}), theirs, [A, B])
    circuit.append([cirq.X(A) ** (sympy.acos(T) ** -2), cirq.wait(A, nanos=12.5)])
    write_circuit(circuit, path)
    ours, wanted = (cirq.resolve_parameters(c, {"t": 0.7}) for c in (read_circuit(path), circuit))
    cirq.testing.assert_allclose_up_to_global_phase(ours.unitary(), wanted.unitary(), atol=1e-9)
    assert ours[-1] == wanted[-1]


@pytest.mark.parametrize(
    "op, name, message",
    [
        (cirq.depolarize(0.1)(A), "out.qasm", "cannot express depolarize"),
        (cirq.X(A) ** T, "out.qasm2", "OpenQASM 2 cannot express the symbol t"),
        (cirq.Z(A) ** float("nan"), "out.qasm", "must be finite"),
        (cirq.X(A).with_classical_controls("m"), "out.qasm", "before it is measured"),
        (cirq.measure(cirq.LineQid(0, 3)), "out.qasm", "LineQubits, GridQubits"),
        (cirq.X(A) ** sympy.cos(T), "out.json", "Cirq JSON cannot express"),
        (cirq.X(A), "out.txt", "must end in .qasm"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, op, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        write_circuit(cirq.Circuit(op), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
