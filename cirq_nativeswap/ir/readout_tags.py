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
    return {tag[1]: int(tag[2]) for tag in found if tag and int(tag[2]) <= MAX_QUBITS}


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
    ranked = [ranks[key].popleft() if ranks[key] else len(listed) for key in keys]
    return sorted(range(len(keys)), key=ranked.__getitem__)


def _keys(circuit: cirq.AbstractCircuit) -> list[str]:
    gates = (bare(op).gate for op in flat_operations(circuit))
    kinds = cirq.MeasurementGate | cirq.PauliMeasurementGate
    return [gate.key for gate in gates if isinstance(gate, kinds)]


def with_order_of(source: cirq.AbstractCircuit, rewritten: cirq.Circuit) -> cirq.Circuit:
    """Returns a rewritten `source` with its tags, and its order of measurements if that changed."""
    tags = source.tags
    try:
        keys, now = _keys(source), _keys(rewritten)
    except ValueError:  # A loop of unknown length has no fixed order of measurements.
        return rewritten.with_tags(*tags)
    keys = [keys[place] for place in in_users_order(keys, tags)]
    tags = tuple(tag for tag in tags if not _is_order(tag))
    if keys != now:
        tags += (_ORDER + json.dumps(keys),)
    return rewritten.with_tags(*tags)


def with_tags_of(
    source: cirq.AbstractCircuit, read: BlockCircuit, native: cirq.Circuit
) -> cirq.Circuit:
    """Returns what `with_order_of` does, without a pass over the circuits where none is needed.

    `read` is `source` as it was read. Terminal measurements keep their order unless a key repeats.
    """
    keys = [cirq.measurement_key_name(kept.op) for kept, _ in read.readout]
    inner = (kept.op for kept in read.operations if isinstance(kept, Kept))
    if len(set(keys)) < len(keys) or any(map(cirq.is_measurement, inner)):
        return with_order_of(source, native)
    return native.with_tags(*source.tags)
