"""The `nativeswap` command."""

import io
import json
import os
import sys
import warnings
from collections.abc import Sequence

from cirq_nativeswap._text import printable
from cirq_nativeswap.cli.arguments import UsageError, parser
from cirq_nativeswap.cli.messages import say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status: 0, 1 for an error, or 2 for wrong usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
        with warnings.catch_warnings(record=True) as caught:
            data, text = arguments.run(arguments)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            say("warning", message)
        text = "\n".join(map(printable, text.split("\n")))
        print(json.dumps(data, indent=2) if arguments.json else text, flush=True)
        return 0
    except UsageError as error:
        say("error", error)
        return 2
    except KeyboardInterrupt as error:
        say("error", " ".join(["interrupted.", *getattr(error, "__notes__", ())]))
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}." if error.filename else error)
    except (ValueError, TypeError, ImportError) as error:
        say("error", error)
    except Exception as error:
        if os.environ.get("NATIVESWAP_DEBUG"):
            raise
        say("error", f"{error!r}. Set NATIVESWAP_DEBUG=1 to see where.")
    return 1
