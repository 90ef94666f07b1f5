"""The menu: its sections, and the pages of each."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from commands.service.access import Role

_WHOLE_LEDGER = (Role.OPERATOR, Role.AUDITOR)


@dataclass(frozen=True)
class Page:
    path: str
    name: str
    roles: Collection[Role] = tuple(Role)

    def holds(self, path: str) -> bool:
        return path == self.path or path.startswith(f"{self.path}/")


@dataclass(frozen=True)
class Section:
    """An item of the menu, which leads to the first of its pages. The others are its tabs."""

    name: str
    pages: tuple[Page, ...]
    stems: tuple[str, ...] = ()
    """How the section's other addresses begin."""

    def holds(self, path: str) -> bool:
        return path.startswith(self.stems) or any(page.holds(path) for page in self.pages)


MENU = (
    Section("Year", (Page("/", "At a glance"),)),
    Section("Locations", (Page("/locations", "Locations"), Page("/coverage", "Readings by month"))),
    Section("Customers", (Page("/customers", "Customers"),)),
    Section("Events", (Page("/events", "Dispatches and tests"),), ("/event",)),
    Section("Statements", (Page("/statements", "Statements"),)),
    Section(
        "Scenarios", (Page("/exposure", "More dispatches"), Page("/rulebooks", "Other rulebooks"))
    ),
    Section("Reports", (Page("/reports", "Reports"),)),
    Section(
        "Log",
        (
            Page("/log", "What was recorded"),
            Page("/restatement", "Restatement", _WHOLE_LEDGER),
            Page("/verify", "Verify", _WHOLE_LEDGER),
        ),
    ),
    Section(
        "Record",
        (Page("/upload", "Record", [Role.OPERATOR]),),
        ("/record", "/amend", "/close", "/move", "/leave", "/undo", "/mark", "/adopt", "/start"),
    ),
)


def menu_for(role: Role) -> list[Section]:
    sections = (
        replace(section, pages=tuple(page for page in section.pages if role in page.roles))
        for section in MENU
    )
    return [section for section in sections if section.pages]
