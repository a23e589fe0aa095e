"""Draws the manual's pictures into docs/pictures.

    python docs/draw_pictures.py             # all of them
    python docs/draw_pictures.py timeline    # one

The placement needs the `qiskit` extra. The charts take their numbers from figures.md.
"""

import argparse
import contextlib
import io
import math
import pathlib
import re

import cirq
import networkx as nx
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

import cirq_nativeswap as ns

DOCS = pathlib.Path(__file__).parent
ORANGE, BLUE, GREY = "#ffd9b0", "#cfe5f5", "#e6e6e6"


def timeline() -> Figure:
    """One layer of QAOA on four nodes, with the same SWAP network on both sides."""
    device = ns.AQTDevice.line(4)
    qubits = list(device.qubits)
    circuit = cirq.Circuit(
        cirq.H.on_each(qubits),
        ns.swap_network(ns.sk_problem(4), 0.5, qubits),
        cirq.rx(-0.6).on_each(qubits),
    )
    figure, axes = plt.subplots(2, figsize=(8.5, 3.9), sharex=True, layout="constrained")
    longest = 0.0
    for ax, level, title in zip(
        axes, ("standard", "optimized"), ("Before: each gate translated on its own", "After")
    ):
        native = cirq.optimize_for_target_gateset(circuit, gateset=ns.AQTGateset(device, level))
        cost = ns.report(native, device)
        longest = max(longest, cost.duration_ns)
        ns.plots.timeline(native, device, ax)
        ax.set_title(title, loc="left")
        ax.set_title(f"{cost.duration_ns:,.0f} ns, {cost.pulses} one-qubit pulses", loc="right")
        ax.set_xlim(0, 1.01 * longest)
        ax.label_outer()
    return figure


def symmetries() -> Figure:
    """The five ways of Hashim et al. to rewrite a ZZ-SWAP. Each is checked as it is drawn."""
    a, b = cirq.LineQubit.range(2)
    theta, alpha, beta = 0.9, 0.3, 0.7
    f = ns.ZZSwapGate
    # A step is the label and the gate of a ZZ-SWAP, or those of a one-qubit gate on each wire.
    nothing, x, z = ("", cirq.I), ("X", cirq.X), ("Z", cirq.Z)
    ways = {
        "The ZZ-SWAP": [("F(θ)", f(theta)(a, b))],
        "1. Pass an X through": [[x, nothing], ("F(−θ)", f(-theta)(a, b)), [nothing, x]],
        "2. Add π to the angle": [("F(θ + π)", f(theta + math.pi)(a, b)), [z, z]],
        "3. Exchange the qubits": [("F(θ)\nupside\ndown", f(theta)(b, a))],
        "4. Run the inverse of F(−θ)": [("F(−θ)†", cirq.inverse(f(-theta)(a, b)))],
        "5. Pass Z rotations through": [
            [("Z(α)", cirq.rz(alpha)), ("Z(β)", cirq.rz(beta))],
            ("F(θ)", f(theta)(a, b)),
            [("Z(−β)", cirq.rz(-beta)), ("Z(−α)", cirq.rz(-alpha))],
        ],
    }
    figure, axes = plt.subplots(2, 3, figsize=(8.5, 3.3), layout="constrained")
    for ax, (title, steps) in zip(axes.flat, ways.items()):
        circuit = cirq.Circuit()
        ax.hlines([0, 1], -1.9, 1.9, color="black", linewidth=1, zorder=0)
        for column, step in enumerate(steps):
            middle = 1.2 * (column - (len(steps) - 1) / 2)
            if isinstance(step, tuple):
                circuit.append(step[1])
                _box(ax, middle, 0.5, 1.15, 1.6, step[0], ORANGE)
                continue
            for row, (label, gate) in enumerate(step):
                circuit.append(gate.on((a, b)[row]))
                if label:
                    _box(ax, middle, row, 0.4 + 0.1 * len(label), 0.6, label, BLUE)
        assert cirq.allclose_up_to_global_phase(circuit.unitary(), cirq.unitary(f(theta))), title
        ax.set(title=title, xlim=(-2, 2), ylim=(1.6, -0.4))
        ax.set_axis_off()
    return figure


def networks() -> Figure:
    """QAOA on a complete graph of five nodes, as `compile_qaoa` routes it in two ways."""
    gamma, problem, edge_of = 0.5, nx.complete_graph("abcde"), {}
    for i, (u, v) in enumerate(problem.edges):  # Each edge is known by its angle.
        problem[u][v]["weight"] = weight = 1 + i / 10
        edge_of[round(2 * gamma * weight, 6)] = u + v
    figure, axes = plt.subplots(2, figsize=(8.5, 4.9), height_ratios=(5, 4), layout="constrained")
    titles = {
        "full": "SWAP network: a qubit holds a node",
        "parity": "Parity network: a qubit holds the parity of two nodes",
    }
    for ax, (strategy, title) in zip(axes, titles.items()):
        program = ns.compile_qaoa(problem, ns.AQTDevice.line(5), gamma, -0.3, strategy=strategy)
        gates = (op for op in program.routed_circuit.all_operations() if cirq.has_unitary(op))
        circuit = cirq.Circuit(gates)
        row = {qubit: i for i, qubit in enumerate(sorted(circuit.all_qubits()))}
        for column, moment in enumerate(circuit):
            for op in moment:
                _gate(ax, op.gate, column, [row[q] for q in op.qubits], edge_of, len(circuit) / 24)
        for x, mapping in (
            (-0.85, program.initial_mapping),
            (len(circuit) - 0.15, program.final_mapping),
        ):
            for node, qubit in mapping.items():
                ax.text(x, row[qubit], node, ha="center", va="center")
        ax.hlines(range(len(row)), -0.7, len(circuit) - 0.3, color="black", linewidth=1, zorder=0)
        ax.set_title(title, loc="left")
        ax.set_title(f"{program.report().two_qubit_gates} entanglers once compiled", loc="right")
        ax.set(xlim=(-1, len(circuit)), ylim=(len(row) - 0.2, -0.5))
        ax.set_axis_off()
    return figure


def _gate(ax, gate: cirq.Gate, x: int, rows: list[int], edge_of: dict, width: float) -> None:
    """Draws one gate of a network. The rotation of an edge is orange, and has the edge's name."""
    y, height = sum(rows) / len(rows), len(rows) - 0.35
    if gate == cirq.CNOT:
        ax.plot([x, x], rows, color="black", linewidth=1)
        ax.plot(x, rows[0], "ko", markersize=5)
        ax.plot(x, rows[1], "ko", markersize=10, markerfacecolor="white")
        ax.plot(x, rows[1], "k+", markersize=10)
    elif isinstance(gate, ns.ZZSwapGate):
        _box(ax, x, y, 2 * width, height, f"ZZ {edge_of[round(gate.theta, 6)]}\nSWAP", ORANGE)
    elif isinstance(gate, cirq.ZPowGate):
        _box(ax, x, y, width, height, edge_of[round(math.pi * gate.exponent, 6)], ORANGE)
    else:
        _box(ax, x, y, width, height, "H" if gate == cirq.H else "R" + "x" * len(rows), GREY)


def _box(ax, x: float, y: float, width: float, height: float, label: str, colour: str) -> None:
    corner = (x - width / 2, y - height / 2)
    ax.add_patch(plt.Rectangle(corner, width, height, facecolor=colour, edgecolor="0.3"))
    ax.text(x, y, label, ha="center", va="center")


def placement() -> Figure:
    """MaxCut of 16 nodes on IBM's calibration snapshot of Fez."""
    from qiskit_ibm_runtime.fake_provider import FakeFez

    problem = ns.maxcut_problem(nx.random_regular_graph(3, 16, seed=0))
    program = ns.compile_qaoa(problem, ns.import_device(FakeFez()), 0.6, -0.35, strategy="sparse")
    return ns.plots.placement(program).figure


def first_circuit() -> Figure:
    return _drawn_by("tutorials/first-circuit.md")


def maxcut() -> Figure:
    return _drawn_by("tutorials/maxcut.md")


def _drawn_by(page: str) -> Figure:
    """Runs the examples of a page, and returns the last figure that they draw."""
    text = (DOCS / page).read_text(encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()):
        exec("".join(re.findall(r"^```python\n(.*?)^```", text, flags=re.M | re.S)), {})
    return plt.gcf()


def table(section: str, *columns: str) -> list[dict]:
    """Returns the rows of the first table with these columns in a section of figures.md."""
    text = (DOCS / "figures.md").read_text(encoding="utf-8")
    body = text.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
    for lines in re.findall(r"(?:^\|.*\n)+", body, flags=re.M):
        head, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in lines.splitlines()
        )
        if set(columns) <= set(head):
            return [dict(zip(head, map(_number_or_text, row))) for row in rows]
    raise ValueError(f"figures.md has no table with the columns {columns} under {section!r}.")


def _number_or_text(cell: str) -> float | str:
    return float(cell.replace(",", "")) if re.fullmatch(r"-?[\d,.]+", cell) else cell


def _bars(ax, labels: list[str], values: list[float], colours, title: str, form: str) -> None:
    bars = ax.barh(range(len(labels)), values, color=colours, tick_label=labels)
    ax.bar_label(bars, fmt=form, padding=2, size=9, bbox={"color": "white", "pad": 0.5})
    ax.set(title=title, ylim=(len(labels) - 0.4, -0.6), xlim=(0, 1.2 * max(values)))
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(axis="x", nbins=4)


def _ratios(rows: list[dict], labels: list[str], columns: list[str]) -> Figure:
    """Draws a panel for each column of ours over a peer's. What is above 1 is a loss, in red."""
    size = (8.5, 0.8 + 0.24 * len(rows))
    figure, axes = plt.subplots(1, len(columns), figsize=size, sharey=True, layout="constrained")
    for ax, column in zip(axes, columns):
        values = [row[column] for row in rows]
        colours = ["tab:red" if value > 1 else "tab:blue" for value in values]
        _bars(ax, labels, values, colours, column, "{:.2f}")
        ax.axvline(1, color="black", linewidth=0.8)
        ax.set_xlim(0, 1.2 * max(*values, 1))
    return figure


def chart_networks() -> Figure:
    rows = table("Placed networks", "nodes", "compiler", "ns", "X90")
    nodes = max(row["nodes"] for row in rows)
    rows = [row for row in rows if row["nodes"] == nodes]
    labels = [row["compiler"] for row in rows]
    colours = ["tab:blue" if label.startswith("optimized") else "darkgray" for label in labels]
    figure, axes = plt.subplots(1, 2, figsize=(8.5, 2.7), sharey=True, layout="constrained")
    for ax, column, title in zip(axes, ("ns", "X90"), ("duration (ns)", "one-qubit pulses")):
        _bars(ax, labels, [row[column] for row in rows], colours, title, "{:,.0f}")
    figure.suptitle(f"The full SWAP network of {nodes:.0f} nodes")
    return figure


def chart_circuits() -> Figure:
    columns = ["gates", "depth", "error", "time"]
    rows = table("General circuits", "circuit", *columns)
    figure = _ratios(rows, [row["circuit"] for row in rows], columns)
    figure.axes[-1].set(title="compile time", xlim=(0, 1.4 * max(row["time"] for row in rows)))
    figure.suptitle("Ours over Qiskit's")
    return figure


def chart_averaging() -> Figure:
    rows = table("Averaging (simulated)", "method", "coherent")
    noises = list(rows[0])[1:]
    figure, axes = plt.subplots(
        1, len(noises), figsize=(8.5, 2.4), sharex=True, sharey=True, layout="constrained"
    )
    for ax, noise in zip(axes, noises):
        own = {row["method"]: row[noise] for row in rows}
        colours = ["tab:blue" if "members" in method else "darkgray" for method in own]
        _bars(ax, list(own), list(own.values()), colours, noise.replace(" and", "\nand"), "{:.3f}")
        ax.set_xlim(0, 1.3 * max(rows[0][each] for each in noises))
    figure.supxlabel("mean total variation distance from the ideal, simulated", size=10)
    return figure


PICTURES = {
    draw.__name__: draw
    for draw in (
        *(timeline, symmetries, networks, placement, first_circuit, maxcut),
        *(chart_networks, chart_circuits, chart_averaging),
    )
}


def save(figure: Figure, path: pathlib.Path) -> None:
    """Writes a PNG with a palette, which takes a third of the space."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=130)
    plt.close(figure)
    picture = Image.open(full).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draws the manual's pictures.")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PICTURES)}; all by default")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        parser.error(f"There is no picture {min(unknown)!r}. Choose from {', '.join(PICTURES)}.")
    plt.rcParams.update({"axes.titlesize": 11})
    for name in names:
        path = DOCS / "pictures" / f"{name}.png"
        save(PICTURES[name](), path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
