"""How many requests one credential may make."""

import threading
from collections.abc import Hashable

_MINUTE = 60.0
_REMEMBERED = 10_000


class Allowances:
    """Each holds a minute's requests, and fills again evenly. They live in one process, so they cost no query."""

    def __init__(self) -> None:
        self._full_at: dict[Hashable, float] = {}
        self._lock = threading.Lock()

    def spend(self, holder: Hashable, per_minute: int, now: float) -> float:
        """Takes one request and gives 0, or takes nothing and gives the seconds to wait."""
        cost = _MINUTE / per_minute
        with self._lock:
            if len(self._full_at) > _REMEMBERED:
                self._full_at = {other: at for other, at in self._full_at.items() if at > now}
            owed = max(self._full_at.get(holder, now) - now, 0)
            if (wait := owed + cost - _MINUTE) > 1e-6:
                return wait
            self._full_at[holder] = now + owed + cost
            return 0
