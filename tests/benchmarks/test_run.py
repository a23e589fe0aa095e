import pytest

from benchmarks import run


@pytest.mark.parametrize("name", run.NAMES)
def test_each_benchmark_prints_tables(name, capsys):
    run.main(["--quick", name])
    sections = capsys.readouterr().out.split("\n### ")[1:]
    assert sections and all(section.count("\n| ") >= 3 for section in sections)
