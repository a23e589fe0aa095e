"""A native circuit keeps its entanglers, however it was compiled and however it is run."""

import collections

import cirq
import pytest

import cirq_nativeswap as ns
from tests.compiling import assert_same_meaning
from tests.misreading import Recorder

A, B = cirq.LineQubit.range(2)
CR, AQT = ns.CRDevice.line(2), ns.AQTDevice.line(2)
PARTIAL_SWAP = cirq.Circuit(cirq.H(A), cirq.SWAP(A, B) ** 0.3)
X90 = cirq.X**0.5


def by_gateset(gateset):
    return cirq.optimize_for_target_gateset(PARTIAL_SWAP, gateset=gateset)


CASES = {
    "fewest gates": (CR, ns.compile_circuit(PARTIAL_SWAP, CR, objective="gates").circuit),
    "unscaled": (CR, by_gateset(ns.CRGateset(CR, scaled=False))),
    "textbook": (AQT, by_gateset(ns.AQTGateset(AQT, level="standard"))),
    "folded to amplify noise": (AQT, cirq.Circuit(X90(A), X90(B), [cirq.CZ(A, B)] * 3)),
}


def entanglers(circuit):
    """Counts two-qubit gates by class and size of angle. Frames change their signs."""
    ops = cirq.unroll_circuit_op(circuit, tags_to_check=None).all_operations()
    gates = [op.without_classical_controls().gate for op in ops if len(op.qubits) == 2]
    return collections.Counter(
        (type(gate), round(abs(getattr(gate, "theta", getattr(gate, "exponent", 1))), 6))
        for gate in gates
        if cirq.has_unitary(gate) and not isinstance(gate, cirq.WaitGate)
    )


@pytest.mark.parametrize("mode", ["frames", "schedules", "unconstrained"])
@pytest.mark.parametrize("name", CASES)
def test_members_have_the_entanglers_of_a_native_circuit(name, mode):
    device, native = CASES[name]
    for member in ns.equivalent_circuits(native, device, 4, mode=mode, decouple=True):
        assert entanglers(member) == entanglers(native)
        assert_same_meaning(native, member)


@pytest.mark.parametrize("basis", [[], [cirq.H(A), cirq.ry(0.3)(B)]])
@pytest.mark.parametrize("name", CASES)
def test_so_does_what_a_sampler_plays_in_any_basis(name, basis):
    (device, native), recorder = CASES[name], Recorder(cirq.Simulator())
    measured = cirq.Circuit(native, basis, cirq.measure(A, B, key="m"))
    ns.AveragingSampler(recorder, device, 4, suppress_errors=True).run(measured, repetitions=4)
    assert [entanglers(member) for member in recorder.circuits] == [entanglers(native)] * 4


def test_so_does_a_sub_circuit_that_stays_whole():
    device, native = CASES["unscaled"]
    whole = cirq.Circuit(cirq.CircuitOperation(native.freeze()))
    context = cirq.TransformerContext(deep=True)
    [member] = ns.equivalent_circuits(whole, device, 1, context=context)
    assert entanglers(member) == entanglers(native)
    assert sum(entanglers(native).values()) == 3


def test_a_circuit_that_is_not_native_is_still_optimised():
    circuit = cirq.Circuit(cirq.H(A), [cirq.CZ(A, B)] * 3)
    [member] = ns.equivalent_circuits(circuit, AQT, 1)
    assert ns.report(member, AQT).two_qubit_gates == 1
