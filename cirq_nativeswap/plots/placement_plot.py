"""A map of a chip's errors, with the part that a program uses."""

from typing import Any

import cirq
import networkx as nx
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator

from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.plots.timeline_plot import plain_label

Positions = dict[cirq.Qid, tuple[float, float]]

_USED = "#8ecdf5"
#: Smaller errors, such as the 0 of an ideal chip, get the colour of this one.
_LEAST_ERROR = 1e-4
#: The colours reach at least this far, so that a good chip does not look bad.
_RED_ERROR = 0.1
_MOST_LABELS = 40
#: The time of Kamada and Kawai's layout grows with the square of the qubits.
_MOST_QUBITS_ON_SPRINGS = 300
_WIDTH_INCHES = 7


def placement(program: Program, ax: Axes | None = None) -> Axes:
    """Draws a chip with its errors, marks what a program uses of it, and returns the axes.

    A qubit's colour is its mean readout error, and a pair's the error of its best entangler. Dead
    pairs are dotted. Up to 40 of your qubits or nodes are named where they start. The nodes of a
    parity network have no qubit of their own, and so are not named.

    Args:
        program: From `compile_circuit` or `compile_qaoa`.
        ax: The axes to draw on; new ones by default.
    """
    if not isinstance(program, Program):
        raise TypeError(
            f"program must come from compile_circuit or compile_qaoa. Got {type(program).__name__}."
        )
    device = program.device
    where = _positions(device)
    points = np.array([where[qubit] for qubit in device.qubits])
    low, high = points.min(axis=0) - 0.8, points.max(axis=0) + 0.8
    width, height = high - low
    if ax is None:
        inches = np.clip(0.8 * _WIDTH_INCHES * height / width, 2.2, _WIDTH_INCHES)
        ax = plt.subplots(figsize=(_WIDTH_INCHES, inches), layout="constrained")[1]
    # Marks are sized in points, by the distance between two neighbours on the page.
    box = ax.get_position().transformed(ax.figure.transSubfigure)
    step = min(0.9 * box.width / width, 1.2 * box.height / height) * 72 / ax.figure.dpi
    step = min(step, 45)

    def draw_pairs(pairs: Any, label: str, **style: Any) -> None:
        lines = [(where[a], where[b]) for a, b in pairs]
        ax.add_collection(LineCollection(lines, label=label, **style))

    circuit = program.circuit
    played = {frozenset(op.qubits) for op in circuit.all_operations() if _is_entangler(op)}
    used = np.array([where[qubit] for qubit in sorted(circuit.all_qubits())]).reshape(-1, 2)
    used_pairs = [pair for pair in device.pairs if frozenset(pair) in played]
    draw_pairs(used_pairs, "_used pairs", colors=_USED, linewidths=0.5 * step, zorder=1)
    x, y = used.T
    ax.scatter(x, y, s=(0.9 * step) ** 2, color=_USED, linewidths=0, label="used", zorder=1)

    pair_errors = {
        pair: max(min(gate.error for gate in gates.values()), _LEAST_ERROR)
        for pair in device.pairs
        if (gates := device.entanglers(*pair))
    }
    readout_errors = [
        max((qubit.readout_error_0 + qubit.readout_error_1) / 2, _LEAST_ERROR)
        for qubit in device.qubits.values()
    ]
    errors = [*pair_errors.values(), *readout_errors]
    scale: Any = {"cmap": "YlOrRd", "norm": LogNorm(min(errors) / 2, max(*errors, _RED_ERROR))}
    colours = list(pair_errors.values())
    draw_pairs(pair_errors, "_pairs", array=colours, linewidths=0.18 * step, zorder=2, **scale)
    if dead := [pair for pair in device.pairs if pair not in pair_errors]:
        draw_pairs(dead, "dead", colors="gray", linestyles=":", zorder=2)
    x, y = points.T
    dots = ax.scatter(x, y, c=readout_errors, s=(0.58 * step) ** 2, zorder=3, **scale)
    dots.set(label="_qubits", edgecolor="0.3", linewidth=0.5)
    if len(program.initial_mapping) <= _MOST_LABELS:
        for name, qubit in program.initial_mapping.items():
            ax.text(*where[qubit], plain_label(name), ha="center", va="center", size=0.34 * step)

    bar = ax.figure.colorbar(dots, ax=ax, label="pair or readout error", shrink=0.8)
    bar.set_ticks(LogLocator(subs=(1, 2, 5)))
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda error, _: f"{100 * error:g}%"))
    bar.minorticks_off()
    ax.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
    ax.set_axis_off()
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, markerscale=12 / step
    )
    return ax


def _is_entangler(op: cirq.Operation) -> bool:
    """A measurement or a wait may act on two qubits too."""
    gate = op.without_classical_controls().gate
    return len(op.qubits) == 2 and not isinstance(gate, cirq.MeasurementGate | cirq.WaitGate)


def _positions(device: NativeDevice) -> Positions:
    """Returns an (x, y) for each qubit, with y downwards and neighbours about 1 apart."""
    grid = [qubit for qubit in device.qubits if isinstance(qubit, cirq.GridQubit)]
    if len(grid) == len(device.qubits):
        return {qubit: (qubit.col, qubit.row) for qubit in grid}
    qubits = list(device.qubits)
    site = {qubit: i for i, qubit in enumerate(qubits)}
    graph = nx.empty_graph(len(qubits))
    graph.add_edges_from((site[a], site[b]) for a, b in device.pairs)
    positions: Positions = {}
    left = 0.0
    for sites in sorted(map(sorted, nx.connected_components(graph))):
        island = graph.subgraph(sites)
        found = _in_rows(island) or _on_springs(island)
        points = np.array([found[i] for i in sites], float)
        points += (left, 0) - points.min(axis=0)
        positions |= {qubits[i]: (x, y) for i, (x, y) in zip(sites, points)}
        left = points[:, 0].max() + 1
    return positions


def _in_rows(island: nx.Graph) -> dict[int, tuple[int, int]] | None:
    """Lays out a lattice that is numbered row by row, as IBM's are. Returns None for any other.

    A pair of consecutive numbers lies along a row, and any other pair leads down to the next row.
    """

    def beside(a: int, b: int) -> tuple[int, int]:
        x, y = found[a]
        return (x + b - a, y) if abs(b - a) == 1 else (x, y + (1 if b > a else -1))

    first = min(island)
    found = {first: (0, 0)}
    for a, b in nx.bfs_edges(island, first):
        found[b] = beside(a, b)
    fits = all(found[b] == beside(a, b) for a, b in island.edges)
    return found if fits and len(set(found.values())) == len(found) else None


def _on_springs(island: nx.Graph) -> dict[int, np.ndarray]:
    small = len(island) <= _MOST_QUBITS_ON_SPRINGS
    found = nx.kamada_kawai_layout(island) if small else nx.spectral_layout(island)
    length = np.median([np.linalg.norm(found[a] - found[b]) for a, b in island.edges])
    return {site: point / (length or 1) for site, point in found.items()}
