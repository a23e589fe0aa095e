"""Circuit tags for what a Cirq circuit does not say about its results.

A circuit has keys but no classical registers, and compiling may reorder measurements in time.
Both facts travel as tags of plain text, which every transformer keeps and Cirq JSON saves:

    "creg u[4]"                        one for each register, in their order
    'measurement order ["b", "a"]'     the keys, in the order of the user's measurements
"""

import collections
import json
import re
from collections.abc import Hashable, Iterable, Mapping

import cirq

from cirq_nativeswap.devices.device import MAX_QUBITS
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.ir.unrolling import flat_operations

_REGISTER = re.compile(r"creg (.+)\[([0-9]{1,6})\]", re.S)
_ORDER = "measurement order "


def register_tags(sizes: Mapping[str, int]) -> list[str]:
    """Returns the tags that declare registers. The key c_0 is bit 0 of register c."""
    return [f"creg {name}[{size}]" for name, size in sizes.items()]


def declared_registers(tags: Iterable[Hashable]) -> dict[str, int]:
    """Returns the size of each register that the tags declare, in their order."""
    found = (_REGISTER.fullmatch(tag) for tag in tags if isinstance(tag, str))
    return {own[1]: int(own[2]) for own in found if own and int(own[2]) <= MAX_QUBITS}


def _is_order(tag: Hashable) -> bool:
    return isinstance(tag, str) and tag.startswith(f"{_ORDER}[")


def in_users_order(keys: list[str], tags: Iterable[Hashable]) -> list[int]:
    """Sorts the places of a circuit's measurements, given by their keys, as the user had them.

    Measurements that were added after compiling come last.
    """
    ranks: dict[str, collections.deque[int]] = collections.defaultdict(collections.deque)
    orders = [str(tag).removeprefix(_ORDER) for tag in tags if _is_order(tag)]
    listed = json.loads(orders[0]) if orders else []
    for rank, key in enumerate(listed):
        ranks[str(key)].append(rank)
    own = [ranks[key].popleft() if ranks[key] else len(listed) for key in keys]
    return sorted(range(len(keys)), key=own.__getitem__)


def _keys(circuit: cirq.AbstractCircuit) -> list[str]:
    gates = (bare(op).gate for op in flat_operations(circuit))
    kinds = cirq.MeasurementGate | cirq.PauliMeasurementGate
    return [gate.key for gate in gates if isinstance(gate, kinds)]


def with_tags_of(
    source: cirq.AbstractCircuit, read: BlockCircuit, native: cirq.Circuit
) -> cirq.Circuit:
    """Returns the `native` form of `source` with its tags, and its order if that has changed.

    `read` is `source` as it was read. Where all measurements are terminal, they keep their order.
    """
    tags = source.tags
    if any(isinstance(own, Kept) and cirq.is_measurement(own.op) for own in read.operations):
        try:
            keys, now = _keys(source), _keys(native)
        except ValueError:  # A loop of unknown length has no fixed order of measurements.
            return native.with_tags(*tags)
        keys = [keys[place] for place in in_users_order(keys, tags)]
        tags = tuple(tag for tag in tags if not _is_order(tag))
        if keys != now:
            tags += (_ORDER + json.dumps(keys),)
    return native.with_tags(*tags)
