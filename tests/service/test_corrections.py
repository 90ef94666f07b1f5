"""Amending, undoing and the default year, over HTTP."""


def test_an_amendment_and_its_reversal_give_the_old_and_new_values(service):
    api = service.api("olive")
    cells = {"location": "Mill", "wpl_kw": "1234"}
    [done] = api.post("/amendments", json={"table": "locations", "values": cells}).json()[
        "corrections"
    ]
    [undone] = api.post("/reversals", json={"position": "last", "reason": "r"}).json()[
        "corrections"
    ]
    assert (done["new"], undone["old"], undone["new"]) == ("1234", "1234", done["old"])


def test_a_report_says_which_of_several_years_it_took(service):
    api = service.api("audrey")
    assert api.get("/reports/charges").json()["default_year"] is None
    service.ledger.record("years", {"delivery_year": "2028/29", "elcc": "0.9"})
    assert api.get("/reports/charges").json()["default_year"] == "2027/28"
    assert api.get("/reports/charges?format=csv").headers["Default-Year"] == "2027/28"
    assert api.get("/reports/load").json()["default_year"] is None
