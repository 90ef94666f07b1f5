"""One seller's summer, as meters deliver it: a book, and a file of quarter hours for each month.

Registrations have one to eight locations, and one in six has a computed baseline. One location in
twenty has gaps and one in thirty exports at noon. Most dispatches begin or end inside an hour.
Every location has a contract, and each customer has three locations.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import polars as pl

from scripts.benchmarks.tables import write_table

SELLER, PRODUCT = "Alder", "capacity_performance"
ZONES = ("AEP", "APS", "BGE", "COMED", "DOM", "PECO", "PPL", "PSEG")
DISPATCHED_ZONES = ZONES[:6]
DISPATCHES = (
    ("2028-06-21 14:30", "2028-06-21 21:00"),
    ("2028-06-22 13:15", "2028-06-22 21:45"),
    ("2028-07-18 15:00", "2028-07-18 20:30"),
    ("2028-07-19 14:45", "2028-07-19 19:00"),
    ("2028-08-09 13:30", "2028-08-09 20:00"),
    ("2028-08-10 16:00", "2028-08-10 19:15"),
)
TEST = ("2028-09-12 14:00", "2028-09-12 16:00")
LOCATIONS_TO_A_FILE = 2_000


class Location(NamedTuple):
    name: str
    registration: str
    zone: str
    plc_kw: int
    has_baseline: bool


def write_portfolio(folder: Path, size: int, months: range = range(6, 10)) -> list[Location]:
    """`book` has the tables. Each other folder has a meter.csv, and they sort by month."""
    locations = _locations(size)
    _write_book(folder / "book", locations)
    noise = np.random.default_rng(1)
    for month in months:
        for first in range(0, size, LOCATIONS_TO_A_FILE):
            (place := folder / f"2028-{month:02}-{first // LOCATIONS_TO_A_FILE}").mkdir()
            readings = _readings(month, locations[first : first + LOCATIONS_TO_A_FILE], noise)
            pl.concat(readings).write_csv(place / "meter.csv", float_precision=2)
    return locations


def _locations(size: int) -> list[Location]:
    rng, found = Random(1), list[Location]()
    for number in count():
        zone, has_baseline = rng.choice(ZONES), rng.random() < 1 / 6
        for _ in range(rng.choice((1, 1, 1, 2, 3, 8))):
            plc_kw = rng.randint(100, 900)
            found.append(Location(f"{len(found):010}", f"G{number}", zone, plc_kw, has_baseline))
        if len(found) >= size:
            break
    return found[:size]


def _write_book(folder: Path, locations: list[Location]) -> None:
    committed_kw: dict[str, float] = defaultdict(float)
    for one in locations:
        committed_kw[one.zone] += one.plc_kw * 0.68
    tables = {
        "years delivery_year,elcc,rulebook": ["2028/29,0.91,pjm-2026"],
        "zones zone,bra_price,net_cone": [f"{zone},325,186.74" for zone in ZONES],
        "commitments resource,seller,zone,product,icap_mw,price": [
            f"{SELLER}-{zone},{SELLER},{zone},{PRODUCT},{kw / 1000:.3f},325"
            for zone, kw in committed_kw.items()
        ],
        "registrations registration,resource,method": {
            f"{one.registration},{SELLER}-{one.zone},{'GLD' if one.has_baseline else 'FSL'}": None
            for one in locations
        },
        "locations location,registration,plc_kw,loss_factor,target_kw,comparison": [
            f"{one.name},{one.registration},{one.plc_kw},1.05,"
            + (f"{one.plc_kw * 3 // 5},cbl" if one.has_baseline else f"{one.plc_kw // 4},")
            for one in locations
        ],
        "contracts location,customer,share,price,by_performance,pass_through": [
            f"{one.name},Customer {n // 3},0.7,{'' if n % 5 else 300},{'yes' if n % 2 else 'no'},"
            + ("0", "0.5", "1")[n % 3]
            for n, one in enumerate(locations)
        ],
        "tests test,seller,zone,product,start": [
            f"T-{zone},{SELLER},{zone},{PRODUCT},{TEST[0]}" for zone in committed_kw
        ],
        "dispatches dispatch,zone,start,end": [
            f"E{number},{zone},{start},{end}"
            for number, (start, end) in enumerate(DISPATCHES)
            for zone in DISPATCHED_ZONES
        ],
        "pai zone,start,end": [f"{z},2028-07-18 16:05,2028-07-18 18:40" for z in DISPATCHED_ZONES],
    }
    for heading, rows in tables.items():
        name, header = heading.split()
        write_table(folder, name, header, rows)


def _readings(
    month: int, locations: list[Location], noise: np.random.Generator
) -> Iterator[pl.DataFrame]:
    first, following = (datetime.fromisoformat(f"2028-{n:02}-01") for n in (month, month + 1))
    starts = pl.datetime_range(first, following, timedelta(minutes=15), closed="left", eager=True)
    texts = starts.dt.strftime("%Y-%m-%d %H:%M")
    hours = (starts.dt.hour() + starts.dt.minute() / 60).to_numpy()
    down = np.any([((texts >= a) & (texts < b)).to_numpy() for a, b in (*DISPATCHES, TEST)], axis=0)
    usual = 0.7 + 0.2 * np.sin((hours - 9) * np.pi / 12)
    for number, one in enumerate(locations):
        shares = np.where(down, noise.uniform(0.1, 0.6), usual) * noise.uniform(
            0.9, 1.1, len(hours)
        )
        if number % 30 == 7:
            shares -= 0.9 * ((hours >= 11) & (hours < 14))
        if number % 20 == 3:
            shares[noise.random(len(hours)) < 0.02] = np.nan
        kw = pl.Series(shares * one.plc_kw).fill_nan(None)
        yield pl.DataFrame({"location": one.name, "start": texts, "minutes": 15, "kw": kw})
