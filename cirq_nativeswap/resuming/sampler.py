"""A sampler whose runs survive a crash."""

import dataclasses

import cirq

from cirq_nativeswap._sampler_protocol import (
    Request,
    Results,
    Traits,
    WrappingSampler,
    traits_of,
)
from cirq_nativeswap._text import Path
from cirq_nativeswap.resuming.folder import RunFolder


class ResumableSampler(WrappingSampler):
    """Keeps the jobs and shots of any sampler in a folder, so that a script can be run again.

    After a crash, a kill or Ctrl-C, the same script takes finished results from the folder, waits
    for the jobs of a `QiskitSampler` that are still queued, and submits only the rest. A call is
    known by its circuits, values and repetitions, and by how often this object has been asked for
    them. So a call that is repeated gets fresh shots, and a new `ResumableSampler` starts over.

    An `AveragingSampler` may be inside or outside. Either way the folder holds the circuits that it
    was given and its pooled shots, with all flips undone. `read_results` reads them.

    Args:
        sampler: Any sampler.
        folder: It is made if need be. Use one for each experiment.
        strict: What happens when a run stops matching its folder, as when it was compiled for a
            newer calibration. By default it warns and goes on. With True it raises a ValueError
            before it spends a shot.

    >>> import tempfile
    >>> coin = cirq.Circuit(cirq.H(qubit := cirq.LineQubit(0)), cirq.measure(qubit))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     first = ResumableSampler(cirq.Simulator(), folder).run(coin, repetitions=100)
    ...     first == ResumableSampler(cirq.Simulator(), folder).run(coin, repetitions=100)
    True
    """

    def __init__(self, sampler: cirq.Sampler, folder: Path, *, strict: bool = False) -> None:
        super().__init__(sampler)
        if not isinstance(strict, bool):
            raise TypeError(f"strict must be True or False. Got {strict!r}.")
        self._folder = RunFolder(folder, strict)

    def _traits_(self) -> Traits:
        return dataclasses.replace(traits_of(self._inner), folder=self._folder)

    def _without_folder_(self) -> cirq.Sampler:
        return self._inner

    def _run_(self, requests: list[Request]) -> Results:
        return self._folder.answer(self, requests)

    def __repr__(self) -> str:
        return f"<ResumableSampler of {self._inner!r}, in {self._folder.path}>"
