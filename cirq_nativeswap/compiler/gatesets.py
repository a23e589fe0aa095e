"""The target gatesets, which run the pipeline inside `cirq.optimize_for_target_gateset`."""

from typing import Any, ClassVar, Self

import cirq

from cirq_nativeswap._checks import one_of
from cirq_nativeswap._options import Options
from cirq_nativeswap._serial import Schema, Serializable, check_version
from cirq_nativeswap.compiler.pipeline import LEVELS, Pipeline
from cirq_nativeswap.devices import CRDevice, NativeDevice
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.synthesis.aqt import AQTTarget
from cirq_nativeswap.synthesis.cross_resonance import CRTarget
from cirq_nativeswap.synthesis.cz import CZTarget
from cirq_nativeswap.synthesis.exchange import ExchangeTarget
from cirq_nativeswap.synthesis.target import Target


class _Compiled(cirq.Operation):
    """A finished circuit as one operation.

    Between its two groups of transformers, Cirq visits every operation. That would take longer
    than compiling, and would drop waits and tags.
    """

    def __init__(self, circuit: cirq.Circuit) -> None:
        self.circuit = circuit

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return ()

    def with_qubits(self, *new_qubits: cirq.Qid) -> Self:
        return self


def _unwrap(circuit: cirq.AbstractCircuit, *, context: Any = None) -> cirq.AbstractCircuit:
    ops = [op for moment in circuit[:2] for op in moment]
    return ops[0].circuit if len(ops) == 1 and isinstance(ops[0], _Compiled) else circuit


class _NativeGates(cirq.GateFamily):
    """The gates that a gateset accepts."""

    def __init__(self, gateset: "NativeGateset") -> None:
        self._gateset = gateset
        super().__init__(cirq.Gate, name="Native gates", description=f"The gates of {gateset}.")

    def __contains__(self, item: cirq.Gate | cirq.Operation) -> bool:
        return item in self._gateset


class NativeGateset(Serializable, cirq.CompilationTargetGateset):
    """What the gatesets of all hardware families share."""

    _TARGET: ClassVar[type[Target]]

    def __init__(
        self,
        device: NativeDevice | None = None,
        level: str = "optimized",
        *,
        objective: str = "fidelity",
        tolerance: float = 0.0,
    ) -> None:
        if device is not None and not isinstance(device, self._TARGET.DEVICE):
            raise TypeError(
                f"{type(self).__name__} needs a device of the class "
                f"{self._TARGET.DEVICE.__name__}, or None. Got {type(device).__name__}."
            )
        one_of("level", level, LEVELS)
        self._device, self._level = device, level
        self._options = Options.checked(objective=objective, tolerance=tolerance)
        target = type(self)._TARGET(device, **self._hardware_arguments())
        self._target = target.for_objective(self._options.objective)
        super().__init__(_NativeGates(self), name=type(self).__name__)

    def _hardware_arguments(self) -> dict[str, Any]:
        """Returns the constructor's arguments that only this family has."""
        return {}

    def _chosen_options(self) -> dict[str, Any]:
        """Returns the constructor's options, less those that are at their defaults."""
        chosen = {"objective": self.objective, "tolerance": self.tolerance}
        return {name: value for name, value in chosen.items() if value not in ("fidelity", 0)}

    @property
    def device(self) -> NativeDevice | None:
        """The device, or None if any qubits are accepted."""
        return self._device

    @property
    def level(self) -> str:
        """How hard the compiler tries: "standard", "merged" or "optimized"."""
        return self._level

    @property
    def objective(self) -> str:
        """What is minimised: "fidelity" for the estimated error, "gates" or "duration"."""
        return self._options.objective.value

    @property
    def tolerance(self) -> float:
        """How far a compiled circuit may be from the original, in operator norm."""
        return self._options.tolerance

    @property
    def num_qubits(self) -> int:
        """The most qubits that a native gate acts on."""
        return 2

    @property
    def preprocess_transformers(self) -> list[cirq.TRANSFORMER]:
        """The whole compiler, whose result only `postprocess_transformers` can open."""

        @cirq.transformer
        def compile_to_native(
            circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
        ) -> cirq.Circuit:
            return cirq.Circuit.from_moments(_Compiled(to_native(circuit, self, context)))

        return [compile_to_native]

    @property
    def postprocess_transformers(self) -> list[cirq.TRANSFORMER]:
        """The step that opens the result of `preprocess_transformers`."""
        return [_unwrap]

    def decompose_to_target_gateset(self, op: cirq.Operation, moment_idx: int) -> Any:
        """Returns native operations that equal one operation, up to global phase."""
        if self._validate_operation(op):
            return op
        return list(to_native(cirq.Circuit(op), self).all_operations())

    def __contains__(self, item: cirq.Gate | cirq.Operation) -> bool:
        if isinstance(item, cirq.Operation):
            return self._validate_operation(item)
        kind = self._target.kind(item)
        if kind is not Kind.ENTANGLER:
            return kind is not None or isinstance(item, cirq.GlobalPhaseGate)
        pairs = [cirq.LineQubit.range(2)] if self._device is None else self._device.pairs
        return any(self._target.duration_ns(item, *pair) is not None for pair in pairs)

    def _validate_operation(self, op: cirq.Operation) -> bool:
        try:
            inner = bare(op)
        except ValueError:  # A While or a SetVariable.
            return False
        if isinstance(inner, _Compiled) or isinstance(inner.gate, cirq.GlobalPhaseGate):
            return True
        if isinstance(inner, cirq.CircuitOperation):
            return self.validate(inner.circuit.unfreeze().transform_qubits(dict(inner.qubit_map)))
        if self._device is not None and not all(q in self._device.qubits for q in op.qubits):
            return False
        kind = self._target.kind(inner.gate)
        if kind is Kind.ENTANGLER:
            return self._target.duration_ns(inner.gate, *op.qubits) is not None  # type: ignore[arg-type]
        return kind is not None

    def _arguments(self) -> dict[str, Any]:
        always = {"device": self._device, "level": self._level, **self._hardware_arguments()}
        return always | self._chosen_options()

    def _value_equality_values_(self) -> Any:
        return type(self), *self._arguments().values()

    _SCHEMA = Schema(device="device", level="level", objective="objective", tolerance="tolerance")

    def _json_dict_(self) -> dict[str, Any]:
        saved = {"version": 2, **super()._json_dict_()}
        if not self._chosen_options():  # Earlier releases can then open it too.
            saved["version"] = 1
            del saved["objective"], saved["tolerance"]
        return saved

    @classmethod
    def _from_json_dict_(cls, *, version: int, **saved: Any) -> Self:  # type: ignore[override]
        check_version("gateset", version, newest=2)
        return super()._from_json_dict_(**saved)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._arguments())

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"cirq_nativeswap.{type(self).__name__}({arguments})"

    def __str__(self) -> str:
        return f"{type(self).__name__}({self._device or 'any qubits'}, {self._level})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _rebuilt(cls: type[NativeGateset], arguments: dict[str, Any]) -> NativeGateset:
    return cls(**arguments)


class AQTGateset(NativeGateset):
    """Compiles to X90, virtual Z and each pair's own powers of CZ.

    The method is that of Hashim et al., Phys. Rev. Research 4, 033028 (2022), section III.

    Args:
        device: An `AQTDevice`. Without one, any two qubits have CZ and CS of typical length.
        level: "standard" writes textbook CNOTs, and every one-qubit gate but a Z as ZXZXZ.
            "merged" gives each block its best decomposition. "optimized" also searches the
            equivalent ones for the best by the objective.
        objective: What to minimise, as for `compile_circuit`.
        tolerance: How far the result may be from the circuit, as for `compile_circuit`.

    >>> from cirq_nativeswap import AQTDevice, report
    >>> device = AQTDevice.line(2)
    >>> swap = cirq.Circuit(cirq.SWAP(*device.qubits))
    >>> native = cirq.optimize_for_target_gateset(swap, gateset=AQTGateset(device))
    >>> report(native, device).duration_ns
    690.0
    """

    _TARGET = AQTTarget


class CRGateset(NativeGateset):
    """Compiles to X90, X180, virtual Z and echoed cross-resonance.

    The methods are those of Gokhale et al., arXiv:2109.13199, and Earnest et al., Phys. Rev.
    Research 3, 043088 (2021).

    Args:
        device: A `CRDevice`. Without one, of any two qubits the lesser controls the greater.
        level: "standard", "merged" or "optimized", as for `AQTGateset`.
        objective: What to minimise, as for `compile_circuit`.
        tolerance: How far the result may be from the circuit, as for `compile_circuit`.
        scaled: Whether pulses may be scaled to any angle. If not, only `EchoedCRGate` is used.
            No service takes scaled pulses, so a device that has one gets that service's gates.

    >>> from cirq_nativeswap import report
    >>> device = CRDevice.line(2)
    >>> zz = cirq.Circuit(cirq.ZZ(*device.qubits) ** 0.1)
    >>> for scaled in (False, True):
    ...     native = cirq.optimize_for_target_gateset(zz, gateset=CRGateset(device, scaled=scaled))
    ...     print(round(report(native, device).duration_ns))
    612
    220
    """

    _TARGET = CRTarget

    def __init__(
        self,
        device: CRDevice | None = None,
        level: str = "optimized",
        *,
        scaled: bool = True,
        objective: str = "fidelity",
        tolerance: float = 0.0,
    ) -> None:
        if not isinstance(scaled, bool):
            raise TypeError(f"scaled must be True or False. Got {scaled!r}.")
        self._scaled = scaled and getattr(device, "service", None) is None
        super().__init__(device, level, objective=objective, tolerance=tolerance)

    @property
    def scaled(self) -> bool:
        """Whether pulses may be scaled to any angle."""
        return self._scaled

    _SCHEMA = Schema(
        device="device",
        level="level",
        scaled="scaled",
        objective="objective",
        tolerance="tolerance",
    )

    def _hardware_arguments(self) -> dict[str, Any]:
        return {"scaled": self._scaled}


class CZGateset(NativeGateset):
    """Compiles to X90, X180, virtual Z and CZ, and to the fractional gates that a chip has.

    Args:
        device: A `CZDevice`. Without one, any two qubits have a CZ of typical length.
        level: "standard", "merged" or "optimized", as for `AQTGateset`.
        objective: What to minimise, as for `compile_circuit`.
        tolerance: How far the result may be from the circuit, as for `compile_circuit`.

    >>> from cirq_nativeswap import CZDevice, report
    >>> device = CZDevice.line(2)
    >>> swap = cirq.Circuit(cirq.SWAP(*device.qubits))
    >>> native = cirq.optimize_for_target_gateset(swap, gateset=CZGateset(device))
    >>> report(native, device).duration_ns
    300.0
    """

    _TARGET = CZTarget


class ExchangeGateset(NativeGateset):
    """Compiles to X90, X180, virtual Z and each pair's CZ, iSWAP, SWAP, bSWAP, √iSWAP and B.

    The result is the ideal circuit. `track_frames` turns it into what the hardware must play.

    Args:
        device: An `ExchangeDevice`. Without one, any two qubits have CZ, iSWAP and SWAP.
        level: "standard", "merged" or "optimized", as for `AQTGateset`.
        objective: What to minimise, as for `compile_circuit`.
        tolerance: How far the result may be from the circuit, as for `compile_circuit`.

    >>> swap = cirq.Circuit(cirq.SWAP(*cirq.LineQubit.range(2)))
    >>> cirq.optimize_for_target_gateset(swap, gateset=ExchangeGateset()) == swap
    True
    """

    _TARGET = ExchangeTarget


#: The hardware families. A gateset names its `Target`, and that its class of device.
FAMILIES: tuple[type[NativeGateset], ...] = (AQTGateset, CRGateset, CZGateset, ExchangeGateset)


def gateset_for(device: NativeDevice, level: str = "optimized") -> NativeGateset:
    """Returns the gateset of a device's family."""
    for gateset in FAMILIES:
        if isinstance(device, gateset._TARGET.DEVICE):
            return gateset(device, level)
    raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")


def to_native(
    circuit: cirq.AbstractCircuit,
    gateset: NativeGateset,
    context: cirq.TransformerContext | None = None,
) -> cirq.Circuit:
    """Returns what `cirq.optimize_for_target_gateset` returns."""
    return pipeline_of(gateset, Options.checked(context=context)).compile(circuit)


def pipeline_of(gateset: NativeGateset, options: Options = Options()) -> Pipeline:  # noqa: B008
    """Returns the pipeline of a gateset, whose own options stand where the call leaves them out."""
    for name in gateset._chosen_options():
        called, chosen = getattr(options, name), getattr(gateset._options, name)
        if called not in (chosen, getattr(Options(), name)):
            raise ValueError(
                f"The gateset has {name}={getattr(gateset, name)!r}, so leave that argument out. "
                f"Got {getattr(called, 'value', called)!r}."
            )
        options = options.but(**{name: chosen})
    return Pipeline(gateset._target.for_objective(options.objective), gateset.level, options)


def routing_pipeline(
    device: NativeDevice, gateset: NativeGateset | None, options: Options
) -> Pipeline:
    """Returns the pipeline for what must be routed first, which unrolls all sub-circuits."""
    context = cirq.TransformerContext(tags_to_ignore=tuple(options.context.tags_to_ignore))
    return pipeline_of(checked_gateset(device, gateset), options.but(context=context))


def checked_gateset(device: NativeDevice, gateset: NativeGateset | None) -> NativeGateset:
    """Returns a user's gateset, set to the device, or by default the device's own."""
    default = gateset_for(device)
    if gateset is None:
        return default
    if not isinstance(gateset, type(default)):
        raise TypeError(f"gateset must be of the class {type(default).__name__}. Got {gateset}.")
    if gateset.device is None:
        return _rebuilt(type(gateset), gateset._arguments() | {"device": device})
    if gateset.device != device:
        raise ValueError(f"gateset must be for the device given ({device}). Got {gateset}.")
    return gateset
