"""What rests on a claim, what fell with it, and the remedies for lost support."""

from collections.abc import Iterable

from ninja import Query
from pydantic import Field

from ledger_core.facts import journal
from ledger_core.review import chains
from ledger_core.review.fates import Fate
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.cuts import Cut, Dated
from workbench.api.paging import Page, PageAtCut, Pager, Paging
from workbench.api.resources.entries import Entry, shown_entries, shown_entry
from workbench.api.resources.jobs import Job, start
from workbench.api.resources.writes import MOST_WRITES
from workbench.api.routing import Routes
from workbench.api.shapes import Id, Many, Reason, Shown, WithMeta
from workbench.review.models import SupportCheck

routes = Routes("Support")


class Consequence(Shown):
    claim: Entry
    state: Fate
    through: list[int]
    """The claims of the level above that it rested on."""


class Successor(Shown):
    claim: Entry
    how: chains.Succession
    state: Fate


class Chain(Shown):
    claim: Entry
    state: Fate
    retraction: Entry | None
    """Null while the claim is not retracted. The rest then says what a retraction would do."""
    replaces: Entry | None
    successors: list[Successor]
    came_back: list[Entry]
    """Earlier claims whose values became current again."""
    fallen: list[list[Consequence]]
    """Level by level."""
    survivors: list[Consequence]
    """Accepted claims whose proof named something that fell, but which follow by another."""
    cut: Cut


class Unsupported(PageAtCut[Entry]):
    checked: int = Field(description="The commit up to which support is stored. The list is right however far it lags.")


class Remedy(Reason, WithMeta):
    pass


class Ending(Remedy):
    valid_from: str | None = None
    """The date or time from which it is no longer true. By default now."""


class Withdrawal(Remedy):
    claims: Many[Id] = Field(min_length=1, max_length=MOST_WRITES)


class Written(Shown):
    entry_ids: list[int]


def claims_page(call: Call, pager: Pager, ids: Iterable[int]) -> Page[Entry]:
    found, cursor = pager.take_sorted(ids, int)
    entries = journal.entries_by_id(call.sdk.head().frame, found)
    return Page[Entry](items=shown_entries(call, (entries[claim] for claim in found)), next=cursor)


@routes.get("/claims/{claim}/impact", Permission.READ)
def list_impact(call: Call, claim: Id, paging: Query[Paging]) -> Page[Entry]:
    """List the accepted claims that would lose support if a claim were retracted."""
    return claims_page(call, Pager(call, paging), call.sdk.review.impact(claim))


@routes.get("/claims/{claim}/chain", Permission.READ)
def get_chain(call: Call, claim: Id, at: Query[Dated]) -> Chain:
    """Read the story of a claim, or of its retraction."""
    cut = at.resolve(call)
    chain = call.sdk.review.chain(claim, cut=cut)

    def level(some: Iterable[chains.Consequence]) -> list[Consequence]:
        return [Consequence.of(item, claim=shown_entry(call, item.claim)) for item in some]

    return Chain(
        claim=shown_entry(call, chain.claim),
        state=chain.state,
        retraction=shown_entry(call, chain.retraction) if chain.retraction else None,
        replaces=shown_entry(call, chain.replaces) if chain.replaces else None,
        successors=[Successor.of(item, claim=shown_entry(call, item.claim)) for item in chain.successors],
        came_back=shown_entries(call, chain.came_back),
        fallen=list(map(level, chain.fallen)),
        survivors=level(chain.survivors),
        cut=Cut.of(cut),
    )


@routes.get("/unsupported", Permission.READ)
def list_unsupported(call: Call, at: Query[Dated], paging: Query[Paging]) -> Unsupported:
    """List the accepted claims that are current and have no support."""
    pager = Pager(call, paging, at)
    cut = pager.cut()
    page = claims_page(call, pager, cut.unsupported())
    return Unsupported.of(page, cut=cut, checked=call.sdk.review.support_checked())


@routes.get("/claims/{claim}/fell-with", Permission.READ)
def list_fell_with(call: Call, claim: Id, paging: Query[Paging]) -> Page[Entry]:
    """List the claims without support that rest on this one, through any number of steps."""
    return claims_page(call, Pager(call, paging), call.sdk.review.fell_with(claim))


@routes.post("/unsupported/retract", Permission.DECIDE)
def retract_unsupported(call: Call, given: Withdrawal) -> Written:
    """Retract claims that have lost support, all or none."""
    return Written(entry_ids=call.sdk.review.retract(given.claims, reason=given.reason, meta=given.meta))


@routes.post("/claims/{claim}/end", Permission.DECIDE)
def end_claim(call: Call, claim: Id, given: Ending) -> Written:
    """Say that an accepted claim stopped being true."""
    return Written(entry_ids=[call.sdk.review.end(claim, reason=given.reason, as_of=given.valid_from, meta=given.meta)])


@routes.post("/claims/{claim}/keep", Permission.DECIDE)
def keep_claim(call: Call, claim: Id, given: Remedy) -> Written:
    """Keep a claim that has lost support, on your own authority.
    A direct claim of the same value takes its place. The first of two approvals writes none.
    """
    kept = call.sdk.review.keep(claim, reason=given.reason, meta=given.meta)
    return Written(entry_ids=[] if kept is None else [kept])


@routes.post("/support-checks", Permission.DECIDE)
def check_support(call: Call, key: IdempotencyKey) -> Job:
    """Store the support of every accepted claim now.
    The scheduler does this by itself, and no answer depends on it.
    """
    return start(call, key, lambda: SupportCheck(title="Check support"))
