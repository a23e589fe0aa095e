"""Running circuits under twirled readout, together with the circuits that calibrate it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampler_protocol import traits_of, with_readout_twirled
from cirq_nativeswap._sampling import run_circuits
from cirq_nativeswap.averaging.readout_flips import (
    LARGEST_SET,
    Flips,
    drawn_flips,
    flipped,
    twirled_keys,
    unflipped,
)
from cirq_nativeswap.averaging.sampler import pooled, shared_out
from cirq_nativeswap.compiler.gatesets import NativeGateset
from cirq_nativeswap.compiler.pipeline import Pipeline, operations
from cirq_nativeswap.ir.emitting import Emitter

#: A calibration gets the repetitions of the run that it serves, but enough to see errors of 1%.
_LEAST_CALIBRATION_SHOTS = 1_000
#: Up to this many bits take every pattern of flips.
_FEW_BITS = 3
#: With many circuits, each takes fewer patterns, so that about this many run in all. What that
#: leaves unbalanced has a random sign in each circuit.
_MOST_CIRCUITS = 2_000
_CALIBRATION_KEY = "calibration"


def is_mitigated(sampler: cirq.Sampler, mitigate_readout: bool | None) -> bool:
    """Returns whether to mitigate. None leaves it to the sampler's `suppress_errors`."""
    traits = traits_of(sampler)
    if mitigate_readout is None:
        return traits.suppresses_errors
    if not isinstance(mitigate_readout, bool):
        raise TypeError(f"mitigate_readout must be True, False or None. Got {mitigate_readout!r}.")
    return mitigate_readout


def run_plain(
    sampler: cirq.Sampler,
    circuits: Sequence[cirq.Circuit],
    counts: Sequence[int],
    seed: int,
    executor: Executor | None,
) -> list[cirq.Result]:
    """Returns the result of each circuit, and checks that it has the shots asked for."""
    batch = run_circuits(
        sampler, circuits, counts, seed=seed, executor=executor, description="Running circuits"
    )
    for [result], count in zip(batch, counts):
        if result.repetitions != count:
            raise ValueError(
                f"The sampler was asked for {count} shots. It gave {result.repetitions}."
            )
    return [result for [result] in batch]


def run_calibrated(
    sampler: cirq.Sampler,
    gateset: NativeGateset,
    circuits: Sequence[cirq.Circuit],
    counts: Sequence[int],
    registers: Iterable[Sequence[cirq.Qid]],
    repetitions: int,
    seed: int,
    executor: Executor | None,
) -> tuple[list[cirq.Result], list[np.ndarray]]:
    """Runs native circuits and their calibrations in one batch, with the readout twirled.

    Args:
        sampler: What runs them. An `AveragingSampler` puts the flips into its own members.
        gateset: The gateset to which the circuits are native.
        circuits: The circuits.
        counts: The shots of each.
        registers: The sets of qubits that are measured together, and need a calibration each.
        repetitions: The shots of each calibration, unless that is too few.
        seed: Seeds the flips.
        executor: Spreads the work.

    Returns:
        The result of each circuit, and the bits that each register gives in |0…0⟩, with a row for
        each shot. All flips are undone.
    """
    idle = [cirq.Circuit(cirq.measure(*qubits, key=_CALIBRATION_KEY)) for qubits in registers]
    programs = [*circuits, *idle]
    shots = [*counts, *[max(repetitions, _LEAST_CALIBRATION_SHOTS)] * len(idle)]
    patterns = [_patterns(own, len(circuits)) for own in circuits]
    patterns += [_patterns(own, 1) for own in idle]
    if traits_of(sampler).averages:
        twirling = with_readout_twirled(sampler, max(patterns))
        results = run_plain(twirling, programs, shots, seed, executor)
    else:
        pipeline = Pipeline(gateset._target)
        shares = list(map(shared_out, shots, patterns))
        jobs = [
            (pipeline, c, len(own), [seed, k]) for k, (c, own) in enumerate(zip(programs, shares))
        ]
        twirled = map_jobs(_twirled, jobs, executor, "Twirling the readout")
        members = [member for own in twirled for member, _ in own]
        runs = iter(run_plain(sampler, members, [n for own in shares for n in own], seed, executor))
        rng = np.random.default_rng(seed)
        results = [
            cirq.ResultDict(
                records=pooled([unflipped(next(runs), f) for _, f in own], rng.permutation(count))
            )
            for own, count in zip(twirled, shots)
        ]
    calibrations = [result.records[_CALIBRATION_KEY][:, 0] for result in results[len(circuits) :]]
    return results[: len(circuits)], calibrations


def _patterns(circuit: cirq.Circuit, circuits: int) -> int:
    """Returns the number of flip patterns: the power of two that balances each pair of bits."""
    bits = sum(map(len, twirled_keys(circuit.all_operations()).values()))
    wanted = 2 ** (bits if bits <= _FEW_BITS else bits.bit_length())
    affordable = 2 ** max(1, (_MOST_CIRCUITS // circuits).bit_length() - 1)
    return min(wanted, affordable, LARGEST_SET)


def _twirled(
    job: tuple[Pipeline, cirq.Circuit, int, list[int]],
) -> list[tuple[cirq.Circuit, Flips]]:
    """Returns copies of a native circuit with flips folded in. Its entanglers are kept."""
    pipeline, circuit, count, seed = job
    native, emitter = pipeline.as_written(operations(circuit)), Emitter()
    return [
        (pipeline.laid_out(emitter.emit(flipped(native, flips))).with_tags(*circuit.tags), flips)
        for flips in drawn_flips(native, count, np.random.default_rng(seed))
    ]
