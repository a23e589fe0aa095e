import cirq
import pytest

from cirq_nativeswap.routing.general.toffoli import gates, recipes

Q = cirq.LineQubit.range(3)


@pytest.mark.parametrize("zz_cost, triangle", [(0.8, False), (2, False), (2, True)])
def test_every_recipe_is_the_gate_and_a_permutation_in_both_directions(zz_cost, triangle):
    found = recipes(zz_cost, triangle)
    assert (0, 1, 2) in {recipe.order for recipe in found}
    gate = cirq.CCX**0.7
    for index, recipe in enumerate(found):
        target = index % 3
        assert triangle or all(abs(a - b) == 1 for a, b, _ in recipe.moves)
        onward = [recipe.order.index(place) for place in range(3)]
        for moves, goes_to in ((recipe.moves, onward), (recipe.moves[::-1], recipe.order)):
            parts = gates(gate, moves, target)
            got = cirq.Circuit(part(*(Q[place] for place in places)) for part, places in parts)
            expected = cirq.Circuit(
                gate(*(q for q in Q if q.x != target), Q[target]),
                cirq.QubitPermutationGate(goes_to)(*Q),
            )
            cirq.testing.assert_allclose_up_to_global_phase(
                got.unitary(), expected.unitary(), atol=1e-9
            )


def test_known_cnot_counts():
    def fewest(triangle, in_place):
        found = recipes(2, triangle)
        return min(len(r.moves) for r in found if r.order == (0, 1, 2) or not in_place)

    assert (fewest(True, True), fewest(False, True), fewest(False, False)) == (6, 8, 7)
