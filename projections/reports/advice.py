"""What to do about a test, in words, as the row to record, and as a command that records it."""

import json
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count

from ledger.calendar import EPT, ONE_DAY, clock, day_of, eastern, minute_of
from ledger.errors import listed
from ledger.facts import Fact, Retest, RunBy, Test
from ledger.units import ZERO, dollars
from projections.readmodels.gaps import names_in
from projections.readmodels.rows import Row, figure, flag, summed
from projections.readmodels.view import View
from projections.settlement.testing.retests import OUTSIDE_THE_WINDOW

_NAMES_SHOWN = 20

GapsIn = Callable[[str, Collection[str | None], Decimal], list[Row]]
"""Gives a seller's gaps, with their dollars, in some tests and retests. None are given, and
so none priced, if they come to less than some MW of UCAP."""
_Advice = tuple[str, list[str], Row]
"""The last day, what to say, and the next step."""


def minute(text: str | None) -> int:
    return minute_of(datetime.fromisoformat(str(text)))


def _names(text: str | None) -> list[str]:
    return text.split("|") if text else []


def _unused(view: View, stem: str) -> str:
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    tables: tuple[type[Fact], ...] = (Test, Retest)
    return next(one for one in names if not any(view.find(t, names=[one]) for t in tables))


def next_step(act: str, table: str | None = None, **values: str | None) -> Row:
    """What settles a matter: to record or amend a row with some values, to upload, or to close."""
    given = {column: value for column, value in values.items() if value}
    return {"act": act, "table": table, "values": json.dumps(given, ensure_ascii=False)}


def _recording(table: type[Test | Retest], name: str, **options: str | bool | None) -> Row:
    """A row to record, both as values and as a command."""
    values = {column: flag(v) if isinstance(v, bool) else v for column, v in options.items()}
    step = next_step("record", table.TABLE, **{table.KEY[0]: name}, **values)
    return step | {"command": _command(table.KEY[0], name, options)}


def _command(act: str, name: str, options: Mapping[str, str | bool | None]) -> str:
    words = ["drledger", "record", act, name]
    for option, value in options.items():
        word = f"--{option.replace('_', '-')}"
        words += [word, value] if isinstance(value, str) else [word] if value else []
    return shlex.join(words)


def _typed(text: str | None) -> str | None:
    """A stored time as a command takes it."""
    return text and f"{eastern(minute(text)):%Y-%m-%d %H:%M}"


def election(view: View, group: Row) -> Row:
    """The best hours of the year's dispatches to elect as a group's test."""
    if (dispatch := group.get("elect_dispatch")) is None:
        tested = {"seller": group["account"], "zone": group["zone"], "product": group["product"]}
        return {"message": "", **next_step("record", Test.TABLE, **tested)}
    start, end = minute(group["elect_start"]), minute(group["elect_end"])
    cost = figure(group, "elect_cost") if "elect_cost" in group else ZERO
    beware = (
        f"But as the year is settled now it would add {dollars(cost)} to the charge, since it "
        "would also stand for those that the dispatch did not call. "
    )
    return {
        "message": (
            f" The best hours to elect as its test are those of {dispatch} from {clock(start)} to "
            f"{eastern(end):%H:%M}, which would leave {dollars(figure(group, 'elect_amount'))}. "
            f"{beware if cost else ''}Once PJM has that election, record it:"
        ),
        **_recording(
            Test,
            _unused(view, f"{dispatch}-{group['account']}-{group['zone']}-{group['product']}"),
            seller=group["account"],
            zone=group["zone"],
            product=group["product"],
            start=_typed(group["elect_start"]),
            dispatch=dispatch,
        ),
    }


class RetestAdvice:
    """For a group whose row of the tests report has a retest open."""

    def __init__(self, view: View, group: Row, retests: Sequence[Row], today: date) -> None:
        self._view, self._group, self._today = view, group, today.isoformat()
        self._own = [r for r in retests if r["test"] == group["test"] and r["cancelled"] == "no"]
        self._needed = [*_names(group["retest_failed"]), *_names(group["retest_affiliates"])]
        self._days = [day for day in _names(group["retest_days"]) if day >= self._today]
        self._planned = [
            row
            for row in self._own
            if row["run_by"] == group["retest_by"]
            and row["effective"] == "no"
            and (row["start"] is None or str(day_of(minute(row["start"]))) >= self._today)
        ]
        """Those that are recorded, and still to come."""
        self._undated = [
            row
            for row in self._own
            if row["run_by"] == RunBy.PJM == group["retest_by"]
            and row["elected_at"] is None
            and row not in self._planned
            and str(day_of(minute(row["start"]))) in _names(group["retest_days"])
        ]
        """Those that PJM has held, and that lack the time of the request."""

    def row(self, gaps_in: GapsIn) -> Row | None:
        """None once it is too late."""
        group = self._group
        by_seller = group["retest_by"] == RunBy.SELLER
        found = self._days and (self._by_the_seller() if by_seller else self._by_pjm())
        if not (found := self._already_held() or found):
            return None
        due, sentences, step = found
        sentences = [*self._clearable(gaps_in), *sentences, *self._faults()]
        if short := _names(group["failed_locations"]):
            sentences.append(f"The locations that fell short are {listed(short)}.")
        return {"due": due, "message": " ".join(sentences), **step}

    def _already_held(self) -> _Advice | None:
        if not self._undated:
            return None
        name, request_by = self._undated[0]["retest"], str(self._group["retest_request_by"])
        sentence = (
            f"PJM has held {name}, but it lacks the time of the request, elected_at, and so cannot "
            f"count. If PJM was asked by {request_by}, record {name} again with that time."
        )
        return request_by, [sentence], next_step("amend", Retest.TABLE, retest=name)

    def _by_the_seller(self) -> _Advice:
        group, last = self._group, self._days[-1]
        at = str(group["retest_clock_time"])
        sentences = [
            f"The seller may run its own retest, by {last}. It must name {self._whom()}. It must "
            f"start at {at} Eastern time, in the test window, with similar weather attested.",
            "To leave out one that failed and keep its result, elect ahead: for a retest on "
            f"{last}, by {clock(minute(group['retest_elect_by']))}.",
        ]
        planned = (str(day_of(minute(row["start"]))) for row in self._planned if row["start"])
        later = (day for day in self._days if day > self._today)
        day = next((day for day in planned if day in self._days), next(later, last))
        return last, sentences, self._record(start=f"{day} {at}", similar_weather=True)

    def _by_pjm(self) -> _Advice | None:
        request_by, last = str(self._group["retest_request_by"]), self._days[-1]
        rest = f"It must name {self._whom()}. PJM picks the day and time, up to {last}."
        requests = (r for r in (*self._planned, *self._own) if r["run_by"] == RunBy.PJM)
        asked = (r["elected_at"] for r in requests if r["elected_at"])
        if in_time := next((at for at in asked if str(day_of(minute(at))) <= request_by), None):
            start = next((row["start"] for row in self._planned if self._is_timely(row)), None)
            step = self._record(elected_at=_typed(in_time), start=_typed(start))
            return last, [f"PJM was asked in time for its one retest. {rest}", *self._spent()], step
        if self._today > request_by:
            undated = next((row["retest"] for row in self._planned if not row["elected_at"]), None)
            step = next_step("amend", Retest.TABLE, retest=undated)
            return (
                (last, [f"PJM had to be asked by {request_by}. {rest}"], step) if undated else None
            )
        due = min(request_by, last)
        asking = f"Ask PJM for its one retest by {due}; the seller may not run it."
        then = "Once you have asked, record the request, with its true time."
        [test] = self._view.find(Test, names=[str(self._group["test"])])
        earliest = max(self._today, str(day_of(minute_of(test.start)) + ONE_DAY))
        return due, [asking, rest, then], self._record(elected_at=f"{earliest} 00:00")

    def _spent(self) -> Iterator[str]:
        """By our reading only an effective retest uses up PJM's one, and PJM may not agree."""
        for row in self._own:
            if row["run_by"] == RunBy.PJM and row not in self._planned and row["effective"] == "no":
                yield f"{row['message']} If PJM did hold it, PJM may refuse to hold another."

    def _whom(self) -> str:
        if len(self._needed) > _NAMES_SHOWN:
            return f"all {len(self._needed):,} registrations that failed or are affiliated with one"
        failed, affiliates = (
            _names(self._group[c]) for c in ("retest_failed", "retest_affiliates")
        )
        also = f", with the affiliates {listed(affiliates, _NAMES_SHOWN)}" if affiliates else ""
        return listed(failed, _NAMES_SHOWN) + also

    def _faults(self) -> Iterator[str]:
        for row in self._planned:
            name, named = row["retest"], set(_names(row["registrations"]))
            if absent := [one for one in self._needed if one not in named]:
                yield f"As recorded, {name} leaves out {listed(absent, _NAMES_SHOWN)}."
            if row["run_by"] == RunBy.PJM and row["elected_at"] is None:
                yield f"{name} lacks the time of the request, elected_at, and so cannot count."
            if row["start"] is None:
                yield f"{name} has no start time yet: record its start once it is scheduled."
            elif not self._is_timely(row):
                yield f"{name} is set for {clock(minute(row['start']))}, when it cannot count."

    def _is_timely(self, retest: Row) -> bool:
        """Whether it is on one of the days and, if PJM chose its time, within their hours."""
        if retest["start"] is None or str(day_of(minute(retest["start"]))) not in self._days:
            return False
        return OUTSIDE_THE_WINDOW not in str(retest["message"])

    def _clearable(self, gaps_in: GapsIn) -> Iterator[str]:
        group = self._group
        sittings = {group["test"], *(r["retest"] for r in self._own if r["effective"] == "yes")}
        # Data can also make a retest effective, and then save more than its own MW.
        least_ucap_mw = ZERO if self._own else figure(group, "shortfall_ucap_mw")
        own = gaps_in(str(group["account"]), sittings, least_ucap_mw)
        if own and summed(own, "dollars") >= figure(group, "amount"):
            names = listed(names_in(own))
            yield f"Missing data alone could clear this charge, so first get that of {names}."

    def _record(self, **options: str | bool | None) -> Row:
        group = self._group
        recorded = self._view.find(Retest, names=[str(r["retest"]) for r in self._planned[:1]])
        # The command replaces the whole row, so it repeats the times that are recorded.
        kept = {
            column: f"{moment.astimezone(EPT):%Y-%m-%d %H:%M}"
            for fact in recorded
            for column in ("elected_at", "noticed_at")
            if (moment := getattr(fact, column))
        }
        return _recording(
            Retest,
            recorded[0].retest if recorded else _unused(self._view, f"{group['test']}-retest"),
            test=group["test"],
            run_by=group["retest_by"],
            registrations="|".join(self._needed),
            **kept | options,
        )
