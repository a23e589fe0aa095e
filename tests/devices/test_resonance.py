"""The conditions are checked against the Hamiltonian of two coupled qubits, one of them driven."""

import numpy as np
import pytest

from cirq_nativeswap.devices.resonance import resonant_rabi_rate, stark_rabi_rate, stark_shift

I2, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
COUPLING_GHZ = 0.0005


def transfer(driven, idle, drive, rabi, start, end):
    """The most population that moves between two states, in the dressed basis of the drive."""
    own = -(driven - drive) / 2 * Z + rabi / 2 * X
    hamiltonian = np.kron(own, I2) - (idle - drive) / 2 * np.kron(I2, Z)
    hamiltonian = hamiltonian + COUPLING_GHZ / 2 * (np.kron(X, X) + np.kron(Y, Y))
    dressed = np.linalg.eigh(own)[1]
    basis = np.kron(dressed[:, np.argsort(-abs(dressed[0]))], I2)
    states = basis.T @ np.linalg.eigh(hamiltonian)[1]
    return np.sum(abs(states[start] * states[end])) ** 2


@pytest.mark.parametrize("drive", [4.94, 5.03])
def test_stark_shift_is_the_change_in_the_level_spacing(drive):
    low, high = np.linalg.eigvalsh((5 - drive) / 2 * Z + 0.04 / 2 * X)
    dressed = drive + np.sign(5 - drive) * (high - low)
    assert 5 + stark_shift(5, drive, 0.04) == pytest.approx(dressed)


@pytest.mark.parametrize("driven, idle", [(4.726, 4.780), (4.780, 4.726)])
def test_an_on_resonant_drive_exchanges_at_the_detuning(driven, idle):
    def best(rabi):
        return max(transfer(driven, idle, driven, rabi, *states) for states in ((1, 2), (0, 3)))

    rabi = resonant_rabi_rate(driven, idle)
    assert best(rabi) > 0.99 and best(0.9 * rabi) < 0.05 and best(1.1 * rabi) < 0.05


@pytest.mark.parametrize("driven, idle", [(4.726, 4.780), (4.780, 4.726)])
def test_the_cross_resonance_tone_of_a_swap_raises_the_rate(driven, idle):
    shift = stark_shift(idle, driven, 0.02)
    assert resonant_rabi_rate(driven, idle, shift) == pytest.approx(0.054 + abs(shift))


@pytest.mark.parametrize(
    "gate, driven, idle, drive, states",
    [
        ("iswap", 4.726, 4.780, 4.666, (1, 2)),
        ("sqrt_iswap", 4.780, 4.726, 4.840, (1, 2)),
        ("bswap", 4.850, 4.726, 4.806, (0, 3)),
        ("bswap", 4.726, 4.850, 4.770, (0, 3)),
    ],
)
def test_a_stark_drive_exchanges_the_right_states(gate, driven, idle, drive, states):
    rabi = stark_rabi_rate(driven, idle, drive, gate)
    assert transfer(driven, idle, drive, rabi, *states) > 0.99
    assert transfer(driven, idle, drive, 1.1 * rabi, *states) < 0.05


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: stark_shift(5, 5, 0.01), "off resonance"),
        (lambda: stark_shift(5, 4.9, -0.01), "rabi_ghz must be at least 0"),
        (lambda: stark_rabi_rate(4.726, 4.780, 4.750), "a drive below 4.726 GHz"),
        (lambda: stark_rabi_rate(4.850, 4.726, 4.7, "bswap"), "between 4.85 and 4.788 GHz"),
        (lambda: stark_rabi_rate(4.850, 4.726, 4.9, "cz"), "Got 'cz'"),
        (lambda: resonant_rabi_rate(float("nan"), 5), "driven_ghz must be finite"),
    ],
)
def test_impossible_drives_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
