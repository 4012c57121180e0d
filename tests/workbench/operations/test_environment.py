import re

import pytest

from tests.models import refused
from tests.surroundings import ROOT
from workbench.environment import Environment


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("DATABASE_URL", "mysql://ada:hunter2@db/ledgers"),
        ("DATABASE_URL", "postgresql://ada:hunter2@db"),
        ("DATABASE_URL", "postgresql://ada:hunter2/x@db/ledgers"),
        ("DATABASE_URL", "postgresql://ada:hunter2#x@db/ledgers"),
        ("REDIS_URL", "hunter2@localhost:6379"),
        ("REDIS_URL", "redis://:hunter2@cache:port"),
        ("WORKBENCH_S3_URL", "https://hunter2.example.org/bucket"),
        ("WORKBENCH_S3_URL", "s3://id:hunter2@bucket"),
        ("WORKBENCH_URL", "ledger.example.org"),
        ("WORKBENCH_URL", "https://example.org/ledger"),
        ("WORKBENCH_LOG_FORMAT", "xml"),
        ("WORKBENCH_API_RATE", "0"),
        ("WORKBENCH_LEASE_SECONDS", "nan"),
        ("WORKBENCH_LEASE_SECONDS", "soon"),
    ],
)
def test_a_bad_variable_is_named_and_its_value_is_not_repeated(name, text):
    with refused("INVALID_ARGUMENT", name) as caught:
        Environment.read({name: text})
    assert "hunter2" not in str(caught.value)


def test_blanks_and_a_final_slash_do_not_matter():
    given = Environment.read(
        {"WORKBENCH_URL": " https://Ledger.example.org/\r", "WORKBENCH_HOSTS": "a, b,", "REDIS_URL": " "}
    )
    assert (given.origin, given.redis_url) == ("https://ledger.example.org", "")
    assert given.hosts == ("a", "b", "ledger.example.org")


def test_the_manual_has_a_row_for_each_variable_and_for_no_other():
    files = [*ROOT.glob("workbench/**/*.py"), ROOT / "compose.yaml", ROOT / "Dockerfile"]
    name = r"\b(?:WORKBENCH_[A-Z0-9_]+|AWS_[A-Z_]+|DATABASE_URL|REDIS_URL|[A-Z]+_PASSWORD)\b"
    used = {found for file in files for found in re.findall(name, file.read_text())}
    rows = re.findall(r"^\| (`[A-Z].*?) \|", (ROOT / "docs/deployment.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == used
