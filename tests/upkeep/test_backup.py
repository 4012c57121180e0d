import pytest

from tests.servers import private_bucket


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def bucket():
    with private_bucket() as (variables, _):
        yield variables | {"WORKBENCH_S3_URL": "s3://evidence/site"}


@pytest.mark.parametrize(
    ("source", "target", "on_s3"), [("sqlite", "postgres", "target"), ("postgres", "sqlite", "source")]
)
def test_a_backup_taken_during_writes_is_restored_elsewhere(new_site, bucket, tmp_path, source, target, on_s3):
    old = new_site(source, **(bucket if on_s3 == "source" else {}))
    new = new_site(target, **(bucket if on_s3 == "target" else {}))
    original = old.act("back_up_during_writes", folder := tmp_path / "backup")
    assert "holds secrets" in original["warning"] and folder.stat().st_mode & 0o777 == 0o700

    taken = contents(folder)
    assert "Restored and verified" in new.run("restore", folder).stdout
    restored = new.act("describe_and_go_on")
    assert original["before"] < len(restored["written"]) < len(original["written"])
    assert restored["written"] == original["written"][: len(restored["written"])]
    assert restored["roots"] == original["roots"][: len(restored["roots"])]
    assert restored["rest"] == original["rest"]
    assert restored["rest"]["key"] and restored["rest"]["roles"] == [["co", "reviewer"]]
    assert contents(folder) == taken
