"""A stand-in for IBM's service, under IBM's own client. It opens no socket.

Only `RuntimeClient`, which would make the HTTP requests, is replaced. Jobs are files in a
directory, so they outlive a killed process. A job runs on Aer, without noise, at its first poll.
"""

import contextlib
import json
import pathlib
import socket
from unittest import mock

import pytest
import qiskit_ibm_runtime as runtime
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.accounts import Account
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

schemas = pytest.importorskip("ibm_quantum_schemas.executor.version_2_0")

from ibm_quantum_schemas.common.tensor import CompressedTensorModel  # noqa: E402
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import (  # noqa: E402
    run_quantum_program,
)
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0  # noqa: E402

NAME = "ibmq_manila"
_INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/0:0::"


class Service:
    """What `RuntimeClient` is to IBM's client. `before` maps a method's name to a hook."""

    _instance = _INSTANCE

    def __init__(self, directory):
        self.directory, self.before, self.drift = pathlib.Path(directory), {}, 0
        self.directory.mkdir(exist_ok=True)

    def _hook(self, name, *arguments):
        self.before.get(name, lambda *_: None)(*arguments)

    def _saved(self, job_id):
        if not (path := self.directory / f"{job_id}.json").exists():
            raise RequestsApiError("No such job.", 404)
        return json.loads(path.read_text())

    def _save(self, job):
        (self.directory / f"{job['id']}.json").write_text(json.dumps(job))

    def set_status(self, job_id, status):
        self._save(self._saved(job_id) | {"state": {"status": status}})

    @property
    def jobs(self):
        return [self._saved(f"job{k}") for k in range(len(list(self.directory.glob("*.json"))))]

    @property
    def statuses(self):
        return [job["state"]["status"] for job in self.jobs]

    @property
    def programs(self):
        return [_program(job)[0] for job in self.jobs]

    @property
    def shots(self):
        """What each job is billed for."""
        return [p.shots * sum(item.size() for item in p.items) for p in self.programs]

    def list_backends(self, include_mocks=False):
        return [{"name": NAME}]

    def backend_configuration(self, backend_name, **_):
        return _snapshot(FakeManilaV2.conf_filename)

    def backend_properties(self, backend_name, **_):
        properties = _snapshot(FakeManilaV2.props_filename)
        for gate in properties["gates"]:
            if gate["gate"] == "cx" and 0 in gate["qubits"]:
                gate["parameters"][0]["value"] += self.drift
            if gate["gate"] == "cx" and 4 in gate["qubits"] and not self.drift:
                gate["parameters"][0]["value"] += 0.1
        return properties

    def backend_status(self, backend_name):
        status = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": NAME, "backend_version": "1.0.0", **status}

    def cloud_usage(self):
        return {}

    def program_run(self, program_id, backend_name, params, job_tags=None, **_):
        self._hook("submit")
        job = {"id": f"job{len(self.jobs)}", "backend": backend_name, "tags": job_tags or []}
        job |= {"program": {"id": program_id}, "params": params, "state": {"status": "Queued"}}
        self._save(job)
        self._hook("answer", job["id"])
        return job

    def job_get(self, job_id, exclude_params=True):
        self._hook("poll", job_id)
        if (job := self._saved(job_id))["state"]["status"] == "Queued":
            self._save(job := job | {"state": {"status": "Completed"}, "result": _result(job)})
        return job

    def jobs_get(self, job_tags=None, **_):
        found = [job for job in self.jobs[::-1] if set(job_tags or ()) <= set(job["tags"])]
        return {"jobs": found, "count": len(found)}

    def job_results(self, job_id):
        self._hook("download", job_id)
        return self._saved(job_id).get("result", "It failed.")

    def job_cancel(self, job_id):
        if self._saved(job_id)["state"]["status"] != "Queued":
            raise RequestsApiError("It has ended.", 409)
        self.set_status(job_id, "Cancelled")


def _snapshot(name):
    return json.loads((pathlib.Path(FakeManilaV2.dirname) / name).read_text())


def _program(job):
    return quantum_program_from_2_0(schemas.ParamsModel.model_validate(job["params"]))


def _result(job):
    program, options = _program(job)
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
    simulator = runtime.options_models.SimulatorOptions(angle_decimals=12)
    simulator.seed_simulator = 10**6 * (1 + int(job["id"].removeprefix("job")))
    items = [
        schemas.QuantumProgramResultItemModel(
            results={name: CompressedTensorModel.from_numpy(bits) for name, bits in item.items()},
            metadata=schemas.ItemMetadataModel(),
        )
        for item in run_quantum_program(AerSimulator(), program, simulator)
    ]
    sent = job["params"]["quantum_program"]
    return schemas.QuantumProgramResultModel(
        data=items,
        metadata=schemas.MetadataModel(chunk_timing=[]),
        passthrough_data=sent["passthrough_data"],
        semantic_role=sent["semantic_role"],
    ).model_dump_json()


def lost_connection(*_):
    raise RequestsApiError("Max retries exceeded.")


@contextlib.contextmanager
def standing_in(directory):
    """Gives a `Service`. Meanwhile `QiskitRuntimeService()` reaches it, and nothing else."""
    service, module = Service(directory), runtime.qiskit_runtime_service
    account = Account.create_account("ibm_quantum_platform", token="none", instance=_INSTANCE)
    refusal = AssertionError("A test tried to reach the network.")
    with (
        mock.patch.object(socket.socket, "connect", side_effect=refusal),
        mock.patch.object(socket, "getaddrinfo", side_effect=refusal),
        mock.patch.object(module, "RuntimeClient", return_value=service),
        mock.patch.object(module.QiskitRuntimeService, "_discover_account", return_value=account),
        mock.patch.object(
            module.QiskitRuntimeService, "instances", return_value=[{"crn": _INSTANCE}]
        ),
    ):
        yield service
