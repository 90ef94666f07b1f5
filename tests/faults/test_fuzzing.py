"""Mangled files get a refusal or a result, never a traceback. `--seeds` fuzzes for longer."""

import io
import zipfile
from collections import Counter
from random import Random

import pytest

from drledger import File, Refused
from tests.books import OURS, files
from tests.intake.meter_files import LAYOUTS, NETTED, day_row, file
from tests.intake.saved_books import CLEAN, workbook
from tests.model.generate import random_book

pytestmark = pytest.mark.seeds(2)

SPLINTERS = [
    *(text.encode() for text in ',;\t|"\n\r:-/.$%()<>&=*\0 '),
    *b"0 -1 24:00 25 99999999999999999999 1e999 nan HE25 9999-12-31 0001-01-01 2027-11-07 2028-03-12 01:00 02:00 +99:00 Z PM kWh date end UTC".split(),
    *("½٣\u2028\ufeff".encode(), b"\xff\xfe", b"\x81", b",,,,", b"\n\n"),
]


def mangled(content, rng):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        at, length = rng.randrange(len(content) + 1), rng.choice((0, 1, 1, 2, 5, 10, 40))
        lines = content.split(b"\n")
        content = rng.choice(
            (
                *[content[:at] + rng.choice(SPLINTERS) + content[at + length :]] * 4,
                content[:at] + content[at + length :],
                content[:at],
                b"\n".join(rng.choices(lines, k=len(lines))),
            )
        )
    return content


def mangled_file(original, rng):
    if not original.name.endswith(".xlsx") or rng.random() < 0.2:
        return File(original.name, mangled(original.content, rng))
    with (
        zipfile.ZipFile(io.BytesIO(original.content)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as copy,
    ):
        victim = rng.choice(
            [name for name in source.namelist() if "heet" in name or "Strings" in name]
        )
        for name in source.namelist():
            copy.writestr(
                name, mangled(source.read(name), rng) if name == victim else source.read(name)
            )
    return File(original.name, out.getvalue())


def outcomes(attempt, times):
    found = Counter()
    for _ in range(times):
        try:
            attempt()
            found["taken"] += 1
        except Refused as refusal:
            assert str(refusal)
            found["refused"] += 1
    return set(found)


@pytest.fixture
def ledger(open_ledger):
    ledger = open_ledger(":memory:")
    ledger.import_book(files(years=CLEAN["years"]))
    return ledger


def test_mangled_meter_files(ledger, seed):
    rng = Random(seed)
    autumn = day_row("2027-11-07", range(25), [f"HE{hour}" for hour in range(1, 26)])
    samples = [
        *LAYOUTS.values(),
        (NETTED, {"column": "1"}),
        (NETTED, {"column": "2"}),
        (autumn, {"unit": "kW"}),
    ]

    def attempt():
        sample, options = rng.choice(samples)
        sample = sample if isinstance(sample, File) else file(sample)
        ledger.import_meter(mangled_file(sample, rng), location="A", dry_run=True, **options)

    assert outcomes(attempt, 400) == {"taken", "refused"}


def test_mangled_books(ledger, seed):
    rng, tables = Random(seed), random_book(seed)
    whole = files(**tables | {"meter": tables["meter"][:20]})
    packed = workbook(
        {name: [line.split(",") for line in text.split("\n")] for name, text in CLEAN.items()}
    )

    def attempt():
        given = [packed] if rng.random() < 0.2 else list(whole)
        victim = rng.randrange(len(given))
        given[victim] = mangled_file(given[victim], rng)
        ledger.import_book(given, dry_run=True)

    assert outcomes(attempt, 120) == {"taken", "refused"}


def test_mangled_rulebooks_and_exports(ledger, open_ledger, seed):
    rng = Random(seed)
    ledger.export(export := io.BytesIO())
    assert outcomes(lambda: ledger.adopt(mangled_file(OURS, rng), dry_run=True), 150) == {
        "taken",
        "refused",
    }
    assert "refused" in outcomes(
        lambda: open_ledger(":memory:").restore(io.BytesIO(mangled(export.getvalue(), rng))), 40
    )
