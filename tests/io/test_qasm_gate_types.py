"""Every type of Cirq gate is written as its own unitary, as Qiskit reads it back."""

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator

import cirq_nativeswap as ns
from cirq_nativeswap.io.circuits import circuit_text

#: The first is a gate's name in OpenQASM, so it is written as t_.
T, W = sympy.symbols("t w")
POWERS = [
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate, cirq.CZPowGate, cirq.CXPowGate),
    *(cirq.CYPowGate, cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate, cirq.SwapPowGate),
    *(cirq.ISwapPowGate, cirq.CCZPowGate, cirq.CCXPowGate, cirq.CCYPowGate),
]
#: Each takes two angles, which may be symbols.
GATES = {
    **{kind.__name__: lambda a, b, kind=kind: kind(exponent=a) for kind in POWERS},
    "shifted X": lambda a, b: cirq.XPowGate(exponent=a, global_shift=0.3),
    "shifted ZZ": lambda a, b: cirq.ZZPowGate(exponent=a, global_shift=-0.5),
    "rx": lambda a, b: cirq.rx(a),
    "ry": lambda a, b: cirq.ry(a * b),
    "rz": lambda a, b: cirq.rz(a - b),
    "ms": lambda a, b: cirq.ms(a),
    "PhasedX": lambda a, b: cirq.PhasedXPowGate(exponent=a, phase_exponent=b),
    "PhasedXZ": lambda a, b: cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=0.2),
    "PhasedISwap": lambda a, b: cirq.PhasedISwapPowGate(exponent=a, phase_exponent=b),
    "FSim": cirq.FSimGate,
    "PhasedFSim": lambda a, b: cirq.PhasedFSimGate(a, 0.3, b, -0.8, a),
    "Diagonal": lambda a, b: cirq.DiagonalGate([0.1, a, 0, b, 0.5, 0, -a, 2]),
    "TwoQubitDiagonal": lambda a, b: cirq.TwoQubitDiagonalGate([a, 0.2, b, 0]),
    "ThreeQubitDiagonal": lambda a, b: cirq.ThreeQubitDiagonalGate([0, a, 0.4, 0, 1, 2, b, 0]),
    "PhaseGradient": lambda a, b: cirq.PhaseGradientGate(num_qubits=3, exponent=a),
    "PauliPhasor": lambda a, b: cirq.PauliStringPhasorGate(
        cirq.DensePauliString("XZY"), exponent_neg=a, exponent_pos=b
    ),
    "PauliPhasor with I": lambda a, b: cirq.PauliStringPhasorGate(
        cirq.DensePauliString("XIY"), exponent_neg=a, exponent_pos=b
    ),
    "PauliInteraction": lambda a, b: cirq.PauliInteractionGate(
        cirq.X, True, cirq.Y, False, exponent=a
    ),
    "Parallel": lambda a, b: cirq.ParallelGate(cirq.Y**a, 2),
    "BooleanHamiltonian": lambda a, b: cirq.BooleanHamiltonianGate(["x", "y"], ["x ^ y", "x"], 0.7),
    "DensePauli": lambda a, b: cirq.DensePauliString("XYZ", coefficient=1j),
    "CSWAP": lambda a, b: cirq.CSWAP,
    "QFT": lambda a, b: cirq.QuantumFourierTransformGate(3),
    "inverse QFT": lambda a, b: cirq.QuantumFourierTransformGate(3, without_reverse=True) ** -1,
    "Permutation": lambda a, b: cirq.QubitPermutationGate([1, 2, 0]),
    "Identity": lambda a, b: cirq.IdentityGate(2),
    "Clifford": lambda a, b: cirq.CliffordGate.CNOT,
    "one-qubit Clifford": lambda a, b: cirq.SingleQubitCliffordGate.Y_sqrt,
    "Superposition": lambda a, b: cirq.UniformSuperpositionGate(3, 2),
    "Matrix": lambda a, b: cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)),
    "GlobalPhase": lambda a, b: cirq.GlobalPhaseGate(1j**a),
    "CRGate": lambda a, b: ns.CRGate(a),
    "EchoedCRGate": lambda a, b: ns.EchoedCRGate(-1),
    "ZZSwapGate": lambda a, b: ns.ZZSwapGate(a),
    "BGate": lambda a, b: ns.BGate() ** a,
    "BSwapGate": lambda a, b: ns.BSwapGate() ** a,
}


def assert_written(op, expected, values):
    """`expected` is the matrix of `op` at these values, on its qubits in their order."""
    text = circuit_text(cirq.Circuit(op), "qasm")
    theirs = (qasm2 if text.startswith("OPENQASM 2") else qasm3).loads(text)
    theirs = theirs.assign_parameters({p: values[p.name.rstrip("_")] for p in theirs.parameters})
    row = cirq.LineQubit.range(theirs.num_qubits)
    wanted = cirq.Circuit(cirq.MatrixGate(expected).on(*op.qubits)).unitary(row)
    got = Operator(theirs).reverse_qargs().data
    cirq.testing.assert_allclose_up_to_global_phase(got, wanted, atol=1e-7)


def assert_gate_written(name, symbolic, controls, order, a, b):
    gate = GATES[name](*((T, W) if symbolic else (a, b)))
    matrix = cirq.unitary(GATES[name](a, b))
    for value in reversed(controls):
        blocks = [np.eye(len(matrix)), matrix]
        matrix = cirq.block_diag(*(blocks if value else blocks[::-1]))
    width = cirq.num_qubits(gate) + len(controls)
    qubits = [cirq.LineQubit(i) for i in order if i < width]
    op = gate.on(*qubits[len(controls) :])
    if controls:
        op = op.controlled_by(*qubits[: len(controls)], control_values=controls)
    if qubits:
        assert_written(op, matrix, {"t": a, "w": b})


@pytest.mark.parametrize("name", GATES)
def test_each_type_with_symbols_on_shuffled_qubits(name):
    assert_gate_written(name, True, [], [0, 2, 1], 0.37, -1.21)


@settings(max_examples=10)
@given(
    st.sampled_from(sorted(GATES)),
    st.booleans(),
    st.lists(st.sampled_from([0, 1, False, True]), max_size=1),
    st.permutations(range(4)),
    *[st.sampled_from([0.5, 1.0, -1.0, 0.37, -1.21, 2.6])] * 2,
)
def test_any_type_controlled_symbolic_and_shuffled(name, symbolic, controls, order, a, b):
    assert_gate_written(name, symbolic, controls, order, a, b)


def test_a_diagonal_gate_that_cirq_decomposes_wrongly():
    a, b, c = cirq.LineQubit.range(3)
    gate = cirq.ThreeQubitDiagonalGate([0, 0, 0, 0, 0, 0, np.pi, 0])
    assert_written(gate.on(a, c, b), np.diag([1, 1, 1, 1, 1, 1, -1, 1]), {})


@pytest.mark.parametrize("name", ["rx", "PhasedXZ", "TwoQubitDiagonal"])
def test_a_controlled_gate_with_symbols(name):
    assert_gate_written(name, True, [1], [1, 2, 0], 0.37, -1.21)


@pytest.mark.parametrize(
    "angle", [abs(T - 1), sympy.Mod(-T, 0.3), sympy.ceiling(T) * T**3, (T + 1) ** -2]
)
def test_formulas_use_only_the_standards_functions(saved, angle):
    circuit = cirq.Circuit(cirq.rx(angle).on(cirq.LineQubit(0)))
    text = circuit_text(circuit, "qasm")
    assert "abs" not in text.lower()
    again = cirq.resolve_parameters(ns.read_circuit(saved(text, "formula.qasm")), {T: 0.4})
    wanted = cirq.unitary(cirq.rx(float(angle.subs(T, 0.4))))
    cirq.testing.assert_allclose_up_to_global_phase(again.unitary(), wanted, atol=1e-9)
