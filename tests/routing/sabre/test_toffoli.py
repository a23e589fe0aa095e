import cirq
import pytest

from cirq_nativeswap.ir.operations import CCZ
from cirq_nativeswap.ir.toffoli import ccz_instructions
from cirq_nativeswap.routing.sabre.toffoli import recipes
from tests.compiling import as_cirq, assert_equal_unitaries

Q = cirq.LineQubit.range(3)


@pytest.mark.parametrize("zz_length, triangle", [(0.8, False), (2, False), (2, True)])
def test_every_recipe_is_the_gate_and_a_permutation_in_both_directions(zz_length, triangle):
    found = recipes(zz_length, triangle)
    assert (0, 1, 2) in {recipe.order for recipe in found}
    for recipe in found:
        assert triangle or all(abs(a - b) == 1 for a, b, _ in recipe.moves)
        onward = [recipe.order.index(place) for place in range(3)]
        for moves, goes_to in ((recipe.moves, onward), (recipe.moves[::-1], recipe.order)):
            got = as_cirq(ccz_instructions(CCZ(0.7), moves, range(3)), Q)
            expected = cirq.Circuit(cirq.CCZ(*Q) ** 0.7, cirq.QubitPermutationGate(goes_to)(*Q))
            assert_equal_unitaries(got, expected, atol=1e-9)


def test_known_cnot_counts():
    def fewest(triangle, in_place):
        found = recipes(2, triangle)
        return min(len(r.moves) for r in found if r.order == (0, 1, 2) or not in_place)

    assert (fewest(True, True), fewest(False, True), fewest(False, False)) == (6, 8, 7)
