"""Formats that are not read as problems, so that a refusal can name them."""

import re

_TO_CIRCUITS = "not a problem. Use read_circuit, or nativeswap compile."
_CONVERT = "which is not read. Save the problem as an edge list, a matrix, GraphML or LP."

_BY_BYTES = {
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"PAR1\x15": "a Parquet file",
    rb"DIMOD[A-Z]{2,3}[\x00-\x09]": "a binary file of dimod",
    rb"QISKIT[\x00-\x1f].*\x00": "a QPY file of circuits",
    rb"%PDF-": "a PDF document",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"PK\x03\x04.*(?:\[Content_Types\]|xl/|mimetype)": "a spreadsheet or document",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
}
OPENFERMION = "the printed form of an OpenFermion operator"
_BY_LINE = {
    r"p[ \t]+(?:sp|max|min|asn|sat|tw|ds)[ \t]+\d+[ \t]+\d": "a DIMACS problem of another type",
    r"(?:NAME\b.*\n(?:.*\n){0,9}?)ROWS[ \t]*$": "an MPS file",
    r"\*[ \t]*#variable=|min:[ \t]*[+-]?\d+[ \t]+~?x\d+.*;": "a pseudo-Boolean (OPB) file",
    r"(?:NODE_COORD|EDGE_WEIGHT)_SECTION": "a TSPLIB file",
    r"\*vertices[ \t]+\d": "a Pajek file",
    r"<gexf\b": "a GEXF file",
    r"(?:strict[ \t]+)?(?:di)?graph(?:[ \t]+[\w\"]+)?\s*\{(?!['}])": "a Graphviz file",
    r">>(?:graph|sparse)6<<": "a graph6 file",
    r"SparsePauliOp\(": "the printed form of a SparsePauliOp (its to_list() is read)",
    r"\S+[ \t]+\[(?:[XYZ]\d+ ?)+\]": OPENFERMION,
    r"\A\[\('[IXYZ]*', \[": "the printed form of to_sparse_list() (as JSON it is read)",
    r"\A\{(?:\(|'[IXYZ]+':|\d+:)": "a printed Python dict",
    r"\A(?:array\(\[\[|\[\[ *+[-\d][\d.e+-]*+ ++[-\d])": "a printed NumPy array",
    r"\A#.*\n# GMT \w{3} \w{3} ": "an adjacency list of networkx",
    r"<!doctype html|<html\b": "a web page",
}
_BY_ENDING = {
    "adjlist": "an adjacency list",
    "bq": "a BiqBin file",
    "g6": "a graph6 file",
    "graph": "a METIS file",
    "metis": "a METIS file",
    "mps": "an MPS file",
    "opb": "a pseudo-Boolean (OPB) file",
    "qplib": "a QPLIB file",
    "s6": "a sparse6 file",
    "toml": "a TOML file",
    "yaml": "a YAML file",
    "yml": "a YAML file",
}
_QASM = re.compile(r"^[ \t]*(?:OPENQASM[ \t]+\d|qreg[ \t]+\w+\[|qubit\[\d+\][ \t]+\w+;)", re.M)
_CIRQ_TYPE = re.compile(r'\A[\s[]*\{\s*"cirq_type"\s*:\s*"([\w.]{1,60})"')


def refuse_bytes(data: bytes) -> None:
    """Raises if a file starts as one of the binary formats does."""
    for signature, name in _BY_BYTES.items():
        if re.match(signature, data[:512], re.S):
            raise ValueError(f"this is {name}, {_CONVERT}")


def refuse_text(head: str, but: str | None = None) -> None:
    """Raises if the start of a text shows a circuit, or one of the text formats `but` one."""
    if _QASM.search(head):
        raise ValueError(f"this is an OpenQASM circuit, {_TO_CIRCUITS}")
    if saved := _CIRQ_TYPE.search(head):
        if saved[1].endswith("Circuit"):
            raise ValueError(f"this is a circuit in Cirq's JSON, {_TO_CIRCUITS}")
        raise ValueError(f"this is a {saved[1]} in Cirq's JSON, {_CONVERT}")
    for line, name in _BY_LINE.items():
        if name != but and re.search(rf"^[ \t]*+(?:{line})", head, re.I | re.M):
            raise ValueError(f"this is {name}, {_CONVERT}")


def remark_on_ending(ending: str) -> str | None:
    """Returns a sentence on a file name's ending, if it is that of a format that is not read."""
    name = _BY_ENDING.get(ending)
    return name and f"The ending .{ending} suggests {name}, {_CONVERT}"
