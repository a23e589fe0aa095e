"""Averaging on exchange hardware, against Cirq's simulation of the ideal circuit."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES
from tests.exchange_chips import overlap, random_chip

A, B, C = cirq.LineQubit.range(3)
T, DELAY = sympy.symbols("t delay")
DEVICE = random_chip(3, 1, ("cz", "iswap", "swap"))
SEEDS = st.integers(0, 10**6)
ENTANGLERS = st.sets(st.sampled_from(list(GATES)), min_size=1).filter(lambda own: own != {"swap"})
#: A Ramsey fringe across a SWAP: B reads t at t = 0 and 1, but only if its phase is right.
FRINGE = cirq.Circuit(
    cirq.H(A), cirq.Z(A) ** T, cirq.SWAP(A, B), cirq.H(B), cirq.measure(B, key="m")
)
ENDS = cirq.Points("t", [0, 1])


def means(sampler):
    return [result.measurements["m"].mean() for result in sampler.run_sweep(FRINGE, ENDS, 200)]


def random_circuit(seed):
    rng = np.random.RandomState(seed)
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)).on(*pair)
        for pair in ((A, B), (B, C), (A, B))
    )


class Hardware(cirq.Sampler):
    """A chip that the package knows nothing of. It notes its batches."""

    def __init__(self):
        self.chip, self.batches = ns.DriveSampler(DEVICE), []

    def run_sweep(self, program, params, repetitions=1):
        return self.chip.run_sweep(program, params, repetitions)

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.batches.append(list(repetitions))
        return super().run_batch(programs, params_list, repetitions)


def tracked_sweep(run_sweep, program, params, repetitions):
    results = []
    for point in cirq.to_resolvers(params):
        tracked = ns.track_frames(cirq.resolve_parameters(program, point), DEVICE)
        results += run_sweep(tracked, point, repetitions)
    return results


class TrackingWrapper(cirq.Sampler):
    def __init__(self, device):
        self._sampler = ns.DriveSampler(device)

    def run_sweep(self, program, params, repetitions=1):
        return tracked_sweep(self._sampler.run_sweep, program, params, repetitions)


class TrackingSubclass(ns.DriveSampler):
    def run_sweep(self, program, params, repetitions=1):
        return tracked_sweep(super().run_sweep, program, params, repetitions)


class AsyncTrackingSubclass(ns.DriveSampler):
    async def run_sweep_async(self, program, params, repetitions=1):
        return tracked_sweep(self.run_sweep, program, params, repetitions)


class PlainSubclass(ns.DriveSampler):
    pass


@settings(max_examples=15)
@given(SEEDS, ENTANGLERS, st.sampled_from(["frames", "schedules", "unconstrained"]))
def test_the_drives_turn_each_finished_member_into_the_circuit(seed, names, mode):
    device, circuit = random_chip(3, seed, sorted(names)), random_circuit(seed)
    for member in ns.equivalent_circuits(circuit, device, 4, seed, mode=mode, track_frames=True):
        assert overlap(ns.driven_circuit(member, device), circuit, device) == pytest.approx(1)


@settings(max_examples=10)
@given(SEEDS, ENTANGLERS)
def test_a_sweep_of_angles_and_delays_has_the_ideal_distributions(seed, names):
    device = random_chip(3, seed, sorted(names))
    circuit = cirq.Circuit(
        cirq.H.on_each(A, B, C),
        cirq.ZZ(A, B) ** T,
        cirq.wait(B, nanos=DELAY),
        random_circuit(seed),
    )
    sweep = cirq.Zip(cirq.Points("t", [0.3, -1.2]), cirq.Points("delay", [7, 130]))
    sampler = ns.AveragingSampler(ns.DriveSampler(device), device, count=4)
    results = sampler.run_sweep(circuit + cirq.measure(A, B, C, key="m"), sweep, 10_001)
    assert [result.params for result in results] == list(sweep)
    for result, point in zip(results, sweep):
        exact = abs(cirq.resolve_parameters(circuit, point).final_state_vector()) ** 2
        counts = np.bincount(result.measurements["m"] @ [4, 2, 1], minlength=8)
        assert counts.sum() == 10_001
        np.testing.assert_allclose(counts / 10_001, exact, atol=0.025)  # Five standard errors.


@pytest.mark.parametrize(
    "inner",
    [
        ns.DriveSampler,
        PlainSubclass,
        TrackingWrapper,
        TrackingSubclass,
        AsyncTrackingSubclass,
        ns.noisy_sampler,
        lambda device: cirq.Simulator(seed=0),
        lambda device: ns.AveragingSampler(ns.DriveSampler(device), device, count=2),
    ],
)
def test_by_default_frames_are_tracked_once_where_needed_and_nowhere_else(inner):
    assert means(ns.AveragingSampler(inner(DEVICE), DEVICE, count=4)) == [0, 1]


def test_the_keyword_overrules_the_default():
    hardware = Hardware()
    assert means(ns.AveragingSampler(hardware, DEVICE, count=3, track_frames=True)) == [0, 1]
    assert hardware.batches == [[67, 67, 66] * 2]
    assert means(ns.AveragingSampler(Hardware(), DEVICE)) != [0, 1]
    assert means(ns.AveragingSampler(ns.DriveSampler(DEVICE), DEVICE, track_frames=False)) != [0, 1]


def test_feed_forward_sub_circuits_and_ignored_operations_are_tracked_too():
    circuit = cirq.Circuit(
        cirq.H.on_each(A, C),
        cirq.CZ(B, C),
        cirq.SWAP(A, B).with_tags("keep"),
        cirq.CZ(B, C),
        cirq.measure(C, key="coin"),
        cirq.Z(B).with_classical_controls("coin"),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.SWAP(A, B), cirq.H(A))),
        cirq.measure(A, key="m"),
    )
    context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
    sampler = ns.AveragingSampler(ns.DriveSampler(DEVICE), DEVICE, count=4, context=context)
    result = sampler.run(circuit, repetitions=40)
    assert result.histogram(key="m") == {0: 40} and len(result.histogram(key="coin")) == 2


def test_estimate_with_a_cut():
    circuit = cirq.Circuit(
        cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C).with_tags("cut"), cirq.SWAP(A, B)
    )
    sampler = ns.AveragingSampler(ns.DriveSampler(DEVICE), DEVICE, count=2)
    [xxx] = ns.estimate(circuit, [cirq.X(A) * cirq.X(B) * cirq.X(C)], DEVICE, sampler, 600)
    assert abs(xxx.value - 1) < 4 * xxx.stderr < 0.5


def test_points_share_no_random_numbers_and_the_executor_changes_nothing():
    def run(executor):
        sampler = ns.AveragingSampler(ns.DriveSampler(DEVICE), DEVICE, count=2, executor=executor)
        return sampler.run_sweep(FRINGE, cirq.Points("t", [0.5, 0.5]), 64)

    class Pickling(ThreadPoolExecutor):
        """Sends each job as a process pool does."""

        def submit(self, *job):
            return super().submit(*pickle.loads(pickle.dumps(job)))

    with Pickling(1) as executor:
        first, second = run(executor)
    assert first != second and [first, second] == run(None)


def test_no_points_and_no_repetitions():
    sampler = ns.AveragingSampler(ns.DriveSampler(DEVICE), DEVICE)
    assert sampler.run_sweep(FRINGE, cirq.Points("t", []), 5) == []
    assert sampler.run(FRINGE, {"t": 0}, repetitions=0).repetitions == 0


def test_what_cannot_be_finished():
    with pytest.raises(TypeError, match="needs an ExchangeDevice. Got AQTDevice"):
        ns.AveragingSampler(cirq.Simulator(), ns.AQTDevice.line(2), track_frames=True)
    with pytest.raises(TypeError, match="track_frames must be True or False. Got 'yes'"):
        ns.AveragingSampler(cirq.Simulator(), DEVICE, track_frames="yes")
    with pytest.raises(ValueError, match=r"symbols \['t'\]"):
        ns.equivalent_circuits(FRINGE, DEVICE, track_frames=True)
    with pytest.raises(ValueError, match="Give it the ideal circuit"):
        means(ns.AveragingSampler(ns.noisy_sampler(DEVICE), DEVICE, track_frames=True))
