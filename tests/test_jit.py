import _thread
import errno
import math
import os
import subprocess
import sys
import textwrap
import threading
import time
from typing import NamedTuple

import numba
import numpy as np
import pytest

from cirq_nativeswap import _jit, _parallel


class Tally(_jit.Fields):
    steps: int
    last: tuple[float, float]


class Walk(NamedTuple):
    random: np.ndarray
    visits: np.ndarray
    tally: Tally


@_jit.Loop
def walk(state, steps):
    total = 0.0
    for _ in range(steps):
        state.visits[_jit.below(state.random, 3)][_jit.below(state.random, 2)] += 1
        total += math.log(_jit.uniform(state.random))
        state.tally.steps += 1
        state.tally.last[1] = total
    return total


def test_both_ways_give_the_same_fair_draws():
    tallies = Tally.zeros(2)
    first, second = (Walk(_jit.random_state(5), np.zeros((3, 2), int), tally) for tally in tallies)
    total = walk.interpreted(first, 6000)
    assert total == walk.compiled()(second, 6000)
    assert first.visits.tolist() == second.visits.tolist()
    assert tallies["steps"].tolist() == [6000] * 2
    assert tallies["last"].tolist() == [[0, total]] * 2
    assert abs(first.visits - 1000).max() < 120
    assert abs(total / 6000 + 1) < 0.05


def test_the_cache_follows_the_files_that_a_loop_imports_and_no_others(tmp_path):
    texts = {"loop": "from here import (\n    step,\n)", "step": "from here.tables import SIZE"}
    for name, text in {**texts, "tables": "SIZE = 3", "caller": "import here.loop"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    sources = [text.decode() for text in _jit._sources(tmp_path / "loop.py")]
    assert sources == [*texts.values(), "SIZE = 3"]


def test_numba_is_loaded_late_and_needs_nowhere_to_write(tmp_path):
    (tmp_path / "__pycache__").write_text("")  # No directory can be made, even by root.
    script = tmp_path / "job.py"
    script.write_text(
        textwrap.dedent("""
        import sys
        import cirq_nativeswap as ns
        from cirq_nativeswap import _jit, cli

        @_jit.Loop
        def double(n):
            return 2 * n

        cli.main(["qaoa", "ring:8"])
        assert double.run(1, seconds=0.001) == 2 and "numba" not in sys.modules
        assert double.run(2, seconds=10) == 4 and "numba" in sys.modules
        """)
    )
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "__pycache__"))
    environment = os.environ | blocked | {"PYTHONPATH": os.pathsep.join(sys.path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def new_loop(tmp_path, monkeypatch):
    """Makes a loop as a new process would see it, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return lambda: _jit.Loop(lambda n: 2 * n)


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_replaced(new_loop, tmp_path, files):
    new_loop().run(1, seconds=10)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(b"")
    assert new_loop().run(2, seconds=10) == new_loop().run(2, seconds=10) == 4
    later = new_loop()
    assert later.run(3, seconds=10) == 6
    assert later.compiled().stats.cache_hits


def test_a_full_disk_loses_only_the_cache(new_loop, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)
    assert new_loop().run(2, seconds=10) == 4


def test_runs_as_python_where_numba_is_switched_off(new_loop, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert new_loop().run(2, seconds=10) == 4


@_jit.Loop
def until_interrupted(interrupt, turns):
    for _ in range(10**11):
        turns[0] = (3 * turns[0] + 1) % 1009
        if interrupt[0].is_set:
            turns[1] = 1
            break


def test_ctrl_c_leaves_a_compiled_loop_and_ends_it():
    interrupt, turns = _jit.Interrupt.zeros(1), np.zeros(2, np.int64)

    def press_once_it_runs():
        while not turns[0]:
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=press_once_it_runs, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        until_interrupted.run(interrupt, turns, seconds=100)
    assert any(turns[1] or time.sleep(0.01) for _ in range(1000))


@pytest.mark.parametrize(
    ("numba_threads", "omp_threads", "expected"),
    [("", "", 4), ("", "2,3", 2), ("3", "1", 3), ("64", "", 4), ("0", "many", 4)],
)
def test_threads_follow_the_affinity_and_the_usual_variables(
    monkeypatch, numba_threads, omp_threads, expected
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5, 7}, raising=False)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba_threads)
    monkeypatch.setenv("OMP_NUM_THREADS", omp_threads)
    assert _parallel.thread_count() == expected
