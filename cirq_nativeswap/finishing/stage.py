"""The finishing stage: the passes that depend on exactly when each gate runs.

    operations → timeline → decouple → compensate static ZZ → track frames → templates

A finished circuit is right only for its own timing, so finishing comes last. The timing belongs to
the sequence of pulses and not to their angles. So the members of an average, which are the rows of
a template, are timed and decoupled together, once.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._recent import Recent
from cirq_nativeswap._sampler_protocol import traits_of
from cirq_nativeswap.devices import ExchangeDevice, NativeDevice
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.finishing import frame_tracking
from cirq_nativeswap.finishing.decoupling import decoupled, why_not_decoupled
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.finishing.static_zz import ZSigns, compensated
from cirq_nativeswap.ir.readout_tags import with_order_of
from cirq_nativeswap.ir.template import Template, object_array
from cirq_nativeswap.ir.timeline import Timed, described, started
from cirq_nativeswap.ir.unrolling import flat_operations

#: The tag of a circuit that makes up for static ZZ. Doing so again would bring the error back.
COMPENSATED = "zz_compensated"
#: The sequences whose decoupling is kept. The steps of a variational loop have the same few.
_MOST_KEPT = 8


class TimedSequence(NamedTuple):
    """The timeline of some operations, decoupled if that is asked for, and their global phases."""

    timed: list[Timed]
    phases: list[cirq.Operation]


@dataclasses.dataclass(frozen=True)
class Finishing:
    """The passes that are asked for. It is false if there are none.

    Attributes:
        device: The device that the circuits are native to.
        decouple: Whether to start qubits late and echo them while they idle.
        compensate_zz: Whether to make up for the device's static ZZ, if it has any.
        track_frames: Whether to undo the Z rotations that come with exchange-type gates.
        context: The tags that the first two ignore.

    Raises:
        TypeError: The device has no frames to track.
        ValueError: The device cannot take another pass that is asked for.
    """

    device: NativeDevice
    decouple: bool = False
    compensate_zz: bool = False
    track_frames: bool = False
    context: cirq.TransformerContext | None = None
    _decoupled: Recent[list[Timed]] = dataclasses.field(
        default_factory=lambda: Recent(_MOST_KEPT), init=False, compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if not isinstance(self.device, NativeDevice):
            kind = type(self.device).__name__
            raise TypeError(f"device must be a cirq_nativeswap device. Got {kind}.")
        for name in ("track_frames", "decouple", "compensate_zz"):
            if not isinstance(value := getattr(self, name), bool):
                raise TypeError(f"{name} must be True or False. Got {value!r}.")
        if self.decouple and (reason := why_not_decoupled(self.device)):
            raise ValueError(reason)
        if self.compensates and self.device._has_layers:
            raise ValueError(
                "compensate_zz needs each qubit to keep its own time, but this device runs aligned "
                "layers (its service has 'phased_xz')."
            )
        if self.track_frames:
            frame_tracking.checked_device(self.device)

    @functools.cached_property
    def compensates(self) -> bool:
        """Whether there is static ZZ to make up for."""
        return self.compensate_zz and any(self.device.static_zz_ghz.values())

    @property
    def tags(self) -> list[str]:
        """The tags of a finished circuit."""
        return [COMPENSATED] * self.compensates + [TRACKED] * self.track_frames

    def __bool__(self) -> bool:
        return self.decouple or self.compensates or self.track_frames

    def __call__(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """Returns one native circuit finished, with every gate as it was written."""
        self.check(circuit)
        if not self:
            return circuit.unfreeze(copy=False)
        ops = list(circuit.all_operations())
        as_they_are = np.full((1, len(ops)), np.nan)
        [template] = self.templates(self.sequence(ops), as_they_are, lambda *_: np.ones(1))
        return with_order_of(circuit, next(template.circuits())).with_tags(*self.tags)

    def check(self, circuit: cirq.AbstractCircuit) -> None:
        """Refuses a circuit that is finished already."""
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
        if self and TRACKED in circuit.tags:
            raise ValueError(
                f"{self._name} must start from the ideal circuit, before track_frames. This "
                "circuit is tracked already."
            )
        if (self.decouple or self.compensates) and COMPENSATED in circuit.tags:
            raise ValueError(
                f"{self._name} must start from the ideal circuit. This one is tagged "
                f"{COMPENSATED!r}: it makes up for static ZZ already. Run it on the chip's own "
                "sampler, as it is."
            )

    def sequence(self, ops: Sequence[cirq.Operation]) -> TimedSequence:
        """Returns the timeline of native operations, or says why it is not known."""
        try:
            placed = [(place, part) for place, op in enumerate(ops) for part in self._parts(op)]
            timed = started(described(placed, self.device), self.device)
        except ValueError as error:
            raise ValueError(
                f"{self._name} needs to know when every operation runs. {error}"
            ) from None
        if self.track_frames:
            frame_tracking.check_numeric({n for _, op in placed for n in cirq.parameter_names(op)})
        long = {id(e.op): e.op for e in timed if e.kind in (Kind.WAIT, Kind.ENTANGLER)}
        for op in long.values():
            if cirq.is_parameterized(bare(op)):
                raise ValueError(
                    f"{self._name} needs the length of {op}, which has symbols. "
                    "Call cirq.resolve_parameters first."
                )
        if self.decouple:  # It does not depend on the angles of Z rotations.
            is_z = [type(op.gate) is cirq.ZPowGate and not op.tags for op in ops]
            pulses = [op.qubits if is_z[place] else op for place, op in enumerate(ops)]
            make = functools.partial(decoupled, timed, self.device, self._ignored)
            # What is kept may be from an earlier circuit, so each gate is put back as written here.
            gates = {place: op for place, op in enumerate(ops) if op.gate is not None}
            timed = [
                entry._replace(op=gates[entry.place]) if entry.place in gates else entry
                for entry in self._decoupled.get(pulses, make)
            ]
        return TimedSequence(timed, [op for _, op in placed if not op.qubits])

    def templates(
        self, sequence: TimedSequence, angles: np.ndarray, z_signs: ZSigns
    ) -> list[Template]:
        """Returns the finished rows of a table that has a column for each place, in their order.

        They share one template, unless their frames are tracked.
        """
        timed, phases = sequence
        # The entries that a pass has added have the place -1, and are the same in every row.
        angles = np.pad(angles, ((0, 0), (0, 1)), constant_values=np.nan)
        angles = angles[:, [entry.place for entry in timed]]
        if self.compensates:  # It makes up only for what the flips of decoupling leave.
            timed, angles = compensated(timed, angles, z_signs, self.device, self._ignored)
        if (
            self.track_frames
        ):  # This must be last: it sets every pulse's phase from the final times.
            return list(self._tracked(timed, angles))
        is_played = np.array([entry.name != "slot" for entry in timed], bool)
        ops = [entry.op for entry in timed if entry.name != "slot"]
        angles = np.pad(angles[:, is_played], ((0, 0), (len(phases), 0)), constant_values=np.nan)
        return [Template.of(phases + ops, angles)]

    def _tracked(self, timed: list[Timed], angles: np.ndarray) -> Iterator[Template]:
        device: Any = self.device
        ops = object_array([entry.op for entry in timed])
        for row in Template(ops, np.arange(len(ops)), angles).operations():
            ideal = [entry._replace(op=op) for entry, op in zip(timed, row) if op is not None]
            yield Template.of(frame_tracking.played(ideal, device))

    def _parts(self, op: cirq.Operation) -> list[cirq.Operation]:
        """Unrolls a sub-circuit. If it is to be ignored, its operations get its tags."""
        if op.gate is not None:
            return [op]
        parts = flat_operations(cirq.Circuit(op))
        if self._ignored.isdisjoint(op.tags) or not isinstance(bare(op), cirq.CircuitOperation):
            return parts
        return [part.with_tags(*op.tags) for part in parts]

    @property
    def _ignored(self) -> frozenset[object]:
        return frozenset(self.context.tags_to_ignore if self.context else ())

    @property
    def _name(self) -> str:
        """The first pass."""
        if self.decouple:
            return "Decoupling"
        return "Compensating static ZZ" if self.compensates else "Frame tracking"


@cirq.transformer
def add_decoupling(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: NativeDevice | None = None,
) -> cirq.Circuit:
    """Returns a native circuit that starts its qubits late, and echoes them while they idle.

    The flips of coupled qubits are staggered, so that their static ZZ cancels too. All idle time is
    written as `cirq.wait` on the chip's grid, and the circuit is never longer. A qubit gets no
    flips while it is in |0⟩, or where they would cost more than they gain.
    The result is right for its own timing only, so do not compile it again.

    Args:
        circuit: A circuit native to the device. Its own waits count as idle time. Symbols may stay
            in one-qubit gates. Sub-circuits are unrolled.
        context: Waits with a tag to ignore stay as they are, and no flip comes between two
            operations that have one.
        device: The device. It is required.

    Raises:
        ValueError: The circuit is not native or is tracked, a length is symbolic, or the device
            runs aligned layers or has no delays.

    >>> from cirq_nativeswap import CZDevice
    >>> q = cirq.LineQubit(0)
    >>> ramsey = cirq.Circuit(cirq.X(q) ** 0.5, cirq.wait(q, nanos=968), cirq.X(q) ** 0.5)
    >>> echoed = add_decoupling(ramsey, device=CZDevice.line(1))
    >>> [str(op.gate) for op in echoed.all_operations()][1:-1]
    ['WaitGate(218.0 ns)', 'X', 'WaitGate(468.0 ns)', 'Z', 'X', 'Z', 'WaitGate(218.0 ns)']
    """
    return Finishing(device, decouple=True, context=context)(circuit)  # type: ignore[arg-type]


def what_helps(device: NativeDevice) -> dict[str, bool]:
    """Returns `decouple` and `compensate_zz`, each True if the device can make use of it."""
    return {
        "decouple": why_not_decoupled(device) is None,
        "compensate_zz": any(device.static_zz_ghz.values()) and not device._has_layers,
    }


def needs_tracked_frames(sampler: cirq.Sampler, device: NativeDevice) -> bool:
    """Says whether a sampler is known to play a device's exchange-type gates as the drives do."""
    return isinstance(device, ExchangeDevice) and traits_of(sampler).needs_tracked_frames
