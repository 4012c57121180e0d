import pytest

from ledger_core import ErrorCode, SDKStore, verify_package
from tests.models import OWNERSHIP, Company, Holding, accept_all, companies, refused
from workbench.accounts import roles
from workbench.ledgers.models import Ledger, store_options

RENAME = [{"op": "rename_field", "field": "company:name", "to": "legal_name"}]


def decide(store):
    one, other = companies(store, "A", "B")
    store.set(Company.parent, one, other)
    store.rules.save("ownership", OWNERSHIP)
    accept_all(store, "ownership")
    return store.blobs.put(b"a scan")


@pytest.mark.parametrize("engine", ["sqlite", "postgres"])
def test_a_ledger_moves_out_and_is_adopted_with_the_same_root(ledger, location, workbench, request):
    blob = decide(ledger.store)
    ledger.store.migrate(RENAME, ledger.path_of(2), **store_options(ledger.path_of(2))).close()
    roots = [store.head().root for store in ledger.stores()]
    if "://" in str(location):
        server, schema = request.getfixturevalue("postgres"), location.rpartition("=")[2]
        request.addfinalizer(lambda: server.execute(f'DROP SCHEMA IF EXISTS "{schema}--sealed-1" CASCADE'))

    assert roots[1].hex() in workbench("move", "co", location).out
    with refused(ErrorCode.LEDGER_SEALED):
        ledger.store.create("company/code=C")
    assert ledger.store.get(Company, code="A").legal_name == "A Ltd"

    workbench("adopt", "back", location)
    back = Ledger.named("back")
    assert [store.head().root for store in back.stores()] == roots
    assert back.store.blobs.get(blob) == b"a scan"
    back.store.create("company/code=C")


def test_a_library_file_is_adopted_and_its_key_hands_over(workbench, tmp_path):
    with SDKStore.from_schema_classes([Company, Holding], tmp_path / "my file.db") as made:
        decide(made)
        head, key = made.head(), made.verifier_key
        seq, root = head.seq, head.root
    assert "handed over" in workbench("adopt", "mine", tmp_path / "my file.db").out
    assert Ledger.named("mine").store.as_of(seq).root == root
    workbench("export", "mine", tmp_path / "out.zip")
    assert verify_package(tmp_path / "out.zip", key=key)
    with SDKStore.open(tmp_path / "my file.db") as source:
        assert source.head().root == root


def test_a_migrated_library_file_brings_its_predecessor(workbench, tmp_path):
    with SDKStore.from_schema_classes([Company, Holding], tmp_path / "old.db") as old:
        decide(old)
        old.migrate(RENAME, tmp_path / "new.db").close()
    assert "Adopt that one" in workbench("adopt", "first", tmp_path / "old.db", status=2).err
    workbench("adopt", "first", tmp_path / "new.db")
    (tmp_path / "old.db").rename(tmp_path / "archived.db")
    assert "--predecessor" in workbench("adopt", "second", tmp_path / "new.db", status=2).err
    workbench("adopt", "second", tmp_path / "new.db", "--predecessor", tmp_path / "archived.db")
    for name in ("first", "second"):
        assert Ledger.named(f"{name}--sealed-1").store.get(Company, code="A").name == "A Ltd"


def test_blobs_that_lie_elsewhere_must_be_named(workbench, tmp_path):
    with SDKStore.from_schema_classes([Company], tmp_path / "a.db", artifact_store_root=tmp_path / "scans") as made:
        blob = made.blobs.put(b"a scan")
    assert "--blobs" in workbench("adopt", "a", tmp_path / "a.db", status=2).err
    workbench("adopt", "a", tmp_path / "a.db", "--blobs", tmp_path / "scans")
    assert Ledger.named("a").store.blobs.get(blob) == b"a scan"


def test_nothing_is_overwritten_and_a_refused_move_seals_nothing(ledger, workbench, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a ledger. " * 100)
    workbench("move", "co", tmp_path / "copy.db", "--copy")
    assert "already a ledger at" in workbench("move", "co", tmp_path / "copy.db", status=2).err
    assert "is not a ledger" in workbench("move", "co", tmp_path / "notes.txt", status=2).err
    assert "keep nothing" in workbench("move", "co", ":memory:", status=2).err
    assert "already a ledger named" in workbench("adopt", "CO", tmp_path / "copy.db", status=2).err
    assert "is not a ledger" in workbench("adopt", "new", tmp_path / "notes.txt", status=2).err
    assert "no ledger at" in workbench("adopt", "new", tmp_path / "missing.db", status=2).err
    assert (ledger.store.sealed, Ledger.objects.count()) == (None, 1)
    assert (tmp_path / "notes.txt").read_text() == "Not a ledger. " * 100


def test_a_moved_ledger_says_so_and_its_members_can_still_be_removed(ledger, member, workbench, tmp_path):
    editor = member("editor")
    workbench("move", "co", tmp_path / "away.db")
    assert "Moved elsewhere" in editor.get("/ledgers/co/").text
    roles.assign(ledger, editor.user, None, ledger.store.actor)
    assert editor.get("/ledgers/co/").status_code == 404
