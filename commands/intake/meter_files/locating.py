"""Which location a file's meters belong to, and which options they are known to need."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from commands.intake.cells import name as valid_name
from commands.intake.files import fault_in, problem_of
from commands.intake.lookalikes import Lookalikes
from commands.intake.meter_files.request import MeterFile, MeterOptions
from ledger.errors import Doubt, Refused, listed, suggestion
from ledger.facts import UtilityMeter
from ledger.grouping import grouped
from ledger.meter import Measure

_OPTIONS = ("column", "unit", "stamp", "tz", "minutes", "sheet", "time_column", "cumulative")
_DIALECT = ("encoding", "decimal", "dates")
_ACCOUNT_LIKE = re.compile(r"[0-9][0-9 -]{4,}").fullmatch
_SHORTEST_IN_A_NAME = 4
_WHOSE = Doubt("It does not say whose meter it is.", "Give --location.", {"location": ()})


class Owner(NamedTuple):
    location: str
    number: str
    """That by which the meter is known: its own, its account's, or else the location's name."""


class Directory:
    """The ledger's locations and utility meters."""

    def __init__(self, locations: Collection[str], meters: Iterable[UtilityMeter]) -> None:
        self.meters = {row.number: row for row in meters}
        self._owners = {name: name for name in locations}
        self._owners |= {number: row.location for number, row in self.meters.items()}
        self._of_location = grouped(self.meters.values(), lambda row: row.location)
        self._lookalikes = Lookalikes(self._owners)

    def options(self, given: MeterOptions, numbers: Sequence[str], file: str) -> MeterOptions:
        """Those given, and for the rest those that are remembered."""
        if not self.meters:
            return given
        named = given.location or self._named_by(file) or ""
        names = [given.meter or "", *numbers, named]
        row = next((self.meters[name] for name in names if name in self.meters), None)
        named = next((self._owners[name] for name in names if name in self._owners), "")
        if row is None and len(own := self._of_location.get(named, [])) == 1:
            row = own[0]
        if row is None:
            return given
        options, dialect = (
            {n: _plain(getattr(row, n)) for n in wanted if getattr(told, n) is None}
            for told, wanted in ((given, _OPTIONS), (given.dialect, _DIALECT))
        )
        return replace(
            given,
            **options,
            kind=row.kind if given.kind is Measure.LOAD else given.kind,
            hours="elapsed" if row.elapsed_hours else given.hours,
            dialect=replace(given.dialect, **dialect),
            remembered=frozenset(name for name, value in options.items() if value),
        )

    def to_remember(self, read: MeterFile, owner: Owner) -> UtilityMeter:
        options, known = read.options, self.meters.get(owner.number)
        values = {name: getattr(options, name) for name in _OPTIONS}
        values |= {name: getattr(options.dialect, name) for name in _DIALECT}
        values |= {"kind": options.kind, "elapsed_hours": options.hours == "elapsed"}
        return UtilityMeter.model_validate(
            (dict(known) if known else {}) | values | owner._asdict()
        )

    def owners(self, read: MeterFile, *, alone: bool, force: bool) -> list[Owner | None]:
        """For each of a file's series. With --location, those of others are left out."""
        meters, given = list(dict.fromkeys(read.meters)), read.options.location
        try:
            if len(meters) == 1:
                return [self._of_one(read, meters[0], alone, force)] * len(read.meters)
            found = {meter: self._of_several(read, meter, force) for meter in meters}
            if given is not None and all(one.location != given for one in found.values()):
                raise ValueError(_which_of(meters))
        except ValueError as error:
            raise Refused(problem_of(fault_in(error), read.submission.source.name)) from None
        return [found[m] if given in (None, found[m].location) else None for m in read.meters]

    def _of_several(self, read: MeterFile, meter: str, force: bool) -> Owner:
        if meter not in self._owners and not force:
            self._refuse_lookalike(meter)
        return Owner(self._owners.get(meter) or valid_name(meter), meter)

    def _of_one(self, read: MeterFile, meter: str, alone: bool, force: bool) -> Owner:
        numbers = [number.text for number in read.numbers]
        inside = list(dict.fromkeys(filter(None, [meter, *numbers])))
        known = [name for name in inside if name in self._owners]
        given, named = read.options.location, self._named_by(read.name)
        if given is not None:
            location = self._owners.get(given) or valid_name(given)
        elif known or named:
            location = self._owners[known[0] if known else str(named)]
        else:
            stem = _stem(read.name)
            for name in () if force else (*inside, stem):
                self._refuse_lookalike(name)
            accounts = [number.text for number in read.numbers if number.is_account]
            if not (name := meter or next(iter(accounts or numbers), "" if alone else stem)):
                raise ValueError(_WHOSE)
            location = valid_name(name)
        if not force:
            self._refuse_anothers(read, location, known, None if given else named)
        rows = [n for n in (*known, given or named) if n in self.meters]
        own = [str(n) for n in rows if self._owners[str(n)] == location]
        # A label like "Main" may be in anyone's file, so it is no number to know a meter by.
        is_telling = _ACCOUNT_LIKE(meter) or suggestion(meter, [location])
        labels = [*numbers, meter] if is_telling and meter == read.options.meter else numbers
        strange = [name for name in labels if name not in self._owners and location not in known]
        if strange and self.stand_in(location):
            return Owner(location, strange[0])
        return Owner(location, next(iter(own or strange), location))

    def stand_in(self, location: str) -> UtilityMeter | None:
        """A location's only row, if its name stands there for a number that no file had given."""
        rows = self._of_location.get(location, [])
        is_one = [row.number for row in rows] == [location] and not _ACCOUNT_LIKE(location)
        return rows[0] if is_one else None

    def _refuse_anothers(
        self, read: MeterFile, location: str, known: list[str], named: str | None
    ) -> None:
        if named and self._owners[named] != location:
            raise _anothers(f"It is named after {named}, but holds {known[0]}.")
        numbers = {number.text for number in read.numbers}
        for name in known:
            if (owner := self._owners[name]) != location and (name in numbers or len(known) == 1):
                whose = "" if owner == name else f", which is {owner}'s"
                raise _anothers(f"It names {name}{whose}, but is given to {location}.")
        own = [location, *(row.number for row in self._of_location.get(location, ()))]
        for account in (n.text for n in read.numbers if n.is_account and not known):
            if Lookalikes(own).of(account) or account in own:
                continue
            if self._lookalikes.of(account) or (
                _ACCOUNT_LIKE(account) and any(map(_ACCOUNT_LIKE, own[:1] + _alike(own, account)))
            ):
                whose = "".join(f" (like {one})" for one in self._lookalikes.of(account)[:1])
                raise _anothers(
                    f"It names the account {account}{whose}, but is given to {location}."
                )

    def _refuse_lookalike(self, name: str) -> None:
        if fault := self._lookalikes.fault(name):
            raise ValueError(fault)

    def _named_by(self, file: str) -> str | None:
        """The one known name that is a file's name, or a part of it, or else its folder's."""
        if (stem := _stem(file)) in self._owners:
            return stem
        parts = [part for part in _parts(stem) if part in self._owners]
        whole = {p for p in parts if not any(p in other and p != other for other in parts)}
        if len(whole) == 1:
            return whole.pop()
        folder = PurePosixPath(file).parent.name.removesuffix(".zip")
        return folder if folder in self._owners and not whole else None


def _which_of(meters: list[str]) -> Doubt:
    return Doubt(
        f"It has several meters ({listed(meters, 8)}).",
        "Choose one with --meter, or leave out --location to take each under its own name.",
        {"meter": meters},
    )


def _anothers(cause: str) -> ValueError:
    advice = "Check the file, correct utility_meters, or give --force."
    return ValueError(Doubt(cause, advice, {"location": (), "force": ()}))


def _alike(names: list[str], account: str) -> list[str]:
    return [name for name in names if len(name) == len(account)]


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, str) else value


def _stem(file: str) -> str:
    name = file.rpartition("/")[2].removesuffix(".gz")
    return name.rpartition(".")[0] or name


def _parts(stem: str) -> Iterator[str]:
    """Each stretch of whole words. A short one may be a day, or the number of a copy."""
    spans = [word.span() for word in re.finditer(r"[^\W_]+", stem)][:20]
    for index, (start, _) in enumerate(spans):
        for _, end in spans[index:]:
            part = stem[start:end]
            if len(part) >= _SHORTEST_IN_A_NAME and not re.fullmatch("20[0-9]{2}", part):
                yield part
