"""The finishing stage: the passes that depend on exactly when each gate runs.

    compile → average → give the symbols their values → finish → run

A finished circuit is right only for its own timing. So finishing comes last, and is done anew for
each member of an average at each point of a sweep.
"""

import functools
import logging
from collections.abc import Callable, Sequence

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing import frame_tracking

_log = logging.getLogger(__name__)

#: Takes a native circuit without symbols, and returns one.
FinishingPass = Callable[[cirq.Circuit], cirq.Circuit]

#: The methods of a sampler that a batch of circuits can pass through.
_RUN_METHODS = ("run_batch", "run_batch_async", "run_sweep", "run_sweep_async")


def finishing_passes(device: NativeDevice, *, track_frames: bool) -> list[FinishingPass]:
    """Returns the passes that are asked for, in the order in which they run.

    Args:
        device: The device that the circuits are native to.
        track_frames: Whether to undo the Z rotations that come with exchange-type gates.

    Raises:
        TypeError: The device has no use for a pass that is asked for.
    """
    if not isinstance(track_frames, bool):
        raise TypeError(f"track_frames must be True or False. Got {track_frames!r}.")
    passes: list[FinishingPass] = []
    # Frame tracking must be the last pass: it sets the phase of every pulse from the final times.
    if track_frames:
        exchange_device = frame_tracking.checked_device(device)
        passes.append(functools.partial(frame_tracking.track_frames, device=exchange_device))
    _log.debug("Finishing for %s: track_frames=%s", device, track_frames)
    return passes


def finish(circuit: cirq.Circuit, passes: Sequence[FinishingPass]) -> cirq.Circuit:
    """Returns a native circuit after each of the passes in turn."""
    for finishing_pass in passes:
        circuit = finishing_pass(circuit)
    return circuit


def needs_tracked_frames(sampler: cirq.Sampler) -> bool:
    """Says whether a sampler is known to play exchange-type gates as the drives really do.

    A class declares that with `_NEEDS_TRACKED_FRAMES = True`. It does not hold for a subclass that
    runs circuits in its own way, which may well be to track them.
    """
    for cls in type(sampler).__mro__:
        own = vars(cls)
        if own.get("_NEEDS_TRACKED_FRAMES"):
            return True
        # Cirq fills in the methods that a sampler leaves out. Those do not count as its own.
        if any(
            name in _RUN_METHODS and getattr(method, "__module__", "") != cirq.Sampler.__module__
            for name, method in own.items()
        ):
            return False
    return False
