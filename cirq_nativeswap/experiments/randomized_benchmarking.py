"""Interleaved randomised benchmarking, as in Appendix A of Gokhale et al., arXiv:2109.13199."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED, run_circuits
from cirq_nativeswap.compiler.gatesets import gateset_for, to_native
from cirq_nativeswap.devices import NativeDevice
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
    UNKNOWN,
    Decay,
    Measured,
    checked_depths,
    fit_decay,
    rate_deviations,
)
from cirq_nativeswap.noise.transfer import kron

#: The fit gives an error this small even to a perfect gate.
_ROUNDING = 1e-9


@dataclasses.dataclass(frozen=True)
class InterleavedBenchmark:
    """The result of `interleaved_rb`. Each error has a `value` and a `stderr`.

    Attributes:
        reference: The success probability of random Cliffords against their number.
        interleaved: The same with the gate after each Clifford.
        error: The gate's average infidelity, `3/4 · (1 - α_interleaved/α_reference)` (Eq. A1).
        process_infidelity: 5/4 of that. It compares with the errors in a device's calibration.
    """

    reference: Decay = dataclasses.field(repr=False)
    interleaved: Decay = dataclasses.field(repr=False)
    error: Measured
    process_infidelity: Measured

    def __str__(self) -> str:
        rows = {
            "reference decay": self.reference.rate,
            "interleaved decay": self.interleaved.rate,
            "error": self.error,
            "process infidelity": self.process_infidelity,
        }
        return "\n".join(f"{name:<20}{value}" for name, value in rows.items())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class GateComparison:
    """The result of `compare_gates`.

    Attributes:
        benchmarks: What `interleaved_rb` returns, for each gate by name. All share one reference.
    """

    def __init__(self, names: list[str], depths: tuple[int, ...], success: np.ndarray) -> None:
        """`success[k, d, s]` is that of sequence s at depth d: first alone, then with each gate."""
        reference, *decays = (fit_decay(depths, own, 1 / 4) for own in success)
        shared = rate_deviations(reference, success[0])
        self.benchmarks: dict[str, InterleavedBenchmark] = {}
        #: How far each sequence moves a gate's error. A gate whose signal was lost has no entry.
        self._deviations: dict[str, np.ndarray] = {}
        for name, decay, samples in zip(names, decays, success[1:]):
            ratio, scale = decay.rate.value / reference.rate.value, 3 / 4 / reference.rate.value
            if UNKNOWN in (reference.rate.stderr, decay.rate.stderr):
                stderr = scale * math.hypot(decay.rate.stderr, ratio * reference.rate.stderr)
            else:
                self._deviations[name] = scale * (ratio * shared - rate_deviations(decay, samples))
                stderr = float(np.linalg.norm(self._deviations[name]))
            error = Measured(3 / 4 * (1 - ratio), stderr)
            process = Measured(5 / 4 * error.value, 5 / 4 * stderr)
            self.benchmarks[name] = InterleavedBenchmark(reference, decay, error, process)

    def error_ratio(self, first: str, second: str) -> Measured:
        """Returns the first gate's error over the second's.

        What the luck of the sequences does to both errors alike cancels, so the error bar can be
        far smaller than the two gates' own suggest. It is of first order, and so holds only where
        the second error is several times its own error bar.
        """
        for name in first, second:
            one_of("A gate's name", name, tuple(self.benchmarks))
        top, bottom = self.benchmarks[first].error, self.benchmarks[second].error
        if bottom.value <= bottom.stderr + _ROUNDING:
            raise ValueError(
                f"The error of {second!r} cannot be told from 0, so there is no ratio. "
                f"Got {bottom}."
            )
        ratio = top.value / bottom.value
        if first in self._deviations and second in self._deviations:
            spread = np.linalg.norm(self._deviations[first] - ratio * self._deviations[second])
            return Measured(ratio, float(spread) / bottom.value)
        return Measured(ratio, math.hypot(top.stderr, ratio * bottom.stderr) / bottom.value)

    def __str__(self) -> str:
        width = max(map(len, self.benchmarks)) + 2
        return "\n".join(f"{name:<{width}}{own.error}" for name, own in self.benchmarks.items())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def interleaved_rb(
    gate: cirq.AbstractCircuit,
    device: NativeDevice,
    sampler: cirq.Sampler,
    *,
    depths: Iterable[int] = (1, 4, 8, 16, 32),
    sequences: int = 12,
    repetitions: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
) -> InterleavedBenchmark:
    """Measures the error of a two-qubit Clifford gate, free of readout error.

    The same random two-qubit Cliffords run with and without the gate after each, and a last one
    takes the state to a bit string. That string goes round all four, so success decays to exactly
    1/4. The error bar is statistical. Coherent errors that the gate shares with the Cliffords can
    shift the estimate by more, in either direction.

    Args:
        gate: A native circuit on a coupled pair, which is run exactly as given. Its unitary must be
            a Clifford. Noise channels in it count as errors.
        device: The chip that it is native to. The Cliffords are compiled for it.
        sampler: What runs the `2 · len(depths) · sequences` circuits.
        depths: Numbers of Cliffords.
        sequences: Random sequences for each depth, best a multiple of 4.
        repetitions: Shots for each sequence.
        seed: Seeds the sequences.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: The gate is not a native two-qubit Clifford.
    """
    return compare_gates(
        {"gate": gate},
        device,
        sampler,
        depths=depths,
        sequences=sequences,
        repetitions=repetitions,
        seed=seed,
        executor=executor,
    ).benchmarks["gate"]


def compare_gates(
    gates: Mapping[str, cirq.AbstractCircuit],
    device: NativeDevice,
    sampler: cirq.Sampler,
    *,
    depths: Iterable[int] = (1, 4, 8, 16, 32),
    sequences: int = 12,
    repetitions: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
) -> GateComparison:
    """Runs `interleaved_rb` for several gates of one pair, all between the same random Cliffords.

    The reference runs once. Some sequences suffer more than others, but do so with every gate, so
    `error_ratio` resolves differences that the gates' own error bars hide.

    Args:
        gates: Native two-qubit Cliffords by name, all on the same pair.
        device: The chip that they are native to. The Cliffords are compiled for it.
        sampler: What runs the `(1 + len(gates)) · len(depths) · sequences` circuits.
        depths: Numbers of Cliffords.
        sequences: Random sequences for each depth, best a multiple of 4.
        repetitions: Shots for each sequence.
        seed: Seeds the sequences.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: A gate is not a native two-qubit Clifford, or the gates' qubits differ.
    """
    if not isinstance(gates, Mapping) or not all(isinstance(name, str) for name in gates):
        raise TypeError(f"gates must be a dict of circuits by name. Got {gates!r:.80}.")
    if not gates:
        raise ValueError("gates must hold at least one circuit. Got none.")
    # The reference, then each gate. They take turns, so that drift on a chip reaches all alike.
    kinds: list[tuple[list[cirq.Moment], np.ndarray]] = [([], np.eye(16))]
    for name, gate in gates.items():
        label = f"The gate {name!r}" if len(gates) > 1 else "The gate"
        action = _clifford_action(label, gate, device)
        kinds.append((list(gate), action))
    qubits, *others = sorted({tuple(sorted(gate.all_qubits())) for gate in gates.values()})
    if others:
        raise ValueError(f"The gates must share one pair. Got {qubits} and {others[0]}.")
    sequences = whole_number("sequences", sequences, 2, MAX_SEQUENCES)
    repetitions = whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
    lengths = checked_depths(depths, len(kinds) * sequences)
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    group = _CliffordGroup(device, *qubits)

    circuits, answers = [], []
    plan = list(itertools.product(lengths, range(sequences)))
    for depth, index in progress(plan, "Building sequences"):
        elements, bits = group.draw(depth, rng), divmod(index % 4, 2)
        circuits += [group.sequence(elements, moments, action, bits) for moments, action in kinds]
        answers += [bits] * len(kinds)
    results = run_circuits(
        sampler,
        tracked_for(sampler, circuits, device),
        [repetitions] * len(circuits),
        seed=seed,
        executor=executor,
        description="Randomised benchmarking",
    )
    success = []
    for (first, second), (result,) in zip(answers, results):
        shots = result.measurements[KEY]
        success.append(np.mean((shots[:, 0] == first) & (shots[:, 1] == second)))
    by_kind = np.reshape(success, (len(lengths), sequences, len(kinds))).transpose(2, 0, 1)
    return GateComparison(list(gates), lengths, by_kind)


def _clifford_action(name: str, gate: cirq.AbstractCircuit, device: NativeDevice) -> np.ndarray:
    """Returns the transfer matrix of a native two-qubit Clifford, and refuses anything else."""
    ops = ideal_operations(name, gate, device)
    qubits = sorted(gate.all_qubits())
    if len(qubits) != 2:
        raise ValueError(f"{name} must act on two qubits. Got {len(qubits)}.")
    action = ideal_action(ops, qubits)
    if not np.array_equal(action, action.round()):
        raise ValueError(
            f"{name} must be a Clifford, such as CZ, iSWAP or SWAP. This circuit is not. "
            "cycle_benchmark takes CS, √iSWAP and B."
        )
    return action


class _CliffordGroup:
    """The 11,520 two-qubit Cliffords of a pair: one of 20 cores, then a Clifford on each qubit."""

    def __init__(self, device: NativeDevice, a: cirq.Qid, b: cirq.Qid) -> None:
        self._layers = MomentBuilder((a, b))
        # Each of these takes another axis to Z.
        turns = [cirq.I, cirq.X**0.5, cirq.Y**0.5]
        cores = [[], [cirq.SWAP(a, b)]] + [
            [first(a), second(b), entangler(a, b)]
            for entangler, first, second in itertools.product((cirq.CZ, cirq.ISWAP), turns, turns)
        ]
        gateset = gateset_for(device)
        self._cores = [list(to_native(cirq.Circuit(core), gateset)) for core in cores]
        self.core_actions = np.array([ideal_action(core, (a, b)) for core in cores])

    def _split(self, action: np.ndarray) -> tuple[int, int, int]:
        """Returns the core and the one-qubit Cliffords of an element."""
        candidates = (action @ self.core_actions.transpose(0, 2, 1)).astype(np.int8)
        locals_ = _local_cliffords()
        return next(
            (core, *locals_[key])
            for core, candidate in enumerate(candidates)
            if (key := candidate.tobytes()) in locals_
        )

    def _moments(self, core: int, first: int, second: int) -> list[cirq.Moment]:
        return [*self._cores[core], *self._layers.cliffords((first, second)), self._layers.barrier]

    def draw(self, count: int, rng: np.random.Generator) -> list[list[int]]:
        """Returns random elements, each as its core and its two one-qubit Cliffords."""
        return rng.integers((20, 24, 24), size=(count, 3)).tolist()

    def sequence(
        self,
        elements: list[list[int]],
        gate: list[cirq.Moment],
        action: np.ndarray,
        bits: tuple[int, int],
    ) -> cirq.Circuit:
        """Returns some Cliffords, each followed by the gate, that ideally end in `bits`."""
        cliffords = one_qubit_cliffords()[0]
        moments, total = [], np.eye(16)
        for core, first, second in elements:
            moments += [*self._moments(core, first, second), *gate, self._layers.barrier]
            total = (
                action @ kron(cliffords[first], cliffords[second]) @ self.core_actions[core] @ total
            )
        last = self._split(kron(*cliffords[list(bits)]) @ total.T)
        return cirq.Circuit.from_moments(*moments, *self._moments(*last), self._layers.measurement)


@functools.cache
def _local_cliffords() -> dict[bytes, tuple[int, int]]:
    cliffords = one_qubit_cliffords()[0].astype(np.int8)
    pairs = itertools.product(range(24), range(24))
    return {kron(cliffords[i], cliffords[j]).tobytes(): (i, j) for i, j in pairs}
