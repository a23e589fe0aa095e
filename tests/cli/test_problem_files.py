import json

import pytest

from cirq_nativeswap.cli import main
from tests.io.problems.samples import SAMPLES


@pytest.fixture
def run(tmp_path, capsys):
    """Runs a command on a sample file, and returns its output and its warnings."""

    def run(command, name, *options):
        (tmp_path / name).write_bytes(SAMPLES[name].data)
        status = main([command, str(tmp_path / name), *options])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out) if "--json" in options else out, err

    return run


def test_both_commands_say_how_they_understood_a_file(run):
    line = "\nRead as OR-Library: 4 variables, 7 terms. Kind max-qubo: value maximised.\n"
    assert line in run("qaoa", "bqp.txt")[0]
    assert line in run("solve", "bqp.txt", "--layers", "1")[0]
    wanted = {"format": "qbsolv", "variables": 2, "kind": "qubo", "sense": "min"}
    assert run("qaoa", "qbsolv.qubo", "--json")[0]["input"].items() >= wanted.items()


@pytest.mark.parametrize(
    "name, best",
    [("bqp.txt", 12), ("qoblib.qs", 1), ("pauli.txt", -4.5), ("knapsack.lp", 10), ("top.wcnf", 7)],
)
def test_a_file_is_solved_in_its_own_sense(run, name, best):
    data, _ = run("solve", name, "--layers", "1", "--json")
    assert data["value"] == best == SAMPLES[name].value(*data["bits"].values())


def test_a_warning_names_the_flag_that_settles_it(run):
    data, warning = run("solve", "weighted.clq", "--layers", "1", "--json")
    assert data["value"] == 6 and "give --kind clique" in warning
    data, warning = run("solve", "weighted.clq", "--layers", "1", "--kind", "clique", "--json")
    assert (data["value"], warning) == (8, "")


def test_a_doubt_names_the_flags_that_settle_it(tmp_path, capsys):
    (path := tmp_path / "pairs.txt").write_text("left right\na b\nb c\n")
    assert main(["qaoa", str(path)]) == 1
    assert "give --header. With --format edges," in capsys.readouterr().err
    assert main(["qaoa", str(path), "--header"]) == 0
    assert "3 nodes, 2 edges" in capsys.readouterr().out


def test_a_constraint_may_be_kept(run):
    data, _ = run("solve", "one_hot.lp", "--layers", "1", "--keep-constraints", "--json")
    assert (data["bits"], data["kept_constraints"]) == ({"a": 0, "b": 1, "c": 0}, 1)
    assert data["qaoa"]["share_feasible"] == data["random"]["share_feasible"] == 1


def test_the_best_sample_has_its_integers(tmp_path, capsys):
    (path := tmp_path / "a.lp").write_text("Maximize\n n\nBounds\n 2 <= n <= 5\nGeneral\n n\nEnd\n")
    assert main(["qaoa", str(path), "--shots", "100", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (data["best"]["integers"], data["input"]["variables"]) == ({"n": 5}, 1)
