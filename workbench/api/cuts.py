"""The cut that a read goes through: how a request names it, and how an answer does."""

from dataclasses import replace

from ledger_core import Cut as LedgerCut
from ledger_core import LedgerError
from ledger_core.values import times
from workbench.api.calls import Call
from workbench.api.shapes import Instant, Parameters, Shown
from workbench.ledgers.cuts import PINNED_VIEW, CutChoice, whole_number


class Cut(Shown):
    """What an answer was read from."""

    seq: int
    """Its commit. Pass it as `as_of`, with `valid_at`, to read the same again."""
    last_id: int
    """Its last entry. Pass it as a transaction's `after`."""
    time: Instant
    """When its commit was recorded."""
    valid_at: Instant


class Recorded(Parameters):
    as_of: str | None = None
    """A commit's number, or a recorded date or time. By default the head."""

    def choice(self) -> CutChoice:
        return checked_choice(("as_of", self.as_of))

    def resolve(self, call: Call) -> LedgerCut:
        return self.choice().resolve(call.sdk)

    def pins(self, call: Call) -> list[CutChoice]:
        """The spellings that always give the cuts which these parameters give now."""
        return [pinned(call, self.choice())]


class Dated(Recorded):
    valid_at: str | None = None
    """The date or time at which things held in the world. By default the cut's own moment."""

    def choice(self) -> CutChoice:
        return checked_choice(("as_of", self.as_of), ("valid_at", self.valid_at))


class Branched(Recorded):
    branch: str | None = None
    """Reads the head as it would be if this branch were merged. It does not go with `as_of`."""

    def choice(self) -> CutChoice:
        return replace(super().choice(), branch=self.branch or "")


class At(Branched, Dated):
    view: str | None = None
    """A named view, or # and the id of the entry that defined one."""

    def choice(self) -> CutChoice:
        return replace(super().choice(), view=self.view or "")


def checked_choice(
    recorded: tuple[str, str | None], valid: tuple[str, str | None] = ("", None), view: str | None = None
) -> CutChoice:
    """Each time comes with its parameter's name, for the error."""
    choice = CutChoice(recorded[1] or "", valid[1] or "", view or "")
    for name, text in [valid] if whole_number(choice.at) is not None else [recorded, valid]:
        try:
            if text:
                times.read_at(text)
        except LedgerError as error:
            error.remedy += " In an address, write + as %2B." if " " in (text or "") else ""
            raise error.at(f"The parameter {name}") from None
    return choice


def pinned(call: Call, choice: CutChoice) -> CutChoice:
    """A branch always lies over the head, so it cannot be held still."""
    entry = call.sdk.views.definitions().get(choice.view) if choice.view else None
    view = f"{PINNED_VIEW}{entry}" if entry else choice.view
    return replace(choice, view=view) if choice.branch else CutChoice.pinning(choice.resolve(call.sdk), view)
