"""An estimate of the share of QAOA's mean energy that survives a chip's errors.

The chance of no error counts all errors alike. But an error spoils only some terms of H: few in a
SWAP network, and in a parity network all whose spins lie on both sides of its wire.

Followed backwards through the circuit, a measured term Z_i Z_j … becomes a sum of *Pauli paths*,
each of which is one Pauli string at every time. At a rotation exp(-iθP) that anticommutes with its
string, a path either passes, with the factor cos 2θ, or *turns*, with sin 2θ. The leading paths
make all their turns in one layer, and end as X's, whose mean in |+⟩ is 1:

- at the mixer of one spin, into Y_i Z_j …, and at the term's own rotation, into X_i;
- in a triangle, at both mixers, into Y_i Y_j, and at the two other sides, into X_i X_j.

    kept = (Σ_paths a · exp(-d) + Σ_bits w · (r₁ - r₀)) / Σ_paths a
    a    = w · Π sin 2θ · Π cos 2θ
    d    = (16/15) Σ e + Σ t / T + Σ -log(1 - r₀ - r₁)

w is the weight of the measured term. The sums in d count only where the string is not the identity:
over two-qubit gates, whose error e includes their pulses and decoherence; over the times t that a
wire waits, with T = T1 for Z and T2 for X and Y; and over measured bits, with the readout errors r₀
of 0 and r₁ of 1. The sum over bits is the drift towards 0 of each bit that is a term by itself.

One layer on a graph without triangles has no other paths. Further layers add paths that are not
followed, so there the estimate is rougher. Coherent errors, such as static ZZ, are left out:
see `zz_warning.py`. `predict_energy` has all paths and errors, but needs a compiled circuit.
"""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import NativeDevice, QubitCalibration
from cirq_nativeswap.devices.chip import loss
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.ir.timeline import end_ns, timeline
from cirq_nativeswap.qaoa.outline import typical_cells
from cirq_nativeswap.qaoa.plan import Network, Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem, Term
from cirq_nativeswap.routing.networks.layer import GateType
from cirq_nativeswap.routing.prices import prices_of
from cirq_nativeswap.synthesis.target import BlockCost, Target

#: Paths are followed for a sample of so many terms, which turn in up to so many layers. That bounds
#: the work for each gate, and all plans of a problem share the sample.
_TERMS, _LAYERS = 128, 4
#: Where the paths' sum is under this share of their sizes, or of the spread of H over random bits,
#: the angles give hardly any energy to keep. The paths then count by their sizes, so that a ratio
#: of two small numbers decides nothing.
_HARDLY_ANY = 0.25
#: Sets of paths are unpacked in batches of this size, to bound the memory.
_BATCH = 1024
#: A depolarising error of this size damps every string on its pair by 1.
_FULL_ERROR = 15 / 16
_MIXERS, _SWAPS = (GateType.X, GateType.XX), (GateType.SWAP, GateType.ZZ_SWAP)

#: The cost of each two-qubit gate of a network, by its type and its wires.
_Costs = dict[tuple[GateType, int, int], BlockCost]


class _Path(NamedTuple):
    """A leading Pauli path.

    Attributes:
        spins: The spins of the measured term.
        weight: Its weight w, scaled up if it stands for others that were not sampled.
        layer: The layer in which the path turns.
        mixers: At which mixers of those spins it turns, counted from the last.
        terms: The terms at whose rotations it turns.
    """

    spins: tuple[int, ...]
    weight: float
    layer: int
    mixers: tuple[int, ...]
    terms: tuple[Term, ...]


class _Sums:
    """A sum for each path. A set of paths is an integer, whose bit k stands for path k."""

    def __init__(self, size: int) -> None:
        self._totals = np.zeros(size)
        #: What is still to be added to each set. Few gates change the sets, so most repeat.
        self.due: collections.defaultdict[int, float] = collections.defaultdict(float)

    def totals(self) -> np.ndarray:
        """Adds what is due, and returns the sums."""
        size, width = len(self._totals), (len(self._totals) + 7) // 8
        sets, values = list(self.due), np.array(list(self.due.values()))
        for k in range(0, len(sets), _BATCH):
            packed = b"".join(bits.to_bytes(width, "little") for bits in sets[k : k + _BATCH])
            table = np.frombuffer(packed, np.uint8).reshape(-1, width)
            members = np.unpackbits(table, axis=1, count=size, bitorder="little")
            self._totals += np.einsum("s,sp->p", values[k : k + _BATCH], members)
        self.due.clear()
        return self._totals


def energy_kept(
    problem: Problem,
    plan: Plan,
    angles: tuple[Angles, Angles],
    target: Target,
    circuit: cirq.AbstractCircuit | None = None,
) -> float:
    """Returns the estimate, from 0 to 1.

    Args:
        problem: The terms that the plan plays.
        plan: The placement and the route.
        angles: γ and β of each layer. If any is a symbol, the paths count by their weights alone.
        target: The hardware.
        circuit: The compiled plan. Its errors and duration then correct the typical costs.
    """
    if not problem.terms:
        return 1.0
    network, sites = plan.network(problem, len(angles[0])), plan.sites
    device, qubits = target.device, [target.chip.qubits[site] for site in sites]
    prices, cells = prices_of(target), typical_cells(problem, *angles)
    paths = _leading_paths(problem, len(network.layers))
    numbers = _as_numbers(problem, *angles)
    costs = {
        (kind, a, b): prices.block(cells[kind], sites[a], sites[b])
        for kind, a, b in {gate[:3] for layer in network.layers for gate in layer}
        if a != b
    }
    if circuit is not None:
        costs = _as_compiled(costs, network, qubits, circuit, device)
    calibrations = [device.qubits[qubit] for qubit in qubits]
    strings = _measured_strings(paths, network)
    damping, cosines = _follow(paths, strings, network, numbers, costs, calibrations)
    weights = np.array([path.weight for path in paths])
    amplitudes = weights * cosines * [_sines(path, *numbers[path.layer]) for path in paths]
    ideal, sizes = amplitudes.sum(), np.abs(amplitudes)
    spread = math.hypot(*(weight for _, weight in problem.terms))
    if abs(ideal) <= _HARDLY_ANY * max(sizes.sum(), spread):
        sizes = sizes if sizes.any() else np.abs(weights / np.abs(weights).max()) ** 2
        return float(np.average(np.exp(-damping), weights=sizes))
    drift = 0.0
    if len(numbers) == 1:  # Only then is `ideal` near enough to the energy to weigh it against.
        weight_of = {path.spins: path.weight for path in paths}
        for a, row in zip(network.measured, network.readout.rows):
            bias = calibrations[a].readout_error_1 - calibrations[a].readout_error_0
            drift += weight_of.get(row, 0) * bias
    return float(np.clip((amplitudes @ np.exp(-damping) + drift) / ideal, 0, 1))


def _as_numbers(problem: Problem, gammas: Angles, betas: Angles) -> list[tuple[float, float]]:
    """Returns γ and β of each layer, or zeros if any is a symbol or would overflow."""
    if not cirq.is_parameterized((*gammas, *betas)):
        numbers = [(float(gamma), float(beta)) for gamma, beta in zip(gammas, betas)]
        largest = max(abs(weight) for _, weight in problem.terms)
        if all(math.isfinite(2 * abs(g) * largest + 2 * abs(b)) for g, b in numbers):
            return numbers
    return [(0.0, 0.0)] * len(gammas)


def _sines(path: _Path, gamma: float, beta: float) -> float:
    """Returns Π sin 2θ over a path's turns."""
    of_terms = math.prod(math.sin(2 * gamma * weight) for _, weight in path.terms)
    return of_terms * math.sin(2 * beta) ** len(path.mixers)


def _leading_paths(problem: Problem, layers: int) -> list[_Path]:
    """Returns the paths of all terms, or of a sample, without triangles, that is drawn by w²."""
    terms, counts = problem.terms, np.ones(len(problem.terms))
    weight_of = dict(terms) if len(terms) <= _TERMS else {}
    if not weight_of:
        sizes = np.abs([weight for _, weight in terms])
        chances = (sizes / sizes.max()) ** 2
        chances /= chances.sum()
        counts = np.random.default_rng(0).multinomial(_TERMS, chances).astype(float)
        counts[counts > 0] /= _TERMS * chances[counts > 0]
    apexes = collections.defaultdict(list)  # Two fields close a triangle too, with the apex ().
    for spins in weight_of:
        for spin in spins if len(spins) <= 2 else ():
            apexes[spin].append(tuple(other for other in spins if other != spin))
    turning = sorted(set(np.linspace(0, layers - 1, _LAYERS).round().astype(int).tolist()))
    paths = []
    for k in np.flatnonzero(counts):
        spins, weight = terms[k]
        turns: list[tuple[tuple[int, ...], tuple[Term, ...]]]
        turns = [((mixer,), (terms[k],)) for mixer in range(len(spins))]
        for apex in apexes[spins[0]] if len(spins) == 2 else ():
            sides = [tuple(sorted((spin, *apex))) for spin in spins]
            if all(side in weight_of for side in sides):
                turns.append(((0, 1), tuple((side, weight_of[side]) for side in sides)))
        paths += [_Path(spins, weight * counts[k], at, *turn) for at in turning for turn in turns]
    return paths


def _starts(network: Network, costs: _Costs, wires: int) -> tuple[list[float], float]:
    """Returns when each two-qubit gate starts, as early as it can, and when the last ends."""
    clock, starts = [0.0] * wires, []
    for layer in network.layers:
        for kind, a, b, _ in layer:
            if a != b:
                starts.append(start := clock[a] if clock[a] > clock[b] else clock[b])
                clock[a] = clock[b] = start + costs[kind, a, b][0]
    return starts, max(clock)


def _as_compiled(
    costs: _Costs,
    network: Network,
    qubits: Sequence[cirq.Qid],
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
) -> _Costs:
    """Returns costs that add up to the circuit's duration, and to its errors on each pair.

    A pair's gates share its errors by their duration, and likewise those of their wires' pulses.
    """
    timed = timeline(circuit, device)
    played = collections.Counter(
        (entry.op.qubits, entry.duration_ns, entry.error)
        for entry in timed
        if entry.kind in (Kind.PULSE, Kind.ENTANGLER)
    )
    errors: dict[frozenset[cirq.Qid], float] = collections.defaultdict(float)
    for (acted_on, duration, error), count in played.items():
        decoherence = sum(loss(1 - device.qubits[q].idle_fidelity(duration)) for q in acted_on)
        errors[frozenset(acted_on)] += count * max(loss(error) - decoherence, 0)

    def places(a: int, b: int) -> list[frozenset[cirq.Qid]]:
        return [frozenset(qubits[wire] for wire in acted_on) for acted_on in ((a, b), (a,), (b,))]

    busy: dict[frozenset[cirq.Qid], float] = collections.defaultdict(float)
    uses = collections.Counter(gate[:3] for layer in network.layers for gate in layer)
    for key, cost in costs.items():
        for place in places(*key[1:]):
            busy[place] += uses[key] * cost.duration_ns
    stretch = end_ns(timed) / (_starts(network, costs, len(qubits))[1] or 1)
    return {
        key: BlockCost(
            duration * stretch,
            duration * sum(errors[place] / (busy[place] or 1) for place in places(*key[1:])),
        )
        for key, (duration, *_) in costs.items()
    }


def _measured_strings(paths: Sequence[_Path], network: Network) -> list[int]:
    """Returns, for each measured bit, the set of paths whose term flips with it."""
    bits = len(network.measured)
    flips = network.readout.solve(np.eye(bits, dtype=np.int8), lambda k: np.zeros((k, bits), int))
    of_term = {term: flips[list(term)].sum(axis=0) % 2 for term in {path.spins for path in paths}}
    table = np.packbits([of_term[path.spins] for path in paths], axis=0, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in table.T]


def _follow(
    paths: Sequence[_Path],
    strings: Sequence[int],
    network: Network,
    angles: Sequence[tuple[float, float]],
    costs: _Costs,
    qubits: Sequence[QubitCalibration],
) -> tuple[np.ndarray, np.ndarray]:
    """Follows all paths backwards at once, and returns d and Π cos 2θ of each.

    `x[a]` and `z[a]` are the sets of paths whose string has X or Z on the wire a, and both for Y.
    `held[a]` has a bit for each spin in that wire's parity, which tells a rotation's term.
    """
    wires = len(qubits)
    damping, cosines = _Sums(len(paths)), _Sums(len(paths))
    damp, x, z, held = damping.due, [0] * wires, [0] * wires, [0] * wires
    for a, row, string in zip(network.measured, network.readout.rows, strings):
        z[a], held[a] = string, sum(1 << spin for spin in row)
        damp[string] += loss(qubits[a].readout_error_0 + qubits[a].readout_error_1)
    of_term: dict[int, int] = collections.defaultdict(int)
    of_turn: dict[int, dict[int, int]] = collections.defaultdict(collections.Counter)
    for k, path in enumerate(paths):
        for spins, _ in path.terms:
            of_term[sum(1 << spin for spin in spins)] |= 1 << k
        for mixer in path.mixers:
            of_turn[path.layer][mixer] |= 1 << k
    rates = [[loss(1 - kept) for kept in calibration.decay(1.0)] for calibration in qubits]
    idle_loss = [loss(1 - calibration.idle_fidelity(1.0)) for calibration in qubits]
    starts, end = _starts(network, costs, wires)
    clock, negative = [end] * wires, 0
    cnot, hadamard, swap = GateType.CNOT, GateType.H, GateType.SWAP

    def wait(a: int, since: float) -> None:
        if held[a]:  # An empty wire is in |0⟩, which does not decay.
            time = clock[a] - since
            damp[z[a] & ~x[a]] += time * rates[a][0]
            damp[x[a]] += time * rates[a][1]

    for layer in reversed(range(len(network.layers))):
        gamma, beta = angles[layer]
        # The paths that turn at the next mixer of theirs, at the one after, and so on.
        queue = [paths for _, paths in sorted(of_turn[layer].items())]
        turned = 0
        for kind, a, b, weight in reversed(network.layers[layer]):
            if a != b:
                start, (duration, error, _) = starts.pop(), costs[kind, a, b]
                if clock[a] > (finish := start + duration):
                    wait(a, finish)
                if clock[b] > finish:
                    wait(b, finish)
                clock[a] = clock[b] = start
                error += duration * (idle_loss[a] + idle_loss[b])
                damp[x[a] | z[a] | x[b] | z[b]] += error / _FULL_ERROR
            if kind in _SWAPS:
                x[a], x[b], z[a], z[b], held[a], held[b] = x[b], x[a], z[b], z[a], held[b], held[a]
            if kind is cnot:
                x[b], z[a], held[b] = x[b] ^ x[a], z[a] ^ z[b], held[b] ^ held[a]
            elif kind is hadamard:
                wait(a, 0.0)
            elif kind is not swap:
                if kind in _MIXERS:
                    angle, changed, met = beta * weight, x, z[a] if a == b else z[a] ^ z[b]
                    turning = met & queue[0] if queue else 0
                    queue = [p & ~met | q & met for p, q in zip(queue, [*queue[1:], 0])]
                    turned |= turning
                else:
                    angle, changed, met = gamma * weight, z, x[a] if a == b else x[a] ^ x[b]
                    term = held[a] if a == b else held[a] ^ held[b]
                    turning = met & turned & of_term.get(term, 0)
                for wire in {a, b} if turning else ():
                    changed[wire] ^= turning
                cosines.due[met ^ turning] += math.log(abs(cosine := math.cos(2 * angle)))
                if cosine < 0:
                    negative ^= met ^ turning
        damping.totals()
        cosines.totals()
    signs = np.array([1 - 2 * (negative >> k & 1) for k in range(len(paths))])
    return damping.totals(), signs * np.exp(cosines.totals())
