"""Sets of native circuits that are equal as unitaries and differ in their errors."""

import random
from collections.abc import Iterator

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.averaging.twirling import Twirler, set_sizes
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing.stage import finish, finishing_passes
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.scheduling.scheduler import Scheduler

MODES = ("frames", "schedules", "unconstrained")
MAX_MEMBERS = 100_000
_STEPS_PER_SHARER = 200
_MOST_SHARING = 10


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

    >>> from cirq_nativeswap import AQTDevice, ZZSwapGate, report
    >>> device = AQTDevice.line(2)
    >>> circuit = cirq.Circuit(ZZSwapGate(0.3).on(*device.qubits))
    >>> {report(member, device).duration_ns for member in equivalent_circuits(circuit, device)}
    {720.0}
    """
    check_options(count, seed, mode)
    target = checked_gateset(device, gateset)._target
    finishing = finishing_passes(device, track_frames=track_frames)
    pipeline = Pipeline(target, "optimized", context or cirq.TransformerContext())
    members = _members(*pipeline.schedule(circuit), count, seed, mode)
    emitter = Emitter()
    return [
        finish(emitter.emit(track, branch).with_tags(*circuit.tags), finishing)
        for track, branch in progress(members, "Equivalent circuits", count)
    ]


def _members(
    scheduler: Scheduler, best: BlockCircuit, count: int, seed: int, mode: str
) -> Iterator[tuple[BlockCircuit, np.ndarray | None]]:
    rng = np.random.default_rng(seed)
    if mode == "unconstrained":
        schedules = _any_schedules(scheduler, best, rng)
    else:
        schedules = _equally_good(scheduler, best, random.Random(int(seed)))
    # Scheduling costs far more than framing, so in a large circuit members share schedules.
    share = min(_MOST_SHARING, 1 + len(best.code) // _STEPS_PER_SHARER)
    sizes = (
        set_sizes(count) if mode == "frames" else np.bincount(np.arange(count) // share).tolist()
    )
    for size, track in zip(sizes, schedules):
        twirler = Twirler(track, free=mode != "unconstrained")
        yield from twirler.balanced(size, rng) if mode == "frames" else twirler.by_block(size, rng)


def _any_schedules(
    scheduler: Scheduler, best: BlockCircuit, rng: np.random.Generator
) -> Iterator[BlockCircuit]:
    while True:
        choices = scheduler.choices
        yield best if choices is None else scheduler.played(rng.integers(choices.count))


def _equally_good(
    scheduler: Scheduler, best: BlockCircuit, rng: random.Random
) -> Iterator[BlockCircuit]:
    """Yields random schedules that take no more time and no more pulses than the best."""
    duration, pulses = best.cost()
    while scheduler.choices is None:
        yield best
    search = scheduler.search
    while True:
        choice = search.sweep(rng.choice(search.finalists), rng=rng)
        track = scheduler.played(choice, search.slack(choice))
        own_duration, own_pulses = track.cost()
        yield track if own_duration <= duration and own_pulses <= pulses else best
