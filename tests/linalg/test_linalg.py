import itertools

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction, kak, layer_matrix, local_matrix, split_local
from tests.compiling import distance

SPECIAL = st.sampled_from([0, 1, 2, 3, 4, -2, -4]).map(lambda k: k * np.pi / 4)
ANGLES = st.one_of(SPECIAL, st.floats(-7, 7), st.tuples(SPECIAL, st.floats(-1e-7, 1e-7)).map(sum))


@given(ANGLES, ANGLES, ANGLES, st.sampled_from(su2.Pulses), st.booleans())
def test_euler_angles_rebuild_the_gate(a, b, c, available, always_two):
    wanted = cirq.unitary(cirq.rz(a)) @ cirq.unitary(cirq.ry(b)) @ cirq.unitary(cirq.rz(c))
    pulses, pulse_angle, lead, middle, trail = su2.euler(
        np.array(su2.gate_of(wanted)), available, always_two
    )
    pulse = cirq.rx(float(pulse_angle))
    if available is not su2.Pulses.ANY:
        assert pulse_angle in (np.pi / 2, np.pi if available is su2.Pulses.X90_AND_X180 else None)
    inner = [[], [pulse], [pulse, cirq.rz(float(middle)), pulse]][pulses]
    gates = [cirq.rz(float(lead)), *inner, cirq.rz(float(trail))]
    assert distance(cirq.dot(*map(cirq.unitary, gates[::-1])), wanted) < 1e-8


@pytest.mark.parametrize(
    ("gate", "plain", "with_x180"),
    [(cirq.T, 0, 0), (cirq.H, 1, 1), (cirq.Y, 2, 1), (cirq.rx(1), 2, 2)],
)
def test_pulse_counts(gate, plain, with_x180):
    angle = su2.polar(np.array(su2.gate_of(cirq.unitary(gate))))
    assert [su2.pulse_count(angle, own) for own in su2.Pulses] == [plain, with_x180, min(plain, 1)]


@given(st.tuples(ANGLES, ANGLES, ANGLES), st.integers(0, 1000))
def test_kak_rebuilds_the_gate_and_agrees_with_cirq(angles, seed):
    coords = np.array(angles) / 4
    core = expm(1j * sum(c * cirq.unitary(p) for c, p in zip(coords, (cirq.XX, cirq.YY, cirq.ZZ))))
    assert distance(core, interaction(coords)) < 1e-12
    a, b, c, d = (cirq.testing.random_unitary(2, random_state=seed + k) for k in range(4))
    matrix = np.kron(a, b) @ core @ np.kron(c, d)
    found = kak(matrix[None])
    rebuilt = local_matrix(found.after) @ interaction(found.coords) @ local_matrix(found.before)
    assert distance(rebuilt[0], matrix) < 1e-12
    assert np.allclose(np.abs(found.coords[0]), np.abs(cirq.kak_vector(matrix)), atol=1e-7)


def test_only_local_gates_split():
    for first, second in itertools.product([cirq.H, cirq.X, cirq.T], repeat=2):
        matrix = np.kron(cirq.unitary(first), cirq.unitary(second))
        assert distance(layer_matrix(*split_local(matrix)), matrix) < 1e-12
    assert all(split_local(cirq.unitary(gate)) is None for gate in (cirq.SWAP, cirq.CZ**1e-6))
