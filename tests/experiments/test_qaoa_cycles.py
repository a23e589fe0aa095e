import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.qaoa_cycles import cycle_table


def test_table_ii():
    rows = cycle_table(ns.AQTDevice.trailblazer())
    assert [row.duration_ns for row in rows] == [60, 30, 200, 150, 200, 150, 840, 690, 840, 690]
    paper = [0.21, 0.11, 0.68, 0.52, 0.68, 0.52, 2.8, 2.3, 2.8, 2.3]
    assert [100 * row.t1_bound for row in rows] == pytest.approx(paper, rel=0.05)
    a, b, c, d = cirq.LineQubit.range(4, 8)
    ideal = {
        0: cirq.H.on_each(a, b, c, d),
        1: cirq.H.on_each(a, b, c, d),
        3: cirq.CZ(b, c) ** 0.5,
        5: [cirq.CZ(a, b) ** -0.5, cirq.CZ(c, d) ** -0.5],
        6: cirq.SWAP(b, c),
        9: [cirq.SWAP(a, b), cirq.SWAP(c, d)],
    }
    for index, ops in ideal.items():
        assert cirq.allclose_up_to_global_phase(
            rows[index].circuit.unitary(), cirq.Circuit(ops).unitary()
        )


def test_refusals():
    with pytest.raises(TypeError, match="AQTDevice"):
        cycle_table(ns.CRDevice.line(4))
    with pytest.raises(ValueError, match="four different qubits"):
        cycle_table(ns.AQTDevice.line(3))
    with pytest.raises(ValueError, match="has no cs or csdg"):
        cycle_table(ns.AQTDevice.line(4, "cz"))
