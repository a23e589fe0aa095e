"""Reading a circuit from Cirq JSON that may come from anyone.

`cirq.read_json` hands a file's values to whichever constructor the file names. SymPy's run text as
Python, and others allocate by a number. So the plain data is checked before anything is built.
"""

import json
import math
from typing import Any

import cirq
import sympy

from cirq_nativeswap._serial import NAMESPACE
from cirq_nativeswap._text import Path, parse_json
from cirq_nativeswap.io.limits import check_nesting, check_operations, check_width

_PARTS = (
    cirq.AbstractCircuit,
    cirq.Moment,
    cirq.Operation,
    cirq.Gate,
    cirq.Qid,
    cirq.Condition,
    cirq.MeasurementKey,
    cirq.Duration,
    cirq.ParamResolver,
    cirq.ProductOfSums,
    cirq.SumOfProducts,
    cirq.CliffordTableau,
    cirq.VirtualTag,
    cirq.RoutingSwapTag,
)
_OLD_PARTS = ("IdentityOperation", "SingleQubitMatrixGate", "TwoQubitMatrixGate")
_TEXT_FIELDS = {
    *("name", "key", "path", "tags", "repetition_ids", "parent_path", "measurement_key_map"),
    *("parameter_names", "boolean_strs", "pauli_mask", "error_probabilities", "param_dict"),
}
_NUMBER_FIELDS = {
    *("exponent", "global_shift", "rads", "theta", "phi", "zeta", "chi", "gamma", "lmda", "p"),
    *("phase_exponent", "x_exponent", "z_exponent", "axis_phase_exponent", "picos", "probability"),
    *("exponent_neg", "exponent_pos", "coefficient", "repetitions", "expr", "approx", "i", "q"),
    "value",
}
_SIZE_FIELDS = ("num_qubits", "n_qubits", "num_copies", "num_controls", "dimension", "n")
_MAX_DEPOLARIZED = 6


def read_cirq_json(text: str, path: Path) -> cirq.Circuit:
    """Returns the circuit in Cirq JSON text. `path` is for messages."""
    data = parse_json(text, path)
    try:
        if not isinstance(data, dict) or "cirq_type" not in data:
            raise ValueError("this JSON is not a circuit that cirq.to_json wrote.")
        check_operations(_Checker().size(data, "")[0])
        resolvers = [_guarded, *cirq.DEFAULT_RESOLVERS]
        circuit = cirq.read_json(json_text=json.dumps(data), resolvers=resolvers)
    except RecursionError:
        raise ValueError(f"{path}: the JSON is nested too deeply.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (TypeError, LookupError, AttributeError, ArithmeticError, AssertionError) as error:
        raise ValueError(f"{path}: Cirq cannot build this JSON ({error!r}).") from None
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise ValueError(f"{path}: the file must hold a circuit. Got {type(circuit).__name__}.")
    return circuit.unfreeze(copy=False)


def _is_formula(value: Any) -> bool:
    kind = value.get("cirq_type") if isinstance(value, dict) else None
    return isinstance(kind, str) and (
        kind in ("complex", f"{NAMESPACE}.Nearest", f"{NAMESPACE}.EulerAngle")
        or kind.startswith("sympy.")
    )


def _check_numbers(field: str, *values: Any) -> None:
    for value in values:
        if not (_is_formula(value) or isinstance(value, int | float)):
            raise ValueError(f"{field!r} must hold numbers or formulas. Got {value!r:.60}.")


class _Checker:
    def __init__(self) -> None:
        self._shared: dict[Any, tuple[int, int]] = {}
        self._allowed = set(_OLD_PARTS)

    def size(self, value: Any, field: str) -> tuple[int, int]:
        """Checks a value. Returns the operations it unrolls to and how deep its sub-circuits go."""
        if isinstance(value, dict) and "cirq_type" in value:
            return self._object(value)
        if isinstance(value, dict) and field not in _TEXT_FIELDS:
            raise ValueError(f'an object in {field!r} lacks its "cirq_type". Got {value!r:.60}.')
        if isinstance(value, str) and field not in _TEXT_FIELDS:
            raise ValueError(f"{field!r} must not hold text. Got {value!r:.60}.")
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{field!r} must be finite. Got {value}.")
        if not isinstance(value, list | dict):
            return 0, 0
        items = value.values() if isinstance(value, dict) else value
        return _total([self.size(item, field) for item in items])

    def _object(self, data: dict[str, Any]) -> tuple[int, int]:
        kind = data["cirq_type"]
        if kind in ("VAL", "_SerializedContext"):
            inner = data["val" if kind == "VAL" else "obj"]
            if inner["cirq_type"] != "FrozenCircuit":
                raise ValueError(f"the file must hold a circuit. Got {inner['cirq_type']}.")
            self._shared[data["key"]] = self._object(inner)
        if kind in ("VAL", "_SerializedContext", "REF", "_SerializedKey"):
            return self._shared[data["key"]]
        if kind == "_ContextualSerialization":
            return [self._object(part) for part in data["object_dag"]][-1]
        self._check_kind(data)
        fields = {field: value for field, value in data.items() if field != "cirq_type"}
        for field, value in fields.items():
            if field in _NUMBER_FIELDS:
                _check_numbers(field, value)
            elif field in ("args", "diag_angles_radians"):
                _check_numbers(field, *value)
            elif field in _SIZE_FIELDS and isinstance(value, int):
                check_width(value, "qubits or levels in a gate")
        if kind == "DepolarizingChannel" and data.get("n_qubits", 1) > _MAX_DEPOLARIZED:
            raise ValueError(
                f"a depolarising channel may act on {_MAX_DEPOLARIZED} qubits. "
                f"Got {data['n_qubits']}."
            )
        if kind == "ParamResolver":
            # Cirq takes text as a symbol's name here, but passes it on to SymPy as it stands.
            for pair in data["param_dict"]:
                if isinstance(pair[1], str):
                    pair[1] = {"cirq_type": "sympy.Symbol", "name": pair[1]}
                _check_numbers("param_dict", *pair[isinstance(pair[0], str) :])
        if kind == "CircuitOperation":
            resolver = data.get("param_resolver")
            if resolver and resolver.get("cirq_type") != "ParamResolver":
                raise ValueError(f"'param_resolver' must be a ParamResolver. Got {resolver!r:.60}.")
        size, depth = _total([self.size(value, field) for field, value in fields.items()])
        if kind == "CircuitOperation":
            size, depth = max(1, size) * _repetitions(data.get("repetitions", 1)), depth + 1
            check_nesting(depth)
            check_operations(size)
        return (max(size, len(data["operations"])) if kind == "Moment" else size), depth

    def _check_kind(self, data: dict[str, Any]) -> None:
        kind = data["cirq_type"]
        if kind in self._allowed or _is_formula(data):
            return
        built: Any = next(filter(None, (resolve(kind) for resolve in cirq.DEFAULT_RESOLVERS)), None)
        if built is None:
            raise ValueError(f"the type {kind!r} is unknown. Import the package that defines it.")
        if not (isinstance(built, type) and issubclass(built, _PARTS)):
            name = kind.removeprefix(f"{NAMESPACE}.")
            raise ValueError(f"the file must hold a circuit and nothing else. Got a {name}.")
        self._allowed.add(kind)


def _total(parts: list[tuple[int, int]]) -> tuple[int, int]:
    return sum(size for size, _ in parts), max((depth for _, depth in parts), default=0)


def _repetitions(value: Any) -> int:
    if isinstance(value, dict):
        value = cirq.read_json(
            json_text=json.dumps(value), resolvers=[_guarded, *cirq.DEFAULT_RESOLVERS]
        )
        if cirq.parameter_names(value):
            return 1
    return max(1, math.ceil(abs(value)))


def _power(args: list[Any]) -> sympy.Expr:
    """SymPy works out powers of whole numbers exactly, however many digits that takes."""
    base, exponent = (sympy.sympify(arg, strict=True) for arg in args)
    largest = max([2, *(max(abs(n.p), n.q) for n in base.atoms(sympy.Rational))])
    if exponent.is_number and abs(exponent) * math.log2(largest) > 10_000:
        raise ValueError(f"a power in a formula is too large. Got the exponent {exponent}.")
    return sympy.Pow(base, exponent)


def _key_condition(key: cirq.MeasurementKey, index: int = -1) -> cirq.KeyCondition:
    return cirq.KeyCondition(key, index)


def _guarded(cirq_type: str) -> Any:
    # Cirq saves a KeyCondition's index, but its own reader leaves it out.
    return {"sympy.Pow": _power, "KeyCondition": _key_condition}.get(cirq_type)
