"""Random capability tests, elections, reported results and retests."""

from datetime import timedelta

from tests.model.capability import Group
from tests.model.clock import day_of, local
from tests.model.dispatches import all_dispatches, pai_row
from tests.model.excuses import excused_registrations
from tests.model.random_year.draft import at, decimal, stamp
from tests.model.random_year.locations import change_locations
from tests.model.random_year.readings import GOOD, MIXED, SHORT, add_performance
from tests.model.retests import affiliates

SELLER_FLAWS = ("clock time", "weather", "late election", "late election", "election")
PJM_FLAWS = ("late request", "no request", "leaves one out", "leaves one out")
COMMON_FLAWS = ("no data", "early", "window", "season", "season", "wrong party", "unscheduled")


def add_tests(draft):
    year = draft.year()
    excused = {each.name for each in excused_registrations(all_dispatches(year))}
    for key in year.groups():
        group = _group(draft, key, excused)
        if not group.members:
            continue
        is_large = len(group.unexcused) >= 3
        elects = draft.chance(0.7 if year.rulebook == "manual-18-2025" else 0.45)
        elected = elects and _add_election(draft, group)
        if not elected or draft.chance(0.8 if is_large else 0.3):
            for _ in range(draft.pick(1, 1, 2) if is_large else draft.pick(0, 1, 1, 2)):
                _add_test(draft, group)
        previous = None
        retests = draft.pick(2, 3, 4) if is_large else draft.pick(0, 1, 2)
        for _ in range(retests + is_large * group.pjm_schedules):
            group = _group(draft, key, excused)
            if group.test:
                previous = _add_retest(draft, group, previous or group.day)


def _group(draft, key, excused):
    """A test group as the draft now has it, given the names of the excused."""
    year = draft.year()
    return Group(year.groups()[key], {year.registrations[name] for name in excused})


def _open_days(draft, group):
    return [day for day in draft.days if group.in_window(at(day, 14))]


def _add_test(draft, group):
    days = _open_days(draft, group)
    march = [day for day in days if day.month == 3]
    day = draft.pick(*(march if march and draft.chance(0.2) else days))
    start = at(day, draft.rng.randint(11, 16), _minute(draft))
    flaw = draft.maybe(0.2, draft.pick("cancelled", "any day", "any hour", "no data"))
    if flaw == "any day":
        start = at(draft.pick(*draft.days), 14)
    elif flaw == "any hour":
        start = at(day, draft.pick(9, 10, 17, 19, 20, 21, 22), _minute(draft))
    _add_sitting(draft, group, start, flaw)


def _minute(draft):
    return draft.pick(0, 0, 0, 0, 0, 30, 15, draft.rng.randrange(60))


def _add_election(draft, group):
    """Elect part of a dispatch, if one is long enough. It may overrun the row, or meet a PAI."""
    rows = [row for row in draft.facts.rows("dispatches") if row.zone == group.zone]
    rows = [row for row in rows if row.end - row.start >= group.length]
    if not rows:
        return False
    calm = [row for row in rows if not pai_row(group.year, row.zone, (row.start + row.end) // 2)]
    row = draft.pick(*(calm if calm and draft.chance(0.85) else rows))
    latest = row.end - group.length
    inside = row.start, latest, draft.rng.randint(row.start, latest)
    start = draft.pick(*inside * 3, row.start - 1, latest + 1)
    _add_sitting(draft, group, start, draft.maybe(0.05, "cancelled"), row.dispatch)
    return True


def _add_sitting(draft, group, start, flaw, dispatch=None):
    if any(test.start == start for test in draft.facts.rows("tests")):
        return
    name = draft.next_name("tests", "T")
    draft.add(
        "tests",
        test=name,
        seller=group.seller,
        zone=group.zone,
        product=group.product,
        start=stamp(start),
        cancelled=flaw == "cancelled",
        dispatch=dispatch,
    )
    if flaw != "no data":
        failing = draft.some(group.members, draft.pick(1, 2, 2, 3, 4)) if draft.chance(0.85) else []
        for each in group.members:
            _add_result(draft, group, name, start, each, SHORT if each in failing else GOOD)


def _add_result(draft, group, name, start, registration, level):
    evidence = draft.pick(*["meter"] * 9, "report", "both", "gaps and report")
    if evidence != "report":
        gaps = 0.6 if evidence == "gaps and report" else 0.02
        add_performance(draft, registration, start, start + group.length, level, gaps)
    if evidence != "meter":
        kw = registration.nominated(day_of(start)) * 1000 * draft.rng.uniform(*level)
        draft.add(
            "test_results", test=name, registration=registration.name, reduction_kw=decimal(kw, 1)
        )


def _retest_day(draft, group, after, flaw):
    days = _open_days(draft, group)
    later = [day for day in days if day > after]
    if flaw == "early":
        options = [day for day in days if day < group.day][-5:]
    elif flaw == "window":
        options = [day for day in draft.days if day > after and day not in days][:5]
    elif flaw == "season":
        options = [day for day in later if day.month == 11] or later[-20:]
    elif group.day.month == 3 and draft.chance(0.6):
        options = [day for day in draft.days if day.month == 5]
    else:
        options = later[:8]
    return draft.pick(*options) if options else None


def _add_retest(draft, group, after):
    """Add a retest with at most one deliberate flaw. Return the day that the next should follow."""
    by_seller = group.failing_share() * 4 < 1
    flaws = COMMON_FLAWS + (SELLER_FLAWS if by_seller else PJM_FLAWS) * 2
    flaw = draft.maybe(0.5, draft.pick(*flaws))
    others = affiliates(group, group.failed()) - group.failed()
    if others and draft.chance(0.15):
        flaw = "affiliate"
    if others.difference(group.members) and draft.chance(0.4):
        flaw = "affiliate of another product"
    if group.failed() and draft.chance(0.2):
        flaw = "cancelled"
    if group.retested_by_pjm and draft.chance(0.5):
        flaw = None  # Being PJM's second is flaw enough.
    by_seller ^= flaw == "wrong party"
    day = _retest_day(draft, group, after, flaw)
    if day is None:
        return after
    hour, minute = local(group.test.start).hour, local(group.test.start).minute
    if flaw == "clock time" or not by_seller:
        hour, minute = draft.pick(hour, draft.rng.randint(12, 16)), _minute(draft)
    start = at(day, hour, minute)
    if by_seller:
        asked = {"election": start - 48 * 60, "late election": start - 48 * 60 + 1}.get(flaw)
    else:
        deadline = at(group.day + timedelta(45), 23, 59)
        in_time = draft.pick(deadline, group.test.start + 180)
        asked = {"late request": deadline + 1, "no request": None}.get(flaw, in_time)
    named = _named(draft, group, flaw)
    name = draft.next_name("retests", "RT")
    draft.add(
        "retests",
        retest=name,
        test=group.test.test,
        run_by="seller" if by_seller else "pjm",
        registrations=[each.name for each in named],
        start=None if flaw == "unscheduled" else stamp(start),
        elected_at=asked and stamp(asked),
        similar_weather=by_seller and flaw != "weather",
        cancelled=flaw == "cancelled",
    )
    if day > group.day and draft.chance(0.1 if flaw else 0.8):
        for each in draft.some(named, 2):
            change_locations(draft, each.name, draft.pick(day, group.day + timedelta(1)))
    registrations = draft.year().registrations
    for each in () if flaw in ("no data", "unscheduled") else named:
        level = draft.pick(GOOD, MIXED, SHORT)
        _add_result(draft, group, name, start, registrations[each.name], level)
    return after if flaw else max(day, after)


def _named(draft, group, flaw):
    failed = [each for each in group.members if each in group.failed()]
    if flaw in ("election", "late election", "leaves one out"):
        failed = failed[1:]
    named = set(failed)
    if not named or draft.chance(0.3):
        named.add(draft.pick(*group.members))
    if draft.chance(0.15):
        named.add(draft.pick(*group.in_the_zone(), *group.members))
    if flaw == "affiliate of another product":
        named |= affiliates(group, named).intersection(group.members)
    elif flaw != "affiliate":
        named |= affiliates(group, named)
    return [each for each in group.year.registrations.values() if each in named]
