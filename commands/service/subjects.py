"""What a request read, for its line in the log."""

import re

from starlette.requests import Request

# For each route, the log's field and the parameter that fills it.
_NAMED = {
    "/reports/{name}": {"report": "name", "location": "location", "customer": "customer"},
    "/reports/{name}/what-if": {"report": "name"},
    "/facts/{table}": {"table": "table"},
    "/record/{table}": {"table": "table"},
    "/amend/{table}": {"table": "table"},
    "/explanation": {"id": "id"},
    "/explain": {"id": "id"},
    "/evidence": {"id": "id"},
    "/impact": {"source": "source"},
    "/log/{position}": {"source": "position"},
    "/event": {"name": "name", "account": "account"},
    "/statements": {"month": "month", "account": "account"},
}
_TOKEN = re.compile(r"drl_[\w-]{20,}")
_CHARACTERS = 700


def subjects(request: Request, route: str) -> dict[str, str]:
    given = {**request.query_params, **request.path_params}
    return {
        field: _TOKEN.sub("[token]", str(given[name]))[:_CHARACTERS]
        for field, name in _NAMED.get(route, {}).items()
        if given.get(name)
    }
