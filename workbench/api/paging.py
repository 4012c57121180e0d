"""Lists, a page at a time. A cursor holds the place and the cut, so later writes skip and repeat nothing."""

from collections.abc import Callable, Iterable
from dataclasses import astuple
from hashlib import sha256
from itertools import islice
from typing import Any, Generic, Literal, Protocol, TypeVar

from django.core import signing
from pydantic import ConfigDict, Field

from ledger_core import Cut as LedgerCut
from ledger_core.errors import invalid_argument
from workbench.api.calls import Call
from workbench.api.cuts import Cut
from workbench.api.shapes import Parameters, Shown
from workbench.ledgers.cuts import CutChoice

S = TypeVar("S", bound=Shown)
T = TypeVar("T")
MOST_PER_PAGE = 1_000
Order = Literal["oldest", "newest"]


class Paging(Parameters):
    limit: int = Field(100, ge=1, le=MOST_PER_PAGE)
    """The most items to give."""
    cursor: str | None = None
    """The `next` of the page before. Keep the other parameters as they were."""


class Page(Shown, Generic[S]):
    # For a generic class, pydantic would search the whole call stack for docstrings, which takes a second in all.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[S]
    next: str | None = Field(
        default=None, description="The cursor of the next page. Only null means the end: a page may be short, or empty."
    )

    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        return f"{params[0].__name__}{cls.__name__}"


class PageAtCut(Page[S], Generic[S]):
    cut: Cut


class Pinnable(Protocol):
    def pins(self, call: Call) -> list[CutChoice]: ...

    def resolve(self, call: Call) -> Any: ...


class Pager:
    """Where a list was left off: `place` is None on its first page."""

    def __init__(self, call: Call, paging: Paging, at: Pinnable | None = None) -> None:
        self.limit = paging.limit
        self._call, self._at = call, at
        self._signer = signing.Signer(salt=_question(call))
        self.place: Any = None
        if paging.cursor is None:
            self._pins = at.pins(call) if at else []
            return
        try:
            self.place, pins = self._signer.unsign_object(paging.cursor)
        except signing.BadSignature:
            remedy = "Send it as it came, with the same route and parameters. Or start again without it."
            raise invalid_argument("The cursor is not one of this list.", remedy) from None
        self._pins = [CutChoice(*pin) for pin in pins]

    def cuts(self) -> list[LedgerCut]:
        if self._pins or self._at is None:
            return [pin.resolve(self._call.sdk) for pin in self._pins]
        found = self._at.resolve(self._call)
        return [found] if isinstance(found, LedgerCut) else list(found)

    def cut(self) -> LedgerCut:
        return self.cuts()[0]

    def cursor(self, place: object) -> str | None:
        pins = [astuple(pin) for pin in self._pins]
        return None if place is None else self._signer.sign_object([place, pins], compress=True)

    def take(self, rest: Iterable[T], place_of: Callable[[T], object]) -> tuple[list[T], str | None]:
        """A page of what follows `place`, and the cursor after it."""
        found = list(islice(rest, self.limit + 1))
        return found[: self.limit], self.cursor(place_of(found[self.limit - 1]) if found[self.limit :] else None)

    def take_sorted(self, every: Iterable[T], key: Callable[[T], Any], order: Order = "oldest") -> tuple[list[T], Any]:
        """The same of a whole list, by a key that is unique and that JSON can hold."""
        newest, place = order == "newest", self.place
        rest = (item for item in every if place is None or (key(item) < place if newest else key(item) > place))
        return self.take(sorted(rest, key=key, reverse=newest), key)


def _question(call: Call) -> str:
    """A migration may change addresses, and so ends every list."""
    request = call.request
    asked = sorted(item for item in request.GET.lists() if item[0] not in ("cursor", "limit"))
    return sha256(repr((request.path, asked, call.ledger.generation)).encode() + request.body).hexdigest()
