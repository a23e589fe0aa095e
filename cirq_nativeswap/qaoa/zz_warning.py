"""The warning that a QAOA program needs its static ZZ suppressed.

The judge leaves static ZZ out on purpose. Decoupling and compensation remove nearly all of it, and
the network that is best without ZZ is then the best one to run.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator

from cirq_nativeswap.qaoa.program import QAOAProgram

#: From this phase on, in radians, ZZ took up to a third of the energy of 4 to 8 nodes on IBM's
#: snapshots. Below it, ZZ took 3% at most.
_HARMFUL_PHASE = 0.5
_OPENING = "Static ZZ gives a typical pair"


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
            "with suppress_errors=True. predict_energy shows what either way keeps.",
            stacklevel=3,
        )


@contextlib.contextmanager
def zz_warning_only_if(is_wanted: bool) -> Iterator[None]:
    """Holds that warning back, for a caller that knows how the program will be run."""
    with warnings.catch_warnings():
        if not is_wanted:
            warnings.filterwarnings("ignore", _OPENING)
        yield
