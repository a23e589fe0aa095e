"""The one pipeline. docs/architecture.md follows a circuit through it.

    read → (route) → passes → schedule → emit

Every stage between the first and the last takes a `BlockCircuit` and returns one.
"""

import dataclasses
import logging
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import cirq

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap._progress import progress
from cirq_nativeswap.compiler.as_written import AsWrittenReader, is_native
from cirq_nativeswap.compiler.nested import Compile, compile_nested
from cirq_nativeswap.compiler.textbook import textbook_gates
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.finishing.layers import in_layers
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import cancel_symbolic_inverses, merge_blocks
from cirq_nativeswap.ir.emitting import emit
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.readout_tags import with_tags_of
from cirq_nativeswap.ir.symbolic import recognise_symbolic_zz
from cirq_nativeswap.ir.symbolic_merging import merge_symbolic_blocks
from cirq_nativeswap.ir.toffoli import expand_toffolis
from cirq_nativeswap.ir.unrolling import check_static
from cirq_nativeswap.scheduling.scheduler import Scheduler, commute_through_native_gates
from cirq_nativeswap.synthesis.approximation import Approximation, round_blocks, round_gaps
from cirq_nativeswap.synthesis.fitting import fit_to_target
from cirq_nativeswap.synthesis.symbolic_blocks import synthesise_symbols
from cirq_nativeswap.synthesis.target import Target
from cirq_nativeswap.synthesis.transfer import transfer_rotations

_log = logging.getLogger(__name__)

LEVELS = ("standard", "merged", "optimized")

#: A circuit with fewer nodes than this compiles too quickly to need a progress bar.
_QUICK_NODES = 20_000

Pass = Callable[[BlockCircuit], BlockCircuit]

#: The passes that need no hardware. The router's input goes through them too.
SIMPLIFYING: tuple[Pass, ...] = (
    cancel_symbolic_inverses,
    recognise_symbolic_zz,
    merge_blocks,
    merge_symbolic_blocks,
)


@dataclasses.dataclass(frozen=True)
class Pipeline:
    """Compiles circuits for one target at one level. The objective is the target's."""

    target: Target
    level: str = "optimized"
    options: Options = Options()

    @property
    def context(self) -> cirq.TransformerContext:
        """Tags to ignore, and whether sub-circuits stay whole."""
        return self.options.context

    def but(self, **changes: Any) -> "Pipeline":
        """Returns this pipeline with some options changed, other than the objective."""
        return Pipeline(self.target, self.level, self.options.but(**changes))

    def passes(self) -> list[Pass]:
        """Returns the passes that take a placed circuit to the scheduler."""
        target = self.target
        if self.level == "standard":
            return [
                partial(compile_nested, compile_alone=self._compile_exactly),
                partial(expand_toffolis, coupled=target.gates),
                recognise_symbolic_zz,
                partial(textbook_gates, target=target, synthesise=_without_search),
                partial(fit_to_target, target=target),
            ]
        return [
            partial(compile_nested, compile_alone=self._compile_exactly),
            *SIMPLIFYING,
            partial(expand_toffolis, coupled=target.gates),
            merge_blocks,
            partial(transfer_rotations, target=target),
            partial(synthesise_symbols, target=target, nonlinear=self.level == "optimized"),
            partial(fit_to_target, target=target),
        ]

    @garbage_collector_paused()
    def compile(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """Returns the native circuit of a Cirq circuit that is on the target's qubits."""
        ops = operations(circuit)
        placed = Reader(self.target.device, self.context).read(ops)
        rounded = Approximation(placed, 0.0)
        if tolerance := self.options.tolerance:
            rounded = round_blocks(run_passes(SIMPLIFYING, placed), self.target, tolerance)
        native, _ = self.within_tolerance(rounded, self.rival(ops))
        return with_tags_of(circuit, placed, self.emit(native))

    def _compile_exactly(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """A part of a circuit may not spend the whole's tolerance again."""
        return self.but(tolerance=0.0).compile(circuit)

    def within_tolerance(self, placed: Approximation, rival: BlockCircuit | None) -> Approximation:
        """Returns what `native` does, with the rest of the tolerance spent on one-qubit gates."""
        native = self.native(placed.circuit, rival)
        spent = 0.0 if native.is_as_written else placed.error_bound
        if self.level == "standard":
            return Approximation(native, spent)
        native, more = round_gaps(native, self.target, self.options.tolerance - spent)
        return Approximation(native, spent + more)

    def native(self, placed: BlockCircuit, rival: BlockCircuit | None = None) -> BlockCircuit:
        """Returns a placed circuit as native gates, or its `rival` unless that is worse."""
        if self.level != "standard":
            return self._scheduled(placed, rival)[1]
        return rival or run_passes(self.passes(), placed)

    def emit(self, native: BlockCircuit) -> cirq.Circuit:
        """Returns a native circuit in Cirq's terms."""
        is_textbook = self.level == "standard" and not native.is_as_written
        always_two = is_textbook and not self.target.merging_pairs
        return self.laid_out(emit(native, always_two))

    def laid_out(self, emitted: cirq.Circuit) -> cirq.Circuit:
        """Returns an emitted circuit as the chip takes it: on Google's, in aligned layers."""
        device = self.target.device
        if device is None or not device._has_layers:
            return emitted
        for op in emitted.all_operations():
            is_gate = type(op) is cirq.GateOperation and isinstance(op.gate, cirq.EigenGate)
            if not is_gate and set(op.tags).isdisjoint(self.context.tags_to_ignore):
                device._check_accepted(op)
        return in_layers(emitted, has_z="rz" in device.service.gates)

    def schedule(self, circuit: cirq.AbstractCircuit) -> tuple[Scheduler, BlockCircuit]:
        """Returns a circuit's scheduler, from which averaging draws, and its best schedule."""
        ops = operations(circuit)
        return self._scheduled(Reader(self.target.device, self.context).read(ops), self.rival(ops))

    def rival(self, ops: list[cirq.Operation]) -> BlockCircuit | None:
        """Returns a circuit as it is written if that is native, so that nothing makes it worse."""
        return self.as_written(ops) if is_native(ops, self.target, self.context) else None

    def as_written(
        self, ops: list[cirq.Operation], compile_alone: Compile | None = None
    ) -> BlockCircuit:
        """Returns the circuit in which only one-qubit gates are merged."""
        circuit = AsWrittenReader(self.target, self.context).read(ops)
        circuit = compile_nested(circuit, compile_alone or self._compile_exactly)
        return fit_to_target(circuit, self.target).edited(is_as_written=True)

    def _scheduled(
        self, placed: BlockCircuit, rival: BlockCircuit | None
    ) -> tuple[Scheduler, BlockCircuit]:
        scheduler = Scheduler(run_passes(self.passes(), placed), self.target)
        best = scheduler.best() if self.level == "optimized" else scheduler.without_search()
        if rival is not None:
            best = min(rival, commute_through_native_gates(rival), best, key=self.target.rank)
            _log.debug("The input is native. Kept its entanglers: %s.", best.is_as_written)
        return scheduler, best


def run_passes(passes: Iterable[Pass], circuit: BlockCircuit) -> BlockCircuit:
    """Returns a circuit after some passes, and logs its size after each."""
    for run in progress(passes, "Compiling") if len(circuit.code) > _QUICK_NODES else passes:
        circuit = run(circuit)
        _log.debug("%s: %d nodes.", getattr(run, "func", run).__name__, len(circuit.code))
    return circuit


def _without_search(op: cirq.Operation, target: Target) -> cirq.Circuit:
    return Pipeline(target, "merged").compile(cirq.Circuit(op))


def operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Returns the operations of a circuit that may be compiled."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    if TRACKED in circuit.tags:
        raise ValueError(
            f"A circuit tagged {TRACKED!r} has phases that hold only for its own timing. "
            "Compile the ideal circuit and call track_frames last, or average it with "
            "track_frames=True."
        )
    ops = [op for moment in circuit for op in moment.operations]
    check_static(ops)
    return ops
