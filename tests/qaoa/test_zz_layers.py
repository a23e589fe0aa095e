import itertools

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.zz_layers import route_zz_layers
from tests.qaoa_reference import assert_on_pairs

Q = cirq.LineQubit.range(5)
LINE = ns.AQTDevice.line(5)
GATES = {
    **dict.fromkeys([cirq.H, cirq.T, cirq.X**0.3], 1),
    **dict.fromkeys([cirq.ZZ**0.3, cirq.ZZ**-0.7, cirq.CZ**0.2, cirq.CNOT], 2),
    cirq.TwoQubitDiagonalGate([0.1, 0.5, 0.9, 2.0]): 2,
    cirq.CCZ: 3,
}


def qaoa(zz, p=1):
    pairs = list(enumerate(itertools.combinations(Q, 2), 1))
    layer = [[zz(a, b, 0.07 * k) for k, (a, b) in pairs], cirq.Z(Q[1]) ** 0.2]
    return cirq.Circuit(cirq.H.on_each(Q), [layer, cirq.rx(0.4).on_each(Q)] * p)


def plain(a, b, t):
    return cirq.ZZ(a, b) ** t


def with_cnots(a, b, t):
    return [cirq.CNOT(a, b), cirq.rz(np.pi * t)(b), cirq.CNOT(a, b)]


def two_qubit_gates(circuit):
    return [op.gate for op in circuit.all_operations() if len(op.qubits) == 2]


def assert_same_unitary(routed, circuit):
    cirq.testing.assert_allclose_up_to_global_phase(
        routed.unitary(Q), circuit.unitary(Q), atol=1e-8
    )


@settings(max_examples=40)
@given(st.integers(0, 9999), st.sampled_from(["full", "trimmed"]))
def test_any_circuit_keeps_its_unitary(seed, strategy):
    circuit = cirq.testing.random_circuit(Q, 8, 0.8, GATES, seed)
    before = circuit.copy()
    routed = route_zz_layers(circuit, qubits=Q, strategy=strategy)
    assert_on_pairs(routed, LINE)
    assert_same_unitary(routed, circuit)
    assert circuit == before


@pytest.mark.parametrize("zz", [plain, with_cnots])
@pytest.mark.parametrize("p", [1, 2])
def test_a_measured_qaoa_circuit_becomes_the_papers(zz, p):
    circuit = qaoa(zz, p)
    routed = route_zz_layers(circuit + cirq.measure(*Q, key="m"))
    assert [type(gate) for gate in two_qubit_gates(routed)] == [ns.ZZSwapGate] * 10 * p
    state = routed[:-1].final_state_vector(qubit_order=routed[-1].operations[0].qubits)
    cirq.testing.assert_allclose_up_to_global_phase(state, circuit.final_state_vector(), atol=1e-8)


def test_symbols_and_sub_circuits():
    t = sympy.Symbol("t")
    layer = qaoa(lambda a, b, k: cirq.ZZ(a, b) ** (k * t))
    circuit = cirq.Circuit(cirq.CircuitOperation(layer.freeze(), repetitions=2))
    routed = route_zz_layers(circuit)
    assert len(two_qubit_gates(routed)) == 20
    assert_same_unitary(*(cirq.resolve_parameters(c, {t: 0.8}) for c in (routed, layer * 2)))


def test_neighbours_need_no_network():
    circuit = cirq.Circuit(cirq.ZZ(*pair) ** 0.1 for pair in itertools.pairwise(Q))
    routed = route_zz_layers(circuit)
    assert (two_qubit_gates(routed), len(routed)) == ([cirq.ZZ**0.1] * 4, 2)


def test_measurement_reset_and_control_follow_their_qubits():
    circuit = cirq.Circuit(
        cirq.X(Q[0]),
        cirq.ZZ(Q[0], Q[4]) ** 0.3,
        cirq.measure(Q[0], Q[3], key="a", invert_mask=(False, True)),
        cirq.X(Q[2]).with_classical_controls("a"),
        cirq.reset(Q[0]),
        cirq.CZ(Q[2], Q[4]),
        cirq.measure(Q[0], Q[1], key="a"),
        cirq.measure(Q[2], Q[3], Q[4], key="b"),
    )
    records = cirq.Simulator().run(route_zz_layers(circuit)).records
    assert records["a"].tolist() == [[[1, 1], [0, 0]]]
    assert records["b"].tolist() == [[[1, 0, 0]]]


def test_an_ignored_operation_stays_whole():
    kept = (cirq.ZZ(Q[0], Q[3]) ** 0.3).with_tags("keep")
    circuit = qaoa(plain) + cirq.Circuit(kept)
    routed = route_zz_layers(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
    assert [op.gate for op in routed.all_operations() if "keep" in op.tags] == [kept.gate]
    assert_on_pairs(routed, LINE)
    assert_same_unitary(routed, circuit)


def test_empty_circuits_and_bad_arguments():
    assert route_zz_layers(cirq.Circuit()) == cirq.Circuit()
    with pytest.raises(ValueError, match=r"lacks cirq.LineQubit\(4\)"):
        route_zz_layers(qaoa(plain), qubits=Q[:4])
    with pytest.raises(ValueError, match="Got 'parity'"):
        route_zz_layers(qaoa(plain), strategy="parity")


def test_angles_keep_their_signs_and_other_gates_stay():
    others = [cirq.H(Q[0]), cirq.ISWAP(Q[0], Q[1]), cirq.CNOT(Q[2], Q[1]), cirq.I(Q[4])]
    layer = [with_cnots(Q[0], Q[1], 0.75), plain(Q[0], Q[2], -0.25), plain(Q[1], Q[2], 0.5)]
    routed = route_zz_layers(cirq.Circuit(others, layer, cirq.measure(Q[:3], key="m")), qubits=Q)
    assert set(others) <= set(routed.all_operations())
    assert two_qubit_gates(routed)[2:] == [ns.ZZSwapGate(t * np.pi) for t in (0.75, -0.25, 0.5)]
