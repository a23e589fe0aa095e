"""Files that cannot be written cost neither work nor an answer."""

import errno
import json
import tempfile

import pytest

from cirq_nativeswap.cli import catalogue, main, solving


def refuse(*arguments, **options):
    raise OSError(errno.EROFS, "Read-only file system")


@pytest.mark.parametrize(
    "words",
    [["solve", "ring:3", "--plot", "a.png"], ["qaoa", "-o", "a.qasm"], ["qaoa", "--program", "a"]],
)
def test_a_folder_is_tried_before_the_work(monkeypatch, tmp_path, capsys, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # No folder's mode stops root.
    monkeypatch.delattr(catalogue, "problem_of")
    assert main(words) == 1
    assert f"{words[-1]} cannot be written: Read-only" in capsys.readouterr().err


def test_the_answer_outlives_a_plot_that_fails_at_the_end(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(solving, "_write_plot", refuse)
    plot = str(tmp_path / "a.png")
    assert main(["solve", "ring:3", "--noise", "none", "--json", "--plot", plot]) == 0
    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    assert (answer["value"], answer["files"]) == (2, []) and "Read-only" in printed.err
    assert not list(tmp_path.iterdir())
