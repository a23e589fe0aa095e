"""The schedules that the members of an average are built on.

A circuit that is not native is compiled, and the scheduler offers equally good schedules of it. A
native circuit has been compiled already, with options that only its author knows. So it keeps its
entanglers, and only its one-qubit gates are merged.
"""

import collections
import functools
import random
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.compiler.as_written import is_compiled
from cirq_nativeswap.compiler.pipeline import Pipeline, operations
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.native_gates import CX, CX_REVERSED, entangler_counts, flag
from cirq_nativeswap.ir.readout_tags import with_tags_of
from cirq_nativeswap.scheduling.scheduler import Scheduler, commute_through_native_gates


class Schedules:
    """The best schedule of one circuit, and random others.

    Args:
        pipeline: Compiles whatever is not native.
        circuit: A circuit on the device's qubits.
        seed: Seeds the random schedules.
    """

    def __init__(self, pipeline: Pipeline, circuit: cirq.AbstractCircuit, seed: int) -> None:
        self._pipeline, self._circuit, self._rng = pipeline, circuit, random.Random(int(seed))
        ops = operations(circuit)
        self.is_kept = is_compiled(ops, pipeline.target, pipeline.context)
        if self.is_kept:
            written = pipeline.as_written(ops, functools.partial(_kept_or_compiled, pipeline))
            self.best = self._unless_dearer(commute_through_native_gates(written), written)
        else:
            self._scheduler, self.best = pipeline.schedule(circuit)

    @functools.cached_property
    def _scheduler(self) -> Scheduler:
        """A native circuit needs one only for the modes that ask for other schedules."""
        return self._pipeline.schedule(self._circuit)[0]

    def equally_good(self) -> BlockCircuit:
        """Returns a random schedule that is no longer than the best, and has no more pulses."""
        if not self._scheduler.has_blocks:
            return self.best
        # The scheduler only estimates costs, so what it draws may be dearer after all.
        drawn = self._if_allowed(self._scheduler.near_best(self._rng))
        return self._unless_dearer(drawn, self.best)

    def unconstrained(self, rng: np.random.Generator) -> BlockCircuit:
        """Returns the schedule of a random variant of each block."""
        if not self._scheduler.has_blocks:
            return self.best
        choice = rng.integers(self._scheduler.menu_circuit.variant_count)
        return self._if_allowed(self._scheduler.schedule(choice))

    def _unless_dearer(self, schedule: BlockCircuit, fallback: BlockCircuit) -> BlockCircuit:
        if schedule is fallback:
            return schedule
        cost, limit = map(self._pipeline.target.cost, (schedule, fallback))
        is_dearer = cost.duration_ns > limit.duration_ns or cost.pulses > limit.pulses
        return fallback if is_dearer else schedule

    def _if_allowed(self, schedule: BlockCircuit) -> BlockCircuit:
        is_allowed = not self.is_kept or _entanglers(schedule) == _entanglers(self.best)
        return schedule if is_allowed else self.best


def _kept_or_compiled(pipeline: Pipeline, part: cirq.AbstractCircuit) -> cirq.Circuit:
    """Returns the native circuit of a classically controlled gate, or of a whole sub-circuit."""
    best = Schedules(pipeline, part, seed=0).best
    return with_tags_of(part, best, pipeline.emit(best))


def _entanglers(schedule: BlockCircuit) -> collections.Counter[tuple[Any, ...]]:
    """Counts a schedule's entanglers by pair, kind and length. Their signs do not matter."""
    nodes = np.flatnonzero(entangler_counts(schedule.code, schedule.angle))
    code = np.where(schedule.code == CX_REVERSED.code, CX.code, schedule.code)[nodes]
    has_angle = flag("diagonal")[code] | flag("echoed")[code]
    kinds = np.where(has_angle, -np.abs(schedule.angle[nodes]).round(6), code)
    pairs = (frozenset(schedule.qubits[w] for w in schedule.node_wires[node]) for node in nodes)
    return collections.Counter(zip(pairs, kinds, schedule.duration_ns[nodes].round(3)))
