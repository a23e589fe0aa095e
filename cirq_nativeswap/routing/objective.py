"""What placement and routing minimise."""

import enum

from cirq_nativeswap._checks import one_of

#: A qubit that waits for the length of a gate is charged at least this share of a gate's loss.
#: Otherwise, on a chip with no T1 and T2 or very long ones, nothing would keep a circuit short.
LEAST_IDLE_SHARE = 0.4


class Objective(enum.Enum):
    """Every search minimises one cost, and the objective sets what its terms are:

        cost = Σ (each gate's price) + `time_weight` · (the loss of the qubits while they wait).

    A gate's price is its loss, -log(fidelity). For GATES it is instead its number of entanglers,
    times the loss of a typical one, so that the two terms keep one unit.
    """

    FIDELITY = "fidelity"
    GATES = "gates"
    DURATION = "duration"

    @classmethod
    def named(cls, name: str) -> "Objective":
        """Returns the objective that a user asked for, or says which there are."""
        one_of("objective", name, tuple(own.value for own in cls))
        return cls(name)

    @property
    def time_weight(self) -> float:
        """For GATES time only breaks ties, and for DURATION the gates only do."""
        return {"fidelity": 1.0, "gates": 0.002, "duration": 50.0}[self.value]
