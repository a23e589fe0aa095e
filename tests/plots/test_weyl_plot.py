import itertools

import cirq
import numpy as np
import pytest
from matplotlib import pyplot as plt

import cirq_nativeswap as ns
from cirq_nativeswap.plots.weyl_plot import weyl_chamber

CNOT = cirq.Circuit(cirq.CNOT(*cirq.LineQubit.range(2)))
GATES = [np.eye(4), CNOT, cirq.SQRT_ISWAP, ns.BGate(), ns.BSwapGate(), cirq.SWAP]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_known_gates_lie_at_their_landmarks():
    (dots,) = weyl_chamber(GATES).collections
    expected = [(0, 0, 0), (1, 0, 0), (0.5, 0.5, 0), (1, 0.5, 0), (1, 1, 0), (1, 1, 1)]
    np.testing.assert_allclose(np.transpose(dots._offsets3d), expected, atol=1e-7)


def test_counts_get_a_legend_and_other_values_a_colour_bar():
    ax = weyl_chamber(GATES, [0, 1, 2, 2, 2, 3], label="gates")
    assert [len(dots.get_offsets()) for dots in ax.collections] == [1, 1, 3, 1]
    assert [text.get_text() for text in ax.get_legend().texts] == list("0123")
    ax = weyl_chamber(GATES, np.linspace(0, 1, 6), label="ns")
    assert ax.figure.axes[1].get_ylabel() == "ns"


def test_bad_arguments():
    for gate in (cirq.X, np.ones((4, 4)), cirq.depolarize(0.1, 2)):
        with pytest.raises(ValueError, match="Only a two-qubit unitary"):
            weyl_chamber([gate])
    with pytest.raises(ValueError, match="one number for each of the 6 gates"):
        weyl_chamber(GATES, [1, 2])
    with pytest.raises(ValueError, match="projection"):
        weyl_chamber(GATES, ax=plt.subplots()[1])


def test_no_dot_lies_under_a_name():
    grid = itertools.combinations_with_replacement(np.linspace(np.pi / 4, 0, 9), 3)
    ax = weyl_chamber(cirq.KakDecomposition(interaction_coefficients=point) for point in grid)
    ax.figure.canvas.draw()
    (dots,) = ax.collections
    pixels = ax.transData.transform(dots.get_offsets())
    assert len(ax.texts) == 9
    for name in ax.texts:
        box = name.get_window_extent().padded(2)
        assert box.count_contains(pixels) == 0, name.get_text()
        assert name.zorder > dots.zorder
