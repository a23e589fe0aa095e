"""How large a file may ask to become. Readers check these before they expand anything."""

from cirq_nativeswap.devices.device import MAX_QUBITS
from cirq_nativeswap.ir.unrolling import MAX_NESTING

MAX_OPERATIONS = 5_000_000
MAX_TERMS = 10_000
#: The entries of an array, or the Z terms that clauses expand to. A term takes over 100 bytes.
MAX_ENTRIES = 25_000_000


def check_operations(count: int) -> None:
    """Refuses a circuit that would expand to too many operations."""
    if count > MAX_OPERATIONS:
        size = f"{count:,}" if count < 10**18 else "over 10^18"
        raise ValueError(
            f"a circuit may expand to {MAX_OPERATIONS:,} operations. This one reaches {size}."
        )


def check_nesting(depth: int) -> None:
    """Refuses gate definitions, blocks or sub-circuits that nest too deeply."""
    if depth > MAX_NESTING:
        raise ValueError(
            f"gates, blocks and sub-circuits may nest {MAX_NESTING} deep. These nest deeper."
        )


def check_width(count: int, what: str) -> None:
    """Refuses too many qubits or bits."""
    if count > MAX_QUBITS:
        raise ValueError(f"a circuit may have {MAX_QUBITS:,} {what}. Got {count:,}.")


def check_nodes(count: int, place: str = "") -> None:
    """Refuses a problem that declares too many nodes. `place` starts the message."""
    if count > MAX_QUBITS:
        raise ValueError(f"{place}a problem may have {MAX_QUBITS:,} nodes. Got {count:,}.")


def check_entries(count: int, what: str) -> None:
    """Refuses a problem that would expand to too many numbers."""
    if count > MAX_ENTRIES:
        raise ValueError(f"a problem may have {MAX_ENTRIES:,} {what}. Got {count:,}.")
