"""The whole pipeline on cross-resonance and exchange chips."""

import cirq
import networkx as nx
import numpy as np
import openpulse
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES
from tests.cr_chips import own_chip, played_unitary, snapshot
from tests.exchange_chips import overlap, random_chip

DEVICES = {
    "casablanca": snapshot("casablanca"),
    "exchange line": ns.ExchangeDevice.line(4),
    "slotted line": ns.ExchangeDevice.line(4, ("sqrt_iswap", "b")),
    "wei": ns.ExchangeDevice.wei_2024(stark=True),
}
EACH_DEVICE = pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
LEVELS = st.sampled_from(["optimized", "merged", "standard"])
SEEDS = st.integers(0, 10**6)


def placed_circuit(device, count, seed):
    rng = np.random.RandomState(seed)
    pairs, ops = list(device.pairs), []
    for _ in range(count):
        pair = pairs[rng.randint(len(pairs))][:: rng.choice([1, -1])]
        turn = rng.uniform(-2, 2)
        singles = (cirq.I, cirq.H, cirq.T, cirq.X, cirq.Y**turn)
        doubles = (cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.ZZ**turn, ns.ZZSwapGate(turn))
        doubles += (ns.BGate(), cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)))
        ops += [singles[rng.randint(5)](qubit) for qubit in pair]
        ops.append(doubles[rng.randint(7)](*pair))
    return cirq.Circuit(ops)


def distance(result, state):
    bits = result.measurements["m"]
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1]))[::-1], minlength=len(state))
    return np.abs(counts / len(bits) - np.abs(state) ** 2).sum() / 2


def assert_samples(program, device, state):
    """Ideal samples match the state, noisy ones nearly do, and so do those of the real drives."""
    assert program.report().duration_ns > 0

    def run(sampler, circuit=program.circuit):
        return distance(program.decode(sampler.run(circuit, repetitions=20_000)), state)

    assert run(cirq.Simulator(seed=0)) < 0.02
    assert run(ns.noisy_sampler(device)) < 0.15
    assert run(ns.AveragingSampler(ns.noisy_sampler(device), device, count=3)) < 0.15
    if isinstance(device, ns.ExchangeDevice):
        assert run(ns.DriveSampler(device), ns.track_frames(program.circuit, device)) < 0.02


@EACH_DEVICE
def test_qaoa(device):
    graph = nx.Graph([(0, 1, {"weight": 0.6}), (1, 2, {"weight": -1.1}), (0, 2, {"weight": 1.4})])
    graph.nodes[1]["field"] = 0.8
    q = cirq.LineQubit.range(3)
    reference = cirq.Circuit(
        cirq.H.on_each(q),
        (cirq.ZZ(q[a], q[b]) ** (0.8 * w / np.pi) for a, b, w in graph.edges(data="weight")),
        cirq.rz(0.8 * 0.8)(q[1]),
        cirq.rx(0.6).on_each(q),
    )
    program = ns.compile_qaoa(graph, device, [0.4], [0.3])
    assert_samples(program, device, reference.final_state_vector())


@EACH_DEVICE
def test_a_circuit_that_needs_routing(device):
    a, b, c = cirq.NamedQubit.range(3, prefix="q")
    circuit = cirq.Circuit(cirq.ry(2.2)(a), cirq.H(b), cirq.CCX(a, b, c), cirq.ISWAP(a, c) ** 0.4)
    program = ns.compile_circuit(circuit + cirq.measure(a, b, c, key="m"), device)
    assert_samples(program, device, circuit.final_state_vector())


@EACH_DEVICE
def test_equivalent_circuits_differ_and_do_the_same(device):
    circuit = placed_circuit(device, 4, seed=1)
    qubits = sorted(circuit.all_qubits())
    others = ns.equivalent_circuits(circuit, device, count=4, seed=0)
    assert len({other.freeze() for other in others}) > 1
    for other in others:
        device.validate_circuit(other)
        cirq.testing.assert_allclose_up_to_global_phase(
            other.unitary(qubits), circuit.unitary(), atol=1e-6
        )


@settings(max_examples=15)
@given(SEEDS, LEVELS, st.sets(st.sampled_from(list(GATES)), min_size=1))
def test_compiled_circuits_survive_frame_tracking(seed, level, names):
    device = random_chip(3, seed, sorted(names if names != {"swap"} else {"swap", "cz"}))
    circuit = placed_circuit(device, 4, seed)
    native = cirq.optimize_for_target_gateset(circuit, gateset=ns.ExchangeGateset(device, level))
    tracked = ns.track_frames(native, device)
    assert overlap(ns.driven_circuit(tracked, device), circuit, device) == pytest.approx(1)
    assert ns.report(tracked, device).duration_ns == ns.report(native, device).duration_ns


@settings(max_examples=15)
@given(SEEDS, LEVELS, st.booleans())
def test_compiled_circuits_survive_as_pulses_with_every_echo_whole(seed, level, scaled):
    device = own_chip()
    circuit, qubits = placed_circuit(device, 4, seed), list(device.qubits)
    gateset = ns.CRGateset(device, level, scaled=scaled)
    native = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    played = played_unitary(ns.pulse_schedule(native, device), device, qubits, stray=0.3)
    cirq.testing.assert_allclose_up_to_global_phase(played, circuit.unitary(qubits), atol=2e-3)


def test_averaging_keeps_every_echo_whole():
    device = own_chip()
    circuit, qubits = placed_circuit(device, 6, seed=3), list(device.qubits)
    for other in ns.equivalent_circuits(circuit, device, count=5, seed=0):
        played = played_unitary(ns.pulse_schedule(other, device), device, qubits, stray=0.3)
        cirq.testing.assert_allclose_up_to_global_phase(played, circuit.unitary(qubits), atol=2e-3)


def test_a_compiled_program_exports_with_every_gate_defined():
    device = DEVICES["casablanca"]
    circuit = ns.compile_qaoa(nx.cycle_graph(4), device, [0.4], [0.3]).circuit
    statements = openpulse.parse(ns.to_openpulse(circuit, device, extern_ports=False)).statements
    calls, definitions = (
        [(s.name.name, *(q.name for q in s.qubits)) for s in statements if isinstance(s, kind)]
        for kind in (openpulse.ast.QuantumGate, openpulse.ast.CalibrationDefinition)
    )
    assert sorted(set(calls)) == sorted(definitions)
    assert len(calls) == sum(not cirq.is_measurement(op) for op in circuit.all_operations())
