"""The options that every entry point takes. They are checked once, and travel as one record."""

import dataclasses
import enum
from collections.abc import Mapping
from typing import Any, Self

import cirq

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._sampling import MAX_SEED

MAX_EFFORT = 1_000
#: No two unitaries are farther apart, in operator norm.
MAX_DISTANCE = 2.0


class Objective(enum.Enum):
    """Which measure of a `Cost` (`ir/cost.py`) is minimised. The others break ties."""

    FIDELITY = "fidelity"
    GATES = "gates"
    DURATION = "duration"

    @classmethod
    def named(cls, name: str) -> "Objective":
        """Returns the objective that a user asked for, or says which there are."""
        one_of("objective", name, tuple(objective.value for objective in cls))
        return cls(name)


@dataclasses.dataclass(frozen=True)
class Options:
    """What a user may ask of any compilation. `compile_circuit` explains each to users.

    Attributes:
        objective: What to minimise.
        effort: Scales the work of every search.
        seed: Seeds every search.
        tolerance: How far the result may be from what was asked for, in operator norm.
        initial_mapping: The device qubit on which each of the user's qubits or nodes must start,
            or None to search for the placement.
        context: The tags of operations to leave as they are.
        spare_is_zero: Whether a searched placement may rely on the chip's other qubits being in
            |0⟩. A given one never does.
    """

    objective: Objective = Objective.FIDELITY
    effort: float = 1.0
    seed: int = 0
    tolerance: float = 0.0
    initial_mapping: Mapping[Any, cirq.Qid] | None = dataclasses.field(default=None, hash=False)
    context: cirq.TransformerContext = cirq.TransformerContext()
    spare_is_zero: bool = True

    @classmethod
    def checked(
        cls,
        *,
        objective: str = "fidelity",
        effort: float = 1.0,
        seed: int = 0,
        tolerance: float = 0.0,
        initial_mapping: Mapping[Any, cirq.Qid] | None = None,
        context: cirq.TransformerContext | None = None,
    ) -> Self:
        """Returns a user's arguments as a record, or says which is wrong."""
        if not isinstance(initial_mapping, Mapping | None):
            raise TypeError(
                f"initial_mapping must be a mapping. Got {type(initial_mapping).__name__}."
            )
        if not isinstance(context, cirq.TransformerContext | None):
            raise TypeError(f"context must be a cirq.TransformerContext. Got {context!r}.")
        return cls(
            objective=Objective.named(objective),
            effort=real_number("effort", effort, 0, MAX_EFFORT),
            seed=whole_number("seed", seed, 0, MAX_SEED),
            tolerance=real_number("tolerance", tolerance, 0, MAX_DISTANCE),
            initial_mapping=None if initial_mapping is None else dict(initial_mapping),
            context=context or cirq.TransformerContext(),
        )

    def but(self, **changes: Any) -> Self:
        """Returns these options with some of them changed."""
        return dataclasses.replace(self, **changes)
