"""The classical side of a noisy run: every recorded digit is a column of one table."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.noise.channels import Relaxation, confusion_map
from cirq_nativeswap.noise.steps import Qubits, ShotDetuning, Step

# These errors do nothing while one of their qubits is still in |0⟩.
_IDLE_ERRORS = {Relaxation, ShotDetuning, cirq.Rz, cirq.CZPowGate}
_COMMON_GATES = {cirq.ZPowGate, cirq.XPowGate, cirq.CZPowGate}


@dataclasses.dataclass(frozen=True)
class ReadoutGate:
    """The gate of a step that measures: `confusion[true, recorded]` fills the columns."""

    confusion: np.ndarray
    columns: tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class RecordedChannel:
    """The gate of a step that writes the index of a Kraus operator to its column."""

    kraus: Sequence[np.ndarray]
    columns: tuple[int, ...]


class Record(NamedTuple):
    """One use of a key."""

    key: cirq.MeasurementKey
    qubits: Qubits
    columns: tuple[int, ...]
    is_channel: bool


@dataclasses.dataclass(frozen=True)
class Guard:
    """The conditions of a step, with the records that they can see."""

    conditions: tuple[cirq.Condition, ...]
    records: tuple[Record, ...]

    def holds(self, digits: dict[int, int]) -> bool:
        """Whether the step runs, given the digit in each column so far."""
        store = cirq.ClassicalDataDictionaryStore()
        for key, qubits, columns, is_channel in self.records:
            if is_channel:
                store.record_channel_measurement(key, digits[columns[0]])
            else:
                store.record_measurement(key, [digits[column] for column in columns], qubits)
        return all(condition.resolve(store) for condition in self.conditions)


class Action(NamedTuple):
    """A step whose keys have become columns."""

    step: Step
    guard: Guard | None = None


class Layout:
    """The columns of a circuit's records, and its steps in groups that can be simulated apart."""

    def __init__(self, steps: list[Step], device: NativeDevice) -> None:
        self.records: list[Record] = []
        self.width = 0
        self._by_key: dict[cirq.MeasurementKey, list[Record]] = {}
        self._actions: list[Action] = []
        excited: set[cirq.Qid] = set()
        for step in steps:
            # Testing a type by identity is many times faster than isinstance on Cirq's classes.
            gate, kind = step.gate, type(step.gate)
            if kind in _IDLE_ERRORS and step.op is None and not excited.issuperset(step.qubits):
                continue
            if kind is not cirq.ZPowGate and kind is not cirq.WaitGate:
                excited.update(step.qubits)
            if step.op is None or kind in _COMMON_GATES:
                self._act(step)
            elif isinstance(gate, cirq.MeasurementGate):
                self._measure(step, device)
            elif (key := cirq.measurement_key_obj(gate, None)) is not None:
                recorded = RecordedChannel(cirq.kraus(gate), self._record(key, step, True))
                self._act(step._replace(gate=recorded))
            elif not isinstance(gate, cirq.WaitGate):
                self._act(step)
        if not self.records:
            raise ValueError("The circuit has no measurements to sample. Add cirq.measure.")

    def _act(self, step: Step) -> None:
        self._actions.append(Action(step, self._guard(step) if step.conditions else None))

    def _record(self, key: cirq.MeasurementKey, step: Step, is_channel: bool) -> tuple[int, ...]:
        size = 1 if is_channel else len(step.qubits)
        record = Record(key, step.qubits, tuple(range(self.width, self.width + size)), is_channel)
        uses = self._by_key.setdefault(key, [])
        if uses and len(uses[0].columns) != size:
            raise ValueError(
                f"A key must record as many qubits each time. {key} has "
                f"{len(uses[0].columns)}, then {size}."
            )
        uses.append(record)
        self.records.append(record)
        self.width += size
        return record.columns

    def _measure(self, step: Step, device: NativeDevice) -> None:
        columns = self._record(step.gate.mkey, step, False)
        calibrations = [device.qubits[qubit] for qubit in step.qubits]
        for indices, matrix in confusion_map(step.gate, calibrations).items():
            readout = ReadoutGate(matrix, tuple(columns[i] for i in indices))
            qubits = tuple(step.qubits[i] for i in indices)
            self._act(step._replace(gate=readout, qubits=qubits))

    def _guard(self, step: Step) -> Guard:
        keys = sorted({key for condition in step.conditions for key in condition.keys})
        if missing := [str(key) for key in keys if key not in self._by_key]:
            raise ValueError(f"A classical control reads {missing[0]!r} before it is measured.")
        return Guard(step.conditions, tuple(use for key in keys for use in self._by_key[key]))

    def groups(self) -> list[list[Action]]:
        """Returns the actions split by sets of qubits that never interact, less unrecorded sets."""
        links = {action.step.qubits: None for action in self._actions}
        for step, guard in self._actions:
            for record in guard.records if guard else ():
                links[(*step.qubits, *record.qubits)] = None
        sets = nx.utils.UnionFind()
        for qubits in links:
            sets.union(*qubits)
        groups: dict[cirq.Qid, list[Action]] = {}
        for record in self.records:
            for qubit in record.qubits:
                groups.setdefault(sets[qubit], [])
        group_of = {qubits: groups.get(sets[qubits[0]], []) for qubits in links}
        for action in self._actions:
            group_of[action.step.qubits].append(action)
        return [group for group in groups.values() if written_columns(group)]

    def by_key(self, table: np.ndarray) -> dict[str, np.ndarray]:
        """Returns a table of repetitions by columns as the records of a `cirq.Result`."""
        return {
            str(key): table[:, [record.columns for record in uses]]
            for key, uses in self._by_key.items()
        }


def written_columns(actions: list[Action]) -> list[int]:
    """Returns the columns that some actions fill."""
    gates = (action.step.gate for action in actions)
    return [
        c for gate in gates if isinstance(gate, ReadoutGate | RecordedChannel) for c in gate.columns
    ]


def bits_of(values: np.ndarray, width: int) -> np.ndarray:
    """Returns whole numbers as rows of big-endian bits."""
    return (values[:, None] >> np.arange(width - 1, -1, -1)) & 1
