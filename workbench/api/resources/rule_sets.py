"""Rule sets, their versions and their review policies."""

from typing import Literal

from ninja import Query
from pydantic import Field

import ledger_core
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import At, Cut
from workbench.api.paging import MOST_PER_PAGE, Page, Pager, Paging
from workbench.api.resources.candidates import Proposal, shown_proposal
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, Id, Instant, Shown
from workbench.rules.questions import PAGE_LIMITS

routes = Routes("Rule sets")


class RuleSet(Shown):
    """One version."""

    id: int
    name: str
    version: int
    text: str
    author: Actor
    time: Instant
    retired: bool


class RuleText(Given):
    text: str


class NewVersion(RuleText):
    based_on: Id | None = None
    """The newest version that you have seen, or 0 for none. If there is a later one, nothing is saved."""


class Retirement(Given):
    version: Id | None = None
    """By default, all."""
    reason: str = ""


class RuleFault(Shown):
    rule_set: str
    line: int
    column: int
    message: str
    remedy: str


class RuleCheck(Shown):
    faults: list[RuleFault]


class RulePreview(Shown):
    """Each list holds its first thousand."""

    against: int | None
    """The version that it was compared with."""
    counts: dict[Literal["proposed", "added", "dropped", "reweighed"], int]
    added: list[Proposal]
    dropped: list[Proposal]
    reweighed: list[Proposal]
    """Those that both propose, with another confidence."""
    breaks: list[str]
    """The rule sets that use this one and could no longer run."""
    cut: Cut


class Policy(Shown):
    approvals: int
    bar_author: bool
    bar_premise_authors: bool
    auto_accept_above: float | None
    run_after_import: bool


class NewPolicy(Given):
    approvals: int = Field(1, ge=1, le=2)
    """From different people."""
    bar_author: bool = False
    """Whoever wrote the rules may not approve."""
    bar_premise_authors: bool = False
    """Whoever wrote or accepted a premise may not approve."""
    auto_accept_above: float | None = Field(None, ge=0, le=1)
    run_after_import: bool = False


@routes.get("/rule-sets", Permission.READ)
def list_rule_sets(call: Call, paging: Query[Paging]) -> Page[RuleSet]:
    """List the rule sets by name, each in its version in force."""
    found, cursor = Pager(call, paging).take_sorted(call.sdk.rules.all(), lambda item: item.name)
    return Page[RuleSet](items=list(map(RuleSet.of, found)), next=cursor)


@routes.get("/rule-sets/{rule_set}", Permission.READ)
def get_rule_set(call: Call, rule_set: str, version: Id | None = None) -> RuleSet:
    """Read the version in force, or another."""
    return RuleSet.of(call.sdk.rules.get(rule_set, version))


@routes.put("/rule-sets/{rule_set}", Permission.WRITE)
def save_rule_set(call: Call, rule_set: str, given: NewVersion) -> RuleSet:
    """Save a text as the next version, unless it is the one in force."""
    return RuleSet.of(call.sdk.rules.save(rule_set, given.text, after=given.based_on))


@routes.get("/rule-sets/{rule_set}/versions", Permission.READ)
def list_rule_set_versions(call: Call, rule_set: str, paging: Query[Paging]) -> Page[RuleSet]:
    """List the versions, newest first."""
    versions = call.sdk.rules.versions(call.sdk.rules.get(rule_set).name)
    found, cursor = Pager(call, paging).take_sorted(versions, lambda item: item.version, "newest")
    return Page[RuleSet](items=list(map(RuleSet.of, found)), next=cursor)


@routes.post("/rule-sets/{rule_set}/retire", Permission.WRITE)
def retire_rule_set(call: Call, rule_set: str, given: Retirement) -> RuleSet:
    """Retire one version, or all.
    Its open candidates become obsolete, and what was accepted stays.
    """
    call.sdk.rules.retire(rule_set, given.version, reason=given.reason)
    return get_rule_set(call, rule_set, given.version)


@routes.post("/rule-sets/{rule_set}/check", Permission.WRITE)
def check_rules(call: Call, rule_set: str, given: RuleText) -> RuleCheck:
    """List what keeps a text from being saved under this name."""
    faults = call.sdk.rules.check(rule_set, given.text)
    return RuleCheck(faults=[RuleFault.of(fault, rule_set=fault.place.rule_set) for fault in faults])


@routes.post("/rule-sets/{rule_set}/preview", Permission.WRITE)
def preview_rules(call: Call, rule_set: str, given: RuleText, at: Query[At]) -> RulePreview:
    """See what a text would propose, against the version in force."""
    cut = at.resolve(call)
    preview = call.sdk.rules.preview(rule_set, given.text, cut=cut, limits=PAGE_LIMITS)
    kinds = {"added": preview.added, "dropped": preview.dropped, "reweighed": preview.reweighed}
    listed = {kind: [shown_proposal(call, item) for item in each[:MOST_PER_PAGE]] for kind, each in kinds.items()}
    counts = {"proposed": len(preview.candidates)} | {kind: len(each) for kind, each in kinds.items()}
    return RulePreview.of(preview, counts=counts, cut=cut, **listed)


@routes.get("/rule-sets/{rule_set}/policy", Permission.READ)
def get_policy(call: Call, rule_set: str) -> Policy:
    """Read the review policy."""
    return Policy.of(call.sdk.rules.policy(rule_set))


@routes.put("/rule-sets/{rule_set}/policy", Permission.ADMINISTER)
def set_policy(call: Call, rule_set: str, given: NewPolicy) -> Policy:
    """Replace the review policy."""
    if (wanted := ledger_core.ReviewPolicy(**given.model_dump())) != call.sdk.rules.policy(rule_set):
        call.sdk.rules.set_policy(rule_set, wanted)
    return Policy.of(wanted)
