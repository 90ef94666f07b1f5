"""Real Chromium, on a service that runs as a process of its own."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.serving import serving, token

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def browsing(folder, role):
    """A page that is signed in to the folder's ledger, and that its content policy never blocks."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        assert not os.environ.get("CI"), "Chromium is needed in CI"
        pytest.skip("Chromium is not on PATH (or named by CHROMIUM), so the pages cannot be driven")
    database, messages = str(folder / "ledger.db"), []
    secret = token(database, role, role)
    with sync_playwright() as playwright, serving(database, folder / "service.log") as (address, _):
        page = playwright.chromium.launch(executable_path=path, args=QUIET).new_page()
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        page.on("console", lambda message: messages.append(message.text))
        page.goto(address)
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        yield page
        page.close()
    assert [text for text in messages if "Content Security" in text] == []
