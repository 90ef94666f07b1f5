import pytest
from fastapi.testclient import TestClient

from commands.desk import Desk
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

    def __init__(self, desk):
        desk.import_book(DEMO / "book")
        desk.close("2027-11")
        self.desk, self.app = desk, create_app(desk)
        self.access = self.app.state.service.access
        self.tokens = {name: self.access.create_token(name, *role) for name, role in USERS.items()}

    def api(self, name=None):
        headers = {"Authorization": f"Bearer {self.tokens[name]}"} if name else {}
        return TestClient(self.app, "http://testserver/api/v1", headers=headers)


@pytest.fixture
def service():
    with Desk() as desk:
        yield Service(desk)


@pytest.fixture
def stored_service(database):
    with Desk(database) as desk:
        yield Service(desk)
