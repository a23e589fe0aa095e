"""Immutable calibration data and validation."""

from cirq_nativeswap.devices.aqt import AQTDevice
from cirq_nativeswap.devices.calibration import GateCalibration, QubitCalibration
from cirq_nativeswap.devices.cross_resonance import CRDevice
from cirq_nativeswap.devices.device import NativeDevice
from cirq_nativeswap.devices.exchange import ExchangeDevice

__all__ = [
    "AQTDevice",
    "CRDevice",
    "ExchangeDevice",
    "GateCalibration",
    "NativeDevice",
    "QubitCalibration",
]
