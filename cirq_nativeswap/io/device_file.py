"""Devices as JSON that a person can edit: a line for each qubit and for each gate."""

import contextlib
import difflib
import json
from collections.abc import Collection, Iterator
from typing import Any

import cirq

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._serial import check_version
from cirq_nativeswap._text import Path, read_json, write_text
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
from cirq_nativeswap.devices.calibration import GATE_SCHEMA, QUBIT_SCHEMA
from cirq_nativeswap.devices.device import NEWEST_FORMAT
from cirq_nativeswap.devices.ibm import has_cz
from cirq_nativeswap.devices.service import SERVICE_SCHEMA
from cirq_nativeswap.io.qubit_names import from_plain, to_plain

FAMILIES: dict[str, type[NativeDevice]] = {
    "aqt": AQTDevice,
    "cr": CRDevice,
    "cz": CZDevice,
    "exchange": ExchangeDevice,
}
_NOTE = "comment"


def device_data(device: NativeDevice) -> dict[str, Any]:
    """Returns the plain data of a device's file."""
    family = next((name for name, kind in FAMILIES.items() if type(device) is kind), None)
    if family is None:
        raise TypeError(
            "device must be an AQTDevice, CRDevice, CZDevice or ExchangeDevice. "
            f"Got {type(device).__name__}."
        )

    saved = device._json_dict_()
    for row in saved["qubits"]:
        row["qubit"] = to_plain(row["qubit"])
    for row in saved["pairs"]:
        row["qubits"] = list(map(to_plain, row["qubits"]))
        for gate in row["gates"].values():
            if drive := gate.pop("drive"):
                gate["drive"] = dict(drive)
    if "service" in saved:
        saved["service"]["gates"] = list(saved["service"]["gates"])
    return {"version": saved.pop("version"), "family": family, **saved}


def write_device(device: NativeDevice, path: Path) -> None:
    """Writes a device as JSON that a person can edit, whole or not at all."""
    data = device_data(device)
    qubits = [f"    {json.dumps(row)}" for row in data.pop("qubits")]
    pairs = []
    for pair in data.pop("pairs"):
        rows = ",\n".join(f'      "{n}": {json.dumps(gate)}' for n, gate in pair["gates"].items())
        head = "".join(f'"{n}": {json.dumps(value)}, ' for n, value in pair.items() if n != "gates")
        pairs.append(f'    {{{head}"gates": {{\n{rows}\n    }}}}')
    fields = [f'  "{name}": {json.dumps(value)}' for name, value in data.items()]
    for name, lines in (("qubits", qubits), ("pairs", pairs)):
        fields.append(f'  "{name}": [\n' + ",\n".join(lines) + "\n  ]")
    write_text(path, "{\n" + ",\n".join(fields) + "\n}\n")


def read_device(path: Path, props_path: Path | None = None) -> NativeDevice:
    """Returns the device in a file that `write_device`, `cirq.to_json` or a person wrote.

    Args:
        path: That file, or else an IBM backend's configuration.
        props_path: The properties of that backend. The result is then that of `CZDevice.from_ibm`
            or `CRDevice.from_ibm`, whichever fits the chip.

    Raises:
        ValueError: A field is missing, unknown or out of range. The message names the entry.
    """
    if props_path is not None:
        return (CZDevice if has_cz(path, props_path) else CRDevice).from_ibm(path, props_path)
    data = read_json(path)
    with _inside(str(path)):
        return _device(data)


@contextlib.contextmanager
def _inside(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{place}: {error}") from None


def _typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        shape = "a list [...]" if kind is list else "an object {...}"
        raise ValueError(f"{name} must be {shape}. Got {json.dumps(value):.60}.")
    return value


def _fields(data: Any, needed: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """Returns an object's fields. An unknown one is refused: it is most likely a misspelt one."""
    known = [*needed, *optional]
    for name in _typed("this", data, dict):
        if name not in known and name != _NOTE:
            close = difflib.get_close_matches(name.lower(), known, 1)
            hint = (
                f"Did you mean {close[0]!r}?"
                if close
                else f"Use {', '.join(dict.fromkeys(known))}."
            )
            raise ValueError(f"{name!r} is not a field here. {hint}")
    for name in needed:
        if name not in data:
            raise ValueError(f"the field {name!r} is missing.")
    return {name: value for name, value in data.items() if name != _NOTE}


def _device(data: Any) -> NativeDevice:
    data = dict(_typed("a device", data, dict))
    if "backend_name" in data:
        raise ValueError(
            "this is one of IBM's two files. Give both, the configuration first, to read_device, "
            "CRDevice.from_ibm or CZDevice.from_ibm."
        )
    for name, kind in FAMILIES.items():
        if data.get("cirq_type") == cirq.json_cirq_type(kind):
            data["family"] = name
            del data["cirq_type"]
    if "family" not in data or "version" not in data:
        raise ValueError(
            'a device file needs "version": 1 and "family": "aqt", "cr", "cz" or "exchange".'
        )
    check_version("device", whole_number("version", data["version"], 1, 10**6), NEWEST_FORMAT)
    family = data["family"]
    one_of("family", family, tuple(FAMILIES))
    settings = FAMILIES[family]._SCHEMA
    data = _fields(data, ("version", "family", "qubits", "pairs"), (*settings.fields, "service"))
    optional: dict[str, Any] = {}
    if data.get("service") is not None:
        with _inside("service"):
            fields = _fields(data["service"], ("gates",), SERVICE_SCHEMA.fields)
            optional["service"] = ServiceRules(**SERVICE_SCHEMA.read(fields))

    qubits = {}
    for number, row in enumerate(_typed("qubits", data["qubits"], list), 1):
        with _inside(f"entry {number} of qubits"):
            fields = _fields(row, ("qubit", "pulse_ns"), QUBIT_SCHEMA.fields)
            qubit = from_plain(fields.pop("qubit"))
            if qubit in qubits:
                raise ValueError(f"qubit {to_plain(qubit)} is listed twice.")
            qubits[qubit] = QubitCalibration(**QUBIT_SCHEMA.read(fields))
    pairs: dict[Any, dict[str, GateCalibration]] = {}
    for number, row in enumerate(_typed("pairs", data["pairs"], list), 1):
        with _inside(f"entry {number} of pairs"):
            fields = _fields(row, ("qubits", "gates"), ("static_zz_ghz",))
            pair = tuple(map(from_plain, _typed("qubits", fields["qubits"], list)))
            if len(pair) != 2 or pair in pairs:
                raise ValueError(f"a pair is two qubits, listed once. Got {fields['qubits']}.")
            if fields.get("static_zz_ghz") is not None:
                ghz = real_number("static_zz_ghz", fields["static_zz_ghz"])
                optional.setdefault("static_zz_ghz", {})[pair] = ghz
            gates = _typed("gates", fields["gates"], dict)
            pairs[pair] = {name: _gate(name, gate) for name, gate in gates.items() if name != _NOTE}
    given = {field: data[field] for field in settings.fields if field in data}
    return FAMILIES[family](qubits, pairs, **settings.read(given), **optional)


def _gate(name: str, data: Any) -> GateCalibration:
    with _inside(name):
        fields = _fields(data, ("duration_ns",), GATE_SCHEMA.fields)
        _typed("drive", fields.get("drive", {}), dict)
        return GateCalibration(**GATE_SCHEMA.read(fields))
