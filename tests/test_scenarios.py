"""Each folder under scenarios/ is a story that an analyst can read, run through the command line."""

import json
import tomllib
from decimal import Decimal

import pytest

from tests.books import SCENARIOS, total

FILES = sorted(SCENARIOS.glob("file-*"))
STORIES = sorted({*SCENARIOS.iterdir()} - {*FILES})


@pytest.mark.parametrize("folder", STORIES, ids=lambda folder: folder.name)
def test_a_scenario_gives_its_published_or_worked_figures(folder, database, cli, monkeypatch):
    monkeypatch.chdir(folder)
    play(folder, cli)


@pytest.mark.parametrize("folder", FILES, ids=lambda folder: folder.name)
def test_an_awkward_file_is_read_rightly_or_refused(folder, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("DRLEDGER_DB", str(tmp_path / "ledger.db"))
    monkeypatch.chdir(folder)
    play(folder, cli)


def play(folder, cli):
    for step in tomllib.loads((folder / "case.toml").read_text())["steps"]:
        if line := step.get("run") or step.get("refused"):
            ran = cli(line, expect=int("refused" in step))
            said = " ".join((ran.out + ran.err).casefold().split())
            assert all(text.casefold() in said for text in step.get("says", ())), said
        else:
            rows = json.loads(cli(f"report {step['report']} --format json").out)
            rows = [row for row in rows if step["where"].items() <= row.items()]
            assert len(rows) == step.get("rows", len(rows)), step
            assert "sum" not in step or total(rows, step["column"]) == Decimal(step["sum"]), step
    cli("verify")
