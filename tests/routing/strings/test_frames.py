import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks.circuits
import cirq_nativeswap as ns
from cirq_nativeswap.routing import routers
from cirq_nativeswap.routing.strings import rounds, search
from cirq_nativeswap.routing.strings import settings as string_settings
from cirq_nativeswap.routing.tours import circuits
from tests.compiler.test_placing import assert_same_action
from tests.compiling import T

Q = cirq.LineQubit.range(6)
DEVICES = [ns.AQTDevice.line(7), ns.CRDevice.line(6)]
BETWEEN = [cirq.H, cirq.S, cirq.Y, cirq.X**0.3, cirq.SWAP, cirq.CZ, cirq.ISWAP, cirq.XX**T]
BETWEEN += [
    cirq.CZ**0.4,
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.3, axis_phase_exponent=0.4),
]


def rotations(rng, count, others=0):
    """Long strings on five qubits, with other gates among them and on a sixth qubit."""
    ops = [cirq.T(Q[5]), cirq.H(Q[5])]
    for k in range(count):
        qubits = rng.permutation(Q[:5])
        string = cirq.PauliString({q: str(rng.choice(list("XYZ"))) for q in qubits[k % 2 :]})
        ops.append(cirq.PauliStringPhasor(string, exponent_neg=T if k == 1 else rng.random()))
        if k < others:
            gate = BETWEEN[rng.integers(len(BETWEEN))]
            ops.append(gate(*qubits[: cirq.num_qubits(gate)]))
    return cirq.Circuit(ops)


@settings(max_examples=8)
@given(st.integers(0, 9999), st.sampled_from(DEVICES), st.booleans(), st.booleans())
def test_a_circuit_in_a_frame_equals_its_input_from_any_state(seed, device, pinned, is_lost):
    rng = np.random.default_rng(seed)
    circuit = rotations(rng, 7, others=4)
    start = dict(zip(Q, rng.permutation(list(device.qubits)))) if pinned else None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routers, "ROUTERS", [row for row in routers.ROUTERS if row.name == "frame"])
        patch.setattr(circuits, "_may_be_rotations", bool)
        patch.setattr(circuits, "_MOST_OUTPUT_SUPPORT", 6)
        patch.setattr(circuits, "are_long", lambda *_: True)
        if is_lost:  # As on many wires: short windows, and elimination.
            patch.setattr(search, "_MOST_FOLLOWED_WIRES", 0)
            patch.setattr(rounds, "_FEW_WIRES", 2)
            patch.setattr(string_settings, "_SMALLEST_WINDOW", 3)
            patch.setattr(rounds, "_STEPS_PER_CALL", 2)
        program = ns.compile_circuit(circuit, device, initial_mapping=start, effort=0)
    assert_same_action(circuit, program)
    assert start in (None, program.initial_mapping)


def test_a_frame_halves_the_gates_of_long_strings(monkeypatch):
    circuit = rotations(np.random.default_rng(0), 20)
    best = ns.compile_circuit(circuit, DEVICES[0], effort=0.2)
    monkeypatch.setattr(routers, "ROUTERS", routers.ROUTERS[:1])
    general = ns.compile_circuit(circuit, DEVICES[0], effort=0.2)
    assert 2 * best.report().two_qubit_gates < general.report().two_qubit_gates


@pytest.mark.parametrize("family", ["clifford", "spelt_out_adder", "circular_ansatz"])
def test_other_circuits_take_no_search(monkeypatch, family):
    monkeypatch.setattr(circuits, "frame_tours", lambda *_: pytest.fail("It searched."))
    circuit = getattr(benchmarks.circuits, family)(10, 0)
    assert ns.compile_circuit(circuit, ns.AQTDevice.line(len(circuit.all_qubits())), effort=0)
