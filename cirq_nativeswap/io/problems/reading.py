"""Problem files: the table of formats, and telling which one a file has."""

import contextlib
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import networkx as nx

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._operators import Operator
from cirq_nativeswap._text import Path, as_path, decode
from cirq_nativeswap.io.problems import (
    arrays,
    dimacs,
    foreign,
    graphs,
    json_data,
    layouts,
    lp,
    markup,
    matrices,
    paulis,
    qubos,
)
from cirq_nativeswap.io.problems.matrices import Matrix
from cirq_nativeswap.io.problems.source import Source, unpacked
from cirq_nativeswap.qaoa.problem import Problem

T = TypeVar("T")

#: A file with many faults of one kind would otherwise bury the output.
_MAX_WARNINGS = 10
#: A line takes some 400 bytes while it is read, and a small packed file can hold 60 million.
_MAX_LINES = 10_000_000
_PACKED = (".gz", ".bz2", ".xz")


class Format(NamedTuple):
    """A format of problem files.

    Attributes:
        title: What a message calls it.
        read: Its reader.
        shows: Whether a file's content shows this format.
        declared: Whether that is a declaration. If it is only a shape, the user may say that the
            file is a plain table.
        ending: A file name's ending that stands in for the declaration.
    """

    title: str
    read: Callable[[Source], nx.Graph | Matrix | Problem]
    shows: Callable[[Source], Any]
    declared: bool = True
    ending: str | None = None


def _has(pattern: re.Pattern[str]) -> Callable[[Source], Any]:
    return lambda source: pattern.search(source.head)


def _starts(signature: bytes) -> Callable[[Source], bool]:
    return lambda source: source.data.startswith(signature)


#: The first format that a file shows is its own. A file that shows none is a table.
FORMATS = {
    "npy": Format("NumPy array", arrays.read_npy, _starts(b"\x93NUMPY")),
    "npz": Format("NumPy archive", arrays.read_npz, _starts(b"PK\x03\x04")),
    "json": Format("JSON", json_data.read_json, _has(json_data.JSON)),
    "graphml": Format("GraphML", markup.read_graphml, _has(markup.GRAPHML), ending="graphml"),
    "gml": Format("GML", markup.read_gml, _has(markup.GML)),
    "mtx": Format("Matrix Market", matrices.read_market, _has(matrices.MARKET)),
    "dimacs": Format("DIMACS graph", dimacs.read_graph, _has(dimacs.GRAPH)),
    "cnf": Format("DIMACS CNF", dimacs.read_cnf, _has(dimacs.CNF), ending="cnf"),
    "wcnf": Format("weighted CNF", dimacs.read_wcnf, dimacs.shows_wcnf, ending="wcnf"),
    "qbsolv": Format("qbsolv", qubos.read_qbsolv, _has(qubos.QBSOLV)),
    "coo": Format("dimod COO", qubos.read_coo, _has(qubos.COO), ending="coo"),
    "qs": Format("QOBLIB", qubos.read_qs, _has(qubos.QS), ending="qs"),
    "lp": Format("LP", lp.read_lp, lp.recognises, ending="lp"),
    "bqp": Format("OR-Library", qubos.read_bqp, _has(qubos.BQP), declared=False),
    "pauli": Format("Pauli list", paulis.read_text, paulis.recognises, declared=False),
}
_BINARY = ("npy", "npz")
_TABLE = Format("", layouts.read_table, bool)
_OF_ANY_LAYOUT = (_TABLE, *(FORMATS[name] for name in (*_BINARY, "json")))
#: What a reader of several layouts may find.
_LAYOUT_TITLES = {
    "edges": "edge list",
    "gset": "Gset",
    "matrix": "matrix",
    "pauli": "Pauli list",
    "dimod": "dimod model",
    "node-link": "node-link graph",
}
#: What `format` may be.
FORMAT_NAMES = (*layouts.LAYOUTS, *FORMATS)


class Reading(NamedTuple):
    """A problem, and the title of the format that its file was found to have."""

    problem: nx.Graph | Problem
    format: str


def read_problem(
    path: Path,
    *,
    format: str | None = None,
    kind: str | None = None,
    instance: int | None = None,
    header: bool | None = None,
) -> nx.Graph | Problem:
    """Returns the problem in a file, whose format is told by its content.

    The formats are edge lists, Gset, matrices, Matrix Market, NumPy's files, node-link JSON,
    GraphML, GML, DIMACS graphs, CNF and weighted CNF, Pauli lists, qbsolv, dimod's COO and JSON,
    OR-Library's bqp, QOBLIB's .qs and LP. Any may be packed by gzip, bzip2 or xz. A number that is
    left out, or whose role is a guess, gives a warning.

    Args:
        path: The file.
        format: Settles what is in doubt: the format of a file that does not show its own, or
            whether a table holds "edges", "gset" or a "matrix". `docs/files.md` lists the names.
        kind: What a graph or matrix stands for, if the file does not say: "ising" (the default),
            "qubo", "max-qubo", "cut", "set" (the heaviest independent set) or "clique".
        instance: Which problem of an OR-Library file to read, from 1.
        header: Whether the first row of an edge list names its columns, where that is in doubt.

    Returns:
        A graph with the energy's terms as edge "weight", node "field" and graph "offset". A graph
        cannot hold constraints, integers or terms on three spins, so then it is a problem as
        `sat_problem` returns. Nodes keep their labels.

    Raises:
        ValueError: The file is malformed or ambiguous. The message gives the cause and the line.
    """
    return read(path, format, kind, instance, header).problem


def read(
    path: Path,
    format: str | None,
    kind: str | None,
    instance: int | None,
    header: bool | None = None,
) -> Reading:
    """Is `read_problem`, and also says which format it found."""
    if format is not None:
        one_of("format", format, FORMAT_NAMES)
    if kind is not None:
        one_of("kind", kind, graphs.KINDS)
    if instance is not None:
        instance = whole_number("instance", instance, 1, 10**9)
    if header is not None and not isinstance(header, bool):
        raise TypeError(f"header must be True, False or None. Got {header!r}.")
    source = Source(
        path,
        unpacked(path),
        has_format=format is not None,
        header=header,
        kind=kind,
        instance=instance,
    )
    return _reported(lambda: _read(source, format), source)


def read_operator_file(path: Path) -> Operator:
    """Returns the Hamiltonian in a Pauli list, as text or JSON. It may hold X and Y too."""
    source = Source(path, unpacked(path))

    def operator() -> Operator:
        found = _format_of(source, "pauli", also_reads=foreign.OPENFERMION)
        if found is FORMATS["pauli"]:
            terms = paulis.terms_of_text(source, "I, X, Y and Z")
        else:
            data: Any = source.json() if found is FORMATS["json"] else None
            rows = data.items() if isinstance(data, dict) else data
            is_list = isinstance(data, dict | list) and all(
                isinstance(r, list | tuple) for r in rows
            )
            terms = paulis.terms_of_json(data) if is_list else []
        if not terms:
            raise ValueError("the file holds no Pauli terms, such as the line: XXI 0.5")
        return paulis.operator_of(terms)

    return _reported(operator, source)


def _reported(read_source: Callable[[], T], source: Source) -> T:
    """Reads a source, and gives its errors and warnings the file's name."""
    try:
        found = read_source()
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(_explained(error, source)) from None
    remarks = sorted(
        source.warnings, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(9), text)
    )
    if len(remarks) > _MAX_WARNINGS:
        remarks[_MAX_WARNINGS:] = [f"there are {len(remarks) - _MAX_WARNINGS:,} more warnings."]
    for remark in remarks:
        warnings.warn(_about(source.path, remark), stacklevel=4)
    return found


def _read(source: Source, name: str | None) -> Reading:
    """A table that only resembles another format is read as a table if the user says so."""
    layout = source.layout = name if name in layouts.LAYOUTS else None
    chosen = _format_of(source, None if layout else name)
    try:
        return _read_as(chosen, source)
    except ValueError as error:
        if layout and chosen not in _OF_ANY_LAYOUT:
            source.layout, source.warnings = layout, set()
            with contextlib.suppress(ValueError):
                return _read_as(_TABLE, source)
        elif not name and (source.layout == "pauli" or _is_guess(chosen, source)):
            advice = 'If this is a table, give format="edges", "gset" or "matrix".'
            raise ValueError(f"{error} {advice}") from None
        raise


def _is_guess(chosen: Format, source: Source) -> bool:
    return chosen not in _OF_ANY_LAYOUT and not (chosen.declared and chosen.shows(source))


def _read_as(chosen: Format, source: Source) -> Reading:
    if source.instance not in (None, 1) and chosen is not FORMATS["bqp"]:
        raise ValueError(f"the file holds one problem. Got the instance {source.instance}.")
    if chosen not in _OF_ANY_LAYOUT:
        source.layout = None
    found = chosen.read(source)
    _check_names(found.nodes, source)
    if isinstance(found, Matrix):
        source.data, source.text = b"", ""  # The graph needs their memory.
        found = found.graph()
    problem = graphs.of_kind(found, source)
    layout = _LAYOUT_TITLES.get(source.layout or "", "")
    title = f"{layout} ({chosen.title})" if layout and chosen.title else layout or chosen.title
    return Reading(problem, title)


def _format_of(source: Source, name: str | None, also_reads: str | None = None) -> Format:
    """Returns the format that the user named or the file shows. Decodes the text if it has one."""
    foreign.refuse_bytes(source.data)
    for binary in _BINARY:
        if name == binary or FORMATS[binary].shows(source):
            return FORMATS[binary]
    source.text = decode(source.data, source.path, strict=False)
    if source.layout is None or FORMATS["json"].shows(source):
        foreign.refuse_text(source.head, but=also_reads)
    if (lines := source.text.count("\n")) > _MAX_LINES:
        raise ValueError(f"a problem file may have {_MAX_LINES:,} lines. Got {lines:,}.")
    if name and not (name == "pauli" and FORMATS["json"].shows(source)):
        return FORMATS[name]
    for known in FORMATS.values():
        if (known.declared or source.layout is None) and known.shows(source):
            return known
    ending = _ending(source.path)
    for known in FORMATS.values():
        if known.ending == ending and source.layout is None:
            return known
    if ending in ("qubo", "bqp") and source.kind is None:
        source.warn(f"despite .{ending}, nothing in the file declares a QUBO. Give the kind.")
    if remark := foreign.remark_on_ending(ending):
        source.warn(f"this is read as a table. {remark}")
    return _TABLE


def _ending(path: Path) -> str:
    suffixes = [end for end in map(str.lower, as_path(path).suffixes) if end not in _PACKED]
    return suffixes[-1][1:] if suffixes else ""


def _check_names(nodes: Any, source: Source) -> None:
    if not nodes:
        raise ValueError("the file holds no nodes or edges.")
    if "\ufffd" in source.text and any("\ufffd" in str(node) for node in nodes):
        decode(source.data, source.path)  # Only a comment or a title may be in another encoding.
    graphs.warn_of_similar_names(nodes, source)


def _about(path: Path, message: str) -> str:
    return f"{path}{',' if re.match(r'line [0-9]+:', message) else ':'} {message}"


def _explained(error: Exception, source: Source) -> str:
    """Returns an error's message with the file's name, and its likelier cause if there is one."""
    if "\ufffd" in source.text and re.search(r"^(?![ \t]*([#%\\]|c\b)).*\ufffd", source.text, re.M):
        try:
            decode(source.data, source.path)
        except ValueError as cause:
            error = cause
    message = "the data is nested too deeply." if isinstance(error, RecursionError) else str(error)
    if not message.startswith((f"{source.path}: ", f"{source.path}, line")):
        message = _about(source.path, re.sub(r"(\S{80})\S+", r"\1...", message))
    remark = foreign.remark_on_ending(_ending(source.path))
    return f"{message} {remark}" if remark and "which is not read" not in message else message
