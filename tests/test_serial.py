import dataclasses
import json

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap._serial import SAVED_TYPES, Schema, Serializable
from cirq_nativeswap.devices.calibration import GATE_SCHEMA, QUBIT_SCHEMA


def test_a_field_keeps_its_saved_name_when_python_renames_it():
    @dataclasses.dataclass
    class Renamed(Serializable):
        _SCHEMA = Schema(theta="angle")
        angle: float
        cache: int = 0

    text = cirq.to_json(Renamed(0.5, cache=7))
    assert json.loads(text) == {"cirq_type": "cirq_nativeswap.Renamed", "theta": 0.5}
    assert cirq.read_json(json_text=text, resolvers=[lambda _: Renamed]) == Renamed(0.5)


@pytest.mark.parametrize("name", SAVED_TYPES)
def test_every_saved_type_has_its_class(name):
    assert cirq.cirq_type_from_json(f"cirq_nativeswap.{name}").__name__ == name


def test_a_renamed_class_cannot_write_a_file_that_nothing_opens():
    renamed = type("Rounded", (Serializable,), {"__module__": "cirq_nativeswap.gates"})
    with pytest.raises(TypeError, match="SAVED_TYPES.*Got Rounded"):
        cirq.to_json(renamed())


@pytest.mark.parametrize(
    ("schema", "record"),
    [(QUBIT_SCHEMA, ns.QubitCalibration(pulse_ns=30)), (GATE_SCHEMA, ns.GateCalibration(200))],
)
def test_no_calibration_value_is_left_out_of_a_file(schema, record):
    assert schema.read(schema.write(record)) == dataclasses.asdict(record)


@pytest.mark.parametrize("value", [ns.CRGate(0.1), ns.CRDevice.line(2), ns.CRGateset()], ids=str)
def test_an_unknown_field_is_refused(value):
    text = json.dumps(json.loads(cirq.to_json(value)) | {"colour": 1})
    with pytest.raises(ValueError, match="Got 'colour'"):
        cirq.read_json(json_text=text)


def test_a_setting_in_the_schema_also_tells_devices_apart():
    class Cooled(ns.AQTDevice):
        _SCHEMA = Schema(millikelvin="temperature")

        def __init__(self, qubits, pairs, temperature):
            super().__init__(qubits, pairs)
            self.temperature = temperature

    line = ns.AQTDevice.line(2)
    cold, same, warm = (Cooled(line.qubits, line.pairs, own) for own in (10, 10, 50))
    assert cold == same != warm
    assert "temperature=50" in repr(warm)
