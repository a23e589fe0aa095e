"""The comparisons only mean something if the peers compile the same circuit as we do."""

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from benchmarks import peers

A, B, C = cirq.LineQubit.range(3)
PLACED = cirq.Circuit(
    cirq.H(A),
    cirq.ry(0.3)(B),
    cirq.rx(0.9)(C),
    cirq.CNOT(B, A),
    ns.ZZSwapGate(0.7)(B, C),
    cirq.CZ(A, B) ** 0.3,
    cirq.YY(C, B) ** 0.2,
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))(B, A),
    cirq.ISWAP(B, C),
)
DEVICES = [ns.AQTDevice.line(3), ns.CRDevice.line(3), ns.ExchangeDevice.line(3)]


@pytest.fixture(params=["qiskit", "pytket"])
def compile_with(request):
    pytest.importorskip(request.param)
    return peers.with_qiskit if request.param == "qiskit" else peers.with_tket


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_placed_circuit_comes_back_native_and_equal(compile_with, device):
    native = compile_with(PLACED, device, placed=True)
    device.validate_circuit(native)
    cirq.testing.assert_allclose_up_to_global_phase(native.unitary(), PLACED.unitary(), atol=1e-6)


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_routed_circuit_has_the_same_probabilities_in_some_order(compile_with, device):
    circuit = PLACED + cirq.Circuit(cirq.CCX(A, C, B), cirq.measure(A, B, C))
    native = compile_with(circuit, device)
    assert ns.report(native, device).gate_counts["measure"] == 3
    states = (c.final_state_vector(ignore_terminal_measurements=True) for c in (native, circuit))
    np.testing.assert_allclose(*(np.sort(abs(state)) for state in states), atol=1e-6)
