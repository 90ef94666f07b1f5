"""Writers wait in a queue of their own, and monitors can see it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from itertools import islice

from fastapi.testclient import TestClient

from commands.internal import InternalLedger
from commands.service import limits
from commands.service.app import create_app
from commands.service.gate import SESSION_COOKIE
from ledger.store.database import Database
from tests.service.routes import TRIAL
from tests.service.test_api import is_problem
from tests.service.test_pages import field, signed_in

PATIENCE = 120
ZONE = {"table": "zones", "values": {"zone": "Z", "bra_price": "1", "net_cone": "1"}} | TRIAL


def eventually(holds):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_waiting_writers_hold_up_no_one_and_too_many_are_turned_away(stored_service, database):
    service, extra = stored_service, 18
    bearer = {"Authorization": f"Bearer {service.tokens['olive']}"}
    operator, page = signed_in(service, "olive", "/close")
    closing_form = {"csrf": field(page, "csrf"), "month": "2027-12"}

    def meanwhile():
        for path in ("/health", "/api/v1/reports/charges", "/close"):
            assert client.get(path, headers=bearer).status_code == 200
        assert client.get("/ready").json() == {"status": "ready", "writes": "full"}
        assert f"drledger_writers {limits.WRITERS}.0" in client.get("/metrics", headers=bearer).text
        turned_away = client.post("/close", data=closing_form)
        assert (turned_away.status_code, turned_away.headers["retry-after"]) == (503, "5")
        assert client.post("/signout", data=closing_form).url.path == "/signin"
        assert operator.get("/reports").url.path == "/signin"
        browser, landed = signed_in(service, "audrey", "/reports")
        assert landed.url.path == "/reports"
        return browser.cookies[SESSION_COOKIE]

    with (
        TestClient(service.app, cookies=dict(operator.cookies)) as client,
        ThreadPoolExecutor(limits.WRITERS + extra) as pool,
        closing(Database(database)) as other,
    ):
        with other.writing():
            writes = [
                pool.submit(client.post, "/api/v1/facts", json=ZONE, headers=bearer)
                for _ in range(limits.WRITERS + extra)
            ]
            for refused in islice(as_completed(writes, PATIENCE), extra):
                assert is_problem(refused.result(), 503)
                assert refused.result().headers["retry-after"] == "5"
            session = pool.submit(meanwhile).result(PATIENCE)
        assert [write.result().status_code for write in writes].count(200) == limits.WRITERS
        assert client.get("/ready").json()["writes"] == "open"
    with InternalLedger(database) as ledger:
        second = create_app(ledger).state.service
        eventually(lambda: second.by_session(session))
        eventually(lambda: not second.by_session(operator.cookies[SESSION_COOKIE]))


def test_the_service_is_healthy_but_not_ready_while_it_cannot_read(service, monkeypatch):
    client, rebuilt = TestClient(service.app), threading.Event()
    monkeypatch.setattr(limits, "READY_SECONDS", 0.01)
    monkeypatch.setattr(service.ledger, "position", lambda: rebuilt.wait(PATIENCE))
    assert is_problem(client.get("/ready"), 503)
    assert client.get("/health").status_code == 200
    rebuilt.set()
    eventually(lambda: client.get("/ready").status_code == 200)


def test_metrics_need_an_insiders_token_and_have_no_label_of_a_clients_choosing(service):
    url, api = "http://testserver/metrics", service.api("audrey")
    assert is_problem(service.api().get(url), 401)
    assert is_problem(service.api("cedar").get(url), 403)
    for method, path in (("GET", "/reports/charges"), ("GET", "/odd"), ("ODD", "/reports/odd")):
        api.request(method, path)
    text = api.get(url).text
    assert 'requests_total{method="GET",route="/api/v1/reports/{name}",status="200"} 1.0' in text
    assert f"drledger_position {service.ledger.position()}.0" in text
    assert "odd" not in text.casefold()
