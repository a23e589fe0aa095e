"""The engine against Cirq's density matrix, with the sum cut short at every size."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.noise.transfer import from_kraus
from cirq_nativeswap.propagation import means as engine
from cirq_nativeswap.propagation.axes import backward_matrices
from cirq_nativeswap.propagation.channels import Channel, fused
from cirq_nativeswap.propagation.means import means, truncated_means

QUBITS = cirq.LineQubit.range(6)
ZZ, XX, YY = cirq.ZZ, cirq.XX, cirq.YY


def blocks_of(ops, wire_of=range(6), count=6):
    channels = [
        Channel(
            tuple(wire_of[q.x] for q in op.qubits),
            from_kraus(cirq.kraus(op)),
            not cirq.has_unitary(op),
        )
        for op in cirq.flatten_to_ops(ops)
    ]
    return fused(channels, count)


def any_turn(rng):
    return cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=int(rng.integers(9999))))


def random_ops(rng):
    """The last qubit meets no other."""
    ops = [any_turn(rng)(q) for q in QUBITS]
    for _ in range(12):
        a, b = rng.permutation(QUBITS[:5])[:2]
        t = rng.uniform(-1, 1)
        kinds = [[ZZ**t], [ZZ**t, cirq.SWAP], [cirq.ISWAP**t, ZZ**0.1], [cirq.SWAP**t], [cirq.CX]]
        ops += [gate(a, b) for gate in kinds[rng.integers(5)]]
        ops.append([any_turn(rng), cirq.amplitude_damp(0.1), cirq.H][rng.integers(3)](a))
    return ops


def exact(ops, strings):
    rho = cirq.final_density_matrix(cirq.Circuit(ops), dtype=np.complex128)
    return [np.trace(cirq.unitary(cirq.DensePauliString(s.tolist())) @ rho).real for s in strings]


@settings(max_examples=10)
@given(st.integers(0, 9999))
def test_any_budget_gives_the_exact_means_within_the_bounds(seed):
    rng = np.random.default_rng(seed)
    ops, strings = random_ops(rng), rng.integers(4, size=(5, 6)) * rng.integers(2, size=(5, 6))
    expected, weights = exact(ops, strings), rng.uniform(0.1, 1, 5)
    np.testing.assert_allclose(
        means(blocks_of(ops), strings, weights, 0, 1).values, expected, atol=1e-9
    )
    # Spread over many wires, the strings take several words.
    wire_of = rng.permutation(70)[:6]
    blocks, wide = blocks_of(ops, wire_of, 70), np.zeros((5, 71), np.int64)
    wide[:, wire_of] = strings
    for budget in (1, 1e4, 1e5, 1e6, 1e9):
        values, bounds = truncated_means(blocks, wide, weights, 1e-9, budget)
        assert np.all(abs(values - expected) <= bounds + 1e-12)
    assert weights @ bounds <= 1e-9


def test_a_sum_too_large_for_the_memory_keeps_its_last_bound(monkeypatch):
    monkeypatch.setattr(engine, "MAX_BYTES", 0)
    monkeypatch.setattr(engine, "_FIRST_ROOM", 64)
    rng = np.random.default_rng(2)
    ops, strings = random_ops(rng), np.array([[3, 1, 2, 3, 3, 0], [0, 0, 0, 0, 0, 3]])
    values, bounds = truncated_means(
        blocks_of(ops), np.pad(strings, ((0, 0), (0, 1))), np.ones(2), 0, 1e9
    )
    assert np.all(abs(values - exact(ops, strings)) <= bounds + 1e-12)
    assert bounds[0] > 0.01 > 1e-12 > bounds[1]


def test_pausing_changes_nothing(monkeypatch):
    blocks, strings = blocks_of(random_ops(np.random.default_rng(1))), 3 * np.eye(5, 7, dtype=int)
    at_once = truncated_means(blocks, strings, np.ones(5), 1e-3, 1e9)
    monkeypatch.setattr(engine, "_WORK_AT_ONCE", 500)
    np.testing.assert_array_equal(truncated_means(blocks, strings, np.ones(5), 1e-3, 1e9), at_once)


@pytest.mark.parametrize(
    ("gates", "most"),
    [
        ([cirq.SWAP], 1),
        ([cirq.CX], 1),
        ([cirq.ISWAP], 1),
        ([ZZ**0.2], 2),
        ([ZZ**0.2, cirq.SWAP], 2),
        ([ZZ**-0.2, cirq.SWAP], 2),
        ([cirq.ISWAP**0.3], 4),
        ([cirq.SWAP**0.3], 4),
        ([cirq.SWAP**-0.3, ZZ**0.1], 4),
    ],
)
def test_rotations_that_a_compiler_moves_between_blocks_split_no_string(gates, most):
    rng, ops = np.random.default_rng(0), []
    for a, b in [(0, 1), (2, 3), (1, 2), (0, 1), (2, 3), (1, 2), (0, 1), (2, 3)] * 2:
        ops += [gate(QUBITS[a], QUBITS[b]) for gate in gates]
        for qubit in (QUBITS[a], QUBITS[b]):
            turn = any_turn(rng)(qubit)
            # The weak error ends the block between the rotation and its inverse.
            ops += [turn, cirq.depolarize(1e-12, 2)(qubit, QUBITS[4]), turn**-1]
    children = (abs(backward_matrices(blocks_of(ops, count=5))) > 1e-6).sum(axis=2)
    assert children[12:-12].max() == most


def test_too_many_blocks_are_refused(monkeypatch):
    monkeypatch.setattr(engine, "MAX_BLOCKS", 3)
    with pytest.raises(ValueError, match="up to 3 two-qubit blocks"):
        means(
            blocks_of(random_ops(np.random.default_rng(0))), np.eye(6, dtype=int), np.ones(6), 0, 0
        )
