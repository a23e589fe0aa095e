import json

import cirq
import numpy as np
import pytest
import scipy.linalg

from cirq_nativeswap.cli import main
from cirq_nativeswap.io.problems.reading import read_operator_file

Q = cirq.LineQubit.range(3)
SUM = 0.5 * cirq.X(Q[0]) * cirq.Y(Q[2]) - 1.5 * cirq.Z(Q[1]) + 2
SPELLINGS = [
    "YIX 0.5\nIZI -1.5\nIII 2\n",
    "pauli,coefficient\r\nYIX,0.5\r\nIZI,-1.5\r\nIII,2\r\n",
    "[('YIX', (0.5+0j)), ('IZI', (-1.5+0j)), ('III', (2+0j))]",
    "QubitOperator:\n2.0 [] +\n(0.5+0j) [X0 Y2] +\n-1.5 [Z1]",
    "# A title\nX0 Y2, 0.5\n-1.5 * Z1\n2\n",
    '{"YIX": 0.5, "IZI": -1.5, "III": 2}',
    '[["XY", [0, 2], 0.5], ["Z", [1], -1.5], ["", [], 2]]',
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_every_spelling_is_the_same_sum(tmp_path, text):
    (path := tmp_path / "terms").write_text(text)
    assert read_operator_file(path).pauli_sum() == SUM


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no Pauli terms"),
        ('{"XX": {"real": 1}}', "term 1"),
        ("[1, 2]", "no Pauli terms"),
        ("XX 1\nXYZ 2", "line 2: this string has 3 letters"),
        ("XX 1\nZZ 1+2j", "line 2: the coefficient"),
        ("XX 1\nXA 2", "line 2: a term is a string of I, X, Y and Z"),
        ("XX 1\n0.5 [Z0]", "line 2"),
        ("1 [X0 Z0]", "distinct qubits"),
        ("1 [X99999999999999999]", "below 2,000"),
        ("1.0 [1^ 0]", "line 1"),
    ],
)
def test_a_bad_file_gets_one_line_that_names_the_cause(tmp_path, capsys, text, message):
    (path := tmp_path / "terms.txt").write_text(text)
    assert main(["evolve", str(path)]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line and "terms.txt" in line


def test_the_shots_follow_the_exact_evolution(tmp_path, capsys):
    (path := tmp_path / "terms.txt").write_text("IXX 1\nIYY 1\nXXI 0.5\nYYI 0.5\nZIZ -0.3\n")
    flags = "--time 0.6 --steps 2 --order 2 --initial-state 100 --shots 2000 --noise none --json"
    assert main(["evolve", str(path), "--program", str(tmp_path / "p.json"), *flags.split()]) == 0
    data = json.loads(capsys.readouterr().out)
    bonds = (w * p(Q[i]) * p(Q[i + 1]) for i, w in enumerate([1, 0.5]) for p in (cirq.X, cirq.Y))
    matrix = (sum(bonds) - 0.3 * cirq.Z(Q[0]) * cirq.Z(Q[2])).matrix(Q)
    exact = np.abs(scipy.linalg.expm(-0.6j * matrix)[:, 0b100]) ** 2
    for column in ("standard", "optimized"):
        shares = [data[column]["counts"].get(f"{k:03b}", 0) / 2000 for k in range(8)]
        assert shares == pytest.approx(exact, abs=0.04)
    assert data["optimized"]["two_qubit_gates"] < data["standard"]["two_qubit_gates"]
    assert cirq.read_json(tmp_path / "p.json").qubits == tuple(Q)
