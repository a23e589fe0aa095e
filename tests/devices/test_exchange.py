import itertools

import cirq
import pytest

import cirq_nativeswap as ns

A, B, C = cirq.LineQubit.range(3)
Q8, Q9, Q12 = map(cirq.LineQubit, (8, 9, 12))
GATES = {
    "cz": cirq.CZ,
    "iswap": cirq.ISWAP,
    "swap": cirq.SWAP,
    "bswap": ns.BSwapGate(),
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "b": ns.BGate(),
}


def test_qubits_are_those_of_weis_table_i():
    qubits = ns.ExchangeDevice.wei_2024().qubits
    rows = {q.x: (c.frequency_ghz, c.t1_ns / 1000, c.t2_ns / 1000) for q, c in qubits.items()}
    assert rows == {8: (4.726, 277, 53), 9: (4.780, 231, 219), 12: (4.850, 184, 334)}
    average_errors = [c.pulse_error * 2 / 3 for c in qubits.values()]
    assert average_errors == pytest.approx([2.24e-4, 1.50e-4, 1.69e-4])
    assert {c.pulse_ns for c in qubits.values()} == {64}


@pytest.mark.parametrize(
    "name, stark, pair, error_per_gate, length",
    [
        ("iswap", False, (Q8, Q9), 0.00648, 398),
        ("swap", False, (Q8, Q9), 0.00821, 398),
        ("iswap", True, (Q8, Q9), 0.00409, 192),
        ("bswap", True, (Q12, Q8), 0.00936, 462),
        ("sqrt_iswap", False, (Q8, Q9), 0.00427, 149),
        ("sqrt_iswap", True, (Q8, Q9), 0.00294, 117),
        ("b", False, (Q8, Q9), 0.00600, 302),
        ("cz", False, (Q8, Q9), 0.00666, 512),
    ],
)
def test_gates_are_those_of_weis_table_ii(name, stark, pair, error_per_gate, length):
    gate = ns.ExchangeDevice.wei_2024(stark=stark).pairs[pair][name]
    assert (gate.duration_ns, gate.error * 4 / 5) == pytest.approx((length, error_per_gate))
    assert ("bare_drive" in gate.drive) == (length in (149, 302))


def test_the_bswap_shift_meets_the_resonance_condition():
    shift = ns.ExchangeDevice.wei_2024().pairs[Q12, Q8]["bswap"].drive["stark_shift_ghz"]
    assert 4.850 + 4.726 + shift == pytest.approx(2 * (4.850 - 0.044))


def test_a_line_accepts_exactly_its_subset_of_entanglers():
    for names in itertools.chain(*(itertools.combinations(GATES, k) for k in (1, 2, 6))):
        device = ns.ExchangeDevice.line(3, names)
        for name, gate in GATES.items():
            if name in names:
                assert ns.report(cirq.Circuit(gate(C, B)), device).gate_counts[name] == 1
            else:
                with pytest.raises(ValueError, match="not native to its pair"):
                    device.validate_operation(gate(A, B))


@pytest.mark.parametrize(
    "op",
    [
        cirq.ISWAP(A, B) ** -1,
        cirq.ISWAP(A, B) ** 2.5,
        cirq.SWAP(A, B) ** 0.5,
        ns.BGate(exponent=3)(A, B),
        ns.BSwapGate(exponent=-1)(A, B),
        cirq.PhasedXPowGate(exponent=0.3, phase_exponent=0.1)(A),
    ],
    ids=str,
)
def test_other_powers_are_not_native(op):
    with pytest.raises(ValueError, match="not native to the device.*ExchangeGateset"):
        ns.ExchangeDevice.line(2, GATES).validate_operation(op)


def test_a_pulse_may_have_any_phase():
    pulses = [cirq.PhasedXPowGate(exponent=e, phase_exponent=0.3)(A) for e in (0.5, 1)]
    cost = ns.report(cirq.Circuit(pulses), ns.ExchangeDevice.line(1))
    assert (cost.duration_ns, cost.gate_counts) == (128, {"x90": 1, "x180": 1})


def test_report_counts_three_pulses_on_each_side_of_a_b_gate():
    cost = ns.report(cirq.Circuit(cirq.X(A), ns.BGate()(A, B)), ns.ExchangeDevice.line(2, "b"))
    assert (cost.duration_ns, cost.pulses) == (302 + 6 * 64, 12)


def test_bad_calibrations():
    qubits = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=40))
    with pytest.raises(ValueError, match=r"static phases of iswap are .* Got \['phi3'\]"):
        ns.ExchangeDevice(qubits, {(A, B): {"iswap": ns.GateCalibration(99, drive={"phi3": 1})}})
    for name, value in (("iswap", 1), ("b", -1)):
        gate = ns.GateCalibration(99, drive={"bare_drive": value})
        with pytest.raises(ValueError, match=f"bare_drive must be 0, or 1 .* {value} for {name}"):
            ns.ExchangeDevice(qubits, {(A, B): {name: gate}})
    with pytest.raises(TypeError, match="stark must be True or False. Got 'no'"):
        ns.ExchangeDevice.wei_2024(stark="no")
