"""LP files of binary variables, through the reader of the solver HiGHS. Nothing is solved."""

import math
import pathlib
import re
import tempfile
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import networkx as nx
import scipy.sparse

from cirq_nativeswap._checks import real_number
from cirq_nativeswap.io.problems import table
from cirq_nativeswap.io.problems.graphs import Edge, build, in_spins
from cirq_nativeswap.io.problems.source import Source, plain
from cirq_nativeswap.io.problems.table import Row
from cirq_nativeswap.qaoa.formulations import constrained_problem
from cirq_nativeswap.qaoa.problem import Problem

_SENSE = r"^[ \t]*+m(?:ax|in)(?:imi[sz]e|imum)?"
_OBJECTIVE = re.compile(rf"{_SENSE}(?:[ \t]*+$|[ \t]++\w*+:)", re.I | re.M)
_SECTION = re.compile(
    r"^[ \t]*+(?:subject to\b|(?:s\.?t\.?|bounds|binar\w+|end)[ \t]*$)", re.I | re.M
)

#: Scaled to whole numbers, a constraint's coefficients may add up to this. The penalty holds its
#: square, beside which floats would lose the objective.
_MAX_RANGE = 10**6

#: Coefficients by node, "<=", ">=" or "==", and a bound.
Constraint = tuple[dict[str, int], str, int]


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
    for number, line in enumerate(text[:start].split("\n"), 1):
        if line.strip() and not (line.lstrip().startswith("\\") or table.is_comment(line)):
            table.skip_title(Row(number, [line.strip()]), source)
    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS reads only UTF-8, from a file whose name ends so.
        copy = pathlib.Path(folder, "problem.lp")
        copy.write_bytes(("\n" * text.count("\n", 0, start) + text[start:]).encode())
        status = highs.readModel(str(copy))
    for message in log:
        if remark := re.match(r"(ERROR|WARNING): *(.*)(?:\n.*:(\d+):\d+)?", message):
            said = f"line {remark[3]}: " * bool(remark[3]) + f"HiGHS says: {remark[2]:.160}."
            if remark[1] == "ERROR" or "ignored" in message:
                raise ValueError(said)
            source.warn(said)
    if status == highspy.HighsStatus.kError:
        raise ValueError("this is not a valid LP file.")
    return highs.getModel()


def read_lp(source: Source) -> nx.Graph | Problem:
    """Reads a linear or quadratic objective, and linear constraints as penalties."""
    model = _model(source)
    lp = model.lp_
    names = list(lp.col_names_)
    types = [own.name for own in lp.integrality_] or ["kContinuous"] * len(names)
    constants: dict[str, float] = {}
    constraints: list[Constraint] = []
    for name, own, low, high in zip(names, types, lp.col_lower_, lp.col_upper_):
        if own == "kInteger" and low in (0, 1) and high in (0, 1) and low <= high:
            constraints += [({name: 1}, "==", int(low))] if low == high else []
        elif low == high and own in ("kInteger", "kContinuous"):  # As Gurobi writes an offset.
            constants[name] = low
        else:
            raise ValueError(
                f"only binary variables are read. {name!r:.40} is {own[1:].lower()}, "
                f"from {low:g} to {high:g}."
            )
    offset, edges = lp.offset_, []
    for place, a, b, weight in _objective(model, names):
        free = [name for name in (a, b) if name is not None and name not in constants]
        weight = real_number(f"the coefficient of {a!r:.40}", weight)
        weight *= constants.get(a, 1.0) * constants.get(b, 1.0)
        if free:
            edges.append((place, free[0], free[-1], weight))
        else:
            offset += weight
    nodes = ((name, 0.0) for name in names if name not in constants)
    graph = build(nodes, edges, source, repeats="add", diagonal=True)
    graph.graph["offset"] = offset
    in_spins(graph, "max-qubo" if lp.sense_.name == "kMaximize" else "qubo")
    constraints += _constraints(lp, names, constants)
    return constrained_problem(graph, constraints) if constraints and graph else graph


def _objective(model: Any, names: list[str]) -> Iterator[Edge]:
    """Yields the terms of `c·x + xᵀ H x / 2`. HiGHS holds one triangle of H."""
    yield from (("", name, None, cost) for name, cost in zip(names, model.lp_.col_cost_.tolist()))
    hessian = model.hessian_
    if hessian.dim_:
        parts = hessian.value_, hessian.index_, hessian.start_
        entries = scipy.sparse.csc_array(parts, shape=(hessian.dim_,) * 2).tocoo()
        for i, j, value in zip(entries.row, entries.col, entries.data.tolist()):
            yield "", names[i], names[j], value / 2 if i == j else value


def _constraints(lp: Any, names: list[str], constants: Mapping[str, float]) -> Iterator[Constraint]:
    """Yields the rows, with their decimal fractions scaled to whole numbers."""
    parts = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    rows = scipy.sparse.csc_array(parts, shape=(lp.num_row_, len(names))).tolil()
    bounds = zip(lp.row_lower_, lp.row_upper_)
    for number, (columns, values, (low, high)) in enumerate(zip(rows.rows, rows.data, bounds), 1):
        row = {names[j]: Fraction(str(value)) for j, value in zip(columns, values)}
        fixed = sum(row.pop(name, 0) * Fraction(str(value)) for name, value in constants.items())
        scale = math.lcm(*(value.denominator for value in row.values()))
        whole = {name: int(value * scale) for name, value in row.items()}
        if sum(map(abs, whole.values())) > _MAX_RANGE * (math.gcd(*whole.values()) or 1):
            raise ValueError(
                f"as whole numbers, the coefficients of constraint {number} add up to over "
                f"{_MAX_RANGE:,}. Round them."
            )
        sides = [(">=", low, math.ceil), ("<=", high, math.floor)]
        scaled = [
            (whole, relation, rounded((Fraction(str(bound)) - fixed) * scale))
            for relation, bound, rounded in sides
            if math.isfinite(bound)
        ]
        if low == high and scaled:
            if scaled[0][2] != scaled[1][2]:
                raise ValueError(f"no bits can satisfy constraint {number}.")
            scaled = [(whole, "==", scaled[0][2])]
        yield from scaled
