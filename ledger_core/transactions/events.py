"""The log as a stream of events: `sdk.events`."""

import time
from collections.abc import Iterable, Iterator

from ledger_core.errors import invalid_argument, invalid_value
from ledger_core.events.matching import Explanation, Matcher
from ledger_core.events.queries import Event, Query
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor
from ledger_core.log.streams import Stream
from ledger_core.transactions.drafts import Meta
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.transaction import Writes, checked_position


class Events:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def append(
        self,
        events: Event | Iterable[Event],
        *,
        fail_if: Query | None = None,
        after: int | None = None,
        meta: Meta | None = None,
        idempotency_key: str | None = None,
    ) -> int:
        """One commit. Gives the last event's id. Fails if an entry later than `after` matches `fail_if`."""
        each = [events] if isinstance(events, Event) else list(events)
        if not each:
            raise invalid_argument("There are no events to append.", "Pass at least one.")
        with Writes(self._ledger, self._actor, meta, fail_if, after, idempotency_key) as transaction:
            transaction.append(each)
        return transaction.receipt.entry_ids[-1]

    def read(
        self,
        query: Query | None = None,
        *,
        after: int | None = 0,
        before: int | None = None,
        limit: int | None = None,
        backwards: bool = False,
    ) -> Stream[Entry]:
        """The matching entries whose ids lie strictly between `after` and `before`, as of now."""
        head = self._ledger.head()
        first, last = checked_position(after or 0, "after"), head.window.commit.last_id
        if before is not None:
            last = min(last, checked_position(before, "before") - 1)
        if limit is not None:
            checked_position(limit, "limit")
        matcher = self._matcher(head, query)
        return Stream(lambda: (e for page in matcher.pages(first, last, limit, backwards) for e in head.entries(page)))

    def follow(
        self, query: Query | None = None, *, after: int = 0, poll: float = 0.05, idle_timeout: float | None = None
    ) -> Iterator[Entry]:
        """Each matching entry once, in order, waiting for new ones: for ever, or until `idle_timeout` passes."""
        after, last_news = checked_position(after, "after"), time.monotonic()
        while True:
            head = self._ledger.head()
            for page in self._matcher(head, query).pages(after, head.window.commit.last_id):
                yield from head.entries(page)
                last_news = time.monotonic()
            after = max(after, head.window.commit.last_id)
            if idle_timeout is not None and time.monotonic() - last_news >= idle_timeout:
                return
            time.sleep(poll)

    def explain(self, query: Query | None = None, *, after: int = 0) -> Explanation:
        head = self._ledger.head()
        return self._matcher(head, query).explain(checked_position(after, "after"), head.window.commit.last_id)

    def _matcher(self, head: Frame, query: Query | None) -> Matcher:
        if not isinstance(query, Query | None):
            raise invalid_value(query, "a Query", "Make one with Query(types=…, tags=…).")
        return Matcher(self._ledger.log, head.schema, query or Query())
