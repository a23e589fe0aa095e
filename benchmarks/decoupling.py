"""What decoupling and the compensation of static ZZ gain. All figures are simulated.

Distributions are exact. Draw i takes its errors, and its problem and angles, from seed i.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import cirq
import numpy as np
from qiskit.circuit import Delay, Measure, Parameter, library
from qiskit.transpiler import InstructionProperties, PassManager, Target, passes

import cirq_nativeswap as ns
from cirq_nativeswap.experiments import total_variation_distance
from cirq_nativeswap.finishing.stage import Finishing
from cirq_nativeswap.ir.timeline import timeline

MEMBERS = 20
PULSE_NS, CZ_NS = 30, 200
NO_ERRORS = ns.CoherentErrors().scaled(0)


def _target(n: int) -> Target:
    """A line with the Advanced Quantum Testbed's lengths and IBM's gates."""
    target = Target(num_qubits=n, dt=1e-9)
    each = [(i,) for i in range(n)]
    for gate, qubits, length_ns in (
        (library.RZGate(Parameter("angle")), each, 0),
        (library.SXGate(), each, PULSE_NS),
        (library.XGate(), each, PULSE_NS),
        (library.CZGate(), list(itertools.pairwise(range(n))), CZ_NS),
        (Measure(), each, 1000),
    ):
        target.add_instruction(gate, dict.fromkeys(qubits, InstructionProperties(length_ns * 1e-9)))
    target.add_instruction(Delay(Parameter("length")), dict.fromkeys(each))
    return target


def _with(device, zz_ghz: float, lossy: bool = False):
    """Returns a chip with static ZZ, and with no other errors or those of `CZDevice.line`."""
    typical = ns.CZDevice.line(2)
    own, gate = typical.qubits[cirq.LineQubit(0)], typical.entanglers(*typical.qubits)["cz"]
    own = dataclasses.replace(own, pulse_ns=PULSE_NS, readout_error_0=0, readout_error_1=0)
    qubits = dict.fromkeys(device.qubits, own if lossy else ns.QubitCalibration(pulse_ns=PULSE_NS))
    pairs = {
        pair: {n: ns.GateCalibration(g.duration_ns, gate.error * lossy) for n, g in gates.items()}
        for pair, gates in device.pairs.items()
    }
    zz = dict.fromkeys(pairs, zz_ghz)
    return type(device)(qubits, pairs, service=device.service, static_zz_ghz=zz)


def _idle_circuits(device) -> dict[str, cirq.Circuit]:
    """Returns native circuits that have one right outcome."""
    *data, last = qubits = list(device.qubits)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    barrier = cirq.wait(*qubits, nanos=0)
    oracle = [cirq.X(last), cirq.H.on_each(qubits), [cirq.CNOT(qubit, last) for qubit in data]]
    circuits = {
        "GHZ echo": ghz + barrier + cirq.inverse(ghz) + cirq.measure(*qubits, key="m"),
        "Bernstein-Vazirani": cirq.Circuit(
            oracle, cirq.H.on_each(data), cirq.measure(*data, key="m")
        ),
    }
    return {name: ns.compile_circuit(own, device).circuit for name, own in circuits.items()}


def _by_qiskit(native, device, target) -> Iterator[cirq.Circuit]:
    """Yields Qiskit's results: two schedules, each with three sequences and the staggering pass."""
    x, z = library.XGate(), library.RZGate(np.pi)
    pads = [
        passes.PadDynamicalDecoupling(target=target, dd_sequence=sequence, spacing=spacing)
        for sequence, spacing in (
            ([x, x], None),
            ([x] * 4, None),
            ([x, z, x, z] * 2, [1 / 8, 1 / 4, 0, 0, 1 / 4, 1 / 4, 0, 0, 1 / 8]),  # XY4.
        )
    ]
    for schedule in (passes.ALAPScheduleAnalysis, passes.ASAPScheduleAnalysis):
        for pad in (*pads, passes.ContextAwareDynamicalDecoupling(target)):
            out = PassManager([schedule(target=target), pad]).run(ns.to_qiskit(native, device))
            gates = out.remove_final_measurements(inplace=False)
            read = ns.from_qiskit(gates, qubits=list(device.qubits), dt_ns=1)
            yield read + native[-1:]


def _by_cirq(native, device) -> Iterator[cirq.Circuit]:
    """Yields Cirq's results, which go by moments: each as it is, and with its moments aligned."""
    merged = cirq.drop_empty_moments(cirq.merge_single_qubit_gates_to_phxz(native[:-1]))
    layers = cirq.stratified_circuit(merged, categories=[lambda op: len(op.qubits) == 1])
    barrier = cirq.Moment(cirq.wait(*device.qubits, nanos=0))
    for schema, only_between in itertools.product(("DEFAULT", "XX_PAIR", "X_XINV"), (True, False)):
        out = cirq.add_dynamical_decoupling(
            layers + native[-1:], schema=schema, single_qubit_gate_moments_only=only_between
        )
        yield out
        yield cirq.Circuit([moment, barrier] for moment in out[:-1]) + out[-1:]


def _late_only(native, device) -> cirq.Circuit:
    """Returns the late schedule without flips, which is what pulses that always fail get."""
    qubits = {q: dataclasses.replace(own, pulse_error=1) for q, own in device.qubits.items()}
    useless = type(device)(qubits, device.pairs, service=device.service)
    late = ns.add_decoupling(native, device=useless)
    assert sum(entry.name == "x180" for entry in timeline(late, device)) == sum(
        entry.name == "x180" for entry in timeline(native, device)
    )
    return late


def idle(quick):
    n, draws = (3, 1) if quick else (8, 20)
    target = _target(n)
    plain, rows = ns.import_device(target), []
    for name, native in _idle_circuits(plain).items():
        right = ns.noisy_sampler(_with(plain, 0)).probabilities(native).argmax()
        peers = {
            "Cirq, its best": list(_by_cirq(native, plain)),
            "Qiskit, its best": list(_by_qiskit(native, plain, target)),
        }
        for noise, lossy in (("detuning and ZZ", False), ("those, gates, T1 and T2", True)):
            device = _with(plain, 40e-6, lossy)
            errors = [dataclasses.replace(NO_ERRORS, seed=i, detuning_khz=40) for i in range(draws)]
            chips = [ns.noisy_sampler(device, coherent=own) for own in errors]
            both = Finishing(device, decouple=True, compensate_zz=True)
            methods = {
                "none": [native],
                **peers,
                "late start": [_late_only(native, device)],
                "decoupled": [ns.add_decoupling(native, device=device)],
                "and ZZ compensated": [both(native)],
            }
            row = {"circuit": name, "errors": noise}
            for method, circuits in methods.items():
                found = (np.mean([c.probabilities(own)[right] for c in chips]) for own in circuits)
                row[method] = round(1 - float(max(found)), 4)
            rows.append(
                row | {"decoupling removes %": round(100 - 100 * row["decoupled"] / row["none"])}
            )
    return rows


def qaoa(quick):
    n, draws, count = (3, 2, 2) if quick else (8, 10, MEMBERS)
    device = _with(ns.AQTDevice.line(n), 60e-6)
    both = Finishing(device, decouple=True, compensate_zz=True)
    found = {}
    for seed in range(draws):
        gammas, betas = np.random.default_rng(seed).uniform(0, np.pi, (2, 2))
        problem, standard = ns.sk_problem(n, seed=seed), ns.AQTGateset(device, level="standard")
        program = ns.compile_qaoa(problem, device, gammas, betas, strategy="full")
        textbook = cirq.optimize_for_target_gateset(program.routed_circuit, gateset=standard)
        native = program.circuit
        members = ns.equivalent_circuits(native, device, count, seed)
        methods = {
            "standard": [textbook],
            "optimized": [native],
            "averaged": members,
            "averaged, decoupled": list(map(Finishing(device, decouple=True), members)),
            "averaged, ZZ compensated": list(map(Finishing(device, compensate_zz=True), members)),
            "averaged, both": list(map(both, members)),
            "both, with frames chosen to cancel": ns.equivalent_circuits(
                native, device, count, seed, decouple=True, compensate_zz=True
            ),
        }
        errors = dataclasses.replace(
            NO_ERRORS, seed=seed, detuning_khz=50, over_rotation=0.04 / np.pi, swap_angle=0.04
        )
        chip = ns.noisy_sampler(device, coherent=errors)
        runs = {method: (chip, circuits) for method, circuits in methods.items()}
        steady = dataclasses.replace(errors, detuning_khz=0)
        quiet = ns.noisy_sampler(device, coherent=steady, static_zz=False)
        runs["averaged, on a chip with no ZZ or detuning"] = quiet, members
        ideal = ns.noisy_sampler(device, static_zz=False).probabilities(native)
        for method, (sampler, circuits) in runs.items():
            mean = np.mean([sampler.probabilities(own) for own in circuits], axis=0)
            found.setdefault(method, []).append(total_variation_distance(mean, ideal))
    rows = []
    for method, values in found.items():
        row = {"method": method, "mean TVD": round(float(np.mean(values)), 3)}
        for name in ("standard", "optimized"):
            base = np.array(found[name])
            ratio = np.mean(values) / base.mean()
            stderr = np.std(values - ratio * base, ddof=1) / np.sqrt(draws) / base.mean()
            row[f"cut from {name} %"] = f"{100 * (1 - ratio):.0f} ± {100 * stderr:.0f}"
        rows.append(row)
    return rows


TABLES = {
    "Chance of a wrong outcome on idle-heavy circuits (simulated)": idle,
    "Mean TVD of eight-node p = 2 QAOA under detuning and static ZZ (simulated)": qaoa,
}
