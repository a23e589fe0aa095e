"""Systematic errors of the physical gates."""

import dataclasses
import functools
import hashlib
import math
import statistics
from typing import Any, Self

import cirq

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.devices.exchange import GATES
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import CRGate


@dataclasses.dataclass(frozen=True, kw_only=True)
class CoherentErrors:
    """One random miscalibration of a chip, which is the same in every circuit and every shot.

    Each size is the standard deviation of a normal distribution around 0. A value is drawn once for
    each qubit, pair or entangler, from the seed and their names alone. The sizes are assumed:
    Hashim et al. do not publish theirs. The defaults put four-node QAOA about half as far from the
    ideal distribution as they measured. These errors come on top of the calibrated gate errors.

    Attributes:
        seed: Chooses the miscalibration.
        over_rotation: The relative error in the angle of each qubit's pulses and of each entangler.
        conditional_phase: The extra phase of |11⟩ after each entangler, in radians.
        qubit_phase: The extra Z angle on each qubit of an entangler, in radians.
        crosstalk: The Z angle on each qubit that is coupled to a running entangler, in radians.
        static_zz_khz: The rate at which |11⟩ of each coupled pair gains phase, except during that
            pair's own entanglers. It adds to the device's `static_zz_ghz`.
        detuning_khz: The error in each qubit's frequency.
        swap_angle: The angle θ of an exp(-iθ(XX + YY)/2) after each entangler, in radians.

    >>> CoherentErrors(seed=7).scaled(0.5).over_rotation
    0.01
    """

    seed: int = 0
    over_rotation: float = 0.02
    conditional_phase: float = 0.05
    qubit_phase: float = 0.05
    crosstalk: float = 0.03
    static_zz_khz: float = 20.0
    detuning_khz: float = 0.0
    swap_angle: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, MAX_SEED))
        for name, size in self._sizes().items():
            object.__setattr__(self, name, real_number(name, size, 0))

    def _sizes(self) -> dict[str, Any]:
        return {name: size for name, size in vars(self).items() if name != "seed"}

    def scaled(self, factor: float) -> Self:
        """Returns the same miscalibration with every error multiplied by `factor`."""
        factor = real_number("factor", factor, 0)
        sizes: dict[str, Any] = {name: factor * size for name, size in self._sizes().items()}
        return dataclasses.replace(self, **sizes)

    def _draw(self, term: str, *owner: Any) -> float:
        return getattr(self, term) * _standard_normal(self.seed, term, owner)

    def _after_pulse(self, gate: Any, qubit: cirq.Qid) -> cirq.Gate:
        """Returns the rotation that follows a one-qubit pulse."""
        if isinstance(gate, cirq.PhasedXZGate):  # Its Z rotation turns the axis of the error.
            axis = gate.axis_phase_exponent + gate.z_exponent
            gate = cirq.PhasedXPowGate(phase_exponent=axis, exponent=gate.x_exponent)
        half_turns = 1 if has_exponent(gate, 1) else math.remainder(gate.exponent, 2)
        extra = half_turns * self._draw("over_rotation", qubit)
        if isinstance(gate, cirq.PhasedXPowGate):
            return cirq.PhasedXPowGate(phase_exponent=gate.phase_exponent, exponent=extra)
        return cirq.XPowGate(exponent=extra)

    def _after_entangler(
        self, gate: Any, name: str, qubits: tuple[cirq.Qid, ...], share: float
    ) -> list[tuple[cirq.Gate, tuple[cirq.Qid, ...]]]:
        """Returns the gates that follow an entangler of `share` times its calibrated length."""
        owner = (name, *sorted(qubits))
        extra = self._draw("over_rotation", *owner)
        overshoot: cirq.Gate
        if isinstance(gate, cirq.CZPowGate):
            half_turns = 1 if has_exponent(gate, 1) else math.remainder(gate.exponent, 2)
            overshoot = cirq.CZPowGate(exponent=half_turns * extra)
        elif isinstance(gate, cirq.CXPowGate):
            overshoot = CRGate(-math.pi / 2 * extra)  # CNOT is this drive, up to one-qubit gates.
        else:
            overshoot = (
                gate if isinstance(gate, CRGate | cirq.ZZPowGate) else GATES[name]
            ) ** extra
        phase = share * self._draw("conditional_phase", *owner) / math.pi
        swap = -2 * share * self._draw("swap_angle", *owner) / math.pi
        return [
            (overshoot, qubits),
            *([(cirq.ISwapPowGate(exponent=swap), qubits)] if swap else []),
            (cirq.CZPowGate(exponent=phase), qubits),
            *((cirq.rz(share * self._draw("qubit_phase", *owner, q)), (q,)) for q in qubits),
        ]

    def _on_spectator(
        self, name: str, qubits: tuple[cirq.Qid, ...], spectator: cirq.Qid, share: float
    ) -> cirq.Gate:
        return cirq.rz(share * self._draw("crosstalk", name, *sorted(qubits), spectator))

    def _zz_half_turns_per_ns(self, a: cirq.Qid, b: cirq.Qid) -> float:
        return 2e-6 * self._draw("static_zz_khz", *sorted((a, b)))

    def _z_half_turns_per_ns(self, qubit: cirq.Qid) -> float:
        return 2e-6 * self._draw("detuning_khz", qubit)


@functools.lru_cache(maxsize=2**14)
def _standard_normal(seed: int, term: str, owner: tuple[Any, ...]) -> float:
    """A draw that depends on nothing but its arguments, on any machine and in any process."""
    digest = hashlib.sha256(" ".join(map(str, (seed, term, *owner))).encode()).digest()
    return statistics.NormalDist().inv_cdf((int.from_bytes(digest[:6]) + 0.5) / 2**48)
