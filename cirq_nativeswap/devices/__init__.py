"""Immutable calibration data and validation."""

from cirq_nativeswap.devices.aqt import AQTDevice
from cirq_nativeswap.devices.calibration import GateCalibration, QubitCalibration
from cirq_nativeswap.devices.cross_resonance import CRDevice
from cirq_nativeswap.devices.cz import CZDevice
from cirq_nativeswap.devices.device import NativeDevice
from cirq_nativeswap.devices.exchange import ExchangeDevice
from cirq_nativeswap.devices.service import ServiceRules

__all__ = [
    "AQTDevice",
    "CRDevice",
    "CZDevice",
    "ExchangeDevice",
    "GateCalibration",
    "NativeDevice",
    "QubitCalibration",
    "ServiceRules",
]
