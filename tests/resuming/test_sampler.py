import errno
import json
import pathlib
import pickle
import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.resuming import folder, storage
from cirq_nativeswap.resuming.fingerprints import circuit_fingerprint

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A, B = cirq.LineQubit.range(2)
T = sympy.Symbol("t")
DEVICE = ns.AQTDevice.line(2)
COIN = cirq.Circuit(cirq.X(A) ** 0.5, cirq.measure(A, key="m"))
TURN = cirq.Circuit(cirq.X(A) ** T, cirq.measure(A, B, key="a/b é"), cirq.measure(A, key="m"))
SAMPLE = pathlib.Path(__file__).parents[1] / "data" / "run_v1"


class Chip(cirq.Sampler):
    """It counts the shots that it is paid for, and breaks down after so many circuits."""

    def __init__(self, circuits=np.inf):
        self.simulator, self.left, self.shots = cirq.Simulator(), circuits, 0

    def run_sweep(self, program, params, repetitions=1):
        if (left := self.left) == 0:
            raise KeyboardInterrupt
        results = self.simulator.run_sweep(program, params, repetitions)
        self.left, self.shots = left - 1, self.shots + repetitions * len(results)
        return results


def script(sampler):
    first = sampler.run(COIN, repetitions=64)
    batch = sampler.run_batch([COIN, TURN, COIN], [None, cirq.Points("t", [0, 1]), None], 64)
    return [first, *sum(batch, []), sampler.run(COIN, repetitions=64)]


@pytest.mark.parametrize("circuits", range(5))
def test_a_script_that_is_run_again_pays_only_for_the_rest(tmp_path, circuits):
    first, second, third = Chip(circuits), Chip(), Chip()
    with pytest.raises(KeyboardInterrupt):
        script(ns.ResumableSampler(first, tmp_path))
    results = script(ns.ResumableSampler(second, tmp_path))
    assert first.shots + second.shots == 6 * 64
    assert script(ns.ResumableSampler(third, tmp_path)) == results and not third.shots
    assert len({result.records["m"].tobytes() for result in results}) == 6
    assert [saved.result for saved in ns.read_results(tmp_path)] == results


@pytest.mark.parametrize(
    "make",
    [
        lambda: cirq.Simulator(seed=1),
        lambda: ns.noisy_sampler(DEVICE),
        lambda: ns.AveragingSampler(ns.noisy_sampler(DEVICE), DEVICE, count=2),
    ],
)
def test_a_seeded_simulator_goes_on_as_if_it_had_never_stopped(tmp_path, make):
    def tosses(sampler, times):
        return [sampler.run(COIN, repetitions=64) for _ in range(times)]

    tosses(ns.ResumableSampler(make(), tmp_path), 1)
    assert tosses(ns.ResumableSampler(make(), tmp_path), 3) == tosses(make(), 3)


def test_a_seeded_simulator_does_not_repeat_shots_when_calls_change_places(tmp_path):
    first, second = (ns.ResumableSampler(cirq.Simulator(seed=1), tmp_path) for _ in range(2))
    first.run(COIN, repetitions=63), first.run(COIN, repetitions=64)
    saved, _, fresh = (second.run(COIN, repetitions=n) for n in (64, 63, 64))
    assert saved != fresh


@pytest.mark.parametrize("outside", [True, False])
@pytest.mark.parametrize("threads", [0, 1])
def test_averaged_and_mitigated_runs_resume_with_the_folder_at_either_depth(
    tmp_path, outside, threads
):
    program = ns.compile_qaoa(nx.path_graph(2), DEVICE, np.pi / 4, -np.pi / 8)

    def energy(chip, path):
        with ThreadPoolExecutor(1) as pool:
            options = {"count": 4, "suppress_errors": True, "executor": pool if threads else None}
            if outside:
                sampler = ns.ResumableSampler(ns.AveragingSampler(chip, DEVICE, **options), path)
            else:
                sampler = ns.AveragingSampler(ns.ResumableSampler(chip, path), DEVICE, **options)
            return ns.estimate_energy(program, sampler, repetitions=40).value

    first, second = Chip(3), Chip()
    with pytest.raises(KeyboardInterrupt):
        energy(first, tmp_path)
    assert energy(second, tmp_path) == pytest.approx(-1)
    assert first.shots and first.shots + second.shots == 40 + 1000  # With the calibration.
    run, calibration = ns.read_results(tmp_path)
    assert program.energies(run.result).tolist() == [-1] * 40
    assert not calibration.result.data.to_numpy().any()
    assert ns.read_device(tmp_path / "device.json") == DEVICE


def test_the_record_of_a_mitigated_run_that_is_not_averaged_has_its_flips_undone(tmp_path):
    program, chip = ns.compile_qaoa(nx.path_graph(2), DEVICE, np.pi / 4, -np.pi / 8), Chip()
    for _ in range(2):
        sampler = ns.ResumableSampler(chip, tmp_path)
        ns.estimate_energy(program, sampler, repetitions=40, mitigate_readout=True)
    run, calibration = ns.read_results(tmp_path)
    assert run.circuit == program.circuit and run.sampler == "Chip, readout twirled"
    assert program.energies(run.result).tolist() == [-1] * 40
    assert not calibration.result.data.to_numpy().any() and chip.shots == 40 + 1000


@pytest.mark.parametrize("decouple", [False, True])
def test_a_call_resumes_though_an_equal_circuit_ran_before_it(tmp_path, decouple):
    options = {"decouple": decouple, "context": cirq.TransformerContext(tags_to_ignore=("keep",))}

    def both(chip):
        sampler = ns.AveragingSampler(ns.ResumableSampler(chip, tmp_path), DEVICE, 2, **options)
        for wait in (cirq.wait(A, micros=1.0), cirq.wait(A, nanos=1000)):
            sampler.run(cirq.Circuit(wait.with_tags("keep"), COIN), repetitions=8)

    first, second = Chip(3), Chip()
    with pytest.raises(KeyboardInterrupt):
        both(first)
    both(second)
    assert (first.shots, second.shots) == (12, 4)


@pytest.mark.parametrize(
    "options",
    [
        {"count": 2},
        {"gateset": ns.AQTGateset(DEVICE, objective="gates")},
        {"context": cirq.TransformerContext(tags_to_ignore=("keep",))},
        {"context": cirq.TransformerContext(deep=True)},
    ],
)
def test_other_averaging_is_another_request(tmp_path, options):
    chip = Chip()
    sampler = ns.ResumableSampler(chip, tmp_path)
    ns.AveragingSampler(sampler, DEVICE, **options).run(COIN, repetitions=4)
    with pytest.warns(UserWarning, match="no longer matches"):
        ns.AveragingSampler(ns.ResumableSampler(chip, tmp_path), DEVICE).run(COIN, repetitions=4)
    assert chip.shots == 8


def test_a_run_that_stops_matching_says_so_before_it_pays(tmp_path):
    ns.ResumableSampler(ns.noisy_sampler(DEVICE), tmp_path).run(COIN)
    drifted = ns.noisy_sampler(ns.AQTDevice.line(3))
    with pytest.raises(ValueError, match="not the one that it began with.*device.json"):
        ns.ResumableSampler(drifted, tmp_path, strict=True).run(COIN, repetitions=2)
    assert len(ns.read_results(tmp_path)) == 1
    with pytest.warns(UserWarning, match="shots are from noisy_sampler.* this run is on Chip"):
        ns.ResumableSampler(Chip(), tmp_path).run(COIN)


def test_every_file_may_be_cut_short(tmp_path):
    whole, copy = tmp_path / "whole", tmp_path / "copy"
    wanted = ns.ResumableSampler(Chip(), whole).run(TURN, {"t": 1}, 5)
    for path in filter(pathlib.Path.is_file, whole.rglob("*")):
        shutil.copytree(whole, copy)
        (copy / path.relative_to(whole)).write_bytes(path.read_bytes()[:20])
        with warnings.catch_warnings(action="ignore"):
            assert ns.ResumableSampler(chip := Chip(), copy).run(TURN, {"t": 1}, 5) == wanted
            assert [saved.result for saved in ns.read_results(copy)] == [wanted]
        assert chip.shots == 5 * (path.name == "shots.npz")
        shutil.rmtree(copy)


def test_a_full_disk_loses_no_shots_and_buys_no_more(tmp_path, monkeypatch):
    def full(path, data):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    chip = Chip()
    sampler = ns.ResumableSampler(chip, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "write_bytes", full)
        with pytest.warns(UserWarning, match="Could not save shots.*No space"):
            first = sampler.run(COIN, repetitions=64)
        with pytest.raises(OSError, match="No space"):
            sampler.run(COIN, repetitions=64)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(folder, "write_bytes", full)
        sampler.run(COIN, repetitions=64)
    assert chip.shots == 64
    assert ns.ResumableSampler(chip, tmp_path).run(COIN, repetitions=64) == first


def test_a_second_run_on_the_folder_waits_or_is_refused_and_pays_nothing(tmp_path, monkeypatch):
    began, go_on = threading.Event(), threading.Event()

    class Slow(Chip):
        def run_sweep(self, program, params, repetitions=1):
            began.set()
            go_on.wait(20)
            return super().run_sweep(program, params, repetitions)

    chip = Slow()
    first, second = (ns.ResumableSampler(chip, tmp_path) for _ in range(2))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(first.run, COIN, repetitions=64)
        began.wait(20)
        with monkeypatch.context() as patch, pytest.raises(OSError, match="Another process"):
            patch.setattr(storage, "_LOCK_SECONDS", 0)
            second.run(COIN, repetitions=64)
        threading.Timer(0.1, go_on.set).start()
        assert second.run(COIN, repetitions=64) == running.result() and chip.shots == 64


class Turn(cirq.testing.SingleQubitGate):
    """A user's gate, whose `repr` hides its angle, and which Cirq cannot save."""

    def __init__(self, angle):
        self.angle = angle

    def _unitary_(self):
        return cirq.unitary(cirq.X**self.angle)

    def __repr__(self):
        return "Turn"


OPERATIONS = [
    *(lambda t=t: Turn(t).on(A) for t in (0, 1)),
    *(lambda t=t: cirq.ControlledGate(Turn(t)).on(A, B) for t in (0, 1)),
    *(lambda t=t: cirq.X(A) ** t for t in (0.3, 0.3 + 1e-12, T, sympy.cos(T))),
    *(lambda q=q: cirq.CX(*q) for q in ((A, B), (B, A))),
    *(lambda k=k: cirq.X(A).with_classical_controls(*k) for k in ("a", "ab")),
    *(lambda n=n: cirq.CircuitOperation(COIN.freeze(), repetitions=n) for n in (2, 3)),
    lambda: cirq.measure(A, key="m"),
    lambda: cirq.measure(A, key="m").with_tags("tag"),
    lambda: cirq.measure(A, key="m", invert_mask=(True,)),
]


def test_each_operation_has_a_fingerprint_of_its_own():
    first, again = ([circuit_fingerprint(cirq.Circuit(op())) for op in OPERATIONS] for _ in "12")
    assert first == again and len(set(first)) == len(OPERATIONS)


def test_running_a_circuit_does_not_change_its_fingerprint():
    circuit = cirq.Circuit(cirq.measure(A, B, key="m", invert_mask=[True]))
    before = circuit_fingerprint(circuit)
    cirq.Simulator().run(circuit)
    assert circuit_fingerprint(circuit) == before
    other = cirq.Circuit(cirq.measure(A, B, key="m", invert_mask=[False, True]))
    assert circuit_fingerprint(other) != before


def test_any_key_comes_back(tmp_path):
    keys = ["", "points", "../a", "a\\b", "%2F", "\0", "m.npy", "é ✓", "q(0),q(1)"]
    result = cirq.ResultDict(records={key: np.ones((2, 1, 3), np.int8) for key in keys})
    (tmp_path / "file").write_bytes(storage.npz_bytes(storage.shots_as_arrays([[result], []])))
    arrays = storage.load_npz(tmp_path / "file")
    assert storage.shots_from_arrays(arrays, [[cirq.ParamResolver()], []]) == [[result], []]


def test_a_circuit_that_cannot_be_saved_still_has_its_shots(tmp_path):
    result = ns.ResumableSampler(Chip(), tmp_path).run(cirq.Circuit(Turn(1)(A), cirq.measure(A)))
    [saved] = ns.read_results(tmp_path)
    assert saved.circuit is None and saved.result == result


def test_a_saved_folder_is_read_and_resumed(tmp_path):
    """The sample has one finished call, and one that was interrupted after its first circuit."""
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="has not finished"):
        [saved] = ns.read_results(tmp_path)
    assert saved.circuit == COIN and saved.result.repetitions == 64 and saved.sampler == "Chip"
    assert script(ns.ResumableSampler(chip := Chip(), tmp_path))[0] == saved.result
    assert chip.shots == 4 * 64


def test_bad_arguments_and_folders(tmp_path):
    with pytest.raises(TypeError, match="must be a cirq.Sampler"):
        ns.ResumableSampler("chip", tmp_path)
    with pytest.raises(ValueError, match="has no run.json"):
        ns.read_results(tmp_path)
    with pytest.raises(TypeError, match="cannot be copied"):
        pickle.dumps(ns.ResumableSampler(cirq.ZerosSampler(), tmp_path))
    with pytest.raises(OSError, match="must be a directory"):
        ns.ResumableSampler(Chip(), tmp_path / "run.json")
    (tmp_path / "run.json").write_text(json.dumps({"format": "cirq_nativeswap run", "version": 2}))
    for read in (ns.read_results, lambda path: ns.ResumableSampler(Chip(), path)):
        with pytest.raises(ValueError, match="up to format version 1. Got version 2"):
            read(tmp_path)
