"""Writing measurement keys as OpenQASM registers, and Cirq's conditions as tests of their bits."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import cirq
import sympy

from cirq_nativeswap.io.qasm.library import LIBRARY, OWN
from cirq_nativeswap.io.qasm.words import CONSTANTS, FUNCTIONS, NEW_KEYWORDS, OLD_KEYWORDS
from cirq_nativeswap.ir.readout_tags import declared_registers, in_users_order, register_tags

Bit = tuple[str, int]

RESERVED = {*OLD_KEYWORDS, *NEW_KEYWORDS, *CONSTANTS, *FUNCTIONS, *LIBRARY, *OWN, "q", "opaque"}

_INDEXED = re.compile(r"(.+)_(0|[1-9][0-9]{0,4})")
#: A name that every version of OpenQASM allows.
PLAIN_NAME = re.compile(r"[a-z][A-Za-z0-9_]*")
_MAX_TABLE_BITS = 10


def needed_tags(sizes: Mapping[str, int], keys: Collection[str]) -> list[str]:
    """Returns the tags from which `Registers` restores these, in a circuit that measures `keys`.

    There are none if nothing is measured, or if the keys tell all, as c_1 does of a lone c[2].
    """
    told = (_is_plain(name) and f"{name}_{size - 1}" in keys for name, size in sizes.items())
    return register_tags(sizes) if keys and not (len(sizes) == 1 and all(told)) else []


def _is_plain(name: str) -> bool:
    """Whether every reader of OpenQASM takes a name, whichever gates it has built in."""
    return bool(PLAIN_NAME.fullmatch(name)) and name not in RESERVED


class Registers:
    """The bits of each key. Keys c_0, c_1, … of one qubit each share a register c.

    Registers that the circuit's tags declare come first, and then the others as they are measured.

    Args:
        ops: The circuit's operations.
        tags: The circuit's tags.
        is_free: Whether a name may be given to a register.
    """

    def __init__(
        self,
        ops: Iterable[cirq.Operation],
        tags: Sequence[Hashable],
        is_free: Callable[[str], bool],
    ) -> None:
        gates = [op.gate for op in ops if isinstance(op.gate, cirq.MeasurementGate)]
        widths: dict[str, int] = {}
        for place in in_users_order([gate.key for gate in gates], tags):
            key, width = gates[place].key, gates[place].num_qubits()
            if widths.setdefault(key, width) != width:
                raise ValueError(f"Key {key!r} measures different numbers of qubits.")
        # A register is known by its stem, and by whether its keys end in an index.
        declared = declared_registers(tags)
        sizes = {(name, True): size for name, size in declared.items()}
        starts = {}
        for key, width in widths.items():
            indexed = _INDEXED.fullmatch(key) if width == 1 else None
            register, start = (
                ((indexed[1], True), int(indexed[2])) if indexed else ((key, False), 0)
            )
            starts[key] = register, start
            sizes[register] = max(sizes.get(register, 0), start + width)
        names = _names(list(sizes), declared, is_free)
        #: The declared registers whose name was not free, with the one that they got.
        self.renamed = {name: new for name in declared if (new := names[name, True]) != name}
        self.sizes = {names[register]: size for register, size in sizes.items()}
        self.bits: dict[str, list[Bit]] = {
            key: [(names[register], start + i) for i in range(widths[key])]
            for key, (register, start) in starts.items()
        }
        self.measured: set[Bit] = set()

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


def _names(
    registers: list[tuple[str, bool]], declared: Collection[str], is_free: Callable[[str], bool]
) -> dict[tuple[str, bool], str]:
    """A declared register keeps its name if that is free. A name that cannot be had gains m_."""
    names = {(name, True): name for name in declared if is_free(name)}
    used = set(names.values())
    for register in registers:
        if register not in names:
            name = re.sub(r"[^A-Za-z0-9_]", "_", register[0])
            while name in used or not (_is_plain(name) and is_free(name)):
                name = f"m_{name}"
            names[register] = name
            used.add(name)
    return names
