"""Damaged circuit and device files end in a result, or in a ValueError that names the file."""

import json
import pathlib
import random
import re
import warnings

import cirq
import pytest
import sympy

import cirq_nativeswap as ns

DATA = pathlib.Path(__file__).parents[1] / "data"
QASM_2 = """OPENQASM 2.0;
include "qelib1.inc";
// cirq_nativeswap format 1, qubits: {"0": [0, 1], "1": "a", "2": 7}
opaque delay(t) a;
gate rzz(t) a, b { cx a, b; rz(t/2^1) b; barrier a; cx a, b; }
qreg q[3]; creg c[2]; creg d[1];
h q; rzz(-pi/4) q[0], q[2]; u3(0.1, 2, ln(3)) q[1]; u3(1.5, 1, ln(2)) q[2]; delay(16) q[0];
measure q[0] -> c[1]; if (c == 2) x q[1]; reset q[0]; barrier q;
"""
QASM_3 = """OPENQASM 3.0;
include "stdgates.inc";
// cirq_nativeswap format 1, symbols: {"w": "t"}
input float[64] w; const uint[8] n = 3; const angle[4] a = pi / 2;
qubit[n] q; bit[2] c; let r = q[0:1] ++ q[{2}];
gate g(t) x, y { gphase(t); ctrl @ rx(t ** 2) x, y; inv @ s y; }
for int i in [0:1:2] { rz(mod(i, 2) * sqrt(w) - a / 2) r[i]; }
negctrl(1) @ pow(0.5) @ g(float(n % 2)) q[0], q[1], q[-1]; pow(-2) @ rzz(w) q[0], q[1];
c = measure q[0:1]; delay[20ns] $1; box { h q; }
if ((c >> 1 & 1) < 1 || !c[0]) { x q[2]; } else z q[2];
switch (int(c)) { case 0, 1 { y q[0]; } default { } }
"""
TOKENS = re.compile(r"\d+\.\d+|\w+|\S")
ODD_TOKENS = [
    *"0 -1 0.5 1e999 1e308 64 true 2im 3dt () [] @ ~ $0 ** / << é \x1b".split(" "),
    "9" * 30,
]
ODD_VALUES = [None, True, -1, 0, 2, 0.5, 1e308, 10**30, "", "x", [], [[]], [0, 0], {}, {"a": 1}]


def cirq_json():
    a, b, t = cirq.LineQubit(0), cirq.GridQubit(1, 2), sympy.Symbol("t")
    inner = cirq.FrozenCircuit(cirq.rz(t**2 / 3)(a), ns.CRGate(0.3)(a, b))
    circuit = cirq.Circuit(
        cirq.CircuitOperation(inner, repetitions=2, param_resolver={t: 0.5}),
        cirq.measure(a, key="m", invert_mask=(True,)),
        cirq.X(b).with_classical_controls("m", sympy.Symbol("m") > 0),
        cirq.MatrixGate(cirq.unitary(cirq.H))(a).controlled_by(b).with_tags("kept"),
        [cirq.wait(a, nanos=3), cirq.depolarize(0.1)(b), cirq.X(a) * cirq.Z(b)],
        tags=["creg c[2]"],
    )
    return cirq.to_json(circuit)


def damaged_text(text, rng):
    """Replaces, deletes or doubles a token or two."""
    for _ in range(rng.choice([1, 1, 2])):
        tokens = list(TOKENS.finditer(text))
        old, other = rng.choice(tokens), rng.choice(tokens)[0]
        new = rng.choice(["", other, other, f"{old[0]} {other}", *rng.sample(ODD_TOKENS, 3)])
        text = text[: old.start()] + new + text[old.end() :]
    return text


def damaged_json(text, rng):
    """Replaces or deletes one value."""
    places, data = [], json.loads(text)

    def visit(value):
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                places.append((value, key))
                visit(value[key])

    visit(data)
    (parent, key), (other, other_key) = rng.choice(places), rng.choice(places)
    if rng.random() < 0.15:
        del parent[key]
    else:
        moved = json.loads(json.dumps(other[other_key]))
        parent[key] = rng.choice([moved, *rng.sample(ODD_VALUES, 2)])
    return json.dumps(data)


def read_circuit(path):
    return ns.read_circuit(path, dt_ns=0.5)


SAMPLES = {
    "2.qasm": (QASM_2, damaged_text, read_circuit),
    "3.qasm": (QASM_3, damaged_text, read_circuit),
    "circuit.json": (cirq_json(), damaged_json, read_circuit),
    **{
        name: ((DATA / name).read_text(), damaged_json, ns.read_device)
        for name in ("editable_device_v2.json", "cr_device_v2.json", "exchange_device_v1.json")
    },
}


def is_read(name, path, seed):
    """Whether a damaged sample is read. Any failure but a ValueError with the path is raised."""
    text, damage, read = SAMPLES[name]
    path.write_text(damage(text, random.Random(seed)), encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read(path)
    except ValueError as error:
        assert str(error).startswith(str(path))
        return False
    return True


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_a_value_error(tmp_path, name):
    assert {is_read(name, tmp_path / name, seed) for seed in range(100)} == {False, True}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"])
def test_other_encodings_give_the_same(saved, name, encoding):
    text, _, read = SAMPLES[name]
    assert read(saved(text.replace("\n", "\r\n").encode(encoding), name)) == read(saved(text, name))
