import cirq
import pytest

import cirq_nativeswap as ns
from tests.cr_chips import snapshot

DEVICE = ns.CRDevice.line(2)


@pytest.mark.parametrize("pair", [tuple(DEVICE.qubits), tuple(DEVICE.qubits)[::-1]])
def test_every_row_is_a_swap_of_the_papers_length(pair):
    rows = ns.experiments.swap_table(DEVICE, *pair)
    assert [round(row.duration_ns / DEVICE.dt_ns) for row in rows] == [4448, 4288, 4128, 4128, 3968]
    for row in rows:
        assert cirq.allclose_up_to_global_phase(row.circuit.unitary(), cirq.unitary(cirq.SWAP))


def test_a_chip_with_ecr_has_the_papers_rows_too():
    rows = ns.experiments.swap_table(snapshot("sherbrooke"), *cirq.LineQubit.range(2))
    assert [row.depth for row in rows] == [5, 4, 3, 3, 2]


def test_numbers_are_not_qubits():
    with pytest.raises(TypeError, match=r"must be qubits.*Got 0 and 1"):
        ns.experiments.swap_table(DEVICE, 0, 1)
