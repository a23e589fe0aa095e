import math

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import Parameter, library
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import cirq_nativeswap as ns
from cirq_nativeswap.io import read_circuit
from cirq_nativeswap.io.qasm import words
from cirq_nativeswap.io.qasm.library import LIBRARY
from tests.qiskit_reference import (
    assert_same_distribution,
    assert_same_unitary,
    cirq_distribution,
    qiskit_distribution,
)

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[2];\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[2] c;\n'
Q = [cirq.NamedQubit(f"q_{i}") for i in range(6)]
QISKIT = {
    name: type(gate) if gate.params else gate
    for name, gate in library.get_standard_gate_name_mapping().items()
} | {
    "c3x": library.C3XGate(),
    "c4x": library.C4XGate(),
    "c3sqrtx": library.C3SXGate(),
    "rc3x": library.RC3XGate(),
}
ANGLES = (0.3, -1.9, 4.4, 0.8)


@pytest.fixture(scope="module")
def read(saved):
    return lambda text, **options: read_circuit(saved(text, "in.qasm"), **options)


def call(name, angles, num_qubits):
    return (
        f"{name}({', '.join(map(str, angles))}) {', '.join(f'q[{i}]' for i in range(num_qubits))};"
    )


@pytest.mark.parametrize("name", sorted(set(LIBRARY) & set(QISKIT)))
def test_library_gates_are_qiskits_with_their_phase(read, name):
    count, width = LIBRARY[name][:2]
    gate = QISKIT[name](*ANGLES[:count]) if count else QISKIT[name]
    matrix = Operator(gate).reverse_qargs().data
    plain = read(f"qubit[6] q; {call(name, ANGLES[:count], width)}")
    cirq.testing.assert_allclose_up_to_global_phase(plain.unitary(Q[:width]), matrix, atol=1e-9)
    controlled = cirq.block_diag(np.eye(2**width), matrix)
    numeric = read(f"qubit[6] q; ctrl @ {call(name, ANGLES[:count], width + 1)}")
    np.testing.assert_allclose(numeric.unitary(Q[: width + 1]), controlled, atol=1e-9)
    inputs = "".join(f"input float {s};" for s in "abcd")
    symbolic = read(f"{inputs} qubit[6] q; ctrl @ {call(name, 'abcd'[:count], width + 1)}")
    resolved = cirq.resolve_parameters(symbolic, dict(zip("abcd", ANGLES)))
    np.testing.assert_allclose(resolved.unitary(Q[: width + 1]), controlled, atol=1e-9)


@given(st.integers(0, 10**6), st.sampled_from([qasm2, qasm3]))
def test_random_circuits_that_qiskit_exports(read, seed, exporter):
    theirs = QuantumCircuit(QuantumRegister(2, "up"), QuantumRegister(2, "a"))
    theirs.compose(random_circuit(4, 4, max_operands=4, seed=seed), inplace=True)
    theirs.barrier()
    assert_same_unitary(read(exporter.dumps(theirs)), theirs)


@given(st.integers(0, 10**6), st.sampled_from([qasm2, qasm3]))
def test_conditions_resets_and_reused_bits_give_qiskits_distribution(read, seed, exporter):
    rng = np.random.default_rng(seed)
    c, d = ClassicalRegister(2, "c"), ClassicalRegister(1, "d")
    theirs = QuantumCircuit(QuantumRegister(3, "q"), c, d)
    for _ in range(4):
        a, b, other = map(int, rng.permutation(3))
        theirs.ry(rng.uniform(1, 2), a)
        theirs.cx(a, b)
        theirs.measure(a, int(rng.integers(3)))
        if rng.random() < 0.3:
            theirs.reset(a)
        tests = [(c, 0), (c, 1), (c, 2), (c, 3), (d, 0), (c[1], True), (c[0], False)]
        with theirs.if_test(tests[rng.integers(5 if exporter is qasm2 else 7)]) as otherwise:
            theirs.rx(1.0, other)
        if exporter is qasm3:
            with otherwise, theirs.if_test((d, 0)):
                theirs.h(b)
    theirs.measure([0, 1, 2], [2, 0, 1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("warnings.warn", lambda *args, **kwargs: None)
        ours = read(exporter.dumps(theirs))
    assert_same_distribution(cirq_distribution(ours), qiskit_distribution(theirs))


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
def test_what_tket_exports(read, header):
    from pytket import Circuit
    from pytket.qasm import circuit_to_qasm_str

    theirs = Circuit(3).TK1(0.1, 0.2, 0.3, 0).ZZPhase(0.1, 0, 1).ZZMax(2, 1).H(2)
    if header == "qelib1":
        theirs.ISWAP(0.2, 0, 1).ECR(1, 2).CS(0, 2).V(0).YYPhase(0.3, 2, 0).FSim(0.3, 0.4, 0, 1)
        theirs.TK2(0.1, 0.2, 0.3, 1, 2).ESWAP(0.7, 0, 2).CSXdg(1, 0).XXPhase3(0.2, 0, 1, 2)
    else:
        theirs.PhasedX(0.3, 0.7, 1).TK2(0.1, 0.2, 0.3, 1, 2).Rz(0.4, 0)
    ours = read(circuit_to_qasm_str(theirs, header=header))
    cirq.testing.assert_allclose_up_to_global_phase(ours.unitary(), theirs.get_unitary(), atol=1e-9)


def test_what_cirq_exports(read):
    circuit = cirq.testing.random_circuit(Q[:3], 8, 1.0, random_state=1)
    cirq.testing.assert_allclose_up_to_global_phase(
        read(cirq.qasm(circuit)).unitary(), circuit.unitary(), atol=1e-7
    )


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
def test_defined_native_gates_stay_whole(read, exporter):
    theirs = QuantumCircuit(2)
    theirs.ecr(0, 1), theirs.rzx(0.3, 0, 1), theirs.cs(0, 1), theirs.csdg(0, 1), theirs.iswap(0, 1)
    gates = [op.gate for op in read(exporter.dumps(theirs)).all_operations()]
    assert gates == [ns.EchoedCRGate(), ns.CRGate(0.3), cirq.CZ**0.5, cirq.CZ**-0.5, cirq.ISWAP]


def test_a_files_own_meaning_of_a_name_wins(read):
    circuit = read(V2 + "cs q[0], q[1]; gate cs a, b { cx b, a; } cs q[0], q[1];")
    assert list(circuit.all_operations()) == [cirq.CZ(Q[0], Q[1]) ** 0.5, cirq.CX(Q[1], Q[0])]


def test_a_condition_covers_a_whole_register(read):
    circuit = read(V2 + "x q; measure q[0] -> c[0]; measure q[1] -> c[1]; if(c==3) x q;")
    assert np.isclose(abs(cirq.Simulator().simulate(circuit).final_state_vector[0]), 1)


@pytest.mark.parametrize("value", [4, 5, 2**70])
def test_a_value_wider_than_its_register_never_matches(read, value):
    with pytest.warns(UserWarning, match="line 6: c == .* never holds"):
        circuit = read(V2 + f"measure q[0] -> c[0]; measure q[1] -> c[1];\nif(c=={value}) x q[2];")
    assert Q[2] not in circuit.all_qubits()


@pytest.mark.parametrize("value", range(4))
def test_qiskits_expressions_switches_loops_and_boxes(read, value):
    c, out = ClassicalRegister(2, "c"), ClassicalRegister(6, "out")
    theirs = QuantumCircuit(QuantumRegister(8, "q"), c, out)
    for i in range(2):
        theirs.rx(math.pi * (value >> i & 1), i)
        theirs.measure(i, c[i])
    tests = [
        expr.logic_and(c[0], expr.less(c, 2)),
        expr.logic_or(expr.logic_not(c[0]), expr.not_equal(c, 3)),
        expr.bit_xor(c[0], c[1]),
    ]
    for i, test in enumerate(tests):
        with theirs.if_test(test):
            theirs.x(2 + i)
    with theirs.switch(c) as case:
        with case(0, 3):
            theirs.x(5)
        with case(case.DEFAULT):
            theirs.x(6)
    with theirs.for_loop(range(1, 5)) as i, theirs.box():
        theirs.rx(i * math.pi / 10, 7)
    theirs.measure(range(2, 8), out)
    result = cirq.Simulator(seed=0).run(read(qasm3.dumps(theirs)), repetitions=3)
    odd = value in (1, 2)
    for i, expected in enumerate([value == 1, value != 3, odd, not odd, odd, True]):
        assert (result.measurements[f"out_{i}"] == expected).all()


def test_inputs_become_symbols(read):
    a, b = Parameter("γ"), Parameter("b")
    theirs = QuantumCircuit(2)
    theirs.rx(a**2 + b.sin(), 0), theirs.rzx(a / 3, 0, 1), theirs.u(a, b, 0.1, 1)
    theirs.cu(1.0, a, 2.0, b, 1, 0)
    ours = read(qasm3.dumps(theirs))
    assert cirq.parameter_names(ours) == {"γ", "b"}
    resolved = cirq.resolve_parameters(ours, {"γ": 0.4, "b": -1.2})
    assert_same_unitary(resolved, theirs.assign_parameters({a: 0.4, b: -1.2}))


def test_physical_qubits_are_line_qubits(read):
    theirs = QuantumCircuit(2)
    theirs.h(0), theirs.cx(0, 1)
    options = dict(basis_gates=["ecr", "rz", "sx"], initial_layout=[2, 1])
    theirs = transpile(theirs, coupling_map=[[0, 1], [1, 2]], **options)
    assert_same_unitary(read(qasm3.dumps(theirs)), theirs, cirq.LineQubit.range(3))


@pytest.mark.parametrize(
    "statement",
    [
        "inv @ g(0.3) q[2], q[0];",
        "pow(-3) @ g(0.3) q[0], q[1];",
        "pow(0.5) @ x q[0]; pow(0.3) @ rx(4) q[1];",
        "ctrl @ g(0.3) q[1], q[2], q[0];",
        "negctrl @ ctrl @ inv @ t q[0], q[1], q[2];",
        "ctrl(2) @ ry(0.2) q[2], q[1], q[0];",
        "let pair = q[2:-1:1]; cx q[0], pair;",
        "let both = q[{2}] ++ q[0:0]; cx both[0], both[-1];",
    ],
)
def test_modifiers_and_aliases_match_qiskit(read, statement):
    text = V3 + "gate g(a) x0, x1 { h x0; gphase(a); crz(a) x0, x1; U(a, 1, 2) x1; }" + statement
    assert_same_unitary(read(text), qasm3.loads(text), Q[:3])


def test_openqasm_2_keeps_its_own_words_and_powers(read):
    text = (
        'OPENQASM 2.0; include "qelib1.inc"; qreg input[1]; qreg in[1];\n'
        "gate pow(angle) ctrl, end { crz(-angle^2 + 2*3^0.5 - ln(2)) ctrl, end; }\n"
        "h input; pow(1/2) input[0], in[0]; U(1e-1, .5, 2.) in; CX in, input;"
    )
    assert_same_unitary(read(text), qasm2.loads(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_comments(read, encoding, newline):
    text = f"// café; {{\n/* a; \n b */\n{V2}h q[0]; // x q[1];\ncx q[0], /* ; */ q[1];"
    circuit = read(text.replace("\n", newline).encode(encoding))
    assert circuit == cirq.Circuit(cirq.H(Q[0]), cirq.CX(Q[0], Q[1]))


def test_barriers_are_waits_on_the_qubits_in_use(read):
    text = V2 + "x q[0]; barrier q; x q[1];"
    wait = cirq.wait(Q[0], Q[1], nanos=0)
    assert read(text) == cirq.Circuit(cirq.X(Q[0]), wait, cirq.X(Q[1]))
    assert read(text, barriers=False) == cirq.Circuit(cirq.X(Q[0]), cirq.X(Q[1]))


def test_delays(read):
    circuit = read(V3 + "delay[2us] q[0]; delay[8dt] q[1];", dt_ns=0.5)
    assert circuit == cirq.Circuit(cirq.wait(Q[0], nanos=2000), cirq.wait(Q[1], nanos=4))
    old = read(V2 + "opaque delay(t) a; delay(8) q[1];", dt_ns=0.5)
    assert old == cirq.Circuit(cirq.wait(Q[1], nanos=4))


def test_includes_come_from_the_files_folder(read, saved):
    saved("gate flip a { rx(2^2) a; }", "mine.inc")
    assert read(V2 + 'include "mine.inc"; flip q[0];') == cirq.Circuit(cirq.rx(4).on(Q[0]))
    saved('include "loop.inc";', "loop.inc")
    with pytest.raises(ValueError, match="include itself"):
        read(V2 + 'include "loop.inc";')
    with pytest.raises(ValueError, match="must be in this file's folder"):
        read(V2 + 'include "../mine.inc";')


def test_a_symbols_name_stays_text(read):
    circuit = read(V3 + "input float exit; input float E; rz(exit * E) q[0];")
    assert cirq.parameter_symbols(circuit) == set(sympy.symbols("exit E"))


def test_the_keywords_are_the_parsers():
    from openqasm.lexer import KEYWORDS

    assert words.OLD_KEYWORDS | words.NEW_KEYWORDS == KEYWORDS


def doubling(levels, first="x a;"):
    steps = (f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(levels))
    return f"gate g0 a {{ {first} }} {' '.join(steps)} g{levels} q[0];"


@pytest.mark.parametrize(
    "statement, message",
    [
        ("h q[0]\nh q[1];", "expected ';'"),
        ("cx q[0], q[", "not valid OpenQASM"),
        ("/* open", "never closed"),
        ("cnot q[0], q[1];", "gate cnot is not defined"),
        ("H q[0];", "Did you mean h"),
        ("h q[3];", r"q\[3\] is out of range"),
        ("h r[0];", "r is not a declared register"),
        ("h c[0];", "qubits belong here"),
        ("cx q[0], q[0];", "different qubits"),
        ("cx q[0];", "acts on 2 qubit"),
        ("rz q[0];", "takes 1 angle"),
        ("rz(0,5) q[0];", "takes 1 angle"),
        ("qubit[2] r; cx q, r;", "one size"),
        ("c = measure q;", r"3 qubit\(s\) cannot be measured into 2"),
        ("measure q[0];", "needs a bit"),
        ("qubit q;", "declared twice"),
        ("rz(1/0) q[0];", "not a finite real"),
        ("rz(1e999) q[0];", "not a finite real"),
        ("rz(sqrt(-1)) q[0];", "not a finite real"),
        ("rz(9**9**9**9) q[0];", "not a finite real"),
        ("box[200ns] { x q[0]; }", "a box with a duration is not supported"),
        (f'include "{"a" * 400}";', "must be in this file's folder"),
        ("stretch s; delay[s] q[0];", "stretch is not supported"),
        ("const uint[4] n = 16;", r"16 does not fit in uint\[4\]"),
        ("c[0] = measure q[0]; if (c + 1 == 2) x q[0];", r"c \+ 1 is not supported"),
        ("rz(1) q[0]; rz(1e999) q[0];", "not a finite real"),
        ("cx q[0], q[1]; cx q[1], q[1];", "different qubits"),
        ("rz(theta) q[0];", "theta is not defined"),
        ("rz(2^3) q[0];", "cannot be used as a number"),
        ("gate g a { g a; }", "g is not defined"),
        ("gate g a { x q; }", "its own qubits"),
        ("gate g a { } gate g a { }", "defined twice"),
        ("c[0] = measure q[0]; if (c[0]) c[1] = measure q[1];", "measurement under a condition"),
        ("while (c[0]) { x q[0]; }", "not supported: while"),
        ("x[10ns] q[0];", "lasts as long as the device says"),
        ("pragma noise 0.1", "not supported"),
        ("delay[4dt] q[0];", "Give dt_ns"),
        ("qubit[1000000000000] r;", "100,000 qubits"),
        ("bit[1000000000000] r;", "100,000 bits"),
        (doubling(40), "5,000,000 operations"),
        (doubling(40, first=""), "5,000,000 operations"),
        (doubling(60), "nest 50 deep"),
        ("pow(1000000000) @ x q[0];", "5,000,000 operations"),
        ("for int i in [0:99999999999999999999999] { }", "5,000,000 operations"),
        ("for int i in [0:9999] for int j in [0:9999] x q[0];", "5,000,000 operations"),
        ("qubit[90000] r;" + "h r;" * 100, "5,000,000 operations"),
        ("if (true) {" * 60 + "}" * 60, "nest 50 deep"),
        (f"rz({'(' * 5000}1{')' * 5000}) q[0];", "nests too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_line_and_the_cause(read, statement, message):
    with pytest.raises(ValueError, match=rf"in\.qasm, line 5: .*{message}"):
        read(V3 + statement)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "empty"),
        (V2 + "opaque magic a; magic q[0];", "line 5: gate magic is opaque"),
        ("h q[0];\n" + V2, "line 1: no statement may stand before"),
        ("My circuit\n\n" + V2 + "magic q[0];", "line 7: "),
        ("// only this", "no qubits"),
        ("qubit a;\nqubit é;".encode("cp1252"), "line 2: .* Save the file as UTF-8"),
        ("OPENQASM 4.0;", "must be 2 or 3. Got 4.0"),
    ],
)
def test_files_without_a_circuit(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_title_above_the_header_is_skipped(saved):
    text = V2 + "h q[0];"
    assert read_circuit(saved("Bell pair, take 2\n\n" + text)) == read_circuit(saved(text))
