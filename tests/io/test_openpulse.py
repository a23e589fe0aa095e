import collections
import operator

import cirq
import openpulse
import pytest
import sympy
from openpulse import ast

import cirq_nativeswap as ns
from cirq_nativeswap.finishing.pulse_schedule import Pulse, PulseSchedule, pulse_schedule
from cirq_nativeswap.io.openpulse import to_openpulse
from tests.cr_chips import own_chip, played_unitary, random_native_circuit

A, B, C = cirq.LineQubit.range(3)


def parsed(text):
    """The reference parser lacks the specification's `extern port`."""
    return openpulse.parse(text.replace("extern port ", "port "))


class Player:
    """Plays the tree that the reference parser returns. Every input is 1."""

    def __init__(self, text, dt_ns):
        self.dt_ns, self.values, self.defcals, self.frames, self.pulses = dt_ns, {}, {}, {}, []
        self.clocks, self.ports = collections.defaultdict(float), set()
        for statement in parsed(text).statements:
            self.run(statement)

    def value(self, node):
        match node:
            case ast.Identifier():
                return self.values[node.name]
            case ast.DurationLiteral():
                return node.value * {"dt": self.dt_ns, "ns": 1}[node.unit.name]
            case ast.UnaryExpression():
                return {"-": operator.neg}[node.op.name](self.value(node.expression))
            case ast.BinaryExpression():
                return {"*": operator.mul}[node.op.name](self.value(node.lhs), self.value(node.rhs))
        return node.value

    def align(self, names, extra=0.0):
        self.clocks.update(dict.fromkeys(names, max(self.clocks[name] for name in names) + extra))

    def run(self, node):
        qubits = [qubit.name for qubit in getattr(node, "qubits", ())]
        drives = [f"d{name[1:]}_frame" if name[0] == "$" else name for name in qubits]
        match node:
            case ast.IODeclaration():
                self.values[node.identifier.name] = 1.0
            case ast.CalibrationStatement():
                for statement in node.body:
                    self.run(statement)
            case ast.ClassicalDeclaration(type=ast.PortType()):
                self.ports.add(node.identifier.name)
            case ast.ClassicalDeclaration(type=ast.FrameType()):
                port, *numbers = node.init_expression.arguments
                assert port.name in self.ports
                self.frames[node.identifier.name] = [port.name, *map(self.value, numbers)]
            case ast.CalibrationDefinition():
                assert self.defcals.setdefault((node.name.name, *qubits), node) is node
            case ast.QuantumGate():
                defcal = self.defcals[node.name.name, *qubits]
                for formal, actual in zip(defcal.arguments, node.arguments, strict=True):
                    self.values[formal.name.name] = self.value(actual)
                for statement in defcal.body:
                    self.run(statement)
            case ast.QuantumBarrier():
                self.align(drives)
            case ast.DelayInstruction():
                self.align(drives, self.value(node.duration))
            case ast.ExpressionStatement(expression=call) if call.name.name == "shift_phase":
                self.frames[call.arguments[0].name][2] += self.value(call.arguments[1])
            case ast.ExpressionStatement(expression=call):
                assert call.name.name == "play"
                self.play(call.arguments[0].name, call.arguments[1])

    def play(self, frame, wave):
        amplitude, length, *width, sigma = map(self.value, wave.arguments)
        channel, _, phase = self.frames[frame]
        assert length == pytest.approx(sum(width) + 4 * sigma)
        name = "cr" if channel[0] == "u" else "rotary" if width else "x"
        shape = {"shape": wave.name.name, "sigma_ns": sigma, "duration_ns": length}
        place = {"channel": channel, "start_ns": self.clocks[frame], "phase": phase}
        self.pulses.append(Pulse(name=name, amplitude=amplitude, relative=True, **shape, **place))
        self.clocks[frame] += length

    def schedule(self):
        final = [(port, -phase) for port, _, phase in self.frames.values() if port[0] == "d"]
        return PulseSchedule(tuple(self.pulses), max(self.clocks.values()), (), tuple(final))


def assert_plays(circuit, device):
    qubits = sorted(circuit.all_qubits())
    played = Player(to_openpulse(circuit, device), device.dt_ns).schedule()
    cirq.testing.assert_allclose_up_to_global_phase(
        played_unitary(played, device, qubits), circuit.unitary(), atol=1e-3
    )
    ours, theirs = (
        sorted((p.channel, round(p.start_ns, 5), round(p.duration_ns, 5)) for p in schedule.pulses)
        for schedule in (played, pulse_schedule(circuit, device))
    )
    assert ours == theirs


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("device", [ns.CRDevice.line(3), own_chip()], ids=["typical", "own"])
def test_the_parsed_program_plays_the_circuit_on_schedule(device, seed):
    assert_plays(random_native_circuit(device, 6, seed), device)


@pytest.mark.parametrize(
    "device, nanos, samples", [(own_chip(), 10.1, 20), (ns.CRDevice.line(2), 1000.2, 4501)]
)
def test_a_delay_is_the_nearest_whole_number_of_samples(device, nanos, samples):
    circuit = cirq.Circuit(cirq.wait(A, nanos=nanos), cirq.X(A))
    assert f"delay[{samples}dt] $0;" in to_openpulse(circuit, device)
    assert pulse_schedule(circuit, device).pulses[0].start_ns == pytest.approx(
        samples * device.dt_ns
    )
    assert_plays(circuit, device)


def test_ports_are_the_controllers_own():
    circuit = cirq.Circuit(ns.EchoedCRGate()(A, B))
    text = to_openpulse(circuit, own_chip())
    ports = [line.strip() for line in text.splitlines() if "port " in line]
    assert ports == ["extern port d0;", "extern port d1;", "extern port u0_1;"]
    assert openpulse.parse(to_openpulse(circuit, own_chip(), extern_ports=False)) == parsed(text)


def test_a_wait_of_no_time_is_a_barrier():
    circuit = cirq.Circuit(cirq.X(A), cirq.wait(A, C, nanos=0), cirq.X(C))
    assert "barrier $0, $2;" in to_openpulse(circuit, own_chip())
    assert_plays(circuit, own_chip())


def test_only_what_the_calibration_lacks_is_an_input():
    circuit = cirq.Circuit(ns.EchoedCRGate()(A, B), ns.CRGate(0.2)(C, B))
    player = Player(to_openpulse(circuit, own_chip()), 0.5)
    assert set(player.values) == {
        "x180_amplitude_d0",
        "cr_amplitude_u2_1",
        "rotary_amplitude_u2_1",
        "frequency_d2",
    }
    hertz = {port: frequency for port, frequency, _ in player.frames.values()}
    assert hertz == pytest.approx({"d0": 5.1e9, "d1": 5e9, "u0_1": 5e9, "u2_1": 5e9, "d2": 1})


def test_measurement_reset_and_feed_forward():
    circuit = cirq.Circuit(
        cirq.measure(A, key='two\n"lines" */'),
        cirq.measure(B, key="k", invert_mask=(True,)),
        cirq.X(C).with_classical_controls("k"),
        cirq.reset(A),
        cirq.measure(A, C, key="end"),
    )
    text = to_openpulse(circuit, own_chip())
    assert isinstance(parsed(text).statements[-1], ast.QuantumMeasurementStatement)
    assert text.split("\n\n")[-2:] == [
        'bit[1] m0;  // "two\\n\\"lines\\" */"\nbit[1] m1;  // "k"\nbit[2] m2;  // "end"',
        "m0[0] = measure $0;\n"
        "m1[0] = measure $1;\n"
        "m1[0] = ~m1[0];\n"
        "if (bool(m1)) { x $2; }\n"
        "reset $0;\n"
        "barrier $0, $1, $2;\n"
        "m2[0] = measure $0;\n"
        "m2[1] = measure $2;\n",
    ]


def test_a_condition_reads_the_latest_measurement_of_its_key():
    step = [cirq.measure(A, key="k"), cirq.X(A).with_classical_controls("k")]
    lines = to_openpulse(cirq.Circuit(step * 2), own_chip()).splitlines()
    assert [line[:14] for line in lines if "if" in line[:2]] == ["if (bool(m0)) ", "if (bool(m1)) "]


def test_an_empty_circuit_is_a_program():
    assert openpulse.parse(to_openpulse(cirq.Circuit(), own_chip())).version == "3.0"


@pytest.mark.parametrize(
    "op, message",
    [
        (cirq.H(A), "not native"),
        (cirq.X(A).with_classical_controls("never"), "needs an earlier measurement"),
        (cirq.X(A).with_classical_controls(sympy.Symbol("k") > 1), "Only a measurement key"),
        (cirq.measure(A, confusion_map={(0,): cirq.unitary(cirq.X).real}), "confusion map"),
    ],
)
def test_what_cannot_be_exported(op, message):
    with pytest.raises(ValueError, match=message):
        to_openpulse(cirq.Circuit(cirq.measure(B, key="k"), op), own_chip())
