import json
import pathlib

import cirq
import networkx as nx
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.io import read_device, write_device

SAMPLE = pathlib.Path(__file__).parents[1] / "data" / "editable_device_v1.json"
DEVICES = [
    ns.AQTDevice.trailblazer(),
    ns.AQTDevice.line(1),
    ns.AQTDevice.from_graph(nx.path_graph(cirq.GridQubit.rect(1, 3))),
    ns.AQTDevice.from_graph(nx.path_graph(cirq.NamedQubit.range(2, prefix='"é'))),
    ns.CRDevice.heavy_hex(1, 1),
    ns.ExchangeDevice.wei_2024(),
]


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_round_trip(tmp_path, device):
    write_device(device, tmp_path / "chip.json")
    assert read_device(tmp_path / "chip.json") == device
    cirq.to_json(device, tmp_path / "chip.json")
    assert read_device(tmp_path / "chip.json") == device


def test_the_saved_sample_of_version_1_opens_whole():
    a, b = cirq.LineQubit(3), cirq.LineQubit(5)
    full = ns.QubitCalibration(
        pulse_ns=32,
        pulse_error=0.0004,
        t1_ns=90000,
        t2_ns=70000,
        readout_error_0=0.01,
        readout_error_1=0.02,
        readout_ns=800,
        frequency_ghz=5.1,
    )
    assert read_device(SAMPLE) == ns.CRDevice(
        {a: full, b: ns.QubitCalibration(pulse_ns=40)},
        {(b, a): {"ecr": ns.GateCalibration(360, 0.008, {"sigma_ns": 16})}},
        dt_ns=0.5,
        granularity=8,
    )


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('"version": 1', '"version": 3', "up to format version 2"),
        ('"family": "cr"', '"family": "ion"', "family must be one of"),
        ('"family": "cr",', "", 'needs "version": 1 and "family"'),
        ('"family": "cr"', '"family": "aqt"', "'dt_ns' is not a field"),
        (
            '"t1_ns"',
            '"T1_us"',
            "entry 1 of qubits: 'T1_us' is not a field here. Did you mean 't1_ns'",
        ),
        ('"pulse_ns": 40', '"pulse_ns": "40"', "entry 2 of qubits: pulse_ns must be a real number"),
        (', "pulse_ns": 40', "", "'pulse_ns' is missing"),
        ('"qubit": 5', '"qubit": 3', "qubit 3 is listed twice"),
        ('"qubit": 5', '"qubit": 5.5', "a qubit is a whole number"),
        ("[5, 3]", "[5, 4]", "must join two qubits of the device"),
        ("[5, 3]", "[5]", "a pair is two qubits"),
        ("0.008", "8", "entry 1 of pairs: ecr: error must be from 0 to 1"),
        ("0.008", "0,008", r"line \d+, column \d+: not valid JSON"),
        ('"ecr"', '"cz"', "must be one of 'ecr'"),
        ('{"sigma_ns": 16}', "16", "drive must be an object"),
    ],
)
def test_a_slip_is_named(saved, old, new, message):
    text = SAMPLE.read_text()
    assert old in text
    with pytest.raises(ValueError, match=message):
        read_device(saved(text.replace(old, new)))


def test_other_things_are_refused(saved, tmp_path):
    with pytest.raises(ValueError, match="CRDevice.from_ibm"):
        read_device(saved(json.dumps({"backend_name": "chip"})))
    with pytest.raises(TypeError, match="must be an AQTDevice"):
        write_device(cirq.UNCONSTRAINED_DEVICE, tmp_path / "chip.json")
