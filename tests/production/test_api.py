"""The API on a real server with a real worker."""

import os
import re
import shutil
import subprocess

import pytest

from benchmarks import load
from tests.browsers import accessibility_faults
from tests.production.deployments import Embedded, running
from tests.surroundings import ROOT

MANUAL = (ROOT / "docs/api.md").read_text()


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    with running(Embedded, tmp_path_factory.mktemp("api")) as started:
        yield started


@pytest.mark.skipif(not all(map(shutil.which, ["curl", "jq"])), reason="curl or jq is not on PATH")
def test_the_manuals_examples_print_what_it_says(deployment, tmp_path):
    admin = deployment.admin
    assert admin.send("POST", "/api/v1/ledgers", json={"name": "co"}).status_code == 201
    page = admin.send("POST", "/ledgers/co/tokens/", data={"name": "manual", "role": "administrator", "lifetime": 7})
    given = {"TOKEN": re.search(r"lwt_[\w-]{40,}", page.text)[0], "LEDGER": f"{admin.servers[0]}/api/v1/ledgers/co"}
    script = "".join(re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL))
    options = {"cwd": tmp_path, "env": given | {"PATH": os.environ["PATH"]}, "capture_output": True, "text": True}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], timeout=300, **options)
    assert (done.stdout.splitlines(), done.stderr, done.returncode) == (
        re.findall("^#> (.*)", script, re.MULTILINE),
        "",
        0,
    )


def test_users_and_jobs_that_write_at_once_each_name_their_own_actor_and_lose_nothing(deployment):
    every, faults = load.exercise(deployment, clients=4, seconds=0, least_rounds=6)
    assert faults == []
    assert [len(told.claims) for told in every] == [6] * 4
    assert sum(len(told.decisions) for told in every) >= 6 <= sum(told.increments for told in every)


def test_the_benchmark_notices_what_was_acknowledged_and_is_missing(memory):
    told = load.Told("ada", claims={9: ("company/code=A", "1")}, increments=1, decisions={10: "a candidate"})
    assert len(list(load.discrepancies(memory, 0, [told]))) == 3
    assert list(load.discrepancies(memory, 0, [load.Told("ada")])) == []


def test_the_reference_needs_nothing_from_elsewhere_and_obeys_the_policy(deployment, tab):
    origin, asked = deployment.admin.servers[0], []
    tab.on("request", lambda request: asked.append(request.url))
    assert "script-src 'self';" in tab.goto(f"{origin}/api/v1/docs").headers["content-security-policy"]
    assert [url for url in asked if not url.startswith(origin)] == []
    tab.locator("#commit_transaction summary").click()
    tab.locator("#commit_transaction").get_by_role("link", name="Transaction", exact=True).click()
    assert "fail_if" in tab.locator(":target").inner_text()
    assert tab.evaluate("[...document.links].filter(a => a.hash && !document.querySelector(a.hash)).length") == 0
    # The shapes are all marked up alike, and axe is slow on thousands of cells.
    tab.evaluate("document.querySelectorAll('section:not(:target)').forEach(shape => shape.remove())")
    assert accessibility_faults(tab) == []
