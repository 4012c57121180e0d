"""Rough sizes of the ledger's predicates. They steer the order of a join and never change its result."""

from typing import Any

from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.rules import values
from ledger_core.schema.model import Predicate
from ledger_core.storage.scans import Scans

MANY = 5_000
"""Counting stops here."""

_SAMPLED = 5
_MANY_SHARING = 500


class Sizes:
    def __init__(self, frame: Frame) -> None:
        last_id = frame.window.commit.last_id
        self._scans = Scans(frame.window.log.database, last_id)
        self.magnitude = last_id.bit_length()
        """Plans are kept until the log has doubled."""

    def entries(self, name: str, most: int = MANY) -> int:
        return self._scans.count(name, most)

    def holding(self, predicate: Predicate, value: Any) -> int:
        """How many entities hold one value."""
        try:
            return self._holding(predicate, values.stored_text(value, predicate.field), MANY)
        except (LedgerError, OverflowError):
            return 0

    def sharing(self, predicate: Predicate) -> float:
        """How many entities hold the value of a typical entry."""
        texts = self._scans.sample(predicate.name, _SAMPLED)
        return sum(self._holding(predicate, text, _MANY_SHARING) for text in texts) / _SAMPLED

    def _holding(self, predicate: Predicate, text: str, most: int) -> int:
        return self._scans.count_value(predicate.name, text, most, reference=predicate.field.target is not None)
