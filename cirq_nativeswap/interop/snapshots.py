"""The calibrations of real chips that their vendors' packages hold. Nothing is downloaded."""

from typing import Any

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop.devices import import_device
from cirq_nativeswap.interop.extras import require


def ibm_backends() -> dict[str, Any]:
    """Returns the class of each fake backend by its chip's name, such as "fez"."""
    fakes = require("qiskit_ibm_runtime.fake_provider", "qiskit", "An IBM chip")
    classes = (value for value in vars(fakes).values() if getattr(value, "conf_filename", None))
    by_name = {own.backend_name.removeprefix("fake_"): own for own in classes}
    return dict(sorted(by_name.items()))


def ibm_device(name: str = "fez") -> NativeDevice:
    """Returns one of the chips of `ibm_backends`."""
    backends = ibm_backends()
    if name not in backends:
        raise ValueError(f"IBM's snapshots are {', '.join(backends)}. Got {name!r}.")
    return import_device(backends[name]())


def google_device(name: str = "willow_pink") -> NativeDevice:
    """Returns one of the chips of Google's virtual engine, with its median calibration."""
    factory = require("cirq_google.engine.virtual_engine_factory", "google", "A Google chip")
    names = sorted(factory.list_virtual_processors())
    if name not in names:
        raise ValueError(f"Google's virtual chips are {', '.join(names)}. Got {name!r}.")
    source = factory.create_device_from_processor_id(name)
    return import_device(source, factory.load_device_noise_properties(name))
