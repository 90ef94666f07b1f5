"""The forms record what is on the screen, say what it does, and mark all that is wrong."""

from datetime import date

import pytest

from commands.internal import InternalLedger
from commands.service.access import Role
from commands.service.app import create_app
from commands.service.pages.forms.closing import open_months
from ledger.calendar import DeliveryYear
from tests.books import files
from tests.service.browsing import form_at
from tests.service.test_pages import signed_in

ODD = 'a/b "c" <i>%#?'


class Served:
    def __init__(self, ledger):
        self.app = create_app(ledger)
        self.tokens = {"olive": self.app.state.service.access.create_token("olive", Role.OPERATOR)}


@pytest.fixture
def empty():
    with InternalLedger() as ledger:
        yield ledger, signed_in(Served(ledger), "olive")[0]


@pytest.fixture
def small(empty):
    """Two sellers with 1 MW each at $100 a day. Ash's test finds 0.6 MW; its customer gets half."""
    ledger, client = empty
    sold = {"zone": "BGE", "product": "annual", "icap_mw": 1, "price": 100}
    site = {"plc_kw": 1000, "target_kw": 0}
    ledger.import_book(
        files(
            years=[{"delivery_year": "2027/28", "elcc": 1}],
            zones=[{"zone": "BGE", "bra_price": 100, "net_cone": 100}],
            commitments=[{"resource": f"{s}-1", "seller": s, **sold} for s in ("Ash", "Elm")],
            registrations=[
                {"registration": "A", "resource": "Ash-1", "method": "FSL"},
                {"registration": "G", "resource": "Ash-1", "method": "GLD"},
                {"registration": "E", "resource": "Elm-1", "method": "FSL"},
            ],
            locations=[
                {"location": ODD, "registration": "A", "wpl_kw": 1000, **site},
                {"location": "Kiln", "registration": "E", "wpl_kw": 1000, **site},
            ],
            contracts=[{"location": ODD, "customer": "Acme", "share": "0.5"}],
            tests=[
                {"test": "T", "seller": "Ash", "zone": "BGE", "product": "annual"}
                | {"start": "2027-07-14 14:00"}
            ],
            meter=[
                {"location": ODD, "start": f"2027-07-14 {hour}:00", "kw": 400} for hour in (14, 15)
            ],
        )
    )
    return ledger, client


def stays(ledger, name):
    rows = (row for row in ledger.facts("locations") if row["location"] == name)
    return [(row["registration"], row["from"], row["to"]) for row in rows]


def test_a_form_edited_after_its_preview_records_nothing_until_that_is_confirmed_once(small):
    ledger, client = small
    position = ledger.position()
    preview = form_at(client, "/amend/zones", zone="BGE").preview(net_cone="200")
    assert preview.buttons[0] is None  # The one that Enter presses.
    edited = preview.confirm(net_cone="300")
    assert "edited after its preview" in edited.text
    assert ledger.position() == position
    for _ in range(2):
        assert f"Recorded, through position {position + 1}" in edited.confirm().text
    assert [row["net_cone"] for row in ledger.facts("zones")] == ["300"]


def test_a_close_is_not_issued_if_only_a_payout_has_moved_since_its_preview(small):
    ledger, client = small
    preview = form_at(client, "/close", month="2027-06").preview()
    # 30 days x $100, of which the customer has half.
    assert "2027-06 Ash $3,000.00 $0.00 $1,500.00 $1,500.00" in preview.text
    ledger.amend("contracts", {"location": ODD, "share": "0.6"})
    again = preview.confirm()
    assert "changed since your preview" in again.text
    assert ledger.report("earnings") == []
    assert "2027-06 Ash $3,000.00 $0.00 $1,800.00 $1,200.00" in again.confirm().text


def test_a_preview_says_what_each_amount_is_for_and_folds_away_the_pools(small):
    _, client = small
    form = form_at(client, "/amend/meter", location=ODD, start="2027-07-14T18:00:00Z")
    assert (form.values["start"], form.values["kw"]) == ("2027-07-14 14:00", "400")
    preview = form.preview(kw="200")
    # The test's mean rises by 0.1 MW, at $100 + $20 a day for 366 days.
    assert "Ash's charges for 2027/28, net of credits, fall by $4,392.00." in preview.text
    shown, _, folded = preview.page.text.partition("<details>")
    assert "BGE · Annual" in shown
    assert "lse-pool" in folded
    assert "lse-pool" not in shown


def test_a_new_contract_shows_the_payout_that_it_moves(small):
    preview = form_at(small[1], "/record/contracts", location="Kiln").preview(
        customer="Brick", share="25%"
    )
    # A quarter of 366 days x $100.
    assert "Brick Kiln $0.00 $9,150.00 $9,150.00" in preview.text


def test_every_bad_field_is_marked_at_once(small):
    form = form_at(small[1], "/record/locations")
    assert form.values["delivery_year"] == "2027/28"
    refused = form.preview(
        registration="Z", plc_kw="much", target_kw="-1", loss_factor="105", to="2027-02-30"
    )
    assert refused.page.status_code == 422
    assert refused.marked == {
        "location",
        "registration",
        "plc_kw",
        "target_kw",
        "loss_factor",
        "to",
    }
    assert refused.values["to"] == "2027-02-30"
    assert "type" not in refused.controls["to"]


def test_the_repeated_hour_of_november_is_asked_about_and_the_answer_kept(small):
    ledger, client = small
    form = form_at(client, "/record/meter", location="Kiln", kw="5")
    asked = form.preview(start="2027-11-07T01:00")
    assert asked.marked == {"start"}
    preview = asked.preview(start_offset="-05:00")
    assert preview.controls["start"]["type"] == "datetime-local"
    assert preview.preview(start="2027-07-01T01:00").values["start"] == "2027-07-01T01:00"
    preview.confirm()
    second = {"location": "Kiln", "start": "2027-11-07T06:00Z"}
    assert ledger.standing("meter", second)["kw"] == "5"


def test_an_implausible_reading_can_be_taken_anyway_and_no_flag_is_named(small):
    form = form_at(small[1], "/record/meter", location="Kiln", start="7/1/2027 2pm")
    refused = form.preview(kw="500000")
    assert "tick “Take it anyway”" in refused.text
    assert "--force" not in refused.text
    assert "Recorded" in refused.preview(force="yes").confirm().text


def test_amending_clears_a_blanked_field_keeps_the_rest_and_may_change_the_key(small):
    ledger, client = small
    form = form_at(client, "/amend/locations", location=ODD)
    assert "Nothing changes" in form.preview().text
    preview = form.preview(wpl_kw="", **{"from": "2027-06-05"})
    for _ in range(2):
        assert "Recorded" in preview.confirm().text
    [row] = [row for row in ledger.facts("locations") if row["location"] == ODD]
    assert (row["wpl_kw"], row["plc_kw"], row["from"]) == (None, "1000", "2027-06-05")
    missing = form_at(client, "/amend/locations", location="Nowhere")
    assert missing.page.status_code == 404
    assert "drledger facts" not in missing.text


def test_a_move_to_another_seller_is_one_command_and_leaves_the_contract_behind(small):
    ledger, client = small
    form = form_at(client, "/move", location=ODD)
    assert form.preview(registration="G", **{"from": "2027-09-01"}).marked == {"target_kw"}
    assert form.preview(registration="E", **{"from": "2029-09-01"}).marked == {"from"}
    preview = form.preview(registration="E", **{"from": "2027-09-01"})
    assert "stays with Ash, and now names that seller" in preview.text
    preview.confirm()
    assert stays(ledger, ODD) == [("A", None, "2027-08-31"), ("E", "2027-09-01", None)]
    assert [row["seller"] for row in ledger.facts("contracts")] == ["Ash"]

    undo = form_at(client, "/undo")
    assert "with the reason “move”" in undo.text
    assert undo.preview().marked == {"reason"}
    undo.preview(reason="too soon").confirm()
    assert stays(ledger, ODD) == [("A", None, None)]
    assert [row["seller"] for row in ledger.facts("contracts")] == [None]


def test_a_location_that_leaves_loses_its_later_stays(small):
    ledger, client = small
    ledger.move("Kiln", "A", date(2028, 1, 1), {}, reason="move")
    form_at(client, "/leave", location="Kiln").preview(to="2027-10-31").confirm()
    assert stays(ledger, "Kiln") == [("E", None, "2027-10-31")]


def test_a_difference_is_marked_a_row_voided_and_a_rulebook_adopted(small):
    ledger, client = small
    key = {"month": "2027-06", "account": "Ash", "kind": "deficiency"}
    ledger.record("bills", key | {"amount": "12.34"})
    form = form_at(client, "/mark", **key)
    assert "$12.34" in form.text
    assert form.preview().marked == {"stance", "reason"}
    form.preview(stance="disputed", reason="not ours").confirm()
    assert [(r["status"], r["note"]) for r in ledger.report("reconciliation")] == [
        ("disputed", "not ours")
    ]
    form_at(client, "/record/bills", void=1, **key).preview(reason="withdrawn").confirm()
    assert ledger.facts("bills") == []
    form_at(client, "/adopt", rulebook="pjm-2026").preview().confirm()
    assert ledger.report("rules")[0]["rulebook"] == "pjm-2026"


def test_an_empty_ledger_offers_a_template_and_the_example_which_goes_in_no_other(empty):
    ledger, client = empty
    home = client.get("/").text
    assert "Download the template" in home
    assert "Preview the example" in home
    template = client.get("/start/template.xlsx?delivery_year=2028/29")
    assert "template-2028-29.xlsx" in template.headers["content-disposition"]
    preview = form_at(client, "/start/example").preview()
    assert "It stays in this ledger" in preview.text
    assert ledger.position() == 0
    preview.confirm()
    assert "for an empty ledger" in form_at(client, "/start/example").preview().text
    assert "book-2028-29.xlsx" in client.get("/start/next-book.xlsx").headers["content-disposition"]


@pytest.mark.parametrize(
    ("closed", "today", "first", "usual"),
    [
        (0, date(2026, 12, 21), "2027-06", "2027-06"),
        (2, date(2027, 11, 1), "2027-08", "2027-10"),
        (5, date(2027, 11, 30), "2027-11", "2027-11"),
        (5, date(2031, 1, 1), "2027-11", "2028-08"),
    ],
)
def test_a_close_offers_the_last_month_that_ended_or_else_the_next(closed, today, first, usual):
    offered, chosen = open_months(DeliveryYear.parse("2027/28"), closed, today)
    assert (str(offered[0]), str(chosen)) == (first, usual)
    assert chosen in offered


def test_a_form_that_was_open_while_its_row_was_corrected_says_so(small):
    ledger, client = small
    form = form_at(client, "/amend/locations", location="Kiln")
    assert "since you opened" not in form.preview(loss_factor="1.05").text
    ledger.amend("locations", {"location": "Kiln", "plc_kw": "1100"})
    assert "corrected since you opened the form" in form.preview(loss_factor="1.05").text


def test_a_fault_names_a_field_as_the_form_does(small):
    form = form_at(small[1], "/amend/locations", location="Kiln")
    assert "“Loss factor” is 105" in form.preview(loss_factor="105").text
    assert form_at(small[1], "/undo").preview(command="999", reason="x").marked == {"command"}
