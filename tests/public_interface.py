"""Describes what users rely on as lines of text, and says whether a line still holds.

A line has one of three forms:

    name(a, b=1, *, c=None)     Calls that fit this signature work, and mean the same.
    name has x y z              These members, fields or choices exist. There may be more.
    name is text                Exactly this.

`python -m tests.public_interface` prints the lines. A release adds its new ones to
`tests/data/public_interface.txt`.
"""

import argparse
import ast
import contextlib
import dataclasses
import inspect
import io
import json
import pathlib
import re
import tempfile
import typing
from collections.abc import Iterator

import cirq

import cirq_nativeswap as ns
from cirq_nativeswap.cli import main
from cirq_nativeswap.cli.arguments import parser

BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; h q[0]; cx q[0], q[1];'
#: Objects of `--json` whose keys are the user's data, and so are not fields.
KEYED_BY_DATA = {"counts", "initial_mapping", "final_mapping", "gates", "gate_counts"}


def _is_ours(value) -> bool:
    return getattr(value, "__module__", "").startswith("cirq_nativeswap.")


def _signature(function) -> str:
    """Returns a signature without `self` and annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("<factory>", "...")


def _classes_in(hint) -> Iterator[type]:
    """Yields our classes in an annotation, such as `Estimate` in `list[Estimate]`."""
    if inspect.isclass(hint) and _is_ours(hint):
        yield hint
    for part in typing.get_args(hint):
        yield from _classes_in(part)


def _returned_by(function) -> Iterator[type]:
    hint = inspect.signature(function).return_annotation
    if isinstance(hint, str):
        # A name that is imported only for type checking belongs to another library.
        with contextlib.suppress(NameError):
            hint = eval(hint, inspect.unwrap(function).__globals__)
    return _classes_in(hint)


def _class_lines(cls: type, results: list[type], inherited: bool) -> Iterator[str]:
    """Yields the lines of a class, and adds the classes that it hands out to `results`."""
    name = cls.__name__
    if bases := [base.__name__ for base in cls.__mro__[1:] if _is_public_base(base)]:
        yield f"{name}.__mro__ has {' '.join(bases)}"
    fields = []
    if dataclasses.is_dataclass(cls):
        fields = [field.name for field in dataclasses.fields(cls)]
    if issubclass(cls, tuple):  # Users unpack it, so it cannot even grow.
        fields = list(cls._fields)
        yield f"{name}._fields is {' '.join(fields)}"
    if fields:
        hints = typing.get_type_hints(cls)
        results += [kind for field in fields for kind in _classes_in(hints[field])]
    owners = [base for base in cls.__mro__ if inherited or _is_ours(base)]
    attributes = []
    for member in sorted({*fields, *(key for base in owners for key in vars(base))}):
        if member.startswith("_"):
            continue
        value = getattr(cls, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield f"{name}.{member}{_signature(value)}"
        else:
            attributes.append(member)
        getter = getattr(value, "fget", None) or getattr(value, "func", value)
        if inspect.isroutine(getter) and _is_ours(getter):
            results += _returned_by(getter)
    if attributes:
        yield f"{name}.* has {' '.join(attributes)}"


def _is_public_base(base: type) -> bool:
    return any(getattr(module, base.__name__, None) is base for module in (cirq, ns))


def python_lines(inherited: bool = False) -> Iterator[str]:
    """Yields the lines of every exported name, and of every object that one returns.

    Args:
        inherited: Also lists the members that classes inherit from Cirq.
    """
    classes: list[type] = []
    for prefix, module in (("", ns), ("experiments.", ns.experiments), ("plots.", ns.plots)):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                yield f"{prefix}{name}{_signature(value.__init__)}"
                classes.append(value)
            elif callable(value):
                yield f"{prefix}{name}{_signature(value)}"
                classes += _returned_by(value)
    seen = set()
    for cls in classes:  # The list grows as results are found.
        if cls not in seen:
            seen.add(cls)
            yield from _class_lines(cls, classes, inherited)


def flag_lines(command: argparse.ArgumentParser | None = None) -> Iterator[str]:
    """Yields the lines of the subcommands and their arguments."""
    command = command or parser()
    positionals = [action for action in command._actions if not action.option_strings]
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subcommand in action.choices.values():
                yield from flag_lines(subcommand)
            continue
        for flag in action.option_strings or [f"#{positionals.index(action) + 1}"]:
            default = None if action.default is argparse.SUPPRESS else action.default
            given = "required" if action.required else f"default {default!r}"
            values = 1 if action.nargs is None else action.nargs
            yield f"{command.prog} {flag} is {given}, values {values}"
            if action.choices:
                yield f"{command.prog} {flag} choices has {' '.join(map(str, action.choices))}"


def _field_lines(path: str, data) -> Iterator[str]:
    if isinstance(data, list) and data:
        yield from _field_lines(f"{path}[]", data[0])
    elif isinstance(data, dict):
        yield f"{path} has {' '.join(data)}"
        for field, value in data.items():
            if field not in KEYED_BY_DATA:
                yield from _field_lines(f"{path}.{field}", value)
            elif isinstance(value, dict):
                yield from _field_lines(f"{path}.{field}.*", next(iter(value.values()), None))


def json_lines() -> Iterator[str]:
    """Runs each subcommand with `--json`, and yields the lines of what it prints."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        pathlib.Path("bell.qasm").write_text(f"{BELL} measure q -> c;")
        everything = "--shots 4 --average 2"
        for command, options in (
            ("compile", f"bell.qasm {everything}"),
            ("qaoa", f"ring:3 {everything}"),
            ("devices", ""),
            ("devices cr:2", ""),
        ):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main(f"{command} {options} --json".split()) == 0
            yield from _field_lines(f"{command} --json $", json.loads(printed.getvalue()))


def split(line: str) -> tuple[str, str, str]:
    """Returns a line's name, its form ("(", " has " or " is ") and the rest."""
    name, form, rest = re.split(r"(\(| has | is )", line, maxsplit=1)
    return name, form, rest


class _Parameters(typing.NamedTuple):
    by_position: list[str]
    by_keyword: set[str]
    defaults: dict[str, str]
    variadic: set[str]


def _parameters(text: str) -> _Parameters:
    found = ast.parse(f"def f({text}: pass").body[0].args
    by_position = [argument.arg for argument in found.posonlyargs + found.args]
    keyword_only = [argument.arg for argument in found.kwonlyargs]
    defaults = [
        *zip(by_position[::-1], found.defaults[::-1]),
        *zip(keyword_only, found.kw_defaults),
    ]
    return _Parameters(
        by_position,
        {*keyword_only, *(argument.arg for argument in found.args)},
        {name: ast.unparse(value) for name, value in defaults if value},
        {stars for stars, there in (("*", found.vararg), ("**", found.kwarg)) if there},
    )


def still_holds(released: str, current: str) -> bool:
    """Says whether all that a released line promised is true of today's line of that name."""
    (_, form, old_text), (_, new_form, new_text) = split(released), split(current)
    if form != new_form:
        return False
    if form == " is ":
        return old_text == new_text
    if form == " has ":
        return set(old_text.split()) <= set(new_text.split())
    old, new = _parameters(old_text), _parameters(new_text)
    added = {*new.by_position, *new.by_keyword} - {*old.by_position, *old.by_keyword}
    return (
        new.by_position[: len(old.by_position)] == old.by_position
        and old.by_keyword <= new.by_keyword
        and old.defaults.items() <= new.defaults.items()
        and old.variadic <= new.variadic
        and added <= new.defaults.keys()
    )


if __name__ == "__main__":
    print(*python_lines(), *flag_lines(), *json_lines(), sep="\n")
