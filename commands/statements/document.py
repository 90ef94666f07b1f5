"""A statement as HTML."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from commands.statements import wording
from commands.statements.load_chart import load_chart
from commands.statements.statement import CustomerStatement
from ledger.errors import harmless

# The charts' macros and all stylesheets are the pages' too, and the service serves them from there.
_PAGES = Path(__file__).parent.with_name("service") / "pages"
_STYLESHEETS = ("charts.css", "statement.css")


def as_html(statement: CustomerStatement) -> str:
    """One file that needs nothing else."""
    return _template().render(statement=statement, style=_style(), links=None)


def as_page(statement: CustomerStatement, links: Mapping[str, str]) -> str:
    """The same for the service, which allows no inline style. `links` are by their text."""
    return _template().render(statement=statement, stylesheets=_STYLESHEETS, links=links)


@cache
def _style() -> str:
    return "".join((_PAGES / "static" / name).read_text("utf-8") for name in _STYLESHEETS)


@cache
def _template() -> Template:
    templates = Environment(
        loader=FileSystemLoader([Path(__file__).with_name("templates"), _PAGES / "templates"]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    templates.globals |= {"say": wording, "load_chart": load_chart}
    return templates.get_template("customer_statement.html")
