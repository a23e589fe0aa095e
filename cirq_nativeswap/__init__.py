"""Compile Cirq circuits to short native pulse sequences. The names here are the public API."""

from cirq_nativeswap.devices import (
    AQTDevice,
    CRDevice,
    ExchangeDevice,
    GateCalibration,
    NativeDevice,
    QubitCalibration,
)
from cirq_nativeswap.gates import BGate, BSwapGate, CRGate, EchoedCRGate, ZZSwapGate
from cirq_nativeswap.scheduling.report import Report, report
