"""Short names for circuits and requests, which are the same in every process."""

import hashlib
import json
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._sampler_protocol import Request

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(*parts: str | bytes) -> str:
    """Returns 96 bits of a hash of the parts, as hexadecimal digits."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8, "big") + data)
    return digest.hexdigest()[:24]


def plain_requests(requests: Sequence[Request]) -> list[dict[str, Any]]:
    """Returns requests as plain data, with each circuit's fingerprint in its place."""
    circuits = {id(request.circuit): request.circuit for request in requests}
    names = {key: circuit_fingerprint(circuit) for key, circuit in circuits.items()}
    return [
        {"circuit": names[id(circuit)], "repetitions": repetitions, "points": _points(sweep)}
        for circuit, sweep, repetitions in requests
    ]


def plain_fingerprint(data: Any) -> str:
    """Returns the fingerprint of plain data."""
    return fingerprint(json.dumps(data, sort_keys=True))


def circuit_fingerprint(circuit: cirq.AbstractCircuit) -> str:
    """Returns a name that two circuits share only if their moments and tags are the same."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    return operations_fingerprint(circuit.moments, circuit.tags)


def operations_fingerprint(
    moments: Iterable[Iterable[cirq.Operation]], tags: Iterable[Hashable] = ()
) -> str:
    """Returns the fingerprint of the circuit with these moments and tags."""
    known: dict[int, tuple[Any, str]] = {}  # Holding a value keeps its `id` from being reused.

    def text(value: Any) -> str:
        if id(value) not in known:
            known[id(value)] = value, _text(value)
        return known[id(value)][1]

    def operation(op: cirq.Operation) -> list[Any]:
        if type(op) is cirq.GateOperation:
            return [text(op.gate), *map(text, op.qubits)]
        if isinstance(op, cirq.TaggedOperation):
            return [operation(op.sub_operation), "tags", *sorted(map(text, op.tags))]
        if isinstance(op, cirq.ClassicallyControlledOperation):
            conditions = sorted(map(text, op.classical_controls))
            return [operation(op.without_classical_controls()), "if", *conditions]
        if isinstance(op, cirq.CircuitOperation):
            fields = {k: v for k, v in op._json_dict_().items() if k != "circuit"}
            return [circuit_fingerprint(op.circuit), repr(fields)]
        return [text(op)]

    texts = [sorted(repr(operation(op)) for op in moment) for moment in moments]
    return plain_fingerprint([texts, sorted(map(text, tags))])


def _text(value: Any) -> str:
    """Returns the `repr` of a gate, qubit or tag. That of a user's own gate may say too little."""
    if type(value) is cirq.MeasurementGate and value.invert_mask:
        # Cirq pads a mask that is a list in place, so its `repr` changes once it has been run.
        shape, padding = cirq.qid_shape(value), [False] * value.num_qubits()
        mask = tuple(map(bool, [*value.invert_mask, *padding][: len(shape)]))
        value = cirq.MeasurementGate(None, value.mkey, mask, shape, value.confusion_map)
    text, addresses = _ADDRESS.subn("", repr(value))
    if isinstance(value, cirq.ControlledGate | cirq.ParallelGate | cirq.RandomGateChannel):
        return text + _text(value.sub_gate)
    if isinstance(value, cirq.ControlledOperation):
        return text + _text(value.sub_operation)
    if type(value) is cirq.GateOperation:
        return text + _text(value.gate)
    is_known = type(value).__module__.startswith("cirq") and not addresses
    if is_known or not isinstance(value, cirq.Gate | cirq.Operation):
        return text
    if cirq.num_qubits(value) <= 6 and (kraus := cirq.kraus(value, None)) is not None:
        return text + fingerprint(np.array(kraus, complex).tobytes())
    state = {k: v for k, v in getattr(value, "__dict__", {}).items() if "_method_cache" not in k}
    return text + _ADDRESS.sub("", repr(state))


def _points(sweep: cirq.Sweep) -> list[dict[str, Any]]:
    return [{str(name): _number(value) for name, value in point} for point in sweep.param_tuples()]


def _number(value: Any) -> float | str:
    """A value that is no real number, such as a formula, is written as text and never read back."""
    try:
        return str(value) if isinstance(value, str | complex) else float(value)
    except TypeError:
        return str(value)
