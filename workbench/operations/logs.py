"""Log lines, as text or as JSON, with the id of the request and without secrets."""

import json
import logging
import os
import re
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str] = ContextVar("request_id", default="")

_FIELDS = ("method", "route", "ledger", "status", "milliseconds", "actor", "job", "kind")
_SECRET_VARIABLES = ("WORKBENCH_SECRET_KEY", "WORKBENCH_METRICS_TOKEN", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
# The group is what stays: the start of a one-time link, a token, a signing key, or a URL with a password.
_SECRET = re.compile(
    r"(/accounts/(?:link|invitation)/)[\w-]+|\b(lwt_)[\w-]+|(PRIVATE\+KEY\+)[\w+/=]+|(://[^\s/:@]*:)[^\s/]+(?=@)"
)


def redacted(text: str) -> str:
    for name in _SECRET_VARIABLES:
        if secret := os.environ.get(name, "").strip():
            text = text.replace(secret, "[hidden]")
    return _SECRET.sub(lambda found: found[found.lastindex or 1] + "[hidden]", text)


class TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = redacted(super().format(record))
        return f"[{request_id.get()}] {line}" if request_id.get() else line


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redacted(record.getMessage()),
            "request_id": request_id.get(),
            **{name: getattr(record, name, None) for name in _FIELDS},
            "exception": redacted(self.formatException(record.exc_info)) if record.exc_info else None,
        }
        return json.dumps({name: item for name, item in line.items() if item not in (None, "")}, default=str)
