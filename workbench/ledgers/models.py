import re
import threading
from pathlib import Path

from django.conf import settings
from django.db import models

from ledger_core import Actor, ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_value, shown, suggestion
from workbench import home

NAME_CHARS = 50
_NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{NAME_CHARS - 1}}}")

_stores: dict[Path, SDKStore] = {}
_opening = threading.Lock()


class Ledger(models.Model):
    """A ledger's name here. All that is evidence lies in its store."""

    name = models.CharField(max_length=NAME_CHARS, unique=True)
    description = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.HOME, "ledgers", f"{self.name}.db")

    @property
    def store(self) -> SDKStore:
        """Opened once for the process. Its actor is the operating system's user: see `SDKStore.acting_as`."""
        with _opening:
            if self.path not in _stores:
                _stores[self.path] = SDKStore.open(self.path, **store_options(self.path))
            return _stores[self.path]

    @classmethod
    def find(cls, name: str) -> "Ledger | None":
        return cls.objects.filter(name__iexact=name).first() if _NAME.fullmatch(name) else None

    @classmethod
    def named(cls, name: str) -> "Ledger":
        if (found := cls.find(name)) is None:
            remedy = suggestion(name, cls.objects.values_list("name", flat=True))
            message = f"There is no ledger {shown(name)} in {settings.HOME}."
            raise LedgerError(ErrorCode.LEDGER_NOT_FOUND, message, value=name, remedy=remedy)
        return found

    @classmethod
    def found(cls, name: str, actor: Actor | None = None, description: str = "") -> "Ledger":
        """The ledger of that name, made empty if there is none. A file that is already in its place is kept."""
        if not _NAME.fullmatch(name):
            raise invalid_value(name, "a name for a ledger", f"Use up to {NAME_CHARS} letters, digits, - and _.")
        if existing := cls.find(name):
            return existing
        path = cls(name=name).path
        if not path.exists():
            SDKStore.from_schema_classes([], path, actor=actor, **store_options(path)).close()
        return cls.objects.get_or_create(name=name, defaults={"description": description})[0]


def store_options(path: Path) -> dict[str, object]:
    return {"artifact_store_root": f"{path}.blobs", "signing_key": home.signing_key()}
