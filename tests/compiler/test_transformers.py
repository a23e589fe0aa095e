import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.compiling import T, assert_same_meaning, entanglers, random_circuit

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("transformer", [ns.merge_pulses, ns.merge_zz_swaps])
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_the_meaning_is_kept(transformer, seed, symbolic, classical):
    circuit = random_circuit(seed, 3, 10, symbolic, classical)
    assert_same_meaning(circuit, transformer(circuit.freeze()))


def test_merge_pulses_keeps_larger_gates():
    circuit = cirq.Circuit(
        cirq.H(a), cirq.T(a), cirq.H(a), cirq.H(b), cirq.CCX(a, b, c), cirq.CNOT(a, b)
    )
    gates = [op.gate for op in ns.merge_pulses(circuit).all_operations()]
    assert [gate for gate in gates if cirq.num_qubits(gate) > 1] == [cirq.CCX, cirq.CNOT]
    assert gates.count(cirq.X**0.5) == 3


@pytest.mark.parametrize("t", [0.3, -0.8, T])
def test_three_cnots_become_a_zz_swap(t):
    circuit = cirq.Circuit(
        cirq.H(a), cirq.CX(a, b), cirq.Z(b) ** t, cirq.CX(b, a), cirq.CX(a, b), cirq.CX(b, c)
    )
    merged = ns.merge_zz_swaps(circuit)
    assert len(list(merged.all_operations())) == 3
    first, second = entanglers(cirq.resolve_parameters(merged, {T: 0.1}))
    assert first.theta == pytest.approx(np.pi * (0.1 if t is T else t)) and second == cirq.CX


def test_the_context_is_honoured():
    held = cirq.SWAP(a, b).with_tags("keep")
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.SWAP(a, b), cirq.H(a), cirq.H(a)))
    context = cirq.TransformerContext(tags_to_ignore=["keep"], deep=True)
    first, second = ns.merge_zz_swaps(cirq.Circuit(held, inner), context=context).all_operations()
    assert first == held and ns.ZZSwapGate(0) in entanglers(second.circuit)
    first, second = ns.merge_pulses(cirq.Circuit(held, inner), context=context).all_operations()
    assert first == held and second.circuit == cirq.FrozenCircuit(cirq.SWAP(a, b))
