"""What a program can rely on, one promise a line.

`python -m tests.compatibility.surface` adds today's lines to `released.txt`. None is ever removed.
"""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import drledger
from commands.cli.app import app
from commands.internal import InternalLedger
from commands.service.app import create_app
from ledger.facts import TABLES
from projections import rulebooks
from projections.reports import REPORTS

RELEASED = Path(__file__).with_name("released.txt")


def released():
    return set(RELEASED.read_text("utf-8").splitlines())


def offered():
    return {*_python(), *_commands(typer.main.get_command(app)), *_data(), *_routes()}


def _python():
    for name in drledger.__all__:
        kind = getattr(drledger, name)
        yield f"python {name}"
        if dataclasses.is_dataclass(kind):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(kind))
    for member, function in vars(drledger.Ledger).items():
        if member == "__init__" or not member.startswith("_"):
            yield from _method(f"python Ledger.{member}", function)


def _method(name, function):
    _, *parameters = inspect.signature(function).parameters.values()
    needed = [one.name for one in parameters if one.default is one.empty]
    yield f"{name}({', '.join(needed)})"
    for place, one in enumerate(parameters, 1):
        yield f"{name} takes {one.name}" + ("" if one.kind is one.KEYWORD_ONLY else f" at {place}")


def _commands(command, name="drledger"):
    yield name
    for parameter in command.params:
        if not getattr(parameter, "hidden", False):
            yield from (f"{name} {option}" for option in parameter.opts if option.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _data():
    for name, table in TABLES.items():
        for column, field in table.model_fields.items():
            yield f"table {name} {field.alias or column}"
    for name, report in REPORTS.items():
        yield from (f"report {name} {column}" for column in report.columns)
        yield from (f"report {name} --set {setting}" for setting in report.settings)
    yield from (f"rulebook {name}" for name in rulebooks.built_in())


def _routes():
    with InternalLedger(":memory:", actor="nobody") as ledger:
        paths = create_app(ledger).openapi()["paths"]
    for path, methods in paths.items():
        for method, operation in methods.items():
            yield (route := f"{method.upper()} {path}")
            yield from (f"{route} {one['name']}" for one in operation.get("parameters", ()))


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | offered())), "utf-8")
