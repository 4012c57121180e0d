"""What can be checked of compose.yaml and the Dockerfile without a container engine."""

import re
import subprocess
import sys

from tests.production.deployments import SERVICES
from tests.surroundings import ROOT


def test_the_compose_file_fits_the_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_only_the_web_port_is_published():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web"]


def test_no_secret_has_a_default():
    uses = re.findall(r"\$\{\w*(?:PASSWORD|KEY|TOKEN)([^}]*)\}", (ROOT / "compose.yaml").read_text())
    assert {use[:2] for use in uses} == {":?"}


def test_the_image_does_not_run_as_root():
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("FROM ")[2]
    assert int(re.findall(r"^USER (\d+)$", last_stage, re.MULTILINE)[-1]) > 0


def test_the_database_is_probed_as_its_own_user():
    probe, service = SERVICES["postgres"]["healthcheck"]["test"], SERVICES["postgres"]
    assert probe[probe.index("-U") + 1] == service["environment"]["POSTGRES_USER"]


def test_every_setting_of_the_workbench_is_passed_on():
    read = set(re.findall(r"WORKBENCH_[A-Z0-9_]+", (ROOT / "workbench/environment.py").read_text()))
    assert read - SERVICES["web"]["environment"].keys() == {"WORKBENCH_HOME"}
    assert "AWS_REQUEST_CHECKSUM_CALCULATION" in SERVICES["web"]["environment"]
