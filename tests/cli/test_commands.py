import json
import os
import pathlib
import shlex
import subprocess
import sys

import cirq
import numpy as np
import pytest
from qiskit import qasm2

import cirq_nativeswap as ns
from cirq_nativeswap.cli import catalogue, main
from cirq_nativeswap.io import read_circuit, read_device
from tests.qiskit_reference import assert_same_distribution, qiskit_distribution

ROOT = pathlib.Path(__file__).parents[2]
HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'
FILES = {
    "bell.qasm": HEAD + "h q[0]; cx q[0], q[2]; barrier q; measure q -> c;",
    "mixed.qasm": HEAD
    + "ry(1) q; ccx q[0], q[1], q[2]; barrier q; measure q[0] -> c[0]; if(c==1) rx(2) q[1];"
    + "cx q[1], q[2]; reset q[0]; cu1(0.4) q[2], q[0]; measure q -> c;",
    "angle.qasm": "input float a; qubit q; bit c; rx(a) q; c = measure q;",
    "twice.qasm": HEAD + "x q[0]; barrier q; x q[0];",
    "broken.qasm": HEAD + "h q[7];",
    "spins.txt": "XXI 1\nYYI 1\nIXX 0.5\nIYY 0.5\nZIZ -0.3\n",
    "graph.csv": "source,target,weight\na,b,1\nb,c,-0.5\nc,d,2\na,c,1\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command that must succeed, among the sample files, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out) if "--json" in line else out

    return run


def test_the_first_command_needs_no_file_and_matches_the_library(run):
    import networkx as nx

    text, data = run("qaoa"), run("qaoa --json")
    cost = ns.compile_qaoa(nx.complete_graph(4), ns.AQTDevice.line(4), [0.4], [-0.3]).report()
    before = data["standard"]["duration_ns"]
    assert data["standard"]["strategy"] == "full"
    assert data["optimized"]["duration_ns"] == cost.duration_ns < before
    [row] = [line.split()[2:] for line in text.splitlines() if line.startswith("duration")]
    change = f"{cost.duration_ns / before - 1:+.0%}"
    assert row == [f"{before:,.0f}", f"{cost.duration_ns:,.0f}", change]


def test_the_documented_commands_run(run):
    page = (ROOT / "docs" / "command-line.md").read_text()
    lines = [line[13:] for line in page.splitlines() if line.startswith("$ nativeswap ")]
    assert len(lines) > 3 and all([run(line) for line in lines])
    assert pathlib.Path("timelines.png").read_bytes().startswith(b"\x89PNG")


def test_googles_chips_are_taken_by_name(run):
    from cirq_google.engine import create_device_from_processor_id

    run("qaoa ring:4 -d google:rainbow -o out.json --plot out.png --shots 20 --noise device")
    create_device_from_processor_id("rainbow").validate_circuit(read_circuit("out.json"))


@pytest.mark.parametrize(
    "device", ["trailblazer", "cr", "exchange --entanglers sqrt_iswap,b", "ibm:manila"]
)
def test_the_output_is_native_and_does_what_the_input_does(run, device):
    data = run(f"compile mixed.qasm -d {device} -o out.qasm --average 2 --json")
    run(f"devices {device} -o chip.json")
    expected = qiskit_distribution(qasm2.load("mixed.qasm"))
    assert data["files"] == ["out.qasm", "out_0.qasm", "out_1.qasm"]
    for name in data["files"]:
        assert_same_distribution(qiskit_distribution(qasm2.load(name)), expected)
    cost = ns.report(read_circuit("out.qasm"), read_device("chip.json"))
    assert cost.gate_counts == data["optimized"]["gate_counts"]


@pytest.mark.parametrize("strategy", ["parity", "full"])
def test_sampled_energies_match_the_exact_one(run, strategy):
    spins = 1 - 2 * np.array(list(np.ndindex(2, 2, 2, 2)))
    a, b, c, d = spins.T
    energies = a * b - 0.5 * b * c + 2 * c * d + a * c
    mixer = cirq.kron(*[cirq.unitary(cirq.rx(2 * -0.3))] * 4)
    exact = abs(mixer @ np.exp(-0.4j * energies) / 4) ** 2 @ energies
    data = run(f"qaoa graph.csv --strategy {strategy} --shots 4000 --noise none --average 2 --json")
    assert data["ideal"]["bits"] == ["a", "b", "c", "d"]
    for column in ("ideal", "standard", "optimized", "averaged"):
        assert data[column]["energy"] == pytest.approx(exact, abs=0.15)
    assert sum(data["averaged"]["counts"].values()) == 4000


def test_layers_choose_the_angles_and_without_them_there_is_a_hint(run):
    assert "--layers" in run("qaoa") and "--layers" not in run("qaoa --gammas 0.4")
    data = run("qaoa graph.csv --layers 1 --shots 2000 --noise none --json")
    assert data["input"]["gammas"] == data["angles"]["gammas"] != [0.4]
    assert data["ideal"]["energy"] == pytest.approx(data["angles"]["energy"], abs=0.05)
    assert (data["best"]["cut"], data["best"]["energy"]) == (4, -4.5)


def test_a_noiseless_distance_lies_at_the_floor_of_shot_noise(run):
    found = run("qaoa ring:8 --shots 300 --noise none --json")["optimized"]
    assert 0.15 < found["distance_floor"] == pytest.approx(found["distance"], rel=0.25)


def test_solve_answers_in_the_problems_own_terms(run):
    text = run("solve graph.csv --layers 1 --plot both.svg")
    assert "Best found: cut 4\n" in text and "random" in text and os.path.exists("both.svg")
    data = run("solve graph.csv --layers 1 --kind set --noise device --average 2 --json")
    assert (data["value"], data["feasible"], data["bits"]["d"]) == (2, True, 1)
    assert data["qaoa"]["share_feasible"] > data["random"]["share_feasible"]
    assert run("solve graph.csv --layers 1 --kind ising --json")["value"] == -4.5
    pathlib.Path("fields.txt").write_text("2 1\n1 -1\n")
    data = run("solve fields.txt --format matrix --layers 1 --json")
    assert (data["input"]["kind"], data["value"]) == ("ising", -4)


def test_noise_shows_and_follows_the_seed(run):
    line = "compile bell.qasm --shots 1000 --json"
    noisy, clean = run(line), run(f"{line} --noise none")
    assert set(clean["optimized"]["counts"]) == {"000", "101"}
    assert noisy["optimized"]["distance"] > 0.02 and len(noisy["optimized"]["counts"]) > 2
    assert run(line) == noisy
    assert run(f"{line} --seed 1")["optimized"]["counts"] != noisy["optimized"]["counts"]


def test_symbols_barriers_and_saved_programs(run):
    data = run(f"compile angle.qasm --set a={np.pi} --shots 9 --noise none --json")
    assert data["optimized"]["counts"] == {"1": 9}
    assert run("compile twice.qasm --json")["optimized"]["pulses"] == 4
    assert run("compile twice.qasm --drop-barriers --json")["optimized"]["pulses"] == 0
    run("qaoa ring:5 --gammas -1e-1 --program saved.json")
    assert cirq.read_json("saved.json").gammas == (-0.1,)


@pytest.mark.parametrize("name", catalogue.DEVICES)
def test_each_listed_device_can_be_shown_and_saved(run, name):
    assert name in run("devices")
    run(f"devices {name} -o chip.json")
    assert run(f"devices {name}").startswith(str(read_device("chip.json")))
    assert run("devices chip.json --json") == json.loads(pathlib.Path("chip.json").read_text())


@pytest.mark.parametrize(
    "line, status, message",
    [
        ("", 2, "required"),
        ("qaoa --sead 1", 2, "unrecognized arguments: --sead"),
        ("qaoa --shots 0", 2, "from 1 to 1,000,000"),
        ("qaoa --gammas nan", 2, "finite number"),
        ("qaoa --layers 1 --betas 1", 1, "--layers chooses the angles"),
        ("solve", 2, "required: problem"),
        ("solve ring:4 --kind qubo", 1, "needs a matrix"),
        ("solve ring:40", 1, "up to 26 nodes"),
        ("solve ring:4 --tune 5", 1, "--tune needs at least 400"),
        ("solve ring:4 --cvar 0.1", 1, "Add --tune"),
        ("solve ring:4 --plot out.gif", 1, "must end in .png"),
        ("qaoa --gammas 1 2", 1, "gammas"),
        ("qaoa complete:99999", 1, "from 2 to 2,000"),
        ("qaoa complete:5 -d trailblazer", 1, "5"),
        ("qaoa ring:40 --shots 5", 1, "up to 26 qubits"),
        ("qaoa -d ionq", 1, "neither a file nor one of aqt"),
        ("qaoa -d heavy-hex:3", 1, "heavy-hex[:RxC]"),
        ("qaoa -d ibm:paris2", 1, "osaka, oslo, ourense"),
        ("qaoa -d google:sycamore", 1, "rainbow, weber, willow_pink"),
        ("qaoa -d cr --entanglers cz", 1, "--entanglers applies only"),
        ("qaoa --noise device", 1, "Add --shots"),
        ("qaoa missing.csv", 1, "missing.csv: No such file"),
        ("qaoa -o out.qasm --plot out.gif", 1, "must end in .png"),
        ("qaoa -o nowhere/out.qasm", 1, "a folder that exists"),
        ("compile broken.qasm -o out.qasm", 1, "broken.qasm, line 5: q[7] is out of range"),
        ("compile bell.qasm -o ./bell.qasm", 1, "also read or written"),
        ("compile angle.qasm --shots 5", 1, "--set a=VALUE"),
        ("compile angle.qasm --set b=1", 1, "no symbol 'b'"),
        ("compile angle.qasm -o out.qasm2 --program out.json", 1, "OpenQASM 2 cannot"),
        ("compile twice.qasm --shots 5", 1, "a circuit that measures"),
        ("devices -o chip.json", 1, "Name a device"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(run, capsys, tmp_path, line, status, message):
    assert main(shlex.split(line)) == status
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1
    assert err.startswith("nativeswap: error: ") and message in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == FILES


def test_python_dash_m_needs_no_extra_and_the_parser_only_to_read_openqasm(run, tmp_path):
    cirq.to_json(read_circuit("bell.qasm"), "bell.json")
    script = (
        "import runpy, sys; sys.modules['openqasm'] = None\n"
        "from cirq_nativeswap.cli import main\n"
        "assert main('compile bell.json -o out.qasm'.split()) == 0\n"
        "assert not [m for m in sys.modules if m.startswith(('qiskit', 'cirq_google'))]\n"
        "runpy.run_module('cirq_nativeswap', run_name='__main__')"
    )
    command = [sys.executable, "-c", script, "compile", str(tmp_path / "bell.qasm")]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "pip install openqasm" in done.stderr and (tmp_path / "out.qasm").exists()


def test_objective_and_tolerance(run, tmp_path):
    (tmp_path / "weak.qasm").write_text(HEAD + "rzz(0.02) q[0], q[2]; rxx(1) q[0], q[1];")
    data = run("compile weak.qasm --tolerance 0.05 --json")
    assert [data[name]["two_qubit_gates"] for name in ("standard", "optimized")] == [4, 2]
    assert data["optimized"]["error_bound"] == pytest.approx(0.01, rel=1e-4)
    assert "error bound" not in run("compile weak.qasm")

    (tmp_path / "weak.csv").write_text("source,target,weight\na,b,1\nb,c,0.1\n")
    data = run("qaoa weak.csv --tolerance 0.05 --shots 10 --noise none --json")
    assert data["optimized"]["error_bound"] == pytest.approx(0.04, rel=1e-3)

    for command in ("compile mixed.qasm", "qaoa graph.csv --strategy full"):
        few, quick = (
            run(f"{command} -d cr --objective {own} --json")["optimized"]["two_qubit_gates"]
            for own in ("gates", "duration")
        )
        assert few < quick
