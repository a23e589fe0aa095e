"""The sizes in docs/limits.md are those of the code."""

import importlib
import math
import pathlib
import re

import cirq
import pytest
import sympy

import cirq_nativeswap as ns

PAGE = pathlib.Path(__file__).parents[1] / "docs/limits.md"
#: For each section, the constants of its rows in order.
CONSTANTS = {
    "Circuits": [
        "devices.device.MAX_QUBITS",
        "compiler.unplaced.MAX_ROUTED_QUBITS",
        "ir.unrolling.MAX_OPERATIONS",
        "ir.unrolling.MAX_NESTING",
        "ir.lowering.MAX_MATRIX_QUBITS",
        "interop.qiskit_reading._MAX_MATRIX_QUBITS",
        "routing.sabre.dependencies.MAX_WHOLE_QUBITS",
        "routing.networks.reversal.MAX_CHAIN",
    ],
    "Problems": [
        "qaoa.problem.MAX_NODES",
        "qaoa.problem.MAX_LAYERS",
        "qaoa.program.MAX_GATES",
        "routing.strings.search.MAX_STRINGS",
        "qaoa.polynomials.MAX_BITS_IN_PRODUCT",
        "qaoa.solving.MAX_BITS",
        "experiments.qaoa.MAX_POINTS",
        "evolution.hamiltonian.MAX_TERMS",
        "evolution.compiling.MAX_STEPS",
        "evolution.compiling.MAX_ROTATIONS",
        "_jordan_wigner._MOST_MODES_IN_A_PRODUCT",
    ],
    "Sampling": [
        "_sampling.MAX_REPETITIONS",
        "_sampler_protocol.MAX_SWEEP_POINTS",
        "averaging.members.MAX_MEMBERS",
        "mitigation.distribution.MAX_BITSTRINGS",
        "noise.density.MAX_ENTRIES",
        "noise.trajectories.MAX_QUBITS",
        "noise.sampler.MAX_EXACT_BITS",
        "noise.density.MAX_HISTORIES",
        "noise.transfer.MAX_CHANNEL_QUBITS",
        "propagation.means.MAX_BLOCKS",
        "cutting.planning.MAX_CUTS",
        "cutting.estimation.MAX_CIRCUITS",
    ],
    "Experiments and pulses": [
        "experiments.cycle_benchmarking.MAX_CYCLE_QUBITS",
        "experiments.cycle_benchmarking.MAX_GROUP_QUBITS",
        "experiments.cycle_benchmarking.MAX_PAULIS",
        "experiments.cycle_benchmarking.MAX_PERIOD",
        "experiments.decay.MAX_DEPTH",
        "experiments.decay.MAX_SEQUENCES",
        "experiments.decay.MAX_LAYERS",
        "finishing.pulse_schedule.MAX_SAMPLES",
        "plots.pulse_plot.MAX_PULSES",
    ],
    "Files": [
        "_text.MAX_BYTES",
        "io.problems.reading._MAX_LINES",
        "io.limits.MAX_OPERATIONS",
        "devices.device.MAX_QUBITS",
        "io.limits.MAX_ENTRIES",
        "io.qasm.reading._MAX_INCLUDES",
        "io.qasm.branching._MAX_BITS",
        "io.qasm.branching._MAX_ORDERED_BITS",
        "io.qasm.conditions._MAX_TABLE_BITS",
        "io.limits.MAX_TERMS",
        "io.qasm.arithmetic._MAX_BITS",
        "io.qasm.expressions._MAX_NANOSECONDS",
        "io.qasm.definitions._MAX_MATRIX_QUBITS",
        "io.cirq_json._MAX_DEPOLARIZED",
        "io.problems.integers.MAX_RANGE",
    ],
    "Command line": [
        "cli.sampling.MAX_SHOTS",
        "cli.sampling.MAX_QUBITS",
        "cli.arguments._MAX_AVERAGED",
    ],
}
IN_THE_PAGES_UNITS = {
    "noise.density.MAX_ENTRIES": lambda entries: round(math.log(entries, 4)),
    "_text.MAX_BYTES": lambda size: size / 2**20,
    "io.qasm.expressions._MAX_NANOSECONDS": lambda ns: ns / 1e9,
}


def limit(path):
    module, name = f"cirq_nativeswap.{path}".rsplit(".", 1)
    return IN_THE_PAGES_UNITS.get(path, int)(getattr(importlib.import_module(module), name))


def test_every_size_is_that_of_its_constant():
    stated = {}
    for section in PAGE.read_text(encoding="utf-8").split("\n## "):
        if cells := re.findall(r"^\| (?!What).* \| (.*) \|$", section, flags=re.M):
            stated[section.splitlines()[0]] = [int(cell.replace(",", "")) for cell in cells]
    assert stated == {title: list(map(limit, paths)) for title, paths in CONSTANTS.items()}


QUBIT, DEVICE = cirq.LineQubit(0), ns.AQTDevice.line(2)


@pytest.mark.parametrize(
    "use",
    [
        lambda circuit: ns.compile_circuit(circuit, DEVICE),
        lambda circuit: cirq.optimize_for_target_gateset(circuit, gateset=ns.AQTGateset(DEVICE)),
        lambda circuit: ns.equivalent_circuits(circuit, DEVICE, count=2),
        lambda circuit: ns.report(circuit, DEVICE),
        lambda circuit: ns.noisy_sampler(DEVICE).run(circuit),
    ],
)
def test_sub_circuits_are_counted_together_before_any_is_unrolled(use):
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(QUBIT) ** 0.5), 15_000_000)
    with pytest.raises(ValueError, match="in all. These have 45,000,000"):
        use(cirq.Circuit([loop] * 3, cirq.measure(QUBIT)))


@pytest.mark.parametrize(
    "sweep",
    [
        cirq.Linspace("t", 0, 1, 10**9),
        [cirq.Linspace("t", 0, 1, 10**6)] * 1000,
        {name: list(range(1000)) for name in "tuv"},
    ],
)
def test_a_sweep_is_counted_before_its_points_are_made(sweep, tmp_path):
    circuit = cirq.Circuit(cirq.Z(QUBIT) ** sympy.Symbol("t"), cirq.measure(QUBIT))
    for sampler in (
        ns.noisy_sampler(DEVICE),
        ns.AveragingSampler(cirq.Simulator(), DEVICE),
        ns.ResumableSampler(cirq.Simulator(), tmp_path),
    ):
        with pytest.raises(ValueError, match="points. Got 1,000,000,000"):
            sampler.run_sweep(circuit, sweep)
