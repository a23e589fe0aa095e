"""The operations that Cirq 1.8 added for control flow. In Cirq 1.7 nothing here has work to do."""

from typing import Any

import cirq


def _classes(*names: str) -> tuple[type, ...]:
    return tuple(getattr(cirq, name) for name in names if hasattr(cirq, name))


_IF, _CALL = _classes("If"), _classes("CallFunctionOperation")
_WHILE, _SET_VARIABLE = _classes("While"), _classes("SetVariable")
_VARIABLE_QUBIT = _classes("VariableQid")
#: What only a simulator can follow as it runs. It cannot be moved, timed or left out.
RUN_TIME_OPERATIONS = _WHILE + _SET_VARIABLE


def plain(op: cirq.Operation) -> cirq.Operation:
    """Returns an operation in the terms of Cirq 1.7, with its tags.

    `cirq.If` becomes a classical control, and the call of a `cirq.CircuitFunction` a sub-circuit.

    Raises:
        ValueError: It is a `cirq.While` or a `cirq.SetVariable`, perhaps under a condition.
    """
    inner: Any = op.untagged
    if isinstance(inner, _WHILE):
        raise ValueError(
            "cirq.While is not supported: only a simulator can run it. To repeat until a result, "
            f"use cirq.CircuitOperation(..., repeat_until=...) with a gateset. Got {inner}."
        )
    if isinstance(inner, _SET_VARIABLE):
        raise ValueError(
            "cirq.SetVariable is not supported: only a simulator can run it. Give the symbol its "
            f"value in a sweep, or put the gates under classical control. Got {inner}."
        )
    new: Any = inner
    if isinstance(inner, _CALL):
        new = cirq.CircuitOperation(new.circuit.freeze())
    elif isinstance(inner, _IF):
        new = plain(new.sub_operation).with_classical_controls(*new.conditions)
    elif isinstance(inner, cirq.ClassicallyControlledOperation):
        # Cirq's only public way to the inside, `without_classical_controls`, fails on a While.
        if (part := plain(inner._sub_operation)) is not inner._sub_operation:
            new = part.with_classical_controls(*inner._conditions)
    return op if new is inner else new.with_tags(*op.tags)


def check_fixed(qubit: cirq.Qid) -> None:
    """Refuses a qubit that a symbol chooses, since it may turn out to be any other."""
    if isinstance(qubit, _VARIABLE_QUBIT):
        raise ValueError(
            f"A cirq.VariableQid needs its value first: use cirq.resolve_parameters. Got {qubit!r}."
        )
