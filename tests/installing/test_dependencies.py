"""What the source imports is declared, and works at the lowest version that is allowed.

`scripts/test-lowest` runs these with every dependency at its lower bound.
"""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import openpyxl
import pytest

from scripts.lowest import PYPROJECT, pins
from tests.books import BASE, TEST, book, hourly, loads, results
from tests.serving import COMMAND

SETTINGS = tomllib.loads(PYPROJECT.read_text("utf-8"))
PACKAGES = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
NEEDED = SETTINGS["project"]["dependencies"] + SETTINGS["project"]["optional-dependencies"]["dask"]


def distribution(requirement):
    return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported():
    for package in PACKAGES:
        for path in (PYPROJECT.parent / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (one.name.partition(".")[0] for one in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


def test_every_import_of_the_source_is_declared():
    declared, providers = set(map(distribution, NEEDED)), packages_distributions()
    foreign = set(imported()) - sys.stdlib_module_names - set(PACKAGES)
    assert "polars" in foreign
    assert {
        name for name in foreign if declared.isdisjoint(map(distribution, providers.get(name, ())))
    } == set()


def test_every_dependency_has_a_lower_bound_to_be_tested_at():
    assert list(map(distribution, pins(NEEDED))) == list(map(distribution, NEEDED))


def test_a_lower_bound_becomes_a_pin():
    requirements = ["a[b]>=1.2,<2", "c<3, >= 2; os_name == 'nt'", "d", "e; python_version >= '3'"]
    assert pins(requirements) == ["a==1.2", "c==2; os_name == 'nt'"]


@pytest.mark.parametrize("words", ["--help", "token create --help"])
def test_the_command_prints_its_help(words):
    ran = subprocess.run([*COMMAND, *words.split()], capture_output=True, encoding="utf-8")
    assert (ran.returncode, ran.stderr) == (0, "")
    assert "Usage" in ran.stdout


def test_a_meter_table_of_many_locations_in_order_of_time_is_read(ledger):
    names = [f"L{number}" for number in range(300)]
    locations = [
        {"location": name, "registration": "A", "plc_kw": 1000, "target_kw": 0} for name in names
    ]
    meter = [
        row | {"estimated": ("no", "yes", "")[(number * hour + hour // 3) % 3]}
        for number, name in enumerate(names)
        for hour, row in enumerate(hourly(name, "2027-07-14 00:00", *range(number, number + 24)))
    ]
    ledger.import_book(book(locations=locations, meter=sorted(meter, key=lambda row: row["start"])))
    for number in (0, 150, 299):
        assert [*map(int, loads(ledger, names[number]).values())] == [*range(number, number + 24)]


def test_a_name_that_looks_like_markup_is_text_in_a_workbook(ledger, cli):
    name = "<r>A&B</r>"
    commitments, tests = (table.replace("Alder", name) for table in (BASE["commitments"], TEST))
    ledger.import_book(book(commitments=commitments, tests=tests, test_results=results(A=0)))
    cli("report charges --format xlsx --output charges.xlsx")
    assert name in [
        cell for row in openpyxl.load_workbook("charges.xlsx").active.values for cell in row
    ]
