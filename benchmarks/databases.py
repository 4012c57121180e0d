"""An empty place for each run, on either engine."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg

from tests.surroundings import POSTGRES_URL

ENGINES = ("sqlite", "postgres")


class Place(NamedTuple):
    """A folder, and for PostgreSQL the URL of a database."""

    folder: Path
    url: str | None


@contextmanager
def empty_place(engine: str) -> Iterator[Place]:
    with tempfile.TemporaryDirectory() as folder:
        if engine == "sqlite":
            yield Place(Path(folder), None)
            return
        with psycopg.connect(POSTGRES_URL, autocommit=True) as server:
            server.execute(f"CREATE DATABASE {(name := f'bench_{uuid4().hex}')}")
            try:
                yield Place(Path(folder), urlsplit(POSTGRES_URL)._replace(path=f"/{name}").geturl())
            finally:
                server.execute(f"DROP DATABASE {name} WITH (FORCE)")
