"""A placed, routed and compiled circuit, with the way back to the user's terms."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any, Self

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._operators import Operator
from cirq_nativeswap._options import MAX_DISTANCE
from cirq_nativeswap._serial import Schema, Serializable, check_version
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.compiler.pipeline import Pipeline, operations
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.report import Report, report
from cirq_nativeswap.routing.work import checked_mapping

#: Saved as lists of [label, qubit], since the keys of a JSON object can only be text.
_MAPPING_FIELDS = ("initial_mapping", "final_mapping")


def as_label(saved: Any) -> Hashable:
    """Returns a label as it was before JSON turned its tuples into lists."""
    return tuple(map(as_label, saved)) if isinstance(saved, list) else saved


class Program(Serializable):
    """What `compile_circuit` and the other compilers return. It never changes.

    Run `circuit` on any sampler and pass the result to `decode`. `cirq.to_json` saves a program
    and `cirq.read_json` opens it.

    Args:
        circuit: The native circuit, on the device's qubits.
        device: The device it was compiled for.
        strategy: The name of the method that placed and routed it.
        initial_mapping: The device qubit on which each of the user's qubits starts.
        final_mapping: The device qubit on which each ends.
        error_bound: A bound on the circuit's distance from what was asked for.
    """

    _SCHEMA = Schema(
        circuit="circuit",
        device="device",
        strategy="strategy",
        initial_mapping="initial_mapping",
        final_mapping="final_mapping",
        error_bound="error_bound",
    )

    def __init__(
        self,
        *,
        circuit: cirq.AbstractCircuit,
        device: NativeDevice,
        strategy: str,
        initial_mapping: Mapping[Any, cirq.Qid],
        final_mapping: Mapping[Any, cirq.Qid],
        error_bound: float = 0.0,
    ) -> None:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
        if not isinstance(device, NativeDevice):
            raise TypeError(
                f"device must be a cirq_nativeswap device. Got {type(device).__name__}."
            )
        if not isinstance(strategy, str):
            raise TypeError(f"strategy must be a name. Got {strategy!r}.")
        self._circuit = circuit.freeze()
        self._device = device
        self._strategy = strategy
        self._error_bound = real_number("error_bound", error_bound, 0, MAX_DISTANCE)
        self._initial = checked_mapping("initial_mapping", initial_mapping, device.qubits)
        self._final = checked_mapping("final_mapping", final_mapping, device.qubits)
        if odd := sorted(map(repr, self._initial.keys() ^ self._final.keys())):
            raise ValueError(f"Both mappings must have the same keys. Only one has {odd[0]}.")

    def _compiled_as(self, scheduled: BlockCircuit, pipeline: Pipeline) -> Self:
        """Keeps what the circuit was emitted from, so that nothing need be compiled again."""
        self._scheduled, self._pipeline = scheduled, pipeline
        return self

    @functools.cached_property
    def _pipeline(self) -> Pipeline:
        """The target and the options. They are not saved, since the circuit is already native."""
        return pipeline_of(gateset_for(self._device))

    @functools.cached_property
    def _scheduled(self) -> BlockCircuit:
        """The circuit in the compiler's form. An opened program's is read as it is written."""
        return self._pipeline.as_written(operations(self._circuit))

    @property
    def circuit(self) -> cirq.Circuit:
        """The native circuit. This is a copy: changing it leaves the program as it was."""
        return self._circuit.unfreeze(copy=True)

    @property
    def device(self) -> NativeDevice:
        """The device that the circuit was compiled for."""
        return self._device

    @property
    def strategy(self) -> str:
        """The name of the method that placed and routed the circuit."""
        return self._strategy

    @property
    def initial_mapping(self) -> dict[Any, cirq.Qid]:
        """The device qubit on which each of the user's qubits or nodes starts."""
        return dict(self._initial)

    @property
    def final_mapping(self) -> dict[Any, cirq.Qid]:
        """The device qubit on which each of the user's qubits or nodes ends."""
        return dict(self._final)

    @property
    def error_bound(self) -> float:
        """A bound on what a `tolerance` has changed, in operator norm and up to global phase.

        It also bounds the total variation distance of any measurement. Without a tolerance it is 0.
        """
        return self._error_bound

    def report(self) -> Report:
        """Returns the duration, gate counts and estimated fidelity of the circuit."""
        return report(self._circuit, self._device)

    def decode(self, result: cirq.Result) -> cirq.Result:
        """Returns the result of running `circuit` in the user's terms.

        For a compiled circuit those are its own keys, with its own order of qubits in each. For
        QAOA it is the key "m", with a column for each node in sorted order.

        Raises:
            ValueError: The result lacks a key of the circuit, or has it with another width.
        """
        if not isinstance(result, cirq.Result):
            raise TypeError(
                "result must be one cirq.Result, as sampler.run returns. "
                f"Got {type(result).__name__}."
            )
        records = result.records
        if missing := sorted(self._circuit.all_measurement_key_names() - records.keys()):
            raise ValueError(
                f"The result must come from this program's circuit. It lacks the key "
                f"{missing[0]!r}, and has {sorted(records)}."
            )
        for op in self._circuit.all_operations():
            if isinstance(op.gate, cirq.MeasurementGate):
                shots, _, width = records[op.gate.key].shape
                if shots and width != len(op.qubits):
                    raise ValueError(
                        f"The result must come from this program's circuit, whose key "
                        f"{op.gate.key!r} has {len(op.qubits)} bits. Got {width}."
                    )
        return cirq.ResultDict(params=result.params, records=self._decode_records(result))

    def _decode_records(self, result: cirq.Result) -> dict[str, np.ndarray]:
        """Translates arrays of shape (shots, repeats of the key, bits).

        Routing moves each measurement with its qubits, so a circuit's bits are already in place.
        """
        return {key: bits.copy() for key, bits in result.records.items()}

    def _user_qubits(self) -> dict[cirq.Qid, Any]:
        """Returns the qubits that observables are on, each with its key in the mappings."""
        return {qubit: qubit for qubit in self._final}

    def _on_device(self, observable: Operator) -> Operator:
        """Returns an observable on the user's qubits as one on the device's, at the end."""
        labels, used = (
            self._user_qubits(),
            {i for factors, _ in observable.terms for i, _ in factors},
        )
        for qubit in (observable.qubits[i] for i in sorted(used)):
            if qubit not in labels or labels[qubit] not in self._final:
                raise ValueError(
                    f"An observable acts on {qubit!r}, which has no qubit in the final_mapping of "
                    f"this program ({self._strategy})."
                )
        sites = (
            self._final[labels[q]] if i in used else q for i, q in enumerate(observable.qubits)
        )
        return Operator(tuple(sites), observable.terms)

    def _arguments(self) -> dict[str, Any]:
        """Returns the constructor's arguments. Equality and repr are built on them."""
        return {
            "circuit": self._circuit,
            "device": self._device,
            "strategy": self._strategy,
            "initial_mapping": self._initial,
            "final_mapping": self._final,
        } | ({"error_bound": self._error_bound} if self._error_bound else {})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Program):
            return NotImplemented
        return type(self) is type(other) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((self._strategy, self._device, frozenset(self._final.items())))

    def _json_dict_(self) -> dict[str, Any]:
        saved = {"version": 2, **super()._json_dict_()}
        if not self._error_bound:  # Earlier releases can then open it too.
            saved["version"] = 1
            del saved["error_bound"]
        return saved | {field: list(saved[field].items()) for field in _MAPPING_FIELDS}

    @classmethod
    def _from_json_dict_(cls, *, version: int, **saved: Any) -> Self:
        check_version("program", version, newest=2)
        for field in _MAPPING_FIELDS:
            saved[field] = {as_label(label): qubit for label, qubit in saved[field]}
        return super()._from_json_dict_(**saved)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"cirq_nativeswap.{type(self).__name__}({arguments})"

    def __str__(self) -> str:
        cost = self.report()
        return (
            f"{type(self).__name__} ({self._strategy}): {len(self._circuit.all_qubits())} qubits, "
            f"{cost.two_qubit_gates:,} two-qubit gates, {cost.duration_ns:,.0f} ns"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
