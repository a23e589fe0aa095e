"""What a release offered keeps working. Add to the files in `data`, but never change them."""

import json
import pathlib

import cirq
import pytest

import cirq_nativeswap as ns
from tests.public_interface import flag_lines, json_lines, python_lines, split, still_holds

DATA = pathlib.Path(__file__).parent / "data"
EDITABLE = DATA / "editable_device_v1.json"
CIRQ_JSON = sorted(set(DATA.glob("*_v1.json")) - {EDITABLE})


def test_every_released_name_flag_and_field_still_works():
    lines = [*python_lines(inherited=True), *flag_lines(), *json_lines()]
    current = {split(line)[0]: line for line in lines}
    broken = []
    for released in (DATA / "public_interface.txt").read_text().splitlines():
        now = current.get(split(released)[0])
        if now is None or not still_holds(released, now):
            broken.append(f"was: {released}\nnow: {now or 'gone'}")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("released", "current", "holds"),
    [
        ("f(a, b=1, *, c=2)", "f(a, b=1, d=0, *, e=None, c=2)", True),
        ("f(a, *, c=2)", "f(a=0, c=2)", True),
        ("f(a, b=1)", "f(a)", False),
        ("f(a, b=1)", "f(a, c=1)", False),
        ("f(a, b)", "f(b, a)", False),
        ("f(a, b=1)", "f(a, c=0, b=1)", False),
        ("f(a, b=1)", "f(a, b=2)", False),
        ("f(a, b=1)", "f(a, b)", False),
        ("f(a, b=1)", "f(a, *, b=1)", False),
        ("f(a)", "f(a, /)", False),
        ("f(a)", "f(a, *, b)", False),
        ("f(*, a=1)", "f(*, b=1)", False),
        ("f(a, **more)", "f(a)", False),
        ("x has a b", "x has b c a", True),
        ("x has a b", "x has a c", False),
        ("x is default 0", "x is default 1", False),
    ],
)
def test_only_additions_are_allowed(released, current, holds):
    assert still_holds(released, current) == holds


@pytest.mark.parametrize("path", CIRQ_JSON, ids=lambda path: path.stem)
def test_a_saved_object_is_written_back_the_same(path):
    assert json.loads(cirq.to_json(cirq.read_json(path))) == json.loads(path.read_text())


def test_an_editable_device_is_written_back_with_its_defaults_filled_in(tmp_path):
    ns.write_device(ns.read_device(EDITABLE), tmp_path / "chip.json")
    expected = json.loads(EDITABLE.read_text())
    del expected["comment"]
    sparse = expected["qubits"][1]
    sparse |= {"t1_ns": None, "t2_ns": None, "frequency_ghz": None, "readout_ns": 1000}
    sparse |= {"pulse_error": 0, "readout_error_0": 0, "readout_error_1": 0}
    assert json.loads((tmp_path / "chip.json").read_text()) == expected
