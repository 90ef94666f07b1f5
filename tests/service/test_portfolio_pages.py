"""The pages of locations, customers, coverage and exposure."""

import html
import re

import pytest

from tests.books import files, hourly
from tests.service.browsing import Form
from tests.service.test_pages import signed_in


def words(page):
    main = page.text.partition("<main")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def test_locations_come_worst_first_and_can_be_searched_and_sorted(service):
    client, _ = signed_in(service, "audrey")

    def listed(query):
        return re.findall(r'href="/locations/(\w+)', client.get(f"/locations?{query}").text)

    assert listed("")[:3] == ["Mill", "Foundry", "Coldstore"]
    assert listed("find=iron") == ["Foundry"]
    assert listed("sort=location")[:2] == ["Campus", "Coldstore"]
    assert "Did you mean Foundry ?" in words(client.get("/locations?find=Fuondry"))


def test_a_locations_page_opens_with_what_it_delivered_and_what_it_bears(service):
    text = words(signed_in(service, "olive")[0].get("/locations/Mill"))
    assert "It delivered 50% of what it owed in 1 event, and bears $6,734,534.69" in text
    # 0.7 x $11,224,224.48 - 0.5 x $6,734,534.69
    assert "Paper Co is paid $4,489,689.79" in text
    assert all(part in text for part in ("Let it leave", "meter.csv", "supports 50,000 kW"))


def test_a_locations_page_doubts_a_dead_meter_before_it_gives_the_performance(service):
    service.ledger.import_book(files(meter=hourly("Mill", "2027-07-14 00:00", *[0] * 24)))
    text = words(signed_in(service, "olive")[0].get("/locations/Mill"))
    assert "in T-Alder: check the meter before you rely on these figures. It delivered 100%" in text


@pytest.mark.parametrize("name", ["a/b", "..", "50% & #1?", "Süd/../x", "a\\b"])
def test_any_name_works_in_an_address(service, name):
    location = {"location": name, "registration": "Quarry", "plc_kw": 10, "target_kw": 0}
    contract = {"location": name, "customer": name, "share": 1}
    service.ledger.import_book(files(locations=[location], contracts=[contract]))
    client, _ = signed_in(service, "cedar")
    for listing in ("/locations", "/customers"):
        links = re.findall(f'href="({listing}/[^"]*)">([^<]*)', client.get(listing).text)
        [link] = [link for link, text in links if html.unescape(text) == name]
        assert f"<h1>{name}</h1>" in html.unescape(client.get(html.unescape(link)).text)


def test_a_seller_finds_no_page_for_anothers_location_or_customer(service):
    client, _ = signed_in(service, "cedar")
    for path in ("/locations/Mill?account=Alder", "/locations/Mil", "/customers/Paper%20C"):
        page = client.get(path)
        assert (page.status_code, "Did you mean" in page.text) == (404, False)


def test_coverage_counts_the_hours_that_each_month_lacks(service):
    service.ledger.import_book(files(meter=hourly("Quarry", "2027-06-01 00:00", *range(1, 719))))
    text = words(signed_in(service, "cedar")[0].get("/coverage"))
    assert "Jun 2027 1 without Jul 2027 2 without" in text
    assert "Quarry 2 h missing no readings" in text  # June has 720 hours.


def test_a_scenario_is_labelled_and_offers_no_way_to_record_it(service):
    client, _ = signed_in(service, "olive")
    page = client.get("/exposure?hours=1&percent=0&zone=PECO")
    # (100 + 5) MW x $186.74025 x 366 / 30, rounded for each resource
    assert "Scenario: 1 more hour in a PAI, at 0% performance, would add $239,214.27" in words(page)
    assert not re.search(r'method="post"|/record|/upload', page.text.partition("<main")[2])
    refused = Form(client, client.get("/exposure?hours=0&percent=500&from=2040-01-01&length=2"))
    assert refused.marked == {"hours", "percent", "from"}
    assert "More hours of dispatch is 0, but must be whole hours" in refused.text
