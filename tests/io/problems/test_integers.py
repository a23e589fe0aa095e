import itertools

import cirq
import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.qaoa_reference import all_bits


@given(st.integers(0, 10**6))
def test_the_bits_reach_just_the_feasible_integers_and_give_their_values(saved, seed):
    rng = np.random.default_rng(seed)
    (c, d, q), low, room = rng.integers(-4, 5, 3), rng.integers(-3, 2), rng.integers(1, 6)
    problem = ns.read_problem(
        saved(
            f"Minimize\n obj: {c} m {d:+} n + b + [ {2 * q} m * n + 2 m ^2 ] / 2\n"
            f"Subject To\n n - m + 2 b <= {room}\n n + 0.5 b >= -1\n"
            f"Bounds\n {low - 0.5} <= m <= {low + 3}\n n free\nBinaries\n b\nGeneral\n m n\nEnd\n"
        )
    )
    wanted = {
        (b, m, n): c * m + d * n + b + q * m * n + m * m
        for b, m, n in itertools.product((0, 1), range(low, low + 4), range(-9, 19))
        if n - m + 2 * b <= room and n + b / 2 >= -1
    }
    assume(len(problem.nodes) < 13)
    bits = all_bits(len(problem.nodes))
    feasible = bits[problem.feasible(bits)]
    answers = [tuple(map(problem._answer(row).get, "bmn")) for row in feasible]
    assert dict(zip(answers, problem.values(feasible).round(6))) == wanted
    best = problem._answer(bits[problem.energies(bits).argmin()])
    assert wanted[best["b"], best["m"], best["n"]] == min(wanted.values())


def test_the_answer_gives_integers_back(saved):
    text = "Maximize\n s - a\nSubject To\n s + 3 a + 5 b = 7\n a + b >= 1\nBin\n a b\nGen\n s\nEnd"
    problem = ns.read_problem(saved(text))
    solution = ns.solve_qaoa(problem, ns.AQTDevice.line(5), cirq.Simulator(seed=0))
    assert (solution.bits, solution.value) == ({"a": 1, "b": 0, "s": 4}, 3)
    assert "integers: s = 4" in str(solution)
