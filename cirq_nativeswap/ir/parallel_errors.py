"""The larger error of an entangler that runs at the same time as its neighbours."""

import bisect
import collections
from collections.abc import Iterator

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.timeline import Timed

#: A start and an end, in ns.
Span = tuple[float, float]


def with_parallel_errors(timed: list[Timed], device: NativeDevice) -> list[Timed]:
    """Returns a timeline in which each entangler has the error `e · (1 + (f - 1) · s)`, up to 1.

    Here e is its error when it runs alone and f its `parallel_factor`. s is the share of its length
    for which at least one other entangler acts on a qubit that is coupled to one of its own.
    """
    if not device._has_parallel_factors:
        return timed
    entanglers = {i: entry for i, entry in enumerate(timed) if entry.kind is Kind.ENTANGLER}
    busy: dict[cirq.Qid, list[Span]] = collections.defaultdict(list)
    for entry in entanglers.values():
        for qubit in entry.op.qubits:
            busy[qubit].append((entry.start_ns, entry.start_ns + entry.duration_ns))
    timed = list(timed)
    for index, entry in entanglers.items():
        span = entry.start_ns, entry.start_ns + entry.duration_ns
        beside = {other for qubit in entry.op.qubits for other in device._coupled[qubit]}
        beside.difference_update(entry.op.qubits)
        if shared_ns := _covered_ns([part for q in beside for part in _within(busy[q], *span)]):
            factor = device._calibration_of(bare(entry.op), entry.name).parallel_factor
            # Rounded, so that equal overlaps at different times give one and the same channel.
            share = round(shared_ns / entry.duration_ns, 9)
            timed[index] = entry._replace(error=min(1.0, entry.error * (1 + (factor - 1) * share)))
    return timed


def _within(spans: list[Span], start: float, end: float) -> Iterator[Span]:
    """Yields the parts of one qubit's spans, which are in order, that lie between two times."""
    index = bisect.bisect_right(spans, start, key=lambda span: span[1])
    while index < len(spans) and spans[index][0] < end:
        yield max(spans[index][0], start), min(spans[index][1], end)
        index += 1


def _covered_ns(spans: list[Span]) -> float:
    """Returns the time that lies in at least one of some spans."""
    covered = reached = 0.0
    for start, end in sorted(spans):
        covered += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return covered
