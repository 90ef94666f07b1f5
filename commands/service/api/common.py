"""What the API's routes share: the caller, paging, and the common parameters."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request, Security
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from commands.service import limits
from commands.service.caller import Caller, Service
from projections.readmodels.rows import Row

# The gate has checked the token already. This only tells the OpenAPI document of it.
BEARER = Security(HTTPBearer(auto_error=False))


async def _caller(request: Request) -> Caller:
    service: Service = request.app.state.service
    return service.caller(request.state.user)


Calling = Annotated[Caller, Depends(_caller)]
Year = Annotated[
    str | None,
    Query(description="Of several, a report takes the latest in use.", examples=["2027/28"]),
]
AsOf = Annotated[str | None, Query(description="A position, or a recorded time.")]


class Page(BaseModel):
    position: int = Field(description="The position that the rows reflect.")
    default_year: str | None = Field(
        None, description="The year taken, of several, for want of one."
    )
    total: int
    next: str | None = Field(description="The next page, pinned to the same position.")
    rows: list[Row] = Field(description="Decimals are strings; what does not apply is null.")


@dataclass
class Paging:
    request: Request
    limit: Annotated[int, Query(ge=1, le=limits.PAGE_ROWS)] = 1_000
    offset: Annotated[int, Query(ge=0)] = 0

    def page(self, rows: list[Row], position: int, default_year: str | None = None) -> Page:
        end, following = self.offset + self.limit, None
        if end < len(rows):
            url = self.request.url.include_query_params(offset=end, as_of=position)
            following = f"{url.path}?{url.query}"
        return Page(
            position=position,
            default_year=default_year,
            total=len(rows),
            next=following,
            rows=rows[self.offset : end],
        )


Paged = Annotated[Paging, Depends()]
