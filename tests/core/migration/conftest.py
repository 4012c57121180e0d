import pytest


@pytest.fixture
def migrate(new_location):
    """Migrates a store into a fresh place on the engine under test."""
    made = []

    def run(store, *plan, **options):
        made.append(store.migrate(plan, new_location(), **options))
        return made[-1]

    yield run
    for store in made:
        store.close()
