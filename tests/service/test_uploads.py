"""A month of meter files through the pages: doubts, one confirmation, and its guards."""

import io
import re
import zipfile
from html.parser import HTMLParser

import pytest

from commands.internal import InternalLedger
from commands.service import limits
from commands.service.access import Role
from commands.service.app import create_app
from commands.service.jobs import Jobs, Progress
from commands.service.uploading.form import key_of
from tests.service.conftest import Service
from tests.service.test_pages import signed_in

A_FLAG = re.compile(r"--[a-z]|`drledger")


def meter_file(heading="start,kW", values=(100, 200), day="2027-08-20"):
    rows = (f"{day} {hour:02}:00,{value}" for hour, value in enumerate(values, 1))
    return "\n".join([heading, *rows]).encode()


NO_UNIT = meter_file("start,usage")


class Form(HTMLParser):
    """What a browser would send from the page's own form."""

    def __init__(self, page):
        super().__init__()
        self.values, self._select = {}, None
        self.feed(page.text.partition("<main")[2])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "select":
            self._select, self.values[given["name"]] = given["name"], ""
        elif tag == "option" and "selected" in given:
            self.values[self._select] = given["value"]
        elif tag == "input" and (
            given.get("type") not in ("file", "checkbox") or "checked" in given
        ):
            self.values[given["name"]] = given.get("value", "")


class Analyst:
    def __init__(self, service):
        self.service, self.ledger = service, service.ledger
        self.client, self.page = signed_in(service, "olive", "/upload")

    def drop(self, files, address="/upload", **fields):
        self.page = self.client.get(address)
        return self.send(fields, [("file", file) for file in dict(files).items()])

    def send(self, fields=None, files=None, on=None):
        page = on or self.page
        data = Form(page).values | (fields or {})
        self.page = self.client.post(page.url, data=data, files=files)
        assert not A_FLAG.search(self.page.text)
        return self.page

    def confirm(self, fields=None, on=None):
        return self.send({"confirm": "yes"} | (fields or {}), on=on)

    def shared(self):
        return [name for name in Form(self.page).values if name.startswith("shared.")]

    def listed(self):
        return re.findall('class="name">([^<]*)', self.page.text)

    def loads(self, location, day="2027-08-20"):
        rows = self.ledger.report("load", where={"location": location})
        return [float(row["kw"]) for row in rows if row["start"].startswith(day)]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with InternalLedger(tmp_path_factory.mktemp("uploads") / "ledger.db") as ledger:
        yield Service(ledger)


@pytest.fixture
def analyst(service):
    """The tests share a ledger, so each takes back the loads and meters that it recorded."""
    yield (analyst := Analyst(service))
    for location in filter(analyst.loads, ("Mill", "Quarry", "Campus", "Foundry", "Coldstore")):
        key = {"location": location, "start": "2027-08-20 00:00", "end": "2027-08-21 00:00"}
        service.ledger.void("meter", key, reason="test")
    for row in service.ledger.facts("utility_meters"):
        service.ledger.void("utility_meters", {"number": row["number"]}, reason="test")


def own(option, file):
    return f"{option}.{key_of(file)}"


def test_a_month_is_settled_in_place_and_confirmed_once(analyst):
    files = {"Campus.csv": meter_file(), "Mill.csv": NO_UNIT, "Quarry.csv": NO_UNIT}
    files |= {"Foundry.csv": NO_UNIT, "export.csv": meter_file(), "notes.csv": b"nothing"}
    assert analyst.drop(files).status_code == 422
    assert (analyst.listed()[0], analyst.listed()[-1]) == ("notes.csv", "Campus.csv")
    [unit] = analyst.shared()
    answers = {unit: "MW", own("unit", "Quarry.csv"): "kW", own("unit", "Foundry.csv"): "kW"}
    answers |= {own("location", "export.csv"): "Coldstore", own("leave_out", "notes.csv"): "yes"}
    assert "5 of 6 files can be recorded" in analyst.send(answers).text
    assert analyst.loads("Campus") == []

    assert "5 files recorded" in analyst.confirm().text
    assert analyst.loads("Mill") == [100 * 1000, 200 * 1000]
    for location in ("Campus", "Quarry", "Foundry", "Coldstore"):
        assert analyst.loads(location) == [100, 200]


def test_two_layouts_with_one_doubt_are_asked_apart(analyst):
    other = meter_file("start,value")
    analyst.drop(
        {"Mill.csv": NO_UNIT, "Campus.csv": NO_UNIT, "Quarry.csv": other, "Foundry.csv": other}
    )
    assert len(analyst.shared()) == 2


def test_an_answer_changed_after_the_preview_is_previewed_and_not_recorded(analyst):
    analyst.drop({"a.csv": NO_UNIT}, location="Mill", unit="kW")
    assert "changed something after the preview" in analyst.confirm({"unit": "MW"}).text
    assert analyst.loads("Mill") == []
    analyst.confirm({"reason": "August's data"})
    assert analyst.loads("Mill") == [100_000, 200_000]
    assert analyst.ledger.log()[-1]["reason"] == "August's data"


def test_a_preview_in_an_older_window_cannot_confirm_newer_answers(analyst):
    older = analyst.drop({"Mill.csv": NO_UNIT}, unit="kW")
    analyst.send({"unit": "MW"})
    assert "out of date" in analyst.confirm(on=older).text
    assert analyst.loads("Mill") == []


def test_confirming_twice_records_once(analyst):
    preview, before = analyst.drop({"Mill.csv": meter_file()}), analyst.ledger.position()
    for _ in range(2):
        page = analyst.confirm(on=preview)
        assert f"through position {before + 1}" in page.text
        assert "out of date" not in page.text
    assert analyst.ledger.position() == before + 1


def test_a_confirmation_is_held_back_only_if_the_ledger_has_changed_its_effect(analyst):
    def record(location):
        values = {"location": location, "start": "2027-08-20 01:00", "kw": "7"}
        analyst.ledger.record("meter", values)

    analyst.drop({"Mill.csv": meter_file()})
    record("Mill")
    assert "ledger has changed since your preview" in analyst.confirm().text
    assert analyst.loads("Mill") == [7]
    record("Quarry")
    analyst.confirm()
    assert analyst.loads("Mill") == [100, 200]


def test_files_with_problems_are_left_out_only_on_request(analyst):
    analyst.drop({"Mill.csv": meter_file(), "Quarry.csv": NO_UNIT})
    assert "still have problems" in analyst.confirm().text
    assert analyst.loads("Mill") == []
    assert "1 file left out" in analyst.send({"confirm": "rest"}).text
    assert (analyst.loads("Mill"), analyst.loads("Quarry")) == ([100, 200], [])


def test_a_recording_that_a_restart_cut_off_is_taken_up_again(analyst, monkeypatch):
    async def stopped(*_):
        pass

    analyst.drop({"Mill.csv": meter_file()})
    with monkeypatch.context() as patch:
        patch.setattr(Jobs, "run", stopped)
        waiting = analyst.confirm()
    assert 'http-equiv="refresh"' in waiting.text
    assert analyst.loads("Mill") == []

    analyst.service.app = create_app(analyst.ledger)
    client, _ = signed_in(analyst.service, "olive", "/upload")
    client.get(waiting.url)
    assert "Recorded" in client.get(waiting.url).text
    assert analyst.loads("Mill") == [100, 200]


def test_an_upload_waits_for_room_in_the_writers_queue(analyst, monkeypatch):
    analyst.drop({"Mill.csv": meter_file()})
    monkeypatch.setattr(limits, "WRITERS", 0)
    assert analyst.confirm().status_code == 503
    assert analyst.loads("Mill") == []


def test_remembered_answers_serve_next_month(analyst):
    def month(day):
        file = b"Account Number,555001\n\n" + meter_file("start,usage", day=day)
        return {f"{day}.csv": file, "Quarry.csv": meter_file(day=day)}

    analyst.drop(month("2027-08-20"))
    answers = {own("unit", "2027-08-20.csv"): "MW", own("location", "2027-08-20.csv"): "Waterworks"}
    analyst.send(answers | {"remember": "yes"})
    analyst.confirm()
    assert [row["number"] for row in analyst.ledger.facts("utility_meters")] == ["555001"]
    analyst.drop(month("2027-09-20"))
    analyst.confirm()
    assert analyst.loads("Waterworks", "2027-09-20") == [100_000, 200_000]


def test_taking_one_implausible_file_does_not_excuse_another(analyst):
    huge = meter_file(values=(10**9, 10**9))
    analyst.drop({"Mill.csv": huge, "Quarry.csv": huge})
    assert "1 of 2 files" in analyst.send({own("force", "Mill.csv"): "yes"}).text


def test_a_mistyped_answer_is_the_problem_of_its_own_file(analyst):
    analyst.drop({"Mill.csv": meter_file(), "Quarry.csv": meter_file()})
    page = analyst.send({own("tz", "Mill.csv"): "Mars", own("minutes", "Quarry.csv"): "ten"})
    assert "is not a time zone" in page.text
    assert Form(page).values[own("minutes", "Quarry.csv")] == "ten"


@pytest.mark.parametrize(
    ("content", "option", "answer"),
    [
        (meter_file("time,kW"), "stamp", "begin"),
        (meter_file(day="08/09/2027"), "dates", "mdy"),
        (b"start,kW,demand kW\n2027-08-20 01:00,1,2\n2027-08-20 02:00,1,2", "column", "demand kW"),
        (b"Time zone: EST\n" + meter_file(), "tz", "EST"),
        (meter_file("start,kWh", range(90_000, 90_230, 10)), "cumulative", "yes"),
    ],
)
def test_a_doubt_offers_the_answer_that_settles_it(analyst, content, option, answer):
    page = analyst.drop({"Mill.csv": content, "Quarry.csv": meter_file()})
    name = own(option, "Mill.csv")
    assert f'value="{answer}"' in page.text.partition(name)[2].partition("</select>")[0]
    assert "2 of 2 files" in analyst.send({name: answer}).text


def test_a_file_that_joins_a_lone_one_does_not_take_its_answers(analyst):
    analyst.drop({"a.csv": NO_UNIT}, location="Mill", unit="MW")
    analyst.send(files=[("more", ("Quarry.csv", meter_file()))])
    analyst.confirm()
    assert (analyst.loads("Mill"), analyst.loads("Quarry")) == ([100_000, 200_000], [100, 200])


def test_a_file_of_several_unknown_meters_is_asked_for_one_and_then_for_its_location(analyst):
    analyst.drop({"a.csv": meter_file("start,North kW,South kW", ("1,10", "2,20"))})
    assert 'value="South"' in analyst.page.text
    assert "The location South is unknown" in analyst.send({"meter": "South"}).text
    analyst.send({"location": "Campus"})
    analyst.confirm()
    assert analyst.loads("Campus") == [10, 20]


def test_an_archive_has_a_line_for_each_file_and_answers_outlast_turning_the_page(analyst):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        for number in range(60):
            packed.writestr(f"<b>/{number:02}.csv", b"nothing")
    analyst.drop({"month.zip": archive.getvalue()})
    assert "<b>/" not in analyst.page.text
    analyst.send({own("leave_out", "<b>/00.csv"): "yes", "page": "2"})
    assert len(analyst.listed()) == 60 - 50
    assert Form(analyst.page).values[own("leave_out", "<b>/00.csv")] == "yes"


def test_over_a_thousand_files_go_in_at_once_even_with_one_name(analyst):
    page = analyst.send(files=[("file", ("export.csv", b"nothing"))] * 1_001)
    assert "0 of 1,001 files" in page.text
    assert len(page.content) < 500_000


def test_a_book_is_asked_about_in_the_pages_words(analyst):
    table = b"location;start;kw\nMill;08/09/2027 01:00;5\n"
    assert "month first or day first" in analyst.drop({"meter.csv": table}, "/upload?book=1").text
    analyst.send({"dates": "dmy"})
    analyst.confirm()
    assert analyst.loads("Mill", "2027-09-08") == [5]


def test_an_upload_is_its_own_senders_alone(analyst, service):
    address = analyst.drop({"Mill.csv": meter_file()}).url
    service.tokens["omar"] = service.access.create_token("omar", Role.OPERATOR, None)
    assert "Mill.csv" not in signed_in(service, "omar", "/upload")[0].get(address).text
    assert signed_in(service, "audrey", "/log")[0].get(address).status_code == 403


def test_progress_counts_the_files_and_not_the_rows_of_each():
    progress = Progress()
    progress("Reading meter files", 3, 150)
    progress("Reading a.csv", 10, 744)
    assert (progress.done, progress.count) == (3, 150)


def test_choosing_one_meter_names_the_others_and_remembering_it_takes_them_all(analyst):
    wide = {"wide.csv": meter_file("start,Mill kW,Quary kW", ("100,300", "200,400"))}
    analyst.drop(wide)
    page = analyst.send({"meter": "Quary", "location": "Quarry", "remember": "yes"})
    assert "leaves out Mill." in page.text
    analyst.confirm()
    assert (analyst.loads("Mill"), analyst.loads("Quarry")) == ([], [300, 400])
    analyst.drop(wide)
    analyst.confirm()
    assert analyst.loads("Mill") == [100, 200]


def test_a_number_that_is_remembered_replaces_the_locations_name_and_is_no_second_meter(analyst):
    def numbered(day):
        return {"usage.csv": b"Account Number,555001\n\n" + meter_file("start,usage", day=day)}

    analyst.drop({"Waterworks.csv": meter_file("start,usage", day="2027-10-18")})
    analyst.send({"unit": "MW", "remember": "yes"})
    analyst.confirm()
    analyst.drop(numbered("2027-10-19"))
    analyst.send({"location": "Waterworks", "remember": "yes"})
    analyst.confirm()
    assert [row["number"] for row in analyst.ledger.facts("utility_meters")] == ["555001"]
    analyst.drop(numbered("2027-10-20"))
    analyst.confirm()
    assert analyst.loads("Waterworks", "2027-10-20") == [100_000, 200_000]


def test_a_sum_that_lacks_a_meter_links_to_the_form_that_would_mend_it(analyst):
    for number in ("M-1", "M-2"):
        analyst.ledger.record("utility_meters", {"number": number, "location": "Mill"})
    page = analyst.drop({"a.csv": b"Meter Number,M-1\n\n" + meter_file()})
    assert 'href="/record/utility_meters?void=1"' in page.text
