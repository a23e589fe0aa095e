"""Namespaced Cirq JSON. Subclassing `Serializable` is all it takes for `cirq.read_json` to work."""

from typing import Any

import cirq

NAMESPACE = "cirq_nativeswap"

_CLASSES: dict[str, type] = {}


class Serializable:
    """Gives a class the project's JSON namespace and makes it known to Cirq's reader."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__module__.startswith(f"{NAMESPACE}."):
            _CLASSES[f"{NAMESPACE}.{cls.__name__}"] = cls

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE


def check_version(kind: str, version: Any, newest: int = 1) -> None:
    """Refuses a saved object whose format this release does not know."""
    if version not in range(1, newest + 1):
        raise ValueError(
            f"This release reads {kind} files up to format version {newest}. Got version "
            f"{version!r}. Upgrade cirq_nativeswap."
        )


def _resolve(cirq_type: str) -> type | None:
    return _CLASSES.get(cirq_type)


cirq.DEFAULT_RESOLVERS.append(_resolve)
