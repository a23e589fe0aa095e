import importlib.util
import json
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns

PACKAGE = Path(importlib.util.find_spec("qiskit_ibm_runtime").origin).parent
SNAPSHOTS = {p.parent.name: p for p in sorted(PACKAGE.glob("fake_provider/backends/*/conf_*.json"))}
Q = cirq.LineQubit.range(8)
#: The pairs whose cx is no echoed gate on the grid of 16 samples.
DIRECT_GATES = {
    "algiers": [(0, 1), (12, 10)],
    "cairo": [(5, 8), (16, 14), (16, 19), (21, 23), (24, 25)],
    "geneva": [(0, 1), (10, 7), (19, 20)],
    "hanoi": [(1, 4), (2, 3), (5, 3), (7, 10), (11, 8), (26, 25)],
    "kolkata": [(14, 13), (22, 19), (26, 25)],
    "oslo": [(5, 3)],
}


def files(name):
    return SNAPSHOTS[name], next(SNAPSHOTS[name].parent.glob("props_*.json"))


def figures(**values):
    return [{"name": name, "value": v, "unit": unit} for name, (v, unit) in values.items()]


def gate(name, qubits, error, length, unit="ns"):
    parameters = figures(gate_error=(error, ""), gate_length=(length, unit))
    return {"gate": name, "qubits": qubits, "parameters": parameters}


@pytest.fixture
def chip(tmp_path):
    """Two small files that a test may change before it loads them."""

    class Chip:
        conf = {"backend_name": "toy", "n_qubits": 2, "dt": 0.5, "coupling_map": [[0, 1], [1, 0]]}
        props = {
            "backend_name": "toy",
            "qubits": [
                figures(T1=(80, "us"), T2=(0.06, "ms"), frequency=(5100, "MHz")),
                figures(readout_error=(0.02, ""), prob_meas0_prep1=(0.03, "")),
            ],
            "gates": [
                gate("sx", [0], 2e-4, 40),
                gate("sx", [1], 2e-4, 4e-8, "s"),
                gate("cx", [0, 1], 0.008, 440),
                gate("cx", [1, 0], 0.008, 0.4, "µs"),
            ],
        }
        paths = tmp_path / "conf.json", tmp_path / "props.json"

        def load(self, encoding="utf-8"):
            for path, content in zip(self.paths, (self.conf, self.props)):
                path.write_text(json.dumps(content, ensure_ascii=False), encoding=encoding)
            return ns.CRDevice.from_ibm(*self.paths)

    return Chip()


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_every_snapshot_loads_or_says_why_not(name):
    conf, props = (json.loads(path.read_text(encoding="utf-8")) for path in files(name))
    listed = {
        tuple(g["qubits"]): (g["gate"], {p["name"]: p["value"] for p in g["parameters"]})
        for g in props["gates"]
        if g["gate"] in ("cx", "ecr")
    }
    if not listed:
        with pytest.raises(ValueError, match="no cross-resonance device.*(are cz|no pairs)"):
            ns.CRDevice.from_ibm(*files(name))
        return
    device = ns.CRDevice.from_ibm(*files(name))
    assert list(device.qubits) == cirq.LineQubit.range(conf["n_qubits"])
    assert {frozenset((a.x, b.x)) for a, b in device.pairs} == set(map(frozenset, listed))
    assert 3.5 < device.dt_ns * device.granularity <= 4
    for a, b in device.pairs:
        kind, values = listed[a.x, b.x]
        assert values["gate_length"] <= listed.get((b.x, a.x), (kind, values))[1]["gate_length"]
        if values["gate_error"] == 1:
            assert not device.entanglers(a, b)
        elif device.entanglers(a, b):
            layer = [cirq.X(a), cirq.X(b) ** 0.5] if kind == "cx" else []
            played = ns.report(cirq.Circuit(layer, ns.EchoedCRGate().on(a, b)), device)
            added = 16 * device.dt_ns * ((a.x, b.x) in DIRECT_GATES.get(name, ()))
            assert played.duration_ns == pytest.approx(values["gate_length"] + added)
            if "dt" in conf:
                steps = device._half_pulse(a, b).duration_ns(np.array([0.1, 0.5, np.pi / 4]))
                steps /= device.dt_ns * device.granularity
                assert steps == pytest.approx(steps.round(), abs=1e-3)
        else:
            assert 1 in (device.qubits[a].pulse_error, device.qubits[b].pulse_error)


def test_casablanca_has_the_timing_of_gokhale_et_al():
    device = ns.CRDevice.from_ibm(*map(str, files("casablanca")))
    assert device.pairs[Q[6], Q[5]]["ecr"].duration_ns / device.dt_ns == pytest.approx(1216)
    assert device.qubits[Q[6]].pulse_ns / device.dt_ns == pytest.approx(160)
    half = ns.report(cirq.Circuit(ns.CRGate(0.7853981633974483).on(Q[6], Q[5])), device)
    assert half.duration_ns / device.dt_ns == pytest.approx(528)
    assert cirq.read_json(json_text=cirq.to_json(device)) == device


@pytest.mark.parametrize("name, shape", [("manhattan", (4, 2)), ("sherbrooke", (6, 3))])
def test_heavy_hex_is_numbered_like_ibms_chips(name, shape):
    real, typical = ns.CRDevice.from_ibm(*files(name)), ns.CRDevice.heavy_hex(*shape)
    assert set(map(frozenset, real.pairs)) == set(map(frozenset, typical.pairs))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_units_are_honoured_and_gaps_stay_unknown(chip, encoding):
    device = chip.load(encoding)
    first, second = device.qubits.values()
    assert (first.t1_ns, first.t2_ns, first.frequency_ghz) == pytest.approx((8e4, 6e4, 5.1))
    assert (second.t1_ns, second.t2_ns, second.frequency_ghz) == (None, None, None)
    assert (second.readout_error_0, second.readout_error_1) == (0.02, 0.03)
    assert (second.pulse_ns, second.pulse_error) == pytest.approx((40, 3e-4))
    ecr = device.pairs[Q[1], Q[0]]["ecr"]
    assert (ecr.duration_ns, ecr.error) == pytest.approx((360, 0.01))


def test_whole_numbers_with_a_point_and_failed_fits(chip):
    expected = chip.load()
    chip.conf.update(n_qubits=2.0, coupling_map=[[0.0, 1.0]])
    chip.props["qubits"][1] += figures(T1=(float("nan"), "us"), T2=(None, "us"))
    assert chip.load() == expected


def test_sample_time_in_seconds(chip):
    chip.conf["dt"] = 5e-10
    assert chip.load().dt_ns == pytest.approx(0.5)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p["gates"].append(gate("cx", [1, 0], 1, 400)),
        lambda p: p["gates"].append(gate("sx", [1], 1, 40)),
        lambda p: p["qubits"][0].extend(figures(operational=(0, ""))),
        lambda p: p["gates"].extend(gate("cx", q, 1, 0) for q in ([0, 1], [1, 0])),
    ],
)
def test_dead_pairs_are_not_offered(chip, change):
    change(chip.props)
    assert not chip.load().metadata.nx_graph.edges


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda c, p: c.pop("n_qubits"), 'must have "n_qubits"'),
        (lambda c, p: c.update(n_qubits=3), "must describe one chip"),
        (lambda c, p: c.update(backend_name="other"), "must describe one chip"),
        (lambda c, p: c.update(coupling_map=[[0, 2]]), "from 0 to 1. Got 2"),
        (lambda c, p: c.update(coupling_map=[[0]]), "must list pairs"),
        (lambda c, p: c.update(n_qubits=2.5), "n_qubits must be a whole number"),
        (lambda c, p: p["gates"].append(gate("cx", [1, 0], float("nan"), 400)), "must be finite"),
        (lambda c, p: c.update(dt="fast"), "dt must be a real number"),
        (lambda c, p: p["gates"].pop(0), "Qubit 0 needs a gate_length"),
        (lambda c, p: p["gates"].append(None), 'Each gate must have "gate"'),
        (lambda c, p: p["gates"].append(gate("sx", [0], 0, 4, "dt")), "unit of gate_length"),
        (lambda c, p: p["gates"].append(gate("cx", [1, 0], 0, 70)), "must outlast"),
        (lambda c, p: p["gates"].append(gate("cx", [1, 0], 2, 400)), "gate_error of cx"),
        (lambda c, p: p["qubits"][1].extend(figures(T1=(-3, "us"))), "T1 of qubit 1"),
    ],
)
def test_bad_files_are_named_with_the_fault(chip, change, message):
    change(chip.conf, chip.props)
    with pytest.raises(ValueError, match=f"props.json: .*{message}"):
        chip.load()


def test_files_in_the_wrong_order(chip):
    chip.load()
    with pytest.raises(ValueError, match="configuration must come first"):
        ns.CRDevice.from_ibm(*reversed(chip.paths))


def test_fractional_gates_come_from_the_files_only_when_asked_for():
    plain, fractional = (
        ns.CZDevice.from_ibm(*files("fez"), fractional=wanted) for wanted in (False, True)
    )
    assert "(cz)" in str(plain) and "(cz, rzz)" in str(fractional)
    assert set(fractional.service.gates) - set(plain.service.gates) == {"rx", "rzz"}


def test_read_device_picks_the_family_of_ibms_files():
    assert ns.read_device(*files("lima")) == ns.CRDevice.from_ibm(*files("lima"))
    with pytest.raises(ValueError, match="has no cz.*are cx. Use CRDevice.from_ibm"):
        ns.CZDevice.from_ibm(*files("lima"))
    with pytest.raises(ValueError, match="has no rzz"):
        ns.CZDevice.from_ibm(*files("prague"), fractional=True)
