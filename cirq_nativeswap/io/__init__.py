"""Users' files: circuits, problems and devices."""

from cirq_nativeswap.io.circuits import read_circuit, write_circuit
from cirq_nativeswap.io.device_file import read_device, write_device
from cirq_nativeswap.io.problems.reading import read_problem

__all__ = ["read_circuit", "read_device", "read_problem", "write_circuit", "write_device"]
