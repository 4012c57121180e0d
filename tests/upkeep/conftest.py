import json
import uuid
from urllib.parse import urlsplit

import pytest

from tests.installations import Installation
from tests.surroundings import POSTGRES_URL, ROOT


class Site(Installation):
    def act(self, scene, *arguments):
        """Runs a function of scenes.py inside this installation, and gives its result."""
        call = f"from tests.upkeep import scenes; scenes.play({scene!r}, *{list(map(str, arguments))!r})"
        return json.loads(self.run("shell", "--no-imports", "--command", call).stdout)


@pytest.fixture
def new_database(request):
    names = []

    def make():
        names.append(f"test_{uuid.uuid4().hex}")
        request.getfixturevalue("postgres").execute(f"CREATE DATABASE {names[-1]}")
        return urlsplit(POSTGRES_URL)._replace(path=names[-1]).geturl()

    yield make
    for name in names:
        request.getfixturevalue("postgres").execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def new_site(new_database, tmp_path):
    def make(engine, **environment):
        database = {"DATABASE_URL": new_database()} if engine == "postgres" else {}
        return Site(tmp_path / uuid.uuid4().hex, PYTHONPATH=str(ROOT), **database, **environment)

    return make
