"""A quick guess at a plan's loss, -log(fidelity), so that only the best plans get compiled."""

import functools
import math
import statistics

import cirq

from cirq_nativeswap.compiler.costs import block_cost
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of, loss
from cirq_nativeswap.qaoa.plan import Plan, gate_for
from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.networks.swap_schedule import Instruction, Kind

_ANGLE_STEP = math.pi / 32
_SYMBOLIC_ANGLE = 11 * _ANGLE_STEP
_CNOT_AND_BACK = cirq.MatrixGate(
    cirq.unitary(cirq.SWAP) @ cirq.unitary(cirq.CNOT), qid_shape=(2, 2)
)


def typical_angle(weights: list[float], angles: Angles) -> float:
    """Returns a coarse median of how far weight times angle is from a multiple of π/2."""
    if not weights or cirq.is_parameterized(angles):
        return _SYMBOLIC_ANGLE
    sample = weights[:: 1 + len(weights) // 50]
    products = (w * float(angle) for w in sample for angle in angles[:5])
    sizes = [abs(math.remainder(x, math.pi / 2)) if math.isfinite(x) else 0 for x in products]
    # Half steps keep clear of the special angles, which only some of the gates would have.
    return (min(statistics.median(sizes) // _ANGLE_STEP, 7) + 0.5) * _ANGLE_STEP


@functools.lru_cache(maxsize=256)
def _cost(
    device: NativeDevice, kind: Kind | None, angle: float, a: cirq.Qid, b: cirq.Qid
) -> tuple[float, float]:
    gate = _CNOT_AND_BACK if kind is None else gate_for(kind, angle)
    duration, error = block_cost(gate, device, a, b)
    return duration, loss(error)


class Estimator:
    """Times plans with each kind of block compiled on a typical pair, and scaled to the others."""

    def __init__(self, problem: Problem, device: NativeDevice, gammas: Angles, betas: Angles):
        self._problem, self._chip = problem, chip_of(device)
        self._count = len(gammas)
        self._cost = functools.cache(functools.partial(_cost, device))  # A device hashes slowly.
        self._gamma = typical_angle(list(problem.weights.values()), gammas)
        self._beta = typical_angle([1.0], betas)

    def _block(self, kind: Kind | None, a: int, b: int) -> tuple[float, float]:
        """Returns the duration and loss of a block on two sites. None is a CNOT and one back."""
        turned = kind in (Kind.ZZ, Kind.ZZ_SWAP)
        angle = self._gamma if turned else self._beta if kind is Kind.XX else 0.0
        chip = self._chip
        model = chip.typical_pair[a, b]
        duration, lost = self._cost(kind, angle, *(chip.qubits[site] for site in model))
        return (
            duration * chip.pair_ns[a, b] / chip.pair_ns[model],
            lost * chip.pair_loss[a, b] / chip.pair_loss[model],
        )

    def loss(self, plan: Plan) -> float:
        """Returns the loss in gates, in idle time and in readout."""
        layers = plan.layers(self._problem, min(self._count, 2))
        gates = [gate for layer in layers for gate in layer.gates if gate[1] != gate[2]]
        readout = (self._chip.readout_loss[s] for s, on in zip(plan.sites, layers[-1].held) if on)
        return self._running_loss(gates, plan.sites) * self._count / len(layers) + sum(readout)

    def _running_loss(self, gates: list[Instruction], sites: tuple[int, ...]) -> float:
        rate = [self._chip.idle_loss_per_ns[site] for site in sites]
        costs: dict[tuple[Kind | None, int, int], tuple[float, float]] = {}

        def cost(kind: Kind | None, a: int, b: int) -> tuple[float, float]:
            """The loss is what the block adds to that of idling for as long."""
            duration, lost = self._block(kind, sites[a], sites[b])
            if kind is None:
                first_duration, first_lost = self._block(Kind.CNOT, sites[b], sites[a])
                duration, lost = duration - first_duration, lost - first_lost
            costs[kind, a, b] = duration, lost - duration * (rate[a] + rate[b])
            return costs[kind, a, b]

        free, total, cnot = [0.0] * len(sites), 0.0, Kind.CNOT
        last: list[tuple[Kind | None, int, int] | None] = [None] * len(sites)
        for kind, a, b, _ in gates:
            back = kind is cnot and last[a] is last[b] and last[a] == (cnot, b, a)
            last[a] = last[b] = key = (None if back else kind, a, b)
            duration, lost = costs.get(key) or cost(*key)
            free[a] = free[b] = (free[a] if free[a] > free[b] else free[b]) + duration
            total += lost
        used = (own for own, block in zip(rate, last) if block)
        return total + max(free) * sum(used)
