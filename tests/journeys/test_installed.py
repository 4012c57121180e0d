"""The product as pip installs it, away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv

import pytest

from tests.installations import Installation
from tests.surroundings import ROOT

RULES = """ancestor(C, P) :- company:parent(C, P).
ancestor(C, A) :- ancestor(C, P), company:parent(P, A).
propose company:top(C, A) :- ancestor(C, A), not company:parent(A, _)."""


def call(*command, cwd=None):
    subprocess.run([str(part) for part in command], check=True, cwd=cwd, capture_output=True)


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "workbench-data", "tests"))
    if request.param == "wheel":
        call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=source)
        [target] = source.glob("dist/*.whl")
    else:
        call("git", "init", cwd=source)
        call("git", "add", ".", cwd=source)
        call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All", cwd=source)
        target = f"git+{source.as_uri()}"
    venv.create(environment)
    # The dependencies are borrowed, so that no network is needed. A folder named in a .pth file does not have
    # its own .pth files read, so the checkout stays out of reach.
    [packages] = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    call(environment / "bin/python", "-m", "pip", "install", *options, target, cwd=tmp_path)
    shutil.rmtree(source)
    assert (packages / "ledger_core/py.typed").exists()
    return Installation(tmp_path / "elsewhere", [environment / "bin/workbench"])


def test_the_installed_command_does_the_main_job_from_any_folder(installed):
    (installed.folder / "companies.csv").write_text("Code,Parent,Top\nA,B,\nB,C,\nC,,\n")
    (installed.folder / "ownership.dl").write_text(RULES)
    types = ["--type", "Parent=ref:Company", "--type", "Top=ref:Company"]
    installed.run("ingest", "co", "companies.csv", "--entity", "Company", "--key", "Code", *types)
    rows = installed.run("query", "co", "ownership.dl", "--goal", "ancestor", "--format", "jsonl").stdout
    assert rows.splitlines() == ['["A", "B"]', '["A", "C"]', '["B", "C"]']
    assert "2 candidates" in installed.run("derive", "co", "ownership.dl").stdout
    first, second = (
        json.loads(line)["id"] for line in installed.run("review", "co", "--format", "jsonl").stdout.splitlines()
    )
    installed.run("review", "co", "--accept", first, "--reject", second, "--note", "checked")
    assert installed.run("show", "co", "Company", "A", "--format", "csv").stdout == "code,parent,top\nA,B,C\n"
    installed.run("export", "co", "audit.zip")
    with installed.serving() as server:
        assert "Sign in" in urllib.request.urlopen(server.url).read().decode()
        assert urllib.request.urlopen(f"{server.url}/static/vendor/htmx/htmx.min.js").status == 200
    shutil.rmtree(installed.home)
    assert installed.run("verify", "audit.zip").stdout.endswith("Verified.\n")
    assert not installed.home.exists()
