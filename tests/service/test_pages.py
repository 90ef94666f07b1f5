"""The pages, without a browser: every link, every role, and the guards."""

import html
import re
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient

from tests.books import files
from tests.service.browsing import form_at

MARKUP = "<script>alert(1)</script>"


def field(page, name):
    return re.search(f'name="{name}" value="([^"]*)"', page.text)[1]


def signed_in(service, name, wanted="/"):
    client = TestClient(service.app)
    form = client.get(wanted)
    landed = client.post(
        form.url, data={"csrf": field(form, "csrf"), "token": service.tokens[name]}
    )
    return client, landed


def kind_of(url):
    """Every table sorts alike, and a report's address takes the as-of like any other report's."""
    if "sort=" in url:
        return "sorted"
    if "as_of=" in url:
        url = re.sub("/reports/[a-z-]+", "/reports/any", url)
    return re.sub(r"=[^&:%]*|[0-9]+|%.*", "", url)


def crawl(client):
    """Every page that links lead to, though only a few of each kind."""
    pages, queue, kinds = {}, ["http://testserver/"], []
    for url in queue:
        kind = kind_of(url)
        if url not in pages and kinds.count(kind) < 2 and "xlsx" not in url:
            kinds.append(kind)
            pages[url] = page = client.get(url)
            if "text/html" in page.headers["content-type"]:
                queue += [
                    urljoin(url, html.unescape(link))
                    for link in re.findall('href="([/?][^"]*)"', page.text)
                ]
    return pages


@pytest.mark.parametrize("name", ["olive", "audrey", "cedar"])
def test_every_link_leads_to_a_page_and_users_text_stays_text(service, name):
    location = [{"location": MARKUP, "registration": "Waterworks", "plc_kw": 10, "target_kw": 0}]
    service.ledger.import_book(files(locations=location), reason=MARKUP)
    pages = crawl(signed_in(service, name)[0])
    assert len(pages) > 60
    assert {url: page.status_code for url, page in pages.items() if page.status_code != 200} == {}
    documents = [page for page in pages.values() if "text/html" in page.headers["content-type"]]
    everything = "".join(page.text for page in documents)
    assert "<script" not in everything
    assert "&lt;script&gt;" in everything
    framed = [page for page in documents if page.url.path != "/customer-statement"]
    assert all('name="as_of"' in page.text for page in framed)
    assert all(
        "default-src 'none'" in page.headers["content-security-policy"] for page in documents
    )
    assert any(other in everything for other in ("Alder", "Birch", "Foundry")) == (name != "cedar")


def test_an_empty_ledger_says_how_to_begin(service):
    client, _ = signed_in(service, "olive")
    for path in ("/", "/events", "/statements", "/rulebooks", "/restatement"):
        for when in ({"as_of": "0"}, {"as_of": "2001-01-01", "year": "2027/28"}):
            assert "No delivery year yet" in client.get(path, params=when).text
    assert "the ledger ends at" in client.get("/?as_of=999").text


def test_signing_in_returns_to_the_page_asked_for_and_never_to_another_site(service):
    assert signed_in(service, "audrey", "/log?page=1")[1].url == "http://testserver/log?page=1"
    assert (
        signed_in(service, "audrey", "/signin?next=//elsewhere.example")[1].url
        == "http://testserver/"
    )


def test_a_form_needs_its_csrf_token_and_an_operator(service):
    position, closing = service.ledger.position(), {"month": "2027-12", "confirm": "yes"}
    (operator, _), (auditor, other) = signed_in(service, "olive"), signed_in(service, "audrey")
    for client, token in (
        (operator, ""),
        (operator, field(other, "csrf")),
        (auditor, field(other, "csrf")),
    ):
        assert client.post("/close", data=closing | {"csrf": token}).status_code == 403
    assert (
        TestClient(service.app).post("/signin", data={"token": service.tokens["olive"]}).status_code
        == 403
    )
    assert service.ledger.position() == position
    assert "Recorded" in form_at(operator, "/close").preview(month="2027-12").confirm().text


def test_a_session_ends_on_signing_out_or_revoking_and_never_opens_the_api(service):
    (one, home), (other, _) = signed_in(service, "olive"), signed_in(service, "audrey")
    assert one.get("/api/v1/me").status_code == 401
    cookies = dict(one.cookies)
    one.post("/signout", data={"csrf": field(home, "csrf")})
    service.access.revoke_token("audrey")
    for client in (TestClient(service.app, cookies=cookies), other):
        assert client.get("/log").url.path == "/signin"


@pytest.mark.parametrize(("start", "moves_money"), [("14:00", True), ("03:00", False)])
def test_a_confirmation_does_only_what_was_previewed(service, start, moves_money):
    preview = form_at(signed_in(service, "olive")[0], "/close").preview(month="2027-12")
    service.ledger.record("meter", {"location": "Mill", "start": f"2027-07-14 {start}", "kw": "9"})
    position = service.ledger.position()
    page = preview.confirm()
    assert ("changed since your preview" in page.text) is moves_money
    if moves_money:
        assert service.ledger.position() == position
        page.confirm()
    assert service.ledger.report("earnings")[-1]["month"] == "2027-12"


def test_a_dispatch_shows_the_load_of_a_substitute(service):
    rows = service.ledger.report("hours", where={"event": "Heatwave", "registration": "Campus"})
    assert {(row["load_kw"], row["commitment_kw"], row["reduction_kw"]) for row in rows} == {
        ("5000", "0", "9000")
    }
    page = signed_in(service, "audrey")[0].get("/event?name=Heatwave&account=Birch")
    assert "covered by Campus under S-Birch" in page.text
