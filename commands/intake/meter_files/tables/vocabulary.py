"""The words by which makers name units, directions and meters."""

import re

from commands.intake.meter_files.request import UNITS, Convention, Unit


def vocabulary(text: str) -> set[str]:
    return set(text.split())


BEGIN = vocabulary("begin beginning begins start starting starts from hb")
END = vocabulary("end ending ends stop to he")
DELIVERED = vocabulary("import imported imports delivered forward")
EXPORTED = vocabulary("export exported exports received reverse surplus returned outflow")
GENERATED = vocabulary("solar pv photovoltaic generation generated production produced inverter")
REGISTER = vocabulary("register cumulative accumulated dial odometer totalizer lifetime")
DIAL = REGISTER | vocabulary("read reads reading readings index counter")
QUANTITY = {*UNITS, *DELIVERED, *EXPORTED} | vocabulary(
    "usage use consumption value values load demand energy power reading readings quantity total "
    "net electric electricity interval hourly actual metered meter avg average per in real "
    "kilowatt kilowatts hours grand sum k"
)
METER_HEADINGS = (  # noqa: SIM905
    "location locationid meter meterid meternumber meterno metername site siteid sitename "
    "servicepoint servicepointid usagepoint esiid premise premiseid loadarea account accountid "
    "accountnumber accountno edcaccountnumber building buildingid registration zone customer name"
).split()
"""Of several such columns, the first here names the meter."""

_FLOW_FILLERS = QUANTITY | GENERATED | vocabulary("to from by the grid customer channel data time")
_PREFIXES = {"kilo": "k", "mega": "m", None: ""}
_SPACED_UNIT = re.compile(r"(?i)(?<![a-z])[km][ _.-]?w(?:[ _.·-]?h)?(?![a-z])")
_NOT_THE_UNIT = re.compile(
    r"(?i)(?:/|\bper )\s*[km]wh?|(?:\b(?:over|under|above|below|than)|[<>])\s*[0-9,.]+\s*[km]wh?"
)


def words(text: str) -> list[str]:
    """`IntervalStart (UTC)` as interval, start, utc."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|[0-9]+", spaced.casefold())


def convention_in(found: set[str]) -> Convention | None:
    begins, ends = bool(found & BEGIN), bool(found & END)
    return None if begins == ends else "begin" if begins else "end"


def unit_in(text: str) -> Unit | None:
    """The one unit that some text names, other than in a price or a threshold."""
    text = _NOT_THE_UNIT.sub(" ", _SPACED_UNIT.sub(lambda m: re.sub("[ _.·-]", "", m[0]), text))
    # A lone W is more often a wing or a street than watts, unless it is in brackets.
    names = re.findall(r"(?i)(?<![a-z])([km]wh?|wh|(?<=[(\[])w)(?![a-z])", text)
    names += [word for word in words(text) if word in UNITS and word != "w"]
    for spelt in re.finditer(r"\b(kilo|mega)?watts?([ -]?h(?:ou)?rs?)?\b", text.casefold()):
        if spelt[1] or spelt[2]:
            names.append(f"{_PREFIXES[spelt[1]]}w{'h' if spelt[2] else ''}")
    found = {UNITS[name.casefold()] for name in names}
    return found.pop() if len(found) == 1 else None


def names_export(text: str) -> bool:
    """`Surplus Generation`, but not `Received late`."""
    said = {word for word in words(text) if not word.isdigit()}
    return bool(said & EXPORTED) and said <= _FLOW_FILLERS


def names_delivery(text: str) -> bool:
    said = {word for word in words(text) if not word.isdigit()}
    uses = DELIVERED | {"consumption", "usage", "use"}
    return bool(said & uses) and said <= _FLOW_FILLERS - EXPORTED
