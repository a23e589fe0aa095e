import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy

import cirq_nativeswap as ns

T = sympy.Symbol("t")
X, Y, Z = (cirq.unitary(p) for p in (cirq.X, cirq.Y, cirq.Z))
GATES = [
    *(ns.ZZSwapGate(theta) for theta in (0, 0.7, np.pi / 2, -4, T, 2 * T + 1)),
    *(ns.CRGate(theta) for theta in (np.pi / 4, -0.1, T)),
    ns.EchoedCRGate(1),
    ns.EchoedCRGate(-1),
    *(gate(exponent=e) for gate in (ns.BGate, ns.BSwapGate) for e in (1, 0.3, T)),
]


@pytest.mark.parametrize("gate", GATES, ids=repr)
def test_protocols_and_json(gate):
    cirq.testing.assert_implements_consistent_protocols(
        gate, setup_code="import cirq, cirq_nativeswap, sympy, numpy as np"
    )
    text = cirq.to_json(gate)
    assert f'"cirq_nativeswap.{type(gate).__name__}"' in text
    assert cirq.read_json(json_text=text) == gate
    assert str(cirq.Circuit(gate.on(*cirq.LineQubit.range(2))))


def test_matrices_follow_their_formulas():
    def exp(generator):
        return scipy.linalg.expm(1j * generator)

    xx, yy, zz, zx = np.kron(X, X), np.kron(Y, Y), np.kron(Z, Z), np.kron(Z, X)
    for gate, expected in [
        (ns.ZZSwapGate(0.7), np.exp(0.35j) * cirq.unitary(cirq.SWAP) @ exp(-0.35 * zz)),
        (ns.CRGate(0.7), exp(-0.35 * zx)),
        (ns.EchoedCRGate(-1), np.kron(X, np.eye(2)) @ exp(np.pi / 4 * zx)),
        (ns.BSwapGate(), exp(np.pi / 4 * (xx - yy))),
        (ns.BGate(), exp(np.pi / 8 * (2 * xx + yy))),
    ]:
        np.testing.assert_allclose(cirq.unitary(gate), expected, atol=1e-12)


@pytest.mark.parametrize("power", [-2, -1, 0, 2, 3])
def test_zz_swap_powers(power):
    gate = ns.ZZSwapGate(0.7)
    expected = np.linalg.matrix_power(cirq.unitary(gate), power)
    np.testing.assert_allclose(cirq.unitary(gate**power), expected, atol=1e-12)


def test_zz_swap_equality_and_resolution():
    a, b = cirq.LineQubit.range(2)
    assert ns.ZZSwapGate(0.3)(a, b) == ns.ZZSwapGate(0.3)(b, a)
    assert ns.ZZSwapGate(0) == ns.ZZSwapGate(2 * np.pi) != ns.ZZSwapGate(np.pi)
    assert cirq.approx_eq(ns.ZZSwapGate(1e-10), ns.ZZSwapGate(-1e-10))
    assert cirq.resolve_parameters(ns.ZZSwapGate(2 * T), {"t": 0.25}) == ns.ZZSwapGate(0.5)
    assert ns.ZZSwapGate(sympy.pi / 2) == ns.ZZSwapGate(np.pi / 2)


@pytest.mark.parametrize("theta", [float("nan"), float("inf"), sympy.nan, "t", 1j])
def test_bad_angles_are_refused(theta):
    with pytest.raises((TypeError, ValueError), match="angle of ZZSwapGate"):
        ns.ZZSwapGate(theta)


@pytest.mark.parametrize("gate", [ns.ZZSwapGate, ns.CRGate])
def test_symbolic_angles_compare_approximately(gate):
    s, t = sympy.symbols("s t")
    assert cirq.approx_eq(gate(t), gate(t)) and cirq.approx_eq(gate(1), gate(1 + 1e-10))
    assert not cirq.approx_eq(gate(t), gate(s))
    assert not cirq.approx_eq(gate(t), gate(1)) and not cirq.approx_eq(gate(1), gate(t))


@pytest.mark.parametrize("power", [-3, -2, 0, 1, 2.0, 3])
def test_whole_powers_of_the_echoed_gate(power):
    expected = np.linalg.matrix_power(cirq.unitary(ns.EchoedCRGate()), int(power))
    assert np.allclose(cirq.unitary(ns.EchoedCRGate() ** power), expected)


@pytest.mark.parametrize("gate", [ns.ZZSwapGate(1), ns.EchoedCRGate()])
@pytest.mark.parametrize("power", [0.5, float("inf"), float("nan"), sympy.Symbol("t")])
def test_other_powers_do_not_exist(gate, power):
    assert cirq.pow(gate, power, None) is None


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_echoed_gate_runs_on_a_stabiliser_simulator(polarity):
    a, b = cirq.LineQubit.range(2)
    # Entangled partners make the final state hold the whole matrix.
    partners = [[cirq.H(q), cirq.CNOT(q, q + 2)] for q in (a, b)]
    circuit = cirq.Circuit(partners, ns.EchoedCRGate(polarity).on(b, a))
    state = cirq.CliffordSimulator().simulate(circuit).final_state.state_vector()
    assert np.allclose(state, circuit.final_state_vector())
