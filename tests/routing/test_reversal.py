import cirq
import numpy as np
import pytest

from cirq_nativeswap.routing.reversal import reverse_chain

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
