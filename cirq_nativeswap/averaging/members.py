"""Sets of native circuits that are equal as unitaries and differ in their errors."""

from collections.abc import Iterator

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.averaging.cancelling import PhaseErrors
from cirq_nativeswap.averaging.readout_flips import Flips, drawn_flips, flipped
from cirq_nativeswap.averaging.schedules import Schedules
from cirq_nativeswap.averaging.twirling import Member, Twirler, set_sizes
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing.stage import finish, finishing_passes
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.ir.readout_tags import with_tags_of

MODES = ("frames", "schedules", "unconstrained")
MAX_MEMBERS = 100_000
#: Scheduling costs far more than twirling, so outside the mode "frames" one schedule serves
#: 1 + nodes // `_NODES_PER_SHARER` members. The cap leaves the default 20 members two schedules.
_NODES_PER_SHARER = 200
_MOST_SHARERS = 10


def check_options(count: int, seed: int, mode: str) -> None:
    """Refuses a count, seed or mode that is out of range."""
    whole_number("count", count, 1, MAX_MEMBERS)
    whole_number("seed", seed, 0, MAX_SEED)
    one_of("mode", mode, MODES)


@garbage_collector_paused()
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
        circuit: Any circuit that the compiler takes, or one that is already native.
        device: The device.
        count: The number of members. Where a circuit has few variants, some are the same.
        seed: The same seed gives the same members.
        mode: "schedules" picks at random among equally good schedules, as the paper does.
            "frames" adds Pauli frames on every entangler, balanced so that first-order errors
            cancel; it works best if `count` is a multiple of 4. In neither does a member have more
            pulses or last longer than the optimised circuit. "unconstrained" takes any symmetry,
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
    check_options(count, seed, mode)
    target = checked_gateset(device, gateset)._target
    finishing = finishing_passes(
        device,
        track_frames=track_frames,
        decouple=decouple,
        compensate_zz=compensate_zz,
        context=context,
    )
    pipeline = Pipeline(target, "optimized", Options.checked(context=context))
    errors = PhaseErrors(device, decouple, compensate_zz, context)
    members, _ = emitted_members(pipeline, circuit, count, seed, mode, errors)
    return [finish(member, finishing) for member in progress(members, "Finishing")]


@garbage_collector_paused()
def emitted_members(
    pipeline: Pipeline,
    circuit: cirq.AbstractCircuit,
    count: int,
    seed: int,
    mode: str,
    errors: PhaseErrors,
    twirl_readout: bool = False,
) -> tuple[list[cirq.Circuit], list[Flips]]:
    """Returns the members before finishing, and the bits that each flips before measuring."""
    schedules = Schedules(pipeline, circuit, seed)
    best = schedules.best
    flips: list[Flips] = [{}] * count
    if twirl_readout:
        flips = drawn_flips(best, count, np.random.default_rng([seed, count]))
    drawn = _members(schedules, count, seed, mode, errors)
    members = progress(drawn, "Equivalent circuits", count)
    emitter = Emitter()
    emitted = (
        emitter.emit(flipped(member.circuit, own), member.other_branch)
        for member, own in zip(members, flips)
    )
    return [with_tags_of(circuit, best, pipeline.laid_out(own)) for own in emitted], flips


def _members(
    schedules: Schedules, count: int, seed: int, mode: str, errors: PhaseErrors
) -> Iterator[Member]:
    """Yields the members in sets. Each set draws one schedule, and then Pauli frames for it."""
    rng, best = np.random.default_rng(seed), schedules.best
    sharers = min(_MOST_SHARERS, 1 + len(best.code) // _NODES_PER_SHARER)
    equal_sizes = [min(sharers, count - start) for start in range(0, count, sharers)]
    for size in set_sizes(count) if mode == "frames" else equal_sizes:
        if mode == "unconstrained":
            schedule = schedules.unconstrained(rng)
        else:
            schedule = best if mode == "frames" and schedules.is_kept else schedules.equally_good()
        twirler = Twirler(schedule, keep_pulses=mode != "unconstrained")
        if mode == "frames":
            yield from twirler.balanced(size, rng, errors.terms(schedule))
        else:
            yield from twirler.by_block(size, rng)
