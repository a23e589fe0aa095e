"""The kinds of work that routers take, and the routed circuit that most of them give."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap._options import Options
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.linalg import weyl


class UnplacedCircuit(NamedTuple):
    """A circuit on the user's qubits. Its routers give a `RoutedCircuit`.

    Attributes:
        read: The circuit as it was read. Merging can hide its layers and its Pauli strings.
        merged: The same with its blocks merged and canonical, and rounded within the tolerance.
        error_bound: How far that rounding has moved it.
        start: The site on which each qubit must start, or None to choose.
        has_cuts: Whether its symbolic Z stand for the ends of cut gates. Each must then stay a Z on
            one wire, and so cannot join a symbolic block.
    """

    read: BlockCircuit
    merged: BlockCircuit
    error_bound: float = 0.0
    start: tuple[int, ...] | None = None
    has_cuts: bool = False


class RoutedCircuit(NamedTuple):
    """A circuit on the chip's qubits, with its `placement`, and its distance from the user's."""

    circuit: BlockCircuit
    error_bound: float = 0.0


class CostLayer(NamedTuple):
    """QAOA's commuting Z terms, without weights or angles. Its routers give a `PlacedSchedule`.

    Attributes:
        spins: The number of spins.
        terms: The spins of each term, in rising order.
        layers: How many layers take the schedule, forwards and backwards in turn.
        zz: The cell of a typical ZZ rotation.
        start: The site on which each spin must start, or None to choose.
    """

    spins: int
    terms: tuple[tuple[int, ...], ...]
    layers: int
    zz: weyl.Cell
    start: tuple[int, ...] | None = None


def start_sites(
    labels: Sequence[Hashable], chip: Chip, options: Options, noun: str = "qubit"
) -> tuple[int, ...] | None:
    """Returns the site on which the user's `initial_mapping` starts each qubit or node, if any."""
    if options.initial_mapping is None:
        return None
    mapping = checked_mapping("initial_mapping", options.initial_mapping, chip.site)
    if missing := [label for label in labels if label not in mapping]:
        raise ValueError(f"initial_mapping must place every {noun}. It lacks {missing[0]!r}.")
    return tuple(chip.site[mapping[label]] for label in labels)


def checked_mapping(name: str, mapping: Any, qubits: Mapping[cirq.Qid, Any]) -> dict[Any, cirq.Qid]:
    """Returns a copy of a mapping to distinct `qubits` of a device, or says why it is not one."""
    if not isinstance(mapping, Mapping):
        raise TypeError(f"{name} must be a mapping. Got {type(mapping).__name__}.")
    owners: dict[cirq.Qid, Any] = {}
    for label, qubit in mapping.items():
        if not isinstance(qubit, cirq.Qid) or qubit not in qubits:
            raise ValueError(f"{name} puts {label!r} on {qubit!r}, which is not on the device.")
        if qubit in owners:
            raise ValueError(f"{name} puts both {owners[qubit]!r} and {label!r} on {qubit!r}.")
        owners[qubit] = label
    return dict(mapping)
