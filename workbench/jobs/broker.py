"""Celery, on Redis or on the embedded SQLite broker."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from celery import Celery
from django.conf import settings

RUN_JOB = "workbench.run_job"

# Celery would let these outrank our settings, and they may be meant for another program.
for name in [name for name in os.environ if name.startswith("CELERY_")]:
    del os.environ[name]

app = Celery("workbench", fixups=[])
app.conf.update(
    broker_url=settings.BROKER_URL,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    task_ignore_result=True,
    task_publish_retry=False,
    worker_cancel_long_running_tasks_on_connection_loss=True,  # It touches only late acknowledgement, which is off.
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_redirect_stdouts=False,
)
if settings.BROKER_URL.startswith("redis"):
    # Without these, a frozen server holds whoever talks to it for ever.
    app.conf.broker_transport_options = {"socket_timeout": 3, "socket_connect_timeout": 3, "max_retries": 0}
elif settings.BROKER_URL.startswith("sqla"):
    from kombu.transport.sqlalchemy import Transport

    # As a transport option this would be handed to SQLAlchemy, which refuses it.
    Transport.polling_interval = 0.2
    # No URL can spell every path: on its way here it is decoded more than once.
    app.conf.broker_transport_options = {"creator": lambda: sqlite3.connect(_file(), check_same_thread=False)}


def _file() -> Path:
    return Path(settings.HOME, "broker.db")


def prune_messages() -> None:
    """The embedded broker never deletes what it has delivered."""
    if (path := _file()).exists():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path, isolation_level=None)) as broker:
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")
