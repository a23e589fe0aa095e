"""Detuning that differs from shot to shot, as a fixed set of equally likely values.

Each qubit's detuning is normal around 0, independent of the others, and constant within a shot. A
density matrix cannot hold that, so a circuit is simulated once for each row of `normal_draws`.
"""

import functools
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
from scipy import special

from cirq_nativeswap.noise.records import Action
from cirq_nativeswap.noise.steps import ShotDetuning

#: Simulations of one circuit. docs/noise.md gives the accuracy of an average over these many.
DRAWS = 64
#: Rounds of decorrelating the columns and restoring their distribution. More change little.
_ROUNDS = 20


@functools.cache
def normal_draws(qubits: int) -> np.ndarray:
    """Returns rows that stand in for independent standard normal numbers, one for each qubit.

    Over the rows, the means and covariances are exact and all odd moments are 0, so an average is
    right to third order. Each column is also close to the quantiles of the normal distribution.
    """
    half = max(DRAWS // 2, qubits + 1)
    # The root mean square of each of `half` equally likely ranges of |g|, which keeps the tails.
    edges = special.chdtri(1, np.linspace(1, 0, half + 1))
    sizes = np.sqrt(half * np.diff(special.chdtr(3, edges)))
    draws = np.random.RandomState(0).standard_normal((half, qubits))
    for _ in range(_ROUNDS):
        ranks = np.abs(draws).argsort(axis=0).argsort(axis=0)
        left, _, right = np.linalg.svd(np.sign(draws) * sizes[ranks], full_matrices=False)
        draws = np.sqrt(half) * left @ right
    return np.concatenate([draws, -draws])


class Detuned:
    """The equally likely forms of some actions, with a Z rotation for each `ShotDetuning`."""

    def __init__(self, actions: list[Action]) -> None:
        self._actions = actions
        self._places = [k for k, a in enumerate(actions) if type(a.step.gate) is ShotDetuning]
        self._qubits = sorted({actions[k].step.qubits for k in self._places})
        self._draws: Any = normal_draws(len(self._qubits)).tolist() if self._qubits else [[]]

    def __len__(self) -> int:
        return len(self._draws)

    def __iter__(self) -> Iterator[list[Action]]:
        for row in self._draws:
            drawn, actions = dict(zip(self._qubits, row)), list(self._actions)
            for k in self._places:
                step = actions[k].step
                gate = cirq.ZPowGate(exponent=step.gate.half_turns * drawn[step.qubits])
                actions[k] = Action(step._replace(gate=gate))
            yield actions
