"""OpenQASM's arithmetic and conditions, and the reader's shortcuts for what repeats."""

import math
import operator

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit.classical import expr

import cirq_nativeswap as ns
from cirq_nativeswap.io import limits
from cirq_nativeswap.io.qasm.shapes import Shapes

V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[3] c;\n'
V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
PI = math.pi


@pytest.fixture(scope="module")
def read(saved):
    return lambda text: ns.read_circuit(saved(text, "in.qasm"))


def angles(circuit):
    return [op.gate.exponent * PI for op in circuit.all_operations()]


def test_integers_divide_as_integers_in_version_3_only(read):
    with pytest.warns(UserWarning, match=r"line 5: .* 3/2 is 1\. Write 3\.0/2"):
        circuit = read(V3 + "rx((1+2)/2) q[0];")
    assert abs(circuit.final_state_vector()[1]) ** 2 == pytest.approx(0.230, abs=5e-4)
    assert angles(read(V2 + "rx((1+2)/2) q[0];")) == pytest.approx([1.5])


@pytest.mark.filterwarnings("ignore:.*integers divide")
@pytest.mark.parametrize(
    "text, wanted",
    [
        ("rx(1/2 * pi) q[0]; rx(pi * 1/2) q[0]; rx(3/2 * pi) q[0];", [0, PI / 2, PI]),
        ("rx(-7/2) q[0]; rx(-7 % 2) q[0]; rx(mod(7.5, 2)) q[0];", [-3, -1, 1.5]),
        ("const int n = 3; const float f = 3; rx(n/2) q[0]; rx(f/2) q[n/4];", [1, 1.5]),
        ("for int i in [1:3] rx(i/2) q[0];", [0, 1, 1]),
        ("for float i in {1, 3} rx(i/2) q[0];", [0.5, 1.5]),
        ("gate g(a) b { rx(a/2) b; } g(3) q[0];", [1.5]),
        ("rx(float(3)/2) q[0]; rx(int(2.9)) q[0]; rx(ceiling(2.1)/2) q[0];", [1.5, 2, 1.5]),
        ("rx(2**3/3) q[0]; rx(2**-1) q[0]; rx(pi/(1 << 2)) q[0];", [2, 0.5, PI / 4]),
        (
            "const angle a = -pi/2; rx(a) q[0]; rx(a/2) q[0]; rx(2*a) q[0];",
            [1.5 * PI, 0.75 * PI, PI],
        ),
        ("const angle[4] a = 7*pi/8; rx(a/2) q[0]; rx(angle[2](1.5)) q[0];", [3 * PI / 8, PI / 2]),
        ("rx(tau) q[0]; const float tau = 1; rx(tau) q[0];", [2 * PI, 1]),
    ],
)
def test_version_3_has_types(read, text, wanted):
    assert angles(read(V3 + text)) == pytest.approx(wanted)


def test_a_fractional_power_is_the_principal_one(read):
    assert np.angle(read(V3 + "pow(0.5) @ p(4.0) q[0];").unitary()[1, 1]) == pytest.approx(2 - PI)


def test_long_flat_sums(read):
    assert angles(read(V3 + f"rx({'+'.join(['0.001'] * 10_000)}) q[0];")) == pytest.approx([10])
    names = [f"a{i}" for i in range(1_200)]
    inputs, total = "".join(f"input float {name};" for name in names), "+".join(names)
    circuit = read(V3 + inputs + f"for int i in [0:0] rx({total}) q[0];")
    assert cirq.parameter_names(circuit) == set(names)


def test_a_formula_that_doubles_with_each_gate_is_refused(read):
    gates = "".join(f"gate g{i + 1}(a) b {{ g{i}(sin(a) + cos(a)) b; }}" for i in range(30))
    with pytest.raises(ValueError, match="may use inputs 10,000 times"):
        read(V3 + f"input float w; gate g0(a) b {{ rx(a) b; }} {gates} g30(w) q[0];")


def test_a_loop_counts_its_operations_once(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPERATIONS", 5_000)
    assert len(read(V3 + "for int i in [1:3000] { x q[0]; }")) == 3_000
    with pytest.raises(ValueError, match="This one reaches 6,000"):
        read(V3 + "for int i in [1:3000] { x q[0]; h q[0]; }")


def test_a_loop_equals_its_body_written_out(read):
    body = "if (c[0]) x q[1]; h q[0]; c[0] = measure q[0];"
    with pytest.warns(UserWarning, match="never holds"):
        assert read(V3 + f"for int i in [1:5] {{ {body} }}") == read(V3 + body * 5)


def holds(circuit, value):
    """Whether the circuit's X gate runs once c has been measured as this value."""
    store = cirq.ClassicalDataDictionaryStore()
    for i in range(3):
        store.record_measurement(cirq.MeasurementKey(f"c_{i}"), [value >> i & 1], [cirq.q(0)])
    gates = [op for op in circuit.all_operations() if not cirq.is_measurement(op)]
    return any(all(test.resolve(store) for test in op.classical_controls) for op in gates)


WORDS = [
    (lambda c, k: expr.bit_and(c, k), operator.and_),
    (lambda c, k: expr.bit_or(c, k), operator.or_),
    (lambda c, k: expr.bit_xor(c, k), operator.xor),
    (lambda c, k: expr.bit_and(expr.bit_not(c), k), lambda c, k: ~c & k),
    (lambda c, k: expr.shift_left(c, k % 3), lambda c, k: c << k % 3 & 7),
    (lambda c, k: expr.bit_xor(expr.shift_right(c, k % 3), c), lambda c, k: c >> k % 3 ^ c),
]
RELATIONS = [
    *((expr.equal, operator.eq), (expr.not_equal, operator.ne)),
    *((expr.less, operator.lt), (expr.greater_equal, operator.ge)),
    *((expr.greater, operator.gt), (expr.less_equal, operator.le)),
]


@pytest.mark.filterwarnings("ignore:.*never holds")
@settings(max_examples=30)
@given(st.sampled_from(WORDS), st.sampled_from(RELATIONS), st.integers(0, 7), st.integers(0, 7))
def test_masked_conditions_that_qiskit_exports(read, word, relation, mask, other):
    c = ClassicalRegister(3, "c")
    theirs = QuantumCircuit(QuantumRegister(3, "q"), c)
    theirs.measure(range(3), c)
    with theirs.if_test(relation[0](word[0](c, mask), other)):
        theirs.x(0)
    wanted = [relation[1](word[1](value, mask), other) for value in range(8)]
    for circuit in (read(qasm3.dumps(theirs)), ns.from_qiskit(theirs)):
        assert [holds(circuit, value) for value in range(8)] == wanted


def test_a_mask_of_one_bit_is_a_plain_control(read):
    *_, op = read(V3 + "c = measure q; if ((c & 1) == 1) x q[0];").all_operations()
    assert op == cirq.X(cirq.q("q_0")).with_classical_controls("c_0")


LITERALS = st.sampled_from(["1", "3", "0.25", ".5", "2.", "1e-3", "2.5E+1", "12"])
SHAPES = st.sampled_from(
    ["rz({}) q[{a}];", "rz(-pi/{}) q[{a}];", "u3({}/{},pi*{} , 2^-{})q[{a}] ;", "h q;"]
    + ["cx q[{a}],q[{b}];", "crz (sin({})-{}) q[{b}], q[{a}];", "x q[{a}];"]
)


@pytest.mark.filterwarnings("ignore:.*integers divide")
@settings(max_examples=10)
@given(st.lists(st.tuples(SHAPES, st.permutations(range(3)), *[LITERALS] * 4), min_size=20))
def test_known_shapes_read_as_the_parser_reads_them(read, statements):
    body = "\n".join(shape.format(*rest, a=a, b=b) for shape, (a, b, _), *rest in statements)
    texts = [V2 + body, V3 + body.replace("^", "**")]
    quick = list(map(read, texts))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Shapes, "read", lambda self, piece: None)
        assert quick == list(map(read, texts))
    assert len(list(quick[0].all_operations())) == qasm2.loads(texts[0]).size()
