import itertools

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.averaging.twirling import set_sizes
from tests.compiling import GATESETS, assert_same_meaning, compiled, network, random_circuit

MODES = ("frames", "schedules", "unconstrained")
DEVICE = GATESETS["cz"].device
NETWORK = network(cirq.LineQubit.range(4), itertools.cycle([1.1, -1.1, 1.1]))


@pytest.mark.parametrize("name", GATESETS)
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from(MODES), st.booleans(), st.booleans(), st.booleans())
def test_members_are_equal_and_no_dearer(name, seed, mode, symbolic, classical, native):
    gateset = GATESETS[name]
    circuit = random_circuit(seed, 3, 10, symbolic, classical)
    source = compiled(circuit, gateset) if native else circuit
    best = ns.report(source if native else compiled(source, gateset), gateset.device)
    members = ns.equivalent_circuits(source, gateset.device, 3, seed, mode=mode, gateset=gateset)
    assert len(members) == 3
    for member in members:
        assert_same_meaning(circuit, member)
        found = ns.report(member, gateset.device)
        if mode != "unconstrained":
            assert found.duration_ns <= best.duration_ns + 1e-6 and found.pulses <= best.pulses


@pytest.mark.parametrize("mode", MODES)
def test_members_differ_and_follow_the_seed(mode):
    members = ns.equivalent_circuits(NETWORK, DEVICE, 8, seed=1, mode=mode)
    assert len({member.freeze() for member in members}) > 4
    assert members == ns.equivalent_circuits(NETWORK, DEVICE, 8, seed=1, mode=mode)
    assert members != ns.equivalent_circuits(NETWORK, DEVICE, 8, seed=2, mode=mode)


def mean_error(members, size):
    """How far the mean distribution moves when every CZ has a phase error of this size."""

    def probabilities(circuit, size):
        faulty = circuit.map_operations(
            lambda op: [op, op**size, cirq.Z(op.qubits[0]) ** size] if op.gate == cirq.CZ else op
        )
        return np.abs(faulty.final_state_vector(dtype=np.complex128)) ** 2

    mean = np.mean([probabilities(member, size) for member in members], axis=0)
    return np.abs(mean - probabilities(members[0], 0)).sum()


@pytest.mark.parametrize("count", [8, 12])
def test_balanced_frames_cancel_the_first_order(count):
    members = ns.equivalent_circuits(NETWORK, DEVICE, count)
    assert mean_error(members, 1e-5) < 1e-3 * mean_error(members[:1], 1e-5)


@given(st.integers(1, 500))
def test_sets_add_up(count):
    assert sum(set_sizes(count)) == count


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"count": 0}, ValueError, "count must be from 1"),
        ({"count": 10**9}, ValueError, "count must be from 1 to 100,000"),
        ({"seed": None}, TypeError, "seed must be a whole number"),
        ({"mode": "best"}, ValueError, "mode must be one of"),
        ({"gateset": ns.CRGateset()}, TypeError, "AQTGateset"),
        ({"gateset": GATESETS["cz cs"]}, ValueError, "for the device given"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ns.equivalent_circuits(NETWORK, DEVICE, **options)
