import cirq
import pytest
from matplotlib import pyplot as plt

import cirq_nativeswap as ns
from cirq_nativeswap.finishing.pulse_schedule import pulse_schedule
from cirq_nativeswap.plots.pulse_plot import pulses

Q = cirq.LineQubit.range(11)
DEVICE = ns.CRDevice.line(11)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_each_pulse_is_drawn_in_its_row_at_its_time_with_its_sign():
    circuit = cirq.Circuit(cirq.S(Q[10]), ns.EchoedCRGate(-1)(Q[9], Q[10]), cirq.measure(Q[2]))
    schedule = pulse_schedule(circuit, DEVICE)
    ax = pulses(schedule)
    ax.figure.canvas.draw()
    rows = {label.get_text(): y for label, y in zip(ax.get_yticklabels(), ax.get_yticks())}
    assert list(rows) == ["d2", "d9", "u9_10", "d10"]
    shapes = {c.get_label(): [p.get_extents() for p in c.get_paths()] for c in ax.collections}
    for pulse in schedule.pulses:
        box = shapes[pulse.name].pop(0)
        assert (box.x0, box.width) == pytest.approx((pulse.start_ns, pulse.duration_ns))
        assert (box.y0 if pulse.amplitude > 0 else box.y1) == rows[pulse.channel]
    assert shapes["measure"][0].x0 == pytest.approx(schedule.duration_ns)
    assert [text.get_text() for text in ax.texts] == ["-90°"] * 4


def test_an_empty_schedule_on_given_axes():
    ax = plt.subplots()[1]
    assert pulses(pulse_schedule(cirq.Circuit(), DEVICE), ax) is ax


def test_a_circuit_is_not_a_schedule():
    with pytest.raises(TypeError, match="Got Circuit. Call pulse_schedule"):
        pulses(cirq.Circuit())
