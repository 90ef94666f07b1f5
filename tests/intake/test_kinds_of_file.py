"""Other files of the kinds that the scenarios show."""

import io
import zipfile

import pytest

from drledger import File
from tests.books import loads
from tests.intake.meter_files import TWO_HOURS, day_row, feed, read, refusal

A, B = "2027-07-14 14:00", "2027-07-14 15:00"
CENTRAL = "2027-07-14 13:00,10\n2027-07-14 14:00,20.5"
DAY = [""] * 14 + [10, 20.5] + [""] * 8


def ods(*rows, repeated=1):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="{repeated}">{{}}</table:table-row>'
    table = "".join(row.format("".join(map(cell.format, cells))) for cells in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="S">{table}</table:table></office:document-content>',
        )
    return File("usage.ods", content.getvalue())


SAME = {
    "a zone in words": f"All times are Central Time\nstart,kW\n{CENTRAL}",
    "no zone": f"Interval data for Central Park Hotel\nstart,kW\n{A},10\n{B},20.5",
    "a meter called Good": f"Unit,kW\nstart,A,Good Hope\n{A},10,0\n{B},20.5,0",
    "a unit with a space": f"start,Interval K Wh\n{A},10\n{B},20.5",
    "a zone in capitals": f"TIME ZONE,AMERICA/CHICAGO\nstart,kW\n{CENTRAL}",
    "a zone below": f"start,kW\n{CENTRAL}\nTimes shown in CDT",
    "a zone with an offset": f"Time zone,(UTC-06:00) Central Time\nstart,kW\n{CENTRAL}",
    "a zone in a heading": f"start (CPT),kW\n{CENTRAL}",
    "a column of offsets": "start,UTC Offset,kW\n2027-07-14 13:00,-05:00,10\n2027-07-14 14:00,-05:00,20.5",
    "a range of clocks": "Date,Time,kWh\n2027-07-14,14:00-15:00,10\n2027-07-14,15:00-16:00,20.5",
    "a dated range": f"Period,kWh\n{A} - 15:00,10\n{B} - 16:00,20.5",
    "ranges as headings": day_row("2027-07-14", DAY, [f"{h}:00-{h + 1}:00 kW" for h in range(24)]),
    "hundreds as headings": "Units,kW\n" + day_row("2027-07-14", DAY, [f"{h:02}00" for h in range(1, 25)]),
    "seconds astray": "start,kW\n2027-07-14 14:00:01,10\n2027-07-14 14:59:58,20.5",
    "a time of update": f"Last Updated,Start,kW\n2027-07-20 06:10,{A},10\n2027-07-20 06:11,{B},20.5",
    "a subtotal": f"start,kW\n{A},10\nSubtotal,10\n{B},20.5",
    "a dated total": "Date,Start Time,kWh\n2027-07-14,14:00,10\n2027-07-14,15:00,20.5\n2027-07-14,Total,30.5",
    "a meter named Total": f"Meter,start,kW\nM1,{A},10\nM1,{B},20.5\nTotal,{A},10\nTotal,{B},20.5",
    "a block of export": f"Energy Delivered\nstart,kWh\n{A},12\n{B},20.5\nEnergy Received\nstart,kWh\n{A},2\n{B},0",
    "export first": f"Energy Received\nstart,kWh\n{A},2\n{B},0\nEnergy Delivered\nstart,kWh\n{A},12\n{B},20.5",
    "a second header": f"start,Usage kWh\n{A},12\n{B},20.5\nstart,Export kWh\n{A},2\n{B},0",
    "export beside use": f"start,Usage (kWh),Export (kWh)\n{A},12,2\n{B},20.5,0",
    "a price by the kWh": f"start,Usage (kWh),Rate ($/kWh)\n{A},10,0.1\n{B},20.5,0.1",
    "a maker's own code": f"start,kW,Quality\n{A},10,192\n{B},20.5,192\n2027-07-14 16:00,0,24",
    "a flag": f"start,kW,Online\n{A},10,1\n{B},20.5,1\n2027-07-14 16:00,0,0",
    "a note": f"start,kW,Notes\n{A},10,No error\n{B},20.5,\n2027-07-14 16:00,0,Meter offline",
    "OpenDocument": ods(("start", "kW"), (A, 10), (B, 20.5)),
    "Excel's XML": File("usage.xls", f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="S"><Table><Row><Cell><Data>start</Data></Cell><Cell><Data>kW</Data></Cell></Row><Row><Cell><Data>{A}</Data></Cell><Cell><Data>10</Data></Cell></Row><Row><Cell><Data>{B}</Data></Cell><Cell><Data>20.5</Data></Cell></Row></Table></Worksheet></Workbook>'.encode()),
}  # fmt: skip


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_each_gives_the_same_two_hours(ledger, text):
    read(ledger, text)
    assert loads(ledger, "A") == TWO_HOURS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"start,Solar Production (kWh)\n{A},1\n{B},2", "--kind generation"),
        (f"Time zone,Somewhere\nstart,kW\n{CENTRAL}", "Give --tz"),
        (f"start,kW,TZ\n{A},1,EST\n{B},2,EST", "--tz America/New_York"),
        (f"Peak demand (kW),500\nstart,usage\n{CENTRAL}", "Give --unit"),
        (ods(("start", "kW"), repeated=10**9), "the limit"),
    ],
)
def test_what_would_be_misread_is_refused(ledger, text, cause):
    assert cause in refusal(ledger, text)


def test_a_day_that_ends_a_minute_early(ledger):
    read(ledger, "time,kWh\n2027-07-14 22:00,3\n2027-07-14 23:00,1\n2027-07-14 23:59,2")
    assert loads(ledger)["2027-07-15T03:00:00Z"] == "2"


def test_a_multiplier_in_a_title_gets_a_warning(ledger):
    receipt = read(ledger, f"Meter Multiplier,40\nstart,kW\n{CENTRAL}")
    assert "multiplier 40 is not applied" in receipt.warnings[0]


@pytest.mark.parametrize(
    ("totals", "use"),
    [
        ((99_800, 99_950, 50, 170), ["150", "100", "120"]),
        ((50_000, 50_100, 5, 125), ["100", "120"]),
        ((50_000, 50_100, 0, 50_300, 50_420), ["100", "120"]),
        ((50_000, 50_100, "", 50_300, 50_420), ["100", "120"]),
    ],
    ids=["a roll-over", "a reset", "a drop-out", "a gap"],
)
def test_a_dials_differences(ledger, totals, use):
    rows = (f"2027-07-14 {14 + n}:00,{total}" for n, total in enumerate(totals))
    read(ledger, "\n".join(["time,kWh", *rows]), cumulative=True)
    assert list(loads(ledger).values()) == use


def changed(old, new):
    return File("feed.xml", feed((1, 1, 3, 72, [10, 20])).content.replace(old, new))


@pytest.mark.parametrize(
    ("tag", "code"), [("dataQualifier", 8), ("accumulationBehaviour", 3), ("kind", 3)]
)
def test_a_green_button_channel_that_is_not_use_is_left_out(ledger, tag, code):
    file = changed(b"<e:uom>", f"<e:{tag}>{code}</e:{tag}><e:uom>".encode())
    assert "not electric use" in refusal(ledger, file)


@pytest.mark.parametrize(("code", "estimated"), [(7, "yes"), (15, "yes"), (77, "no")])
def test_green_button_qualities(ledger, code, estimated):
    receipt = read(ledger, changed(b">19<", f">{code}<".encode()))
    assert ledger.report("load")[0]["estimated"] == estimated
    assert any("'77'" in warning for warning in receipt.warnings) is (code == 77)
