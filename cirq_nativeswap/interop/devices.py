"""Making a device from a vendor's own description of a chip."""

from typing import Any

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop import cirq_device, qiskit_device


def import_device(source: Any, noise: Any = None) -> NativeDevice:
    """Returns the device that a vendor's object describes.

    Circuits compiled for it hold only what its service accepts, which `device.service` records.

    Args:
        source: A Qiskit backend, `Target` or `CouplingMap`, whose qubit i becomes `LineQubit(i)`.
            Or a `cirq.Device` with metadata, such as one of Google's, which keeps its own qubits.
        noise: For a Cirq device, its noise properties, such as `cirq_google.GoogleNoiseProperties`.
            Without them it has no errors. Qiskit's objects hold their own.

    Raises:
        TypeError: The source is none of these.
        ValueError: The chip lacks the gates that the compiler needs.
    """
    is_ours = isinstance(source, NativeDevice)
    if is_ours or qiskit_device.is_qiskit_chip(source):
        if noise is not None:
            raise ValueError(
                f"{type(source).__name__} holds its own errors, so noise must be None. "
                f"Got {type(noise).__name__}."
            )
        return source if is_ours else qiskit_device.import_qiskit_device(source)
    if isinstance(source, cirq.Device):
        return cirq_device.import_cirq_device(source, noise)
    raise TypeError(
        f"source must be a Qiskit backend or Target, or a cirq.Device. Got {type(source).__name__}."
    )
