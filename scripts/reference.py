"""Rewrites the parts of the docs that come from the code: `python -m scripts.reference`."""

import re
from pathlib import Path

from commands.template import guide
from projections.reports import REPORTS

DOCS = Path(__file__).parent.parent / "docs"


def report_table() -> str:
    rows = (
        f"| `{name}` | {one.about} | {', '.join(one.columns)} | {', '.join(one.settings)} |\n"
        for name, one in sorted(REPORTS.items())
    )
    return "| report | shows | columns | settings |\n|---|---|---|---|\n" + "".join(rows)


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    generated = {DOCS / "tables.md": guide(), DOCS / "commands.md": report_table()}
    between = re.compile(r"(<!-- \w+ -->\n).*(<!-- end -->)", re.DOTALL)
    return {
        path: between.sub(rf"\g<1>{text}\g<2>", path.read_text("utf-8"))
        for path, text in generated.items()
    }


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, "utf-8")
