"""The two shapes, running: `workbench serve`, and the processes that compose.yaml names."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import uuid
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import yaml

from ledger_core import SDKStore
from tests.installations import Installation, eventually
from tests.models import OWNERSHIP, Company, companies
from tests.production.visitors import Visitor
from tests.servers import free_port, private_bucket, private_postgres, private_redis
from tests.surroundings import ROOT

ORIGIN = "https://ledger.example.org"
LEASE = {"WORKBENCH_LEASE_SECONDS": "3"}
SERVICES = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
_PROGRAMS = {"workbench": [sys.executable, "-m", "workbench"], "python": [sys.executable]}


class Deployment:
    """What tests ask of either shape. `admin` is signed in."""

    def __init__(self, folder):
        self.folder, self.traps = folder, folder / "traps"
        self.traps.mkdir()
        path = [Path(__file__).parent / "trap", ROOT]
        self.trapping = {"TRAP_FOLDER": str(self.traps), "PYTHONPATH": os.pathsep.join(map(str, path))}

    def new_ledger(self):
        """Three companies in a chain, and the rule set `ownership`, which finds two candidates."""
        name = f"l{uuid.uuid4().hex[:8]}"
        self.admin.post("/ledgers/", name=name)
        with self.open(name) as sdk:
            sdk.update_schema(SDKStore.from_schema_classes([Company]).schema_json())
            a, b, c = companies(sdk, "A", "B", "C")
            sdk.set(Company.parent, a, b)
            sdk.set(Company.parent, b, c)
            sdk.rules.save("ownership", OWNERSHIP)
        return name

    def job(self, path, columns="state, attempts"):
        key = uuid.UUID(path.split("/")[4]).hex
        return tuple(self.rows(f"SELECT {columns} FROM jobs_job WHERE id = '{key}'")[0])

    def wait_for_renewal(self, job):
        due = self.job(job, "due")
        eventually(lambda: self.job(job, "due") != due)

    @contextmanager
    def worker_held(self, moment):
        """Gives a function that waits until a worker stands still at that moment, and gives its process id."""
        caught, trap = self.traps / uuid.uuid4().hex, self.traps / "unset"
        trap.write_text(caught.name)
        trap.rename(self.traps / moment)
        try:
            yield lambda: eventually(lambda: caught.exists() and int(caught.read_text()), 180)
        finally:
            (self.traps / moment).unlink(missing_ok=True)
            caught.unlink(missing_ok=True)

    @contextmanager
    def worker_killed(self, moment):
        """The same, and on leaving that worker gets kill -9."""
        with self.worker_held(moment) as caught:
            yield caught
            self.kill_worker(caught())


class Embedded(Deployment):
    def start(self, stack):
        self.installation = Installation(self.folder, **LEASE, **self.trapping)
        server = stack.enter_context(self.installation.serving())
        self.processes, self.admin = [server.process], Visitor([server.url])
        self.admin.get(f"{urlsplit(server.link).path}?now")

    def open(self, name, generation=1):
        home = self.installation.home
        path = home / "ledgers" / (f"{name}.{generation}.db" if generation > 1 else f"{name}.db")
        return SDKStore.open(path, signing_key=home / "signing.key", artifact_store_root=f"{path}.blobs")

    def stored(self, folder):
        return [file.name for file in (self.installation.home / "files" / folder).iterdir()]

    def rows(self, sql):
        with closing(sqlite3.connect(self.installation.home / "workbench.db", timeout=30)) as database:
            return database.execute(sql).fetchall()

    def kill_worker(self, pid):
        os.kill(pid, signal.SIGKILL)  # `serve` has to replace it.


class Composed(Deployment):
    """Each process has a folder of its own, so they share only the servers and their environment."""

    def start(self, stack):
        self._stack, self.processes, self.workers, self.logs = stack, [], {}, []
        secrets = Installation(self.folder).run("secrets").stdout
        self.dotenv = dict(line.split("=", 1) for line in secrets.splitlines())
        self._start_servers()
        self.installation = Installation(self.folder / "operator", **self.environment("web"))
        self.ports = [free_port(), free_port()]
        self.urls = [f"http://127.0.0.1:{port}" for port in self.ports]
        for port in self.ports:
            self._launch("web", "--host", "127.0.0.1", "--port", str(port))
        self._launch("scheduler")
        self._add_worker()
        self._add_worker()
        link = self.installation.run("administrator").stdout.strip()
        eventually(lambda: all("Listening" in log.with_name("out").read_text() for log in self.logs[:2]), 180)
        eventually(lambda: self.rows("SELECT count(*) FROM jobs_presence") == [(5,)], 180)
        self.admin = self.visitor()
        self.admin.get(f"{urlsplit(link).path}?now")

    def _start_servers(self):
        enter = self._stack.enter_context
        aws, self.s3 = enter(private_bucket("evidence"))
        self.dotenv |= aws | LEASE | {"WORKBENCH_URL": ORIGIN, "WORKBENCH_S3_URL": "s3://evidence/workbench"}
        given = SERVICES["postgres"]["environment"]
        password = self._expand(given["POSTGRES_PASSWORD"])
        self.postgres = enter(private_postgres(user=given["POSTGRES_USER"], password=password))
        arguments = [self._expand(word) for word in SERVICES["redis"]["command"][1:]]
        self.redis = enter(private_redis(self.folder, arguments, self.dotenv["REDIS_PASSWORD"]))

    def _expand(self, text):
        return re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: self.dotenv[found[1]], text)

    def environment(self, service):
        """As Compose resolves it, but with this machine's addresses for the two servers."""
        addresses = {"@postgres:5432": self.postgres.port, "@redis:6379": self.redis.port}
        resolved = {name: self.dotenv[name] for name in self.dotenv if name.startswith("AWS_")}
        for name, text in SERVICES[service].get("environment", {}).items():
            resolved[name] = self.dotenv.get(name, "") if text is None else self._expand(text)
            for address, port in addresses.items():
                resolved[name] = resolved[name].replace(address, f"@127.0.0.1:{port}")
        return resolved

    def _options(self, service):
        folder = self.folder / f"{service}-{uuid.uuid4().hex[:6]}"
        return Installation(folder, **self.environment(service), **self.trapping).options

    def _launch(self, service, *more):
        program, *arguments = SERVICES[service]["command"]
        options = self._options(service)
        self.logs.append(options["cwd"] / "log")
        with self.logs[-1].open("w") as log, self.logs[-1].with_name("out").open("w") as out:
            process = subprocess.Popen(
                [*_PROGRAMS[program], *arguments, *more], **options | {"stdout": out}, stderr=log
            )
        self.processes.append(process)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def _add_worker(self):
        process = self._launch("worker")
        self.workers[process.pid] = process

    @contextmanager
    def workers_frozen(self):
        for process in self.workers.values():
            process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for process in self.workers.values():
                process.send_signal(signal.SIGCONT)

    def is_healthy(self, service):
        _, program, *arguments = SERVICES[service]["healthcheck"]["test"]
        ports = {"8000": self.ports[0], "5432": self.postgres.port, "6379": self.redis.port}
        arguments = [re.sub("|".join(ports), lambda found: str(ports[found[0]]), word) for word in arguments]
        return (
            subprocess.run([*_PROGRAMS.get(program, [program]), *arguments], **self._options(service)).returncode == 0
        )

    def visitor(self):
        return Visitor(self.urls, ORIGIN)

    def open(self, name, generation=1):
        schema, stem = (f"ledger{generation}", f"{name}.{generation}") if generation > 1 else ("ledger", name)
        return SDKStore.open(
            f"{self.postgres.url}?schema={schema}_{name}",
            signing_key=self.dotenv["WORKBENCH_SIGNING_KEY"],
            artifact_store_root=f"s3://evidence/workbench/blobs/{stem}",
        )

    def stored(self, folder):
        found = self.s3.list_objects_v2(Bucket="evidence", Prefix=f"workbench/files/{folder}/")
        return [item["Key"].rpartition("/")[2] for item in found.get("Contents", ())]

    def rows(self, sql):
        with psycopg.connect(self.postgres.url) as database:
            return database.execute(sql).fetchall()

    def connections(self):
        return self.rows("SELECT count(*) - 1 FROM pg_stat_activity WHERE backend_type = 'client backend'")[0][0]

    def kill_worker(self, pid):
        self.workers[pid].kill()
        self.replace_worker(pid)

    def replace_worker(self, pid):
        """As the restart policy does."""
        self.workers.pop(pid).wait()
        self._add_worker()


@contextmanager
def running(shape, folder):
    with ExitStack() as stack:
        deployment = shape(folder)
        deployment.start(stack)
        yield deployment
