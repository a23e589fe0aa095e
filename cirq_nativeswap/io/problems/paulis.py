"""Lists of Pauli strings with coefficients. As in Qiskit, a string's last letter is qubit 0."""

import cmath
import re
from collections.abc import Iterable, Iterator
from typing import Any

import cirq
import networkx as nx

from cirq_nativeswap._operators import Operator
from cirq_nativeswap.io.problems import attributes, table
from cirq_nativeswap.io.problems.graphs import as_graph
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem, problem_of_terms

_LABEL = re.compile(r"[IXYZ]+", re.I)
_GAP = r"[\s,;|:*]"
_COEFFICIENT = r"[+-]? *+[.,]?\d[\d.,e+\-j]*?"
_TERM = re.compile(
    rf"(?P<label>[IXYZ]++)(?:{_GAP}++(?P<number>{_COEFFICIENT}))?"
    rf"|(?P<before>{_COEFFICIENT}){_GAP}*+(?P<after>[IXYZ]++)",
    re.I,
)
#: As OpenFermion prints them, each letter has its qubit's number, and a constant has no letter.
_FACTORS = r"[IXYZ]\d++(?:[ *]++[IXYZ]\d++)*+"
_NUMBERED_TERM = re.compile(
    rf"(?P<label>{_FACTORS})(?:{_GAP}++(?P<number>{_COEFFICIENT}))?"
    rf"|(?P<before>{_COEFFICIENT})(?:{_GAP}++(?P<after>{_FACTORS}))?"
)
_CELL_BEFORE = re.compile(r"[,;|\t] *+[IXYZ]", re.I)
_HEADER = re.compile(rf"(?:(?:pauli|label|term|string|op|coef|weight|value)\w*+{_GAP}*+)++", re.I)
#: Python's punctuation around the terms of a printed list.
_WRAPPING = re.compile(r"np\.\w+|[\[\](){}'\"]")
_STRING_IN_LINE = re.compile(r"\b(?=[IXY]*+Z)[IXYZ]{2,}+\b")
_IN_BRACKETS = re.compile(r"(?<!\w)\([\d., ]++\)")
#: pandas writes an empty corner, and then each row's number before it.
_INDEXED = re.compile(r",.*\n0,[IXYZ]+,")
#: Enough lines to outvote titles.
_SAMPLE = 50

#: The place in the file, a Pauli string, its qubits if it does not span all, and a coefficient.
Term = tuple[str, str, list[int] | None, Any]


def _pieces(text: str) -> Iterator[table.Line]:
    """Yields what should be one term each. A printed list has many on a line."""
    if _INDEXED.match(text):
        text = re.sub(r"(?m)^\d*+,", "", text)
    for number, line in enumerate(text.split("\n"), 1):
        if not table.is_comment(line):
            for piece in re.split(r"(?<=\)),\s*+(?=\()", line.partition(" #")[0]):
                if bare := _WRAPPING.sub("", piece).strip(" \t,;|").removesuffix(" +").strip():
                    yield number, bare


def are_labels(labels: Iterable[Any]) -> bool:
    """Whether these are Pauli strings, and not nodes that happen to be called x, y and z."""
    labels = list(labels)
    if not labels or not all(map(_is_label, labels)):
        return False
    if not "".join(labels).strip("Ii"):
        return False
    return max(map(len, labels)) > 1 or set(labels) in ({"Z"}, {"I", "Z"})


def recognises(source: Source) -> bool:
    """Whether most of the first lines are terms."""
    pieces = [piece for _, (_, piece) in zip(range(_SAMPLE), _pieces(source.head))]
    terms = [term for piece in pieces if (term := _TERM.fullmatch(piece))]
    labels = [term["label"] or term["after"] for term in terms]
    if 2 * len(terms) >= len(pieces) and are_labels(labels):
        return True
    # With further columns it is still no edge list. The reader then names the line.
    strings = [found[0] for found in map(_STRING_IN_LINE.findall, pieces) if len(found) == 1]
    are_alike = len(set(strings)) > 1 and len(set(map(len, strings))) == 1
    return are_alike and len(strings) >= len(pieces) - 1


def read_text(source: Source) -> nx.Graph | Problem:
    """Reads the problem of `terms_of_text`."""
    return _problem(terms_of_text(source))


def terms_of_text(source: Source, letters: str = "I and Z") -> list[Term]:
    """Reads lines such as `IIZZ, 1.0`, `1.0 * IIZZ` or `1.0 [Z0 Z1]`, or a printed list."""
    terms: list[Term] = []
    text = plain(source.text)
    for number, line in enumerate(text.split("\n"), 1):
        if table.is_comment(line):
            table.check_comment(number, line, source)
        elif amount := _IN_BRACKETS.search(line):
            raise ValueError(f"line {number}: {amount[0]} could be negative, as in accounts.")
    is_numbered = bool(re.search(_FACTORS, text)) and not any(
        _TERM.fullmatch(piece) for _, piece in _pieces(text)
    )
    # A formula may leave out a factor of 1. A table with a column of numbers may not.
    is_table, bare = False, []
    for number, piece in _pieces(text):
        row = Row(number, [piece])
        if term := (_NUMBERED_TERM if is_numbered else _TERM).fullmatch(piece):
            coefficient = term["number"] or term["before"] or "1"
            if re.fullmatch(r"[+-]? *[1-9]\d{0,2},\d{3}", coefficient) and ";" not in piece:
                raise row.error(f"the comma in {coefficient} could group thousands. Use a point.")
            label, qubits = term["label"] or term["after"] or "", None
            if is_numbered:
                qubits = [int(digits[:12]) for digits in re.findall(r"\d+", label)]
                if not _fit(label := re.sub(r"[^A-Z]", "", label), [qubits]):
                    raise row.error(f"a term needs distinct qubits below {MAX_NODES:,}. Got {row}.")
            is_table |= bool(term["number"] or (term["before"] and _CELL_BEFORE.search(piece)))
            bare += [] if term["number"] or term["before"] else [row]
            terms.append((f"line {number}", label, qubits, coefficient))
        elif terms or re.search(r"\b[IXYZ]{2}|[IZ]{2}\b|\d\.\d|\b[XYZ]\d", piece):
            raise row.error(f"a term is a string of {letters}, and a number. Got {row}.")
        elif _HEADER.fullmatch(piece):
            is_table |= re.search("coef|weight|value", piece, re.I) is not None
        else:
            table.skip_title(row, source)
    if is_table and bare:
        raise bare[0].error(f"the coefficient of {bare[0]} is missing.")
    if 0 < len(bare) < len(terms):
        source.warn(f"line {bare[0].line}: unlike others, this term has no number, so it is 1.")
    return terms


def is_json(data: Any) -> bool:
    """Whether JSON data maps strings to coefficients, or lists terms as Qiskit does."""
    if isinstance(data, dict):
        return are_labels(data)
    if not isinstance(data, list) or not all(isinstance(row, list) and row for row in data):
        return False
    if data and all(len(row) == 3 and isinstance(row[1], list) for row in data):
        return all(isinstance(row[0], str) for row in data)
    pairs = [_label_first(row) for row in data if len(row) == 2]
    labels = [label for label, number in pairs if not _is_label(number) and _is_label(label)]
    return 2 * len(labels) > len(data) and are_labels(labels)


def _is_label(value: Any) -> bool:
    return isinstance(value, str) and _LABEL.fullmatch(value) is not None


def _label_first(pair: list[Any]) -> list[Any]:
    return pair[::-1] if _is_label(pair[1]) else pair


def from_json(data: Any) -> nx.Graph | Problem:
    """Reads the problem of `terms_of_json`."""
    return _problem(terms_of_json(data))


def terms_of_json(data: Any) -> list[Term]:
    """Reads `{"IZZ": 1}`, `[["IZZ", 1]]` or, as `to_sparse_list` gives, `[["ZZ", [0, 1], 1]]`."""
    terms: list[Term] = []
    for number, row in enumerate(map(list, data.items()) if isinstance(data, dict) else data, 1):
        place = f"term {number}"
        row = _label_first(row) if len(row) == 2 else row
        if len(row) not in (2, 3) or not isinstance(row[0], str) or not _fit(row[0], row[1:-1]):
            raise ValueError(
                f"{place} must be a Pauli string, perhaps its qubits, and a number. "
                f"Got {attributes.shown(row)}."
            )
        terms.append((place, row[0], row[1] if len(row) == 3 else None, row[-1]))
    return terms


def _fit(label: str, qubits: list[Any]) -> bool:
    """Whether the list of qubits, if there is one, has a different qubit for each letter."""
    return all(
        isinstance(listed, list)
        and all(type(qubit) is int and 0 <= qubit < MAX_NODES for qubit in listed)
        and len(label) == len(listed) == len(set(listed))
        for listed in qubits
    )


def _coefficient(value: Any, place: str) -> float:
    """Qiskit's coefficients are complex, which JSON can hold only as text."""
    if isinstance(value, str):
        try:
            parsed = complex(plain(value).replace(" ", "").replace(",", "."))
        except ValueError:
            parsed = cmath.nan
        if cmath.isfinite(parsed) and abs(parsed.imag) <= 1e-12 * abs(parsed.real):
            return parsed.real
    return attributes.number(value, f"{place}: the coefficient")


def operator_of(terms: list[Term]) -> Operator:
    """Returns the sum of some terms, with qubit i as `cirq.LineQubit(i)`."""
    found, size = [], 0
    for place, label, qubits, coefficient in terms:
        if label.upper().strip("IXYZ"):
            raise ValueError(f"{place}: a string may hold only I, X, Y and Z. Got {label:.60}.")
        if qubits is None:
            if len(label) != len(terms[0][1]):
                raise ValueError(
                    f"{place}: this string has {len(label):,} letters, but the first has "
                    f"{len(terms[0][1]):,}."
                )
            qubits = list(reversed(range(len(label))))
        size = max(size, max(qubits, default=0) + 1)
        factors = sorted(factor for factor in zip(qubits, label.upper()) if factor[1] != "I")
        found.append((tuple(factors), _coefficient(coefficient, place)))
    return Operator(tuple(cirq.LineQubit.range(size)), found)


def _problem(terms: list[Term]) -> nx.Graph | Problem:
    if not terms:
        return nx.Graph()
    for place, label, _, _ in terms:
        if label.upper().strip("IZ"):
            raise ValueError(f"{place}: a problem may hold only I and Z. Got {label:.60}.")
    qubits, found = operator_of(terms)
    monomials = [(tuple(qubit for qubit, _ in factors), weight) for factors, weight in found]
    return as_graph(problem_of_terms(range(len(qubits)), monomials))
