"""Aligned layers of PhasedXZ and CZ."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.compiling import T, assert_same_meaning, compiled, network, random_circuit

Q = cirq.LineQubit.range(10)
DEVICE = ns.CZDevice(
    dict.fromkeys(Q, ns.QubitCalibration(pulse_ns=25)),
    {pair: {"cz": ns.GateCalibration(42)} for pair in zip(Q, Q[1:])},
    service=ns.ServiceRules(gates=("phased_xz", "rz", "cz", "reset", "delay", "if_else")),
)
GATESET = ns.CZGateset(DEVICE)
SEEDS = st.integers(0, 10**6)


def assert_aligned(circuit):
    """No moment mixes sizes of gates, and no qubit has two one-qubit gates in a row."""
    sizes = {}
    for moment in circuit:
        assert len({len(op.qubits) for op in moment}) == 1
        for op in moment:
            assert op.gate == cirq.CZ or isinstance(op.gate, cirq.PhasedXZGate | cirq.ZPowGate)
            assert len(op.qubits) == 2 or sizes.get(op.qubits[0]) != 1
            sizes.update(dict.fromkeys(op.qubits, len(op.qubits)))


@given(SEEDS, st.sampled_from(["optimized", "merged", "standard"]), st.booleans(), st.booleans())
def test_layers_do_what_the_circuit_does(seed, level, symbolic, classical):
    circuit = random_circuit(seed, symbolic=symbolic, classical=classical)
    native = compiled(circuit, ns.CZGateset(DEVICE, level))
    DEVICE.validate_circuit(native)
    assert_same_meaning(circuit, native)
    if not symbolic and not classical:
        assert_aligned(native)


@settings(max_examples=8)
@given(SEEDS)
def test_members_are_aligned_and_have_no_more_moments_than_cirq_gives(seed):
    circuit = random_circuit(seed)
    most = len(compiled(circuit, cirq.CZTargetGateset()))
    for native in (compiled(circuit, GATESET), *ns.equivalent_circuits(circuit, DEVICE, 2, seed)):
        assert_aligned(native)
        assert_same_meaning(circuit, native)
        assert len(native) <= most


def test_the_ten_node_network_is_shorter_than_cirqs():
    circuit = network(Q, iter(np.random.default_rng(0).uniform(0, 3, 45))) + cirq.measure(
        Q, key="m"
    )
    native = compiled(circuit, GATESET)
    assert_aligned(native[:-1])
    assert native[-1] == cirq.Moment(cirq.measure(Q, key="m"))
    assert len(native) < len(compiled(circuit, cirq.CZTargetGateset())) == 62
    assert len(compiled(native, GATESET)) <= len(native)


@pytest.mark.parametrize(
    "gates",
    [
        [cirq.X**T],
        [cirq.T, cirq.Y**T, cirq.Z**T],
        [cirq.X, cirq.Z**T, cirq.H],
        [cirq.H, cirq.Z**T, cirq.Y],
    ],
)
def test_a_symbolic_rotation_is_one_pulse(gates):
    circuit = cirq.Circuit(gate(Q[0]) for gate in gates)
    native = compiled(circuit, GATESET)
    assert len(native) == 1
    assert_same_meaning(circuit, native)


def test_a_z_without_a_pulse_takes_a_moment_only_if_it_must():
    a, b, c = Q[:3]
    native = compiled([cirq.H(b), cirq.CZ(a, b), cirq.T(a)], GATESET)
    assert len(native) == 2 and cirq.T(a) in native[0]
    assert len(compiled([cirq.T(a), cirq.CZ(a, b), cirq.S(b)], GATESET)) == 2
    assert compiled(cirq.I(c), GATESET).all_qubits() == {c}


def test_what_has_a_tag_to_ignore_is_not_merged():
    kept = cirq.X(Q[0]).with_tags("keep")
    native = compiled([cirq.H(Q[0]), kept, cirq.H(Q[0])], GATESET, tags_to_ignore=("keep",))
    assert len(native) == 3 and native[1] == cirq.Moment(kept)


def test_entanglers_that_cancel_off_the_critical_path_are_dropped():
    chain = [cirq.CZ(*Q[2:4]), cirq.CZ(*Q[3:5])]
    native = compiled([chain, [cirq.CZ(*Q[:2])] * 2], GATESET)
    assert ns.report(native, DEVICE).two_qubit_gates == 2


def test_a_phased_xz_over_rotates_as_its_pulse_does():
    errors = ns.CoherentErrors(over_rotation=0.3)
    sampler, q = ns.noisy_sampler(DEVICE, coherent=errors), Q[0]
    gate = cirq.PhasedXZGate(x_exponent=0.4, z_exponent=0.3, axis_phase_exponent=0.2)
    parts = [cirq.Z**-0.2, cirq.X**0.4, cirq.Z**0.5]
    whole, apart = (
        sampler.probabilities(cirq.Circuit([g(q) for g in own * 2], cirq.measure(q)))
        for own in ([gate], parts)
    )
    assert whole == pytest.approx(apart)
