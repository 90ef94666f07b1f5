"""Rulebooks: dated, cited parameters, the built-in variations on them, and users' own."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ledger.calendar import DeliveryYear
from ledger.errors import Problem, Refused, listed, refuse_if_any, suggestion
from ledger.facts import Adoption, Year
from projections.rulebooks.rules import Rules
from projections.tracing import Clause, Parameter, is_recording, traced

DEFAULT = "tariff"
_FILE_KEYS = ("name", "extends", "about", "parameters")
_KEY_PARTS, _ENTRIES, _DIGITS = 8, 1_000, 100
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]+|\\.|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_LONG_WORD = re.compile(rf"\w{{{_DIGITS + 1}}}")
_DEEP_KEY = re.compile(rf"(?:\.[^.=,\n]*){{{_KEY_PARTS}}}")


@cache
def _data(name: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name(name).read_text("utf-8"), parse_float=Decimal)


def parameters() -> dict[str, dict[str, Any]]:
    return _data("parameters.toml")


def built_in() -> dict[str, dict[str, Any]]:
    return _data("rulebooks.toml")


def as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Rulebook:
    """A rulebook as it applies to one year."""

    name: str
    extends: str
    year: DeliveryYear
    rules: Rules
    adoption: Adoption | None = None

    @property
    def values(self) -> dict[str, str]:
        return {name: as_text(getattr(self.rules, name)) for name in parameters()}

    @property
    def digest(self) -> str:
        return sha256(repr(sorted(self.values.items())).encode()).hexdigest()

    def clause(self, name: str) -> Clause:
        """Where a parameter's value comes from. A user's own value is never PJM's text."""
        entry, base = parameters()[name], built_in()[self.extends]
        if getattr(self.rules, name) != getattr(named(self.extends, self.year).rules, name):
            return Clause(entry["rule"], assumed=True)
        if name in base["parameters"]:
            return Clause(entry["rule"], base["source"], base.get("assumed", False))
        return Clause(entry["rule"], entry.get("source"), entry.get("assumed", False))

    def outdated(self) -> dict[str, str]:
        """Today's default of each parameter that was adopted at a former default."""
        adopted = self.adoption.parameters if self.adoption else {}
        if adopted.keys() >= parameters().keys():
            return {}  # This release adopted it, so each value was meant.
        today = named(self.extends, self.year).values
        return {
            name: today[name]
            for name, value in adopted.items()
            if value == parameters()[name].get("formerly") != today[name]
        }

    def overriding(self, changes: Mapping[str, object]) -> "Rulebook":
        return replace(self, rules=Rules.model_validate(dict(self.rules) | dict(changes)))

    def cited(self) -> Rules:
        """The rules, whose numbers say where they come from if a derivation is being recorded."""
        if not is_recording():
            return self.rules
        numbers = {
            name: traced(value, Parameter(name, self.name, self.clause(name), self.adoption))
            for name, value in self.rules
            if isinstance(value, Decimal)
        }
        return self.rules.model_copy(update=numbers)

    def as_adoption(self) -> Adoption:
        return Adoption(
            delivery_year=str(self.year),
            rulebook=self.name,
            extends=self.extends,
            parameters=self.values,
        )


@cache
def named(name: str, year: DeliveryYear) -> Rulebook:
    if name not in built_in():
        hint = suggestion(name, built_in()) or " Your own goes in a .toml file, to try or adopt."
        raise Refused(f"{name} is not one of the rulebooks ({listed(built_in(), 9)}).{hint}")
    values = {}
    for parameter, entry in parameters().items():
        dated = entry.get("from", {})
        in_force = [dated[since] for since in sorted(dated) if since <= str(year)]
        values[parameter] = in_force[-1] if in_force else entry["value"]
    return Rulebook(name, name, year, Rules(**values | built_in()[name]["parameters"]))


def of_year(year: Year, adoption: Adoption | None) -> Rulebook:
    """The rulebook under which a year settles. An adoption stands over the `years` table."""
    delivery_year = DeliveryYear.parse(year.delivery_year)
    if adoption is None:
        return named(year.rulebook or DEFAULT, delivery_year)
    adopted = named(adoption.extends, delivery_year).overriding(adoption.parameters)
    return replace(adopted, name=adoption.rulebook, adoption=adoption)


def _check_shape(text: str, file: str) -> None:
    """The parser's memory grows with the square of a key's depth, so look before it does."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    for pattern, fault in (
        (_DEEP_KEY, f"A key has over {_KEY_PARTS} dotted parts, the limit. Write name = value."),
        (_LONG_WORD, f"A key or a number has over {_DIGITS} characters, the limit. Shorten it."),
    ):
        if found := pattern.search(bare):
            raise Refused(Problem(fault, file, bare.count("\n", 0, found.start()) + 1))
    if sum(map(bare.count, "=[,")) > _ENTRIES:
        message = f"It has over {_ENTRIES:,} entries, the limit. Keep only those that you change."
        raise Refused(Problem(message, file))


def _decimal(text: str) -> Decimal:
    exponent = text.casefold().partition("e")[2]
    if abs(int(exponent or 0)) > _DIGITS:
        raise ValueError(f"a number has over {_DIGITS} digits, the limit")
    return Decimal(text)


def parse(text: str, file: str, year: DeliveryYear) -> Rulebook:
    """A user's rulebook: `extends` names a built-in one, and `[parameters]` overrides it."""
    _check_shape(text, file)
    try:
        content = tomllib.loads(text, parse_float=_decimal)
    except (ValueError, RecursionError) as error:
        raise Refused(Problem(f"It is not valid TOML: {error}.", file)) from None
    if not content.keys() - {"parameters"} and not content.get("parameters"):
        message = 'It is empty of rules. Give it extends = "tariff", and any [parameters].'
        raise Refused(Problem(message, file))
    name, extends = content.get("name", Path(file).stem), content.get("extends", DEFAULT)
    overrides = content.get("parameters", {})
    if not (isinstance(name, str) and isinstance(extends, str) and isinstance(overrides, dict)):
        raise Refused(Problem("name and extends must be text, and parameters a table.", file))
    overrides = {key: v for key, v in content.items() if key not in _FILE_KEYS} | overrides
    faults = [
        f"{key} is not a parameter."
        + (suggestion(key, [*parameters(), *_FILE_KEYS]) or " `drledger report rules` lists them.")
        for key in overrides
        if key not in parameters()
    ]
    if name in built_in() or not name.strip() or not name.isprintable():
        faults.append(f'{name!r} cannot be its name. Give it one of its own: name = "ours".')
    try:
        known = {key: value for key, value in overrides.items() if key in parameters()}
        rulebook = replace(named(extends, year).overriding(known), name=name)
    except ValidationError as error:
        faults += [f"{e['loc'][0]} is {as_text(e['input'])}. {e['msg']}." for e in error.errors()]
    except Refused:
        faults.append(f"extends is {extends}, but must be one of {listed(built_in(), 9)}.")
    refuse_if_any(Problem(fault, file) for fault in faults)
    return rulebook
