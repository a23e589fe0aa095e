"""A picture of a pulse schedule."""

import math
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap.finishing.pulse_schedule import Pulse, PulseSchedule

MAX_PULSES = 200_000

_COLOURS = {"x90": "tab:blue", "x180": "tab:purple", "cr": "tab:orange", "rotary": "tab:green"}
_SQUARE = ((0, 0), (0, 1), (1, 1), (1, 0))
#: The height of a pulse of full amplitude, in rows.
_HEIGHT = 0.42
#: Phases are written out only where the shortest pulse is at least this share of the schedule.
_LEAST_SHARE_FOR_PHASES = 1 / 45


def pulses(schedule: PulseSchedule, ax: Axes | None = None) -> Axes:
    """Draws the envelopes of a pulse schedule, one row for each channel, and returns the axes.

    A short schedule also shows every phase other than 0, in degrees. Absolute amplitudes are drawn
    as fractions of the largest one. Terminal readout is cut short.

    Args:
        schedule: What `pulse_schedule` returns.
        ax: The axes to draw on; new ones by default.
    """
    if not isinstance(schedule, PulseSchedule):
        raise TypeError(
            f"schedule must be a PulseSchedule. Got {type(schedule).__name__}. "
            "Call pulse_schedule(circuit, device) first."
        )
    whole_number("The number of pulses", len(schedule.pulses), 0, MAX_PULSES)
    used = {pulse.channel for pulse in schedule.pulses} | {row[0] for row in schedule.readouts}
    channels = sorted(used, key=lambda name: [int(number) for number in name[1:].split("_")])
    rows = {channel: -index for index, channel in enumerate(channels)}
    if ax is None:
        height = min(1.4 + 0.6 * len(rows), 40)
        ax = plt.subplots(figsize=(10, height), layout="constrained")[1]

    _draw_envelopes(ax, schedule, rows)
    for kind, hatch in (("measure", "//"), ("reset", "xx")):
        boxes = [
            [(start + length * x, rows[channel] + _HEIGHT * y) for x, y in _SQUARE]
            for channel, name, start, length in schedule.readouts
            if name == kind
        ]
        _fill(ax, boxes, label=kind, facecolor="0.92", edgecolor="0.6", hatch=hatch)

    end = max(schedule.duration_ns, 1.0) * (1.06 if schedule.readouts else 1.0)
    ax.hlines(list(rows.values()), 0, end, color="0.6", linewidth=0.5)
    ax.set_yticks(list(rows.values()), channels)
    ax.set(xlim=(0, end), ylim=(0.4 - max(len(rows), 1), 0.75), xlabel="time (ns)")
    if rows:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _fill(ax: Axes, shapes: list[Any], **style: Any) -> None:
    if shapes:
        ax.add_collection(PolyCollection(shapes, linewidth=0.5, **style))


def _draw_envelopes(ax: Axes, schedule: PulseSchedule, rows: dict[str, int]) -> None:
    largest = max((abs(p.amplitude) for p in schedule.pulses if not p.relative), default=0) or 1
    for name, colour in _COLOURS.items():
        shapes = [
            _outline(pulse) * (1, _HEIGHT / (1 if pulse.relative else largest))
            + (pulse.start_ns, rows[pulse.channel])
            for pulse in schedule.pulses
            if pulse.name == name
        ]
        _fill(ax, shapes, label=name, color=colour, alpha=0.75)
    least = _LEAST_SHARE_FOR_PHASES * schedule.duration_ns
    if all(pulse.duration_ns >= least for pulse in schedule.pulses):
        for pulse in schedule.pulses:
            if degrees := round(math.degrees(pulse.phase)):
                x = pulse.start_ns + pulse.duration_ns / 2
                y = rows[pulse.channel] - math.copysign(0.14, pulse.amplitude)
                ax.text(x, y, f"{degrees}°", ha="center", va="center", fontsize=7)


def _outline(pulse: Pulse) -> np.ndarray:
    """Returns the corners (time from its start, signed height) of the area under a pulse."""
    flank = np.linspace(0, (pulse.duration_ns - pulse.width_ns) / 2, 12)
    times = np.concatenate([flank, pulse.duration_ns - flank[::-1]])
    heights = pulse.amplitude * pulse._shape_at(times)
    return np.array([[0, *times, pulse.duration_ns], [0, *heights, 0]]).T
