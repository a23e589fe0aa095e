"""Lines of four qubits that have a service, one for each set of gates that the compiler meets."""

import cirq

import cirq_nativeswap as ns

_LENGTHS_NS = {"cz": 68, "cphase": 68, "rzz": 68, "ecr": 512, "cx": 300, "cx_reversed": 332}


def service_chip(one_qubit_gates, *entanglers):
    """Each pair has the next of `entanglers`, in rotation. The middle pair points backwards."""
    a, b, c, d = qubits = cirq.LineQubit.range(4)
    names = [entanglers[k % len(entanglers)].split() for k in range(3)]
    pairs = {
        pair: {name: ns.GateCalibration(_LENGTHS_NS[name], 0.004) for name in own}
        for pair, own in zip([(a, b), (c, b), (c, d)], names)
    }
    accepted = {name.removesuffix("_reversed") for own in names for name in own}
    family = ns.CRDevice if accepted & {"ecr", "cx"} else ns.CZDevice
    return family(
        dict.fromkeys(qubits, ns.QubitCalibration(pulse_ns=32, pulse_error=3e-4)),
        pairs,
        service=ns.ServiceRules(gates=("rz", *one_qubit_gates.split(), *accepted)),
    )


SERVICE_CHIPS = {
    "heron": service_chip("sx x", "cz"),
    "fractional": service_chip("sx x rx", "cz rzz", "rzz", "cz cphase"),
    "eagle": service_chip("sx x", "ecr"),
    "falcon": service_chip("sx x", "cx cx_reversed", "cx"),
    "no x": service_chip("sx", "cx cx_reversed", "ecr"),
    "mixed": service_chip("sx x rx", "cx cx_reversed rzz", "ecr cx_reversed", "cz"),
}
