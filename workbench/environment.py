"""The environment variables that shape an installation, read and checked. docs/deployment.md lists them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

from ledger_core.errors import LedgerError, invalid_argument

_LEASE_SECONDS = (0.5, 3600.0)
_ENCODED = "with / # ? @ in a password percent-encoded"


@dataclass(frozen=True, slots=True)
class Environment:
    home: Path
    origin: str
    """The address at which people reach it, without a final slash. Empty if none was given."""
    hosts: tuple[str, ...]
    s3_url: str
    json_logs: bool
    lease_seconds: float
    api_rate: int
    database_url: str = field(repr=False)
    redis_url: str = field(repr=False)
    secret_key: str = field(repr=False)
    signing_key: str = field(repr=False)
    metrics_token: str = field(repr=False)

    @classmethod
    def read(cls, variables: Mapping[str, str] = os.environ) -> "Environment":
        """An empty variable is an unset one. No error repeats a value, which may hold a password."""
        given = {name: text.strip() for name, text in variables.items() if text.strip()}
        public = _url(given, "WORKBENCH_URL", "https://ledger.example.org", "https", "http")
        if public and (public.path.strip("/") or public.query or public.username):
            raise _refused("WORKBENCH_URL has more than a host and a port.", "https://ledger.example.org")
        _check_database(given.get("DATABASE_URL", ""))
        _url(given, "REDIS_URL", "redis://:PASSWORD@HOST:6379/0", "redis", "rediss")
        bucket = _url(given, "WORKBENCH_S3_URL", "s3://BUCKET/PREFIX", "s3")
        if bucket and (bucket.username or bucket.port or bucket.query):
            raise _refused("WORKBENCH_S3_URL has more than a bucket and a prefix.", "s3://BUCKET/PREFIX")
        if bucket and not find_spec("storages"):
            raise invalid_argument("WORKBENCH_S3_URL needs the s3 extra.", 'Install it with: pip install ".[s3]"')
        if given.get("WORKBENCH_LOG_FORMAT", "text") not in ("text", "json"):
            raise _refused("WORKBENCH_LOG_FORMAT is not a known format.", "text or json")
        hosts = [*given.get("WORKBENCH_HOSTS", "").split(","), as_in_a_url(public.hostname or "") if public else ""]
        return cls(
            home=Path(given.get("WORKBENCH_HOME", "workbench-data")).absolute(),
            origin=f"{public.scheme}://{public.netloc.lower()}" if public else "",
            hosts=tuple(host.strip() for host in hosts if host.strip()),
            s3_url=given.get("WORKBENCH_S3_URL", "").rstrip("/"),
            json_logs=given.get("WORKBENCH_LOG_FORMAT") == "json",
            lease_seconds=_lease(given.get("WORKBENCH_LEASE_SECONDS", "20")),
            api_rate=_rate(given.get("WORKBENCH_API_RATE", "6000")),
            database_url=given.get("DATABASE_URL", ""),
            redis_url=_verifying(given.get("REDIS_URL", "")),
            secret_key=given.get("WORKBENCH_SECRET_KEY", ""),
            signing_key=given.get("WORKBENCH_SIGNING_KEY", ""),
            metrics_token=given.get("WORKBENCH_METRICS_TOKEN", ""),
        )


def _refused(message: str, form: str) -> LedgerError:
    return invalid_argument(message, f"Write it as {form}, or unset it.")


def _url(given: Mapping[str, str], name: str, form: str, *schemes: str) -> SplitResult | None:
    if name not in given:
        return None
    try:
        parts = urlsplit(given[name])
        readable = parts.port != 0 and not parts.fragment and bool(parts.hostname)
    except ValueError:
        readable = False
    if not readable:
        raise _refused(f"{name} is not a URL that can be read.", f"{form}, {_ENCODED}")
    if not given[name].startswith(tuple(f"{scheme}://" for scheme in schemes)):
        raise _refused(f"{name} does not start with {schemes[0]}://.", form)
    return parts


def as_in_a_url(host: str) -> str:
    """An IPv6 address takes brackets."""
    return f"[{host}]" if ":" in host else host


def _check_database(url: str) -> None:
    """It is read by libpq, and so may name several hosts."""
    if not url:
        return
    from ledger_core.host.postgres_links import link_options  # psycopg takes a tenth of a second to import.

    form = "postgresql://USER:PASSWORD@HOST/DATABASE"
    if not url.startswith(("postgresql://", "postgres://")):
        raise _refused("DATABASE_URL does not start with postgresql://.", form)
    try:
        options = None if "#" in url else link_options(url)
    except LedgerError:
        options = None
    if options is None or "@" in options.get("host", ""):
        raise _refused("DATABASE_URL is not a URL that can be read.", f"{form}, {_ENCODED}")
    if "dbname" not in options:
        raise _refused("DATABASE_URL names no database.", form)


def _verifying(redis_url: str) -> str:
    """Unless it is told otherwise, Celery accepts any certificate."""
    if not redis_url.startswith("rediss://"):
        return redis_url
    parts = urlsplit(redis_url)
    query = {"ssl_cert_reqs": "required", **dict(parse_qsl(parts.query))}
    query.setdefault("ssl_check_hostname", str(query["ssl_cert_reqs"].lower().endswith("required")))
    return parts._replace(query=urlencode(query)).geturl()


def _lease(text: str) -> float:
    least, most = _LEASE_SECONDS
    try:
        if least <= float(text) <= most:
            return float(text)
    except ValueError:
        pass
    raise _refused("WORKBENCH_LEASE_SECONDS is out of range.", f"a number from {least:g} to {most:g}")


def _rate(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise _refused("WORKBENCH_API_RATE is not a number of requests a minute.", "a whole number from 1 up")
    return int(text)
