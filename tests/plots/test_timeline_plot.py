import cirq
from matplotlib import pyplot as plt

import cirq_nativeswap as ns


def test_each_gate_is_a_box_at_its_time():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.X(b) ** 0.5, cirq.T(b), cirq.CZ(a, b), cirq.CZ(a, c) ** 0.5)
    ax = ns.plots.timeline(circuit, ns.AQTDevice.ring(3))
    boxes = {own.get_label(): own.get_paths() for own in ax.collections}
    spans = {
        name: [tuple(path.get_extents().intervalx) for path in boxes[name]]
        for name in ("x90", "cz", "cs")
    }
    assert spans == {"x90": [(0, 30)], "cz": [(30, 230)], "cs": [(230, 380)] * 2}
    assert not ns.plots.timeline(cirq.Circuit(), ns.AQTDevice.ring(3)).get_legend()
    plt.close("all")
