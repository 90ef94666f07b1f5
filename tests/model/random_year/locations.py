"""Random locations, and the days on which they join, leave, move or change their values."""

from datetime import timedelta

from tests.model.facts import in_force, parse


def add_location(draft, registration, method, drop_kw, since=None):
    names = {row.location for row in draft.facts.rows("locations")}
    draft.add(
        "locations",
        location=f"L{len(names) + 1}",
        registration=registration,
        **_values(draft, method, drop_kw),
        meter_scale=draft.maybe(0.15 * (method != "LDLC"), draft.pick("1.5", "2", "12.5")),
        since=since or draft.maybe(0.15, draft.days[0]),
        to=None,
    )


def _values(draft, method, drop_kw):
    plc = round(drop_kw * draft.rng.uniform(1, 2))
    if draft.chance(0.06):  # The target reaches the peak, so a cap or floor applies.
        plc = drop_kw
        target = plc
    else:
        target = plc - drop_kw if method == "FSL" else drop_kw
    is_metered = method != "LDLC"
    wpl = draft.maybe(0.65 * is_metered, round(plc * draft.rng.uniform(0.6, 1.3)))
    return {
        "plc_kw": plc,
        "target_kw": target if is_metered else "1.25",
        "loss_factor": draft.maybe(0.6, draft.number(1.01, 1.09, 3)),
        "wpl_kw": wpl,
        "winter_target_kw": wpl and draft.maybe(0.5, round(wpl * draft.rng.uniform(0.1, 0.9))),
        "participants": None if is_metered else round(drop_kw / 1.25),
    }


def add_turnover(draft):
    """Changes on days of no special meaning, half of them in the months of most events."""
    for _ in range(draft.pick(0, 1, 2, 3, 5)):
        registration = draft.pick(*draft.book["registrations"])["registration"]
        day = draft.pick(*draft.pick(draft.days[1:122], draft.days[1:]))
        change_locations(draft, registration, day)


def change_locations(draft, registration, day):
    """From `day`, one of a registration's locations is new, gone, elsewhere or different."""
    eve = day - timedelta(1)
    dated = [(row, parse("locations", row)[1]) for row in draft.book["locations"]]
    running = [
        row
        for row, fact in dated
        if fact.registration == registration and in_force(fact, eve) and in_force(fact, day)
    ]
    if not (running and eve in draft.days and day in draft.days):
        return
    row = draft.pick(*running)
    drop_kw = round(float(row["plc_kw"]) * draft.rng.uniform(0.4, 0.9))
    change = draft.pick("joins", "leaves", "moves", "moves", "changes")
    if change == "joins":
        add_location(draft, registration, _method(draft, registration), drop_kw // 2, since=day)
        return
    successor = row | {"from": day}
    draft.amend("locations", row, to=eve)
    if change == "leaves":
        return
    if change == "moves":
        successor["registration"] = _destination(draft, registration)
    method = _method(draft, successor["registration"])
    if change == "changes" or method != _method(draft, registration):
        successor |= _values(draft, method, drop_kw)
    draft.add("locations", **successor)


def _method(draft, registration):
    return draft.facts.tables["registrations"][registration,].method


def _destination(draft, registration):
    """Another registration: often of the same resource, else of any seller."""
    resource = draft.facts.tables["registrations"][registration,].resource
    others = [row for row in draft.facts.rows("registrations") if row.registration != registration]
    siblings = [row for row in others if row.resource == resource]
    return draft.pick(*(siblings if siblings and draft.chance(0.35) else others)).registration
