"""The one pipeline: read, collect blocks, build menus, schedule, emit."""

import contextlib
import dataclasses
import gc
from collections.abc import Iterator

import cirq

from cirq_nativeswap._progress import stages
from cirq_nativeswap.compiler.textbook import Textbook
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.ir.reading import Item, Reader, collect
from cirq_nativeswap.ir.symbolic import with_late_phases
from cirq_nativeswap.scheduling.scheduler import Scheduler, tidied
from cirq_nativeswap.synthesis.family import Family

LEVELS = ("standard", "merged", "optimized")

#: A circuit with fewer operations than this compiles too quickly to need a progress bar.
_QUICK = 20_000


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Holds off Python's cycle collector, which can double the time by scanning all of Cirq and
    SymPy for the sake of short-lived lists that hold no cycles.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@dataclasses.dataclass(frozen=True)
class Pipeline:
    """Compiles circuits for one family at one level."""

    family: Family
    level: str = "optimized"
    context: cirq.TransformerContext = cirq.TransformerContext()

    @collector_paused()
    def compile(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """Returns the native circuit."""
        ops = operations(circuit)
        with stages(3 if len(ops) > _QUICK else 0, "Compiling") as advance:
            items, is_native = self._items(ops)
            advance()
            if self.level != "standard":
                track = self._scheduled(ops, items, is_native)[1]
            elif is_native:
                track = self.as_written(ops)
            else:
                track = collect(list(Textbook(self.family, _synthesised).items(items)), self.family)
            advance()
            native = Emitter(always_two=self.level == "standard" and not is_native).circuit(track)
        return native.with_tags(*circuit.tags)

    def schedule(self, ops: list[cirq.Operation]) -> tuple[Scheduler, BlockCircuit]:
        """Returns the scheduler of a circuit's blocks, and the best track that there is.

        A circuit that is already native stays as it is, unless something shorter is found.
        """
        return self._scheduled(ops, *self._items(ops))

    def _items(self, ops: list[cirq.Operation]) -> tuple[list[Item], bool]:
        reader = self._reader()
        items = reader.items(ops)
        if reader.met_symbols and self.level != "standard":
            items = list(with_late_phases(items, bounded=self.family.scaled))
        return items, reader.is_native(ops)

    def _scheduled(
        self, ops: list[cirq.Operation], items: list[Item], is_native: bool
    ) -> tuple[Scheduler, BlockCircuit]:
        scheduler = Scheduler(collect(items, self.family), self.family)
        best = scheduler.best() if self.level == "optimized" else scheduler.first()
        if is_native:
            written = self.as_written(ops)
            best = min(written, tidied(written), best, key=BlockCircuit.cost)
        return scheduler, best

    def as_written(self, ops: list[cirq.Operation]) -> BlockCircuit:
        """Returns the track in which every native entangler stays the step that it is."""
        return collect(self._reader(as_written=True).items(ops), self.family)

    def _reader(self, as_written: bool = False) -> Reader:
        return Reader(self.family, self.context, self.compile, as_written)


def _synthesised(op: cirq.Operation, family: Family) -> cirq.Circuit:
    return Pipeline(family, "merged").compile(cirq.Circuit(op))


def operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Returns the operations of a circuit that may be compiled."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    if TRACKED in circuit.tags:
        raise ValueError(
            f"A circuit tagged {TRACKED!r} has phases that hold only for its own timing. "
            "Compile and average the ideal circuit, and call track_frames last."
        )
    return [op for moment in circuit for op in moment.operations]
