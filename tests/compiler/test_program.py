import pathlib
import pickle

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.program import Program
from tests.compiling import released_line

SAMPLE = pathlib.Path(__file__).parents[1] / "data" / "program_v1.json"
A, B = cirq.LineQubit.range(2)
LABELS = cirq.NamedQubit("left"), ("node", (1, 2))


def program(**changes):
    pulse = cirq.X(A) ** 0.5
    arguments = {
        "circuit": cirq.Circuit(pulse, pulse, cirq.CZ(A, B), cirq.measure(B, A, key="out")),
        "device": ns.AQTDevice.line(2),
        "strategy": "routed",
        "initial_mapping": dict(zip(LABELS, (A, B))),
        "final_mapping": dict(zip(LABELS, (B, A))),
    }
    return Program(**arguments | changes)


def test_decode_keeps_keys_and_order():
    result = program().decode(cirq.Simulator(seed=0).run(program().circuit, repetitions=3))
    assert result.measurements["out"].tolist() == [[0, 1]] * 3


@pytest.mark.parametrize(
    "result, error, message",
    [
        ([], TypeError, "Got list"),
        (cirq.ResultDict(measurements={"m": np.zeros((1, 2))}), ValueError, "lacks the key 'out'"),
        (cirq.ResultDict(measurements={"out": np.zeros((1, 3))}), ValueError, "2 bits. Got 3"),
    ],
)
def test_decode_refuses_other_results(result, error, message):
    with pytest.raises(error, match=message):
        program().decode(result)


def test_cannot_be_changed():
    mine = program()
    mine.circuit.append(cirq.Z(A))
    mine.initial_mapping.clear()
    mine.final_mapping.clear()
    with pytest.raises(AttributeError):
        mine.strategy = "other"
    assert mine == program() != program(strategy="other")
    assert hash(mine) == hash(program())


def test_round_trips():
    assert cirq.read_json(json_text=cirq.to_json(program())) == program()
    assert pickle.loads(pickle.dumps(program())) == program()
    assert str(program()) == "Program (routed): 2 qubits, 1 two-qubit gates, 260 ns"


def test_opens_saved_sample_and_refuses_newer_formats():
    assert cirq.read_json(SAMPLE) == program(device=released_line())
    with pytest.raises(ValueError, match="program files up to format version 2"):
        cirq.read_json(json_text=SAMPLE.read_text().replace('"version": 1', '"version": 3', 1))


@pytest.mark.parametrize(
    "mapping, message",
    [
        ({0: cirq.LineQubit(9)}, "not on the device"),
        ({0: A, 1: A}, "both 0 and 1"),
        ({LABELS[0]: A}, "same keys"),
    ],
)
def test_refuses_bad_mappings(mapping, message):
    with pytest.raises(ValueError, match=message):
        program(final_mapping=mapping)


def test_a_saved_program_still_tests_the_first_of_two_measurements():
    first = cirq.KeyCondition(cirq.MeasurementKey("m"), 0)
    circuit = cirq.Circuit(
        [cirq.X(A), cirq.measure(A, key="m")] * 2,
        cirq.X(B).with_classical_controls(first),
        cirq.measure(B, key="out"),
    )
    compiled = ns.compile_circuit(circuit, ns.AQTDevice.line(2))
    opened = cirq.read_json(json_text=cirq.to_json(compiled))
    assert opened == compiled
    assert cirq.Simulator().run(opened.circuit).records["out"].item() == 1
