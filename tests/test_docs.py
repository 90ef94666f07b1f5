"""The docs' commands run, and what they show is what is printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from commands.cli.app import app
from scripts.reference import pages

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(f"```{language}\n(.*?)```", text(name), re.DOTALL)


def squeezed(output):
    return " ".join(output.split())


def test_the_readmes_commands_settle_the_example(cli):
    [scripts, example] = blocks("README.md", "sh")
    assert all(os.access(ROOT / line.split()[0], os.X_OK) for line in scripts.splitlines())
    outputs = [cli(line.removeprefix("drledger ")).out for line in example.splitlines()]
    assert "$6,734,534.69" in outputs[3]
    assert "2,244,844.90" in outputs[5]


def test_the_walkthrough_prints_what_it_shows(cli):
    for step in "".join(blocks("docs/walkthrough.md", "console")).split("$ ")[1:]:
        command, *shown = step.splitlines()
        if command.startswith("drledger "):
            printed = squeezed(cli(command.removeprefix("drledger ")).out)
            assert [line for line in shown if squeezed(line) not in printed] == [], printed
        else:
            subprocess.run(command, shell=True, check=True)


def test_the_python_and_rulebook_examples_work(cli, tmp_path):
    cli("init book --example")
    ran = subprocess.run(
        [sys.executable, "-c", *blocks("docs/commands.md", "python")],
        capture_output=True,
        text=True,
    )
    assert (ran.stdout.split()[0], ran.stderr) == ("6734534.69", "")
    (tmp_path / "ours.toml").write_text(*blocks("docs/rulebooks.md", "toml"))
    assert "ours" in cli("compare ours.toml --db drledger.db").out


def test_the_generated_pages_are_current():
    assert [
        path.name for path, content in pages().items() if path.read_text("utf-8") != content
    ] == []


def test_every_command_is_in_the_manual():
    names = [one.name or one.callback.__name__ for one in app.registered_commands]
    assert [name for name in names if f"`{name}" not in text("docs/commands.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    content = page.read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", content) if not (page.parent / link).exists()
    ] == []
    assert [
        name
        for name in re.findall(r"`(test(?:_[^\W_]+){4,})`", content)
        if f"def {name}(" not in tests
    ] == []


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_the_demo_runs_the_same(source, cli, tmp_path):
    def pip(*arguments):
        subprocess.run(
            [
                sys.executable,
                "-m",
                "pip",
                *arguments,
                "--no-deps",
                "--no-index",
                "--no-build-isolation",
            ],
            check=True,
            capture_output=True,
        )

    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", "wheels")
        [package] = (tmp_path / "wheels").iterdir()
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("This is not a git checkout")
    pip("install", package, "--target", site := tmp_path / "site")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    code = "import commands.cli as cli; print(cli.__file__); cli.main()"
    ran = subprocess.run(
        [sys.executable, "-c", code, "demo"],
        cwd=elsewhere,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        encoding="utf-8",
    )
    assert ran.stdout == f"{site / 'commands' / 'cli' / '__init__.py'}\n{cli('demo').out}"
    assert (site / "commands" / "service" / "pages" / "static" / "style.css").exists()
