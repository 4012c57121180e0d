"""PostgreSQL, Redis and an S3 mock that belong to one test, which may therefore stop, freeze or empty them."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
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

    @contextmanager
    def frozen(self):
        """The kernel still takes connections and bytes for it, and nothing answers."""
        first = int((self.data / "postmaster.pid").read_text().split()[0])
        os.kill(first, signal.SIGSTOP)
        children = [int(pid) for pid in Path(f"/proc/{first}/task/{first}/children").read_text().split()]
        try:
            for pid in children:
                os.kill(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in (*children, first):
                os.kill(pid, signal.SIGCONT)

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


class Link:
    """Passes connections on to a local port, until it is cut. Then it drops all bytes, and closes nothing."""

    def __init__(self, port):
        self._listener, self._to = socket.create_server(("127.0.0.1", 0)), port
        self.port, self.is_cut, self._sockets = self._listener.getsockname()[1], False, []
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._to))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.is_cut:
                    target.sendall(data)
            if not self.is_cut:
                target.shutdown(socket.SHUT_WR)

    def close(self):
        for each in (self._listener, *self._sockets):
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)
