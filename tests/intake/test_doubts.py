"""What may be true, but looks like a slip, is recorded with a warning."""

import pytest

from tests.books import BASE, TEST, book, files, hourly

FOUR = BASE["locations"] + "".join(f"\n{name},A,10,0" for name in "BCD")
SLIPS = {
    "Alder, alder are settled as different sellers": {
        "commitments": BASE["commitments"].replace("R,Alder", "R2,alder")
    },
    "locations.csv:2: A has a firm level above its PLC": {
        "locations": "location,registration,plc_kw,target_kw\nA,A,100,1000"
    },
    "calls no registration": {
        "dispatches": "dispatch,zone,lead_minutes,start,end\nE,PECO,60,2027-07-14 14:00,2027-07-14 16:00"
    },
    "cut 900,000 kW of a peak of 1,030 kW": {
        "test_results": "test,registration,reduction_kw\nT,A,900000"
    },
    "Did you mean Alder?": {"bills": "month,account,kind,amount\n2027-10,Adler,pai,1"},
    "It lacks 1 recorded row: [locations 2027/28, D]": {"locations": FOUR.rpartition("\n")[0]},
    "-9999 kW is an export beyond the peak": {"meter": hourly("A", "2027-07-14 14:00", -9999)},
    "outside every year": {"meter": hourly("A", "2026-07-14 14:00", 100)},
}


@pytest.mark.parametrize(("said", "tables"), SLIPS.items(), ids=SLIPS)
def test_a_likely_slip_gets_one_warning(ledger, said, tables):
    assert ledger.import_book(book(locations=FOUR, tests=TEST)).warnings == []
    [warning] = ledger.import_book(files(**tables)).warnings
    assert said in warning


def test_history_for_a_baseline_and_a_file_of_corrections_get_none(ledger):
    ledger.import_book(book(locations=FOUR))
    corrections = files(
        locations="location,registration,plc_kw,target_kw\nB,A,20,0",
        meter=hourly("A", "2027-05-03 14:00", 100),
    )
    assert ledger.import_book(corrections).warnings == []
