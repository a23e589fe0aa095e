import networkx as nx
import numpy as np
import pytest

from cirq_nativeswap.qaoa.angles.search import Differenced, descend
from cirq_nativeswap.qaoa.angles.transfer import MULTIPLES, transferred
from cirq_nativeswap.qaoa.angles.tree import Tree
from cirq_nativeswap.qaoa.problem import as_problem

#: Unrolled, the complete graph of six nodes is the infinite tree of degree 5.
TREE = Tree(as_problem(nx.complete_graph(6)))
ONE_LAYER = np.array([[np.arctan(1 / 2) / 2], [-np.pi / 8]])


@pytest.mark.parametrize("layers", range(1, len(MULTIPLES) + 1))
def test_the_table_holds_the_trees_minima(layers):
    angles = transferred(ONE_LAYER, layers)
    step = 0.003 * np.random.default_rng(layers).normal(size=angles.shape)
    assert TREE.energy(angles) < min(TREE.energy(angles + step), TREE.energy(angles - step))


def test_a_descent_finds_the_table_again():
    found = descend(Differenced(TREE.energy), ONE_LAYER * np.ones(3)).angles
    np.testing.assert_allclose(found / ONE_LAYER, MULTIPLES[2], atol=0.01)
