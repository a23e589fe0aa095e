"""Writing measurement keys as OpenQASM registers, and Cirq's conditions as tests of their bits."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import sympy

from cirq_nativeswap.io.qasm.library import LIBRARY, OWN
from cirq_nativeswap.io.qasm.words import CONSTANTS, FUNCTIONS, NEW_KEYWORDS, OLD_KEYWORDS

Bit = tuple[str, int]

RESERVED = {*OLD_KEYWORDS, *NEW_KEYWORDS, *CONSTANTS, *FUNCTIONS, *LIBRARY, *OWN, "q", "opaque"}

_INDEXED = re.compile(r"(.+)_(0|[1-9][0-9]{0,4})")
_MAX_TABLE_BITS = 10


class Registers:
    """The bits of each key. Keys c_0, c_1, … of one qubit each share a register c."""

    def __init__(self, ops: Iterable[cirq.Operation], taken: Iterable[str]) -> None:
        widths: dict[str, int] = {}
        for op in ops:
            if isinstance(op.gate, cirq.MeasurementGate):
                if widths.setdefault(op.gate.key, len(op.qubits)) != len(op.qubits):
                    raise ValueError(f"Key {op.gate.key!r} measures different numbers of qubits.")
        self.sizes: dict[str, int] = {}
        self.bits: dict[str, list[Bit]] = {}
        self.measured: set[Bit] = set()
        names: dict[tuple[str, bool], str] = {}
        used = {*RESERVED, *taken}
        for key, width in widths.items():
            indexed = _INDEXED.fullmatch(key) if width == 1 else None
            stem, start = (indexed[1], int(indexed[2])) if indexed else (key, 0)
            if (stem, bool(indexed)) not in names:
                name = re.sub(r"[^A-Za-z0-9_]", "_", stem)
                while name in used or not name[:1].islower():
                    name = f"m_{name}"
                names[stem, bool(indexed)] = name
                used.add(name)
            name = names[stem, bool(indexed)]
            self.bits[key] = [(name, start + i) for i in range(width)]
            self.sizes[name] = max(self.sizes.get(name, 0), start + width)

    def tests(self, conditions: Iterable[cirq.Condition]) -> list[dict[Bit, int]]:
        """Returns settings of bits, of which exactly one holds when all the conditions do."""
        settings: list[dict[Bit, int]] = [{}]
        for condition in sorted(conditions, key=str):
            settings = [
                old | new
                for new in self._settings(condition)
                for old in settings
                if all(old.get(bit, value) == value for bit, value in new.items())
            ]
            if len(settings) > 2**_MAX_TABLE_BITS:
                raise ValueError(f"The conditions beside {condition} are too involved to write.")
        return settings

    def _settings(self, condition: cirq.Condition) -> list[dict[Bit, int]]:
        keys = sorted(condition.keys, key=str)
        for key in keys:
            if not self.measured.issuperset(self.bits.get(str(key), [("", 0)])):
                raise ValueError(f"A condition reads key {str(key)!r} before it is measured.")
        if getattr(condition, "index", -1) != -1:
            raise ValueError(f"A condition may read only a key's last result. Got {condition!r}.")
        bits = [bit for key in keys for bit in self.bits[str(key)]]
        if isinstance(condition, cirq.KeyCondition):
            return [dict.fromkeys(bits[:i], 0) | {bit: 1} for i, bit in enumerate(bits)]
        test: Any = getattr(condition, "expr", None)
        if isinstance(test, sympy.Eq) and test.lhs.is_Symbol and test.rhs.is_Integer:
            fits = 0 <= test.rhs < 2 ** len(bits)
            return [dict(zip(bits, _digits(int(test.rhs), len(bits))))] if fits else []
        if len(bits) > _MAX_TABLE_BITS:
            raise ValueError(
                f"A condition other than an equality may read {_MAX_TABLE_BITS} bits in "
                f"OpenQASM or Qiskit. {condition} reads {len(bits)}."
            )
        table = (dict(zip(bits, _digits(n, len(bits)))) for n in range(2 ** len(bits)))
        return [setting for setting in table if self._holds(condition, keys, setting)]

    def _holds(
        self, condition: cirq.Condition, keys: Sequence[Any], setting: dict[Bit, int]
    ) -> bool:
        store = cirq.ClassicalDataDictionaryStore()
        for key in keys:
            values = [setting[bit] for bit in self.bits[str(key)]]
            store.record_measurement(key, values, cirq.LineQubit.range(len(values)))
        return condition.resolve(store)

    def as_equality(self, setting: dict[Bit, int]) -> tuple[str, int] | None:
        """Returns a setting as (register, value), if it fixes all measured bits of just that."""
        name = next(iter(setting))[0]
        if set(setting) != {bit for bit in self.measured if bit[0] == name}:
            return None
        return name, sum(value << i for (_, i), value in setting.items())


def _digits(value: int, count: int) -> list[int]:
    return cirq.big_endian_int_to_bits(value, bit_count=count)
