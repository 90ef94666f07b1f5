"""Random sellers, with their resources and registrations."""

from tests.model.portfolio import EVENT_COMPLIANCE_PRODUCTS
from tests.model.random_year.draft import decimal
from tests.model.random_year.locations import add_location
from tests.model.random_year.market import QUIET_ZONE, ZONES

SUBZONES = ("North", "South")
PERFORMANCE_PRODUCTS = ("base", "capacity_performance", "summer_period", "prd")


def _products(draft):
    """Mostly the products of the era, and now and then any at all."""
    rulebook = draft.facts.rows("years")[0].rulebook
    if draft.first_year in (2012, 2013):
        return ("limited", "limited", "limited", "annual")
    if rulebook == "imm-2026" and draft.chance(0.7 if draft.first_year >= 2016 else 0.4):
        return ("prd", "prd", "capacity_performance", "summer_period")
    if rulebook in ("pjm-2026", "full-pai") and draft.chance(0.5):
        return ("annual", "capacity_performance")
    if draft.chance(0.25):
        return ("base", *EVENT_COMPLIANCE_PRODUCTS, *PERFORMANCE_PRODUCTS)
    if draft.first_year < 2016:
        return ("limited", *EVENT_COMPLIANCE_PRODUCTS)
    if draft.first_year < 2018:
        return ("limited", "annual", "capacity_performance", "capacity_performance")
    if draft.first_year < 2020:
        return ("base", "base", "capacity_performance")
    return ("capacity_performance", "capacity_performance", "summer_period", "prd", "prd")


def add_sellers(draft):
    """One large test group, a seller with neighbouring resources, and some small ones."""
    products = _products(draft)
    home, away = draft.rng.sample(ZONES, 2)
    large_group = ("Alder", draft.pick(home, away, away), draft.pick(*products))
    for count in draft.pick([5], [6], [3, 2], [4, 2]):
        _add_resource(draft, *large_group, count)
    if draft.chance(0.3):  # Another product counts in the group's failing share and affiliates.
        other = draft.pick(*(each for each in products if each != large_group[2]))
        _add_resource(draft, *large_group[:2], other, draft.pick(2, 3))
    if draft.chance(0.7):  # One failure is much of Elm's first group, but little of its zone.
        small, large = draft.rng.sample(sorted(set(products)), 2)
        _add_resource(draft, "Elm", QUIET_ZONE, small, 3, size_kw=1000)
        _add_resource(draft, "Elm", QUIET_ZONE, large, 2, size_kw=2500)
    first, second = draft.rng.sample(sorted(set(products)), 2)
    _add_resource(draft, "Birch", home, first, draft.pick(2, 3))
    _add_resource(draft, "Birch", home, second, 2)
    _add_resource(draft, "Birch", draft.pick(home, away, away), draft.pick(*products), 1)
    older = [each for each in (first, second) if each in EVENT_COMPLIANCE_PRODUCTS]
    if older and draft.chance(0.7):
        # With no registration it is all deficiency, which counts against Birch's over-compliance.
        _add_resource(draft, "Birch", draft.pick(home, home, home, away), draft.pick(*older), 0)
    if len(products) == 2:  # A rival to Birch under both kinds of settlement.
        for product in products:
            _add_resource(draft, "Cedar", home, product, 1)
        return
    for seller in draft.pick([], ["Cedar"], ["Cedar"], ["Cedar", "Damson"], ["Cedar", "Cedar"]):
        count = draft.pick(0, 1, 1, 1, 2, 2, 2)
        _add_resource(draft, seller, draft.pick(home, home, *ZONES), draft.pick(*products), count)


def add_same_sellers(draft, book):
    """The resources of an earlier book, committed anew. One may pass from Birch to Alder."""
    resources = {row["resource"]: row for row in book["commitments"]}
    of_birch = [name for name, row in resources.items() if row["seller"] == "Birch"]
    sold = draft.maybe(0.25 * (len(of_birch) > 1), draft.pick(*of_birch))
    for name, row in resources.items():
        count = sum(each["resource"] == name for each in book["registrations"])
        seller = "Alder" if name == sold else row["seller"]
        _add_resource(draft, seller, row["zone"], row["product"], count, name)


def _add_resource(draft, seller, zone, product, registration_count, name=None, size_kw=None):
    taken = {row.resource for row in draft.facts.rows("commitments")}
    resource = name or f"{seller}-{len(taken) + 1}"
    size_kw = size_kw or draft.pick(600, 1000, 1000, 4000)
    for _ in range(registration_count):
        _add_registration(draft, resource, product, size_kw)
    megawatts = max(1, registration_count) * size_kw / 1000 * draft.rng.uniform(0.55, 1.2)

    def commit(auction, share, dates, price):
        amount, in_ucap = decimal(megawatts * share, 2), draft.chance(0.25)
        draft.add(
            "commitments",
            resource=resource,
            auction=auction,
            seller=seller,
            zone=zone,
            product=product,
            icap_mw=None if in_ucap else amount,
            ucap_mw=amount if in_ucap else None,
            price=decimal(price, 2),
            since=dates[0],
            to=dates[1],
            lda_price=draft.maybe(0.3, draft.number(*draft.pick((2, 12), (30, 450)))),
        )

    dates = draft.date_range() if draft.chance(0.1) else (None, None)
    price = draft.rng.uniform(*draft.pick((20, 99), (100, 400)))
    commit(None, 1, dates, price)
    if draft.chance(0.3):
        commit("IA1", 0.3, draft.date_range(), draft.rng.uniform(10, 300))
    if draft.chance(0.3):
        # The first row always covers the buy-back. A dear one eats most or all of the revenue.
        within = draft.date_range() if dates == (None, None) and draft.chance(0.5) else dates
        share = draft.rng.uniform(0.1, 0.45)
        dear = price / share * draft.rng.uniform(0.85, 1.03)
        commit("IA2", -share, within, draft.pick(price / 2, dear, dear))


def _add_registration(draft, resource, product, size_kw):
    name = f"R{len(draft.facts.rows('registrations')) + 1}"
    method = draft.pick("FSL", "FSL", "FSL", "GLD", "GLD", "LDLC")
    since, to = (
        draft.date_range() if draft.chance(0.3 if "Birch" in resource else 0.12) else (None, None)
    )
    draft.add(
        "registrations",
        registration=name,
        resource=resource,
        method=method,
        lead_minutes=draft.pick(None, None, None, None, 30, 30, 60, 120),
        resource_type=draft.pick(None, None, "pre_emergency", "emergency"),
        subzone=draft.pick(None, *SUBZONES, *SUBZONES),
        affiliate_group=draft.maybe(0.6, draft.pick("Mills", "Mills", "Stores")),
        minute_data=method != "LDLC" and draft.chance(0.15),
        strike_price=draft.maybe(0.8 * (product == "prd"), draft.pick(500, 1000, 1500)),
        since=since,
        to=to,
    )
    count = draft.pick(1, 1, 2)
    for _ in range(count):
        add_location(draft, name, method, round(size_kw / count * draft.rng.uniform(0.7, 1.3)))
