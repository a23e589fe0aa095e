"""Names reach the terminal, JSON and pictures as text, and messages name flags."""

import json
import xml.etree.ElementTree

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.cli import main
from cirq_nativeswap.cli.messages import for_terminal

RED = "\x1b[31m"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "delay.qasm").write_text("qubit q; delay[4dt] q;")
    (tmp_path / "x.qasm").write_text("qubit[2] q; cx q[0], q[1];")
    return tmp_path


def save_path_graph(folder, *nodes):
    edges = [{"source": a, "target": b} for a, b in zip(nodes, nodes[1:])]
    data = {"nodes": [{"id": node} for node in nodes], "edges": edges}
    (folder / "graph.json").write_text(json.dumps(data))


def save_device(*names):
    a, b = map(cirq.NamedQubit, names)
    qubits = dict.fromkeys((a, b), ns.QubitCalibration(pulse_ns=30))
    gates = {"cz": ns.GateCalibration(duration_ns=200)}
    ns.write_device(ns.AQTDevice(qubits, {(a, b): gates}), "chip.json")


def test_a_number_and_its_text_are_two_nodes(folder, capsys):
    save_path_graph(folder, 1, "1", 2)
    assert main("qaoa graph.json --strategy full --json --shots 5 --noise none".split()) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["optimized"]["final_mapping"].keys() == {"1", "'1'", "2"}
    assert set(data["ideal"]["bits"]) == {1, "1", 2}


def test_the_answer_tells_a_number_from_its_text(folder, capsys):
    save_path_graph(folder, 1, "1", "b\nc")
    assert main("solve graph.json --layers 1 --shots 20".split()) == 0
    lines = capsys.readouterr().out.splitlines()
    sides = {line.partition(" side: ")[2] for line in lines if " side: " in line}
    assert sides == {"'1'", r"1, 'b\nc'"}


@pytest.mark.parametrize(
    "line", ["qaoa graph.json --shots 5", "devices chip.json", f"compile {RED}", f"qaoa --{RED}"]
)
def test_escapes_are_spelled_out(folder, capsys, line):
    save_path_graph(folder, RED, "b\nc")
    save_device(RED, "b\nc")
    main(line.split())
    printed = "".join(capsys.readouterr())
    assert r"\x1b[31m" in printed and "\x1b" not in printed and "b\nc" not in printed


def test_a_plot_shows_names_as_they_are(folder):
    import matplotlib

    save_device("$x^$", f"a{RED}")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert main("compile x.qasm -d chip.json --plot out.svg".split()) == 0
    assert {"$x^$", r"a\x1b[31m"} <= set(
        xml.etree.ElementTree.parse("out.svg").getroot().itertext()
    )


@pytest.mark.parametrize(
    "line, message",
    [
        ("compile delay.qasm", "Give --dt-ns,"),
        ("compile delay.qasm --dt-ns 0", ": --dt-ns must"),
        ("compile x.qasm --effort -1", ": --effort must"),
        ("compile x.qasm --tolerance 3", ": --tolerance must"),
        ("qaoa --gammas 1 2", ": --gammas and --betas need"),
    ],
)
def test_messages_name_flags(capsys, line, message):
    assert main(line.split()) == 1
    assert message in capsys.readouterr().err


def test_only_arguments_become_flags():
    assert for_terminal('a.txt: pass format="gset".') == "a.txt: pass --format gset."
    assert for_terminal("a.txt: Give the format.") == "a.txt: Give --format."
    for own in ("chip.json: dt_ns must be positive.", "Got 'a seed=\"b\"'.", "seed.qasm: empty."):
        assert for_terminal(own) == own
