import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from typing import Any

import msgspec
from django.db import models
from django.dispatch import receiver
from django.utils import timezone

from ledger_core import ErrorCode, ImportOptions, LedgerError
from ledger_core.ingest.files import NamedFile
from ledger_core.ingest.problems import Problem
from ledger_core.ingest.reports import ImportPreview, ImportReport, UndoReport
from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.imports.signals import imported
from workbench.jobs.models import Job, Queue, State
from workbench.jobs.signals import swept
from workbench.ledgers.models import Ledger

UPLOADS_KEPT = timedelta(days=7)


def _stored_name(upload: "Upload", name: str) -> str:
    return f"uploads/{upload.pk}"


class Upload(models.Model):
    """A file on its way in, with what has been chosen for it so far."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    ledger = models.ForeignKey(Ledger, models.CASCADE)
    name = models.CharField(max_length=255)
    content = models.FileField(upload_to=_stored_name)
    created = models.DateTimeField(auto_now_add=True, db_index=True)
    reading = models.JSONField(help_text="The options that say what it is and how it is read.")
    choices = models.JSONField(default=dict, help_text="The form of columns, as it was last sent.")

    def __str__(self) -> str:
        return self.name

    @contextmanager
    def opened(self) -> Iterator[NamedFile]:
        with self.content.storage.open(self.content.name or "", "rb") as content:
            yield NamedFile(self.name, content)

    def choose(self, choices: dict[str, Any], generation: int) -> None:
        """Keeps the form of columns, with the generation whose names it uses."""
        self.choices = choices | {"generation": generation}
        self.save(update_fields=["choices"])

    def discard(self) -> None:
        self.content.delete(save=False)
        self.delete()


@receiver(swept)
def discard_abandoned_uploads(**_: object) -> None:
    abandoned = Upload.objects.filter(created__lt=timezone.now() - UPLOADS_KEPT)
    for upload in abandoned.exclude(imports__state__in=[State.QUEUED, State.RUNNING]):
        upload.discard()


def upload_gone() -> LedgerError:
    message = f"That upload is gone: it was imported or discarded, or it waited more than {UPLOADS_KEPT.days} days."
    return LedgerError(ErrorCode.NOT_FOUND, message, remedy="Upload the file again.")


def _opened(upload: Upload | None) -> Any:
    if upload is None:
        raise upload_gone()
    return upload.opened()


class Preview(Job):
    """A dry run. It passes over problems, so that one look shows them all beside what can be loaded."""

    permission = Permission.WRITE
    queue = Queue.LONG
    result_template = "imports/preview.html"

    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="previews")
    options = models.JSONField()
    outcome = models.JSONField(null=True, help_text="None if the file was refused.")
    listed = models.JSONField(default=list)

    @cached_property
    def result(self) -> ImportPreview | None:
        return None if self.outcome is None else msgspec.convert(self.outcome, ImportPreview)

    @cached_property
    def problems(self) -> list[Problem]:
        return msgspec.convert(self.listed, list[Problem])

    @property
    def found_problems(self) -> bool:
        return bool(self.listed)

    def perform(self, progress: Progress) -> None:
        options = replace(ImportOptions(**self.options), lenient=True)
        try:
            with _opened(self.upload) as file:
                [result] = self.sdk.imports.preview(file, options, progress=progress)
            self.outcome, problems = msgspec.to_builtins(replace(result, problems=())), result.problems
        except LedgerError as error:
            if error.code != ErrorCode.IMPORT_FAILED:
                raise
            problems = error.details
        self.listed = msgspec.to_builtins(problems)
        self.save(update_fields=["outcome", "listed"])


class Import(Job):
    permission = Permission.WRITE
    queue = Queue.LONG
    result_template = "imports/result.html"

    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="imports")
    options = models.JSONField()
    previewed = models.OneToOneField(Preview, models.SET_NULL, null=True, related_name="confirmed")

    @cached_property
    def report(self) -> ImportReport:
        return self.sdk.imports.get(self.sdk.commit(self.seq or 0).entry_ids[-1])

    def perform(self, progress: Progress) -> int:
        options, imports = ImportOptions(**self.options), self.sdk.imports
        if (self.previewed or self).generation != self.ledger.generation:
            # The migration may have given one field's name to another.
            message = "The ledger has been migrated since this file's columns were mapped. Nothing more was imported."
            raise LedgerError(ErrorCode.LEDGER_SEALED, message, remedy="Preview it again.")
        digests = [shown.digest] if self.previewed and (shown := self.previewed.result) and shown.digest else []
        with _opened(self.upload) as file:
            [report] = imports.load(
                file, options, progress=progress, idempotency_key=self.idempotency_key, previewed=digests
            )
        imported.send(type(self), ledger=self.ledger, actor=self.sdk.actor, in_worker=True)
        return report.seq

    def tidy(self) -> None:
        if self.upload:
            self.upload.discard()


class Undo(Job):
    permission = Permission.WRITE
    queue = Queue.LONG
    result_template = "imports/undone.html"

    import_id = models.BigIntegerField()
    reason = models.TextField()

    @cached_property
    def report(self) -> UndoReport | None:
        return self.sdk.imports.get(self.import_id).undone

    def perform(self, progress: Progress) -> int:
        imports = self.sdk.imports
        report = imports.undo(
            self.import_id, reason=self.reason, progress=progress, idempotency_key=self.idempotency_key
        )
        imported.send(type(self), ledger=self.ledger, actor=self.sdk.actor, in_worker=True)
        return report.seq
