"""What `nativeswap solve` runs on: a simulator, a fake backend, or a chip of the user's account."""

import argparse
import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any

import cirq

from cirq_nativeswap._text import as_path, read_json, write_text
from cirq_nativeswap.cli import catalogue, sampling
from cirq_nativeswap.cli.messages import say
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop import snapshots
from cirq_nativeswap.interop.devices import import_device
from cirq_nativeswap.interop.extras import require
from cirq_nativeswap.interop.qiskit_sampler import QiskitSampler
from cirq_nativeswap.io import read_device
from cirq_nativeswap.resuming.folder import DEVICE
from cirq_nativeswap.resuming.sampler import ResumableSampler

#: In the folder of `--resume`: the arguments that chose its device.
_CHOICE = "chip.json"


def is_simulated(arguments: argparse.Namespace) -> bool:
    """Whether no service is reached. A name that starts with "fake" never is looked up there."""
    return arguments.backend is None or arguments.backend.lower().startswith("fake")


def check_choice(arguments: argparse.Namespace) -> None:
    """Refuses flags that contradict `--backend`, or the folder of `--resume`."""
    if arguments.backend is not None:
        others = {"--device": arguments.device, "--ibm": arguments.ibm}
        others |= {"--entanglers": arguments.entanglers, "--noise": arguments.noise != "none"}
        for flag in filter(others.get, others):
            raise ValueError(f"--backend has its own device and noise. Leave out {flag}.")
    for flag in ("backend", "resume"):
        if getattr(arguments, flag) == "":
            raise ValueError(f"--{flag} needs a name. Got ''.")
    folder = arguments.resume and as_path(arguments.resume)
    if folder and (folder / DEVICE).exists() and (folder / _CHOICE).exists():
        saved, given = read_json(folder / _CHOICE), _choice(arguments)
        if given["device"] and as_path(given["device"]).resolve() == (folder / DEVICE).resolve():
            given["device"] = None
        # The device need not be named again, but a service is reached only by its flag.
        asked = [name for name, value in given.items() if value or name == "backend"]
        if not isinstance(saved, dict) or any(saved.get(name) != given[name] for name in asked):
            raise ValueError(
                f"{arguments.resume} holds a run on another chip: {json.dumps(saved)}. Give the "
                "same flags to resume it, or another folder."
            )


def chip_of(arguments: argparse.Namespace, nodes: int) -> tuple[NativeDevice, cirq.Sampler]:
    """Returns the device to compile for, and what runs the circuits."""
    backend = None if arguments.backend is None else _backend(arguments)
    folder = as_path(arguments.resume) if arguments.resume else None
    if folder and (folder / DEVICE).exists():
        device = read_device(folder / DEVICE)
        say("note", f"resuming {arguments.resume}, with the device that it began with.")
    else:
        device = (
            catalogue.device_of(arguments, nodes) if backend is None else import_device(backend)
        )
    sampler: cirq.Sampler
    if backend is None:
        sampler = sampling.simulated_chip(arguments, device)
    else:
        sampler = QiskitSampler(backend, device, seed=arguments.seed)
    if folder:
        sampler = ResumableSampler(sampler, folder, strict=True)
        if not (folder / DEVICE).exists():
            write_text(folder / _CHOICE, json.dumps(_choice(arguments)) + "\n")
    return device, sampler


@contextlib.contextmanager
def in_plain_words() -> Iterator[None]:
    """Turns an error of Qiskit or of IBM's client into one that the command prints as a line."""
    try:
        yield
    except Exception as error:
        if not any(cls.__name__ == "QiskitError" for cls in type(error).__mro__):
            raise
        words = [str(getattr(error, "message", error)), *getattr(error, "__notes__", ())]
        raise ValueError(" ".join(words)) from error


def _choice(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("backend", "device", "ibm", "entanglers")}


def _backend(arguments: argparse.Namespace) -> Any:
    name = arguments.backend
    if is_simulated(arguments):
        fakes = snapshots.ibm_backends()
        if (chip := re.sub(r"^fake[_-]?|v2$", "", name.lower())) not in fakes:
            names = ", ".join(f"fake_{chip}" for chip in fakes)
            raise ValueError(f"The fake backends are {names}. Got {name!r}.")
        return fakes[chip]()
    runtime = require("qiskit_ibm_runtime", "qiskit", "--backend")
    try:
        with in_plain_words():
            return runtime.QiskitRuntimeService().backend(name)
    except ValueError as error:
        raise ValueError(
            f"Cannot get the backend {name!r} from your saved IBM account: {error} Save an account "
            "with QiskitRuntimeService.save_account, or name a fake backend, such as fake_fez."
        ) from error
