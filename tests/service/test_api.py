import io
import json

import httpx
import pytest

from commands.internal import InternalLedger
from commands.service import limits
from commands.service.app import create_app
from projections.reports import REPORTS
from tests.books import DEMO, FAILURE
from tests.service.routes import CORRECTION, MATRIX, READING, TRIAL
from tests.serving import serving, token
from tests.tampering import sql


def is_problem(response, status):
    return (
        response.headers["content-type"] == "application/problem+json"
        and response.status_code == response.json()["status"] == status
        and response.json()["request_id"] == response.headers["x-request-id"]
    )


def test_each_role_gets_just_its_routes_and_a_stranger_none(stored_service):
    service = stored_service
    paths = service.app.openapi()["paths"]
    routes = {
        (m.upper(), p.removeprefix("/api/v1")) for p in paths for m in paths[p] if p != "/health"
    }
    assert routes == set(MATRIX)
    service.ledger.record(
        "bills", {"month": "2027-10", "account": "Alder", "kind": "pai", "amount": "1"}
    )
    for (method, route), (statuses, request) in MATRIX.items():
        path = route.format(name="charges", table="locations")
        found = [
            service.api(name).request(method, path, **request).status_code
            for name in service.tokens
        ]
        assert tuple(found) == statuses, route
        assert is_problem(service.api().request(method, path, **request), 401), route
    assert is_problem(service.api().get("/no-such-route"), 401)
    assert service.ledger.verify().ok


def test_health_and_the_description_are_open_and_every_write_takes_a_key(service):
    stranger = service.api()
    assert stranger.get("http://testserver/health").json() == {"status": "ok"}
    paths = stranger.get("http://testserver/openapi.json").json()["paths"].values()
    writes = [path["post"] for path in paths if path.get("post", {}).get("tags") == ["write"]]
    assert len(writes) == 11
    assert all("idempotency-key" in [p["name"] for p in write["parameters"]] for write in writes)


def test_a_seller_sees_nothing_of_any_other(service):
    service.ledger.void(
        "meter", {"location": "Foundry", "start": "2027-08-10 16:00"}, reason="bad read"
    )
    seller, seen = service.api("cedar"), []
    for name in REPORTS:
        for parameters in (
            {},
            {"rulebook": "full-pai"},
            {"format": "csv"},
            {"where": "account=Birch"},
            {"where": "location=Mill"},
        ):
            seen.append(seller.get(f"/reports/{name}", params=parameters).text)
    for row in (
        seller.get("/reports/statement").json()["rows"]
        + seller.get("/reports/charges").json()["rows"]
    ):
        seen += [
            seller.get("/explanation", params={"id": row["id"], "format": f, "depth": 0}).text
            for f in ("json", "prov", "text")
        ]
    tables = (
        "commitments",
        "registrations",
        "locations",
        "tests",
        "test_results",
        "substitutions",
        "sellers",
        "obligations",
    )
    seen += [
        seller.get(path).text
        for path in ("/events", "/comparison", *(f"/facts/{t}" for t in tables))
    ]
    everything = "".join(seen)
    assert "Waterworks" in everything
    assert [
        word
        for word in ("Alder", "Birch", "Mill", "Foundry", "Coldstore", "Campus", "North")
        if word in everything
    ] == []
    assert is_problem(seller.get("/explanation", params={"id": FAILURE}), 404)


def test_the_tokens_name_is_the_actor_and_a_revoked_token_is_dead(service, cli, tmp_path):
    secret = cli("token create omar").out.strip()
    client = service.api()
    client.headers["Authorization"] = f"Bearer {secret}"
    assert client.post("/facts", json=READING).json()["changes"][0]["id"] == FAILURE
    assert service.ledger.log()[-1]["actor"] == "omar"
    assert (
        secret
        not in str(sql(str(tmp_path / "ledger.db"), "SELECT * FROM service_tokens"))
        + cli("token list").out
    )
    cli("token revoke omar")
    assert is_problem(client.get("/me"), 401)
    assert "Choose another" in cli("token create omar", expect=1).err
    assert "--seller" in cli("token create sam --role seller", expect=1).err


def test_the_same_request_again_returns_the_first_result_marked_as_a_replay(stored_service):
    operator, key = stored_service.api("olive"), {"Idempotency-Key": "k1"}
    first = operator.post("/imports", files={"files": CORRECTION}, headers=key)
    operator.post("/facts", json=READING)
    again = operator.post("/imports", files={"files": CORRECTION}, headers=key)
    assert again.json() == first.json() | {"replayed": True}
    assert (first.json()["events"], again.headers["idempotency-replayed"]) == (1, "true")
    assert stored_service.ledger.position() == first.json()["position"] + 1
    assert is_problem(
        operator.post("/imports", files={"files": ("meter.csv", b"other")}, headers=key), 422
    )
    assert is_problem(operator.post("/facts", json=READING, headers=key), 422)


def test_a_dry_run_or_a_refusal_under_a_key_records_nothing(stored_service):
    operator, position = stored_service.api("olive"), stored_service.ledger.position()
    assert (
        operator.post("/facts", json=READING | TRIAL, headers={"Idempotency-Key": "a"}).json()[
            "events"
        ]
        == 1
    )
    refused = operator.post(
        "/imports",
        files={"files": ("zones.csv", b"zone,bra_price,net_cone\nX,a,b")},
        headers={"Idempotency-Key": "b"},
    )
    assert [(cause["file"], cause["row"]) for cause in refused.json()["problems"]] == [
        ("zones.csv", 2)
    ] * 2
    assert stored_service.ledger.position() == position
    assert (
        operator.post("/facts", json=READING, headers={"Idempotency-Key": "b"}).json()["position"]
        == position + 1
    )


def test_pages_of_rows_stay_at_one_position_while_the_ledger_moves(service):
    auditor, whole = service.api("audrey"), service.ledger.report("charges")
    page = auditor.get("/reports/charges", params={"limit": 4}).json()
    service.ledger.import_book(DEMO / "correction")
    rows = page["rows"]
    while page["next"]:
        page = auditor.get(f"http://testserver{page['next']}").json()
        rows += page["rows"]
    assert rows == whole != auditor.get("/reports/charges").json()["rows"]


def test_a_rulebook_is_never_a_path_on_the_server(service, tmp_path):
    (tmp_path / "own.toml").write_text("non_pai_share = 1")
    operator = service.api("olive")
    assert is_problem(operator.get("/reports/charges", params={"rulebook": "own.toml"}), 422)
    assert is_problem(operator.get("/comparison", params={"rulebook": "own.toml"}), 422)
    assert is_problem(operator.post("/adoptions", json={"rulebook": "own.toml"}), 422)


def test_an_export_restores_through_the_api(service, tmp_path):
    content = service.api("audrey").get("/export").content
    with InternalLedger(tmp_path / "new.db") as ledger:
        service.app, service.tokens["olive"] = (
            create_app(ledger),
            token(tmp_path / "new.db", "olive"),
        )
        service.api("olive").post(
            "/restorations", files={"file": ("all.jsonl", io.BytesIO(content))}
        )
        assert ledger.verify().digest == service.ledger.verify().digest


def test_bodies_and_failed_sign_ins_are_limited(service, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 2 << 20)
    operator, big = service.api("olive"), b" " * (3 << 20)
    assert is_problem(operator.post("/imports", files={"files": ("meter.csv", big)}), 413)
    assert is_problem(
        operator.post("/facts", content=iter([big]), headers={"Content-Type": "application/json"}),
        413,
    )
    wrong = [service.api().get("/me", headers={"Authorization": "Bearer wrong"}) for _ in range(11)]
    assert [response.status_code for response in wrong] == [401] * 10 + [429]
    assert operator.get("/me").status_code == 200


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/reports/nothing", 404),
        ("/reports/charges?limit=0", 422),
        ("/reports/charges?where=account%3D%00", 400),
        ("/facts", 405),
    ],
)
def test_errors_are_problem_details(service, path, status):
    assert is_problem(service.api("olive").get(path), status)


def test_the_first_start_says_how_to_get_in_and_the_log_is_json_without_secrets(tmp_path):
    database, log = str(tmp_path / "new.db"), tmp_path / "service.log"
    with serving(database, log) as (address, greeting):
        assert "drledger token create" in greeting
        secret = token(database, "olive")
        response = httpx.get(
            f"{address}/api/v1/me?token={secret}",
            headers={"Authorization": f"Bearer {secret}"},
            trust_env=False,
        )
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert (
        lines[-1].items()
        >= {"request_id": response.headers["x-request-id"], "actor": "olive", "status": 422}.items()
    )
    assert secret not in log.read_text()


def test_a_parameter_in_the_wrong_place_is_refused_and_not_ignored(service):
    operator, position = service.api("olive"), service.ledger.position()
    upload = {"file": ("mill.csv", b"start,kW\n2027-07-14 14:00,1")}
    for response, stray in (
        (operator.post("/closings?dry_run=true", json={"month": "2028-01"}), "dry_run"),
        (
            operator.post("/meter-files?location=Mill", files=upload, data={"dry_run": "1"}),
            "dry_run",
        ),
        (operator.get("/reports/charges?asof=5"), "asof"),
        (operator.get("/export?as_of=5"), "as_of"),
        (operator.get("/reports/charges?where=account=Alder&where=account=Birch"), "once"),
    ):
        assert response.status_code == 422
        assert stray in response.json()["detail"]
    assert service.ledger.position() == position


def test_facts_are_filtered_among_what_a_token_may_see(service):
    def found(user, name):
        page = service.api(user).get("/facts/locations", params={"where": f"location={name}"})
        return [row["location"] for row in page.json()["rows"]]

    assert (found("audrey", "Mill"), found("cedar", "Mill")) == (["Mill"], [])
