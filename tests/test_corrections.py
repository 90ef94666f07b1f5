"""Corrections show what they change, and slips on the command line are refused or shown."""

import pytest

from drledger import Refused
from tests.books import BASE, TEST, book, files, hourly

WINTER = "location,registration,plc_kw,target_kw,wpl_kw\nA,A,1000,0,900"
HEAT = "--start '2027-08-10 15:00' --end '2027-08-10 16:00'"


def changed(receipt):
    return [(row["column"], row["old"], row["new"]) for row in receipt.corrections]


def test_amending_changes_only_the_columns_given(ledger, cli):
    ledger.import_book(book(locations=WINTER, meter=hourly("A", "2027-07-14 14:00", 5, minutes=15)))
    ran = cli("amend locations location=A plc_kw=1100")
    assert ("plc_kw: 1000 → 1100" in ran.out, ran.err) == (True, "")
    blanked = ledger.amend("locations", {"location": "A", "wpl_kw": ""})
    assert (changed(blanked), blanked.warnings) == ([("wpl_kw", "900", None)], [])
    reading = {"location": "A", "start": "2027-07-14 14:00", "kw": "6"}
    assert changed(ledger.amend("meter", reading)) == [("kw", "5", "6")]
    for cells, cause in (("A plc_kw=", "blank"), ("B plc_kw=1", "No row"), ("A", "to change")):
        assert cause in cli(f"amend locations location={cells}", expect=1).err


def test_amending_one_of_several_rows_needs_its_whole_key(ledger):
    stays = "location,registration,plc_kw,target_kw,from,to\nA,A,1000,0,2027-07-01,2027-07-31"
    ledger.import_book(book(locations=stays))
    assert ledger.amend("locations", {"location": "A", "plc_kw": "900"}).events == 1
    ledger.import_book(files(locations=stays.replace("-07-", "-08-")))
    with pytest.raises(Refused, match="rest of the key: from"):
        ledger.amend("locations", {"location": "A", "plc_kw": "800"})


def test_a_correction_warns_of_a_column_that_it_resets(ledger, cli):
    ledger.import_book(book(locations=WINTER, tests=TEST))
    [warning] = ledger.import_book(files(locations=BASE["locations"])).warnings
    assert warning.startswith("locations.csv:2: wpl_kw is not given, so it is reset")
    cli("amend tests test=T cancelled=yes")
    again = "record test T --seller Alder --zone PECO --product capacity_performance --start '2027-07-14 14:00'"
    assert "cancelled is not given" in cli(f"{again} --dry-run").err
    assert cli(f"{again} --no-cancelled").err == ""


def test_a_finding_is_repeated_when_its_message_changes(ledger, cli):
    ledger.import_book(book(tests=TEST, meter=hourly("A", "2027-07-14 14:00", 5, 5)))
    cli("amend tests test=T 'noticed_at=2027-07-14 13:00'")
    assert "1 changed finding" in cli("amend tests test=T 'noticed_at=2027-07-14 12:00'").out
    [found] = ledger.import_book(files(meter=hourly("A", "2027-07-14 16:00", 5))).findings
    assert ("22 hours" in found["was"], "21 hours" in found["message"]) == (True, True)


def test_a_repeated_zone_gives_a_row_for_each_and_other_repeats_are_wrong_usage(ledger, cli):
    ledger.import_book(book(zones=BASE["zones"] + "\nJCPL,200,300"))
    cli(f"record dispatch Heat --zone PECO --zone FE-JC --lead-minutes Quick_30 {HEAT}")
    cli(f"record pai --zone PECO --zone FE-JC {HEAT} {HEAT}")
    rows = ledger.facts("dispatches")
    assert [(row["zone"], row["lead_minutes"]) for row in rows] == [("JCPL", "30"), ("PECO", "30")]
    assert len(ledger.facts("pai")) == 2
    assert "both" in cli(f"record pai --zone PECO {HEAT} '--end=2027-08-10 17:00'", expect=2).err
    cli("record row zones zone=A zone=B bra_price=1 net_cone=1", expect=2)


@pytest.mark.parametrize(
    ("known", "given", "meant"),
    [("APS", "FE-AP", "APS"), ("FE-AP", "APS", "FE-AP"), ("APS FE-AP", "FE-AP", "FE-AP")],
)
def test_a_zones_other_spelling_never_takes_a_name_that_is_in_use(ledger, known, given, meant):
    ledger.import_book(book(zones=BASE["zones"] + "".join(f"\n{z},1,1" for z in known.split())))
    ledger.import_book(files(pai=f"zone,start,end\n{given},2027-07-14 14:00,2027-07-14 16:00"))
    assert [row["zone"] for row in ledger.facts("pai")] == [meant]


def test_closing_a_month_that_has_not_ended_says_whom_it_would_charge(ledger, cli):
    ledger.import_book(book(years="delivery_year,elcc\n2047/48,1"))
    for line, status in (("close 2048-05", 1), ("close 2048-05 --yes", 0)):
        said = cli(line, expect=status).err
        assert "2048-05 has not ended" in said
        assert "Alder's capacity_performance in PECO, which is charged $87,840.00" in said
