"""A seller's first book for a year, with PJM's figures as a starting point."""

from typing import NamedTuple

from commands.books.draft import PORTFOLIO, Draft
from ledger.facts import Contract, Dispatch, Fact, Test, Year, Zone
from projections.readmodels.rows import Row

_TABLES: tuple[type[Fact], ...] = (*PORTFOLIO, Contract, Dispatch, Test)
_ZONES = (
    *("AECO", "AEP", "APS", "ATSI", "BGE", "COMED", "DAY", "DEOK", "DOM", "DPL", "DUQ"),
    *("EKPC", "JCPL", "METED", "OVEC", "PECO", "PENELEC", "PEPCO", "PPL", "PSEG", "RECO"),
)


class _Figures(NamedTuple):
    elcc: str | None = None
    bra_price: str | None = None
    net_cone: str | None = None
    """The RTO's, in ICAP terms."""


_FIGURES = {
    "2025/26": _Figures("0.77", "269.92", "180.76"),
    "2026/27": _Figures("0.69", "329.17", "165.47"),
    "2027/28": _Figures("0.92", "333.44", "186.74"),
    "2028/29": _Figures("0.91", "325.00"),
}
_ZONAL_PRICES = {("2025/26", "BGE"): "466.35", ("2025/26", "DOM"): "444.26"}
_WHERE = (
    "PJM's capacity market (RPM) page has them under each delivery year: the Base Residual "
    "Auction's results and planning parameters, and the ELCC class ratings."
)


def starter(year: str) -> Draft:
    figures = _FIGURES.get(year, _Figures())
    zones: list[Row] = [
        {
            "delivery_year": year,
            "zone": zone,
            "bra_price": _ZONAL_PRICES.get((year, zone), figures.bra_price),
            "net_cone": figures.net_cone,
        }
        for zone in _ZONES
    ]
    tables: dict[type[Fact], list[Row]] = {table: [] for table in _TABLES}
    tables |= {Year: [{"delivery_year": year, "elcc": figures.elcc}], Zone: zones}
    if year in _FIGURES:
        notes = [
            "The figures in years and zones are a starting point: confirm each before you import "
            "it. Most are second-hand, and settlement can use other values than the auction's. "
            + _WHERE,
            "net_cone is the RTO's, and before 2027/28 your LDA's may apply instead."
            if figures.net_cone
            else f"No Net CONE in ICAP terms is known for {year}. Fill in net_cone.",
        ]
    else:
        notes = [f"No figures are known for {year}. Fill in elcc, bra_price and net_cone. {_WHERE}"]
    return Draft(tables, [*notes, "zwwaf is blank, which means 1. Delete the zones that you lack."])
