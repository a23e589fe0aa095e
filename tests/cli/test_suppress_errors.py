import json

import pytest

from cirq_nativeswap.cli import main


def test_the_suppressed_column_is_nearest_to_the_ideal(capsys):
    line = "qaoa sk:4 -d trailblazer --shots 20000 --average 8 --suppress-errors"
    assert main([*line.split(), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    suppressed, averaged = data["suppressed"], data["averaged"]
    assert suppressed["distance"] < 0.9 * averaged["distance"]
    assert suppressed["energy"] < averaged["energy"] - suppressed["energy_stderr"]
    assert sum(suppressed["probabilities"].values()) == pytest.approx(1)


def test_it_needs_shots(capsys):
    assert main(["qaoa", "--suppress-errors"]) == 1
    assert "Add --shots" in capsys.readouterr().err
