"""A real Chromium. Every test fails if a page logs an error, or asks any other host for anything."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.conftest import skip_outside_ci
from tests.servers import eventually

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 60_000


# Playwright keeps an event loop running in this thread, so it must not outlive these modules.
@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        skip_outside_ci("no Chromium on PATH; install one, or name it in the variable CHROMIUM")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def expected_errors():
    """Chromium logs each refused request. A test that provokes one adds a part of that message here."""
    return []


@pytest.fixture
def new_page(browser, expected_errors):
    """Opens a page in a browser profile of its own."""
    contexts, errors, hosts = [], [], set()

    def open_page(**options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}, **options})
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda message: message.type == "error" and errors.append(message.text))
        context.on("weberror", lambda error: errors.append(str(error.error)))
        context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        contexts.append(context)
        return context.new_page()

    yield open_page
    unexpected = [error for error in errors if not any(part in error for part in expected_errors)]
    for context in contexts:
        context.close()
    assert unexpected == []
    assert hosts <= {"127.0.0.1", None}


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def audit():
    """Asserts no serious axe finding and no sideways scrolling: dark on a phone, then light on a desk."""
    if not AXE.exists():
        skip_outside_ci("axe-core is not installed; run npm ci")

    def check(page):
        if not page.evaluate("'axe' in window"):
            page.evaluate(AXE.read_text(encoding="utf-8") + ";0")
        for theme, width in (("dark", 360), ("light", 1280)):
            page.emulate_media(color_scheme=theme)
            page.set_viewport_size({"width": width, "height": 900})
            page.locator(f"html[data-theme={theme}]").wait_for()
            eventually(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"))
            found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)")
            serious = [each for each in found if each["impact"] in ("serious", "critical")]
            assert [(page.url, theme, each["id"], each["nodes"][0]["html"]) for each in serious] == []

    return check
