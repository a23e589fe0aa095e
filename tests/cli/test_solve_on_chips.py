import json
import pathlib
import shlex
from unittest import mock

import cirq
import pytest
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountNotFoundError

import cirq_nativeswap as ns
from cirq_nativeswap.cli import main
from tests.ibm_service import NAME, standing_in

SOLVE = "solve ring:3 --layers 1 --shots 100 --average 2 --json"


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with standing_in("service") as found:
        yield found


@pytest.fixture
def run(service, capsys):
    def run(flags, status=0):
        found = main(shlex.split(f"{SOLVE} {flags}"))
        out, err = capsys.readouterr()
        assert found == status, err
        return json.loads(out) if out else err

    return run


def test_a_run_on_a_chip_says_its_cost_first_and_resumes_after_a_drift(service, run, capsys):
    def interrupt(job):
        if job == "job1":
            raise KeyboardInterrupt

    said, flags = [], f"--backend {NAME} --tune 270 --suppress-errors --resume run"
    service.before = {"submit": lambda: said.append(capsys.readouterr().err), "poll": interrupt}
    assert "interrupted. Job IDs: job1. Run the same again" in run(flags, 130)
    assert f"up to 370 shots on {NAME}" in said[0]
    service.before, service.drift = {}, 0.2
    data = run(flags)
    assert ns.import_device(QiskitRuntimeService().backend(NAME)) != ns.read_device(
        "run/device.json"
    )
    spent = sum(step["repetitions"] for step in data["history"]) + 100
    assert sum(service.shots) == spent <= 370 and set(service.statuses) == {"Completed"}
    assert data["value"] == 2 and data["qaoa"]["mean"] > 1.8  # Guessing gives 1.5.
    assert run(flags) == data and sum(service.shots) == spent
    cuts = -cirq.read_json("run/program.json").energies(ns.read_results("run")[-1].result)
    assert cuts.mean() == pytest.approx(data["qaoa"]["mean"])
    assert "no longer matches its folder" in run(f"{flags} --seed 1", 1)
    assert "holds a run on another chip" in run("--resume run", 1)
    assert sum(service.shots) == spent


def test_nothing_but_the_name_of_a_real_chip_reaches_the_account(run):
    missing = AccountNotFoundError("Unable to find account.")
    with mock.patch.object(QiskitRuntimeService, "_discover_account", side_effect=missing) as asked:
        assert run("--backend fake_manila")["backend"] == "fake_manila"
        assert "fake_manila, fake_" in run("--backend fake_nowhere", 1)
        assert "Leave out --noise" in run(f"--backend {NAME} --noise device", 1)
        first = run("--device cr --noise device --suppress-errors --resume run")
        assert not asked.called
        assert "Unable to find account. Save an account" in run(f"--backend {NAME}", 1)
    assert run("--noise device --suppress-errors --resume run") == first
    assert len(list(pathlib.Path("run/calls").iterdir())) == 1


def test_a_job_that_fails_is_one_line_with_its_id(service, run):
    service.before["answer"] = lambda job: service.set_status(job, "Failed")
    assert run(f"--backend {NAME}", 1).splitlines()[-1].endswith("It failed. Job IDs: job0.")
