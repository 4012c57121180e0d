"""Checking a value against JSON Schemas, in a helper process and under one time limit. Nothing is ever fetched.

Verdicts are remembered. A write is checked before it takes the writer lock, and under the lock finds its verdict here.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError

SECONDS = 2.0
"""Of processor time, for all that one write is checked against."""
SECONDS_PER_MILLION_CHARS = 3.0
"""More for a large document."""
LISTED = 20
_REMEMBERED = 20_000

_idle_helpers: list[subprocess.Popen[bytes]] = []
_verdicts: dict[bytes, list[str]] = {}
os.register_at_fork(after_in_child=_idle_helpers.clear)


def faults_of(value: Any, bound: Sequence[str], schemas: Mapping[str, Any], *, is_schema: bool) -> list[str]:
    """`bound` names the schemas that the value must pass. `schemas` holds those and all that they may refer to."""
    seconds = SECONDS + len(json.dumps(value)) / 1e6 * SECONDS_PER_MILLION_CHARS
    asked = {"value": value, "bound": bound, "schemas": schemas, "is_schema": is_schema}
    request = json.dumps(asked | {"seconds": seconds, "most": LISTED}, sort_keys=True).encode() + b"\n"
    key = sha256(request).digest()
    if (faults := _verdicts.get(key)) is None:
        faults = _ask(request)
        if faults is None:
            faults = [
                f"Checking it against {', '.join(bound) or 'JSON Schema'} took over {seconds:.1f} seconds."
                " A pattern or a recursive oneOf there may try too many ways. Make it simpler."
            ]
        if len(_verdicts) >= _REMEMBERED:
            _verdicts.clear()
        _verdicts[key] = faults
    return faults


def _ask(request: bytes) -> list[str] | None:
    """None if the time ran out."""
    helper, answer = _free_helper(), b""
    assert helper.stdin and helper.stdout
    try:
        with suppress(BrokenPipeError):
            helper.stdin.write(request)
            helper.stdin.flush()
            answer = helper.stdout.readline()
    finally:
        if not answer:
            _end(helper)
    if answer:
        _idle_helpers.append(helper)
        return list(json.loads(answer))
    if helper.returncode == -signal.SIGPROF:
        return None
    message = f"The process that applies JSON Schemas ended with status {helper.returncode}. Nothing was written."
    raise LedgerError(ErrorCode.STORAGE_FAILED, message, remedy="Try again, and see whether memory is short.")


def _free_helper() -> subprocess.Popen[bytes]:
    with suppress(IndexError):
        while (helper := _idle_helpers.pop()).poll() is not None:
            _end(helper)
        return helper
    command = [sys.executable, "-P", str(Path(__file__).with_name("validator.py"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)


def _end(helper: subprocess.Popen[bytes]) -> None:
    helper.kill()
    helper.communicate()


@atexit.register
def _end_idle_helpers() -> None:
    while _idle_helpers:
        _end(_idle_helpers.pop())
