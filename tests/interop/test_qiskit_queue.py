"""IBM's own client, over a stand-in for its service."""

import errno
import os
import pathlib
import signal
import subprocess
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from qiskit_ibm_runtime import QiskitRuntimeService, SamplerV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError, RuntimeJobFailureError

import cirq_nativeswap as ns
from cirq_nativeswap.resuming import storage
from tests.ibm_service import NAME, lost_connection, standing_in

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")
COIN = cirq.Circuit(cirq.X(A) ** 0.5, cirq.measure(A, key="m"))
FLIP = cirq.Circuit(cirq.X(B), cirq.measure(B, A, key="m"))
TURN = cirq.Circuit(cirq.X(B) ** 0.5, cirq.Z(B) ** T, cirq.X(B) ** 0.5, cirq.measure(B, key="m"))


@pytest.fixture
def service(tmp_path, monkeypatch):
    with standing_in(tmp_path / "service") as found:
        found.pauses = []
        monkeypatch.setattr("cirq_nativeswap.interop.qiskit_queue.time.sleep", found.pauses.append)
        yield found


def chip(folder=None, twirling=None, **options):
    backend = QiskitRuntimeService().backend(NAME)
    mode = SamplerV2(backend, options={"twirling": twirling}) if twirling else backend
    sampler = ns.QiskitSampler(mode, ns.import_device(backend), **options)
    return ns.ResumableSampler(sampler, folder) if folder else sampler


def failing(times, error=None):
    """Returns a hook that raises the first few times."""
    left = iter(range(times))

    def hook(*_):
        if next(left, None) is not None:
            raise error or RequestsApiError("Max retries exceeded.")

    return hook


@pytest.mark.filterwarnings("ignore:T2 cannot exceed")
def test_a_run_on_a_chip_is_predicted_from_its_calibration_with_no_job(service):
    device = ns.import_device(QiskitRuntimeService().backend(NAME))

    def predicted(sampler):
        runs = sampler, ns.AveragingSampler(sampler, device, count=2)
        return [ns.predict(FLIP, cirq.Z(B), device, run) for run in runs]

    assert predicted(chip()) == predicted(ns.noisy_sampler(device))
    assert not service.statuses


def test_a_sequence_is_sent_once_with_its_array_of_angles(service):
    numeric = [cirq.resolve_parameters(TURN, {"t": t}) for t in (3, -2)]
    batch = [TURN, FLIP, *numeric], [cirq.Points("t", [0, 1]), None, None, None], [40, 40, 40, 80]
    got = chip().run_batch(*batch)
    assert got == [list(results) for results in cirq.Simulator().run_batch(*batch)]
    [program] = service.programs
    assert len(program.items) == 2 and program.shots == 40
    np.testing.assert_allclose(abs(program.items[0].circuit_arguments.T), [[0, np.pi, np.pi, 0, 0]])


def test_very_unequal_repetitions_waste_at_most_a_tenth(service):
    got = chip().run_batch([FLIP] * 21, repetitions=[1] * 20 + [20_000])
    assert [result.histogram(key="m") for [result] in got] == [{2: 1}] * 20 + [{2: 20_000}]
    assert 20_020 <= sum(service.shots) <= 1.1 * 20_020


@pytest.mark.parametrize(
    "twirling",
    [{}, {"num_randomizations": 7}, {"num_randomizations": 3, "shots_per_randomization": 20}],
)
def test_ibms_twirling_stays_within_the_limit_and_gives_the_shots_asked_for(service, twirling):
    sampler = chip(twirling={"enable_measure": True, **twirling}, max_shots=200)
    got = sampler.run_batch([TURN] * 2, [{"t": 0}, {"t": 1}], [100, 99])
    assert [result.histogram(key="m") for [result] in got] == [{1: 100}, {0: 99}]
    assert max(service.shots) <= 200


def test_twirling_that_cannot_fit_is_refused_before_any_job(service):
    with pytest.raises(ValueError, match="at least 64 shots, and a job may have 50"):
        chip(twirling={"enable_measure": True}, max_shots=50).run(COIN, repetitions=10)
    assert not service.jobs


@pytest.mark.parametrize("when", ["submit", "answer", "poll", "download"])
def test_a_short_outage_loses_nothing_and_pays_for_nothing_twice(service, when):
    service.before[when] = failing(2, EOFError("Cut short.") if when == "download" else None)
    assert chip(max_shots=10).run(FLIP, repetitions=30).histogram(key="m") == {2: 30}
    assert service.statuses == ["Completed"] * 3


def test_a_long_outage_cancels_nothing_and_names_the_jobs(service):
    service.before["poll"] = lost_connection
    with pytest.raises(ConnectionError, match="No job was cancelled. Job IDs: job0, job1"):
        chip(max_shots=10, retry_seconds=90).run(COIN, repetitions=20)
    assert service.statuses == ["Queued"] * 2 and sum(service.pauses) == 90


def test_a_job_that_the_service_refuses_is_not_tried_again(service):
    service.before["submit"] = failing(9, RequestsApiError("Too large.", 400))
    with pytest.raises(IBMRuntimeError, match="Too large"):
        chip().run(COIN)
    assert not service.pauses


def test_a_refused_job_leaves_its_folder_free_for_a_mended_script(service, tmp_path):
    service.before["submit"] = failing(1, RequestsApiError("Too large.", 400))
    with pytest.raises(IBMRuntimeError, match="Too large"):
        chip(tmp_path / "run").run(FLIP, repetitions=50)
    mended = ns.ResumableSampler(chip(), tmp_path / "run", strict=True)
    assert mended.run(FLIP, repetitions=5).histogram(key="m") == {2: 5}


def test_ctrl_c_cancels_jobs_only_if_no_folder_has_them(service, tmp_path):
    for folder in (None, tmp_path / "run"):
        service.before["poll"] = failing(1, KeyboardInterrupt())
        with pytest.raises(KeyboardInterrupt):
            chip(folder, max_shots=10).run(FLIP, repetitions=20)
    assert service.statuses == ["Cancelled"] * 2 + ["Queued"] * 2
    assert chip(folder, max_shots=10).run(FLIP, repetitions=20).histogram(key="m") == {2: 20}
    assert len(service.jobs) == 4
    assert ns.read_results(folder)[0].job_ids == ("job2", "job3")


def test_a_job_is_found_again_though_an_equal_circuit_ran_before_it(service, tmp_path):
    sampler, equal = chip(tmp_path / "run"), cirq.Circuit(cirq.X(B) ** -1, FLIP[1:])
    sampler.run(equal)
    service.before["poll"] = failing(1, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        sampler.run(FLIP)
    resumed = chip(tmp_path / "run")
    assert [resumed.run(circuit).histogram(key="m") for circuit in (equal, FLIP)] == [{2: 1}] * 2
    assert len(service.jobs) == 2


def test_only_a_job_that_failed_is_submitted_again(service, tmp_path):
    service.before["answer"] = lambda job: job == "job1" and service.set_status(job, "Failed")
    sampler = chip(tmp_path / "run", max_shots=10)
    with pytest.raises(RuntimeJobFailureError):
        sampler.run(FLIP, repetitions=30)
    assert sampler.run(FLIP, repetitions=30).histogram(key="m") == {2: 30}
    assert service.statuses == ["Completed", "Failed", "Completed", "Completed"]


def test_a_job_whose_id_never_came_back_is_found_by_its_tag(service, tmp_path):
    service.before["answer"] = failing(1, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        chip(tmp_path / "run").run(FLIP, repetitions=5)
    assert chip(tmp_path / "run").run(FLIP, repetitions=5).histogram(key="m") == {2: 5}
    chip(tmp_path / "elsewhere").run(FLIP, repetitions=5)
    assert len(service.jobs) == 2


def test_a_job_that_the_service_does_not_know_is_not_paid_for_unasked(service, tmp_path):
    service.before["poll"] = lost_connection
    with pytest.raises(ConnectionError):
        chip(tmp_path / "run").run(FLIP)
    service.before.clear()
    (service.directory / "job0.json").unlink()
    with pytest.raises(ValueError, match="cannot give job job0.*delete .*job-"):
        chip(tmp_path / "run").run(FLIP)


def test_damaged_shots_are_fetched_again(service, tmp_path):
    first = chip(tmp_path).run(COIN, repetitions=100)
    for path in [*tmp_path.glob("calls/*/shots.npz"), *tmp_path.glob("calls/*/job-*.json")]:
        path.write_bytes(path.read_bytes()[:50])
    with pytest.warns(UserWarning, match="is damaged"):
        assert chip(tmp_path).run(COIN, repetitions=100) == first
    assert len(service.jobs) == 1


def test_a_disk_that_fills_after_submitting_loses_no_job(service, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "file")

    sampler = chip(tmp_path)
    with monkeypatch.context() as patch:
        service.before["answer"] = lambda _: patch.setattr(storage, "write_bytes", full)
        with pytest.warns(UserWarning, match="Could not save") as caught:
            first = sampler.run(COIN, repetitions=100)
    assert "job0" in str(caught[0].message)
    service.before.clear()
    sampler.run(FLIP)
    assert chip(tmp_path).run(COIN, repetitions=100) == first and len(service.jobs) == 2


def test_other_circuits_for_the_same_call_are_not_decoded_with_the_old_jobs(service, tmp_path):
    service.before["poll"] = lost_connection
    with pytest.raises(ConnectionError):
        chip(tmp_path).run(FLIP, repetitions=20)
    service.before.clear()
    with pytest.warns(UserWarning, match=r"no longer matches.*\['job0'\]"):
        assert chip(tmp_path, max_shots=10).run(FLIP, repetitions=20).histogram(key="m") == {2: 20}


def solved(folder, outside):
    """Tunes and solves with every flip and twirl on, with the folder at either depth."""
    backend = QiskitRuntimeService().backend(NAME)
    device = ns.import_device(backend)
    sampler = ns.QiskitSampler(backend, device)
    options = {"count": 2, "suppress_errors": True}
    if outside:
        sampler = ns.ResumableSampler(ns.AveragingSampler(sampler, device, **options), folder)
    else:
        sampler = ns.AveragingSampler(ns.ResumableSampler(sampler, folder), device, **options)
    problem = ns.maxcut_problem(nx.path_graph("abc"))
    return ns.solve_qaoa(problem, device, sampler, repetitions=200, tuning_repetitions=270)


KILLED = """
import os, signal, sys
from tests.interop.test_qiskit_queue import solved, standing_in
with standing_in(sys.argv[1]) as service:
    service.before["poll"] = lambda job: job == "job2" and os.kill(os.getpid(), signal.SIGKILL)
    solved(sys.argv[2], outside=False)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGKILL.")
def test_a_process_that_is_killed_is_resumed_with_no_job_paid_twice(service, tmp_path):
    command = [sys.executable, "-c", KILLED, service.directory, tmp_path / "run"]
    root, hashing = pathlib.Path(__file__).parents[2], {"PYTHONHASHSEED": "1"}
    assert subprocess.run(command, cwd=root, env=os.environ | hashing).returncode == -signal.SIGKILL
    assert service.statuses == ["Completed", "Completed", "Queued"]
    resumed = solved(tmp_path / "run", outside=True)
    with standing_in(tmp_path / "other service") as other:
        unbroken = solved(tmp_path / "other run", outside=False)
    assert service.shots == other.shots and set(service.statuses) == {"Completed"}
    assert np.array_equal(resumed.samples.bits, unbroken.samples.bits)
    assert resumed.samples.values.mean() > 1.4  # Guessing gives 1, as would flips left in.
    last = ns.read_results(tmp_path / "run")[-1]
    assert last.job_ids == (service.jobs[-1]["id"],)
    assert np.array_equal(
        resumed.program.decode(last.result).measurements["m"], resumed.samples.bits
    )


@pytest.mark.parametrize("outside", [True, False])
def test_an_estimate_with_errors_suppressed_is_one_job_that_resumes(service, tmp_path, outside):
    def estimates():
        inner = chip(None if outside else tmp_path, retry_seconds=0)
        device = ns.import_device(QiskitRuntimeService().backend(NAME))
        sampler = ns.AveragingSampler(inner, device, count=4, suppress_errors=True)
        sampler = ns.ResumableSampler(sampler, tmp_path) if outside else sampler
        pairs = [pauli(A) * pauli(B) for pauli in (cirq.X, cirq.Y, cirq.Z)]
        return ns.estimate(cirq.Circuit(cirq.H(A), cirq.CX(A, B)), pairs, device, sampler, 120)

    service.before["poll"] = lost_connection
    with pytest.raises(ConnectionError):
        estimates()
    service.before.clear()
    assert [found.value for found in estimates()] == pytest.approx([1, -1, 1])
    assert service.statuses == ["Completed"]
