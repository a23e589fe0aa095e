"""What cancels or merges does so at once, by either way in."""

import concurrent.futures
import gc
import threading

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import circuits
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap.ir import collecting
from tests.compiler.test_placing import GATES, assert_same_action, operations
from tests.compiling import GATESETS, T, assert_same_meaning, compiled, cost, random_circuit

a, b, c, d = Q = cirq.LineQubit.range(4)
AQT = GATESETS["cz cs"]
SEEDS = st.integers(0, 10**6)


def by_both_ways(circuit):
    """Returns the operations that take time, from a gateset and from `compile_circuit`."""
    line = ns.AQTDevice.line(max(circuit.all_qubits()).x + 1)
    natives = compiled(circuit, ns.AQTGateset()), ns.compile_circuit(circuit, line).circuit
    assert all(len(native.all_qubits()) == len(circuit.all_qubits()) for native in natives)
    ops = (op for native in natives for op in native.all_operations())
    return [op for op in ops if not isinstance(op.gate, cirq.ZPowGate)]


def bricks(n, depth, gate):
    line = cirq.LineQubit.range(n)
    return cirq.Circuit(
        gate().on(*line[i : i + 2]) for level in range(depth) for i in range(level % 2, n - 1, 2)
    )


@pytest.mark.parametrize(
    "ops",
    [
        [cirq.CX(b, c), cirq.CX(b, a), cirq.SWAP(b, c)],
        [cirq.SWAP(b, c), cirq.CX(b, a), cirq.CX(b, c)],
        [cirq.ISWAP(b, c), cirq.CX(a, b), cirq.ISWAP(b, c)],
    ],
)
def test_a_rotation_passes_from_one_block_to_the_next(ops):
    found = cost(ops, AQT)
    assert found.two_qubit_gates == 3
    assert found.duration_ns <= 720
    assert_same_meaning(cirq.Circuit(ops), compiled(ops, AQT))


@given(SEEDS, st.sampled_from(list(GATESETS)), st.booleans())
def test_blocks_around_a_commuting_group_keep_their_meaning(seed, name, on_both_wires):
    rng = np.random.RandomState(seed)

    def block():
        gates = [cirq.SWAP, cirq.ISWAP, cirq.CX, cirq.YY**0.3, cirq.SWAP**0.5, cirq.ISWAP**0.4]
        gates.append(cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)))
        return gates[rng.randint(len(gates))](*rng.permutation([b, c])), cirq.H(c) ** rng.randint(2)

    between = [cirq.CZ(a, b), cirq.Y(b) ** rng.randint(2), cirq.ZZ(a, b) ** T]
    between += [cirq.CX(d, c)] * on_both_wires
    circuit = cirq.Circuit(block(), between, block(), between[:1], block())
    assert_same_meaning(circuit, compiled(circuit, GATESETS[name]))


def test_two_general_blocks_around_a_control_take_two_cz_each():
    first, second = (
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=k)) for k in (0, 1)
    )
    assert cost([first(b, c), cirq.CX(b, a), second(b, c)], GATESETS["cz"]).two_qubit_gates == 5


@given(SEEDS, st.sampled_from(["cz", "cz cs", "ecr", "cz iswap swap"]))
def test_a_second_compile_gains_little(seed, name):
    gateset = GATESETS[name]
    native = compiled(random_circuit(seed, length=40), gateset)
    assert cost(native, gateset).duration_ns > 0.97 * ns.report(native, gateset.device).duration_ns


@pytest.mark.parametrize("n", [9, 16])
def test_a_fourier_transform_and_its_inverse_vanish(n):
    assert not by_both_ways(circuits.qft(n) + cirq.inverse(circuits.qft(n)))


@pytest.mark.parametrize("depth", [40, 250])
def test_deep_bricks_and_their_inverse_vanish(depth):
    rng = np.random.RandomState(depth)
    there = bricks(
        6, depth, lambda: cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))
    )
    assert not by_both_ways(there + cirq.inverse(there))


_MIRRORED = [
    *(*GATES, cirq.ISWAP**T, cirq.X.controlled(3), cirq.rz(T).controlled(2)),
    cirq.DiagonalGate([0.1 * k * k for k in range(8)]),
    cirq.ThreeQubitDiagonalGate([0.1 * k * k for k in range(8)]),
    cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=0)),
]


@settings(max_examples=30)
@given(st.lists(operations(_MIRRORED, Q), min_size=1, max_size=20))
def test_any_circuit_and_its_inverse_vanish(ops):
    assert not by_both_ways(cirq.Circuit(ops, cirq.inverse(ops)))


@given(st.lists(operations(_MIRRORED[-5:] + [cirq.FSimGate(T, 0.3)], Q), min_size=1, max_size=2))
@settings(max_examples=10)
def test_a_gate_and_its_inverse_keep_their_meaning_apart(ops):
    circuit = cirq.Circuit(ops, cirq.H.on_each(Q), cirq.inverse(ops), ops[0])
    assert_same_meaning(circuit, compiled(circuit, ns.AQTGateset()))


@pytest.mark.parametrize("iswap", [0, 0.37])
def test_cancellations_across_commuting_gates_cascade_within_a_pass(monkeypatch, iswap):
    """An echo whose way back has the commuting gates in the same order as the way there."""
    line, passes, collected = cirq.LineQubit.range(6), [], collecting._collected
    monkeypatch.setattr(collecting, "_collected", lambda own: passes.append(1) or collected(own))

    def layers(sign):
        couplings = [cirq.ZZ(*pair) ** (0.3 * sign) for pair in zip(line, line[1:])]
        exchange = cirq.ISWAP(*line[:2]) ** (iswap * sign)
        return [couplings, exchange, cirq.rx(0.4 * sign).on_each(line[2 * bool(iswap) :])][::sign]

    assert not by_both_ways(cirq.Circuit([layers(1)] * 100, [layers(-1)] * 100))
    assert len(passes) <= 8


@given(st.sampled_from([cirq.ZZ, cirq.CZ, cirq.XX, cirq.ISWAP, cirq.CCX]), st.floats(-15, -9))
def test_a_gate_that_amounts_to_nothing_takes_no_time(gate, digits):
    for whole_turns in (0, 4):
        op = gate(*Q[: cirq.num_qubits(gate)]) ** (whole_turns + 10**digits)
        assert not by_both_ways(cirq.Circuit(op))


def test_tiny_rotations_add_up():
    circuit = cirq.Circuit.from_moments(*[cirq.ZZ(a, b) ** 5e-10] * 2000)
    assert_same_meaning(cirq.Circuit(cirq.ZZ(a, b) ** 1e-6), compiled(circuit, AQT))


def test_a_saved_native_program_keeps_the_index_of_a_condition():
    x90, first = cirq.X**0.5, cirq.KeyCondition(cirq.MeasurementKey("m"), 0)
    circuit = cirq.Circuit(
        [x90(a), x90(a), cirq.measure(a, key="m")] * 2,
        [x90(b).with_classical_controls(first)] * 2,
        cirq.measure(b, key="out"),
    )
    saved = cirq.read_json(json_text=cirq.to_json(ns.compile_circuit(circuit, AQT.device)))
    assert cirq.Simulator().run(saved.circuit).records["out"].item() == 1


def test_native_gates_that_cancel_go_at_the_standard_level_too():
    standard = ns.AQTGateset(AQT.device, "standard")
    program = ns.compile_circuit(cirq.Circuit([cirq.CZ(a, b)] * 2), AQT.device, gateset=standard)
    assert program.report().duration_ns == 0


def test_an_ignored_operation_under_classical_control_keeps_its_tag():
    body = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b).with_tags("keep")))
    circuit = cirq.Circuit(cirq.measure(a, key="m"), body.with_classical_controls("m"))
    context = cirq.TransformerContext(tags_to_ignore=["keep"])
    routed = ns.compile_circuit(circuit, AQT.device, context=context).circuit
    for native in (compiled(circuit, AQT, tags_to_ignore=["keep"]), routed):
        assert cirq.H(b).with_classical_controls("m").with_tags("keep") in native.all_operations()


@given(SEEDS, st.integers(6, 14))
def test_a_rounded_unitary_and_its_adjoint_vanish(seed, decimals):
    matrix = cirq.testing.random_unitary(4, random_state=seed).round(decimals)
    gates = (cirq.MatrixGate(own, unitary_check=False) for own in (matrix, matrix.conj().T))
    assert not by_both_ways(cirq.Circuit(gate(a, b) for gate in gates))


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(list(GATESETS)), st.booleans(), st.booleans())
def test_a_pinned_native_circuit_never_loses_fidelity(seed, name, renamed, classical):
    gateset = GATESETS[name]
    native = compiled(random_circuit(seed, length=24, classical=classical), gateset)
    names = {q: cirq.NamedQubit(str(-q.x)) if renamed else q for q in native.all_qubits()}
    source, start = native.transform_qubits(names), {name: q for q, name in names.items()}
    program = ns.compile_circuit(source, gateset.device, gateset=gateset, initial_mapping=start)
    before = ns.report(native, gateset.device).estimated_fidelity
    assert program.report().estimated_fidelity >= before - 1e-9
    if not classical:
        assert_same_action(source, program)


@given(st.sampled_from([T, 0.3]), st.sampled_from([T, 2 * T, 0.7]), st.permutations(Q))
def test_symbols_anywhere_in_a_gate_are_routed(first, second, qubits):
    gates = (
        cirq.PhasedISwapPowGate(phase_exponent=first, exponent=second),
        cirq.PhasedFSimGate(0.2, first, second, 0.1, 0.4),
        cirq.PhasedXPowGate(phase_exponent=first, exponent=second).controlled(),
    )
    circuit = cirq.Circuit(gate(qubits[k - 1], qubits[k % 2]) for k, gate in enumerate(gates[:2]))
    circuit += gates[2](qubits[2], qubits[0])
    assert_same_action(circuit, ns.compile_circuit(circuit, AQT.device))


_WHOLE = [
    *(cirq.H, cirq.CZ, cirq.SWAP, cirq.CCX, cirq.CCZ**T, cirq.QuantumFourierTransformGate(4)),
]


@given(st.lists(st.tuples(operations(_WHOLE, cirq.LineQubit.range(6)), st.booleans()), max_size=6))
def test_ignored_operations_are_routed_whole(picks):
    device, keep = ns.AQTDevice.line(6), cirq.TransformerContext(tags_to_ignore=["keep"])
    body = cirq.FrozenCircuit(op.with_tags("keep") if ignored else op for op, ignored in picks)
    whole = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CX(a, d))).with_tags("keep")
    circuit = cirq.Circuit(cirq.CircuitOperation(body), whole, tags=["mine"])
    program = ns.compile_circuit(circuit, device, context=keep)
    assert program.circuit.tags == ("mine",)
    kept = [op for op in program.circuit.all_operations() if "keep" in op.tags]
    wanted = [op.gate for op, ignored in picks if ignored] + [None]
    assert sorted(repr(op.gate) for op in kept) == sorted(map(repr, wanted))
    assert all(max(op.qubits).x - min(op.qubits).x == len(op.qubits) - 1 for op in kept)
    finished = ns.Program(
        circuit=compiled(program.circuit, ns.AQTGateset(device)),
        device=device,
        strategy=program.strategy,
        initial_mapping=program.initial_mapping,
        final_mapping=program.final_mapping,
    )
    assert_same_action(circuit, finished)


def test_a_repeated_key_keeps_its_order_of_records():
    circuit = cirq.Circuit(
        [cirq.X(a), cirq.measure(a, key="m"), cirq.measure(b, key="m"), cirq.X(b)],
        [cirq.measure(b, key="m"), cirq.measure(c, key="m")],
    )
    for native in (compiled(circuit, AQT), ns.compile_circuit(circuit, AQT.device).circuit):
        assert cirq.Simulator().run(native).records["m"].ravel().tolist() == [1, 0, 1, 0]


def test_symbolic_rotations_add_up_across_flips():
    s = sympy.Symbol("s")
    ops = [cirq.ZZ(a, b) ** T, cirq.CZ(b, c), cirq.X(b), cirq.ZZ(b, a) ** (T + s)]
    assert cirq.parameter_names(compiled(ops, AQT)) == {"s"}


def test_the_garbage_collector_comes_back_when_threads_overlap():
    entered, first_left = threading.Event(), threading.Event()

    def second():
        with garbage_collector_paused():
            entered.set()
            first_left.wait(10)
            return gc.isenabled()

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        with garbage_collector_paused():
            was_enabled = pool.submit(second)
            entered.wait(10)
        first_left.set()
    assert (was_enabled.result(), gc.isenabled()) == (False, True)


def test_gates_that_cancel_far_apart_under_others_leave_the_rest():
    hub, *rim = cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.CZ(hub, rim[k]) for k in (0, 1, 2, 3, 0, 2))
    program = ns.compile_circuit(circuit, ns.AQTDevice.line(5))
    assert program.report().two_qubit_gates == 2
    assert_same_action(circuit, program)


@given(st.lists(st.sets(st.sampled_from(cirq.LineQubit.range(5)), min_size=2, max_size=3)))
def test_commuting_gates_cancel_in_any_order(supports):
    gates = [(cirq.CZ, cirq.CCZ)[len(own) - 2].on(*sorted(own)) for own in supports]
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(5)), gates, gates[::2])
    assert_same_action(circuit, ns.compile_circuit(circuit, ns.AQTDevice.line(5)))
