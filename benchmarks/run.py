"""Prints the benchmarks as Markdown tables: `python -m benchmarks.run [--quick] [name ...]`."""

import argparse
import importlib
import importlib.metadata
import os
import platform
from collections.abc import Sequence
from typing import Any

NAMES = (
    "networks",
    "qaoa",
    "energy",
    "energy_at_scale",
    "prediction",
    "angles",
    "general",
    "cold_start",
    "layers",
    "strings",
    "evolution",
    "averaging",
    "decoupling",
    "hardware",
    "chips",
    "snapshots",
    "cutting",
    "readout",
    "running",
    "reading",
    "matrices",
    "moments",
)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else "" if value is None else str(value)


def markdown(rows: list[dict]) -> str:
    """Returns rows as a table, with a column for every key that any of them has."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns), *([_cell(r.get(c)) for c in columns] for r in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def keep_to_one_core() -> None:
    """Makes times comparable, since our searches and Qiskit's would both use several threads."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    else:
        print("This system cannot keep us to one core, so times are unfair to Qiskit.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the benchmarks that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    options = parser.parse_args(arguments)
    if unknown := sorted(set(options.names) - set(NAMES)):
        parser.error(f"the benchmarks are {', '.join(NAMES)}. Got {', '.join(unknown)}.")
    versions = [f"{n} {importlib.metadata.version(n)}" for n in ("cirq-core", "qiskit", "pytket")]
    print(f"Python {platform.python_version()}, {', '.join(versions)}")
    for name in options.names or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        tables = getattr(module, "TABLES", None) or {module.TITLE: module.rows}
        for title, rows in tables.items():
            print(f"\n### {title}\n\n{markdown(rows(options.quick))}", flush=True)


if __name__ == "__main__":
    keep_to_one_core()
    main()
