import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from django.conf import settings
from django.db import Error, models
from django.db.models.functions import Lower

from ledger_core import Actor, ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_argument, invalid_value, shown, suggestion
from ledger_core.log.records import Setback
from ledger_core.schema.renames import Renames
from workbench import home
from workbench.ledgers.signals import writing

NAME_CHARS = 50
SEALED = "--sealed-"
"""Between a ledger's name and a number, it names the generation that this migration sealed."""
_NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{NAME_CHARS - 1}}}")
_SEALED_NAME = re.compile(rf"({_NAME.pattern}){SEALED}([1-9][0-9]{{0,5}})")

_stores: dict[str, SDKStore] = {}
_generations_seen: dict[str, int] = {}


class _Live(models.Manager["Ledger"]):
    def get_queryset(self) -> models.QuerySet["Ledger"]:
        return super().get_queryset().filter(continued_as=None)


class Ledger(models.Model):
    """A ledger's name here. All that is evidence lies in its stores: one, and one more for each migration.

    No row says which generation is live. The seal in a store's own log does, so every process switches at once.
    A sealed generation gets a row when it is first asked for, under which it has its own pages and jobs.
    """

    name = models.CharField(max_length=NAME_CHARS + len(SEALED) + 6, unique=True)
    description = models.TextField(blank=True)
    created = models.DateTimeField(auto_now_add=True)
    continued_as = models.ForeignKey("self", models.CASCADE, null=True, related_name="+")
    sealed_generation = models.PositiveIntegerField(null=True)

    objects: ClassVar[_Live] = _Live()

    class Meta:
        constraints = [models.UniqueConstraint(Lower("name"), name="one_ledger_per_name")]

    def __str__(self) -> str:
        return self.name

    @property
    def live(self) -> "Ledger":
        """The ledger whose members and tokens count for this one."""
        return self.continued_as or self

    @property
    def path(self) -> Path:
        return self.path_of(self.sealed_generation or 1)

    @property
    def location(self) -> str:
        return self.location_of(self.sealed_generation or 1)

    def path_of(self, generation: int) -> Path:
        """A store's file, in an installation without PostgreSQL."""
        name = self.live.name
        return Path(settings.HOME, "ledgers", f"{name}.{generation}.db" if generation > 1 else f"{name}.db")

    def location_of(self, generation: int) -> str:
        """A store's file, or its schema on PostgreSQL. That URL may hold a password."""
        url, schema = settings.DATABASE_URL, f"ledger{generation if generation > 1 else ''}_{self.live.name.lower()}"
        return f"{url}{'&' if '?' in url else '?'}schema={schema}" if url else str(self.path_of(generation))

    @property
    def generation(self) -> int:
        """From 1, and one more after each migration."""
        if self.sealed_generation:
            return self.sealed_generation
        generation = _generations_seen.get(first := self.location_of(1), 1)
        if generation > 1 and not has_successor(self.store_of(generation - 1)):  # The database has lost the seal.
            _generations_seen[first] = generation = 1
        while has_successor(self.store_of(generation)):
            _generations_seen[first] = generation = generation + 1
        return generation

    @property
    def store(self) -> SDKStore:
        """Its actor is the operating system's user: see `SDKStore.acting_as`."""
        return self.store_of(self.generation)

    def stores(self) -> list[SDKStore]:
        """Oldest first, up to its own."""
        return [self.store_of(generation) for generation in range(1, self.generation + 1)]

    def renames(self, since: int = 1) -> Renames:
        """Those of the migrations that followed a generation."""
        stores = self.stores()
        return Renames((store.migration.data["plan"] for store in stores[since:] if store.migration), stores[-1].schema)

    def store_of(self, generation: int) -> SDKStore:
        """Opened once for the process."""
        if (store := _stores.get(location := self.location_of(generation))) is None:
            announce = partial(writing.send, Ledger, ledger_id=self.live.pk, generation=generation)
            opened = self.open(generation, before_write=announce, on_setback=partial(_note_setback, self.live.pk))
            if (store := _stores.setdefault(location, opened)) is not opened:
                opened.close()
        return store

    def open(self, generation: int, **options: Any) -> SDKStore:
        """A store of one's own, to be closed. Its commits are not announced through `writing`."""
        predecessor = partial(self.store_of, generation - 1) if generation > 1 else None
        options |= store_options(self.path_of(generation))
        return SDKStore.open(self.location_of(generation), predecessor=predecessor, **options)

    def sealed(self, generation: int) -> "Ledger | None":
        """The ledger as a migration left it behind, read-only."""
        live = self.live
        if not 1 <= generation < live.generation:
            return None
        about = {"continued_as": live, "sealed_generation": generation}
        return Ledger._base_manager.get_or_create(name=f"{live.name}{SEALED}{generation}", defaults=about)[0]

    @property
    def predecessor(self) -> "Ledger | None":
        return self.sealed(self.generation - 1)

    @classmethod
    def find(cls, name: str) -> "Ledger | None":
        if parts := _SEALED_NAME.fullmatch(name):
            live = cls.objects.filter(name__iexact=parts[1]).first()
            return live and live.sealed(int(parts[2]))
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

    @staticmethod
    def check_name(name: str) -> None:
        if not _NAME.fullmatch(name):
            raise invalid_value(name, "a name for a ledger", f"Use up to {NAME_CHARS} letters, digits, - and _.")
        if SEALED in name.lower():
            raise invalid_value(name, "a name for a ledger", f"Leave out {SEALED}, which marks a sealed one.")

    @classmethod
    def check_free(cls, name: str) -> None:
        cls.check_name(name)
        if taken := cls.find(name):
            raise invalid_argument(f"There is already a ledger named {taken.name}.", "Choose another name.", name)

    @classmethod
    def found(cls, name: str, actor: Actor | None = None, description: str = "") -> "Ledger":
        """The ledger of that name, made empty if there is none. A store that is already in its place is kept."""
        cls.check_name(name)
        if existing := cls.find(name):
            return existing
        new = cls(name=name)
        try:
            new.open(1).close()
        except LedgerError as error:
            if error.code != ErrorCode.LEDGER_NOT_FOUND:
                raise
            SDKStore.from_schema_classes([], new.location, actor=actor, **store_options(new.path)).close()
        return cls.objects.get_or_create(name__iexact=name, defaults={"name": name, "description": description})[0]


class LostCommit(models.Model):
    """A process had seen this commit, and the database no longer has it. It is shown until it is dismissed."""

    ledger = models.ForeignKey(Ledger, models.CASCADE)
    seq = models.BigIntegerField()
    time = models.DateTimeField()
    noticed = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Commit {self.seq} of {self.ledger}"


def _note_setback(ledger_id: int, setback: Setback) -> None:
    with suppress(Error):  # The server's log has it too, and a standby takes no writes.
        LostCommit.objects.create(ledger_id=ledger_id, seq=setback.lost_seq, time=setback.lost_time)


def has_successor(store: SDKStore) -> bool:
    """Whether a migration sealed it. One that was moved elsewhere is sealed too, and ends there."""
    return (seal := store.sealed) is not None and not seal.data.get("moved")


def store_options(path: Path) -> dict[str, Any]:
    """For the store with this `Ledger.path_of`. Its blobs go to the bucket, or else wherever the store itself is."""
    beside = None if settings.DATABASE_URL else f"{path}.blobs"
    blobs = f"{settings.S3_URL}/blobs/{path.stem.lower()}" if settings.S3_URL else beside
    return {"artifact_store_root": blobs, "signing_key": home.signing_key}
