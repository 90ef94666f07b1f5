"""Generated requests against the API's own description, in process."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.service.routes import MATRIX

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.mark.parametrize(("method", "route"), MATRIX)
def test_a_route_keeps_to_its_description(service, method, route):
    operation = schemathesis.openapi.from_asgi("/openapi.json", service.app)[f"/api/v1{route}"][
        method
    ]
    headers = {"Authorization": f"Bearer {service.tokens['olive']}"}

    @given(
        st.one_of(
            *(operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)
        )
    )
    @settings(
        max_examples=25,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    def check(case):
        case.call_and_validate(headers=headers, checks=CHECKS)

    check()
    assert service.ledger.verify().ok
