"""Real Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.surroundings import ROOT

_REFUSAL = re.compile("(status of|Status Error Code) 4")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def chromium():
    """For one module only: while Playwright runs, Django refuses to use its database in this thread."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
        yield browser


@pytest.fixture
def tab(chromium):
    """It fails the test if a script throws or the content security policy is violated."""
    with chromium.new_context(viewport={"width": 1280, "height": 900}) as context:
        page, complaints = context.new_page(), []
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on(
            "console",
            lambda line: line.type == "error" and not _REFUSAL.search(line.text) and complaints.append(line.text),
        )
        yield page
    assert complaints == []


@pytest.fixture(scope="module")
def session(site, chromium):
    """The cookies of the administrator of a module's own `site`, whose link signs in only once."""
    with chromium.new_context() as context:
        context.new_page().goto(site.link)
        return context.cookies()


def accessibility_faults(tab, only=("wcag2a", "wcag2aa", "wcag21a", "wcag21aa")):
    """What axe finds on the open page: at WCAG 2.1 AA, or by the rules named."""
    if not tab.evaluate("'axe' in window"):
        tab.evaluate((ROOT / "tests/vendor/axe/axe.min.js").read_text())
    run = "runOnly => axe.run({runOnly, resultTypes: ['violations'], preload: false}).then(found => found.violations)"
    return [f"{fault['id']}: {node['html']}" for fault in tab.evaluate(run, list(only)) for node in fault["nodes"]]
