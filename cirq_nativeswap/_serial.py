"""How the package's objects are saved as Cirq JSON, apart from how Python names them.

A file outlives the code that wrote it. So every name in a file is written out: the types in
`SAVED_TYPES`, and the fields in a `Schema`. docs/files.md lists both.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import cirq

NAMESPACE = "cirq_nativeswap"

#: What may follow the namespace in a file's "cirq_type". Cirq writes a class's `__name__` there, so
#: these classes must keep their names. Any other class of the package refuses to be saved.
SAVED_TYPES = (
    *("BGate", "BSwapGate", "CRGate", "EchoedCRGate", "ZZSwapGate", "Nearest", "EulerAngle"),
    *("AQTDevice", "CRDevice", "CZDevice", "ExchangeDevice"),
    *("AQTGateset", "CRGateset", "CZGateset", "ExchangeGateset"),
    *("Program", "QAOAProgram", "EvolutionProgram"),
)

_CLASSES: dict[str, type] = {}


class Schema:
    """The fields of a saved record, in the order in which they are written.

    Each keyword is a field's name in the file, which never changes. Its value is Python's name for
    it: both the attribute that it is read from and the constructor's argument that it goes to.
    """

    def __init__(self, **python_names: str) -> None:
        self._python_names = python_names
        self.fields = tuple(python_names)

    def write(self, value: object) -> dict[str, Any]:
        """Returns the fields of an object, under their names in the file."""
        return {field: getattr(value, name) for field, name in self._python_names.items()}

    def read(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the constructor's arguments for saved fields. Missing ones are left to it."""
        if unknown := [field for field in saved if field not in self.fields]:
            raise ValueError(
                f"This saved object may have the fields {list(self.fields)}. Got {unknown[0]!r}."
            )
        return {self._python_names[field]: value for field, value in saved.items()}


class Serializable:
    """Lets `cirq.to_json` save a class by its `_SCHEMA`, and `cirq.read_json` open it."""

    _SCHEMA: ClassVar[Schema] = Schema()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if _is_ours(cls) and cls.__name__ in SAVED_TYPES:
            _CLASSES[f"{NAMESPACE}.{cls.__name__}"] = cls

    @classmethod
    def _json_namespace_(cls) -> str:
        if _is_ours(cls) and cls.__name__ not in SAVED_TYPES:
            raise TypeError(f"Only the types in SAVED_TYPES can be saved. Got {cls.__name__}.")
        return NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        return self._SCHEMA.write(self)

    @classmethod
    def _from_json_dict_(cls, *args: Any, **saved: Any) -> Self:
        saved.pop("cirq_type", None)
        return cls(*args, **cls._SCHEMA.read(saved))


def check_version(kind: str, version: Any, newest: int = 1) -> None:
    """Refuses a saved object whose format this release does not know."""
    if version not in range(1, newest + 1):
        raise ValueError(
            f"This release reads {kind} files up to format version {newest}. Got version "
            f"{version!r}. Upgrade cirq_nativeswap."
        )


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith(f"{NAMESPACE}.")


def _resolve(cirq_type: str) -> type | None:
    return _CLASSES.get(cirq_type)


cirq.DEFAULT_RESOLVERS.append(_resolve)
