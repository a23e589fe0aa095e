"""Whatever goes in, what comes out is native and means the same."""

import pathlib

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.compiling import (
    GATESETS,
    T,
    assert_equal_unitaries,
    assert_same_meaning,
    at_level,
    compiled,
    cost,
    entanglers,
    random_circuit,
)

a, b, c, d = QUBITS = cirq.LineQubit.range(4)
AQT = GATESETS["cz cs"]
LEVELS = ("standard", "merged", "optimized")


def check(circuit, gateset):
    before = circuit.copy()
    native = compiled(circuit, gateset)
    assert circuit == before
    assert gateset.validate(native)
    assert set(ns.report(native, gateset.device).gate_counts).isdisjoint(["channel"])
    assert native.all_qubits() == circuit.all_qubits()
    assert_same_meaning(circuit, native)
    twice = compiled(native, gateset)
    assert_same_meaning(circuit, twice)
    once, again = (ns.report(own, gateset.device) for own in (native, twice))
    assert (round(again.duration_ns, 5), again.pulses) <= (round(once.duration_ns, 5), once.pulses)


@pytest.mark.parametrize("name", GATESETS)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(LEVELS[::-1]), st.booleans(), st.booleans())
def test_random_circuits_keep_their_meaning(name, seed, level, symbolic, classical):
    circuit = random_circuit(seed, 3, 12, symbolic, classical)
    check(circuit, at_level(GATESETS[name], level))


@pytest.mark.parametrize("name", GATESETS)
def test_gates_near_degenerate_points(name):
    rng = np.random.default_rng(1)
    for gate in (
        cirq.IdentityGate(2),
        cirq.CZ,
        cirq.CZ**0.5,
        cirq.ISWAP,
        cirq.SWAP,
        cirq.SWAP**0.5,
    ):
        for size in (1e-9, 2e-8):
            noise = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
            values, vectors = np.linalg.eigh(noise + noise.conj().T)
            nudge = (vectors * np.exp(0.2j * size * values)) @ vectors.conj().T
            circuit = cirq.Circuit(cirq.MatrixGate(nudge @ cirq.unitary(gate)).on(a, b))
            assert_equal_unitaries(circuit, compiled(circuit, GATESETS[name]), atol=3e-8)


class OtherLibrarysGate(cirq.Gate):
    def __init__(self, matrix):
        self.matrix = matrix

    def _num_qubits_(self):
        return len(self.matrix).bit_length() - 1

    def _unitary_(self):
        return self.matrix


def spellings(t):
    zz, swap = cirq.ZZ(a, b) ** t, cirq.SWAP(b, a)
    yield from ([zz, swap], [swap, zz], [cirq.CZ(a, b) ** (-2 * t), cirq.Z.on_each(a, b), swap])
    yield [cirq.CNOT(a, b), cirq.rz(t * np.pi)(b), cirq.CNOT(b, a), cirq.CNOT(a, b)]
    yield [cirq.CNOT(a, b), cirq.Z(b) ** t, cirq.CNOT(a, b), swap]
    if not cirq.is_parameterized(t):
        matrix = cirq.unitary(ns.ZZSwapGate(t * np.pi))
        yield from (cirq.MatrixGate(matrix)(a, b), OtherLibrarysGate(1j * matrix)(b, a))


@pytest.mark.parametrize("t", [0.1, 0.35, T])
def test_a_zz_swap_is_recognised_however_it_is_written(t):
    wanted = cost(ns.ZZSwapGate(t * np.pi)(a, b), AQT)
    for ops in spellings(t):
        found = cost(ops, AQT)
        assert (found.duration_ns, found.two_qubit_gates) == (wanted.duration_ns, 3)
        check(cirq.Circuit(ops), AQT)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.rx(T),
        cirq.PhasedXPowGate(phase_exponent=T, exponent=0.3),
        cirq.PhasedXZGate(x_exponent=T, z_exponent=2 * T, axis_phase_exponent=0.1),
        cirq.FSimGate(T, 0.4),
        cirq.PhasedISwapPowGate(phase_exponent=T, exponent=T),
        cirq.givens(T),
        cirq.cphase(T),
        cirq.ry(T).controlled(control_values=[0]),
        cirq.ControlledGate(cirq.H**T),
        cirq.rz(T).controlled(2),
        cirq.FSimGate(T, 2 * T).controlled(),
        ns.CRGate(T).controlled(),
        cirq.TwoQubitDiagonalGate([0.1, T, 0.3, 2 * T]),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=T),
        cirq.CCZ**T,
        cirq.CCX**T,
        cirq.ms(T),
    ],
    ids=repr,
)
def test_symbolic_gates_stay_symbolic(gate):
    circuit = cirq.Circuit(gate.on(*QUBITS[: cirq.num_qubits(gate)]))
    native = compiled(circuit, AQT)
    assert cirq.read_json(json_text=cirq.to_json(native)) == native
    for value in (0, -1.7, 0.5):
        assert_equal_unitaries(*(cirq.resolve_parameters(x, {T: value}) for x in (circuit, native)))


@pytest.mark.parametrize("gate", [cirq.ZZ**T, ns.ZZSwapGate(T)], ids=str)
def test_symbolic_pulses_stay_in_the_calibrated_range(gate):
    circuit = cirq.Circuit(gate(a, b), gate(c, b), cirq.rx(T)(b), gate(a, b))
    native = cirq.read_json(json_text=cirq.to_json(compiled(circuit, GATESETS["scaled"])))
    for value in (0.1, 0.7, 2.5, -7):
        wanted, found = (cirq.resolve_parameters(own, {T: value}) for own in (circuit, native))
        assert_equal_unitaries(wanted, found)
        halves = [abs(gate.theta) for gate in entanglers(found) if isinstance(gate, ns.CRGate)]
        assert max(halves) <= np.pi / 4 + 1e-12


def test_a_saved_symbolic_circuit_opens():
    saved = cirq.read_json(pathlib.Path(__file__).parents[1] / "data/symbolic_cr_v1.json")
    assert_same_meaning(saved, cirq.Circuit(cirq.ZZ(a, b) ** (3 * T)))


def test_a_compiled_circuit_runs_in_a_sweep():
    circuit = cirq.Circuit(cirq.X(a) ** T, ns.ZZSwapGate(T)(a, b), cirq.measure(b, key="m"))
    results = cirq.Simulator().run_sweep(compiled(circuit, AQT), cirq.Points("t", [0, 1]), 5)
    assert [result.histogram(key="m") for result in results] == [{0: 5}, {1: 5}]


@pytest.mark.parametrize(
    "op",
    [
        cirq.CCX(a, b, c),
        cirq.CCX(a, c, b),
        cirq.CCZ(b, a, c) ** 0.3,
        cirq.CSWAP(b, a, c),
        cirq.CSWAP(a, b, c),
        cirq.qft(*QUBITS),
        cirq.X(d).controlled_by(a, b, c),
        cirq.ControlledGate(cirq.X, control_values=[0, 1])(a, b, c),
        cirq.X(a) * cirq.Y(d),
        cirq.ThreeQubitDiagonalGate([0.1 * k * k for k in range(8)])(c, a, b),
        cirq.H(b).controlled_by(a, control_values=[False]),
        cirq.H(c).controlled_by(a, b, control_values=[True, False]),
        cirq.UniformSuperpositionGate(5, 3)(a, b, c),
        cirq.IdentityGate(3)(a, b, d),
        cirq.QubitPermutationGate([1, 2, 0])(a, b, c),
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1))(a, b, c),
        OtherLibrarysGate(cirq.unitary(cirq.CCX))(c, a, b),
        OtherLibrarysGate(cirq.testing.random_unitary(16, random_state=2))(*QUBITS),
    ],
    ids=lambda op: type(op.gate).__name__,
)
@pytest.mark.parametrize("gateset", [AQT, ns.AQTGateset()], ids=["line", "no device"])
def test_large_gates_are_decomposed(op, gateset):
    native = compiled(op, gateset)
    assert gateset.validate(native)
    assert_equal_unitaries(cirq.Circuit(op), native, atol=1e-6)


def test_blocks_that_undo_each_other_dissolve():
    forward = random_circuit(5, length=40)
    native = compiled(forward + cirq.inverse(forward), AQT)
    assert not entanglers(native)
    assert not entanglers(compiled([cirq.ZZ(a, b) ** T, cirq.ZZ(a, b) ** -T], AQT))
    assert native.all_qubits() == forward.all_qubits()


def test_gates_cancel_across_those_that_they_commute_with():
    inner = [cirq.CZ(b, c), cirq.T(b), cirq.CNOT(b, a), cirq.H(b), cirq.CNOT(c, b), cirq.H(b)]
    circuit = cirq.Circuit(cirq.CNOT(d, c), inner, cirq.CNOT(d, c))
    assert entanglers(compiled(circuit, AQT)) == {cirq.CZ: 1}
    check(circuit, AQT)


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 2), st.booleans()), max_size=30))
def test_circuits_in_which_much_commutes(picks):
    gates = [
        cirq.CZ,
        cirq.CNOT,
        cirq.CNOT,
        cirq.YY**0.3,
        cirq.ZZ**T,
        cirq.H,
        cirq.S,
        cirq.X,
        cirq.T,
    ]
    circuit = cirq.Circuit(
        gates[k].on(*QUBITS[i : i + 2][:: -1 if back else 1][: cirq.num_qubits(gates[k])])
        for k, i, back in picks
    )
    assert_same_meaning(circuit, compiled(circuit, AQT))


def test_what_is_no_gate_is_kept():
    kept = [
        cirq.wait(a, b, nanos=50),
        cirq.depolarize(0.1)(a),
        cirq.depolarize(0.1, n_qubits=2)(a, d),
        cirq.measure(a, c, key="m", invert_mask=[True]).with_tags("mine"),
        cirq.reset(a),
        cirq.X(a).with_probability(0.5),
        cirq.wait(a, nanos=T),
    ]
    circuit = cirq.Circuit(
        [[cirq.H(a), op] for op in kept], cirq.global_phase_operation(1j), tags=["t"]
    )
    native = cirq.optimize_for_target_gateset(circuit, gateset=AQT, ignore_failures=False)
    assert [op for op in native.all_operations() if op in kept] == kept
    assert ns.report(native, AQT.device).pulses == len(kept)
    assert native.tags == ("t",)


def test_terminal_measurements_stay_terminal():
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), [cirq.measure(q) for q in (a, b, d)])
    assert len(compiled(circuit, AQT)[-1]) == 3


def test_a_pauli_measurement_is_decomposed():
    circuit = cirq.Circuit(
        cirq.H(a), cirq.CX(a, b), cirq.measure_single_paulistring(cirq.Y(a) * cirq.Y(b), key="m")
    )
    native = compiled(circuit, AQT)
    assert AQT.validate(native)
    assert cirq.Simulator(seed=0).run(native, repetitions=20).histogram(key="m") == {1: 20}


@pytest.mark.parametrize("level", LEVELS)
def test_an_empty_circuit(level):
    assert compiled([], at_level(AQT, level)) == cirq.Circuit()
    assert compiled(cirq.global_phase_operation(-1), at_level(AQT, level)) == cirq.Circuit()


@pytest.mark.parametrize("deep", [False, True])
def test_ignored_operations_are_untouched(deep):
    held = cirq.SWAP(a, d).with_tags("keep")
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a), held, cirq.H(a)))
    whole = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b))).with_tags("keep")
    circuit = cirq.Circuit(inner, whole, cirq.H(c).with_tags("other"))
    native = compiled(circuit, AQT, tags_to_ignore=["keep"], deep=deep)
    assert whole in native.all_operations()
    flat = cirq.unroll_circuit_op(native, tags_to_check=None)
    assert held in flat.all_operations()
    assert cirq.H(c) not in [op.untagged for op in flat.all_operations()]
    assert_equal_unitaries(circuit, native)


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("repetitions", [3, 0, -2])
def test_sub_circuits(deep, repetitions):
    x, y = cirq.NamedQubit.range(2, prefix="n")
    body = cirq.FrozenCircuit(cirq.H(x), cirq.CNOT(x, y) ** T)
    inner = cirq.CircuitOperation(body, repetitions, {x: c, y: b}, param_resolver={T: 0.3})
    circuit = cirq.Circuit(
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b), inner), 2), cirq.H(c)
    )
    native = compiled(circuit, AQT, deep=deep)
    AQT.device.validate_circuit(native)
    assert any(isinstance(op, cirq.CircuitOperation) for op in native.all_operations()) == deep
    assert_equal_unitaries(circuit, native)


@pytest.mark.parametrize("deep", [False, True])
def test_keys_of_sub_circuits_and_loops(deep):
    flip = cirq.FrozenCircuit(
        cirq.X(a), cirq.measure(a, key="k"), cirq.X(b).with_classical_controls("k")
    )
    retry = cirq.FrozenCircuit(cirq.H(c), cirq.measure(c, key="r"))
    circuit = cirq.Circuit(
        cirq.CircuitOperation(flip, 2, repetition_ids=["x", "y"], use_repetition_ids=True),
        cirq.CircuitOperation(retry, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("r"))),
        cirq.X(d).with_classical_controls(sympy.Symbol("r") > 0),
        cirq.measure(*QUBITS, key="all"),
    )
    native = compiled(circuit, AQT, deep=deep)
    assert AQT.validate(native)
    records = cirq.Simulator(seed=3).run(native).records
    assert [records[key].ravel().tolist() for key in ("x:k", "y:k", "all")] == [
        [1],
        [0],
        [0, 1, 1, 1],
    ]


class Opaque(cirq.Gate):
    def _num_qubits_(self):
        return 2


class Endless(Opaque):
    def _decompose_(self, qubits):
        return [self.on(*qubits)]


@pytest.mark.parametrize(
    ("op", "message"),
    [
        (cirq.CZ(a, c), r"CZ\(q\(0\), q\(2\)\).*not coupled.*compile_circuit"),
        (cirq.ZZ(a, c) ** T, "not coupled"),
        (cirq.CCZ(a, b, d), "not coupled.*compile_circuit"),
        (cirq.H(cirq.LineQubit(9)), r"H\(q\(9\)\).*not on the device"),
        (cirq.measure(cirq.LineQubit(9)), "not on the device"),
        (cirq.ZPowGate(dimension=3)(cirq.LineQid(0, 3)), "3 levels. Use qubits"),
        (cirq.rz(np.nan)(a), "nan.*not finite"),
        (cirq.CZ(a, b) ** np.inf, "not finite"),
        (cirq.CCZ(a, b, c) ** np.nan, "not finite"),
        (cirq.FSimGate(np.nan, 0)(a, b), "not finite"),
        (cirq.X(a) ** (T * sympy.oo), "not finite"),
        (cirq.Z(a) ** sympy.I, "complex exponent"),
        (Opaque()(a, b), "Opaque.*no unitary.*tags_to_ignore"),
        (Endless()(a, b), "without end"),
        (OtherLibrarysGate(np.ones((2, 2)))(a), "must be unitary"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a)), 10**9), "may unroll to"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("level", ["standard", "optimized"])
def test_errors_name_the_operation_and_the_remedy(op, message, level):
    with pytest.raises(ValueError, match=message):
        compiled([cirq.Moment(op)], at_level(AQT, level))


def test_a_dead_pair_compiles_with_a_warning():
    qubits = dict.fromkeys((a, b), ns.QubitCalibration(pulse_ns=30))
    device = ns.AQTDevice(qubits, {(a, b): {"cz": ns.GateCalibration(200, error=1)}})
    with pytest.warns(UserWarning, match="dead"):
        found = cost(cirq.SWAP(a, b), ns.AQTGateset(device))
    assert (found.duration_ns, found.estimated_fidelity) == (690, 0)


def test_passes_until_nothing_changes():
    circuit = random_circuit(2)
    native = cirq.optimize_for_target_gateset(circuit, gateset=AQT, max_num_passes=None)
    assert_equal_unitaries(circuit, native)
