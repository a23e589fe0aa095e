import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector

import cirq_nativeswap as ns
from cirq_nativeswap._operators import read_observables, read_operator

LABELS = st.tuples(st.sampled_from(["", "-"]), st.text("IXYZ", min_size=3, max_size=3)).map("".join)
DEVICE = ns.CZDevice.line(4)


@settings(max_examples=25)
@given(st.lists(st.tuples(LABELS, st.floats(-2, 2)), min_size=1, max_size=5))
def test_qiskits_operators_keep_their_matrix(terms):
    total = SparsePauliOp(*zip(*terms))
    for source in (total, SparseObservable(total), Pauli(terms[0][0])):
        found = read_operator(source)
        wanted = (source if isinstance(source, Pauli) else total).to_matrix()
        assert found.qubits == tuple(cirq.LineQubit.range(3))
        np.testing.assert_allclose(found.pauli_sum().matrix(found.qubits[::-1]), wanted, atol=1e-12)


def test_a_projector_is_expanded():
    found = read_operator(SparseObservable("1"))
    np.testing.assert_allclose(found.pauli_sum().matrix(), np.diag([0, 1]))


@pytest.mark.parametrize("qubits", [None, cirq.LineQubit.range(12)])
def test_an_observable_finds_its_qubits_past_idle_ones(qubits):
    source = QuantumCircuit(12)
    source.x(10)
    source.h(2)
    rows = [("Z", [10], 1), ("X", [2], 2), ("Z", [11], 4), ("Z", [0], 8)]
    observable = SparsePauliOp.from_sparse_list(rows, 12)
    circuit = ns.from_qiskit(source, qubits=qubits)
    [found] = ns.estimate(circuit, observable, DEVICE, cirq.Simulator(seed=0), 10)
    assert found.value == pytest.approx(Statevector(source).expectation_value(observable).real)


def test_qubits_with_no_numbers_count_in_sorted_order():
    a, b = cirq.GridQubit.rect(1, 2)
    found = read_observables([Pauli("ZX"), cirq.Y(b)], {b, a})
    assert [f.pauli_sum() for f in found] == [
        cirq.PauliSum.wrap(string) for string in (cirq.X(a) * cirq.Z(b), cirq.Y(b))
    ]


def test_a_numbering_that_is_in_doubt_is_refused():
    source = QuantumCircuit(QuantumRegister(1, "b"), QuantumRegister(1, "a"))
    source.cx(0, 1)
    for qubits, message in [
        (ns.from_qiskit(source).all_qubits(), "order of the registers a and b"),
        (cirq.LineQubit.range(1, 3), r"leaves out the circuit's cirq.LineQubit\(2\)"),
        ([cirq.q("a")], "has 2 qubits, and the circuit 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_operator(Pauli("IZ"), qubits)


def test_coefficients_must_be_real_and_are_symbols_only_if_allowed():
    symbolic = cirq.PauliString(cirq.X(cirq.q(0)), coefficient=sympy.Symbol("t"))
    for bad in (Pauli("iZ"), SparsePauliOp("Z", np.array([Parameter("t")])), symbolic):
        with pytest.raises(ValueError, match="real, finite"):
            read_operator(bad)
    [(factors, value)] = read_operator(symbolic, symbols=True).terms
    assert (factors, value.subs("t", 0.5)) == (((0, "X"),), 0.5)


def test_a_problem_and_a_mixer_are_read_in_qiskits_order():
    cost = SparsePauliOp(["IIZZ", "IZZZ", "IIIZ", "IIII"], [1, -0.7, 0.4, 2])
    mixer = SparsePauliOp(["IIIX", "IIYI", "IXII", "XIII"], [1, 2, 0.5, 1])
    program = ns.compile_qaoa(cost, DEVICE, [0.3], [0.2], mixer=mixer)
    assert list(program.nodes) == [0, 1, 2, 3]
    result = cirq.Simulator(seed=0).run(program.circuit, repetitions=4000)
    outcomes = program.decode(result).measurements["m"] @ 2 ** np.arange(4)
    energies = cost.to_matrix().diagonal().real
    np.testing.assert_allclose(program.energies(result), energies[outcomes])
    levels, vectors = np.linalg.eigh(mixer.to_matrix())
    state = vectors * np.exp(-0.2j * levels) @ vectors.conj().T @ np.exp(-0.3j * energies) / 4
    np.testing.assert_allclose(
        np.bincount(outcomes, minlength=16) / 4000, abs(state) ** 2, atol=0.03
    )
