"""PostgreSQL, Redis and an S3 mock that belong to one test, which may therefore stop, freeze or empty them."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.installations import eventually

AWS = {
    "AWS_ACCESS_KEY_ID": "dummy-id",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    folders = [os.environ["PATH"], *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")


class Postgres:
    def __init__(self, data, user, password):
        self.data, self.port = Path(data), free_port()
        self.url = f"postgresql://{user}:{password}@127.0.0.1:{self.port}/postgres"
        self._owner = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}  # It refuses root.
        if self._owner:
            shutil.chown(self.data, **self._owner)
        with tempfile.NamedTemporaryFile("w") as file:
            print(password, file=file, flush=True)
            Path(file.name).chmod(0o644)
            signing_in = ["--username", user, "--pwfile", file.name, "--auth", "scram-sha-256"]
            self._call("initdb", "--no-sync", "--encoding", "UTF8", "--locale", "C", *signing_in)

    def _call(self, name, *arguments, check=True):
        command = [program(name), "-D", self.data, *arguments]
        subprocess.run(command, check=check, stdout=subprocess.DEVNULL, cwd="/", **self._owner)

    def start(self, *settings):
        given = (f"port={self.port}", "listen_addresses=127.0.0.1", "unix_socket_directories=''", *settings)
        options = " ".join(f"-c {setting}" for setting in given)
        self._call("pg_ctl", "start", "--timeout", "180", "--log", self.data / "server.log", "-o", options)

    def shut_down(self):
        """As a restart does: it tells its clients, and ends their transactions."""
        self._call("pg_ctl", "stop", "--wait", "--mode", "fast")

    def crash(self, check=True):
        """Stops it with no checkpoint and no goodbye, so the next start has to recover."""
        self._call("pg_ctl", "stop", "--wait", "--mode", "immediate", check=check)


@contextmanager
def private_postgres(data=None, user="tests", password="only-for-tests"):
    """`data` is an empty folder that the postgres user can reach, which pytest's own are not."""
    with tempfile.TemporaryDirectory(prefix="postgres-") as scratch:
        server = Postgres(data or scratch, user, password)
        try:
            server.start()
            yield server
        finally:
            server.crash(check=False)


class Redis:
    def __init__(self, folder, arguments, password):
        self.port = free_port()
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0"
        self._command = [program("redis-server"), *arguments, "--bind", "127.0.0.1", "--port", str(self.port)]
        self._folder = folder

    def start(self):
        self._process = subprocess.Popen(self._command, cwd=self._folder, stdout=subprocess.DEVNULL)
        eventually(self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def crash(self):
        self._process.kill()
        self._process.wait()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)


@contextmanager
def private_redis(folder, arguments, password):
    server = Redis(folder, arguments, password)
    try:
        server.start()
        yield server
    finally:
        server.crash()


@contextmanager
def private_bucket(name="evidence"):
    """Gives the variables that lead boto3 to the mock and nowhere else, and a client of it."""
    import boto3
    from moto.server import ThreadedMotoServer

    with pytest.MonkeyPatch.context() as patch:
        for variable, text in AWS.items():
            patch.setenv(variable, text)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        try:
            endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
            patch.setenv("AWS_ENDPOINT_URL", endpoint)
            client = boto3.session.Session().client("s3", endpoint_url=endpoint)
            client.create_bucket(Bucket=name)
            yield AWS | {"AWS_ENDPOINT_URL": endpoint}, client
        finally:
            server.stop()
