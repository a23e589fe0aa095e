import pathlib
import pickle

import cirq
import pytest

import cirq_nativeswap as ns
from tests.compiling import (
    GATESETS,
    assert_equal_unitaries,
    compiled,
    random_circuit,
    released_line,
)

a, b, c = cirq.LineQubit.range(3)
DISTINCT = [
    ns.AQTGateset(),
    ns.AQTGateset(level="merged"),
    ns.AQTGateset(released_line()),
    ns.CRGateset(),
    ns.CRGateset(ns.CRDevice.line(2), "standard", scaled=False),
    ns.ExchangeGateset(),
]


def test_equality_includes_the_options():
    tester = cirq.testing.EqualsTester()
    for gateset in DISTINCT:
        tester.add_equality_group(
            gateset,
            cirq.read_json(json_text=cirq.to_json(gateset)),
            pickle.loads(pickle.dumps(gateset)),
        )
        cirq.testing.assert_equivalent_repr(gateset, global_vals={"cirq_nativeswap": ns})


def test_saved_gatesets_open():
    assert cirq.read_json(pathlib.Path(__file__).parents[1] / "data/gatesets_v1.json") == DISTINCT


def test_membership():
    gateset = ns.AQTGateset(ns.AQTDevice.trailblazer())
    q4, q5, q6 = cirq.LineQubit.range(4, 7)
    inside = [cirq.X**0.5, cirq.CZ**0.5, cirq.T(q4), cirq.CZ(q4, q5) ** -0.5, cirq.measure(q4)]
    outside = [
        cirq.X,
        cirq.CZ**0.3,
        cirq.T(a),
        cirq.CZ(q4, q5) ** 0.5,
        cirq.CZ(q4, q6),
        cirq.rz(float("nan")),
    ]
    assert all(item in gateset for item in inside)
    assert not any(item in gateset for item in outside)
    assert ns.CRGate(0.1) in GATESETS["scaled"] and ns.CRGate(0.1) not in GATESETS["ecr"]
    assert ns.EchoedCRGate()(b, a) not in GATESETS["ecr"]


@pytest.mark.parametrize(
    "gateset", [ns.AQTGateset(), ns.CRGateset(), ns.ExchangeGateset()], ids=str
)
def test_without_a_device_any_qubits_will_do(gateset):
    qubits = [cirq.GridQubit(3, 1), cirq.NamedQubit("n"), cirq.LineQubit(70)]
    circuit = cirq.testing.random_circuit(qubits, 8, 0.9, random_state=1)
    native = compiled(circuit, gateset)
    assert gateset.validate(native)
    assert_equal_unitaries(circuit, native)


def test_one_operation_decomposes_alone():
    parts = ns.AQTGateset().decompose_to_target_gateset(cirq.CNOT(a, c), 0)
    assert_equal_unitaries(cirq.Circuit(parts), cirq.Circuit(cirq.CNOT(a, c)))


def test_the_same_input_gives_the_same_output():
    assert compiled(random_circuit(1), GATESETS["cz cs"]) == compiled(
        random_circuit(1), GATESETS["cz cs"]
    )


def test_bad_arguments():
    with pytest.raises(ValueError, match="level must be one of.*'best'"):
        ns.AQTGateset(level="best")
    with pytest.raises(TypeError, match="AQTDevice.*Got CRDevice"):
        ns.AQTGateset(ns.CRDevice.line(2))
    with pytest.raises(TypeError, match="scaled must be True or False"):
        ns.CRGateset(scaled="no")
    with pytest.raises(ValueError, match="entangling gate"):
        compiled(cirq.CZ(a, b), ns.ExchangeGateset(ns.ExchangeDevice.line(2, ["swap"])))
