"""A delivery year in one screen. The sellers are invented; every figure shown is computed."""

import shlex
import shutil
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from commands.facade import Ledger
from commands.internal import InternalLedger
from commands.template import make_empty_folder
from ledger.units import dollars
from projections.explanations.text import headline
from projections.readmodels.rows import Row, figure, summed

_DATA = Path(__file__).parent
_FAILURE = {"account": "Alder", "kind": "test_failure"}


def tell(folder: Path | None, command: str) -> Iterator[str]:
    folder = _new_folder(folder)
    for part in ("book", "correction"):
        shutil.copytree(_DATA / part, folder / part)
    with InternalLedger(folder / "demo.db", actor="demo") as ledger:
        ledger.import_book(folder / "book", reason="the year so far")
        yield "drledger settles delivery year 2027/28 for three invented sellers."
        yield from _dispatch(ledger)
        yield from _failed_test(ledger)
        yield from _correction(ledger, folder)
        yield from _customer(ledger, folder)
        [charge] = ledger.report("charges", where=_FAILURE)
        yield from _explanation(ledger, str(charge["id"]))
        sound = ledger.verify().ok
    yield f"\nThe ledger {'verifies' if sound else 'FAILS to verify'}, and is yours to explore:"
    yield f"  export DRLEDGER_DB={shlex.quote(str(folder / 'demo.db'))}"
    yield f"  {command} explain {charge['id']}"
    yield f"  {command} status --on 2027-08-20"
    yield f"  {command} token create me   # sign in to the pages with this,"
    yield f"  {command} serve             # at http://127.0.0.1:8000"


def _new_folder(folder: Path | None) -> Path:
    """Never an existing ledger: by default, the first numbered name that is free."""
    if folder is None:
        names = (Path("drledger-demo" if n == 1 else f"drledger-demo-{n}") for n in count(1))
        folder = next(name for name in names if not name.exists())
    make_empty_folder(folder)
    return folder


def _line(what: str, rows: list[Row], column: str = "amount") -> str:
    return f"  {what:<72}{dollars(summed(rows, column)):>16}"


def _dispatch(ledger: Ledger) -> Iterator[str]:
    [swap] = ledger.report("substitutions")
    ruling = "is effective" if swap["effective"] == "yes" else "is not effective"
    yield "\nA dispatch. PJM calls BGE for six hours on 10 August; two of them are a PAI."
    yield f"  Birch's substitution of {swap['substitutes']} for {swap['non_performers']} {ruling}."
    yield _line(
        "Birch still falls short, and pays", ledger.report("charges", where={"account": "Birch"})
    )
    yield _line(
        "Cedar over-performs, and is paid", ledger.report("charges", where={"account": "Cedar"})
    )
    balance = ledger.report("stop-loss", where={"resource": "Birch-1"})
    yield _line(
        f"Left of Birch's stop-loss of {dollars(figure(balance[0], 'limit'))}", balance, "remaining"
    )


def _failed_test(ledger: Ledger) -> Iterator[str]:
    [test] = ledger.report("tests", where={"account": "Alder"})
    ledger.close("2027-10")
    yield "\nA failed test. Alder, never dispatched, cuts half of its 100 MW on 14 July."
    yield _line(
        f"{test['shortfall_ucap_mw']} MW UCAP short at ${test['rate']} a day, for the year", [test]
    )
    yield _line(
        "October's bill: June to September, as a lump sum", _billed(ledger, "2027-10", "catch_up")
    )


def _correction(ledger: Ledger, folder: Path) -> Iterator[str]:
    receipt = ledger.import_book(folder / "correction", reason="meter multiplier was wrong")
    ledger.close("2027-11")
    yield "\nA meter correction. Alder had cut more. October's statement stands as issued."
    yield _line(
        "The year's charge becomes",
        [r for r in receipt.changes if r["account"] == "Alder"],
        "after",
    )
    yield _line("November's bill: the refund", _billed(ledger, "2027-11", "adjustment"))


def _customer(ledger: Ledger, folder: Path) -> Iterator[str]:
    november = {"account": "Alder", "month": "2027-11"}
    lines = ledger.report("payout-statement", where=november)
    [statement] = ledger.customer_statements("2027-11", seller="Alder", format="html")
    (path := folder / statement.name).write_bytes(statement.content)
    yield f"\nThe customer. {lines[0]['customer']} bears half of the charge, so it gains too."
    yield _line("November's payout, with the adjustment for earlier months", lines)
    yield _line("What November leaves Alder", ledger.report("earnings", where=november), "net")
    yield f"  Its statement, ready to send, is {path}"


def _billed(ledger: Ledger, month: str, line: str) -> list[Row]:
    return ledger.report("statement", where=_FAILURE | {"month": month, "line": line})


def _explanation(ledger: InternalLedger, charge: str) -> Iterator[str]:
    """The spine of the derivation, from the amount down to one reading."""
    yield "\nThe explanation, in short."
    spine = ("test failure charge,", "daily", "net capability", "test result", "reduction below")
    with ledger.derivation(charge) as derivation:
        steps = list(derivation.walk())
        for start in spine:
            step = next(step for step in steps if step.label.startswith(start))
            yield f"  {step.label.partition(',')[0]} = {step.amount} = {step.formula}"
        reading = next(step for step in steps if step.kind == "reading")
        source = reading.provenance
        assert source is not None
        yield f"  {headline(reading)}"
        entry = source.entry
        yield f"    from {entry.source} row {source.row}, event {entry.position}: {entry.reason}"
