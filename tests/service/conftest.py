import pytest
from fastapi.testclient import TestClient

from commands.internal import InternalLedger
from commands.service.access import Role
from commands.service.app import create_app
from tests.books import DEMO

USERS = {
    "olive": (Role.OPERATOR, None),
    "audrey": (Role.AUDITOR, None),
    "cedar": (Role.SELLER, "Cedar"),
}


class Service:
    """The demo's year behind the service, with a token for each role."""

    def __init__(self, ledger):
        ledger.import_book(DEMO / "book")
        ledger.close("2027-11")
        self.ledger, self.app = ledger, create_app(ledger)
        self.access = self.app.state.service.access
        self.tokens = {name: self.access.create_token(name, *role) for name, role in USERS.items()}

    def api(self, name=None):
        headers = {"Authorization": f"Bearer {self.tokens[name]}"} if name else {}
        return TestClient(self.app, "http://testserver/api/v1", headers=headers)


@pytest.fixture
def service():
    with InternalLedger() as ledger:
        yield Service(ledger)


@pytest.fixture
def stored_service(database):
    with InternalLedger(database) as ledger:
        yield Service(ledger)
