"""Cycle benchmarking, as in section IV of Hashim et al., Phys. Rev. Research 4, 033028 (2022)."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED, run_circuits
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.calibration import FrozenMap
from cirq_nativeswap.experiments.cliffords import (
    KEY,
    MomentBuilder,
    ideal_action,
    ideal_operations,
    one_qubit_cliffords,
    tracked_for,
)
from cirq_nativeswap.experiments.decay import (
    MAX_SEQUENCES,
    Decay,
    Measured,
    checked_depths,
    fit_decay,
)
from cirq_nativeswap.noise.transfer import kron

MAX_CYCLE_QUBITS = 500
MAX_GROUP_QUBITS = 4
MAX_PAULIS = 10_000
MAX_PERIOD = 60

_DEPTHS = (4, 16, 32)
_UNSUPPORTED = (
    "Cycle benchmarking takes Clifford gates and square roots of them such as CS, CS†, T, √iSWAP "
    "and B. The cycle's action on {} is neither."
)


@dataclasses.dataclass(frozen=True)
class CycleBenchmark:
    """The result of `cycle_benchmark`. Each error has a `value` and a `stderr`.

    Attributes:
        qubits: The qubits, in the order of the letters of each Pauli.
        dressed: The decay of each Pauli, such as "XZ", under the cycle and its twirling gates.
        reference: Its decay under the twirling gates alone.
        dressed_error: `1 - F_D`, with F from Eq. 16.
        reference_error: `1 - F_I`.
        process_infidelity: `1 - F_D/F_I`, the cycle's own error. It compares with the errors in a
            device's calibration.
        target_error: The paper's e_T (Eq. 17), which is `(d - 1)/d` times that, for d = 2ⁿ.
    """

    qubits: tuple[cirq.Qid, ...]
    dressed: Mapping[str, Decay] = dataclasses.field(repr=False)
    reference: Mapping[str, Decay] = dataclasses.field(repr=False)
    dressed_error: Measured
    reference_error: Measured
    process_infidelity: Measured
    target_error: Measured

    def __str__(self) -> str:
        errors = ("dressed_error", "reference_error", "process_infidelity", "target_error")
        return "\n".join(f"{name.replace('_', ' '):<20}{getattr(self, name)}" for name in errors)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class _Group(NamedTuple):
    """Qubits that the cycle's gates join, by index, and its transfer matrix on them."""

    wires: list[int]
    action: np.ndarray
    name: str


def cycle_benchmark(
    cycle: cirq.AbstractCircuit,
    device: NativeDevice,
    sampler: cirq.Sampler,
    *,
    spectators: Iterable[cirq.Qid] = (),
    depths: Iterable[int] | None = None,
    paulis: int = 15,
    sequences: int = 6,
    repetitions: int = 500,
    seed: int = 0,
    executor: Executor | None = None,
) -> CycleBenchmark:
    """Measures the process infidelity of a cycle of parallel gates, free of readout error.

    Each sequence prepares an eigenstate of a Pauli, repeats the cycle between layers of random
    Paulis, and measures what an ideal run would have made of that Pauli. The reference does the
    same without the cycle. A cycle of CS gates is twirled in the same way: each Pauli layer only
    flips the sign of its ZZ rotation, so any even number of them adds up to a known Clifford.

    Args:
        cycle: A native circuit, which is run exactly as given. Its gates may join up to four qubits
            in each group. Noise channels in it count as errors.
        device: The chip that it is native to.
        sampler: What runs the `2 · paulis · len(depths) · sequences` circuits.
        spectators: Further qubits, which idle and whose errors count.
        depths: Numbers of cycles, each a multiple of the number that makes the cycle a Pauli (2 for
            CZ, 4 for CS). By default the first multiples from 4, 16 and 32 on.
        paulis: How many of the 4ⁿ - 1 Paulis to draw, at most.
        sequences: Random sequences for each Pauli and depth.
        repetitions: Shots for each sequence.
        seed: Seeds the Paulis and the sequences.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: The cycle is not native or not supported.
    """
    ops = ideal_operations("A cycle", cycle, device)
    qubits = sorted(cycle.all_qubits().union(spectators))
    whole_number("The number of qubits in a cycle", len(qubits), 1, MAX_CYCLE_QUBITS)
    layers = MomentBuilder(qubits)
    device.validate_moment(layers.barrier)
    sequences = whole_number("sequences", sequences, 2, MAX_SEQUENCES)
    repetitions = whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    drawn = _draw_paulis(len(qubits), whole_number("paulis", paulis, 2, MAX_PAULIS), rng)
    groups = _groups(ops, qubits)
    lengths = _depths(depths, math.lcm(*map(_period, groups)), 2 * len(drawn) * sequences)

    idle = [_Group([wire], np.eye(4), str(qubit)) for wire, qubit in enumerate(qubits)]
    kinds = [(groups, list(cycle)), (idle, [])]
    # The two kinds alternate, so that drift on a real chip reaches both alike.
    plan = list(itertools.product(drawn, lengths, range(sequences), kinds))
    runs = [
        _sequence(layers, cycle_groups, moments, pauli, depth, rng)
        for pauli, depth, _, (cycle_groups, moments) in progress(plan, "Building sequences")
    ]
    results = run_circuits(
        sampler,
        tracked_for(sampler, [circuit for circuit, _, _ in runs], device),
        [repetitions] * len(runs),
        seed=seed,
        executor=executor,
        description="Cycle benchmarking",
    )
    values = np.reshape(
        [
            sign * (1 - 2 * (result.measurements[KEY][:, support].sum(axis=1) % 2).mean())
            for (_, sign, support), (result,) in zip(runs, results)
        ],
        (len(drawn), len(lengths), sequences, 2),
    )
    names = ["".join("IXYZ"[letter] for letter in pauli) for pauli in drawn]
    dressed, reference = (
        FrozenMap(
            {name: fit_decay(lengths, of_pauli[..., kind]) for name, of_pauli in zip(names, values)}
        )
        for kind in (0, 1)
    )
    return _summary(tuple(qubits), dressed, reference)


def _draw_paulis(n: int, count: int, rng: np.random.Generator) -> list[tuple[int, ...]]:
    """Returns distinct Paulis other than the identity, with I, X, Y, Z as 0 to 3."""
    if 4**n - 1 <= count:
        return list(itertools.product(range(4), repeat=n))[1:]
    drawn: set[tuple[int, ...]] = set()
    while len(drawn) < count:
        if any(pauli := tuple(rng.integers(4, size=n).tolist())):
            drawn.add(pauli)
    return sorted(drawn)


def _groups(ops: list[cirq.Operation], qubits: list[cirq.Qid]) -> list[_Group]:
    graph = nx.empty_graph(qubits)
    graph.add_edges_from(op.qubits for op in ops if len(op.qubits) == 2)
    groups = []
    for joined in sorted(map(sorted, nx.connected_components(graph))):
        whole_number("The number of qubits that a cycle joins", len(joined), 1, MAX_GROUP_QUBITS)
        action = ideal_action([op for op in ops if op.qubits[0] in joined], joined)
        groups.append(
            _Group([qubits.index(q) for q in joined], action, ", ".join(map(str, joined)))
        )
    return groups


def _period(group: _Group) -> int:
    """Returns the least number of cycles that make a Pauli."""
    power = group.action
    for period in range(1, MAX_PERIOD + 1):
        if np.allclose(abs(np.diag(power)), 1, rtol=0, atol=1e-9):
            return period
        power = group.action @ power
    raise ValueError(_UNSUPPORTED.format(group.name))


def _depths(given: Iterable[int] | None, period: int, circuits_per_depth: int) -> tuple[int, ...]:
    if given is None:
        multiples = {math.ceil(depth / period) for depth in _DEPTHS}
        given = [multiple * period for multiple in (multiples if len(multiples) > 1 else (1, 2))]
    depths = checked_depths(given, circuits_per_depth)
    if any(depth % period for depth in depths):
        raise ValueError(f"For this cycle, depths must be multiples of {period}. Got {depths}.")
    return depths


def _sequence(
    layers: MomentBuilder,
    groups: list[_Group],
    cycle: list[cirq.Moment],
    pauli: Sequence[int],
    depth: int,
    rng: np.random.Generator,
) -> tuple[cirq.Circuit, float, list[int]]:
    """Returns a circuit, and the sign and the bits of the parity that is +1 on an ideal chip."""
    cliffords = one_qubit_cliffords()[0]
    twirls = rng.integers(4, size=(depth, len(pauli)))
    sign, final = 1.0, list(pauli)
    for wires, action, name in groups:
        shape = (4,) * len(wires)
        vector = np.zeros(len(action))
        vector[np.ravel_multi_index([pauli[wire] for wire in wires], shape)] = 1
        for flips in _commutation(len(wires))[
            np.ravel_multi_index(tuple(twirls[:, wires].T), shape)
        ]:
            vector = action @ (flips * vector)
        index = int(np.argmax(abs(vector)))
        if abs(vector[index]) < 1 - 1e-6:
            raise ValueError(_UNSUPPORTED.format(name))
        sign *= np.sign(vector[index])
        for wire, letter in zip(wires, np.unravel_index(index, shape)):
            final[wire] = int(letter)

    def turn(source: int, target: int) -> int:
        """Draws a Clifford that takes one Pauli to ± another. Random signs cancel readout bias."""
        nonlocal sign
        if not (source and target):
            return int(rng.integers(24))
        index = np.flatnonzero(cliffords[:, target, source])[rng.integers(8)]
        sign *= cliffords[index, target, source]
        return int(index)

    moments = layers.cliffords([turn(3, letter) for letter in pauli])
    for twirl in twirls.tolist():
        moments += [*layers.cliffords(twirl), layers.barrier, *cycle, layers.barrier]
    moments += [*layers.cliffords([turn(letter, 3) for letter in final]), layers.measurement]
    support = [wire for wire, letter in enumerate(final) if letter]
    return cirq.Circuit.from_moments(*moments), sign, support


@functools.cache
def _commutation(n: int) -> np.ndarray:
    """Returns +1 where two Paulis on n qubits commute and -1 where they do not."""
    return functools.reduce(kron, [one_qubit_cliffords()[0][:4].diagonal(axis1=1, axis2=2)] * n)


def _summary(
    qubits: tuple[cirq.Qid, ...], dressed: Mapping[str, Decay], reference: Mapping[str, Decay]
) -> CycleBenchmark:
    rates = np.array([[decay.rate for decay in kind.values()] for kind in (dressed, reference)])
    values, stderrs = rates[..., 0], rates[..., 1]
    # The identity does not decay, so it enters Eq. 16 with its exact weight and is not measured.
    weight = 1 - 4.0 ** -len(qubits)
    share = len(dressed) / (4 ** len(qubits) - 1)
    f_dressed, f_reference = (1 - weight * (1 - values.mean(axis=1))).tolist()

    def measured(value: float, *gradient: float) -> Measured:
        """The error bar covers the fits, and the choice of Paulis unless all were measured."""
        spread = np.var(np.array(gradient) @ values, ddof=1)
        fits = np.mean(np.square(gradient) @ stderrs**2)
        variance = ((1 - share) * max(spread, fits) + share * fits) / len(dressed)
        return Measured(value, weight * math.sqrt(variance))

    ratio = f_dressed / f_reference
    infidelity = measured(1 - ratio, 1 / f_reference, -ratio / f_reference)
    factor = 1 - 2.0 ** -len(qubits)
    return CycleBenchmark(
        qubits=qubits,
        dressed=dressed,
        reference=reference,
        dressed_error=measured(1 - f_dressed, 1, 0),
        reference_error=measured(1 - f_reference, 0, 1),
        process_infidelity=infidelity,
        target_error=Measured(factor * infidelity.value, factor * infidelity.stderr),
    )
