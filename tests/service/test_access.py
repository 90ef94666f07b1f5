"""Tokens that expire, what the log names, text that is not text, and a service that only reads."""

import json
import logging
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from sqlalchemy import make_url

from commands.internal import InternalLedger
from commands.service import access, expiry, tables
from commands.service.app import create_app
from ledger import version
from ledger.store.database import Database
from tests.books import DEMO, FAILURE
from tests.service.routes import MATRIX, OPERATOR, READING
from tests.service.test_api import is_problem
from tests.service.test_pages import field, signed_in
from tests.tampering import sql


def test_a_token_expires_with_its_sessions_and_others_do_not(
    stored_service, database, cli, monkeypatch
):
    service = stored_service
    sql(database, "UPDATE ledger_format SET version = 1")
    cli("token create lasting")
    assert sql(database, "SELECT max(version) FROM ledger_format") == [(1,)]
    service.tokens["brief"] = cli("token create brief --expires 2h").out.strip()
    assert sql(database, "SELECT max(version) FROM ledger_format") == [(version.FORMAT,)]
    rows = json.loads(cli("token list --format json").out)
    assert list(rows[0]) == ["name", "role", "seller", "created_at", "revoked_at", "expires_at"]
    assert [row["name"] for row in rows if row["expires_at"]] == ["brief"]
    browser, _ = signed_in(service, "brief", "/reports")
    assert browser.get("/reports").url.path == "/reports"
    assert service.api("brief").get("/me").status_code == 200
    monkeypatch.setattr(access, "now", lambda: tables.now(timedelta(hours=3)))
    assert browser.get("/reports").url.path == "/signin"
    assert is_problem(service.api("brief").get("/me"), 401)
    assert service.api("olive").get("/me").status_code == 200


def test_an_expiry_is_a_span_a_date_or_a_time_to_come(cli):
    assert expiry.parse("2028-05-31") == datetime(2028, 6, 1, 4, tzinfo=UTC)
    assert expiry.parse("2028-01-31 17:00") == expiry.parse("2028-01-31T22:00Z")
    assert "has passed" in cli("token create a --expires 2001-01-01", expect=1).err
    for text in ("soon", "9999-12-31", "''"):
        assert "like 90d" in cli(f"token create a --expires {text}", expect=2).err


def test_the_log_names_what_was_read_and_never_a_secret(service, caplog, monkeypatch):
    api, (browser, _) = service.api("audrey"), signed_in(service, "audrey", "/reports")
    monkeypatch.setattr(logger := logging.getLogger("drledger"), "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    caplog.set_level(logging.INFO, "drledger")
    for client, path, named in (
        (api, "/reports/charges", {"report": "charges"}),
        (api, "/facts/zones", {"table": "zones"}),
        (api, f"/explanation?id={FAILURE}", {"id": FAILURE}),
        (api, "/impact?source=1", {"source": "1"}),
        (browser, "/reports/tests", {"report": "tests"}),
        (browser, f"/explain?id={FAILURE}", {"id": FAILURE}),
        (browser, "/log/2", {"source": "2"}),
    ):
        client.get(path)
        assert json.loads(caplog.messages[-1]).items() >= (named | {"actor": "audrey"}).items()
    secret = service.tokens["audrey"]
    api.get(f"/reports/{secret}")
    api.get(f"/explanation?id={secret}")
    browser.get(f"/statements?account={secret}")
    assert secret not in "".join(m for m in caplog.messages if m.startswith("{"))


def test_a_lone_surrogate_is_refused_wherever_it_is(stored_service):
    service, half = stored_service, "\ud800"
    api, position = service.api("olive"), service.ledger.position()
    bodies = [("/adoptions", {"toml": half}), ("/facts", READING | {"values": {half: "1"}})]
    for (_, route), (_, request) in MATRIX.items():
        if body := request.get("json"):
            bodies += [(route, body | {name: half}) for name in (*body, "reason", half)]
    headers = {"Content-Type": "application/json", "Idempotency-Key": "k"}
    for route, body in bodies:
        assert is_problem(api.post(route, content=json.dumps(body), headers=headers), 422), body
    for path in ("/reports/%ED%A0%80", "/explanation?id=%ED%A0%80", "/impact?source=%ED%A0%80"):
        assert 400 <= api.get(path).status_code < 500
    browser, page = signed_in(service, "olive", "/close")
    assert browser.get("/?year=2027/28&find=%ED%A0%80").status_code == 422
    kind = {"Content-Type": "application/x-www-form-urlencoded"}
    for path in ("/close", "/signin"):
        for text in ("%ED%A0%80", "%00"):
            form = f"csrf={field(page, 'csrf')}&month=2027-12&confirm=1&key={text}"
            assert browser.post(path, content=form, headers=kind).status_code == 422
    assert service.ledger.position() == position


def test_a_seller_is_not_answered_from_before_the_ledger_moved(service, monkeypatch):
    seller, asked, facts = service.api("cedar"), [], InternalLedger.facts
    monkeypatch.setattr(InternalLedger, "facts", lambda *a, **k: asked.append(a) or facts(*a, **k))
    path = f"/facts/locations?as_of={service.ledger.position()}"
    assert seller.get(path).json() == seller.get(path).json()
    service.ledger.record(**READING)
    seller.get(path)
    assert len(asked) == 2


def as_reader(database, monkeypatch):
    """The same database for one who may only read. File modes do not bind root, so act them."""
    if "://" not in database:
        monkeypatch.setattr(Database, "can_write", lambda self: False)
        monkeypatch.delattr(Database, "writing")
        return database
    role = f"reader_{uuid4().hex}"
    sql(
        database,
        f"CREATE ROLE {role} LOGIN",
        f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
    )
    return make_url(database).set(username=role).render_as_string(hide_password=False)


@pytest.mark.parametrize("absent", [(), ("expiries", "sessions", "uploads")])
def test_one_who_may_only_read_can_serve(stored_service, database, cli, monkeypatch, absent):
    service = stored_service
    for table in absent:
        sql(database, f"DROP TABLE service_{table}")
    reader = as_reader(database, monkeypatch)
    assert "olive" in cli(f"token list --db '{reader}'").out
    for line in ("create omar", "revoke olive"):
        assert "may only read" in cli(f"token {line} --db '{reader}'", expect=1).err
    with InternalLedger(reader) as ledger:
        service.app = create_app(ledger)
        api = service.api("olive")
        assert api.get("/reports/charges").json()["rows"]
        assert api.get("http://testserver/ready").json()["writes"] == "read-only"
        for (method, route), (statuses, request) in MATRIX.items():
            if statuses[1:] == OPERATOR[1:]:
                refused = api.request(method, route, **request)
                assert is_problem(refused, 403)
                assert "may only read" in refused.json()["detail"]
        browser, page = signed_in(service, "olive", "/reports")
        assert page.url.path == "/reports"
        csrf, cookies = {"csrf": field(page, "csrf")}, dict(browser.cookies)
        assert "may only read" in browser.post("/upload", data=csrf).text
        browser.post("/signout", data=csrf)
        browser.cookies.update(cookies)
        assert browser.get("/reports").url.path == "/signin"


def test_a_reader_of_a_ledger_that_was_never_served_finds_no_tokens(
    stored, database, cli, monkeypatch
):
    stored.import_book(DEMO / "book")
    reader = as_reader(database, monkeypatch)
    assert json.loads(cli(f"token list --format json --db '{reader}'").out) == []
    with InternalLedger(reader) as ledger:
        assert create_app(ledger).state.service.access.by_token("drl_none") is None
