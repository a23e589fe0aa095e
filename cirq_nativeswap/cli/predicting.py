"""The ideal and the predicted energy that `nativeswap qaoa` prints, where they come quickly."""

import warnings
from typing import Any

import numpy as np

from cirq_nativeswap.noise.detuning import DRAWS
from cirq_nativeswap.prediction.predicting import Prediction, predict_energy
from cirq_nativeswap.qaoa.angles.choosing import exact_energy
from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.qaoa.program import QAOAProgram

#: Each energy may take about so many seconds, and is tried for up to so many two-qubit gates.
#: With T2*, each counts once for every draw of the detunings.
_BUDGET, _MOST_GATES = 2.0, 3000
_NOISY_ACCURACY, _IDEAL_ACCURACY = 0.002, 1e-6


def energies(problem: Problem, program: QAOAProgram) -> tuple[dict[str, Any], str]:
    """Returns the fields of `--json` and a sentence. Both leave out what is only a guess."""
    exact = exact_energy(problem, np.array([program.gammas, program.betas], float))
    found = {
        "ideal_energy": _quickly(program, False) if exact is None else Prediction(exact, 0.0),
        "predicted_energy": _quickly(program, True),
    }
    ideal, noisy = (_shown(energy) if energy else "" for energy in found.values())
    parts = [f"{ideal} without noise"] * bool(ideal)
    parts += [f"{noisy} predicted under the device's noise"] * bool(noisy)
    sentences = [f"Mean energy: {', '.join(parts)}."] * bool(parts)
    sentences += ["The circuit is too deep or too dense for a quick prediction."] * (not noisy)
    fields = {name: {"value": e.value, "bound": e.bound} for name, e in found.items() if e}
    return fields, " ".join(sentences)


def _quickly(program: QAOAProgram, noise: bool) -> Prediction | None:
    has_t2_star = any(program.device.qubits[q].t2_star_ns for q in program.circuit.all_qubits())
    passes = DRAWS if noise and has_t2_star else 1
    if passes * program.report().two_qubit_gates > _MOST_GATES:
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The bound is too wide|T2 cannot exceed")
        accuracy = _NOISY_ACCURACY if noise else _IDEAL_ACCURACY
        found = predict_energy(program, noise, accuracy=accuracy, budget=_BUDGET)
    return None if found.too_wide else found


def _shown(energy: Prediction) -> str:
    is_exact = energy.bound <= 1e-5 * abs(energy.value) or energy.bound < 1e-9
    return f"{energy.value:.5g}" + ("" if is_exact else f" ± {energy.bound:.2g}")
