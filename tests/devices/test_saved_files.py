"""Files saved by an earlier release. Never regenerate them: add a new version beside them."""

from pathlib import Path

import cirq
import pytest
import sympy

import cirq_nativeswap as ns

DATA = Path(__file__).parents[1] / "data"
A, B = cirq.LineQubit(4), cirq.LineQubit(7)
T = sympy.Symbol("t")
QUBITS = {
    A: ns.QubitCalibration(pulse_ns=30),
    B: ns.QubitCalibration(
        pulse_ns=32,
        pulse_error=3e-4,
        t1_ns=6e4,
        t2_ns=7e4,
        readout_error_0=0.01,
        readout_error_1=0.02,
        readout_ns=800,
        frequency_ghz=5.25,
    ),
}
CR_DRIVE = {"sigma_ns": 12, "amplitude": 0.3, "phase": -1.2, "rotary_amplitude": 0.05}
B_DRIVE = {"phi1": 0.1, "phi2": 0.2, "phi3": 0.3, "phi4": 0.4}
SAVED = {
    "aqt_device_v1": ns.AQTDevice(
        QUBITS, {(A, B): {"cz": ns.GateCalibration(200, 0.005), "csdg": ns.GateCalibration(150, 1)}}
    ),
    "cr_device_v1": ns.CRDevice(
        QUBITS, {(B, A): {"ecr": ns.GateCalibration(288, 0.01, CR_DRIVE)}}, dt_ns=0.5, granularity=8
    ),
    "exchange_device_v1": ns.ExchangeDevice(
        QUBITS,
        {
            (B, A): {
                "b": ns.GateCalibration(302, 0.0075, B_DRIVE),
                "bswap": ns.GateCalibration(462, 0.01, {"stark_shift_ghz": 0.036}),
            }
        },
    ),
    "cz_device_v2": ns.CZDevice(
        QUBITS | {A: ns.QubitCalibration(pulse_ns=30, reset_ns=1500)},
        {(A, B): {"cz": ns.GateCalibration(68, 0.004), "rzz": ns.GateCalibration(72, 0.005)}},
        service=ns.ServiceRules(gates=("rz", "rx", "cz", "rzz"), dt_ns=4, min_length=2),
        static_zz_ghz={(B, A): -5e-6},
    ),
    "cr_device_v2": ns.CRDevice(
        QUBITS,
        {(B, A): {"cx": ns.GateCalibration(300, 0.01), "cx_reversed": ns.GateCalibration(332)}},
        service=ns.ServiceRules(
            gates=("rz", "sx", "cx"), granularity=16, pulse_alignment=8, acquire_alignment=4
        ),
    ),
    "t2_star_device_v2": ns.AQTDevice(
        QUBITS | {A: ns.QubitCalibration(pulse_ns=30, t2_star_ns=9000)}, {}
    ),
    "parallel_device_v2": ns.AQTDevice(
        QUBITS,
        {
            (A, B): {
                "cz": ns.GateCalibration(200, 0.005, parallel_factor=1.5),
                "cs": ns.GateCalibration(150, 0.004),
            }
        },
    ),
    "gates_v1": [
        *(gate(theta) for gate in (ns.ZZSwapGate, ns.CRGate) for theta in (0.25, 2 * T)),
        *(ns.EchoedCRGate(polarity) for polarity in (1, -1)),
        *(gate(exponent=e) for gate in (ns.BGate, ns.BSwapGate) for e in (1, T)),
    ],
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_file_opens_whole(name):
    assert cirq.read_json(DATA / f"{name}.json") == SAVED[name]


def test_an_editable_file_with_a_service_opens_whole():
    assert ns.read_device(DATA / "editable_device_v2.json") == SAVED["cz_device_v2"]


def test_an_editable_file_with_a_parallel_factor_opens_whole():
    assert ns.read_device(DATA / "editable_parallel_device_v2.json") == SAVED["parallel_device_v2"]
