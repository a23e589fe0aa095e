"""QAOA programs that will be run with `suppress_errors`, and the warning that one should be.

The judge leaves static ZZ out on purpose. Decoupling and compensation remove nearly all of it, and
the network that is best without ZZ is then the best one to run.
"""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from cirq_nativeswap._options import Objective
from cirq_nativeswap.compiler.gatesets import NativeGateset
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.qaoa.energy_kept import energy_kept
from cirq_nativeswap.qaoa.program import QAOAProgram, compile_plan
from cirq_nativeswap.qaoa.pruning import without

#: Mitigating readout errors that add up to more than this takes too many shots to count as free.
_MITIGABLE = 0.2
#: What is left of smaller ones in a search, where they still break ties.
_LEFT_BY_MITIGATION = 0.05
#: From this phase on, in radians, ZZ took up to a third of the energy of 4 to 8 nodes on IBM's
#: snapshots. Below it, ZZ took 3% at most.
_HARMFUL_PHASE = 0.5
_OPENING = "Static ZZ gives a typical pair"


def best_when_suppressed(
    program: QAOAProgram, search: Callable[[NativeDevice, NativeGateset], QAOAProgram]
) -> QAOAProgram:
    """Returns a program, or what a search finds for mitigated readout if that then keeps more."""
    problem, plan, gateset = program._problem, program._plan, program._gateset
    if plan.objective is not Objective.FIDELITY or not plan.ansatz.is_default:
        return program
    device, angles = _with_readout_mitigated(program.device), (program.gammas, program.betas)
    arguments: dict[str, Any] = gateset._arguments() | {"device": device}
    rival = search(device, type(gateset)(**arguments))

    def kept(candidate: QAOAProgram) -> float:
        played, target = without(problem, candidate._plan.left_out), rival._pipeline.target
        return energy_kept(played, candidate._plan, angles, target, candidate._circuit, True)

    if kept(rival) <= kept(program):
        return program
    return compile_plan(problem, rival._plan, gateset, *angles, program._seed)


def _with_readout_mitigated(device: NativeDevice) -> NativeDevice:
    qubits = dict(device.qubits)
    for qubit, calibration in qubits.items():
        up, down = calibration.readout_error_0, calibration.readout_error_1
        share = _LEFT_BY_MITIGATION if up + down < _MITIGABLE else 1
        qubits[qubit] = dataclasses.replace(
            calibration, readout_error_0=share * up, readout_error_1=share * down
        )
    return type(device)(qubits, device.pairs, **device._settings())


def warn_of_static_zz(program: QAOAProgram) -> None:
    """Warns the caller's caller if |11⟩ of the program's pairs gains much phase while it runs."""
    if not any(program.device.static_zz_ghz.values()):
        return
    used = program.circuit.all_qubits()
    rates = [ghz for pair, ghz in program.device.static_zz_ghz.items() if used.issuperset(pair)]
    typical_ghz = math.hypot(*rates) / math.sqrt(len(rates) or 1)
    duration_ns = program._pipeline.target.cost(program._scheduled).duration_ns
    if (phase := math.tau * typical_ghz * duration_ns) > _HARMFUL_PHASE:
        warnings.warn(
            f"{_OPENING} a phase of {phase:.1f} rad during this circuit. That can cost more energy "
            "than all the errors that estimated_energy_kept counts. Run it on an AveragingSampler "
            "with suppress_errors=True, and say so with for_suppression=True.",
            stacklevel=3,
        )


@contextlib.contextmanager
def zz_warning_only_if(is_wanted: bool) -> Iterator[None]:
    """Holds that warning back, for a caller that knows how the program will be run."""
    with warnings.catch_warnings():
        if not is_wanted:
            warnings.filterwarnings("ignore", _OPENING)
        yield
