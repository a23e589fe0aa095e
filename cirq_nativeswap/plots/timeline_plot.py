"""A picture of when each gate of a native circuit runs."""

import cirq
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from cirq_nativeswap._text import printable
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.ir import timeline as timing

_COLOURS = {
    "x90": "tab:blue",
    "x180": "tab:purple",
    "rx": "tab:cyan",
    "phased_xz": "tab:cyan",
    "slot": "lightsteelblue",
    "measure": "dimgray",
    "reset": "darkgray",
    "wait": "gainsboro",
}
_ENTANGLER_COLOURS = ("tab:orange", "tab:green", "tab:red", "tab:olive", "tab:brown", "tab:pink")
_HALF_HEIGHT = 0.32
_MOST_LABELS = 40


def plain_label(name: object) -> str:
    """Matplotlib would take what stands between two dollar signs for a formula."""
    return printable(str(name)).replace("$", r"\$")


def timeline(circuit: cirq.AbstractCircuit, device: NativeDevice, ax: Axes | None = None) -> Axes:
    """Draws the schedule that `report` times, one row for each qubit, and returns the axes.

    What takes no time, such as virtual Z and terminal readout, is not drawn.

    Args:
        circuit: A native circuit.
        device: The device.
        ax: The axes to draw on; new ones by default.
    """
    timed = timing.timeline(circuit, device)
    rows = {qubit: row for row, qubit in enumerate(sorted(circuit.all_qubits()))}
    if ax is None:
        ax = plt.subplots(figsize=(10, min(1.3 + 0.4 * len(rows), 16)), layout="constrained")[1]
    boxes: dict[str, list[list[tuple[float, float]]]] = {}
    for entry in timed:
        own = sorted(rows[qubit] for qubit in entry.op.qubits)
        left, right = entry.start_ns, entry.start_ns + entry.duration_ns
        spans: list[tuple[float, float]] = [(row - _HALF_HEIGHT, row + _HALF_HEIGHT) for row in own]
        if entry.kind is Kind.ENTANGLER and own[1] - own[0] == 1:
            spans = [(spans[0][0], spans[1][1])]
        elif entry.kind is Kind.ENTANGLER:
            ax.plot([(left + right) / 2] * 2, own, color="black", linewidth=0.8, zorder=0.5)
        for low, high in spans if right > left else []:
            corners = [(left, low), (left, high), (right, high), (right, low)]
            boxes.setdefault(entry.name, []).append(corners)

    colours = _COLOURS | dict(zip((*device.ENTANGLERS, "cr"), _ENTANGLER_COLOURS))
    width = 0.5 if len(timed) < 2000 else 0
    for name, shapes in sorted(boxes.items()):
        ax.add_collection(
            PolyCollection(
                shapes, facecolors=colours[name], edgecolors="white", lw=width, label=name
            )
        )
    end = timing.end_ns(timed)
    ax.hlines(list(rows.values()), 0, end, color="lightgray", linewidth=0.8, zorder=0)
    labelled = list(rows)[:: 1 + len(rows) // _MOST_LABELS]
    ax.set_yticks([rows[qubit] for qubit in labelled], list(map(plain_label, labelled)))
    ax.set(xlim=(0, max(end, 1)), ylim=(max(len(rows), 1) - 0.4, -0.6), xlabel="time (ns)")
    if boxes:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
