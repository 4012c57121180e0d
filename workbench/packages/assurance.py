"""How far a ledger is known to be intact: its latest checkpoint and its last verification."""

from base64 import b64encode
from dataclasses import dataclass

from django.db.models import QuerySet

from ledger_core import Checkpoint, Verification
from workbench.jobs.models import State
from workbench.ledgers.models import Ledger
from workbench.ledgers.pages import Page
from workbench.packages.models import LedgerCheck


@dataclass(frozen=True)
class Assurance:
    checkpoint: Checkpoint | None
    uncovered: int
    """The leaves written since that checkpoint."""
    check: LedgerCheck | None
    """The last that ended, whether or not it reached an outcome."""
    running: LedgerCheck | None

    @property
    def root(self) -> str:
        return b64encode(self.checkpoint.root).decode() if self.checkpoint else ""


def _checks(ledger: Ledger, *states: State) -> QuerySet[LedgerCheck]:
    return LedgerCheck.objects.filter(ledger=ledger, state__in=states).order_by("-created")


def running_check(ledger: Ledger) -> LedgerCheck | None:
    return _checks(ledger, State.QUEUED, State.RUNNING).first()


def assurance(page: Page) -> Assurance:
    checkpoint = page.sdk.audit.latest_checkpoint()
    uncovered = page.sdk.head().last_id + 1 - (checkpoint.size if checkpoint else 0)
    return Assurance(
        checkpoint, uncovered, _checks(page.ledger, State.DONE, State.FAILED).first(), running_check(page.ledger)
    )


def keep_result(ledger: Ledger, result: Verification) -> None:
    """Of a verification that no worker ran, so that the overview shows it too."""
    actor = ledger.store.actor
    check = LedgerCheck(title="Verify the ledger", ledger=ledger, state=State.DONE, attempts=1)
    check.kind, check.actor_id, check.actor_name = check._meta.label, actor.id, actor.name
    check.keep(result)
    check.save()
