import cirq
import pytest

import cirq_nativeswap as ns

fake_provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")


def test_an_imported_device_saves_and_reopens(tmp_path):
    device = ns.import_device(fake_provider.FakeCairoV2())
    ns.write_device(device, tmp_path / "chip.json")
    assert ns.read_device(tmp_path / "chip.json") == device
    assert cirq.read_json(json_text=cirq.to_json(device)) == device
