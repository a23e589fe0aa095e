"""Cirq gates that Cirq itself lacks."""

from cirq_nativeswap.gates.cross_resonance import CRGate, EchoedCRGate
from cirq_nativeswap.gates.exchange import BGate, BSwapGate
from cirq_nativeswap.gates.zz_swap import ZZSwapGate

__all__ = ["BGate", "BSwapGate", "CRGate", "EchoedCRGate", "ZZSwapGate"]
