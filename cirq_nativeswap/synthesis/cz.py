"""Menus for chips with CZ, and perhaps a controlled phase of any angle and of fixed length."""

import numpy as np

from cirq_nativeswap.devices import CZDevice
from cirq_nativeswap.synthesis.aqt import AQTTarget


class CZTarget(AQTTarget):
    """The variants are those of `AQTTarget`, but a gate's length does not depend on its angle."""

    DEVICE = CZDevice

    @staticmethod
    def cphase_fraction(half_turns: np.ndarray | float) -> np.ndarray:
        return np.ones_like(half_turns, float)
