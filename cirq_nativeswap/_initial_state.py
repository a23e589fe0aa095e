"""The checks of a user's `initial_state` that QAOA and time evolution share."""

from collections.abc import Set
from typing import Any

import cirq
import numpy as np


def check_preparation(circuit: cirq.AbstractCircuit) -> None:
    """Raises unless the circuit that prepares the state is unitary."""
    for op in circuit.all_operations():
        if not cirq.has_unitary(op):
            raise ValueError(f"initial_state may hold only gates, and no symbols. Got {op}.")


def listed_values(given: Any, expected: str) -> Any:
    """Returns a string of bits, an array or a sequence as a sequence. Its values are not checked.

    `expected` says, for the error, what else than a circuit the state may be.
    """
    if isinstance(given, str):
        return [{"0": 0, "1": 1}.get(bit, bit) for bit in given]
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, Set) or not hasattr(given, "__len__"):
        raise TypeError(
            f"initial_state must be a cirq.Circuit, or {expected}. Got {type(given).__name__}."
        )
    return given
