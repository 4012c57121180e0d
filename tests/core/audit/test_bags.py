import os
import zipfile

import pytest

from ledger_core import verify_package
from tests.forgeries import Files
from tests.models import refused


@pytest.fixture(scope="module")
def package(story, tmp_path_factory):
    return story.sdk.audit.export(tmp_path_factory.mktemp("bag") / "audit.zip").path


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_zip_is_refused(package, tmp_path, kept):
    content = package.read_bytes()
    (tmp_path / "cut.zip").write_bytes(content[: int(len(content) * kept)])
    assert verify_package(tmp_path / "cut.zip").failures == ["cut.zip: it is not a complete zip file."]


def test_no_flipped_byte_crashes_the_verifier_or_changes_what_it_accepts(package, tmp_path):
    content, original, failed = package.read_bytes(), Files.of(package), 0
    for at in range(0, len(content), len(content) // 60):
        (path := tmp_path / "flipped.zip").write_bytes(content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :])
        if verify_package(path).ok:
            assert Files.of(path) == original
        else:
            failed += 1
    assert failed > 30


@pytest.mark.parametrize("name", ["../evil", "data/../../evil", "/etc/evil", "C:/evil", "data\\..\\evil", "../up/"])
def test_a_path_that_leaves_the_bag_is_refused(package, tmp_path, name):
    files = Files.of(package)
    files[name] = b""
    assert "leaves the bag" in verify_package(files.zip(tmp_path / "evil.zip")).failures[0]


@pytest.mark.parametrize("make", [lambda path: path.symlink_to(path.parent / "facts.csv"), os.mkfifo])
def test_a_link_or_a_pipe_in_a_folder_is_refused(package, tmp_path, make):
    zipfile.ZipFile(package).extractall(tmp_path)
    make(tmp_path / "data/odd")
    assert "leaves the bag" in verify_package(tmp_path).failures[0]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_files_of_one_name_are_refused(package, tmp_path):
    with zipfile.ZipFile(Files.of(package).zip(tmp_path / "twice.zip"), "a") as archive:
        archive.writestr("data/report.html", "All is well.")
    assert "two files" in verify_package(tmp_path / "twice.zip").failures[0]


def test_an_archive_that_unpacks_past_the_limit_is_refused_before_it_is_read(package, tmp_path):
    with zipfile.ZipFile(Files.of(package).zip(tmp_path / "bomb.zip"), "a") as archive:
        archive.writestr("data/bomb", b"0")
        archive.getinfo("data/bomb").file_size = 60 * 2**30
    assert "past the limit of 53,687,091,200 bytes" in verify_package(tmp_path / "bomb.zip").failures[0]
    assert "past the limit of 1,000 bytes" in verify_package(package, max_bytes=1000).failures[0]


def test_a_package_that_was_unzipped_browsed_and_zipped_again_verifies(package, tmp_path):
    litter = {".DS_Store": b"x", "data/Thumbs.db": b"x"}
    files = Files({f"audit copy/{name}": content for name, content in (Files.of(package) | litter).items()})
    files["__MACOSX/audit copy/._bagit.txt"] = b"x"
    assert verify_package(files.zip(tmp_path / "again.zip")).ok


def test_a_folder_that_is_no_package_is_refused(tmp_path):
    assert "is no package" in verify_package(tmp_path).failures[0]


def test_the_callers_mistakes_are_not_blamed_on_the_package(story, package, tmp_path):
    with refused("UNSUPPORTED_FORMAT", "format 3"):
        verify_package(Files.of(package).sign(story.key, format=3).zip(tmp_path / "newer.zip"))
    with refused("NOT_FOUND"):
        verify_package(tmp_path / "none.zip")
    for key in ("nonsense", ""):
        with refused("INVALID_KEY"):
            verify_package(package, key=key)
    with refused("INVALID_ARGUMENT", "checkpoint"):
        verify_package(package, since="nonsense")
