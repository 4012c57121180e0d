"""A transaction whose writes become drafts."""

import dataclasses
import json
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from ledger_core import limits
from ledger_core.log.entries import Receipt
from ledger_core.log.records import Record
from ledger_core.transactions.amendments import Correction, Write
from ledger_core.transactions.transaction import Writes
from ledger_core.values.json import canonical_json


class Drafting(Writes):
    """It will have no commit of its own to hold its metadata, so each of its writes carries that."""

    def __init__(self, add: Callable[[Sequence[Write]], None], *terms: Any) -> None:
        super().__init__(*terms, shared_meta_per_entry=True)
        self._add = add

    def _deliver(self) -> Receipt:
        self._add([self._with_shared_meta(write) for write in self._writes])
        head = self._ledger.log.head()
        return Receipt(head.seq, head.moment, ())

    def _with_shared_meta(self, write: Write) -> Write:
        if isinstance(write, Correction):
            return Correction(self._record(write.retraction), self._record(write.replacement))
        if isinstance(write, Record):
            return self._record(write)
        return dataclasses.replace(write, meta=self._defaults.rest)

    def _record(self, record: Record) -> Record:
        if (shared := self._defaults.rest) is None:
            return record
        meta = json.loads(shared) | json.loads(record.meta or "{}")
        return replace(record, meta=canonical_json(meta, limits.META_CHARS))
