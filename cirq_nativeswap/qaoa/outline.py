"""A plan's blocks at typical angles, from which its quick cost is taken (`routing/prices.py`)."""

import math
import statistics
from collections.abc import Sequence

import cirq

from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate
from cirq_nativeswap.routing.prices import SMALL_ZZ, Outline, PlacedBlock

#: The kind of block that each two-qubit gate of a network is.
Cells = dict[GateType, weyl.Cell]

#: The typical angle is the median over about this many weights, in up to so many layers.
_WEIGHTS_SAMPLED, _LAYERS_SAMPLED = 50, 5
#: The cell of a ZZ rotation by more than half of a CZ.
_LARGE_ZZ: weyl.Cell = (3, 0, 0)
#: A CNOT and then one the other way round make a block like iSWAP.
_CNOT_AND_BACK = weyl.with_swap(weyl.CZ_CELL)


def typical_angles(problem: Problem, layers: int) -> tuple[Angles, Angles]:
    """Returns γ and β of the size that lowers the energy: a ramp, as in slow annealing.

    One layer does best near β = -π/8 and γ = 1 / 2F, where F is the root mean square of the field
    that a spin feels from the terms.
    """
    field = math.hypot(
        *(w * math.sqrt(len(spins) / len(problem.nodes)) for spins, w in problem.terms)
    )
    times = [(k + 1) / (layers + 1) for k in range(layers)]
    return tuple(t / (field or 1) for t in times), tuple((t - 1) * math.pi / 4 for t in times)


def typical_cells(problem: Problem, gammas: Angles, betas: Angles) -> Cells:
    """Returns the cell of each gate at a typical weight and angle."""
    zz = _typical_cell(list(problem.weights.values()), gammas)
    return {
        GateType.ZZ: zz,
        GateType.ZZ_SWAP: weyl.with_swap(zz),
        GateType.XX: _typical_cell([1.0], betas),
        GateType.SWAP: weyl.SWAP_CELL,
        GateType.CNOT: weyl.CZ_CELL,
    }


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
    return SMALL_ZZ if statistics.median(sizes) < math.pi / 8 else _LARGE_ZZ


def plan_outline(plan: Plan, problem: Problem, cells: Cells, layers: int) -> Outline:
    """Returns the outline of a plan. Its first two layers, there and back, stand for all."""
    network, sites = plan.network(problem, min(layers, 2)), plan.sites
    blocks: list[PlacedBlock] = []
    last_block, cnot = [-1] * len(sites), GateType.CNOT
    gates: list[NetworkGate | None] = []  # For each block, its one gate.
    for layer in network.layers:
        for gate in layer:
            kind, a, b, _ = gate
            if a == b:
                continue
            k = last_block[a]
            if kind is cnot and k == last_block[b] >= 0 and gates[k] == (cnot, b, a, 1.0):
                blocks[k], gates[k] = (_CNOT_AND_BACK, sites[a], sites[b]), None
            else:
                last_block[a] = last_block[b] = len(blocks)
                blocks.append((cells[kind], sites[a], sites[b]))
                gates.append(gate)
    measured = [sites[wire] for wire in network.measured]
    return Outline(blocks, measured, layers / len(network.layers))
