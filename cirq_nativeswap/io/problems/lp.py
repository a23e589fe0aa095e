"""LP files of bits and integers, through the reader of the solver HiGHS. Nothing is solved."""

import dataclasses
import itertools
import math
import pathlib
import re
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import networkx as nx
import scipy.sparse

from cirq_nativeswap._checks import real_number
from cirq_nativeswap.io.problems import table
from cirq_nativeswap.io.problems.graphs import build, in_spins
from cirq_nativeswap.io.problems.integers import LinearRow, Variable, in_bits
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.qaoa.formulations import constrained_problem
from cirq_nativeswap.qaoa.problem import Meaning, Problem, as_problem

_SENSE = r"^[ \t]*+m(?:ax|in)(?:imi[sz]e|imum)?"
_OBJECTIVE = re.compile(rf"{_SENSE}(?:[ \t]*+$|[ \t]++\w*+:)", re.I | re.M)
_SECTION = re.compile(
    r"^[ \t]*+(?:subject to\b|(?:s\.?t\.?|bounds|binar\w+|end)[ \t]*$)", re.I | re.M
)
#: A name and its indices, as Gurobi writes them: `x[0]`, `y[0,1]`, `z[a][b]`.
_INDEXED = re.compile(r"(?<![\w.])([^\W\d][\w.]*+)((?:\[[^\[\]\n*^]*+\])++)")
#: HiGHS takes any bracket for that of a quadratic term. So it gets indices in hex, between these.
_MARK = "_index_"


def recognises(source: Source) -> bool:
    """Whether a line starts an objective, and a later one another section."""
    objective = _OBJECTIVE.search(source.head)
    return bool(objective and _SECTION.search(source.text, objective.end()))


def _model(source: Source) -> Any:
    """Returns HiGHS's model. Whatever HiGHS says that it left out is refused."""
    try:
        import highspy
    except ModuleNotFoundError:
        raise ImportError(
            'Reading an LP file needs highspy. Run: pip install "cirq-nativeswap[lp]"'
        ) from None
    text = plain(source.text)
    start = found.start() if (found := _OBJECTIVE.search(text)) else 0
    text = table.without_title(text, start, source, known=r"\\")
    text = _INDEXED.sub(lambda name: name[1] + _MARK + name[2].encode().hex() + _MARK, text)
    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS reads only UTF-8, from a file whose name ends so.
        copy = pathlib.Path(folder, "problem.lp")
        copy.write_bytes(text.encode())
        status = highs.readModel(str(copy))
    for message in log:
        if remark := re.match(r"(ERROR|WARNING): *(.*)(?:\n.*:(\d+):\d+)?", message):
            said = (
                f"line {remark[3]}: " * bool(remark[3])
                + f"HiGHS says: {_with_indices(remark[2]):.160}."
            )
            if remark[1] == "ERROR" or "ignored" in message:
                raise ValueError(said)
            source.warn(said)
    if status == highspy.HighsStatus.kError:
        raise ValueError("this is not a valid LP file.")
    return highs.getModel()


def _with_indices(text: str) -> str:
    hidden = f"{_MARK}((?:[0-9a-f]{{2}})+){_MARK}"
    return re.sub(hidden, lambda index: bytes.fromhex(index[1]).decode(), text)


def read_lp(source: Source) -> nx.Graph | Problem:
    """Reads a linear or quadratic objective, and linear constraints as penalties."""
    model = _model(source)
    lp = model.lp_
    names = list(map(_with_indices, lp.col_names_))
    kinds = [kind.name[1:].lower() for kind in lp.integrality_] or ["continuous"] * len(names)
    bounds = map(_exact, lp.col_lower_), map(_exact, lp.col_upper_)
    variables = list(map(Variable, names, kinds, *bounds))
    objective = [(factors, weight) for factors, weight in _objective(model, names) if weight]
    valued = {name for factors, _ in objective for name in factors}
    sums, constraints = in_bits(variables, valued, list(_rows(lp, names)))

    offset, edges = lp.offset_, []
    for factors, weight in objective:
        weight = real_number(f"the coefficient of {factors[0]!r:.40}", weight)
        for parts in itertools.product(*([(None, sums[x].low), *sums[x].steps] for x in factors)):
            product = weight * math.prod(step for _, step in parts)
            if bits := [bit for bit, _ in parts if bit is not None]:
                edges.append(("", bits[0], bits[-1], product))
            else:
                offset += product
    nodes = ((bit, 0.0) for x in sums.values() for bit, _ in x.steps)
    graph = build(nodes, edges, source, repeats="add", diagonal=True)
    graph.graph["offset"] = offset
    in_spins(graph, "max-qubo" if lp.sense_.name == "kMaximize" else "qubo")

    integers = tuple(sums[x.name] for x in variables if x.kind == "integer" and x.name not in graph)
    if not graph or not (constraints or any(x.steps for x in integers)):
        return graph
    problem = as_problem(graph)
    problem = dataclasses.replace(problem, meaning=Meaning(problem.kind, integers=integers))
    return constrained_problem(problem, constraints) if constraints else problem


def _exact(value: float) -> Fraction | float:
    """Returns a finite number as the decimal fraction that the file has."""
    return Fraction(str(value)) if math.isfinite(value) else value


def _objective(model: Any, names: list[str]) -> Iterator[tuple[tuple[str, ...], float]]:
    """Yields the terms of `c·x + xᵀ H x / 2`. HiGHS holds one triangle of H."""
    yield from (((name,), cost) for name, cost in zip(names, model.lp_.col_cost_.tolist()))
    hessian = model.hessian_
    if hessian.dim_:
        parts = hessian.value_, hessian.index_, hessian.start_
        entries = scipy.sparse.csc_array(parts, shape=(hessian.dim_,) * 2).tocoo()
        for i, j, value in zip(entries.row, entries.col, entries.data.tolist()):
            yield (names[i], names[j]), value / 2 if i == j else value


def _rows(lp: Any, names: list[str]) -> Iterator[LinearRow]:
    parts = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    rows = scipy.sparse.csc_array(parts, shape=(lp.num_row_, len(names))).tolil()
    bounds = zip(lp.row_lower_, lp.row_upper_)
    for number, (columns, values, (low, high)) in enumerate(zip(rows.rows, rows.data, bounds), 1):
        coefficients = {names[j]: Fraction(str(a)) for j, a in zip(columns, values) if a}
        yield LinearRow(number, coefficients, _exact(low), _exact(high))
