"""What a network returns: the gates of a QAOA layer, still without angles, and its readout map."""

import enum
from typing import NamedTuple

from cirq_nativeswap.routing.networks.readout import Parity


class GateType(enum.IntEnum):
    """The gates of a network. A Pauli product P stands for `exp(-i θ P)`, up to global phase.

    θ is the gate's weight times the layer's β for X and XX, and times its γ for Z and ZZ.
    ZZ_SWAP is ZZ followed by SWAP. For FIXED_X, FIXED_Y and FIXED_Z, θ is just the weight.
    """

    H, X, Z, XX, ZZ, ZZ_SWAP, SWAP, CNOT, FIXED_X, FIXED_Y, FIXED_Z = range(11)


class NetworkGate(NamedTuple):
    """A gate on the wires a and b, which are the same for a one-qubit gate. a controls a CNOT."""

    type: GateType
    a: int
    b: int
    weight: float = 1.0


class NetworkLayer(NamedTuple):
    """One QAOA layer, `exp(-iβ ΣX) · exp(-iγH)`. The first also prepares |+⟩ from |0⟩.

    Attributes:
        gates: The gates, in order of time.
        parities: For each wire, the spins whose parity it holds after the gates. Those of the last
            layer are the rows of the readout map. A wire that holds no spin is not measured.
    """

    gates: list[NetworkGate]
    parities: list[Parity]
