"""Whole installations that the first release made: each opens, verifies, reads and takes writes."""

import gzip
import json
import subprocess
import tarfile

import pytest

from tests.servers import program
from tests.surroundings import ROOT

FROZEN = ROOT / "tests/fixtures/installations_1"
FACTS = json.loads((FROZEN / "facts.json").read_text())


def unpack(name, folder):
    with tarfile.open(FROZEN / f"{name}.tar.xz") as archive:
        archive.extractall(folder)
    return folder


def data_folder(new_site, tmp_path):
    site = new_site("sqlite")
    unpack("sqlite-data", site.home)
    return site, FACTS["sqlite"]


def postgres_dump(new_site, tmp_path):
    site = new_site("postgres")
    unpack("postgres-data", site.home)
    command = [program("psql"), "--quiet", "--set", "ON_ERROR_STOP=1", site.options["env"]["DATABASE_URL"]]
    dump = gzip.decompress((FROZEN / "postgres.sql.gz").read_bytes())
    subprocess.run(command, input=dump, check=True, stdout=subprocess.DEVNULL)
    return site, FACTS["postgres"]


def backup_into_sqlite(new_site, tmp_path, engine="sqlite"):
    site = new_site(engine)
    site.run("restore", unpack("backup", tmp_path / "backup"))
    return site, FACTS["sqlite"]


def backup_into_postgres(new_site, tmp_path):
    return backup_into_sqlite(new_site, tmp_path, "postgres")


@pytest.mark.parametrize("stored", [data_folder, postgres_dump, backup_into_sqlite, backup_into_postgres])
def test_it_opens_verifies_reads_and_takes_writes(stored, new_site, tmp_path):
    site, facts = stored(new_site, tmp_path)
    (checkpoint := tmp_path / "checkpoint").write_text(facts["checkpoint"], encoding="utf-8")
    site.run("verify", "co", "--since", checkpoint, "--key", facts["key"])

    seen = site.act("use_the_first_release", facts["token"], facts["invitation"])
    assert seen["before"] == {
        "2024-02-15": [["Alder", 30], ["Birch", 5], ["Cedar", 7]],
        "2024-03-15": [["Alder plc", 30], ["Birch", 5], ["Cedar", 7]],
        "today": [["Alder", 30], ["Renamed on merged", 6], ["Cedar", 7]],
    }
    assert seen["kept"] == {
        "sealed name": "Alder",
        "accepted": "company/code=C",
        "scan": "a scan",
        "document": {"cap": 123456788999999995904, "limit": 6},
        "views": ["Registry only"],
        "roles": [["rita", "reviewer"], ["zoë", "editor"]],
        "upload": "Code,Name\nD,Date\n",
    }
    assert seen["answers"] == {"sign-in": 302, "entity page": 200, "invitation": 200, "write by token": 200}
    assert seen["after"] == {
        "2024-02-15": [],
        "2024-03-15": [["Alder plc", 30], ["Birch", 5], ["Cedar", 7]],
        "today": [["Alder", 30], ["Renamed on merged", 66], ["Renamed on open", 7]],
    }

    site.run("verify", "co", "--since", checkpoint, "--key", facts["key"])
    site.run("export", "co", package := tmp_path / "audit.zip")
    site.run("verify", package, "--since", checkpoint, "--key", facts["key"])
