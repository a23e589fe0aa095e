"""The finishing stage: the passes that depend on exactly when each gate runs.

    compile → average → give the symbols their values → finish → run

A finished circuit is right only for its own timing. So finishing comes last, and is done anew for
each member of an average at each point of a sweep.
"""

import functools
import logging
from collections.abc import Callable, Sequence

import cirq

from cirq_nativeswap._sampler_protocol import traits_of
from cirq_nativeswap.devices import ExchangeDevice, NativeDevice
from cirq_nativeswap.finishing import decoupling, frame_tracking, static_zz

_log = logging.getLogger(__name__)

#: Takes a native circuit without symbols, and returns one.
FinishingPass = Callable[[cirq.Circuit], cirq.Circuit]


def what_helps(device: NativeDevice) -> dict[str, bool]:
    """Returns `decouple` and `compensate_zz`, each True if the device can make use of it."""
    return {
        "decouple": decoupling.why_not_decoupled(device) is None,
        "compensate_zz": any(device.static_zz_ghz.values()) and not device._has_layers,
    }


def finishing_passes(
    device: NativeDevice,
    *,
    track_frames: bool,
    decouple: bool = False,
    compensate_zz: bool = False,
    context: cirq.TransformerContext | None = None,
) -> list[FinishingPass]:
    """Returns the passes that are asked for, in the order in which they run.

    Args:
        device: The device that the circuits are native to.
        track_frames: Whether to undo the Z rotations that come with exchange-type gates.
        decouple: Whether to start qubits late and echo them while they idle.
        compensate_zz: Whether to make up for the device's static ZZ, if it has any.
        context: The tags that those two ignore.

    Raises:
        TypeError: The device has no frames to track.
        ValueError: The device cannot take another pass that is asked for.
    """
    asked = {"track_frames": track_frames, "decouple": decouple, "compensate_zz": compensate_zz}
    for name, value in asked.items():
        if not isinstance(value, bool):
            raise TypeError(f"{name} must be True or False. Got {value!r}.")
    passes: list[FinishingPass] = []
    if decouple:
        if reason := decoupling.why_not_decoupled(device):
            raise ValueError(reason)
        passes.append(functools.partial(decoupling.add_decoupling, device=device, context=context))
    # This comes second, so that it makes up only for what the flips leave.
    if compensate_zz and any(device.static_zz_ghz.values()):
        if device._has_layers:
            raise ValueError(
                "compensate_zz needs each qubit to keep its own time, but this device runs aligned "
                "layers (its service has 'phased_xz')."
            )
        passes.append(functools.partial(static_zz.compensate_zz, device=device, context=context))
    # Frame tracking must be the last pass: it sets the phase of every pulse from the final times.
    if track_frames:
        exchange_device = frame_tracking.checked_device(device)
        passes.append(functools.partial(frame_tracking.track_frames, device=exchange_device))
    _log.debug("Finishing for %s: %s", device, asked)
    return passes


def finish(circuit: cirq.Circuit, passes: Sequence[FinishingPass]) -> cirq.Circuit:
    """Returns a native circuit after each of the passes in turn."""
    for finishing_pass in passes:
        circuit = finishing_pass(circuit)
    return circuit


def needs_tracked_frames(sampler: cirq.Sampler, device: NativeDevice) -> bool:
    """Says whether a sampler is known to play a device's exchange-type gates as the drives do."""
    return isinstance(device, ExchangeDevice) and traits_of(sampler).needs_tracked_frames
