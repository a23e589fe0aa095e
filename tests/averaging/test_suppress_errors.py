import cirq
import pytest

import cirq_nativeswap as ns
from tests.misreading import Recorder, misreading
from tests.noise.test_model import needs_whole_circuits

a, b = cirq.LineQubit.range(2)
_LINE = misreading(ns.CZDevice.line(2), 0.02, 0.2)
DEVICE = ns.CZDevice(_LINE.qubits, _LINE.pairs, static_zz_ghz={(a, b): 8e-5})
_EXACT = misreading(_LINE, 0, 0)
PERFECT = ns.CZDevice(_EXACT.qubits, _EXACT.pairs, static_zz_ghz=DEVICE.static_zz_ghz)
IDLE = cirq.Circuit(cirq.H.on_each(a, b), cirq.wait(a, b, nanos=3000), cirq.H.on_each(a, b))
MEASURED = IDLE + cirq.measure(a, b, key="m")
ALL = {"twirl_readout": True, "decouple": True, "compensate_zz": True}


def _wrong_shots(inner):
    """ZZ that is not compensated spoils about half, and so does compensating what is not there."""
    rotation = cirq.Circuit(cirq.H.on_each(a, b), cirq.ZZ(a, b) ** 0.1)
    wait, readout = cirq.wait(a, b, nanos=4000), cirq.measure(a, b, key="m")
    circuit = rotation + wait + cirq.inverse(rotation) + readout
    sampler = ns.AveragingSampler(inner, PERFECT, 1, suppress_errors=True, decouple=False)
    return sampler.run(circuit, repetitions=40).measurements["m"].any(axis=1).mean()


def _played(**options):
    recorder = Recorder(cirq.Simulator())
    ns.AveragingSampler(recorder, DEVICE, 4, **options).run(MEASURED, repetitions=4)
    return recorder.circuits


@pytest.mark.parametrize("off", [{}, {"twirl_readout": False}, {"decouple": False}])
def test_it_stands_for_each_keyword_that_is_not_given(off):
    assert _played(suppress_errors=True, **off) == _played(**ALL | off) != _played()


def test_it_removes_zz_and_readout_error_from_an_estimate():
    def z(**options):
        sampler = ns.AveragingSampler(ns.noisy_sampler(DEVICE), DEVICE, 4, **options)
        return ns.estimate(IDLE, cirq.Z(a), DEVICE, sampler, 40_000)[0].value

    assert z() < 0.8
    assert z(**ALL) == pytest.approx(0.78, abs=0.02)
    assert z(suppress_errors=True) == pytest.approx(1, abs=0.02)


def test_an_ideal_simulator_stays_exact():
    sampler = ns.AveragingSampler(cirq.Simulator(), DEVICE, 4, suppress_errors=True, decouple=False)
    assert sampler.run(MEASURED, repetitions=400).histogram(key="m") == {0: 400}


@pytest.mark.parametrize(
    "inner",
    [
        cirq.DensityMatrixSimulator(seed=0),
        cirq.Simulator(seed=0, noise=cirq.depolarize(0)),
        pytest.param(
            cirq.DensityMatrixSimulator(seed=0, noise=ns.DeviceNoiseModel(PERFECT)),
            marks=needs_whole_circuits,
        ),
        ns.noisy_sampler(PERFECT, static_zz=False),
        ns.noisy_sampler(PERFECT),
    ],
)
def test_zz_is_compensated_only_where_it_acts(inner):
    assert _wrong_shots(inner) < 0.15


@pytest.mark.parametrize("kind", ["backend", "sampler"])
def test_qiskits_simulators_have_no_zz(kind):
    aer = pytest.importorskip("qiskit_aer")
    from qiskit.primitives import StatevectorSampler

    backend = aer.AerSimulator() if kind == "backend" else StatevectorSampler()
    assert _wrong_shots(ns.QiskitSampler(backend, PERFECT)) == 0


def test_it_takes_only_true_or_false():
    with pytest.raises(TypeError, match="suppress_errors must be True or False. Got 'all'"):
        ns.AveragingSampler(cirq.Simulator(), DEVICE, suppress_errors="all")
