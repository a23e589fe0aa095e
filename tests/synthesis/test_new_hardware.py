"""Following docs/adding-a-device.md, in a copy of the package, must give a working compiler."""

import os
import pathlib
import re
import shutil
import subprocess
import sys

ROOT = pathlib.Path(__file__).parents[2]
CHECK = """
import cirq
import cirq_nativeswap as ns
from cirq_nativeswap.compiler.gatesets import MSGateset
from cirq_nativeswap.devices.ms import MSDevice
from tests.compiling import assert_same_meaning, compiled, random_circuit

device = MSDevice.line(4)
for seed, level in enumerate(["standard", "merged", "optimized", "optimized"]):
    circuit = random_circuit(seed, symbolic=seed % 2, classical=seed == 2)
    native = compiled(circuit, MSGateset(device, level))
    for result in [native, *ns.equivalent_circuits(native, device, count=2)]:
        device.validate_circuit(result)
        assert_same_meaning(circuit, result)

a, b, c = cirq.NamedQubit.range(3, prefix="q")
triangle = cirq.Circuit(cirq.X(a), cirq.CX(a, b), cirq.CX(b, c), cirq.CX(c, a))
program = ns.compile_circuit(triangle + cirq.measure(a, b, c, key="m"), device)
device.validate_circuit(program.circuit)
assert program.decode(cirq.Simulator().run(program.circuit)).histogram(key="m") == {0b011: 1}
"""


def test_the_guides_example_compiles_routes_and_averages(tmp_path):
    shutil.copytree(ROOT / "cirq_nativeswap", tmp_path / "cirq_nativeswap")
    guide = (ROOT / "docs/adding-a-device.md").read_text(encoding="utf-8")
    for path, code in re.findall(r"^```py\n# (\S+\.py)[^\n]*(.*?)^```", guide, flags=re.M | re.S):
        with open(tmp_path / path, "a", encoding="utf-8") as file:
            file.write(code)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    subprocess.run([sys.executable, "-c", CHECK], cwd=tmp_path, env=environment, check=True)
