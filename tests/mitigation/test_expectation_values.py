import concurrent.futures

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from tests.misreading import Recorder, misreading

a, b, c = qubits = cirq.LineQubit.range(3)
#: What the user believes. The chip's readout is far worse.
DEVICE = ns.CZDevice.line(3)
CHIP = misreading(DEVICE, [0.02, 0.05, 0.03], [0.2, 0.12, 0.25])
CUT = cirq.Circuit(
    cirq.ry(2.4).on(a), cirq.CNOT(a, b), cirq.rx(0.7).on_each(a, b), cirq.H(c),
    (cirq.ZZ(a, c) ** 0.3).with_tags("cut"), cirq.ry(0.4).on(a),
)  # fmt: skip
SUMS = [cirq.Y(c) + 2 * cirq.Z(a) * cirq.Z(b) * cirq.Y(c), cirq.Z(a) - 1]
EXACT = np.real(cirq.Simulator().simulate_expectation_values(CUT, SUMS))


def _sigmas(found, exact):
    return np.array([(own.value - value) / own.stderr for own, value in zip(found, exact)])


@pytest.mark.parametrize(
    "options", [{"max_cuts": 0}, {"form": "six"}, {"form": "ten"}, {"max_circuits": 5}]
)
def test_stale_figures_leave_no_bias(options):
    chip = ns.noisy_sampler(CHIP)
    found = ns.estimate(CUT, SUMS, DEVICE, chip, 200_000, mitigate_readout=True, **options)
    assert abs(_sigmas(found, EXACT)).max() < 3.5
    if "max_circuits" not in options:
        assert max(own.stderr for own in found) < 0.04
        raw = ns.estimate(CUT, SUMS, DEVICE, chip, 200_000, **options)
        assert abs(_sigmas(raw, EXACT)).max() > 10


def test_an_averaging_sampler_takes_the_flips():
    recorder = Recorder(ns.noisy_sampler(CHIP))
    sampler = ns.AveragingSampler(recorder, DEVICE, count=7)
    found = ns.estimate(CUT, SUMS, DEVICE, sampler, 100_000, 0, mitigate_readout=True)
    assert abs(_sigmas(found, EXACT)).max() < 3.5
    assert len(recorder.circuits) == 8 + 8


def test_one_native_batch_and_the_same_result_on_an_executor():
    recorder = Recorder(ns.noisy_sampler(CHIP))
    ns.estimate(CUT, SUMS[1], DEVICE, recorder, 500, mitigate_readout=True)
    assert recorder.batches == 1
    for circuit in recorder.circuits:
        DEVICE.validate_circuit(circuit)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        here, there = (
            ns.estimate(
                CUT, SUMS[1], DEVICE, ns.noisy_sampler(CHIP), mitigate_readout=True, executor=own
            )
            for own in (None, pool)
        )
    assert here == there


def test_the_error_bar_holds_the_calibration():
    """⟨Z⟩ = 1 is the ratio of two means of λ, each with the variance (1 - λ²) / N."""
    chip, factor = ns.noisy_sampler(misreading(DEVICE, 0.1, 0.3)), 0.6
    [z] = ns.estimate(
        cirq.Circuit(cirq.I(a)), cirq.Z(a), DEVICE, chip, 40_000, mitigate_readout=True
    )
    assert z.stderr == pytest.approx(np.sqrt(2 * (1 - factor**2) / 40_000) / factor, rel=0.03)


def test_the_error_bar_holds_the_calibration_of_a_cut():
    """Only a misreads, and only the cut reads it. Each of two terms gives half of ⟨Y⟩ = 1."""
    chip, factor, shots = misreading(DEVICE, [0.1, 0, 0], [0.3, 0, 0]), 0.6, 60_000
    circuit = cirq.Circuit(cirq.H(b), (cirq.ZZ(a, b) ** 0.5).with_tags("cut"))
    [y] = ns.estimate(
        circuit, cirq.Y(b), DEVICE, ns.noisy_sampler(chip), shots, form="six",
        initial_mapping={a: a, b: b}, mitigate_readout=True,
    )  # fmt: skip
    assert abs(abs(y.value) - 1) < 3 * y.stderr
    of_sign = (1 - factor**2) / factor**2
    of_terms = (4 + 2 * of_sign) * 0.5**2 / (shots / 6)
    assert y.stderr == pytest.approx(np.sqrt(of_terms + of_sign / shots), rel=0.01)


class SharedLine(cirq.Sampler):
    """Misreads all bits of a shot at once, in a fifth of the shots."""

    def __init__(self):
        self.rng, self.ideal = np.random.default_rng(0), cirq.Simulator(seed=0)

    def run_sweep(self, program, params, repetitions=1):
        [(key, bits)] = self.ideal.run(program, repetitions=repetitions).records.items()
        return [cirq.ResultDict(records={key: bits ^ (self.rng.random((len(bits), 1, 1)) < 0.2)})]


def test_correlated_errors():
    observables = [cirq.Z(a), cirq.Z(a) * cirq.Z(b)]
    circuit = cirq.Circuit(cirq.X(a), cirq.I(b))
    z, zz = ns.estimate(circuit, observables, DEVICE, SharedLine(), mitigate_readout=True)
    assert abs(z.value + 1) < 3 * z.stderr and zz.value == -1


@pytest.mark.parametrize("strategy", ["full", "parity"])
@pytest.mark.parametrize("field", [0, 0.7])
def test_qaoa_energies(strategy, field):
    problem = ns.sk_problem(3, seed=1)
    problem.graph["offset"] = 2
    nx.set_node_attributes(problem, field, "field")
    program = ns.compile_qaoa(problem, DEVICE, [0.4], [-0.3], strategy=strategy)
    ideal = program.energies(cirq.Simulator(seed=0).run(program.circuit, repetitions=10**5))
    raw, mitigated = (
        ns.estimate_energy(program, ns.noisy_sampler(CHIP), 50_000, mitigate_readout=flag)
        for flag in (False, True)
    )
    assert abs(mitigated.value - ideal.mean()) < 3.5 * mitigated.stderr < 0.1
    assert abs(raw.value - ideal.mean()) > 10 * raw.stderr


def test_a_dropped_coupling_that_leaves_a_parity_network_needs_no_factor():
    problem = cirq.Z(a) * cirq.Z(b) + 1e-3 * cirq.Z(b) * cirq.Z(c)
    angles = [np.pi / 4], [-np.pi / 8]  # These solve one edge exactly.
    program = ns.compile_qaoa(problem, DEVICE, *angles, strategy="parity", tolerance=0.1)
    assert program.error_bound > 0
    energy = ns.estimate_energy(program, ns.noisy_sampler(CHIP), mitigate_readout=True)
    assert abs(energy.value + 1) < 3.5 * energy.stderr < 0.1


def test_the_error_bar_of_an_energy_holds_the_calibration():
    """These angles solve one spin in a field exactly, so H = -1."""
    problem = nx.empty_graph(1)
    problem.nodes[0]["field"] = 1
    program = ns.compile_qaoa(problem, DEVICE, [np.pi / 4], [-np.pi / 4])
    chip = ns.noisy_sampler(misreading(DEVICE, 0.1, 0.3))
    energy = ns.estimate_energy(program, chip, 40_000, mitigate_readout=True)
    assert energy.stderr == pytest.approx(np.sqrt(2 * (1 - 0.6**2) / 40_000) / 0.6, rel=0.03)


def test_bad_input():
    blind = ns.noisy_sampler(misreading(DEVICE, 0.5, 0.5))
    with pytest.raises(ValueError, match=r"That of q\(\d\) keeps"):
        ns.estimate(CUT, SUMS[1], DEVICE, blind, 100, 0, mitigate_readout=True)
    with pytest.raises(TypeError, match="mitigate_readout must be True, False or None. Got 'yes'"):
        ns.estimate(CUT, SUMS, DEVICE, blind, mitigate_readout="yes")
    with pytest.raises(TypeError, match="what compile_qaoa returns. Got Circuit"):
        ns.estimate_energy(CUT, blind)
    symbolic = ns.compile_qaoa(ns.sk_problem(3), DEVICE, [sympy.Symbol("g")], [0.3])
    with pytest.raises(ValueError, match=r"symbols \['g'\]"):
        ns.estimate_energy(symbolic, blind)
