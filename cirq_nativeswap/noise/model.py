"""A device's noise as a `cirq.NoiseModel`."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NoReturn

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.noise.channels import Relaxation, confusion_map, readout_flips
from cirq_nativeswap.noise.coherent import CoherentErrors
from cirq_nativeswap.noise.steps import Noise, Step, noisy_steps


def check_noise_source(device: NativeDevice, coherent: CoherentErrors | None) -> None:
    """Checks the arguments of a model or a sampler, and warns of a T2 that will be clamped."""
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    if coherent is not None and not isinstance(coherent, CoherentErrors):
        raise TypeError(f"coherent must be CoherentErrors(...) or None. Got {coherent!r}.")
    clamped = [
        str(qubit)
        for qubit, calibration in device.qubits.items()
        if calibration.t1_ns and calibration.t2_ns and calibration.t2_ns > 2 * calibration.t1_ns
    ]
    if clamped:
        names = ", ".join(clamped[:5]) + (f" and {len(clamped) - 5} more" if clamped[5:] else "")
        warnings.warn(f"T2 cannot exceed 2·T1, so it is clamped to that on {names}.", stacklevel=3)


@cirq.value_equality
class DeviceNoiseModel(cirq.NoiseModel):
    """The noise that a device's calibration implies, for native circuits.

    Every qubit relaxes (T1 and T2) along the schedule that `report` uses, busy or idle. Each pulse
    and entangler is depolarised just enough to reach its calibrated error. Readout errs with the
    calibrated, asymmetric probabilities. Pairs have their calibrated static ZZ. Virtual Z is free.
    No channel can stand for T2*, so that is left out, with a warning.

    Use `circuit.with_noise(model)`, or the far faster `noisy_sampler`. A simulator's `noise=model`
    gives the same physics up to Cirq 1.7. Later versions show a model one moment at a time, and are
    refused. With `noise=`, Cirq loses readout errors in `cirq.final_density_matrix`, which replaces
    measurements, and in a circuit of nothing but measurements that measures a qubit twice.

    Args:
        device: The chip. A T2 above 2·T1 is clamped, with a warning.
        coherent: Systematic errors on top of the calibrated ones.

    >>> from cirq_nativeswap import AQTDevice
    >>> model = DeviceNoiseModel(AQTDevice.line(1))
    >>> noisy = cirq.Circuit(cirq.X(cirq.LineQubit(0)) ** 0.5).with_noise(model)
    >>> [type(op.gate).__name__ for op in noisy.all_operations()]
    ['XPowGate', 'DepolarizingChannel', 'AmplitudeDampingChannel', 'PhaseDampingChannel']
    """

    def __init__(self, device: NativeDevice, *, coherent: CoherentErrors | None = None) -> None:
        check_noise_source(device, coherent)
        if any(calibration._detuning_spread_ghz() for calibration in device.qubits.values()):
            warnings.warn(
                "DeviceNoiseModel leaves out t2_star_ns, since a detuning that lasts for a whole "
                "shot is no channel. noisy_sampler has it.",
                stacklevel=2,
            )
        self._device = device
        self._static_zz_ = any(device.static_zz_ghz.values())
        self._coherent = coherent
        self._last: tuple[tuple[cirq.Moment, ...], tuple[cirq.Moment, ...]] = ((), ())

    @property
    def device(self) -> NativeDevice:
        """The chip."""
        return self._device

    @property
    def coherent(self) -> CoherentErrors | None:
        """The systematic errors, if any."""
        return self._coherent

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        """Returns the moments of a whole native circuit with its noise.

        Raises:
            ValueError: An operation is not native, or its length is symbolic.
        """
        moments = tuple(moments)
        known, noisy = self._last  # A simulator asks again for every repetition.
        if len(moments) != len(known) or any(a is not b for a, b in zip(moments, known)):
            noise = Noise(self._device, self._coherent, self._device.static_zz_ghz, {})
            steps = noisy_steps(cirq.Circuit.from_moments(*moments), noise)
            circuit = cirq.Circuit(op for step in steps for op in self._operations(step))
            noisy = tuple(circuit) or (cirq.Moment(),)
            self._last = moments, noisy
        return list(noisy)

    def _operations(self, step: Step) -> Iterator[cirq.Operation]:
        if step.op is None or not isinstance(step.gate, cirq.MeasurementGate):
            yield from operations(step)
            return
        calibrations = [self._device.qubits[qubit] for qubit in step.qubits]
        if step.terminal:
            for qubit, calibration in zip(step.qubits, calibrations):
                for flip in readout_flips(calibration):
                    yield from operations(Step(flip, (qubit,)))
            yield step.op
        else:
            # The qubit is used again, so only the record may err.
            yield cirq.measure(
                *step.qubits,
                key=step.gate.mkey,
                confusion_map=confusion_map(step.gate, calibrations),
            ).with_tags(*step.op.tags)

    def noisy_moment(self, moment: cirq.Moment, system_qubits: Sequence[cirq.Qid]) -> NoReturn:
        """Refuses: one moment does not say how long its qubits wait."""
        _refuse_part("moment")

    def noisy_operation(self, operation: cirq.Operation) -> NoReturn:
        """Refuses: one operation does not say how long its qubits wait."""
        _refuse_part("operation")

    def _control_keys_(self) -> frozenset[cirq.MeasurementKey]:
        # Cirq's simulators cut a circuit in two before a model sees it, which would lose the idle
        # time across the cut. They leave it whole for a model that touches a key.
        return frozenset({cirq.MeasurementKey("whole_circuit")})

    def _value_equality_values_(self) -> Any:
        return self._device, self._coherent

    def __repr__(self) -> str:
        coherent = f", coherent=cirq_nativeswap.{self._coherent!r}" if self._coherent else ""
        return f"cirq_nativeswap.DeviceNoiseModel({self._device!r}{coherent})"


def operations(step: Step) -> Iterator[cirq.Operation]:
    """Yields a step as Cirq's operations. Errors carry `cirq.VirtualTag`."""
    if step.op is not None:
        yield step.op
        return
    for gate in step.gate.parts() if isinstance(step.gate, Relaxation) else [step.gate]:
        op = gate.on(*step.qubits).with_tags(cirq.VirtualTag())
        yield op.with_classical_controls(*step.conditions)


def _refuse_part(part: str) -> NoReturn:
    raise ValueError(
        f"Idle noise depends on the whole circuit, so DeviceNoiseModel cannot treat one {part}. "
        "Use circuit.with_noise(model) or noisy_sampler(device)."
    )
