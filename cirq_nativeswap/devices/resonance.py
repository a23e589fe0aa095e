"""When a drive on one qubit of a pair makes an exchange-type gate.

The conditions are from sections III and IV of Wei et al., PRX Quantum 5, 020338 (2024).
All frequencies and Rabi rates are in GHz.
"""

import math

from cirq_nativeswap._checks import one_of, real_number


def stark_shift(qubit_ghz: float, drive_ghz: float, rabi_ghz: float) -> float:
    """Returns how far an off-resonant drive moves a two-level qubit: away from the drive.

    With `λ = qubit - drive` and Rabi rate Ω, the shift is `sign(λ) √(Ω² + λ²) - λ`.

    >>> round(stark_shift(5.0, 4.97, 0.04), 6)
    0.02
    """
    detuning = real_number("qubit_ghz", qubit_ghz, 0) - real_number("drive_ghz", drive_ghz, 0)
    rabi = real_number("rabi_ghz", rabi_ghz, 0)
    if not detuning:
        raise ValueError(f"A Stark drive must be off resonance. Got both at {qubit_ghz} GHz.")
    return math.copysign(math.hypot(rabi, detuning), detuning) - detuning


def _detuning(driven_ghz: float, idle_ghz: float) -> float:
    return real_number("driven_ghz", driven_ghz, 0) - real_number("idle_ghz", idle_ghz, 0)


def resonant_rabi_rate(driven_ghz: float, idle_ghz: float, idle_shift_ghz: float = 0.0) -> float:
    """Returns the Rabi rate at which an on-resonant drive makes iSWAP, √iSWAP, B or SWAP.

    It equals the distance between the two qubits.

    Args:
        driven_ghz: The frequency of the driven qubit, and so of the drive.
        idle_ghz: The frequency of the other qubit.
        idle_shift_ghz: For SWAP, the Stark shift that the cross-resonance tone gives that qubit.

    >>> round(resonant_rabi_rate(4.726, 4.780), 6)
    0.054
    """
    return abs(_detuning(driven_ghz, idle_ghz) - real_number("idle_shift_ghz", idle_shift_ghz))


def stark_rabi_rate(
    driven_ghz: float, idle_ghz: float, drive_ghz: float, gate: str = "iswap"
) -> float:
    """Returns the Rabi rate at which an off-resonant drive makes an iSWAP or a bSWAP.

    For "iswap" and "sqrt_iswap" the Stark shift brings the driven qubit to the idle one. For
    "bswap" it brings the mean of the two to the drive.

    Raises:
        ValueError: A drive at this frequency shifts the qubit the wrong way.

    >>> round(stark_rabi_rate(4.850, 4.726, 4.806, "bswap"), 4)
    0.0668
    """
    one_of("gate", gate, ("iswap", "sqrt_iswap", "bswap"))
    shift = -_detuning(driven_ghz, idle_ghz)
    detuning = driven_ghz - real_number("drive_ghz", drive_ghz, 0)
    if gate == "bswap":
        shift = 2 * drive_ghz - driven_ghz - idle_ghz
        place = f"between {driven_ghz:g} and {(driven_ghz + idle_ghz) / 2:g}"
    else:
        place = f"{'below' if shift > 0 else 'above'} {driven_ghz:g}"
    if shift * detuning <= 0:
        raise ValueError(
            f"A Stark {gate} needs qubits of different frequencies and a drive {place} GHz. "
            f"Got a drive at {drive_ghz:g} GHz."
        )
    return math.sqrt(shift * (shift + 2 * detuning))
