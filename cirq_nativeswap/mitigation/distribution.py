"""Distributions over the bitstrings that were observed, with readout error divided out.

Under twirled readout, bit k shrinks by a factor λ_k. If bits err independently, the inverse of the
whole confusion matrix is a product, and each of its entries can be written down:

    W(x, y) = Π_k (1 ± 1/λ_k) / 2,    with + where the bitstrings x and y agree.

The mean of W(x, y) over the shots y is an unbiased estimate of the probability of x. It is
computed only for the x that were observed, so no table has 2^n entries. A bitstring that only
errors produced is then left with about one shot's weight, as its negative counterparts were never
observed. Taking the nearest probability distribution removes that.
"""

import dataclasses
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_REPETITIONS
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.mitigation.parities import Calibration, Shots
from cirq_nativeswap.mitigation.programs import ProgramRun, run_program
from cirq_nativeswap.mitigation.running import is_mitigated

#: The most bitstrings that a mitigated run may be able to observe. Time grows as their square.
MAX_BITSTRINGS = 100_000
#: The entries of W that are held at once.
_BLOCK_ENTRIES = 2**20
#: Stands in for an error rate of 0, which has no logarithm.
_LEAST_ERROR = 1e-12


@dataclasses.dataclass(frozen=True)
class Distribution:
    """An estimated distribution over bitstrings such as "0110".

    Attributes:
        probabilities: Those of the observed bitstrings, largest first. They are ≥ 0 and sum to 1.
        stderrs: The standard error of each, from the shots and the readout's calibration.
    """

    probabilities: dict[str, float]
    stderrs: dict[str, float]


def estimate_distribution(
    program: Program,
    sampler: cirq.Sampler,
    repetitions: int = 10_000,
    seed: int = 0,
    *,
    mitigate_readout: bool | None = None,
    executor: Executor | None = None,
) -> Distribution:
    """Runs a program, and returns the distribution of its decoded bits.

    A bitstring lists the keys in sorted order (c_2 before c_10), each with its last measurement.
    For QAOA it has a bit for each node.

    Args:
        program: What `compile_circuit` or `compile_qaoa` returned, with no symbols.
        sampler: Runs the native circuits.
        repetitions: The shots. A calibration takes as many again, and at least 1,000.
        seed: Seeds the readout's twirling.
        mitigate_readout: As for `estimate`. Here the errors of different bits are taken to be
            independent. Bits that classical control reads stay as they are.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: With mitigation, more than 100,000 different bitstrings could be observed.

    >>> from cirq_nativeswap import AQTDevice, compile_circuit, noisy_sampler
    >>> device, qubit = AQTDevice.trailblazer(), cirq.LineQubit(4)
    >>> program = compile_circuit(cirq.Circuit(cirq.X(qubit), cirq.measure(qubit)), device)
    >>> found = estimate_distribution(program, noisy_sampler(device), mitigate_readout=True)
    >>> found.probabilities["1"] > 0.995
    True
    """
    if not isinstance(program, Program):
        raise TypeError(
            "program must be what compile_circuit or compile_qaoa returns. "
            f"Got {type(program).__name__}."
        )
    if is_mitigated(sampler, mitigate_readout):
        check_bitstrings(program, whole_number("repetitions", repetitions, 2, MAX_REPETITIONS))
    run = run_program(program, sampler, repetitions, seed, mitigate_readout, executor)
    return distribution_of(program, run)


def check_bitstrings(program: Program, repetitions: int) -> None:
    """Refuses a run that could observe too many bitstrings to mitigate."""
    ops = program.circuit.all_operations()
    bits = sum(
        {key: len(op.qubits) for op in ops for key in cirq.measurement_key_names(op)}.values()
    )
    if min(2**bits, repetitions) > MAX_BITSTRINGS:
        raise ValueError(
            f"A mitigated distribution of {bits} bits takes up to {MAX_BITSTRINGS:,} repetitions. "
            f"Got {repetitions:,}."
        )


def last_bits(result: cirq.Result) -> np.ndarray:
    """Returns a row of bits for each shot. Of a key that is measured again the last counts."""
    return np.hstack([result.records[key][:, -1] for key in sorted_keys(result)]).astype(np.uint8)


def sorted_keys(result: cirq.Result) -> list[str]:
    """Returns the keys with c_2 before c_10."""
    return sorted(result.records, key=cirq.NamedQubit)


def distribution_of(program: Program, run: ProgramRun) -> Distribution:
    """Mitigates the measured bits, and then decodes them."""
    raw, shots = last_bits(run.result), run.result.repetitions
    _, first, raw_of, counts = np.unique(_as_text(raw), True, True, True)
    chances = counts / shots
    variances = chances * (1 - chances) / shots
    if run.zeros:
        chances, variances = _inverted(raw[first], counts, *_factors(run))
        chances = nearest_distribution(chances)

    # A parity network decodes one measured bitstring to two, at random. They share its chance.
    decoded = _as_text(last_bits(program.decode(run.result)))
    names, name_of = np.unique(decoded, return_inverse=True)
    pairs, together = np.unique(raw_of * len(names) + name_of, return_counts=True)
    source, name = np.divmod(pairs, len(names))
    share = together / counts[source]
    spread = chances[source] ** 2 * share * (1 - share) / counts[source]
    values = np.bincount(name, share * chances[source])
    stderrs = np.sqrt(np.bincount(name, share**2 * variances[source] + spread))
    order = np.argsort(-values, kind="stable")
    keys = names[order].astype(str).tolist()
    return Distribution(*(dict(zip(keys, column[order].tolist())) for column in (values, stderrs)))


def _as_text(bits: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(bits + ord("0")).view(f"S{bits.shape[1]}").ravel()


def _factors(run: ProgramRun) -> tuple[np.ndarray, np.ndarray]:
    """Returns λ for each bit, and the covariance matrix of those estimates."""
    shots = len(next(iter(run.zeros.values())))
    factors: list[float] = []
    columns = []
    for key in sorted_keys(run.result):
        if key in run.zeros:
            calibration = Calibration(Shots(run.zeros[key], run.qubits[key]))
            factors += [calibration.factor((qubit,)) for qubit in run.qubits[key]]
            columns.append(run.zeros[key])
        else:
            factors += [1.0] * (width := run.result.records[key].shape[2])
            columns.append(np.zeros((shots, width), np.int8))
    return np.array(factors), 4 * np.atleast_2d(np.cov(np.hstack(columns).T)) / shots


def _inverted(
    bitstrings: np.ndarray, counts: np.ndarray, factors: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the mean of W(x, y) over the shots y for each bitstring x, and its variance."""
    shots = counts.sum()
    same, other = (1 / factors + 1) / 2, np.maximum((1 / factors - 1) / 2, _LEAST_ERROR)
    spins = 1.0 - 2.0 * bitstrings
    # log |W| is linear in the products of x's and y's spins. The sign of W is the parity of both.
    middle, half_range = np.log(same * other).sum() / 2, np.log(same / other) / 2
    signs, weights = spins.prod(axis=1), counts / shots
    weighted = (signs * weights)[:, None] * np.column_stack([np.ones(len(spins)), spins])
    means, variances = np.zeros((2, len(spins)))
    step = max(1, _BLOCK_ENTRIES // len(spins))
    for start in progress(range(0, len(spins), step), "Mitigating"):
        rows = slice(start, start + step)
        sizes = np.exp(middle + (spins[rows] * half_range) @ spins.T)
        sums = signs[rows, None] * (sizes @ weighted)
        means[rows] = sums[:, 0]
        # The part of the mean that comes from shots which differ from x in bit k.
        differing = (sums[:, :1] - spins[rows] * sums[:, 1:]) / 2
        slopes = -((sums[:, :1] - differing) / same + differing / other) / (2 * factors**2)
        variances[rows] = (np.square(sizes, out=sizes) @ weights - means[rows] ** 2) / shots
        variances[rows] += ((slopes @ covariance) * slopes).sum(axis=1)
    return means, np.maximum(variances, 0)


def nearest_distribution(values: np.ndarray) -> np.ndarray:
    """Returns the probabilities nearest to some numbers: all move alike, and none goes below 0.

    >>> nearest_distribution(np.array([0.7, 0.5, 0.05, -0.1])).round(3).tolist()
    [0.6, 0.4, 0.0, 0.0]
    """
    falling = np.sort(values)[::-1]
    shifts = (falling.cumsum() - 1) / np.arange(1, len(values) + 1)
    return np.maximum(values - shifts[falling > shifts][-1], 0)
