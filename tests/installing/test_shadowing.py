"""drledger works beside a user's own `ledger`, `commands` and `projections`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import drledger
from projections.fingerprint import fingerprint
from tests.books import DEMO
from tests.serving import COMMAND

ROOT = Path(__file__).parents[2]
NAMES = ("commands", "ledger", "projections")
THEIRS = """
import commands, ledger, projections
assert commands.MINE and ledger.MINE and projections.MINE
"""
OURS = f"""
from drledger import Ledger, Refused
with Ledger("year.db") as year:
    year.import_book({str(DEMO / "book")!r})
    assert year.report("charges") and year.verify().ok
    try:
        year.report("nothing")
    except Refused:
        print("refused")
"""


def write_theirs(folder, layout="{}.py"):
    for name in NAMES:
        (path := folder / layout.format(name)).parent.mkdir(exist_ok=True)
        path.write_text("MINE = True\n")


def output(*command):
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def python(code):
    return output(sys.executable, "-c", code)


@pytest.fixture(autouse=True)
def _this_checkout(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.mark.parametrize("layout", ["{}.py", "{}/__init__.py"])
@pytest.mark.parametrize("code", [THEIRS + OURS, OURS + THEIRS], ids=["before", "after"])
def test_the_library_and_the_users_modules_both_import(tmp_path, layout, code):
    write_theirs(tmp_path, layout)
    assert python(code) == "refused\n"


def test_a_users_module_that_comes_in_reach_later_is_still_theirs(tmp_path):
    write_theirs(tmp_path / "later")
    assert python(f"{OURS}import sys; sys.path.insert(0, 'later'){THEIRS}") == "refused\n"


def test_a_users_ledger_module_may_itself_use_drledger(tmp_path):
    (tmp_path / "ledger.py").write_text(OURS)
    assert python("import ledger") == "refused\n"


def test_a_wheels_command_runs_beside_the_users_modules(tmp_path, monkeypatch, cli):
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
    output(sys.executable, "-m", "pip", "install", *options, "--target", "site", ROOT)
    write_theirs(theirs := tmp_path / "theirs")
    monkeypatch.setenv("PYTHONPATH", f"{theirs}{os.pathsep}{tmp_path / 'site'}")
    told = cli("demo").out
    monkeypatch.chdir(theirs)
    assert output(tmp_path / "site" / "bin" / "drledger", "demo") == told
    assert "Alder" in output(*COMMAND, "report", "charges", "--db", "drledger-demo/demo.db")


def test_every_module_loads_and_gives_the_same_fingerprint_and_pages(tmp_path):
    write_theirs(tmp_path)
    files = [path.relative_to(ROOT) for name in NAMES for path in (ROOT / name).rglob("*.py")]
    modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files]
    code = f"""
import sys
from fastapi.testclient import TestClient
from drledger._internal import load
for name in {modules}:
    load(name)
app = load("commands.service.app").create_app(load("commands.internal").InternalLedger())
assert "<form" in TestClient(app).get("/").text
assert "_internal" not in TestClient(app).get("/openapi.json").text
assert not sys.modules.keys() & {NAMES}
print(load("projections.fingerprint").fingerprint())
"""
    assert python(code) == f"{fingerprint()}\n"


def test_no_module_is_named_in_a_string():
    """Only import statements are led to the private names."""
    modules = "|".join(
        rf"{name}\.{path.stem}" for name in NAMES for path in (ROOT / name).iterdir()
    )
    named = re.compile(
        rf"[\"']({modules})\b|(import_module|Loader|files)\([\"']({'|'.join(NAMES)})\b"
    )
    files = [path for name in NAMES for path in (ROOT / name).rglob("*.py")]
    assert [path for path in files if named.search(path.read_text("utf-8"))] == []


def test_spawned_workers_run_beside_the_users_modules(tmp_path):
    write_theirs(tmp_path)
    code = """
from drledger._internal import load
parallel, workers = load("projections.parallel"), load("projections.parallel.processes").Processes()
task = parallel._Task(parallel.pickle.dumps((load("ledger.calendar").clock, 0)))
print(parallel.pickle.loads(workers.submit(task).result()))
workers.close()
"""
    assert python(code).startswith("1969-12-31")


def test_a_dask_worker_runs_beside_modules_that_its_client_does_not_have(tmp_path, monkeypatch):
    write_theirs(tmp_path / "worker")
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
        with subprocess.Popen(command, cwd="worker", stderr=subprocess.DEVNULL) as worker:
            try:
                with Client(local, set_as_default=False) as client:
                    client.wait_for_workers(1, timeout=120)
                monkeypatch.setenv("DRLEDGER_DASK", local.scheduler_address)
                assert python(OURS) == "refused\n"
            finally:
                worker.kill()


@pytest.mark.parametrize("first", ["import ledger", "from drledger import Refused"])
def test_the_plain_names_give_the_same_modules_and_not_copies(first):
    python(f"""
{first}
import drledger, commands.cli.app, ledger.errors
assert drledger.Refused is ledger.errors.Refused
assert commands.cli.run(["--version"]) == 0
""")


def test_help_loads_no_more_through_the_package():
    code = "import sys, drledger.__main__ as m; m._internal.load('commands.cli').run(['--help'])"
    assert python(f"{code}; print({{'sqlalchemy', 'polars'}} & set(sys.modules))").endswith(
        "set()\n"
    )


def test_the_public_names_are_listed_and_no_other_is_made_up():
    assert set(drledger.__all__) <= set(dir(drledger))
    assert not hasattr(drledger, "Nothing")
