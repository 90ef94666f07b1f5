"""Random dispatches, PAIs and substitutions."""

from datetime import timedelta

from tests.model.clock import JUNE_TO_SEPTEMBER, SUNDAY, day_of, is_business_day
from tests.model.dispatches import Dispatch, matches
from tests.model.facts import parse
from tests.model.portfolio import EVENT_COMPLIANCE_PRODUCTS
from tests.model.random_year.draft import as_row, at, stamp
from tests.model.random_year.locations import change_locations
from tests.model.random_year.market import QUIET_ZONE
from tests.model.random_year.readings import GOOD, MIXED, NOTHING, SHORT, add_performance

# The harder a kind of substitution is to find, the likelier it is taken once found.
FAULT_WEIGHTS = {(): 8, ("active",): 60, ("subzone",): 60, ("on time",): 6, ("other product",): 4}


def add_events(draft):
    year = draft.year()
    everyone = [each for each in year.registrations.values() if each.resource.zone != QUIET_ZONE]
    # Leaving the large test group's zone alone keeps it unexcused, for retests.
    spared = draft.maybe(0.6, everyone[0].resource.zone)
    targets = [each for each in everyone if each.resource.zone != spared] or everyone
    for _ in range(draft.pick(0, 2, 3, 4, 4, 5, 6, 7)):
        _add_dispatch(draft, year, targets, *_span(draft))
    pays_credits = year.rulebook in ("pjm-2026", "full-pai") or any(
        each.product in EVENT_COMPLIANCE_PRODUCTS for each in year.resources
    )
    if draft.chance(0.7 if pays_credits else 0.15):
        _add_contest(draft, year)
    if draft.chance(0.45):
        _add_brief(draft, year, draft.pick(*everyone))
    if draft.chance(0.4):
        _add_late_evening(draft, year, draft.pick(*targets))
    if draft.chance(0.4):
        _add_second_of_a_day(draft, year, targets)
    limited = [each for each in targets if each.product == "limited" and each.row.subzone]
    if limited and draft.chance(0.6):
        start = at(draft.days[draft.pick(74, 75, 75, 76, 78, 85)], 14)  # around 15 August
        _add_row(draft, year, _next_dispatch(draft), draft.pick(*limited), start, start + 60)
    resource = draft.pick(*targets).resource
    is_capped_by_net_cone = resource.has_stop_loss and draft.first_year < 2025
    if draft.chance(0.5 if is_capped_by_net_cone else 0.1):
        _add_heat_wave(draft, year, resource)
    _change_locations_around_dispatches(draft, everyone)
    year = draft.year()
    for name in _dispatch_names(draft):
        for _ in range(draft.pick(0, 1, 2, 3)):
            _add_substitution(draft, year, name)
    for row in draft.facts.rows("dispatches"):
        # Whole sellers doing well make the successes and surpluses that credits need.
        doing_well = draft.some(sorted({each.seller for each in year.resources}), 2)
        for registration in year.registrations.values():
            if matches(row, registration):
                level = draft.pick(GOOD, MIXED, MIXED, SHORT, SHORT, NOTHING)
                if registration.resource.seller in doing_well and draft.chance(0.9):
                    level = GOOD
                add_performance(draft, registration, row.start, row.end, level, gaps=0.03)


def _change_locations_around_dispatches(draft, everyone):
    """Changes on a row's start day, which it sees, and on the next, which it must not."""
    for row in draft.facts.rows("dispatches"):
        called = [each.name for each in everyone if matches(row, each)]
        overnight = day_of(row.end - 1) > day_of(row.start)
        if called and draft.chance(0.8 if overnight else 0.2):
            day = day_of(row.start) + timedelta(overnight or draft.pick(0, 1))
            change_locations(draft, draft.pick(*called), day)


def _dispatch_names(draft):
    return sorted({row.dispatch for row in draft.facts.rows("dispatches")})


def _next_dispatch(draft):
    return f"E{len(_dispatch_names(draft)) + 1}{draft.suffix}"


def _span(draft):
    """A dispatch's start and end: mostly summer afternoons, else the awkward times."""
    days = draft.days[:-1]
    when = draft.pick(*["peak"] * 5, *["any day"] * 3, "midnight", "clock change")
    if when == "peak":
        day = draft.pick(*(d for d in days if d.month in JUNE_TO_SEPTEMBER and is_business_day(d)))
        hour = draft.rng.randint(10, 19)
    elif when == "clock change":
        weeks = [(11, n) for n in range(1, 8)] + [(3, n) for n in range(8, 15)]
        day = draft.pick(*(d for d in days if d.weekday() == SUNDAY and (d.month, d.day) in weeks))
        hour = 0
    elif when == "midnight":
        day, hour = draft.pick(*days, *(d for d in days if d.day >= 30 and d.month == 10)), 23
    else:
        day, hour = draft.pick(*days), draft.rng.randint(5, 20)
    start = at(day, hour, draft.pick(0, 0, 0, 30, 15, 45, draft.rng.randrange(60)))
    shortest = 150 if when == "clock change" else 20
    return start, start + draft.pick(120, 180, draft.rng.randint(shortest, 240))


def _add_dispatch(draft, year, targets, start, end):
    name = _next_dispatch(draft)
    first = draft.pick(*targets)
    shape = draft.pick("one row", "zones", "zones", "rows", "concurrent")
    apart = draft.pick("lead_minutes", "resource_type") if shape in ("rows", "concurrent") else None
    _add_row(draft, year, name, first, start, end, apart)
    if shape == "one row":
        return
    zone = first.resource.zone
    if shape == "zones":
        others = [each for each in targets if each.resource.zone != zone]
    else:
        peers = first.resource.registrations if shape == "concurrent" else targets
        others = [each for each in peers if getattr(each.row, apart) != getattr(first.row, apart)]
    if others:
        if shape == "concurrent":
            name = _next_dispatch(draft)
        delay = draft.pick(0, 0, 7, 30, 60)
        other = draft.pick(*others)
        _add_row(draft, year, name, other, start + delay, end + delay, apart)


def _add_row(draft, year, name, target, start, end, apart=None):
    """Add a row that takes in `target`, and perhaps a PAI around it.

    `apart` is a column to fill in, so that another row can call others at the same time.
    """
    by_type = apart == "resource_type" or draft.chance(0.15)
    subzone = draft.maybe(0.6 if target.product == "limited" else 0.3, target.row.subzone)
    posted = day_of(start) - timedelta(draft.pick(0, 1, 1, 1, 1, 20))
    products = sorted({target.product, draft.pick(target, draft.pick(*year.resources)).product})
    columns = {
        "dispatch": name,
        "zone": target.resource.zone,
        "subzone": subzone,
        "products": draft.maybe(0.45, products),
        "lead_minutes": target.row.lead_minutes if apart == "lead_minutes" else None,
        "resource_type": target.row.resource_type if by_type else None,
        "start": stamp(start),
        "end": stamp(end),
        "subzone_posted_on": subzone and draft.maybe(0.95, posted),
        "price": draft.maybe(0.75, draft.pick(400, 400, 500, 1000, 1850)),
    }
    if _add_unless_clashing(draft, year, columns) and draft.chance(0.55):
        first = start - start % 5 + draft.pick(-30, 0, 0, 20, 45)
        last = max(first + 5, end - end % 5 + draft.pick(-40, -15, 5, 60))
        _add_pai(draft, target.resource.zone, first, last)
        if draft.chance(0.3):
            _add_pai(draft, target.resource.zone, last, last + 25)


def _add_unless_clashing(draft, year, columns):
    """Add a dispatch row unless it could call someone twice at once, or twice in a dispatch."""
    _, new = parse("dispatches", as_row(columns))
    for old in draft.facts.rows("dispatches"):
        together = old.dispatch == new.dispatch or (old.start < new.end and new.start < old.end)
        if together and any(
            matches(old, r) and matches(new, r) for r in year.registrations.values()
        ):
            return False
    draft.add("dispatches", **columns)
    return True


def _add_pai(draft, zone, start, end):
    rows = draft.facts.rows("pai")
    if not any(row.zone == zone and row.start < end and start < row.end for row in rows):
        bonus_rate = draft.maybe(0.6, draft.number(200, 3000))
        draft.add("pai", zone=zone, start=stamp(start), end=stamp(end), bonus_rate=bonus_rate)


def _add_contest(draft, year):
    """A dispatch in which Birch does well and its neighbours badly, so that Birch earns credits."""
    zone = next(each.zone for each in year.resources if each.seller == "Birch")
    start = at(draft.pick(*draft.days[:120]), 13)
    end = start + 120
    columns = {"zone": zone, "start": stamp(start), "end": stamp(end)}
    if _add_unless_clashing(draft, year, {"dispatch": _next_dispatch(draft), **columns}):
        for each in year.registrations.values():
            if each.resource.zone == zone:
                level = GOOD if each.resource.seller == "Birch" else SHORT
                add_performance(draft, each, start, end, level)


def _add_brief(draft, year, target):
    """A dispatch in which neither clock hour has its 30 minutes, so that it can only excuse."""
    start = at(draft.pick(*draft.days[:122]), draft.rng.randint(9, 21), draft.pick(31, 35, 59))
    _add_row(draft, year, _next_dispatch(draft), target, start, start + 30, "lead_minutes")


def _add_late_evening(draft, year, target):
    """A dispatch and a PAI that run on after most products' windows have closed."""
    zone, day = target.resource.zone, draft.pick(*draft.days[:-1])
    start, end = at(day, draft.pick(20, 21, 22), draft.pick(0, 20)), at(day, 23, draft.pick(20, 40))
    columns = {"zone": zone, "start": stamp(start), "end": stamp(end)}
    if _add_unless_clashing(draft, year, {"dispatch": _next_dispatch(draft), **columns}):
        _add_pai(draft, zone, start + draft.pick(0, 45), end + draft.pick(-10, 0, 20))


def _add_second_of_a_day(draft, year, targets):
    """Another dispatch, soon after one that there is, and of some of the same registrations."""
    rows = [
        row for row in draft.facts.rows("dispatches") if day_of(row.end + 90) == day_of(row.start)
    ]
    pairs = [(row, each) for row in rows for each in targets if matches(row, each)]
    if pairs:
        row, target = draft.pick(*pairs)
        _add_row(draft, year, _next_dispatch(draft), target, row.end + 30, row.end + 90)


def _add_heat_wave(draft, year, resource):
    """Five long days on which one resource does nothing: enough to reach any yearly cap."""
    first = draft.rng.randrange(100)
    for day in draft.days[first : first + 5]:
        start, end = at(day, 10), at(day, 22)
        columns = {
            "dispatch": _next_dispatch(draft),
            "zone": resource.zone,
            "products": resource.product,
            "start": stamp(start),
            "end": stamp(end),
        }
        if _add_unless_clashing(draft, year, columns):
            _add_pai(draft, resource.zone, start, end)
            for registration in resource.registrations:
                add_performance(draft, registration, start, end, NOTHING)


def _add_substitution(draft, year, name):
    """Add one that is effective or breaks a single condition, where such a one can be found."""
    dispatch = Dispatch(year, name)
    if not dispatch.calls:
        return
    by_faults = {}
    for _ in range(80):
        columns = _propose_substitution(draft, dispatch)
        faults = dispatch.substitution_faults(parse("substitutions", as_row(columns))[1])
        if len(faults) <= 1:
            by_faults.setdefault(tuple(faults), columns)
    if len(by_faults) < 2:
        return
    weights = [FAULT_WEIGHTS.get(faults, 1) for faults in by_faults]
    (columns,) = draft.rng.choices(list(by_faults.values()), weights)
    draft.add("substitutions", **columns)
    call = dispatch.calls.get(columns["non_performers"][0])
    for substitute in columns["substitutes"] if call else ():
        add_performance(draft, year.registrations[substitute], *call.span, MIXED, gaps=0.03)


def _propose_substitution(draft, dispatch):
    everyone = dispatch.year.registrations
    first = draft.pick(*(dispatch.calls if draft.chance(0.95) else everyone))
    seller = everyone[first].resource.seller
    others = [name for name in everyone if name != first]
    colleagues = [name for name in others if everyone[name].resource.seller == seller]
    substitutes = draft.some(colleagues if colleagues and draft.chance(0.85) else others, 2)
    spare = [name for name in colleagues if name in dispatch.calls and name not in substitutes]
    deadline = at(dispatch.day, 23, 59)
    return {
        "substitution": draft.next_name("substitutions", "S"),
        "dispatch": dispatch.name,
        "non_performers": [first, *(draft.some(spare, 1) if spare and draft.chance(0.4) else [])],
        "substitutes": substitutes,
        "submitted_at": stamp(deadline + draft.pick(-300, -200, -100, -5, 0, 0, 1)),
    }
