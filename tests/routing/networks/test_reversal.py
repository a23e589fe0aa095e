import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.routing.networks.reversal import reverse_chain

WAYS = ("cz", "iswap", "swap")


def two_qubit_gates(circuit):
    return cirq.Circuit(op for op in circuit.all_operations() if len(op.qubits) == 2)


@pytest.mark.parametrize("using", WAYS)
@pytest.mark.parametrize("n", range(1, 8))
def test_the_chain_is_reversed(n, using):
    qubits = [cirq.NamedQubit(name) for name in "gcaefbd"[:n]]
    expected = np.eye(2**n).reshape([2] * n + [-1]).transpose(*reversed(range(n)), n)
    cirq.testing.assert_allclose_up_to_global_phase(
        reverse_chain(qubits, using).unitary(qubits), expected.reshape(2**n, -1), atol=1e-9
    )


@pytest.mark.parametrize("n", [3, 4, 5, 8, 13])
def test_depths_are_those_of_weis_figure_7b(n):
    for using, depth, gates in [
        ("cz", 2 * n + 2, {cirq.CZ}),
        ("iswap", n + 2, {cirq.CZ, cirq.ISWAP}),
        ("swap", n, {cirq.SWAP}),
    ]:
        circuit = two_qubit_gates(reverse_chain(cirq.LineQubit.range(n), using))
        assert len(circuit) == depth
        assert {op.gate for op in circuit.all_operations()} == gates
        assert all(op.qubits[0].is_adjacent(op.qubits[1]) for op in circuit.all_operations())


def test_compiling_keeps_the_depths_and_richer_gates_save_time():
    durations = []
    for count, (using, depth) in enumerate(zip(WAYS, (14, 8, 6)), 1):
        device = ns.ExchangeDevice.line(6, WAYS[:count])
        circuit = reverse_chain(device.qubits, using)
        native = cirq.optimize_for_target_gateset(circuit, gateset=ns.ExchangeGateset(device))
        assert len(two_qubit_gates(native)) <= depth
        durations.append(ns.report(native, device).duration_ns)
    assert durations[0] > durations[1] > durations[2] == 6 * 398


@pytest.mark.parametrize(
    "qubits, using, message",
    [
        (cirq.LineQubit.range(3), "cnot", "Got 'cnot'"),
        (cirq.LineQubit.range(2) * 2, "cz", "each qubit once"),
        ([0, 1], "cz", "cirq qubits only"),
        (cirq.LineQubit.range(1001), "swap", "from 0 to 1,000"),
    ],
)
def test_bad_chains(qubits, using, message):
    with pytest.raises(ValueError, match=message):
        reverse_chain(qubits, using)


def test_a_number_is_not_a_chain():
    with pytest.raises(TypeError, match="sequence of cirq qubits. Got int"):
        reverse_chain(3)
