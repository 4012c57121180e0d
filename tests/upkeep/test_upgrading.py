import sqlite3
from contextlib import closing


def test_a_command_applies_the_django_migrations_that_are_missing(new_site):
    site = new_site("sqlite")
    site.act("undo_the_django_migrations_of", "schemas")

    def tables():
        with closing(sqlite3.connect(site.home / "workbench.db")) as connection:
            return {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}

    assert "schemas_schemamigration" not in tables()
    site.run("administrator")
    assert "schemas_schemamigration" in tables()
