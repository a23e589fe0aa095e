"""A quick estimate of a plan's loss, -log(fidelity), so that only the best plans get compiled.

    loss = (p / k) · [Σ_blocks e + T · Σ_wires r] + Σ_measured (readout loss)
    e = max(l - t · (r_a + r_b), (t / t₀) · (x_a + x_b))

The first k = min(p, 2) of the p layers stand for all. T is their duration when every block starts
as early as it can, and r is a wire's loss for each ns, summed over the wires that have a block.

e is what a block on the wires a and b adds to that. It has the duration t and the loss l that
`Target.block_cost` gives at a typical angle, and l includes decoherence during t. Near the
coherence limit the difference is small and may come out negative, which would reward gates. So a
block adds at least a pulse on each wire, of loss x, for each length t₀ of the pair's entangler.

For the objectives "gates" and "duration" the estimate is the number of entanglers, or T, and the
loss only breaks ties.
"""

import math
import statistics
from collections.abc import Sequence

import cirq

from cirq_nativeswap._options import Objective
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate
from cirq_nativeswap.synthesis.target import BlockCost, Target

#: The typical angle is the median over about this many weights, in up to so many layers.
_WEIGHTS_SAMPLED, _LAYERS_SAMPLED = 50, 5
#: The cells of a ZZ rotation by less and by more than half of a CZ.
_SMALL_ZZ: weyl.Cell = (1, 0, 0)
_LARGE_ZZ: weyl.Cell = (3, 0, 0)
#: A CNOT and then one the other way round make a block like iSWAP.
_CNOT_AND_BACK = weyl.with_swap(weyl.CZ_CELL)
#: Where the loss only breaks ties, it counts this much beside an entangler or a nanosecond.
_TIE_WEIGHT = 1e-3


def _typical_cell(weights: Sequence[float], angles: Angles) -> weyl.Cell:
    """Returns the cell of `exp(-iθ ZZ)`, for the median distance of θ from a multiple of π/2.

    θ is a weight times an angle. The cell is never that of a special angle, which only some of the
    gates would have, and a symbol counts as large, since its block must work at every value.
    """
    if not weights or cirq.is_parameterized(angles):
        return _LARGE_ZZ
    sample = weights[:: 1 + len(weights) // _WEIGHTS_SAMPLED]
    products = (w * float(angle) for w in sample for angle in angles[:_LAYERS_SAMPLED])
    sizes = [abs(math.remainder(x, math.pi / 2)) if math.isfinite(x) else 0 for x in products]
    return _SMALL_ZZ if statistics.median(sizes) < math.pi / 8 else _LARGE_ZZ


class Estimator:
    """Estimates the plans of one problem at given angles."""

    def __init__(
        self,
        problem: Problem,
        target: Target,
        gammas: Angles,
        betas: Angles,
        objective: Objective = Objective.FIDELITY,
    ) -> None:
        self._objective = objective
        self._problem, self._target, self._layers = problem, target, len(gammas)
        #: The cell of a typical ZZ rotation.
        self.zz = zz = _typical_cell(list(problem.weights.values()), gammas)
        self._cells = {
            GateType.ZZ: zz,
            GateType.ZZ_SWAP: weyl.with_swap(zz),
            GateType.XX: _typical_cell([1.0], betas),
            GateType.SWAP: weyl.SWAP_CELL,
            GateType.CNOT: weyl.CZ_CELL,
        }
        self._costs: dict[tuple[weyl.Cell, int, int], BlockCost] = {}

    def loss(self, plan: Plan) -> float:
        """Returns the loss in gates, in idle time and in readout, or what the objective counts."""
        layers, measured, _ = plan.network(self._problem, min(self._layers, 2))
        gates = [gate for layer in layers for gate in layer if gate.a != gate.b]
        readout = sum(self._target.chip.readout_loss[plan.sites[wire]] for wire in measured)
        running, duration, entanglers = self._running(gates, plan.sites)
        repeats = self._layers / len(layers)
        if self._objective is Objective.FIDELITY:
            return running * repeats + readout
        counted = entanglers if self._objective is Objective.GATES else duration
        return counted * repeats + _TIE_WEIGHT * (running * repeats + readout)

    def gate_cost(self, gate_type: GateType, a: int, b: int) -> BlockCost:
        """Returns t and e of a typical gate on two sites."""
        return self._cost(self._cells[gate_type], a, b)

    def _cost(self, cell: weyl.Cell, a: int, b: int) -> BlockCost:
        """Returns t and e of a block on two sites."""
        if (cell, a, b) not in self._costs:
            chip = self._target.chip
            duration, loss, _ = self._target.block_cost(cell, (chip.qubits[a], chip.qubits[b]))
            idle = duration * (chip.idle_loss_per_ns[a] + chip.idle_loss_per_ns[b])
            pulses = duration / chip.pair_ns[a, b] * (chip.pulse_loss[a] + chip.pulse_loss[b])
            self._costs[cell, a, b] = BlockCost(duration, max(loss - idle, pulses))
        return self._costs[cell, a, b]

    def _running(self, gates: list[NetworkGate], sites: tuple[int, ...]) -> tuple[float, ...]:
        """Returns the square bracket of the formula, T, and the number of entanglers."""
        added: dict[tuple[GateType, int, int, bool], tuple[float, float, int]] = {}

        def added_by(
            gate_type: GateType, a: int, b: int, is_back: bool
        ) -> tuple[float, float, int]:
            """A CNOT back joins the block of the CNOT before it, which has been counted."""
            duration, loss, _ = self._cost(self._cells[gate_type], sites[a], sites[b])
            if is_back:
                both = self._cost(_CNOT_AND_BACK, sites[a], sites[b])
                duration, loss = both.duration_ns - duration, both.loss - loss
            cz_ns = self._cost(weyl.CZ_CELL, sites[a], sites[b]).duration_ns
            return duration, loss, round(duration / cz_ns)

        clock, total, count, cnot = [0.0] * len(sites), 0.0, 0, GateType.CNOT
        last: list[tuple[GateType, int, int, bool] | None] = [None] * len(sites)
        for gate_type, a, b, _ in gates:
            is_back = gate_type is cnot and last[a] is last[b] and last[a] == (cnot, b, a, False)
            last[a] = last[b] = key = gate_type, a, b, is_back
            duration, loss, entanglers = added.get(key) or added.setdefault(key, added_by(*key))
            clock[a] = clock[b] = (clock[a] if clock[a] > clock[b] else clock[b]) + duration
            total += loss
            count += entanglers
        rates = self._target.chip.idle_loss_per_ns
        idle = max(clock) * sum(rates[site] for site, block in zip(sites, last) if block)
        return total + idle, max(clock), count
