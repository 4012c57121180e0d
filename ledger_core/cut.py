"""An immutable view of a ledger: a commit, a valid instant and a view. Every read goes through one."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import islice
from operator import attrgetter
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.facts import datoms, diff, listing, lookups
from ledger_core.facts.datoms import Datom
from ledger_core.facts.diff import EntityChange
from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.snapshots import Snapshot
from ledger_core.facts.views import View
from ledger_core.log.entries import Entry
from ledger_core.log.records import SystemType
from ledger_core.log.streams import Stream
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support
from ledger_core.rules.arguments import Signature, signatures
from ledger_core.rules.budget import Budget, RunLimits
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Questions
from ledger_core.rules.why_not import Attempt
from ledger_core.schema.model import Predicate, Schema
from ledger_core.storage.tree import Tree
from ledger_core.transactions.documents import DocumentReads
from ledger_core.transactions.settings import Settings
from ledger_core.transactions.transaction import Writes
from ledger_core.values import times

_REFERRERS_AT_ONCE = 200


class Cut:
    """Wherever it takes an entity it takes a ref, a snapshot or an address."""

    __slots__ = ("_catalogue", "frame")

    def __init__(self, frame: Frame, catalogue: Catalogue) -> None:
        self.frame = frame
        self._catalogue = catalogue

    @property
    def seq(self) -> int:
        return self.frame.seq

    @property
    def last_id(self) -> int:
        """The log position of its last entry: what to pass as `after` to fail on anything newer."""
        return max(self.frame.window.commit.last_id, 0)

    @property
    def root(self) -> bytes:
        """The Merkle root of the log up to its commit."""
        return Tree(self.frame.window.log.database).root(self.frame.window.commit.last_id + 1)

    @property
    def time(self) -> datetime:
        """When its commit was recorded."""
        return self.frame.window.commit.moment

    @property
    def valid_at(self) -> datetime:
        return times.to_datetime(self.frame.instant)

    @property
    def view(self) -> View:
        return self.frame.view

    @property
    def schema(self) -> Schema:
        return self.frame.schema

    @property
    def settings(self) -> Settings:
        """As its commit left them."""
        record = self._catalogue.ledger.last_system_record(SystemType.SETTINGS, last=self.frame.window.commit.last_id)
        return Settings(**record.data) if record else Settings()

    @property
    def documents(self) -> DocumentReads:
        return DocumentReads(lambda: self.frame)

    def get(self, entity: object, /, **identity: object) -> Snapshot | None:
        """By ref, or by type and identity values. None if the entity does not exist here."""
        named = isinstance(entity, type) or (isinstance(entity, str) and "/" not in entity)
        if identity and not named:
            raise invalid_argument("Identity values were given with a ref.", "Give a ref alone, or a type with them.")
        address = self.schema.entity(entity).ref(identity).address if named else self.schema.address_of(entity)
        state = self.frame.state(address)
        return self.frame.snapshot(state) if state.exists else None

    def _snapshots(self, states: Callable[[], Iterable[EntityState]]) -> Stream[Snapshot]:
        return Stream(lambda: map(self.frame.snapshot, states()))

    def find(self, entity: object, /, **values: object) -> Stream[Snapshot]:
        """The entities of a type whose fields hold these current values, in order of address. None means unset."""
        declared = self.schema.entity(entity)
        return self._snapshots(lambda: lookups.matching(self.frame, declared, values))

    def find_one(self, entity: object, /, **values: object) -> Snapshot | None:
        """The only match, or None. Several are an error."""
        found = list(islice(lookups.matching(self.frame, self.schema.entity(entity), values), 2))
        if len(found) > 1:
            message = f"Both {found[0].address} and {found[1].address} match."
            raise LedgerError(ErrorCode.NOT_UNIQUE, message, value=values, expected="one match", remedy="Use find.")
        return self.frame.snapshot(found[0]) if found else None

    def having(self, field: object) -> Stream[Snapshot]:
        """The entities for which a field has any current value."""
        predicate = self.schema.predicate(field)
        return self._snapshots(lambda: lookups.having(self.frame, predicate))

    def referrers(self, ref: object, field: object = None, *, after: str = "") -> Stream[Snapshot]:
        """The entities with a current reference to one, through any field or a given one, in order of address."""
        address = self.schema.address_of(ref)
        through = lookups.references_to(self.frame, address)
        if field is not None:
            through = [self.schema.predicate(field)]
            self.schema.encode(through[0], ref)
        return self._snapshots(lambda: listing.referring(self.frame, address, through, after, _REFERRERS_AT_ONCE))

    def diff(self, other: "Cut") -> Stream[EntityChange]:
        """What is different in the other cut, in order of address."""
        if not isinstance(other, Cut):
            raise invalid_argument(f"{shown(other)} is not a cut.", "Make one with sdk.as_of().", other)
        addresses = diff.touched(self.frame, other.frame)
        return Stream(lambda: diff.changes(self.frame, other.frame, addresses))

    def history(self, ref: object, field: object = None) -> list[Entry]:
        """An entity's claims and retractions up to this cut's commit, oldest first, whatever their valid time."""
        address, only = self._subject(ref, field)
        records = [r for r in self.frame.window.of_entity(address or "") if only is None or r.type == only.name]
        return self.frame.entries(sorted(records, key=attrgetter("id")))

    def since(self, seq: int) -> Stream[Entry]:
        """The entries of the commits after `seq`, up to this cut's."""
        after, frame = self._catalogue.ledger.commit(seq).last_id, self.frame
        return Stream(lambda: (entry for page in frame.window.pages(after) for entry in frame.entries(page)))

    def datoms(self, ref: object = None, field: object = None) -> Stream[Datom]:
        """The current values of everything, of one entity, or of one field."""
        address, only = self._subject(ref, field)

        def states() -> Iterator[EntityState]:
            if address is not None:
                yield self.frame.state(address)
            elif only is not None:
                yield from lookups.having(self.frame, only)
            else:
                yield from (state for entity in self.schema.entities for state in self.frame.existing(entity))

        return Stream(lambda: datoms.current_datoms(self.frame, states(), only))

    def datom_history(self, ref: object = None, field: object = None, *, since: int = 0) -> Stream[Datom]:
        """Each value that a commit after `since` made current or not, at this cut's valid instant."""
        address, only = self._subject(ref, field)
        after, window = self._catalogue.ledger.commit(since).last_id, self.frame.window
        if address is None:
            return Stream(lambda: datoms.datom_history(self.frame, window.pages(after), only))
        page = [record for record in window.of_entity(address) if record.id > after]
        return Stream(lambda: datoms.datom_history(self.frame, [page], only))

    def _subject(self, ref: object, field: object) -> tuple[str | None, Predicate | None]:
        address = None if ref is None else self.schema.address_of(ref)
        entity = None if address is None else self.schema.entity_at(address)
        return address, None if field is None else self.schema.predicate(field, entity)

    def preview(self, transaction: Writes) -> "Cut":
        """This cut as it would be with a transaction's writes so far. Nothing is written."""
        return Cut(transaction.laid_over(self.frame), self._catalogue)

    def _questions(self, text: str, limits: RunLimits | None) -> Questions:
        return Questions(self._catalogue.compile(text, "", self.schema)[0], self.frame, Budget(limits))

    def query(self, text: str, goal: object, *, limits: RunLimits | None = None) -> list[tuple[Any, ...]]:
        """The sorted rows of a named rule, or of what is proposed for a field."""
        return self._questions(text, limits).rows(str(goal))

    def goals(self, text: str) -> list[Signature]:
        """What can be asked of some rules, with the name and type of each column."""
        return signatures(self._questions(text, None).program)

    def why(self, text: str, goal: object, *args: object, limits: RunLimits | None = None) -> Proof | None:
        """The shallowest proof of one row, or None if it does not follow."""
        return self._questions(text, limits).why(str(goal), args)

    def why_not(self, text: str, goal: object, *args: object, limits: RunLimits | None = None) -> list[Attempt]:
        return self._questions(text, limits).why_not(str(goal), args)

    def unsupported(self, among: Iterable[Entry] | None = None) -> list[int]:
        """The ids of the accepted claims that are current here and have no support here."""
        records = None if among is None else [entry.record for entry in among]
        return Support(self._catalogue, self.frame).unsupported(records)

    def __repr__(self) -> str:
        return f"<Cut at commit {self.seq}, valid at {times.to_text(self.frame.instant)}>"


class Transaction(Writes):
    """Each call is checked at once and buffered; no lock is held until the commit.

    Leaving a `with` block commits, unless it raised. The core keys of `meta` are defaults for each claim.
    """

    def __init__(self, catalogue: Catalogue, *terms: Any) -> None:
        super().__init__(catalogue.ledger, *terms)
        self._catalogue = catalogue

    def preview(self) -> Cut:
        """The head as it would be with the writes so far."""
        return Cut(self._ledger.head(), self._catalogue).preview(self)
