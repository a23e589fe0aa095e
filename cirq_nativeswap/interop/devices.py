"""Making a device from a vendor's own description of a chip."""

from typing import Any

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop import qiskit_device


def import_device(source: Any, noise: Any = None) -> NativeDevice:
    """Returns the device that a vendor's object describes.

    Circuits compiled for it hold only what its service accepts, which `device.service` records.

    Args:
        source: A Qiskit backend or `Target`, whose qubit i becomes `LineQubit(i)`.
        noise: None for Qiskit's objects, which hold their own errors.

    Raises:
        TypeError: The source is none of these.
        ValueError: The chip lacks the gates that the compiler needs.
    """
    if qiskit_device.is_qiskit_chip(source):
        if noise is not None:
            raise ValueError(
                "A Qiskit backend or Target holds its own errors, so noise must be None. "
                f"Got {type(noise).__name__}."
            )
        return qiskit_device.import_qiskit_device(source)
    raise TypeError(f"source must be a Qiskit backend or Target. Got {type(source).__name__}.")
