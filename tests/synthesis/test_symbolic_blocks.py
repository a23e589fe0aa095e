"""A symbolic circuit must be right at every value, and cost what a numeric one does."""

import pathlib

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.gates.euler_angle import EulerAngle
from tests.compiling import GATESETS, T, assert_equal_unitaries, at_level, compiled, entanglers
from tests.service_chips import SERVICE_CHIPS

a, b = cirq.LineQubit.range(2)
S = sympy.Symbol("s")
ALL = GATESETS | {name: gateset_for(device) for name, device in SERVICE_CHIPS.items()}
GENERIC = {T: 0.137, S: 0.211}
VALUES = [GENERIC, {T: 0, S: 0}, {T: 1, S: -0.5}, {T: -2.6, S: 1.7}]


def heisenberg(t, pair=(a, b)):
    return [cirq.XX(*pair) ** t, cirq.YY(*pair) ** (0.8 * t), cirq.ZZ(*pair) ** (0.6 * t)]


def mixed(first, gate, second):
    return [first, gate.on_each(a, b), second]


#: Each block's operations, and the CZ that it takes.
BLOCKS = {
    "heisenberg": (heisenberg(T), 3),
    "heisenberg and swap": ([*heisenberg(T), cirq.SWAP(a, b)], 3),
    "xy": ([cirq.ISWAP(a, b) ** T], 2),
    "xy and swap": ([cirq.SWAP(a, b), cirq.ISWAP(a, b) ** T], 3),
    "givens": ([cirq.givens(T).on(a, b)], 2),
    "phased iswap": ([cirq.PhasedISwapPowGate(phase_exponent=S, exponent=T).on(a, b)], 2),
    "hop and fermionic swap": ([cirq.ISWAP(a, b) ** T, cirq.SWAP(a, b), cirq.CZ(a, b)], 2),
    "fsim": ([cirq.FSimGate(T, S).on(a, b)], 3),
    "density and hop": ([cirq.CZ(a, b) ** S, cirq.ISWAP(a, b) ** T], 3),
    "partial swap": ([cirq.SWAP(a, b) ** T], 3),
    "symbolic anisotropy": ([cirq.ISWAP(a, b) ** 0.3, cirq.ZZ(a, b) ** T], 3),
    "zz and cnot": ([cirq.ZZ(a, b) ** T, cirq.CNOT(a, b)], 1),
    "symbols cancel": ([cirq.CZ(a, b), cirq.CNOT(b, a) ** T, cirq.XX(a, b) ** S], 2),
    "qaoa": (mixed(cirq.ZZ(a, b) ** T, cirq.rx(S), cirq.ZZ(a, b) ** (T / 2)), 2),
    "qaoa with fields": (mixed(cirq.CZ(a, b) ** T, cirq.rx(S), cirq.CZ(a, b) ** S), 2),
    "numeric mixer": (mixed(cirq.ZZ(a, b) ** T, cirq.rx(0.4), ns.ZZSwapGate(S).on(a, b)), 3),
    "heisenberg in a field": (mixed(heisenberg(T), cirq.rz(S), heisenberg(T)[::-1]), 3),
}


def assert_right_at_every_value(circuit, native):
    for values in VALUES:
        assert_equal_unitaries(*(cirq.resolve_parameters(c, values) for c in (circuit, native)))


@pytest.mark.parametrize("name", BLOCKS)
def test_a_symbolic_block_takes_as_many_cz_as_a_numeric_one(name):
    ops, count = BLOCKS[name]
    circuit = cirq.Circuit(ops)
    native = compiled(circuit, ALL["heron"])
    assert_right_at_every_value(circuit, native)
    numeric = compiled(cirq.resolve_parameters(circuit, GENERIC), ALL["heron"])
    assert entanglers(native) == entanglers(numeric) == {cirq.CZ: count}


@pytest.mark.parametrize(
    ("gateset", "counts"),
    [
        ("cz cs", (3, 3, 2, 2)),
        ("cphase", (3, 3, 2, 2)),
        ("scaled", (6, 6, 4, 4)),
        ("ecr", (3, 3, 2, 2)),
        ("falcon", (3, 3, 2, 2)),
        ("fractional", (3, 3, 2, 2)),
        ("cz iswap swap", (3, 3, 2, 2)),
        ("bswap", (3, 3, 2, 2)),
        ("b", (4, 4, 2, 2)),
        ("sqrt_iswap", (6, 6, 2, 4)),
    ],
)
def test_symbolic_blocks_on_every_family(gateset, counts):
    for name, count in zip(("heisenberg", "heisenberg and swap", "givens", "qaoa"), counts):
        circuit = cirq.Circuit(BLOCKS[name][0])
        native = compiled(circuit, ALL[gateset])
        ALL[gateset].device.validate_circuit(native)
        assert_right_at_every_value(circuit, native)
        assert sum(entanglers(native).values()) <= count


ANGLES = st.sampled_from([T, -T, S, T + 0.5, 2 * S - T, 0.3, 0.5, -0.5, 1, 1.5])
PAIR_GATES = st.sampled_from([cirq.XX, cirq.YY, cirq.ZZ, cirq.ISWAP, cirq.SWAP, cirq.CZ, cirq.CX])
QUBIT_GATES = st.sampled_from([cirq.X, cirq.Y, cirq.Z])
OPERATIONS = st.builds(
    lambda gate, t, pair: (gate**t).on(*pair[: cirq.num_qubits(gate)]),
    PAIR_GATES | QUBIT_GATES,
    ANGLES,
    st.permutations([a, b]),
)


@settings(max_examples=25)
@given(st.lists(OPERATIONS, min_size=2, max_size=7), st.sampled_from(list(ALL)))
def test_any_run_on_a_pair_is_right_at_every_value(ops, name):
    circuit = cirq.Circuit(ops, cirq.I.on_each(a, b))
    native = compiled(circuit, ALL[name])
    ALL[name].device.validate_circuit(native)
    assert_right_at_every_value(circuit, native)


@pytest.mark.parametrize("step", [1, -1])
def test_a_term_passes_a_commuting_gate_to_join_a_symbolic_block(step):
    c = cirq.LineQubit(2)
    ops = [cirq.CNOT(b, a), cirq.CZ(b, c), cirq.Z(a) ** S, cirq.YY(a, b) ** T][::step]
    circuit = cirq.Circuit(ops)
    native = compiled(circuit, ALL["heron"])
    assert_right_at_every_value(circuit, native)
    assert entanglers(native) == {cirq.CZ: 3}


def test_symbolic_blocks_are_routed_as_numeric_ones():
    qubits, device = cirq.LineQubit.range(5), ns.CZDevice.line(5)
    pairs = nx.relabel_nodes(nx.cycle_graph(5), qubits.__getitem__).edges
    circuit = cirq.Circuit(heisenberg(T, pair) for pair in pairs)
    symbolic, numeric = (
        ns.compile_circuit(c, device, objective="gates")
        for c in (circuit, cirq.resolve_parameters(circuit, GENERIC))
    )
    assert symbolic.report().two_qubit_gates == numeric.report().two_qubit_gates


@pytest.mark.parametrize("strategy", ["trimmed", "parity"])
def test_two_qaoa_layers_take_as_many_gates_with_symbols(strategy):
    problem, angles = ns.maxcut_problem(nx.circular_ladder_graph(3)), ([0.49, 0.9], [-0.55, -0.29])
    numeric = ns.compile_qaoa(problem, ns.CZDevice.line(6), *angles, strategy=strategy)
    symbolic = numeric.with_angles([T, 2 * S], [S, -T])
    assert symbolic.report().two_qubit_gates == numeric.report().two_qubit_gates
    resolved = cirq.resolve_parameters(symbolic.circuit, GENERIC)
    t, s = GENERIC.values()
    wanted = numeric.with_angles([t, 2 * s], [s, -t]).circuit
    assert_equal_unitaries(*map(cirq.drop_terminal_measurements, (resolved, wanted)))


def test_the_level_merged_keeps_angles_linear():
    native = compiled(BLOCKS["qaoa"][0], at_level(ALL["heron"], "merged"))
    exponents = [sympy.sympify(op.gate.exponent) for op in native.all_operations()]
    assert not any(exponent.has(EulerAngle) for exponent in exponents)


@given(st.lists(st.sampled_from([0, 0.5, 1, -1, 2, 3]) | st.floats(-4, 4), min_size=3, max_size=3))
def test_euler_angles_exchange_the_axes_with_the_right_sign(angles):
    def product(gates, half_turns):
        return cirq.Circuit(gate(np.pi * t).on(a) for gate, t in zip(gates, half_turns)).unitary()

    found = [float(EulerAngle(k, *angles)) for k in range(3)]
    wanted = product((cirq.rx, cirq.rz, cirq.rx), angles)
    assert np.abs(product((cirq.rz, cirq.rx, cirq.rz), found) - wanted).max() < 1e-10


@pytest.mark.parametrize("suffix", ["json", "qasm"])
def test_euler_angles_survive_a_file(tmp_path, suffix):
    circuit = cirq.Circuit(BLOCKS["qaoa"][0])
    native, path = compiled(circuit, ALL["heron"]), tmp_path / f"native.{suffix}"
    ns.write_circuit(native, path)
    opened = ns.read_circuit(path)
    names = dict(zip(sorted(opened.all_qubits()), (a, b)))
    assert_right_at_every_value(circuit, opened.transform_qubits(names))


def test_euler_angles_can_be_bound_in_qiskit():
    operator = pytest.importorskip("qiskit.quantum_info").Operator
    device = ns.CZDevice.line(2)
    circuit = cirq.Circuit(BLOCKS["qaoa"][0])
    converted = ns.to_qiskit(compiled(circuit, ns.CZGateset(device)), device)
    for values in VALUES:
        bound = converted.assign_parameters({str(name): value for name, value in values.items()})
        wanted = cirq.resolve_parameters(circuit, values).unitary((b, a))
        cirq.testing.assert_allclose_up_to_global_phase(operator(bound).data, wanted, atol=1e-9)


@given(st.text("XYZ", min_size=1, max_size=4), st.sampled_from([0.3, 1, T]), st.booleans())
@settings(max_examples=10)
def test_a_pauli_string_phasor_is_read_as_its_rotation(paulis, half_turns, is_negated):
    qubits = cirq.LineQubit.range(len(paulis))
    string = cirq.DensePauliString(paulis, coefficient=-1 if is_negated else 1).on(*qubits)
    phasor = cirq.PauliStringPhasor(string, exponent_neg=half_turns, exponent_pos=0.1)
    native = compiled([phasor, cirq.I.on_each(qubits)], ALL["cz"])
    angle = np.pi / 2 * (cirq.resolve_parameters(half_turns, GENERIC) - 0.1)
    wanted = np.cos(angle) * np.eye(2 ** len(qubits)) - 1j * np.sin(angle) * string.matrix(qubits)
    found = cirq.resolve_parameters(native, GENERIC).unitary(qubits)
    cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-7)


def test_a_saved_euler_angle_keeps_its_meaning():
    saved = cirq.read_json(pathlib.Path(__file__).parents[1] / "data/euler_angle_v1.json")
    assert_right_at_every_value(
        cirq.Circuit(cirq.X(a) ** T, cirq.Z(a) ** S, cirq.X(a) ** 0.25), saved
    )
