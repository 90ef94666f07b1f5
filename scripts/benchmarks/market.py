"""A market-sized delivery year: 60 sellers in 20 zones, six dispatches and a round of tests.

Each location is a registration of its own, with 24 hourly readings on each of seven days.
"""

import random
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scripts.benchmarks.tables import write_table

ZONES = ("AECO", "AEP", "APS", "ATSI", "BGE", "COMED", "DAY", "DEOK", "DOM", "DPL")
DISPATCHED_ZONES = (*ZONES, "DUQ", "EKPC", "JCPL", "METED", "PECO", "PENELEC")
ALL_ZONES = (*DISPATCHED_ZONES, "PEPCO", "PPL", "PSEG", "RECO")
DISPATCH_DAYS = ("06-21", "06-22", "07-18", "07-19", "08-09", "08-10")
PAI_DAY, TEST_DAY = "07-18", "09-12"
SELLERS = 60
PRODUCT = "capacity_performance"


class Location(NamedTuple):
    seller: str
    zone: str
    plc_kw: int


def write_market(folder: Path, size: int, year: int = 2028) -> list[Location]:
    """Write the book. Sellers differ in size: the largest has about an eighth of the market."""
    rng = random.Random(1)
    locations = [
        Location(
            f"S{int(SELLERS * rng.random() ** 2):02}", rng.choice(ALL_ZONES), rng.randint(100, 900)
        )
        for _ in range(size)
    ]
    committed_kw: dict[tuple[str, str], float] = defaultdict(float)
    for location in locations:
        committed_kw[location.seller, location.zone] += location.plc_kw * 0.7
    tag = "" if year == 2028 else f"{year}-"

    table = partial(write_table, folder)
    table("years", "delivery_year,elcc,rulebook", [f"{year}/{(year + 1) % 100},0.91,pjm-2026"])
    table("zones", "zone,bra_price,net_cone", (f"{zone},325,186.74" for zone in ALL_ZONES))
    table(
        "commitments",
        "resource,seller,zone,product,icap_mw,price",
        (f"{s}-{z},{s},{z},{PRODUCT},{kw / 1000:.3f},325" for (s, z), kw in committed_kw.items()),
    )
    table(
        "registrations",
        "registration,resource,method",
        (f"G{n},{location.seller}-{location.zone},FSL" for n, location in enumerate(locations)),
    )
    table(
        "locations",
        "location,registration,plc_kw,target_kw,loss_factor",
        (
            f"L{n},G{n},{location.plc_kw},{location.plc_kw // 5},1.05"
            for n, location in enumerate(locations)
        ),
    )
    table(
        "tests",
        "test,seller,zone,product,start",
        (f"{tag}T-{s}-{z},{s},{z},{PRODUCT},{year}-{TEST_DAY} 14:00" for s, z in committed_kw),
    )
    table(
        "dispatches",
        "dispatch,zone,start,end",
        (
            f"{tag}E{n},{zone},{year}-{day} 13:00,{year}-{day} 20:00"
            for n, day in enumerate(DISPATCH_DAYS)
            for zone in DISPATCHED_ZONES
        ),
    )
    pai = f"{year}-{PAI_DAY} 15:00,{year}-{PAI_DAY} 18:00"
    table("pai", "zone,start,end", (f"{zone},{pai}" for zone in DISPATCHED_ZONES))
    table("meter", "location,start,kw", _readings(locations, year, rng))
    return locations


def _readings(locations: list[Location], year: int, rng: random.Random) -> Iterator[str]:
    """Load is down, by a varying share, from 13:00 to 20:00."""
    hours = [
        (f"{year}-{day} {hour:02}:00", (0.05, 0.6) if 13 <= hour < 20 else (0.7, 1))
        for day in (*DISPATCH_DAYS, TEST_DAY)
        for hour in range(24)
    ]
    for n, location in enumerate(locations):
        for start, shares in hours:
            yield f"L{n},{start},{location.plc_kw * rng.uniform(*shares):.3f}"
