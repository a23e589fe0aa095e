import collections
import itertools
import os
import subprocess
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import circuits
from cirq_nativeswap import compile_circuit
from tests.compiling import T, assert_same_action

Q = cirq.LineQubit.range(12)
LINE = ns.AQTDevice.line(5)
DEVICES = [
    LINE,
    ns.AQTDevice.line(5, ("cz",)),
    ns.AQTDevice.from_graph(nx.star_graph(4)),
    ns.AQTDevice.from_graph(nx.lollipop_graph(3, 3), ("cz", "cphase")),
    ns.AQTDevice.ring(6),
    ns.CRDevice.line(5),
    ns.ExchangeDevice.line(5),
    ns.ExchangeDevice.line(5, ("b",)),
]
GATES = [
    *(cirq.H, cirq.T, cirq.X, cirq.rx(0.4), cirq.ry(1.1), cirq.X**T, cirq.Z**T),
    *(cirq.CZ, cirq.CNOT, cirq.CZ**0.3, cirq.ZZ**T, cirq.XX**0.2, cirq.YY**0.7, cirq.CNOT**T),
    *(cirq.SWAP, cirq.ISWAP, cirq.SWAP**0.5, ns.ZZSwapGate(0.8), ns.ZZSwapGate(T)),
    *(cirq.FSimGate(T, 0.3), cirq.IdentityGate(2), cirq.Y.controlled(control_values=[0])),
    *(cirq.CCX, cirq.CCZ, cirq.CSWAP, cirq.CCX**0.3, cirq.CCZ**T),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)),
]


def operations(gates, qubits):
    orders = st.permutations(qubits)
    return st.builds(lambda g, q: g(*q[: cirq.num_qubits(g)]), st.sampled_from(gates), orders)


def distribution(circuit):
    """Returns the exact probability of each set of records, by following every branch."""
    qubits = sorted(circuit.all_qubits())
    branches = [({}, np.eye(2 ** len(qubits), dtype=complex)[0].reshape((2,) * len(qubits)))]
    for op in circuit.all_operations():
        axes, grown = [qubits.index(q) for q in op.qubits], []
        bare = op.without_classical_controls()
        for records, state in branches:
            if not all(any(records[str(c.key)][-1]) for c in op.classical_controls):
                grown.append((records, state))
                continue
            outcomes = itertools.product((0, 1), repeat=len(axes))
            for matrix, bits in zip(cirq.kraus(bare), outcomes):
                new = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(axes)), state, axes)
                if np.linalg.norm(new) > 1e-7:
                    keys = cirq.measurement_key_names(bare)
                    grown.append((records | {k: (*records.get(k, ()), bits) for k in keys}, new))
        branches = grown
    total = collections.Counter()
    for records, state in branches:
        total[tuple(sorted(records.items()))] += np.linalg.norm(state) ** 2
    return total


def with_errors(device, errors):
    pairs = {
        (a, b): {"cz": ns.GateCalibration(200, errors.get((a.x, b.x), 0.01))}
        for a, b in device.pairs
    }
    return ns.AQTDevice(device.qubits, pairs)


@settings(max_examples=40)
@given(st.lists(operations(GATES, Q[:5]), min_size=1, max_size=14), st.sampled_from(DEVICES))
def test_any_gates_on_any_device(ops, device):
    circuit = cirq.Circuit(ops)
    assert_same_action(circuit, compile_circuit(circuit, device, seed=len(ops)))


@given(st.lists(operations(GATES, Q[:4]), min_size=1, max_size=8), st.permutations(Q[:6]))
def test_starts_where_it_is_told(ops, sites):
    circuit, start = cirq.Circuit(cirq.I.on_each(Q[:4]), ops), dict(zip(Q[:4], sites))
    program = compile_circuit(circuit, ns.AQTDevice.line(6), initial_mapping=start)
    assert program.initial_mapping == start
    assert_same_action(circuit, program)


@pytest.mark.parametrize("family", circuits.FAMILIES)
def test_benchmark_circuits(family):
    circuit = family(6, seed=5)
    assert_same_action(circuit, compile_circuit(circuit, ns.AQTDevice.line(6)))


_KEYS = st.sampled_from("ab")
_PLAIN = operations([cirq.H, cirq.ry(1.0), cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.CCX], Q[:4])
_DYNAMIC = st.one_of(
    _PLAIN,
    _PLAIN,
    st.builds(lambda op, key: op.with_classical_controls(key), _PLAIN, _KEYS),
    st.builds(lambda qubit, key: cirq.measure(qubit, key=key), st.sampled_from(Q[:4]), _KEYS),
    operations([cirq.ResetChannel()], Q[:4]),
)


@given(st.lists(_DYNAMIC, min_size=4, max_size=10))
def test_measurements_and_control_keep_their_order(ops):
    start = cirq.H.on_each(Q[:2]), cirq.measure(Q[0], key="a"), cirq.measure(Q[1], key="b")
    circuit = cirq.Circuit(start, ops, cirq.measure(Q[2], Q[0], Q[3], key="end"))
    got, expected = distribution(compile_circuit(circuit, LINE).circuit), distribution(circuit)
    assert max(abs(got[key] - expected[key]) for key in got | expected) < 1e-7


def test_control_waits_for_a_measurement_that_routing_delays():
    a, b, c, d = cirq.GridQubit.rect(2, 2)
    circuit = cirq.Circuit(
        [cirq.X(a), cirq.CNOT(a, b), cirq.CNOT(b, c), cirq.CZ(a, c), cirq.measure(c, key="m")],
        [cirq.X(d).with_classical_controls("m"), cirq.CNOT(d, a)],
        cirq.measure(d, a, b, key="out", invert_mask=(False, False, True)),
    )
    program = compile_circuit(circuit, LINE)
    result = program.decode(cirq.Simulator(seed=0).run(program.circuit, repetitions=2))
    assert result.measurements["out"].tolist() == [[1, 0, 0]] * 2


def test_terminal_measurements_stay_terminal():
    circuit = circuits.quantum_volume(5) + cirq.Circuit(cirq.measure_each(*Q[:5]))
    assert compile_circuit(circuit, LINE).circuit.are_all_measurements_terminal()


def test_waits_channels_and_subcircuits_are_kept():
    triangle = cirq.FrozenCircuit(cirq.H(Q[0]), [cirq.CNOT(Q[i], Q[(i + 1) % 3]) for i in range(3)])
    wait, noise = cirq.WaitGate(cirq.Duration(nanos=50), 3), cirq.depolarize(0.1, 2)
    circuit = cirq.Circuit(cirq.CircuitOperation(triangle, repetitions=2), wait(*Q[:3]))
    assert_same_action(circuit, compile_circuit(circuit, LINE))
    native = compile_circuit(circuit + noise(Q[0], Q[4]), LINE).circuit
    assert {wait, noise} <= {op.gate for op in native.all_operations()}


def test_a_circuit_that_embeds_gets_no_swap():
    names = [cirq.NamedQubit(f"n{i}") for i in np.random.default_rng(0).permutation(12)]
    ring = cirq.Circuit(cirq.CNOT(names[i - 1], names[i]) for i in range(12))
    program = compile_circuit(ring, ns.CRDevice.heavy_hex(2, 2))
    assert (program.strategy, program.report().two_qubit_gates) == ("direct", 12)
    assert program.initial_mapping == program.final_mapping


def test_a_placed_circuit_stays_unless_other_qubits_are_better():
    circuit = cirq.Circuit(cirq.CZ(Q[3], Q[2]))
    assert compile_circuit(circuit, LINE).initial_mapping == {Q[2]: Q[2], Q[3]: Q[3]}
    moved = compile_circuit(circuit, with_errors(LINE, {(0, 1): 0.001}))
    assert set(moved.initial_mapping.values()) == {Q[0], Q[1]}


def test_routing_avoids_dead_and_poor_pairs():
    device = with_errors(ns.AQTDevice.line(12), {(1, 2): 1.0, (4, 5): 0.3, (9, 10): 0.3})
    circuit = circuits.qft(5)
    program = compile_circuit(circuit, device)
    assert program.circuit.all_qubits() == set(Q[5:10])
    assert_same_action(circuit, program)


def test_separate_groups_share_a_broken_device():
    device = with_errors(ns.AQTDevice.line(8), {(2, 3): 1.0, (6, 7): 1.0})
    circuit = circuits.quantum_volume(4) + cirq.Circuit(cirq.CCX(*Q[4:7]), cirq.H(Q[9]))
    assert_same_action(circuit, compile_circuit(circuit, device))
    with pytest.raises(ValueError, match=r"groups of \[5\] qubits.*parts of \[4, 3, 1\]"):
        compile_circuit(circuits.qft(5), device)
    with pytest.raises(ValueError, match="no working pairs connect"):
        compile_circuit(circuits.qft(2), device, initial_mapping={Q[0]: Q[0], Q[1]: Q[5]})


@pytest.mark.parametrize(
    "swap",
    [
        [cirq.SWAP(Q[0], Q[4])],
        [cirq.CNOT(Q[0], Q[4]), cirq.CNOT(Q[4], Q[0]), cirq.CNOT(Q[0], Q[4])],
    ],
)
def test_written_swaps_become_a_change_of_names(swap):
    circuit = cirq.Circuit(cirq.CZ(Q[0], Q[1]), swap, cirq.CZ(Q[4], Q[2]))
    program = compile_circuit(circuit, LINE)
    assert program.report().two_qubit_gates == 2
    assert_same_action(circuit, program)


def test_commuting_gates_run_side_by_side():
    ladder = cirq.Circuit(cirq.CZ(a, b) for a, b in itertools.pairwise(Q))
    assert compile_circuit(ladder, ns.AQTDevice.line(12)).report().duration_ns == 400


def test_dense_commuting_gates_become_a_swap_network():
    circuit = cirq.Circuit(cirq.ZZ(a, b) ** 0.1 for a, b in itertools.combinations(Q[:10], 2))
    cost = compile_circuit(circuit, ns.AQTDevice.line(10)).report()
    assert cost.two_qubit_gates <= 3 * 45
    assert cost.duration_ns <= 10 * 690


@pytest.mark.parametrize("entanglers, most", [(("cz",), 7), (("cz", "cs"), 6)])
def test_toffoli_on_a_line_needs_no_swap(entanglers, most):
    circuit = cirq.Circuit(cirq.CCX(*Q[:3]))
    program = compile_circuit(circuit, ns.AQTDevice.line(3, entanglers))
    assert program.report().two_qubit_gates <= most
    assert_same_action(circuit, program)


def test_no_layer_of_four_qubits_needs_two_rounds_of_swaps():
    for seed in range(8):
        program = compile_circuit(circuits.quantum_volume(4, seed), ns.AQTDevice.line(4))
        assert program.report().two_qubit_gates <= 3 * (8 + 3)


def test_gates_that_cancel_across_others_are_not_routed():
    far = [cirq.CCX(*Q[:3]), cirq.CNOT(Q[0], Q[4]), cirq.CNOT(Q[1], Q[4])]
    circuit = cirq.Circuit(far, cirq.CZ(Q[0], Q[3]), cirq.T(Q[0]), far)
    program = compile_circuit(circuit, LINE)
    assert (program.strategy, program.report().two_qubit_gates) == ("direct", 1)
    assert_same_action(circuit, program)


def test_control_values_that_are_bools():
    # cirq.unitary misreads these, which would make the two gates seem to cancel.
    ops = [cirq.H(Q[1]).controlled_by(Q[0], control_values=[value]) for value in (False, True)]
    for pair in itertools.product(ops, repeat=2):
        circuit = cirq.Circuit(pair, cirq.CZ(Q[0], Q[2]), cirq.CNOT(Q[2], Q[1]), ops[0])
        assert_same_action(circuit, compile_circuit(circuit, LINE))


def test_very_deep_circuit():
    steps = [cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1]), cirq.CZ(Q[1], Q[2]), cirq.CNOT(Q[2], Q[0])]
    circuit = cirq.Circuit(steps * 450)
    program = compile_circuit(circuit, LINE, effort=0)
    assert program.report().two_qubit_gates < 2 * 3 * 450
    assert_same_action(circuit, program)


def test_circuits_with_nothing_to_route():
    assert compile_circuit(cirq.Circuit(), LINE).circuit == cirq.Circuit()
    circuit = cirq.Circuit(cirq.H(cirq.NamedQubit("a")), cirq.global_phase_operation(1j))
    assert_same_action(circuit, compile_circuit(circuit, ns.AQTDevice.line(1)))


def test_gateset_is_used_and_input_is_unchanged():
    circuit = circuits.qft(4)
    plain = compile_circuit(circuit, LINE, gateset=ns.AQTGateset(LINE, level="standard"))
    assert plain.report().duration_ns > compile_circuit(circuit, LINE).report().duration_ns
    assert circuit == circuits.qft(4)
    assert cirq.read_json(json_text=cirq.to_json(plain)) == plain


def test_same_seed_same_program_in_another_process():
    code = (
        "import cirq, cirq_nativeswap as ns; from benchmarks import circuits;"
        "c = circuits.toffoli_network(6).transform_qubits(lambda q: cirq.NamedQubit(str(q)));"
        "text = cirq.to_json(ns.compile_circuit(c, ns.CRDevice.heavy_hex(1, 2), seed=3))"
    )
    here = {}
    exec(code, here)
    env = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", code + "; print(text, end='')"]
    assert subprocess.run(command, env=env, capture_output=True, text=True).stdout == here["text"]


@pytest.mark.parametrize(
    "changes, error, message",
    [
        ({"circuit": [cirq.X(Q[0])]}, TypeError, "must be a cirq.Circuit"),
        ({"device": "line"}, TypeError, "device must be"),
        ({"circuit": circuits.qft(6)}, ValueError, "6 qubits, but the device only 5"),
        ({"circuit": cirq.Circuit(cirq.measure(cirq.LineQid(0, 3)))}, ValueError, "3 levels"),
        ({"circuit": cirq.Circuit(cirq.CZ(*Q[:2]) ** np.nan)}, ValueError, "finite"),
        ({"device": with_errors(ns.AQTDevice.line(2), {(0, 1): 1})}, ValueError, "no working pair"),
        ({"gateset": cirq.CZTargetGateset()}, TypeError, "gateset must be"),
        ({"initial_mapping": {Q[0]: Q[0]}}, ValueError, r"lacks cirq.LineQubit\(1\)"),
        ({"initial_mapping": {Q[0]: Q[0], Q[1]: Q[0]}}, ValueError, "puts both"),
        ({"seed": -1}, ValueError, "seed"),
        ({"effort": np.inf}, ValueError, "effort"),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        compile_circuit(**{"circuit": circuits.qft(2), "device": LINE} | changes)


def test_refuses_the_gateset_of_another_device():
    with pytest.raises(ValueError, match="for the device given"):
        compile_circuit(circuits.qft(2), LINE, gateset=ns.AQTGateset(ns.AQTDevice.line(2)))
