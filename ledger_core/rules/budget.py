"""What an evaluation may spend."""

import time
from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.progress import Progress, unobserved

_BYTES_PER_TUPLE = 120
_BYTES_PER_VALUE = 16


@dataclass(frozen=True, slots=True)
class RunLimits:
    seconds: float = 600
    tuples: int = 10_000_000
    megabytes: int = 2_000
    """Estimated from the tuples and the text that the rules make."""


class Budget:
    def __init__(self, limits: RunLimits | None = None, progress: Progress = unobserved) -> None:
        self._limits = limits or RunLimits()
        self._progress = progress
        self._deadline = time.monotonic() + self._limits.seconds
        self._tuples = 0
        self._bytes = 0

    def spend(self, rule: str, tuples: int = 0, width: int = 0, characters: int = 0) -> None:
        self._tuples += tuples
        self._bytes += tuples * (_BYTES_PER_TUPLE + width * _BYTES_PER_VALUE) + characters
        limits = self._limits
        if self._tuples > limits.tuples:
            raise _spent(rule, f"{limits.tuples:,} tuples")
        if self._bytes > limits.megabytes * 2**20:
            raise _spent(rule, f"{limits.megabytes:,} MB")
        if time.monotonic() > self._deadline:
            raise _spent(rule, f"{limits.seconds:g} seconds")
        self._progress("Deriving tuples", self._tuples, None)


def _spent(rule: str, limit: str) -> LedgerError:
    return LedgerError(
        ErrorCode.LIMIT_EXCEEDED,
        f"{rule}: the rules were stopped at the limit of {limit}.",
        expected=f"at most {limit}",
        remedy="Look for a recursion without a bound, or for conditions that share no variable.",
    )
