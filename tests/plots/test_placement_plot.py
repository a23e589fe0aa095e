import math

import cirq
import networkx as nx
import pytest
from matplotlib import pyplot as plt

import cirq_nativeswap as ns


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(device, circuit=None, mapping=None):
    program = ns.Program(
        circuit=circuit or cirq.Circuit(),
        device=device,
        strategy="direct",
        initial_mapping=mapping or {},
        final_mapping=mapping or {},
    )
    ax = ns.plots.placement(program)
    return ax, {own.get_label().lstrip("_"): own for own in ax.collections}


def ends(lines):
    return [segment.tolist() for segment in lines.get_segments()]


def test_errors_dead_pairs_and_the_part_in_use_stand_at_their_qubits():
    a, b, c, d = cirq.GridQubit.square(2)
    qubits = {
        qubit: ns.QubitCalibration(pulse_ns=20, readout_error_0=error, readout_error_1=3 * error)
        for qubit, error in zip((a, b, c, d), (0.01, 0.02, 0.03, 0.04))
    }
    pairs = {
        (a, b): {"cz": ns.GateCalibration(90, 0.02), "cs": ns.GateCalibration(60, 0.01)},
        (a, c): {"cz": ns.GateCalibration(90, 1)},
        (b, d): {"cz": ns.GateCalibration(90, 0.03)},
    }
    circuit = cirq.Circuit(cirq.CZ(d, b), cirq.wait(a, b, nanos=5), cirq.measure(a, b))
    ax, parts = drawn(ns.AQTDevice(qubits, pairs), circuit, {"$x$": d})
    assert parts["qubits"].get_offsets().tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]
    assert parts["qubits"].get_array().tolist() == pytest.approx([0.02, 0.04, 0.06, 0.08])
    assert ends(parts["pairs"]) == [[[0, 0], [1, 0]], [[1, 0], [1, 1]]]
    assert parts["pairs"].get_array().tolist() == [0.01, 0.03]
    assert ends(parts["dead"]) == [[[0, 0], [0, 1]]]
    assert ends(parts["used pairs"]) == [[[1, 0], [1, 1]]]
    assert parts["used"].get_offsets().tolist() == [[0, 0], [1, 0], [1, 1]]
    assert [(text.get_text(), text.get_position()) for text in ax.texts] == [(r"\$x\$", (1, 1))]


@pytest.mark.parametrize(
    "device",
    [
        ns.CRDevice.heavy_hex(2, 2),
        ns.AQTDevice.ring(7),
        ns.AQTDevice.from_graph(nx.disjoint_union(nx.cycle_graph(3), nx.path_graph(2))),
    ],
    ids=["heavy-hex", "ring", "islands"],
)
def test_neighbours_are_drawn_one_apart_and_no_qubit_covers_another(device):
    _, parts = drawn(device)
    assert [math.dist(*pair) for pair in ends(parts["pairs"])] == pytest.approx(
        [1] * len(device.pairs), abs=0.01
    )
    points = parts["qubits"].get_offsets().tolist()
    assert min(math.dist(p, q) for i, p in enumerate(points) for q in points[:i]) > 0.9


def test_a_device_is_not_a_program():
    with pytest.raises(TypeError, match="compile_circuit or compile_qaoa. Got AQTDevice"):
        ns.plots.placement(ns.AQTDevice.line(2))
