"""Starting runs: by hand, and after an import."""

import logging
from typing import Any

from ledger_core import Actor, LedgerError
from workbench.accounts.models import User
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.models import Ledger
from workbench.rules.models import DerivationRun

logger = logging.getLogger(__name__)


def start_run(ledger: Ledger, rule_set: str, by: User | Actor) -> DerivationRun:
    """A run reads the head when it starts, so one that still waits serves for a second request too."""
    ledger.store.rules.in_force(rule_set)
    waiting = DerivationRun.objects.filter(ledger=ledger, rule_set=rule_set, state=State.QUEUED).first()
    return waiting or submit(DerivationRun(title=f"Run {rule_set}", rule_set=rule_set), ledger, by)


def after_import(sender: object, ledger: Ledger, actor: Actor, in_worker: bool, **_: Any) -> None:
    """The import is committed, so a rule set that cannot run must not make it look failed."""
    rules = ledger.store.acting_as(actor).rules
    for rule_set in rules.due_after_import():
        if in_worker:
            start_run(ledger, rule_set.name, actor)
            continue
        try:
            rules.run(rule_set.name)
        except LedgerError as error:
            logger.warning("The import is done, but the rule set %s did not run. %s", rule_set.name, error)
