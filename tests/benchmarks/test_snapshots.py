"""A few of IBM's snapshots by the judge of `benchmarks.snapshots`, which goes through them all."""

import math

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from benchmarks import snapshots
from cirq_nativeswap.interop.snapshots import ibm_backends, ibm_device


@pytest.mark.parametrize(
    "name",
    [
        "cairo",  # cx and ecr, and a dead pair
        "prague",  # cz
        "fractional",  # rzz and rx
        "poughkeepsie",  # u2 for sx, and a dt that is 10⁹ times too short
    ],
)
def test_circuits_are_accepted_last_as_qiskit_estimates_and_are_right(name):
    verdicts = np.array(snapshots.verdicts(ibm_backends()[name]()))
    assert len(verdicts) > 20 and verdicts.all()


def test_the_judge_sees_each_kind_of_fault():
    backend = ibm_backends()["manila"]()
    device, source = ns.import_device(backend), cirq.Circuit(cirq.CX(*cirq.LineQubit.range(2)))
    program = ns.compile_circuit(source, device)

    def verdict(gate, *arguments):
        out = ns.to_qiskit(program.circuit, device)
        getattr(out, gate)(*arguments, min(program.circuit.all_qubits()).x)
        fits = snapshots._submittable(out, program.circuit, device, backend.target)
        return *fits, snapshots._acts_as(out, source, program)

    assert verdict("rz", math.tau) == (True, True, True)
    assert verdict("rz", 0.01) == (True, True, False)
    assert verdict("id") == (True, False, True)
    assert verdict("ry", 0) == (False, False, True)


def test_a_chip_whose_pairs_are_all_dead_imports_and_says_so():
    with pytest.raises(ValueError, match="no working pair"):
        ns.compile_circuit(cirq.Circuit(cirq.CX(*cirq.LineQubit.range(2))), ibm_device("kyoto"))
