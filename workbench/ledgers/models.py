import re
from pathlib import Path

from django.conf import settings
from django.db import models
from django.db.models.functions import Lower

from ledger_core import Actor, ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_value, shown, suggestion
from workbench import home

NAME_CHARS = 50
_NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{NAME_CHARS - 1}}}")

_stores: dict[str, SDKStore] = {}


class Ledger(models.Model):
    """A ledger's name here. All that is evidence lies in its store."""

    name = models.CharField(max_length=NAME_CHARS, unique=True)
    description = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(Lower("name"), name="one_ledger_per_name")]

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        """Its file, in an installation without PostgreSQL."""
        return Path(settings.HOME, "ledgers", f"{self.name}.db")

    @property
    def location(self) -> str:
        """Its file, or its schema on PostgreSQL. That URL may hold a password."""
        url = settings.DATABASE_URL
        return f"{url}{'&' if '?' in url else '?'}schema=ledger_{self.name.lower()}" if url else str(self.path)

    @property
    def store(self) -> SDKStore:
        """Opened once for the process. Its actor is the operating system's user: see `SDKStore.acting_as`."""
        if (store := _stores.get(self.location)) is None:
            opened = SDKStore.open(self.location, **store_options(self.path))
            if (store := _stores.setdefault(self.location, opened)) is not opened:
                opened.close()
        return store

    @classmethod
    def find(cls, name: str) -> "Ledger | None":
        return cls.objects.filter(name__iexact=name).first() if _NAME.fullmatch(name) else None

    @classmethod
    def named(cls, name: str) -> "Ledger":
        if (found := cls.find(name)) is None:
            remedy = suggestion(name, cls.objects.values_list("name", flat=True))
            message = (
                f"There is no ledger {shown(name)} in {'the database' if settings.DATABASE_URL else settings.HOME}."
            )
            raise LedgerError(ErrorCode.LEDGER_NOT_FOUND, message, value=name, remedy=remedy)
        return found

    @classmethod
    def found(cls, name: str, actor: Actor | None = None, description: str = "") -> "Ledger":
        """The ledger of that name, made empty if there is none. A store that is already in its place is kept."""
        if not _NAME.fullmatch(name):
            raise invalid_value(name, "a name for a ledger", f"Use up to {NAME_CHARS} letters, digits, - and _.")
        if existing := cls.find(name):
            return existing
        new = cls(name=name)
        try:
            SDKStore.open(new.location, **store_options(new.path)).close()
        except LedgerError as error:
            if error.code != ErrorCode.LEDGER_NOT_FOUND:
                raise
            SDKStore.from_schema_classes([], new.location, actor=actor, **store_options(new.path)).close()
        return cls.objects.get_or_create(name__iexact=name, defaults={"name": name, "description": description})[0]


def store_options(path: Path) -> dict[str, object]:
    """For the ledger with this `Ledger.path`. Its blobs go to the bucket, or else wherever the ledger itself is."""
    beside = None if settings.DATABASE_URL else f"{path}.blobs"
    blobs = f"{settings.S3_URL}/blobs/{path.stem.lower()}" if settings.S3_URL else beside
    return {"artifact_store_root": blobs, "signing_key": home.signing_key()}
