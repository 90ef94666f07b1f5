"""Made-up meter files in the shapes of real ones, and ways to offer them."""

from datetime import date, datetime, time

import pytest

from drledger import File, Refused
from tests.intake.saved_books import workbook

TWO_HOURS = {"2027-07-14T18:00:00Z": "10", "2027-07-14T19:00:00Z": "20.5"}
KW_BEGIN = {"unit": "kW", "stamp": "begin"}


def file(text):
    return File("export.csv", "\n".join(line.strip() for line in text.strip().split("\n")).encode())


def read(ledger, text, location="A", **options):
    return ledger.import_meter(
        text if isinstance(text, File) else file(text), location=location, **options
    )


def refusal(ledger, text, **options):
    with pytest.raises(Refused) as caught:
        read(ledger, text, **options)
    return str(caught.value)


def day_row(day, values, headings=None):
    headings = headings or [f"HE{hour}" for hour in range(1, 25)]
    return f"Date,{','.join(headings)}\n{day},{','.join(map(str, values))}"


LAYOUTS = {
    "plain": ("time,value\n2027-07-14 14:00,10\n2027-07-14 15:00,20.5", KW_BEGIN),
    "no header": ("2027-07-14 14:00,10\n2027-07-14 15:00,20.5", KW_BEGIN),
    "hour ending, unsorted": (
        "Datetime,DUQ_MW\n2027-07-14 16:00,0.0205\n2027-07-14 15:00,0.01",
        {"stamp": "end"},
    ),
    "another zone": (
        "start,Wh\n2027-07-14 11:00,10000\n2027-07-14 12:00,20500",
        {"tz": "America/Los_Angeles"},
    ),
    "standard time all year": (
        "start (EST),kW\n2027-07-14 13:00,10\n2027-07-14 14:00,20.5",
        {"tz": "EST"},
    ),
    "half hours of energy": (
        "IntervalEnd,kWh\n7/14/2027 2:30 PM,4\n7/14/2027 3:00 PM,6\n7/14/2027 3:30 PM,10\n7/14/2027 4:00 PM,10.5",
        {},
    ),
    "an hour number": ("Date;HE;Load (kW)\n14.07.2027;15;10\n14.07.2027;16;20,5", {}),
    "spaces and decimal commas": (
        "start;Wh\n2027-07-14 14:00;10 000,000\n2027-07-14 15:00;20 500,000",
        {},
    ),
    "the date last": ("kW,start\n[kW],[EPT]\n10,2027-07-14 14:00\n20.5,2027-07-14 15:00", {}),
    "a row of units": ("Start,Usage\n,kWh\n2027-07-14 14:00,10\n2027-07-14 15:00,20.5", {}),
    "seconds since 1970": ("timestamp,kw\n1815588000,10\n1815591600,20.5", {"stamp": "begin"}),
    "a utility export": (
        """Name,SAMPLE
        Period start,2027-07-01
        Account Number,0001

        TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES
        Electric usage,2027-07-14,14:00,14:59,10,kWh,$1.30,
        Electric usage,2027-07-14,15:00,15:59,20.5,kWh,$2.67,
        Total,,,,30.5,kWh,$3.97,
        Readings may be revised.""",
        {},
    ),
    "import and export": (
        "DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh)\n2027-07-14,14:00,14:59,12,2\n2027-07-14,15:00,15:59,20.5,0",
        {},
    ),
    "a row for each direction": (
        "Start,Channel,kWh\n2027-07-14 14:00,Delivered,12\n2027-07-14 14:00,Received,2\n2027-07-14 15:00,Delivered,20.5\n2027-07-14 15:00,Received,0",
        {},
    ),
    "Data Miner": (
        """datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified
        7/14/2027 6:00:00 PM,7/14/2027 2:00:00 PM,PE,A,0.01,True
        7/14/2027 6:00:00 PM,7/14/2027 2:00:00 PM,PE,B,9,True
        7/14/2027 7:00:00 PM,7/14/2027 3:00:00 PM,PE,A,0.0205,False""",
        {},
    ),
    "a chosen column": (
        "start,kW,kVAR,Chiller kW\n2027-07-14 14:00,10,1,2\n2027-07-14 15:00,20.5,1,2",
        {"column": "kW"},
    ),
    "a row for each day": (
        day_row("2027-07-14", [""] * 14 + [10, 20.5] + [""] * 8),
        {"unit": "kW"},
    ),
    "hours from zero": (
        day_row("2027-07-14", [""] * 14 + [10, 20.5] + [""] * 8, [f"{h}:00" for h in range(24)]),
        {"unit": "kW"},
    ),
    "a workbook": (
        workbook(
            {
                "About": [["Exported for you"]],
                "Data": [
                    ["Date", "Start Time", "kWh"],
                    [date(2027, 7, 14), time(14), 10],
                    [date(2027, 7, 14), time(15), 20.5],
                ],
            }
        ),
        {},
    ),
    "a workbook of times": (
        workbook(
            {
                "S": [
                    ["Start", "kW"],
                    [datetime(2027, 7, 14, 13, 59, 59, 999_000), 10],
                    [datetime(2027, 7, 14, 15), 20.5],
                ]
            }
        ),
        {},
    ),
}


def feed(*channels):
    """A Green Button feed. Each channel is (usage point, flow, multiplier, uom, values)."""

    def entry(address, content, *related):
        links = "".join(f'<link rel="related" href="{link}"/>' for link in related)
        return (
            f'<entry><link rel="self" href="{address}"/>{links}<content>{content}</content></entry>'
        )

    entries = [
        entry(f"UsagePoint/{point}", "<e:UsagePoint/>") for point in {c[0] for c in channels}
    ]
    for n, (point, flow, multiplier, uom, values) in enumerate(channels):
        meter = f"UsagePoint/{point}/MeterReading/{n}"
        readings = "".join(
            f"<e:IntervalReading><e:ReadingQuality><e:quality>{8 if i else 19}</e:quality></e:ReadingQuality>"
            f"<e:timePeriod><e:duration>3600</e:duration><e:start>{1815588000 + 3600 * i}</e:start></e:timePeriod>"
            f"<e:value>{value}</e:value></e:IntervalReading>"
            for i, value in enumerate(values)
        )
        kind = f"<e:flowDirection>{flow}</e:flowDirection><e:powerOfTenMultiplier>{multiplier}</e:powerOfTenMultiplier><e:uom>{uom}</e:uom>"
        entries.insert(0, entry(f"ReadingType/{n}", f"<e:ReadingType>{kind}</e:ReadingType>"))
        entries += (
            entry(meter, "<e:MeterReading/>", f"ReadingType/{n}"),
            entry(f"{meter}/IntervalBlock/1", f"<e:IntervalBlock>{readings}</e:IntervalBlock>"),
        )
    return File(
        "feed.xml",
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'.encode(),
    )


NETTED = feed(
    (1, 1, -3, 72, [12_000_000, 20_500_000]),
    (1, 19, 3, 72, [2, 0]),
    (2, 1, 0, 72, [7000, 7000]),
    (3, 1, 0, 169, [5, 5]),
)
