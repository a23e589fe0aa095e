"""`predict` and `predict_energy`."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._progress import progress
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.cutting.observables import Group, Observable, grouped
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.noise import CoherentErrors
from cirq_nativeswap.prediction.observing import Native, energy_on_device, on_device, with_readout
from cirq_nativeswap.prediction.runs import PredictedRun, checked_run
from cirq_nativeswap.qaoa.program import QAOAProgram

#: The seconds that following strings may take by default, and at most.
BUDGET, MAX_BUDGET = 20.0, 1e6
#: The default accuracy with noise is finer than any calibration. Without, it is a check.
_NOISY_ACCURACY, _IDEAL_ACCURACY = 1e-3, 1e-9
#: A bound over this share of a value, and of the observable's spread, leaves little to go by.
_TOO_WIDE = 0.1


@dataclasses.dataclass(frozen=True)
class Prediction:
    """An expectation value, as endless shots would give it.

    Attributes:
        value: The prediction.
        bound: The most by which dropping small terms can have changed it. The true error is
            usually far smaller. How well the noise model fits a real chip is not in it.
        too_wide: Whether the bound is over a tenth both of the value, less any constant term, and
            of the observable's spread over random bits. The value is then only a guess.
    """

    value: float
    bound: float
    too_wide: bool = False

    def __str__(self) -> str:
        return f"{self.value:.6g} ± {self.bound:.2g}{' (only a guess)' * self.too_wide}"


def predict(
    circuit: cirq.AbstractCircuit | Program,
    observables: Observable | Iterable[Observable],
    device: NativeDevice | None = None,
    noise: bool | cirq.Sampler = True,
    *,
    coherent: CoherentErrors | None = None,
    accuracy: float | None = None,
    budget: float = BUDGET,
    **options: Any,
) -> list[Prediction]:
    """Predicts what `estimate` would measure, for a shallow circuit of any width. Nothing is run.

    Each observable is followed backwards through the native circuit and its errors, as a sum of
    Pauli strings. Small terms are dropped, and their sizes add up to the result's `bound`. If that
    is too wide to mean much, there is a warning.

    Args:
        circuit: A program, or a circuit that starts from |0…0⟩, without symbols. A circuit that is
            native to the device is followed as it is. Any other is compiled first.
        observables: As for `estimate`, on your own qubits, modes or nodes. Where nodes are no
            qubits, `cirq.LineQubit(i)` stands for the i-th. On a parity network, and on qubits that
            a native circuit ends by measuring, only Z can be observed.
        device: The chip. A program has its own, unless you give a newer calibration.
        noise: True for the noise of `noisy_sampler(device)`, and False for none. Or the sampler
            whose run to predict: a `noisy_sampler`, or an `AveragingSampler`, whose every member is
            then followed. With `suppress_errors`, mitigation is taken to remove the readout error.
            A real chip counts as having its calibration's noise, and is not used.
        coherent: Systematic errors on top of the calibrated ones, with `noise=True`.
        accuracy: The work ends once the bound is this share of Σ|coefficient|, on average over the
            observables. By default it is 1e-3 with noise, and 1e-9 without.
        budget: It also ends after about so many seconds of following strings. They are counted as
            work and not by the clock, so that results repeat.
        **options: Those of `compile_circuit`, such as `initial_mapping`. With any of them, even a
            native circuit is compiled.

    Returns:
        A prediction for each observable, in order.

    Raises:
        ValueError: The circuit has symbols, classical control, or a channel on three qubits.

    >>> from cirq_nativeswap import CZDevice
    >>> line = cirq.LineQubit.range(50)
    >>> ghz = cirq.Circuit(cirq.H(line[0]), map(cirq.CNOT, line, line[1:]))
    >>> [ends] = predict(ghz, cirq.Z(line[0]) * cirq.Z(line[-1]), CZDevice.line(50), noise=False)
    >>> round(ends.value, 9), ends.bound < 1e-9
    (1.0, True)
    """
    if device is None and isinstance(circuit, Program):
        device = circuit.device
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    run = checked_run(device, noise, coherent)
    limits = _checked_limits(run, accuracy, budget)
    native, sums = on_device(circuit, observables, device, options)
    return _with_warning(_predictions(native, sums, run, *limits), budget)


def predict_energy(
    program: QAOAProgram,
    noise: bool | cirq.Sampler = True,
    *,
    coherent: CoherentErrors | None = None,
    accuracy: float | None = None,
    budget: float = BUDGET,
) -> Prediction:
    """Predicts the mean energy that `estimate_energy` would measure. Nothing is run.

    Args:
        program: What `compile_qaoa` returned, with numbers for angles.
        noise: As for `predict`. With False, this checks the compiled circuit.
        coherent: As for `predict`.
        accuracy: As for `predict`.
        budget: As for `predict`.

    >>> import networkx as nx
    >>> from cirq_nativeswap import AQTDevice, compile_qaoa, maxcut_problem
    >>> ring = maxcut_problem(nx.cycle_graph(40))
    >>> program = compile_qaoa(ring, AQTDevice.ring(40), [np.pi / 4], [-np.pi / 8])
    >>> round(predict_energy(program, noise=False).value, 6)  # Three quarters of the edges are cut.
    -30.0
    """
    if not isinstance(program, QAOAProgram):
        raise TypeError(f"program must be what compile_qaoa returns. Got {type(program).__name__}.")
    run = checked_run(program.device, noise, coherent)
    limits = _checked_limits(run, accuracy, budget)
    found = _predictions(program, [energy_on_device(program)], run, *limits)
    return _with_warning(found, budget)[0]


def _checked_limits(
    run: PredictedRun, accuracy: float | None, budget: float
) -> tuple[float, float]:
    if accuracy is None:
        accuracy = _IDEAL_ACCURACY if run.errors.noise is None else _NOISY_ACCURACY
    return real_number("accuracy", accuracy, 0, 1), real_number("budget", budget, 0, MAX_BUDGET)


@garbage_collector_paused()
def _predictions(
    native: Native,
    sums: list[cirq.PauliSum],
    run: PredictedRun,
    accuracy: float,
    budget: float,
) -> list[Prediction]:
    """Predicts observables on a device's qubits, with a circuit for each setting of the readout."""
    constants, groups = grouped(sums)
    values, bounds, sizes, spreads = np.zeros((4, len(sums)))
    for observable, coefficient, _ in (string for group in groups for string in group.strings):
        sizes[observable] += abs(coefficient)
        spreads[observable] = np.hypot(spreads[observable], coefficient)
    for group in progress(groups, "Settings of the readout") if len(groups) > 1 else groups:
        observables, coefficients, parities, which = _as_arrays(group)
        weights = np.bincount(which, abs(coefficients) / sizes[observables])
        weights = np.maximum(weights / np.count_nonzero(sizes), np.finfo(float).tiny)
        circuit = with_readout(native, group, run.errors.device)
        goal, seconds = accuracy * weights.sum(), budget / len(groups)
        found = run.means(circuit, parities, weights, goal, seconds)
        np.add.at(values, observables, coefficients * found.values[which])
        np.add.at(bounds, observables, abs(coefficients) * found.bounds[which])
    too_wide = bounds > _TOO_WIDE * np.maximum(abs(values), spreads)
    return list(map(Prediction, (constants + values).tolist(), bounds.tolist(), too_wide.tolist()))


def _as_arrays(group: Group) -> tuple[np.ndarray, np.ndarray, list[Any], np.ndarray]:
    """Returns each string's observable and coefficient, the distinct parities, and its own."""
    observables, coefficients, qubits = zip(*group.strings)
    index = {parity: k for k, parity in enumerate(dict.fromkeys(qubits))}
    which = np.array([index[parity] for parity in qubits])
    return np.array(observables), np.array(coefficients), list(index), which


def _with_warning(found: list[Prediction], budget: float) -> list[Prediction]:
    if wide := [prediction for prediction in found if prediction.too_wide]:
        others = f", and {len(wide) - 1:,} more" * (len(wide) > 1)
        warnings.warn(
            f"The bound is too wide to rely on: {wide[0].value:.4g} ± {wide[0].bound:.2g}{others}. "
            f"The circuit is too deep or too dense for budget={budget:g}. A larger budget or a "
            "finer accuracy may narrow it.",
            stacklevel=3,
        )
    return found
