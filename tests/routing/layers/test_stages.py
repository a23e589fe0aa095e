import itertools

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.ir.collecting import canonical, join_rotations
from cirq_nativeswap.routing.layers.stages import NO_LAYER, find_layers, in_stages
from cirq_nativeswap.routing.sabre.dependencies import Dependencies

Q = cirq.LineQubit.range(5)
LAYER = [
    [cirq.CNOT(a, b), cirq.rz(0.3)(b), cirq.CNOT(a, b)] for a, b in itertools.combinations(Q, 2)
]
XX = [cirq.XX(a, b) ** 0.2 for a, b in itertools.combinations(Q, 2)]
MIXER = cirq.rx(0.4).on_each(Q)
CHAIN = [cirq.CNOT(a, b) for a, b in itertools.pairwise(Q)]


@pytest.mark.parametrize(
    ("ops", "sizes"),
    [
        ([LAYER, MIXER, LAYER[::-1]], [(0, 10), (0, 10), (0, 0)]),
        ([LAYER, MIXER[1:], LAYER, MIXER[1:], LAYER], [(0, 10), (0, 10), (0, 10), (0, 0)]),
        ([MIXER], [(0, 0)]),
        ([LAYER, XX, LAYER], [(0, 10), (0, 10), (0, 10), (0, 0)]),
        ([CHAIN, LAYER[1:], CHAIN], [(4, 9), (4, 0)]),
        ([CHAIN] * 3, [(12, 0)]),
        # Each of two layers waits for the other.
        (
            [
                [cirq.CZ(a, b) for a, b in itertools.combinations(Q[:4], 2) if b != Q[3]],
                [cirq.XX(a, b) ** 0.2 for a, b in ((Q[2], Q[3]), (Q[2], Q[4]), (Q[3], Q[4]))],
                [cirq.CZ(Q[0], Q[3]), cirq.CZ(Q[1], Q[3])],
            ],
            [(6, 2), (0, 0)],
        ),
    ],
)
def test_the_gates_before_each_layer_and_in_it(ops, sizes):
    circuit = canonical(join_rotations(read_unplaced(cirq.Circuit(ops), ns.AQTDevice.line(5))))
    number, is_dense = find_layers(circuit)
    number[~is_dense] = NO_LAYER
    stages = in_stages(Dependencies(circuit), number)
    assert [(len(others), len(layer)) for others, layer in stages] == sizes
