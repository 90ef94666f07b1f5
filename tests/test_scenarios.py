"""Each folder under scenarios/ is a story that an analyst can read, run through the command line."""

import json
import tomllib
from decimal import Decimal

import pytest

from tests.books import SCENARIOS, total


@pytest.mark.parametrize("folder", sorted(SCENARIOS.iterdir()), ids=lambda folder: folder.name)
def test_a_scenario_gives_its_published_or_worked_figures(folder, database, cli, monkeypatch):
    monkeypatch.chdir(folder)
    for step in tomllib.loads((folder / "case.toml").read_text())["steps"]:
        if "run" in step:
            cli(step["run"])
        else:
            rows = json.loads(cli(f"report {step['report']} --format json").out)
            rows = [row for row in rows if step["where"].items() <= row.items()]
            assert len(rows) == step.get("rows", len(rows)), step
            assert "sum" not in step or total(rows, step["column"]) == Decimal(step["sum"]), step
    cli("verify")
