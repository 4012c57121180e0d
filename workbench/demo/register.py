"""The demo ledger, built through the library's public names."""

import tempfile
from decimal import Decimal
from pathlib import Path

from django.conf import settings

from ledger_core import Actor, Entity, Field, Identity, ImportOptions, SDKStore, View
from ledger_core.host.scratch_folders import ScratchFolder
from workbench.demo.deliveries import code, write_deliveries
from workbench.ledgers.models import Ledger, store_options

NAME = "demo"
DESCRIPTION = "A demonstration. Every company, source and person in this ledger is invented."
SHOWCASE, WRONGLY_LISTED, RIGHTLY_LISTED, MISTYPED = code(1), code(10), code(20), code(4)

_EDITOR, _REVIEWER = Actor("demo:editor", "Demo editor"), Actor("demo:reviewer", "Demo reviewer")
_POLICY = "urn:policy:screening"
_MINUTES = b"Invented minutes. The board lowers the screening threshold from 75 to 50 percent.\n"


class Company(Entity):
    code: str = Identity(primary_key=True)
    name: str = Field()
    country: str = Field()
    sector: str = Field()
    employees: int = Field()
    rating: str = Field()
    flag: str = Field(cardinality="multi")
    ultimate_parent: "Company" = Field()


class Holding(Entity):
    id: str = Identity(primary_key=True)
    owner: Company = Field()
    asset: Company = Field()
    percent: Decimal = Field()


OWNERSHIP = """\
// A company controls another if it holds over half of it, or controls one that does.
majority(Owner, Asset) :-
    holding:owner(H, Owner), holding:asset(H, Asset), holding:percent(H, P), P > 50.

controls(Owner, Asset) :- majority(Owner, Asset).
controls(Owner, Asset) :- majority(Middle, Asset), controls(Owner, Middle).

propose company:ultimate_parent(C, Top) :- controls(Top, C), not majority(_, Top).
"""
WATCHLIST = """\
// A company is blocked if blocked companies together hold half of it or more.
propose company:flag(C, "blocked") confidence 0.9 :-
    company:exists(C),
    Share = sum P {
        holding:asset(H, C), holding:owner(H, O), holding:percent(H, P), company:flag(O, "blocked")
    },
    Share >= 50.
"""


def install_demo() -> Ledger:
    """It is built aside and moved into place, so an interrupted start leaves no half of it."""
    path = Ledger(name=NAME).path
    if settings.DATABASE_URL:
        return Ledger.find(NAME) or _install_in_place()
    if Ledger.find(NAME) is None and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            with SDKStore.from_schema_classes([Company, Holding], draft, actor=_EDITOR, **store_options(path)) as sdk:
                fill(sdk, Path(folder))
            draft.rename(path)
    return Ledger.found(NAME, description=DESCRIPTION)


def _install_in_place() -> Ledger:
    """A PostgreSQL schema cannot be built aside. It gets its name in the workbench only when it is full."""
    unsaved = Ledger(name=NAME)
    options = store_options(unsaved.path)
    with SDKStore.from_schema_classes([Company, Holding], unsaved.location, actor=_EDITOR, **options) as sdk:
        if not sdk.imports.all():
            with ScratchFolder() as folder:
                fill(sdk, Path(folder))
    return Ledger.found(NAME, description=DESCRIPTION)


def fill(sdk: SDKStore, folder: Path) -> None:
    files = write_deliveries(folder)
    feeds = {"registry": ("Company", "registry"), "holdings": ("Holding", "registry"), "vendor": ("Company", "vendor")}
    deliveries = sorted((file.stem[-10:], name, file) for name in feeds for file in files[name])
    for day, feed, file in deliveries:
        entity, source = feeds[feed]
        sdk.imports.load(file, ImportOptions(entity=entity, source=source, snapshot=True, valid_from=day))
    sdk.views.save("Registry only", View(sources=["registry"]))
    sdk.views.save("Registry first", View(priority=["registry", "vendor"]))

    mistyped = sdk.history(sdk.ref(Company, code=MISTYPED), Company.sector)[0]
    sdk.correct(mistyped, "Mining", reason="The registry's clerk confirmed that the sector was mistyped.")
    listed = [
        sdk.add(Company.flag, sdk.ref(Company, code=key), "blocked", meta={"source": "watchlist"})
        for key in (WRONGLY_LISTED, RIGHTLY_LISTED)
    ]
    _review(sdk)
    sdk.retract(listed[0], reason="The watchlist meant another company of a similar name.")
    sdk.rules.run("watchlist")
    sdk.review.check_support()
    _file_papers(sdk)


def _file_papers(sdk: SDKStore) -> None:
    """A policy with two revisions and its evidence, and a branch that waits for a reviewer."""
    minutes = sdk.blobs.put(_MINUTES, "text/plain", filename="board-minutes.txt")
    policy = {"title": "Watchlist screening", "threshold_percent": 75, "owner": "Compliance"}
    sdk.documents.set(_POLICY, {"value": policy})
    sdk.documents.update(_POLICY, {"value": policy | {"threshold_percent": 50, "decided_in": {"$blob": minutes.hash}}})
    branch = sdk.branches.create("new rating", description="The agency has announced a new rating.")
    with branch.transaction(meta={"source": "desk"}) as draft:
        draft.set(Company.rating, sdk.ref(Company, code=code(2)), "AA")


def _review(sdk: SDKStore) -> None:
    review = sdk.acting_as(_REVIEWER).review
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    waiting = list(review.pending())
    review.decide([*waiting[:2], *waiting[12:]][:-20], "accept", note="Checked against the share register.")
    review.reject(waiting[-1], reason="The shares are held by a nominee.")
    sdk.rules.save("watchlist", WATCHLIST)
    for round_ in range(3):
        sdk.rules.run("watchlist")
        found = review.pending(rule_set="watchlist")
        review.decide(
            [c for c in found if c.ref.code < RIGHTLY_LISTED or not round_], "accept", note="Over 50 percent."
        )
