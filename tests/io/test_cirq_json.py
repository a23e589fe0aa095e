import json

import cirq
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.io import read_circuit, write_circuit

A, B = cirq.LineQubit.range(2)
S, T = sympy.symbols("s t")
SUB = cirq.FrozenCircuit(cirq.X(A) ** (2 * T), cirq.measure(A, key="k"))
RICH = cirq.Circuit(
    ns.ZZSwapGate(T**2 / sympy.pi + 0.5)(A, B).with_tags("note", cirq.VirtualTag()),
    ns.EchoedCRGate(-1)(A, B),
    cirq.measure(A, B, key="m", invert_mask=(True,), confusion_map={(0,): np.eye(2)}),
    cirq.H(A).with_classical_controls("m", sympy.Symbol("m") > 1),
    cirq.CircuitOperation(SUB, repetitions=2, use_repetition_ids=True, param_resolver={T: S}),
    cirq.CircuitOperation(SUB, measurement_key_map={"k": "j"}, qubit_map={A: B}),
    cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=0), name="U")(cirq.q("n")),
    cirq.asymmetric_depolarize(error_probabilities={"XX": 0.1, "II": 0.9})(A, B),
    cirq.Y(cirq.q(1, 2)).controlled_by(A, control_values=[0]),
    cirq.X(A) * cirq.Z(B),
    cirq.wait(A, nanos=5),
    cirq.SingleQubitCliffordGate.X_sqrt(A),
    cirq.BooleanHamiltonianGate(["a", "b"], ["a ^ b"], 0.1)(A, B),
)


def test_a_round_trip_keeps_everything(tmp_path):
    write_circuit(RICH, tmp_path / "out.json")
    assert read_circuit(tmp_path / "out.json") == cirq.read_json(tmp_path / "out.json") == RICH


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_frozen_circuit_in_any_encoding_and_under_any_name(saved, encoding):
    circuit = read_circuit(saved(cirq.to_json(SUB).encode(encoding)))
    assert isinstance(circuit, cirq.Circuit) and circuit == SUB


def places(data):
    """Yields every (container, key) in plain JSON."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def test_text_in_any_place_is_never_run(saved, tmp_path):
    marker = tmp_path / "ran"
    code = f"open({str(marker)!r}, 'w').close() or 1"
    formula = {"cirq_type": "sympy.Not", "args": [code]}
    sympy.sympify(code)  # The text would leave its mark if anything ran it.
    marker.unlink()
    data = json.loads(cirq.to_json(RICH[:5]))
    for container, key in list(places(data)):
        original = container[key]
        for planted in (code, {code: 1}, formula):
            container[key] = planted
            try:
                circuit = read_circuit(saved(json.dumps(data)))
                cirq.resolve_parameters(cirq.unroll_circuit_op(circuit, tags_to_check=None), {S: 1})
            except (ValueError, TypeError, AttributeError):
                pass
            assert not marker.exists(), (key, planted)
        container[key] = original


def changed(circuit, old, new):
    text = cirq.to_json(circuit, indent=None)
    assert old in text
    return text.replace(old, new)


def nested(depth, copies):
    """The JSON of sub-circuits that each hold `copies` of the one below."""
    inner = json.loads(cirq.to_json(cirq.FrozenCircuit(cirq.X(A))))
    template = json.loads(cirq.to_json(cirq.CircuitOperation(cirq.FrozenCircuit())))
    for key in range(1, depth):
        uses = [inner] + [{"cirq_type": "REF", "key": key - 1}] * (copies - 1)
        moments = [{"cirq_type": "Moment", "operations": [template | {"circuit": u}]} for u in uses]
        body = {"cirq_type": "FrozenCircuit", "moments": moments}
        inner = {"cirq_type": "VAL", "key": key, "val": body}
    return json.dumps(inner)


POWER = '{"cirq_type": "sympy.Pow", "args": [9, 99999999999]}'


@pytest.mark.parametrize(
    "text, message",
    [
        (changed(RICH, '"repetitions": 2', '"repetitions": 1000000000000'), "5,000,000 operations"),
        (changed(RICH, '"repetitions": 2', '"repetitions": -1e15'), "5,000,000 operations"),
        (nested(40, 2), "5,000,000 operations"),
        (nested(55, 1), "nest 50 deep"),
        (changed(RICH, '"num_qubits": 2', '"num_qubits": 10000000000'), "100,000 qubits"),
        (changed(cirq.Circuit(cirq.X(A) ** 0.5), "0.5", POWER), "power in a formula is too large"),
        (changed(cirq.Circuit(cirq.X(A) ** 0.5), "0.5", "NaN"), "'exponent' must be finite"),
        (changed(cirq.Circuit(cirq.X(A) ** 0.5), "0.5", '"0,5"'), "'exponent' must hold numbers"),
        (changed(RICH, "LineQubit", "other.Qubit"), "'other.Qubit' is unknown"),
        (changed(RICH, '"gate"', '"gait"'), "Cirq cannot build"),
        (cirq.to_json(ns.AQTDevice.line(2)), "Got a AQTDevice"),
        (cirq.to_json(cirq.X), "must hold a circuit"),
        ('{"nodes": []}', "not a circuit"),
        ('{"cirq_type": "Circuit",', "line 1, column"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_circuit(saved(text))


def test_a_condition_on_an_earlier_measurement_keeps_its_index(saved):
    first = cirq.KeyCondition(cirq.MeasurementKey("m"), 0)
    circuit = cirq.Circuit([cirq.measure(A, key="m")] * 2, cirq.X(B).with_classical_controls(first))
    assert read_circuit(saved(cirq.to_json(circuit))) == circuit
