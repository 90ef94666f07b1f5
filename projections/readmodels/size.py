"""How large a year is, which tells how long it takes to work through."""

from typing import NamedTuple

from sqlalchemy import func, or_, select

from ledger.facts import Commitment, Fact, Location
from projections.readmodels.loading import portfolio
from projections.readmodels.schema import FACTS
from projections.readmodels.view import View


class Size(NamedTuple):
    """In rows of commitments and of locations."""

    resources: int
    locations: int


def size_of_year(view: View, year: str, seller: str | None) -> Size:
    if seller is None:
        return Size(_count(view, Commitment, year), _count(view, Location, year))
    commitments, *_, locations = portfolio(view, year, seller)
    return Size(len(commitments), len(locations))


def _count(view: View, table: type[Fact], year: str) -> int:
    stands = or_(FACTS.c.until.is_(None), FACTS.c.until > view.position)
    query = select(func.count()).select_from(FACTS).filter_by(table=table.TABLE, year=year)
    return view.connection.scalar(query.where(FACTS.c.position <= view.position, stands)) or 0
