"""What an evaluation may spend."""

import time
from dataclasses import asdict, dataclass

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.progress import Progress, unobserved

_BYTES_PER_TUPLE = 140
_BYTES_PER_VALUE = 24
_UNBOUNDED = "Look for a recursion without a bound, or for conditions that share no variable."


@dataclass(frozen=True, slots=True, kw_only=True)
class RunLimits:
    seconds: float = 600
    tuples: int = 10_000_000
    megabytes: int = 1_000
    """Estimated from the tuples and the text that the rules make."""
    rounds: int = 100_000
    """Of one recursion that computes values. Any other ends by itself."""

    def __post_init__(self) -> None:
        for name, most in asdict(self).items():
            if not isinstance(most, int | float) or not most > 0:
                raise invalid_argument(f"The limit of {name} is {shown(most)}.", "Give a number above 0.", most)


_DEFAULT = RunLimits()


class Budget:
    def __init__(self, limits: RunLimits | None = None, progress: Progress = unobserved) -> None:
        self.limits = limits or _DEFAULT
        self._progress = progress
        self._deadline = time.monotonic() + self.limits.seconds
        self._tuples = 0
        self._bytes = 0

    def spend(self, where: object, tuples: int = 0, width: int = 0, characters: int = 0) -> None:
        """`where` is a clause or a place, for the message. The report of progress may raise, to cancel."""
        self._tuples += tuples
        self._bytes += tuples * (_BYTES_PER_TUPLE + width * _BYTES_PER_VALUE) + characters
        limits = self.limits
        if self._tuples > limits.tuples:
            raise _spent(where, f"{limits.tuples:,} tuples", _UNBOUNDED)
        if self._bytes > limits.megabytes * 2**20:
            raise _spent(where, f"{limits.megabytes:,} MB", _UNBOUNDED)
        if time.monotonic() > self._deadline:
            raise _spent(where, f"{limits.seconds:g} seconds", _UNBOUNDED)
        self._progress("Deriving tuples", self._tuples, None)

    def too_many_rounds(self, where: object) -> LedgerError:
        remedy = "The recursion keeps computing new values. Bound it with a condition such as N < 100."
        return _spent(where, f"{self.limits.rounds:,} rounds", remedy)


def _spent(where: object, limit: str, remedy: str) -> LedgerError:
    message = f"{where}: stopped at the limit of {limit}."
    return LedgerError(ErrorCode.LIMIT_EXCEEDED, message, expected=f"at most {limit}", remedy=remedy)
