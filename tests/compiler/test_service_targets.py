"""Compiling for chips whose service accepts only its own gates."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.gatesets import gateset_for
from tests.compiling import T, assert_same_meaning, compiled, entanglers, random_circuit
from tests.service_chips import SERVICE_CHIPS, service_chip

A, B, C, D = cirq.LineQubit.range(4)
EACH_CHIP = pytest.mark.parametrize("device", SERVICE_CHIPS.values(), ids=SERVICE_CHIPS)
SEEDS = st.integers(0, 10**6)


def native(device, *ops, level="optimized"):
    return compiled(ops, gateset_for(device, level))


def assert_accepted(circuit, device):
    """Checks the gates against the service's names, without the device's own validation."""
    names = device.service.gates
    for op in circuit.all_operations():
        gate = op.without_classical_controls().gate
        if isinstance(gate, cirq.XPowGate):
            assert "rx" in names or gate == cirq.X**0.5 or (gate == cirq.X and "x" in names)
        elif isinstance(gate, cirq.ZZPowGate):
            assert "rzz" in names and 0 < gate.exponent <= 0.5
        elif len(op.qubits) == 2:
            whole = {cirq.CZ: "cz", cirq.CNOT: "cx", ns.EchoedCRGate(1): "ecr"}
            assert whole.get(gate, isinstance(gate, cirq.CZPowGate) and "cphase") in names
    device.validate_circuit(circuit)


@EACH_CHIP
@settings(max_examples=8)
@given(SEEDS, st.sampled_from(["optimized", "merged", "standard"]), st.booleans(), st.booleans())
def test_any_circuit_becomes_the_gates_of_the_service(device, seed, level, symbolic, classical):
    circuit = random_circuit(seed, symbolic=symbolic, classical=classical)
    result = compiled(circuit, gateset_for(device, level))
    assert_accepted(result, device)
    assert_same_meaning(result, circuit)
    again = compiled(result, gateset_for(device))
    assert_accepted(again, device)
    assert_same_meaning(again, circuit)
    assert ns.report(again, device).estimated_fidelity >= (
        ns.report(result, device).estimated_fidelity - 1e-9
    )


@EACH_CHIP
@settings(max_examples=4)
@given(SEEDS, st.sampled_from(["frames", "schedules", "unconstrained"]))
def test_members_are_accepted_and_cost_no_more(device, seed, mode):
    circuit = random_circuit(seed, symbolic=seed % 2)
    best = ns.report(compiled(circuit, gateset_for(device)), device)
    for member in ns.equivalent_circuits(circuit, device, count=4, seed=seed, mode=mode):
        assert_accepted(member, device)
        assert_same_meaning(member, circuit)
        own = ns.report(member, device)
        if mode != "unconstrained":
            assert own.duration_ns <= best.duration_ns and own.pulses <= best.pulses


@given(SEEDS)
@settings(max_examples=10)
def test_any_one_qubit_gate_is_one_pulse_with_rx(seed):
    device = SERVICE_CHIPS["fractional"]
    circuit = cirq.Circuit(cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=seed))(A))
    result = native(device, circuit)
    assert_same_meaning(result, circuit)
    cost = ns.report(result, device)
    assert (cost.duration_ns, cost.pulses, cost.gate_counts["rx"]) == (32, 1, 1)


@pytest.mark.parametrize(("gates", "pulses"), [("sx", 2), ("sx x", 1), ("rx", 1)])
def test_x_is_one_pulse_only_where_the_service_has_it(gates, pulses):
    device = service_chip(gates, "cz")
    assert ns.report(native(device, cirq.Y(A)), device).pulses == pulses


@pytest.mark.parametrize("exponent", [0.1, -0.1, 0.7, -0.7, 1.3, 1e-7, 0.5 - 1e-7, 0.5 + 1e-7])
def test_any_zz_rotation_is_one_rzz_in_range(exponent):
    device, op = SERVICE_CHIPS["fractional"], cirq.ZZ(A, B) ** exponent
    result = native(device, op)
    (gate,) = entanglers(result).elements()
    assert gate.exponent == pytest.approx(abs(exponent - round(exponent)))
    assert_accepted(result, device)
    assert_same_meaning(result, cirq.Circuit(op))


def test_a_symbol_never_reaches_rzz():
    device = SERVICE_CHIPS["fractional"]
    assert entanglers(native(device, cirq.ZZ(A, B) ** T)) == {cirq.CZ: 2}
    assert entanglers(native(device, cirq.ZZ(B, C) ** T)) == {cirq.ZZ**0.5: 2}


@pytest.mark.parametrize(
    ("chip", "op"),
    [
        ("eagle", ns.EchoedCRGate(-1)(A, B)),
        ("eagle", ns.CRGate(np.pi / 4)(A, B)),
        ("eagle", ns.EchoedCRGate()(B, A)),
        ("eagle", cirq.CNOT(A, B)),
        ("falcon", cirq.CNOT(B, C)),
        ("heron", cirq.X(A) ** 0.3),
        ("no x", cirq.X(A)),
        ("fractional", cirq.ZZ(A, B) ** -0.1),
        ("fractional", cirq.ZZ(A, B) ** 0.6),
        ("fractional", cirq.ZZ(A, B) ** T),
    ],
    ids=str,
)
def test_what_the_service_lacks_is_refused(chip, op):
    device = SERVICE_CHIPS[chip]
    assert op not in gateset_for(device)
    with pytest.raises(ValueError, match="Compile the circuit"):
        device.validate_operation(op)


def test_the_negative_echo_costs_no_pulse():
    device, op = SERVICE_CHIPS["eagle"], ns.EchoedCRGate(-1)(A, B)
    result = native(device, op)
    assert_same_meaning(result, cirq.Circuit(op))
    assert (ns.report(result, device).duration_ns, ns.report(result, device).pulses) == (512, 0)


def test_each_direction_of_cx_has_its_own_cost():
    device = SERVICE_CHIPS["falcon"]
    costs = {
        cirq.CNOT(A, B): 300,
        cirq.CNOT(B, A): 332,
        cirq.SWAP(A, B): 300 + 332 + 300,
        cirq.CNOT(B, C): 32 + 300 + 32,
    }
    for op, duration_ns in costs.items():
        assert ns.report(native(device, op), device).duration_ns == duration_ns


def test_a_gateset_that_may_scale_pulses_does_not_on_a_service():
    device = SERVICE_CHIPS["eagle"]
    circuit = cirq.Circuit(cirq.ZZ(A, B) ** 0.1)
    (member,) = ns.equivalent_circuits(circuit, device, count=1, gateset=ns.CRGateset())
    assert entanglers(member) == {ns.EchoedCRGate(): 2}


def test_gokhales_table_needs_an_echoed_gate():
    rows = ns.experiments.swap_table(SERVICE_CHIPS["eagle"], A, B)
    assert (rows[-1].duration_ns, rows[-1].active_rotation) == (3 * 512 + 2 * 32, 270)
    with pytest.raises(ValueError, match="Got cx, cx_reversed"):
        ns.experiments.swap_table(SERVICE_CHIPS["falcon"], A, B)
