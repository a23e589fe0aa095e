"""Compile Cirq circuits to short native pulse sequences. The names here are the public API."""

from cirq_nativeswap import experiments, plots
from cirq_nativeswap.averaging.members import equivalent_circuits
from cirq_nativeswap.averaging.sampler import AveragingSampler
from cirq_nativeswap.compiler.gatesets import AQTGateset, CRGateset, CZGateset, ExchangeGateset
from cirq_nativeswap.compiler.placing import compile_circuit
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.compiler.transformers import merge_pulses, merge_zz_swaps
from cirq_nativeswap.cutting import estimate, plan_cuts
from cirq_nativeswap.devices import (
    AQTDevice,
    CRDevice,
    CZDevice,
    ExchangeDevice,
    GateCalibration,
    NativeDevice,
    QubitCalibration,
    ServiceRules,
)
from cirq_nativeswap.devices.resonance import resonant_rabi_rate, stark_rabi_rate, stark_shift
from cirq_nativeswap.evolution.compiling import compile_evolution
from cirq_nativeswap.evolution.program import EvolutionProgram
from cirq_nativeswap.finishing.frame_tracking import track_frames
from cirq_nativeswap.finishing.pulse_schedule import pulse_schedule
from cirq_nativeswap.finishing.stage import add_decoupling
from cirq_nativeswap.gates import BGate, BSwapGate, CRGate, EchoedCRGate, ZZSwapGate
from cirq_nativeswap.interop.devices import import_device
from cirq_nativeswap.interop.qiskit_circuits import from_qiskit, to_qiskit, transpile
from cirq_nativeswap.interop.qiskit_sampler import QiskitSampler
from cirq_nativeswap.io import read_circuit, read_device, read_problem, write_circuit, write_device
from cirq_nativeswap.io.openpulse import to_openpulse
from cirq_nativeswap.ir.report import Report, report
from cirq_nativeswap.mitigation.distribution import estimate_distribution
from cirq_nativeswap.noise import CoherentErrors, DeviceNoiseModel, noisy_sampler
from cirq_nativeswap.noise.drive_model import DriveSampler, driven_circuit
from cirq_nativeswap.prediction.predicting import predict, predict_energy
from cirq_nativeswap.qaoa.angles.choosing import qaoa_angles
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.formulations import (
    constrained_problem,
    independent_set_problem,
    sat_problem,
)
from cirq_nativeswap.qaoa.problem import maxcut_problem, qubo_problem, sk_problem
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.qaoa.sampled_energy import estimate_energy
from cirq_nativeswap.qaoa.solving import solve_qaoa
from cirq_nativeswap.qaoa.swap_network import swap_network
from cirq_nativeswap.qaoa.zz_layers import route_zz_layers
from cirq_nativeswap.resuming.reading import read_results
from cirq_nativeswap.resuming.sampler import ResumableSampler
from cirq_nativeswap.routing.layout.line import best_line
from cirq_nativeswap.routing.networks.reversal import reverse_chain

__version__ = "0.1.0"

__all__ = [
    "AQTDevice",
    "AQTGateset",
    "AveragingSampler",
    "BGate",
    "BSwapGate",
    "CRDevice",
    "CRGate",
    "CRGateset",
    "CZDevice",
    "CZGateset",
    "CoherentErrors",
    "DeviceNoiseModel",
    "DriveSampler",
    "EchoedCRGate",
    "EvolutionProgram",
    "ExchangeDevice",
    "ExchangeGateset",
    "GateCalibration",
    "NativeDevice",
    "Program",
    "QAOAProgram",
    "QiskitSampler",
    "QubitCalibration",
    "Report",
    "ResumableSampler",
    "ServiceRules",
    "ZZSwapGate",
    "add_decoupling",
    "best_line",
    "compile_circuit",
    "compile_evolution",
    "compile_qaoa",
    "constrained_problem",
    "driven_circuit",
    "equivalent_circuits",
    "estimate",
    "estimate_distribution",
    "estimate_energy",
    "experiments",
    "import_device",
    "from_qiskit",
    "independent_set_problem",
    "maxcut_problem",
    "merge_pulses",
    "merge_zz_swaps",
    "noisy_sampler",
    "plan_cuts",
    "plots",
    "predict",
    "predict_energy",
    "pulse_schedule",
    "qaoa_angles",
    "qubo_problem",
    "read_circuit",
    "read_device",
    "read_problem",
    "read_results",
    "report",
    "resonant_rabi_rate",
    "reverse_chain",
    "route_zz_layers",
    "sat_problem",
    "sk_problem",
    "solve_qaoa",
    "stark_rabi_rate",
    "stark_shift",
    "swap_network",
    "to_openpulse",
    "to_qiskit",
    "track_frames",
    "transpile",
    "write_circuit",
    "write_device",
]
