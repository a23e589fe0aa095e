"""A quick estimate of a plan's loss, -log(fidelity), so that only the best plans get compiled.

    loss = (p / k) · [Σ_blocks (l - t · (r_a + r_b)) + T · Σ_wires r] + Σ_measured (readout loss)

The first k = min(p, 2) of the p layers stand for all. A block on the wires a and b has the duration
t and the loss l, which includes decoherence during t. r is the loss of a wire for each ns, summed
over the wires that have a block, and T is the duration of the k layers when every block starts as
early as it can. One-qubit gates are left out.

Blocks are priced at one typical angle and on a typical pair, and scaled to their own pair.
"""

import functools
import math
import statistics

import cirq

from cirq_nativeswap.compiler.costs import block_cost
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of, loss
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate, cirq_gate

#: Typical angles are rounded to this step, so that the prices of similar problems are shared.
_ANGLE_STEP = math.pi / 32
#: Stands for a symbol, whose block must work at every value. No hardware has a short cut for it.
_SYMBOLIC_ANGLE = 11 * _ANGLE_STEP
#: The typical angle is the median over about this many weights, in up to so many layers.
_WEIGHTS_SAMPLED, _LAYERS_SAMPLED = 50, 5
_CNOT_AND_BACK = cirq.MatrixGate(
    cirq.unitary(cirq.SWAP) @ cirq.unitary(cirq.CNOT), qid_shape=(2, 2)
)

#: A gate's type and wires. The type None is a CNOT that undoes the direction of the one before it.
_BlockKey = tuple[GateType | None, int, int]


def typical_angle(weights: list[float], angles: Angles) -> float:
    """Returns a coarse median of how far weight times angle is from a multiple of π/2."""
    if not weights or cirq.is_parameterized(angles):
        return _SYMBOLIC_ANGLE
    sample = weights[:: 1 + len(weights) // _WEIGHTS_SAMPLED]
    products = (w * float(angle) for w in sample for angle in angles[:_LAYERS_SAMPLED])
    sizes = [abs(math.remainder(x, math.pi / 2)) if math.isfinite(x) else 0 for x in products]
    # Half steps keep clear of the special angles, which only some of the gates would have.
    middle = (statistics.median(sizes) // _ANGLE_STEP + 0.5) * _ANGLE_STEP
    return min(middle, math.pi / 4 - _ANGLE_STEP / 2)


@functools.lru_cache(maxsize=256)
def _cost(
    device: NativeDevice, gate_type: GateType | None, angle: float, a: cirq.Qid, b: cirq.Qid
) -> tuple[float, float]:
    gate = _CNOT_AND_BACK if gate_type is None else cirq_gate(gate_type, angle)
    duration, error = block_cost(gate, device, a, b)
    return duration, loss(error)


class Estimator:
    """Estimates the plans of one problem at given angles."""

    def __init__(self, problem: Problem, device: NativeDevice, gammas: Angles, betas: Angles):
        self._problem, self._chip = problem, chip_of(device)
        self._layers = len(gammas)
        self._cost = functools.cache(functools.partial(_cost, device))  # A device hashes slowly.
        self._gamma = typical_angle(list(problem.weights.values()), gammas)
        self._beta = typical_angle([1.0], betas)

    def loss(self, plan: Plan) -> float:
        """Returns the loss in gates, in idle time and in readout."""
        layers, measured, _ = plan.network(self._problem, min(self._layers, 2))
        gates = [gate for layer in layers for gate in layer if gate.a != gate.b]
        readout = sum(self._chip.readout_loss[plan.sites[wire]] for wire in measured)
        return self._running_loss(gates, plan.sites) * self._layers / len(layers) + readout

    def _block(self, gate_type: GateType | None, a: int, b: int) -> tuple[float, float]:
        """Returns t and l of a block on two sites. None is a CNOT and one back."""
        has_zz = gate_type in (GateType.ZZ, GateType.ZZ_SWAP)
        angle = self._gamma if has_zz else self._beta if gate_type is GateType.XX else 0.0
        chip = self._chip
        typical = chip.typical_pair[a, b]
        duration, lost = self._cost(gate_type, angle, *(chip.qubits[site] for site in typical))
        return (
            duration * chip.pair_ns[a, b] / chip.pair_ns[typical],
            lost * chip.pair_loss[a, b] / chip.pair_loss[typical],
        )

    def _running_loss(self, gates: list[NetworkGate], sites: tuple[int, ...]) -> float:
        """Returns the square bracket of the formula."""
        rate = [self._chip.idle_loss_per_ns[site] for site in sites]
        terms: dict[_BlockKey, tuple[float, float]] = {}

        def term(gate_type: GateType | None, a: int, b: int) -> tuple[float, float]:
            """Returns t, and l - t · (r_a + r_b)."""
            duration, lost = self._block(gate_type, sites[a], sites[b])
            if gate_type is None:  # The first CNOT of the block has been counted.
                first_duration, first_lost = self._block(GateType.CNOT, sites[b], sites[a])
                duration, lost = duration - first_duration, lost - first_lost
            terms[gate_type, a, b] = duration, lost - duration * (rate[a] + rate[b])
            return terms[gate_type, a, b]

        clock, total, cnot = [0.0] * len(sites), 0.0, GateType.CNOT
        last: list[_BlockKey | None] = [None] * len(sites)
        for gate_type, a, b, _ in gates:
            back = gate_type is cnot and last[a] is last[b] and last[a] == (cnot, b, a)
            last[a] = last[b] = key = (None if back else gate_type, a, b)
            duration, lost = terms.get(key) or term(*key)
            clock[a] = clock[b] = (clock[a] if clock[a] > clock[b] else clock[b]) + duration
            total += lost
        return total + max(clock) * sum(own for own, block in zip(rate, last) if block)
