"""compose.yaml's own commands and environment: two web processes, two workers, the scheduler, and their servers."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import redis
import requests

from tests.installations import eventually
from tests.models import Company
from tests.production import crowds, killings
from tests.production.deployments import SERVICES, Composed, running

PASSWORD = "a long way from home"


@pytest.fixture(scope="module")
def composed(tmp_path_factory):
    with running(Composed, tmp_path_factory.mktemp("composed")) as deployment:
        yield deployment


def invited(composed, ledger, role):
    page = composed.admin.send("POST", f"/ledgers/{ledger}/members/", data={"addressee": role, "role": role}).text
    link, visitor = re.search(r"https://ledger.example.org(/accounts/invitation/[\w-]+/)", page)[1], composed.visitor()
    visitor.get(link)
    visitor.post(link, username=f"{role}-{ledger}", password1=PASSWORD, password2=PASSWORD)
    return visitor


def probe(composed, path, **options):
    with requests.Session() as session:
        session.trust_env = False
        return session.get(composed.urls[0] + path, allow_redirects=False, timeout=60, **options)


def test_the_health_checks_pass_and_so_does_djangos_deployment_check(composed):
    for service in SERVICES:
        eventually(partial(composed.is_healthy, service))  # Compose too asks more than once.
    assert "no issues (1 silenced)" in composed.installation.run("check", "--deploy", "--fail-level", "WARNING").stdout


def test_it_insists_on_tls_and_secure_cookies(composed):
    assert "preload" not in composed.visitor().get("/accounts/sign-in/").headers["Strict-Transport-Security"]
    assert probe(composed, "/accounts/sign-in/").headers["Location"].startswith("https://")
    response = composed.visitor().get("/accounts/sign-in/")
    assert "; Secure" in response.headers["Set-Cookie"]
    assert "max-age=31536000" in response.headers["Strict-Transport-Security"]


def test_a_team_does_the_main_job(composed):
    name, package = composed.new_ledger(), composed.folder / "audit.zip"
    editor, reviewer, auditor = (invited(composed, name, role) for role in ("editor", "reviewer", "auditor"))
    editor.wait_for(editor.start_import(name, editor.upload(name, "code,name,parent\nD,Dorado,A\n")))
    assert "Dorado" in auditor.get(f"/ledgers/{name}/entity/?ref=company/code=D").text
    editor.wait_for(editor.start_run(name))
    with composed.open(name) as sdk:
        [candidate] = [item for item in sdk.review.pending() if item.ref.code == "D"]
        reviewer.api(name, f"/candidates/{candidate.id}/accept", {})
        actors = [entry.actor.name.partition("-")[0] for entry in sdk.history(candidate.ref)]
        assert (sdk.get(candidate.ref).ultimate_parent.code, actors[0], actors[-1]) == ("C", "editor", "reviewer")
        auditor.wait_for(job := auditor.start_package(name))
        package.write_bytes(auditor.download(job).content)
        assert composed.installation.run("verify", package, "--key", sdk.verifier_key).stdout.endswith("Verified.\n")
    places = {item["Key"].split("/")[1] for item in composed.s3.list_objects_v2(Bucket="evidence")["Contents"]}
    assert places == {"blobs", "files"}
    assert {file.name for file in composed.folder.glob("*/workbench-data/**/*")} == {"setup.lock"}


def test_two_users_and_a_job_write_at_once_and_each_commit_names_its_own(composed):
    name = composed.new_ledger()
    people = {"admin": composed.admin, f"editor-{name}": invited(composed, name, "editor")}
    asker = invited(composed, name, "administrator")
    job = asker.start_import(name, asker.upload(name, "code,name\nD,Dorado\n"))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda pair: people[pair[1]].write(name, f"{pair[1]}-{pair[0]}"), enumerate(list(people) * 5)))
    composed.admin.wait_for(job)
    with composed.open(name) as sdk:
        tags = [entry for entry in sdk.since(0) if entry.type == "company:tag"]
        assert sorted(entry.actor.name for entry in tags) == sorted(list(people) * 5)
        assert [entry for entry in tags if not entry.value.startswith(entry.actor.name)] == []
        assert sdk.history(sdk.ref(Company, code="D"))[0].actor.name == f"administrator-{name}"


@pytest.mark.parametrize(
    ("outcome", "moment"),
    [
        *killings.IN_THE_MIDDLE,
        (killings.an_import_lands_once, "about to report"),
        (killings.a_migration_switches_once, "about to report"),
    ],
)
def test_a_worker_is_killed(composed, outcome, moment):
    outcome(composed, moment)


def test_a_worker_that_is_asked_to_stop_finishes_its_job_first(composed):
    name = composed.new_ledger()
    with composed.worker_held("about to commit") as caught:
        job = composed.admin.start_run(name)
        (worker := composed.workers[caught()]).terminate()
        for _ in range(3):
            composed.wait_for_renewal(job)
    assert (worker.wait(180), composed.job(job)) == (0, ("done", 1))
    composed.replace_worker(worker.pid)
    killings.ran_once(composed, name, job)


@pytest.mark.parametrize(("fault", "repair"), [("crash", "start"), ("freeze", "thaw")])
def test_a_job_that_is_sent_while_redis_is_away_runs_later(composed, fault, repair):
    name = composed.new_ledger()
    getattr(composed.redis, fault)()
    try:
        job = composed.admin.start_run(name)
        assert "Waiting for a worker" in composed.admin.get(job).text
    finally:
        getattr(composed.redis, repair)()
    killings.ran_once(composed, name, job)


def test_a_job_whose_message_is_wiped_from_redis_runs_later(composed):
    name = composed.new_ledger()
    with redis.Redis.from_url(composed.redis.url) as broker, composed.workers_frozen():
        # A worker's last wait for a message would take this one out of the list.
        eventually(lambda: broker.info("clients")["blocked_clients"] == 0)
        job = composed.admin.start_run(name)
        eventually(lambda: broker.llen("short"))
        eventually(lambda: "No worker is alive" in composed.admin.get(job).text)
        broker.flushall()
    killings.ran_once(composed, name, job)


def test_a_job_that_is_delivered_to_both_workers_at_once_is_claimed_once(composed):
    name = composed.new_ledger()
    with redis.Redis.from_url(composed.redis.url) as broker, composed.workers_frozen():
        eventually(lambda: broker.info("clients")["blocked_clients"] == 0)
        job = composed.admin.start_run(name)
        message = json.loads(eventually(lambda: broker.lindex("short", 0)))
        for copy in range(8):
            message["properties"]["delivery_tag"] = message["headers"]["id"] = f"copy-{copy}"
            broker.lpush("short", json.dumps(message))
    killings.ran_once(composed, name, job)
    assert composed.job(job) == ("done", 1)


def test_more_ledgers_need_no_more_connections(composed):
    before = composed.connections()
    for number in range(30):  # One web process makes it, the other reads it, and the scheduler looks after it.
        composed.admin.post("/ledgers/", name=f"many-{number}")
        composed.admin.api(f"many-{number}", "")
    assert composed.connections() - before < 30


@pytest.mark.parametrize("fault", ["crash", "shut_down"])
def test_postgres_restarts_under_load_and_every_acknowledged_write_is_there_once(composed, fault):
    name, importing, admin = composed.new_ledger(), composed.new_ledger(), composed.admin
    with composed.worker_held("about to commit") as caught, crowds.writing(admin, name) as crowd:
        job = admin.start_import(importing, admin.upload(importing, killings.NEWCOMERS))
        caught()
        crowd.wait_for_more(200)
        getattr(composed.postgres, fault)()
        try:
            crowd.wait_for_more(503)
            page = admin.get(f"/ledgers/{name}/entities/")
            assert (page.status_code, page.headers["Retry-After"], "Try again" in page.text) == (503, "5", True)
            assert [probe(composed, f"/health/{kind}").status_code for kind in ("live", "ready")] == [200, 503]
        finally:
            composed.postgres.start("fsync=off")  # Or its recovery would first flush each of thousands of files.
        crowd.wait_for_more(200)
    refused = {tag: answer for tag, answer in crowd.answers.items() if not answer.ok}
    said = {(answer.status_code, answer.json()["code"], answer.headers["Retry-After"]) for answer in refused.values()}
    assert said == {(503, "SERVER_UNREACHABLE", "5")}
    # One that was refused may have been committed all the same. Its key makes it safe to send again.
    assert {admin.write(name, tag).status_code for tag in refused} == {200}
    with composed.open(name) as sdk:
        assert sorted(entry.value for entry in sdk.since(0) if entry.type == "company:tag") == sorted(crowd.answers)
        assert sdk.verify().ok
    killings.newcomers_are_there_once(composed, importing, job)


def test_metrics_need_their_token_and_count_the_workers(composed):
    token = {"Authorization": f"Bearer {composed.dotenv['WORKBENCH_METRICS_TOKEN']}"}
    assert probe(composed, "/metrics").status_code == 401
    eventually(lambda: 'workbench_alive{duty="long"} 2.0' in probe(composed, "/metrics", headers=token).text)


def test_the_logs_are_json_with_request_ids_and_without_secrets(composed):
    request_id = composed.admin.get("/ledgers/").headers["X-Request-ID"]
    text = "".join(log.read_text() for log in composed.logs)
    lines = [json.loads(line) for line in text.splitlines()]
    [line] = [line for line in lines if line.get("request_id") == request_id]
    assert (line["route"], line["status"], line["actor"][:5]) == ("ledgers", 200, "user:")
    secrets = [secret for name, secret in composed.dotenv.items() if re.search("SECRET|SIGNING|PASSWORD|TOKEN", name)]
    assert [secret for secret in (*secrets, PASSWORD, composed.admin.cookies["sessionid"]) if secret in text] == []
