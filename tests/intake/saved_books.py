"""A book with awkward names and numbers, and a way to save tables as a workbook."""

import io

import openpyxl

from drledger import File
from tests.books import BASE, TEST

CLEAN = BASE | {
    "years": "delivery_year,elcc\n2027/28,0.925",
    "commitments": BASE["commitments"].replace("Alder", "Aldér").replace(",1,200", ",1.5,1200.5"),
    "registrations": "registration,resource,method\n007,R,FSL",
    "locations": "location,registration,plc_kw,target_kw\n00123,007,1500.25,0",
    "tests": TEST.replace("Alder", "Aldér"),
    "meter": "location,start,kw\n00123,2027-07-14 14:00,1000.25\n00123,2027-07-14 15:00,1000.25",
}


def workbook(sheets, edit=lambda book: None):
    content = openpyxl.Workbook()
    content.remove(content.active)
    for title, rows in sheets.items():
        sheet = content.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(content)
    content.save(out := io.BytesIO())
    return File("book.xlsx", out.getvalue())
