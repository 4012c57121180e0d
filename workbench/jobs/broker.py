"""Celery, on the embedded SQLite broker."""

import sqlite3
from contextlib import closing, suppress

from celery import Celery
from django.conf import settings
from kombu.transport.sqlalchemy import Transport

RUN_JOB = "workbench.run_job"

# As a transport option this would be handed to SQLAlchemy, which refuses it.
Transport.polling_interval = 0.2

app = Celery("workbench", fixups=[])
app.conf.update(
    broker_url=settings.BROKER_URL,
    broker_connection_retry_on_startup=True,
    task_ignore_result=True,
    task_publish_retry=False,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_redirect_stdouts=False,
)


def prune_messages() -> None:
    """The embedded broker never deletes what it has delivered."""
    path = settings.HOME / "broker.db"
    if path.exists():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path, isolation_level=None)) as broker:
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")
