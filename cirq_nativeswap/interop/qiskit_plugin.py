"""The layout stage "nativeswap" of Qiskit's transpiler.

Qiskit loads every plugin whenever it builds a pass manager, and importing Cirq takes seconds. So
this file is installed on its own, outside the package, and imports it only when the pass runs.
"""

import contextlib
from typing import TYPE_CHECKING

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    CouplingMap,
    Layout,
    PassManager,
    PassManagerConfig,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

if TYPE_CHECKING:
    from cirq_nativeswap import NativeDevice


class LayoutPlugin(PassManagerStagePlugin):
    """Places, routes and compiles, the same at every optimization level."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Returns the stage."""
        return PassManager([NativeSwapLayout(pass_manager_config)])


class NativeSwapLayout(TransformationPass):
    """Runs `cirq_nativeswap.transpile`, and records its layouts as Qiskit's own passes do."""

    def __init__(self, config: PassManagerConfig) -> None:
        super().__init__()
        self._config = config
        self._imported: NativeDevice | None = None

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Returns the circuit on the chip's qubits."""
        from cirq_nativeswap import transpile

        config = self._config
        try:
            out = transpile(
                dag_to_circuit(dag),
                self._device(dag.num_qubits()),
                initial_layout=config.initial_layout,
                seed=config.seed_transpiler or 0,
                qubits_initially_zero=config.qubits_initially_zero,
            )
        except ValueError as error:
            raise TranspilerError(str(error)) from error
        final = out.layout.final_layout
        if (earlier := self.property_set["final_layout"]) is not None:
            final = earlier.compose(final, out.qubits)
        self.property_set["layout"] = out.layout.initial_layout
        self.property_set["original_qubit_indices"] = out.layout.input_qubit_mapping
        self.property_set["final_layout"] = final
        return circuit_to_dag(out)

    def _device(self, width: int) -> "NativeDevice":
        """Returns the chip. If we lack its gates we compile to cx, which Qiskit then translates."""
        from cirq_nativeswap import import_device

        config = self._config
        if self._imported is None and config.target is not None:
            with contextlib.suppress(ValueError):
                self._imported = import_device(config.target)
        if self._imported is None and config.coupling_map:
            self._imported = import_device(config.coupling_map)
        if self._imported is not None:
            return self._imported
        # With no coupling map, Qiskit runs this stage only to apply an initial layout.
        given = config.initial_layout
        numbers = given.get_physical_bits() if isinstance(given, Layout) else given or ()
        return import_device(CouplingMap.from_full(max(width, *(i + 1 for i in numbers), 2)))
