import io
import sys

import pytest

from cirq_nativeswap import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("stream", [Terminal, Notebook, io.StringIO])
def test_bars_are_shown_to_people_and_kept_out_of_logs(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    with _progress.elapsed("Waiting"), _progress.stages(2, "Staging") as advance:
        advance()
        assert list(_progress.progress(range(3), "Counting")) == [0, 1, 2]
    shown = [word in sys.stderr.getvalue() for word in ("Waiting", "Staging", "Counting")]
    assert shown == [stream is not io.StringIO] * 3
