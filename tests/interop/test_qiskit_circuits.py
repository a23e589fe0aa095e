import itertools
import operator
import sys

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Clbit, Gate, Parameter, ParameterVector, Qubit, library
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_unitary
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import cirq_nativeswap as ns
from cirq_nativeswap.interop import qiskit_angles
from tests.qiskit_reference import (
    assert_same_distribution,
    assert_same_unitary,
    cirq_distribution,
    qiskit_distribution,
)

A, B, C = LINE = cirq.LineQubit.range(3)
CR = ns.CRDevice.line(3)
SEEDS = st.integers(0, 2**31)
STANDARD = [g for g in library.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]


def tilt(qubit, half_turns):
    return [cirq.X(qubit) ** 0.5, cirq.Z(qubit) ** half_turns, cirq.X(qubit) ** 0.5]


def test_every_standard_gate_is_read_with_numbers_and_with_symbols():
    for gate in STANDARD:
        source = QuantumCircuit(4)
        source.append(gate, [2, 0, 3, 1][: gate.num_qubits])
        values = {p.name: 0.4 + 0.7 * k for k, p in enumerate(source.parameters)}
        bound = source.assign_parameters(values)
        assert_same_unitary(ns.from_qiskit(bound), bound)
        assert_same_unitary(cirq.resolve_parameters(ns.from_qiskit(source), values), bound)


def test_gates_of_other_kinds_are_read():
    impostor = QuantumCircuit(2, name="cx", global_phase=0.3)
    impostor.ry(0.4, 0)
    impostor.cz(0, 1)
    source = QuantumCircuit(QuantumRegister(2, "a"), QuantumRegister(2, "b"))
    source.append(impostor.to_gate(), [3, 1])
    source.append(impostor.to_gate().control(1, annotated=False), [0, 2, 1])
    source.append(library.SGate().control(1, annotated=True), [3, 0])
    source.unitary(random_unitary(4, seed=1), [2, 0])
    source.cx(1, 2, ctrl_state=0)
    source.mcx([3, 0, 1], 2, ctrl_state=0b001)
    source.append(random_clifford(2, seed=0), [1, 3])
    source.append(library.QFTGate(3), [1, 0, 3])
    assert_same_unitary(ns.from_qiskit(source), source)


def test_formulas_survive_both_ways_and_names_are_not_run():
    x, y = Parameter("1/0"), ParameterVector("y", 2)[1]
    formulas = [
        (2 / (3 * x + y).sin() - x) ** 2,
        2**x - (1 - y).arctan() * x.cos() / (y.exp() + x.log()),
        abs(x - y) + (x - y).sign() - x.arcsin() ** y.arccos() + (x * y).tan().conjugate(),
        (x * y + x.cos() / y).bind({x: 0.2}),
        x.sin() - y.cos() / (x + 2) - (y - x.exp()),
    ]
    values = {"1/0": 0.3, "y[1]": 0.8}
    for formula in formulas:
        source = QuantumCircuit(1)
        source.rz(formula, 0)
        ours = ns.from_qiskit(source, qubits=[A])
        wanted = source.assign_parameters(values, strict=False)
        assert_same_unitary(cirq.resolve_parameters(ours, values), wanted, [A])
        back = ns.to_qiskit(ours, ns.CRDevice.line(1)).assign_parameters(values, strict=False)
        assert Operator(back).equiv(Operator(wanted))


X, Y = Parameter("x"), Parameter("y")
ARITHMETIC = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv, pow])
#: Each step takes an operation, its other operand, and whether that stands on the left.
STEPS = st.tuples(ARITHMETIC, st.sampled_from([X, Y, 2 * X, X + 1, Y.cos(), 1.5]), st.booleans())


@settings(max_examples=60)
@given(st.lists(STEPS, min_size=1, max_size=3), st.booleans())
@example([(operator.sub, 2 * X, False)], False)
@example([(operator.truediv, X + 1, False)], False)
@example([(operator.add, X, False), (operator.sub, X, False)], False)
@example([(operator.truediv, X + 1, True), (operator.add, Y.cos(), True)], True)
def test_a_formula_has_qiskits_value(steps, partly_bound):
    formula, value = Y, 0.8
    for apply, other, on_the_left in steps:
        number = other if isinstance(other, float) else other.bind_all({X: 0.3, Y: 0.8})
        assume(value > 0.01)
        formula = apply(other, formula) if on_the_left else apply(formula, other)
        value = apply(number, value) if on_the_left else apply(value, number)
    source = QuantumCircuit(1)
    source.rz(formula.bind({Y: 0.8}) if partly_bound else formula, 0)
    [op] = ns.from_qiskit(source).all_operations()
    exponent = cirq.resolve_parameters(op, {"x": 0.3, "y": 0.8}).gate.exponent
    assert np.pi * exponent == pytest.approx(value)


def test_merged_symbolic_blocks_are_right_at_round_angles():
    """Their formulas divide by what is 0 there, and Qiskit drops small terms from a formula."""
    source, angles = QuantumCircuit(2), ParameterVector("angle", 3)
    source.rzz(angles[0], 0, 1)
    source.rx(angles[1], [0, 1])
    source.rzz(angles[2], 0, 1)
    device = ns.CZDevice.line(2)
    program = ns.compile_circuit(ns.from_qiskit(source), device)
    out = ns.to_qiskit(program.circuit, device)
    assert out.count_ops()["cz"] == 2
    for values in itertools.product([0, np.pi / 2, np.pi, -np.pi / 4], repeat=3):
        assert Operator(out.assign_parameters(values)).equiv(source.assign_parameters(values))


def test_a_misread_formula_is_refused(monkeypatch):
    monkeypatch.setitem(qiskit_angles._ARITHMETIC, "__rsub__", operator.sub)
    source = QuantumCircuit(1)
    source.rz(2 - X, 0)
    with pytest.raises(ValueError, match="does not save the formula 2 - x faithfully"):
        ns.from_qiskit(source)


@pytest.mark.parametrize(
    "parameters",
    [
        ParameterVector("θ", 12)[:],
        [*ParameterVector("b", 30)[2::5], *ParameterVector("b[0]", 11)[1::3], X, Parameter("a")],
        [*(Parameter(f"t[{k}]") for k in range(11)), Parameter("t[01]")],
    ],
    ids=["vector", "parts of vectors", "lookalikes"],
)
def test_a_list_of_values_binds_in_the_order_of_the_input(parameters):
    source = library.efficient_su2(3, reps=1).assign_parameters(parameters)
    program = ns.compile_circuit(ns.from_qiskit(source, qubits=LINE), CR)
    out = ns.to_qiskit(program.circuit, CR)
    assert [p.name for p in out.parameters] == [p.name for p in source.parameters]
    values = np.arange(12) + 0.3
    ends = [program.final_mapping[qubit].x for qubit in LINE]
    np.testing.assert_allclose(
        Statevector(out.assign_parameters(values)).probabilities(ends),
        Statevector(source.assign_parameters(values)).probabilities(),
        atol=1e-9,
    )


@settings(max_examples=10)
@given(SEEDS)
def test_dynamic_circuits_keep_their_distribution_both_ways(seed):
    source = random_circuit(3, 4, 2, measure=True, conditional=True, reset=True, seed=seed)
    ours = ns.from_qiskit(source)
    assert_same_distribution(cirq_distribution(ours), qiskit_distribution(source))
    back = qiskit_distribution(ns.to_qiskit(ns.compile_circuit(ours, CR).circuit, CR))
    last = type(back)()
    for ones, probability in back.items():
        last[frozenset(key for key in ones if "earlier" not in key)] += probability
    assert_same_distribution(last, qiskit_distribution(source))


def test_control_flow_and_waits_are_read_as_from_openqasm(tmp_path):
    c, d = ClassicalRegister(2, "c"), ClassicalRegister(1, "d")
    source = QuantumCircuit(QuantumRegister(4, "q"), c, d)
    source.h([0, 1])
    source.barrier()
    source.delay(32, 0)
    source.delay(2, 1, "us")
    source.measure([0, 1], c)
    with source.if_test(expr.logic_or(expr.less(c, 1), expr.bit_and(c[0], c[1]))) as otherwise:
        source.x(2)
    with otherwise:
        source.h(2)
        with source.if_test((c[1], False)):
            source.t(2)
    with source.switch(c) as case:
        with case(1, 2):
            source.sx(2)
        with case(case.DEFAULT):
            source.reset(0)
    with source.for_loop(range(1, 3)) as i:
        source.rx(0.5 * i, 2)
    source.measure(2, d)
    text = qasm3.dumps(source).replace("for _loop", "for int _loop")  # Qiskit 2.2 omits the type.
    (path := tmp_path / "dynamic.qasm").write_text(text)
    for barriers in (True, False):
        options = {"barriers": barriers, "dt_ns": 0.5}
        ours = ns.from_qiskit(source, **options)
        assert cirq.approx_eq(ours, ns.read_circuit(path, **options))
        waits = [op.gate for op in ours.all_operations() if isinstance(op.gate, cirq.WaitGate)]
        assert [w.duration.total_nanos() for w in waits] == [0] * barriers + [16, 2000]


def test_bits_in_no_register_get_names_of_their_own():
    source = QuantumCircuit([Qubit()], [Clbit()], QuantumRegister(1, "qubit"))
    source.measure(0, 0)
    source.x(1)
    loose, own = cirq.NamedQubit("qubit__0"), cirq.NamedQubit("qubit_0")
    assert ns.from_qiskit(source) == cirq.Circuit(cirq.measure(loose, key="bit_0"), cirq.X(own))


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda c, b: c.while_loop((0, 1), b, [0], [0]), "while_loop"),
        (lambda c, b: c.if_test((0, 1), b, [0], [0]), "measurement under a condition"),
        (lambda c, b: c.store(c.clbits[0], True), "'store'"),
        (lambda c, b: c.append(Gate("secret", 1, []), [0]), "'secret'.*neither"),
        (lambda c, b: c.delay(16, 0), "dt_ns"),
        (lambda c, b: c.delay(c.add_stretch("s"), 0), "fixed length"),
        (lambda c, b: c.rz(float("nan"), 0), "finite"),
        (lambda c, b: c.box(b, [0], [0], duration=8, unit="dt"), "'box'"),
        (lambda c, b: c.for_loop(range(10**9), None, b, [0], [0]), "operations"),
    ],
)
def test_what_cirq_cannot_hold_is_refused_by_name(spoil, message):
    body = QuantumCircuit(1, 1)
    body.measure(0, 0)
    source = body.copy()
    spoil(source, body)
    with pytest.raises(ValueError, match=message):
        ns.from_qiskit(source)


@pytest.mark.parametrize(
    "device",
    [
        CR,
        ns.AQTDevice.line(3),
        ns.AQTDevice.line(3, ("cphase",)),
        ns.ExchangeDevice.line(3),
        ns.ExchangeDevice.line(3, ("sqrt_iswap",)),
        ns.ExchangeDevice.line(3, ("bswap",)),
    ],
    ids=str,
)
def test_native_circuits_keep_their_unitary_gate_for_gate(device):
    t = sympy.Symbol("t")
    mix = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=2))
    circuit = cirq.Circuit(mix(B, A), cirq.CX(C, B), cirq.ZZ(A, B) ** t, cirq.SWAP(B, C))
    program = ns.compile_circuit(circuit, device)
    theirs = ns.to_qiskit(program.circuit, device)
    assert theirs.num_nonlocal_gates() == program.report().two_qubit_gates
    back = ns.from_qiskit(theirs)
    for value in (0.2, -1.3, 0.5, 1):
        native = cirq.resolve_parameters(program.circuit, {t: value})
        bound = theirs.assign_parameters({"t": value})
        assert_same_unitary(native, bound, LINE)
        assert_same_unitary(cirq.resolve_parameters(back, {t: value}), bound, LINE)


@pytest.mark.parametrize("name", ["FakeManilaV2", "FakeEssexV2", "FakePrague"])
def test_a_backend_accepts_the_circuit_as_it_is(name):
    backend = getattr(fake_provider, name)()
    device = ns.import_device(backend)
    mix = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=3))
    circuit = cirq.Circuit(mix(B, A), cirq.X(C), cirq.wait(A, nanos=50), cirq.CX(C, B))
    native = ns.compile_circuit(circuit, device, initial_mapping=dict(zip(LINE, LINE))).circuit
    out = ns.to_qiskit(native, device)
    assert is_isa_circuit(out, backend.target) == ""
    small = QuantumCircuit(3)
    for step in out.data:
        small.append(step.operation, [out.find_bit(qubit).index for qubit in step.qubits])
    assert_same_unitary(native, small, LINE)


def test_an_instruction_that_the_service_lacks_is_refused_by_name():
    dynamic = cirq.Circuit(cirq.measure(A, key="m"), cirq.Z(A).with_classical_controls("m"))
    with pytest.raises(ValueError, match="needs 'if_else'"):
        ns.to_qiskit(dynamic, ns.import_device(fake_provider.FakeEssexV2()))


def test_qubits_keep_their_numbers_and_no_layout_is_claimed():
    out = ns.to_qiskit(cirq.Circuit(cirq.X(cirq.LineQubit(5)) ** 0.5), ns.AQTDevice.trailblazer())
    assert (out.num_qubits, out.find_bit(out.data[0].qubits[0]).index) == (8, 5)
    assert out.layout is None
    assert ns.from_qiskit(out).all_qubits() == {cirq.LineQubit(5)}


@pytest.mark.parametrize(
    "condition",
    [
        "m",
        sympy.Eq(sympy.Symbol("m"), 1),
        sympy.Symbol("m") > 1,
        cirq.BitMaskKeyCondition("m", bitmask=2, target_value=0, equal_target=True),
    ],
    ids=str,
)
def test_masks_and_conditions_keep_the_distribution(condition):
    native = cirq.Circuit(
        tilt(A, 0.3),
        tilt(B, 0.6),
        cirq.measure(B, A, key="m", invert_mask=(True,)),
        [op.with_classical_controls(condition) for op in tilt(C, 0.2)],
        cirq.reset(A),
        cirq.measure(C, A, B, key="out", invert_mask=(False, True)),
    )
    out = ns.to_qiskit(native, CR)
    assert out.count_ops()["if_else"] == 1
    assert_same_distribution(qiskit_distribution(out), cirq_distribution(native))


def test_a_repeated_key_keeps_every_result():
    read = cirq.measure(A, key="m")
    native = cirq.Circuit(read, cirq.X(A), read, cirq.X(A).with_classical_controls("m"), read)
    assert qiskit_distribution(ns.to_qiskit(native, CR)) == {frozenset({"m_earlier1_0"}): 1}


def test_waits_are_whole_aligned_samples():
    waits = [cirq.wait(A, nanos=100), cirq.wait(A, nanos=0.1), cirq.wait(A, B, nanos=32)]
    out = ns.to_qiskit(cirq.Circuit(waits, cirq.wait(A, C)), CR)
    lengths = [i.params[0] if i.name == "delay" else i.name for i in out.data]
    assert lengths == [448, 16, "barrier", 144, 144, "barrier"]
    [delay] = ns.to_qiskit(cirq.Circuit(waits[0]), ns.AQTDevice.line(1)).data
    assert (delay.operation.duration, delay.operation.unit) == (1e-7, "s")


@pytest.mark.parametrize(
    "op, message",
    [
        (cirq.H(A), "not native"),
        (ns.BGate()(A, B), "no instruction for B"),
        (cirq.depolarize(0.1)(A), "no instruction for depolarize"),
        (cirq.measure(A, confusion_map={(0,): np.eye(2)}), "confusion map"),
        (cirq.wait(A, nanos=sympy.Symbol("t")), "whole samples"),
        (cirq.Z(A) ** sympy.floor(sympy.Symbol("t")), "floor"),
        (cirq.Z(A).with_classical_controls("m"), "before it is measured"),
    ],
    ids=str,
)
def test_what_qiskit_cannot_hold_is_refused_by_name(op, message):
    with pytest.raises(ValueError, match=message):
        ns.to_qiskit(cirq.Circuit(op), ns.ExchangeDevice.line(2, ("b",)))


def test_a_gate_is_checked_even_after_one_like_it():
    for good, bad in [
        (cirq.Z(A) ** 0.1, cirq.Z(A) ** float("nan")),
        (cirq.Z(A), cirq.Z(cirq.LineQubit(9))),
        (cirq.CZ(A, B), cirq.CZ(A, C)),
        (cirq.CZ(A, B), cirq.CZ(A, B) ** 0.3),
    ]:
        with pytest.raises(ValueError, match="not native|not on the device|not coupled"):
            ns.to_qiskit(cirq.Circuit(good, bad), ns.CZDevice.line(3))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(ImportError, match=r"cirq-nativeswap\[qiskit\]"):
        ns.to_qiskit(cirq.Circuit(), CR)


def test_a_circuit_for_a_layered_chip_is_not_held_to_qiskits_names():
    rules = ns.ServiceRules(gates=("phased_xz", "rz", "cz"))
    line = ns.CZDevice.line(2)
    device = ns.CZDevice(line.qubits, line.pairs, service=rules)
    source = cirq.Circuit(cirq.T(A), cirq.CX(A, B))
    native = cirq.optimize_for_target_gateset(source, gateset=ns.CZGateset(device))
    assert Operator(ns.to_qiskit(native, device)).reverse_qargs().equiv(source.unitary())


def test_a_permutation_of_any_size_is_read_as_swaps():
    source = QuantumCircuit(8)
    source.append(library.PermutationGate([2, 0, 3, 1, 7, 5, 4, 6]), range(8))
    read = ns.from_qiskit(source)
    assert {op.gate for op in read.all_operations()} == {cirq.SWAP}
    order = [cirq.NamedQubit(f"q_{i}") for i in reversed(range(8))]
    np.testing.assert_allclose(read.unitary(order), Operator(source).data)


def test_a_phase_with_many_controls_is_read_whole():
    source = QuantumCircuit(5)
    source.append(library.MCPhaseGate(0.7, 4, ctrl_state=0b1011), [3, 0, 1, 4, 2])
    [op] = ns.from_qiskit(source).all_operations()
    order = [cirq.NamedQubit(f"q_{i}") for i in reversed(range(5))]
    np.testing.assert_allclose(cirq.Circuit(op).unitary(order), Operator(source).data, atol=1e-9)
