"""Importing the packages that only an extra installs."""

import importlib
from typing import Any


def require(module: str, extra: str, user: str) -> Any:
    """Returns a module, or says which extra `user` needs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module.partition(".")[0]:
            raise
        raise ImportError(
            f'{user} needs {module}. Run: pip install "cirq-nativeswap[{extra}]"'
        ) from None
