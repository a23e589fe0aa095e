"""Sets of native circuits that are equal as unitaries and differ in their errors.

1. Draw a few schedules (`schedules.py`), and share the members out among them.
2. Time and decouple each schedule's sequence of pulses, once.
3. Draw each member's Pauli frames (`twirling.py`) and readout flips (`readout_flips.py`).
4. Those change only angles. So the members of a schedule are rows of a template (`frames.py`).
"""

import collections
import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.averaging.cancelling import error_terms
from cirq_nativeswap.averaging.frames import Frames
from cirq_nativeswap.averaging.readout_flips import Flipper, Flips, balanced_bits, keys_of
from cirq_nativeswap.averaging.schedules import Schedules
from cirq_nativeswap.averaging.tables import ValueTable, tables_of
from cirq_nativeswap.averaging.twirling import Twirler, set_sizes
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, pipeline_of
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing.stage import Finishing, TimedSequence
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter, emit
from cirq_nativeswap.ir.native_gates import is_phase
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.ir.readout_tags import with_tags_of
from cirq_nativeswap.ir.template import Template

MODES = ("frames", "schedules", "unconstrained")
MAX_MEMBERS = 100_000
#: The most schedules in the mode "frames". Each is a circuit for a service to load.
_MOST_SCHEDULES = 4
#: Scheduling costs far more than twirling, so outside the mode "frames" one schedule serves
#: 1 + nodes // `_NODES_PER_SHARER` members. The cap leaves the default 20 members two schedules.
_NODES_PER_SHARER = 200
_MOST_SHARERS = 10


@dataclasses.dataclass(frozen=True)
class Averaging:
    """How the members of an average are drawn.

    Attributes:
        pipeline: Compiles whatever is not native.
        finishing: The passes that the members go through.
        count: The number of members.
        seed: Seeds them.
        mode: One of `MODES`, or None for no frames at all.
        twirl_readout: Whether they flip measured qubits.
        as_tables: Whether they are to run as `Members.tables`. A flip that needs pulses then gets
            them in every member, flipped or not, so that all have one sequence.
    """

    pipeline: Pipeline
    finishing: Finishing
    count: int
    seed: int
    mode: str | None = None
    twirl_readout: bool = False
    as_tables: bool = False

    @classmethod
    def checked(
        cls, finishing: Finishing, gateset: NativeGateset | None, count: int, seed: int, mode: str
    ) -> "Averaging":
        """Returns the record of a user's arguments, or says which is out of range."""
        one_of("mode", mode, MODES)
        options = Options.checked(context=finishing.context)
        pipeline = pipeline_of(checked_gateset(finishing.device, gateset), options)
        return cls(
            dataclasses.replace(pipeline, level="optimized"),
            finishing,
            whole_number("count", count, 1, MAX_MEMBERS),
            whole_number("seed", seed, 0, MAX_SEED),
            mode,
        )

    def for_shots(self, repetitions: int) -> "Averaging":
        """Returns the record for a run. With fewer shots than members, each shot gets its own."""
        return dataclasses.replace(self, count=max(1, min(self.count, repetitions)))


def equivalent_circuits(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    count: int = 20,
    seed: int = 0,
    *,
    mode: str = "frames",
    gateset: NativeGateset | None = None,
    context: cirq.TransformerContext | None = None,
    track_frames: bool = False,
    decouple: bool = False,
    compensate_zz: bool = False,
) -> list[cirq.Circuit]:
    """Returns native circuits that equal `circuit`, and whose coherent errors tend to cancel.

    This is equivalent circuit averaging (Hashim et al., Phys. Rev. Research 4, 033028, section V).
    Run each with a share of the repetitions and pool the results, as `AveragingSampler` does.

    Args:
        circuit: Any circuit that the compiler takes. One that is native keeps its entanglers.
        device: The device.
        count: The number of members. Where a circuit has few variants, some are the same.
        seed: The same seed gives the same members.
        mode: "schedules" picks at random among equally good schedules, as the paper does.
            "frames" adds Pauli frames on every entangler, balanced so that first-order errors
            cancel; it works best if `count` is a multiple of 4. In neither does a member have more
            pulses or last longer than the compiled circuit. "unconstrained" takes any symmetry,
            whatever it costs.
        gateset: Whose gates to use, such as `CRGateset(device, scaled=False)`. Its level is
            ignored.
        context: Tags to ignore, and whether sub-circuits stay whole. What stays whole is the same
            in every member.
        track_frames: Whether to return what exchange hardware must play, as `track_frames` does,
            in place of the ideal circuits. The circuit may then have no symbols.
        decouple: Whether each member goes through `add_decoupling`, after it is compiled.
        compensate_zz: Whether each member makes up for the device's `static_zz_ghz`, in its virtual
            Z and ZZ angles. It then equals `circuit` only on a chip that has that ZZ.

    >>> from cirq_nativeswap import AQTDevice, ZZSwapGate, report
    >>> device = AQTDevice.line(2)
    >>> circuit = cirq.Circuit(ZZSwapGate(0.3).on(*device.qubits))
    >>> {report(member, device).duration_ns for member in equivalent_circuits(circuit, device)}
    {720.0}
    """
    finishing = Finishing(device, decouple, compensate_zz, track_frames, context)
    return Members(Averaging.checked(finishing, gateset, count, seed, mode), circuit).circuits


class _Rows(NamedTuple):
    """Members that share a template, and the bits that each flips before measuring."""

    template: Template
    flips: np.ndarray


class Members:
    """The members of one circuit. They are drawn when they are first asked for, and then kept."""

    @garbage_collector_paused()
    def __init__(self, averaging: Averaging, circuit: cirq.AbstractCircuit) -> None:
        self._schedules = Schedules(averaging.pipeline, circuit, averaging.seed)
        averaging.finishing.check(circuit)
        self.averaging, self.source = averaging, circuit.freeze()
        self._keys = keys_of(self._schedules.best) if averaging.twirl_readout else {}

    @functools.cached_property
    def needs_values(self) -> bool:
        """Whether the members cannot be finished until their symbols have values: see `at`."""
        best, finishing = self._schedules.best, self.averaging.finishing
        symbolic = best.code[(best.code >= 0) & (best.operation > 0)]
        kept = (operation.op for operation in best.operations if isinstance(operation, Kept))
        may_stay = is_phase(symbolic) & (not finishing.track_frames)
        return bool(finishing) and (not may_stay.all() or any(map(cirq.is_parameterized, kept)))

    def at(self, point: cirq.ParamResolver) -> "Members":
        """Returns the members at one point of a sweep. The circuit is not compiled again."""
        members = Members(self.averaging, cirq.resolve_parameters(self._native, point))
        members._rows  # noqa: B018  (An executor's worker is to do this.)
        return members

    @functools.cached_property
    def _native(self) -> cirq.Circuit:
        return with_tags_of(self.source, self._schedules.best, emit(self._schedules.best))

    @functools.cached_property
    @garbage_collector_paused()
    def circuits(self) -> list[cirq.Circuit]:
        """The members, each as a circuit of its own."""
        written = (circuit for template, _ in self._rows for circuit in template.circuits())
        members = progress(written, "Equivalent circuits", self.averaging.count)
        return list(map(self._as_played, members))

    @functools.cached_property
    @garbage_collector_paused()
    def tables(self) -> list[ValueTable]:
        """The members, as a few circuits with symbols and a table of their values."""
        tables: list[ValueTable] = []
        first = 0
        for template, flips in self._rows:
            members, first = np.arange(first, first + len(flips)), first + len(flips)
            tables += tables_of(template, members, self.averaging.finishing.device, self._as_played)
        return tables

    @functools.cached_property
    def flips(self) -> list[Flips]:
        """For each member, the bits that it flips before measuring."""
        ends = np.cumsum(list(self._keys.values()), dtype=int)
        rows = (row for _, flips in self._rows for row in flips)
        return [dict(zip(self._keys, np.split(row, ends))) for row in rows]

    def _as_played(self, circuit: cirq.Circuit) -> cirq.Circuit:
        laid_out = self.averaging.pipeline.laid_out(circuit)
        tagged = with_tags_of(self.source, self._schedules.best, laid_out)
        return tagged.with_tags(*self.averaging.finishing.tags)

    @functools.cached_property
    @garbage_collector_paused()
    def _rows(self) -> list[_Rows]:
        count, seed = self.averaging.count, self.averaging.seed
        rng, width = np.random.default_rng(seed), sum(self._keys.values())
        flips = balanced_bits(count, width, np.random.default_rng([seed, count]))
        rows: list[_Rows] = []
        for schedule, sizes in progress(self._shared_out(rng).items(), "Drawing members"):
            taken, flips = np.split(flips, [sum(sizes)])
            rows += self._on_schedule(schedule, sizes, taken, rng)
        return rows

    def _shared_out(self, rng: np.random.Generator) -> dict[BlockCircuit, list[int]]:
        """Step 1: returns each schedule with the sizes of its sets of members."""
        schedules, count, mode = self._schedules, self.averaging.count, self.averaging.mode
        if mode is None:
            return {schedules.best: [count]}
        if mode == "frames":
            sizes = set_sizes(count)
            draws = 0 if schedules.is_kept else min(len(sizes), _MOST_SCHEDULES)
            drawn = [schedules.equally_good() for _ in range(draws)] or [schedules.best]
        else:
            sharers = min(_MOST_SHARERS, 1 + len(schedules.best.code) // _NODES_PER_SHARER)
            sizes = [min(sharers, count - start) for start in range(0, count, sharers)]
            drawn = [
                schedules.equally_good() if mode == "schedules" else schedules.unconstrained(rng)
                for _ in progress(sizes, "Scheduling")
            ]
        sets = collections.defaultdict(list)
        for k, size in enumerate(sizes):
            sets[drawn[k % len(drawn)]].append(size)
        return sets

    def _on_schedule(
        self, schedule: BlockCircuit, sizes: list[int], flips: np.ndarray, rng: np.random.Generator
    ) -> Iterator[_Rows]:
        finishing, mode = self.averaging.finishing, self.averaging.mode
        flipper = Flipper(schedule, self._keys)
        padded = flipper.rigid_gaps if self.averaging.as_tables else []

        @functools.cache
        def emitter_of(circuit: BlockCircuit) -> Emitter:
            return Emitter(circuit, padded=padded)

        @functools.cache
        def sequence_of(circuit: BlockCircuit) -> TimedSequence:  # 2.
            return finishing.sequence(emitter_of(circuit).ops.tolist())

        paulis = np.zeros((len(flips), len(schedule.node)), np.int8)  # 3.
        other_branch = paulis.astype(bool)
        if mode == "frames":
            timed = sequence_of(schedule).timed if finishing else []
            terms = error_terms(finishing, emitter_of(schedule), timed)
            paulis, other_branch = Twirler(schedule).balanced(sizes, rng, terms)
        elif mode is not None:
            paulis = Twirler(schedule, keep_pulses=mode == "schedules").by_block(len(flips), rng)
        everyone: Frames = flipper.frames(paulis, other_branch, flips)

        for members, frames in everyone.by_sequence(padded):  # 4.
            emitter = emitter_of(frames.circuit)
            angles = frames.angles(emitter)
            if finishing:
                z_signs = functools.partial(frames.z_signs, emitter)
                templates = finishing.templates(sequence_of(frames.circuit), angles, z_signs)
            else:
                templates = [emitter.template(angles)]
            yield from map(_Rows, templates, np.split(flips[members], len(templates)))
