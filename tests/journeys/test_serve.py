import os
import signal
import subprocess
import urllib.request

from tests.installations import Installation, eventually


def children(process):
    return subprocess.run(["pgrep", "-P", str(process.pid)], capture_output=True, text=True).stdout.split()


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.startswith("Z")


def test_ctrl_c_stops_the_worker_too_and_a_second_start_keeps_the_data(installation):
    with installation.serving("--demo") as server:
        assert server.url.startswith("http://127.0.0.1:")
        [worker] = children(server.process)
        assert "Sign in" in urllib.request.urlopen(server.url).read().decode()
    assert (server.process.returncode, is_running(worker)) == (0, False)
    (installation.folder / "more.csv").write_text("code,name\nC999,Newcomer\n")
    installation.run("ingest", "demo", "more.csv", "--entity", "Company")
    with installation.serving("--demo") as again:
        assert again.link not in (None, server.link)
        assert "Newcomer" in installation.run("show", "demo", "Company", "C999").stdout
        [worker] = children(again.process)
        again.process.kill()
        eventually(lambda: not is_running(worker))


def test_a_frozen_worker_is_replaced(tmp_path):
    with Installation(tmp_path, WORKBENCH_LEASE_SECONDS="1").serving() as server:
        [worker] = children(server.process)
        os.kill(int(worker), signal.SIGSTOP)
        eventually(lambda: not is_running(worker) and set(children(server.process)) - {worker})
