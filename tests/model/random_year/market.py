"""A random year's factors, zones and LSEs."""

from datetime import timedelta

ZONES = ("PECO", "BGE", "DPL")
QUIET_ZONE = "PPL"  # It is never dispatched, so its tests always matter.


def add_market(draft, rulebook):
    has_elcc = draft.first_year >= 2025
    draft.add(
        "years",
        elcc=draft.number(0.65, 0.95) if has_elcc else None,
        dr_factor=None if has_elcc else draft.maybe(0.5, draft.number(0.94, 0.97, 3)),
        fpr=draft.maybe(0.3 if has_elcc else 1, draft.number(1.05, 1.1, 4)),
        rulebook=rulebook,
    )
    for zone in (*ZONES, QUIET_ZONE):
        draft.add(
            "zones",
            zone=zone,
            # A very low price brings the stop-loss within reach of one dispatch.
            bra_price=draft.number(*draft.pick((2, 12), (30, 450))),
            net_cone=draft.number(150, 400),
            zwwaf=draft.maybe(0.6, draft.number(0.9, 1.15)),
            caa=draft.maybe(0.65, "MAAC"),
        )
    if draft.chance(0.8):
        for lse in draft.some(["Delta", "Estuary", "Fjord"], 3):
            _add_obligations(draft, lse)
    if draft.chance(0.25):
        for lse in draft.some(["Delta", "Estuary", "Gulf"], 3):
            since, to = draft.date_range() if draft.chance(0.3) else (None, None)
            draft.add("load_shares", lse=lse, since=since, to=to, share=draft.number(0.1, 0.6))


def _add_obligations(draft, lse):
    since, to = draft.date_range() if draft.chance(0.5) else (None, None)
    megawatts = draft.pick("100", draft.number(1, 900, 1))
    draft.add("obligations", lse=lse, since=since, to=to, ucap_mw=megawatts)
    if to and draft.chance(0.6):
        since = to + timedelta(1)
        draft.add("obligations", lse=lse, since=since, to=None, ucap_mw=draft.number(1, 900, 1))
