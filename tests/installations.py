"""The real `workbench` command, in processes of its own."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

import pytest


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return result


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    link: str | None


class Installation:
    def __init__(self, folder, command=(sys.executable, "-m", "workbench"), **environment):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.home = folder / "workbench-data"
        self.command = command
        inherited = {
            key: text
            for key, text in os.environ.items()
            if not key.startswith(("WORKBENCH_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "AWS_", "PYTHONDONTWRITE"))
        }
        self.options = {"cwd": folder, "env": inherited | environment, "text": True, "stdout": subprocess.PIPE}

    def run(self, *arguments, status=0):
        done = subprocess.run([*self.command, *map(str, arguments)], stderr=subprocess.PIPE, **self.options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    @contextmanager
    def serving(self, *arguments):
        """Stops it as Ctrl-C does."""
        process = subprocess.Popen([*self.command, "serve", "--port", "0", *arguments], **self.options)
        watchdog = threading.Timer(90, process.kill)
        watchdog.start()
        try:
            announced = os.read(process.stdout.fileno(), 4096).decode()
            watchdog.cancel()
            url, *links = re.findall(r"http://\S+", announced)
            yield Server(process, url.rstrip("/"), next(iter(links), None))
        finally:
            watchdog.cancel()
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=30)


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path / "installation")
