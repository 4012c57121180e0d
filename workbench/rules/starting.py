"""Starting runs: by hand, and after an import."""

import logging
from typing import Any

from ledger_core import Actor, LedgerError
from workbench.accounts.models import User
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.models import Ledger
from workbench.rules.models import ALL_DUE, DerivationRun

logger = logging.getLogger(__name__)


def start_run(ledger: Ledger, rule_set: str, by: User | Actor) -> DerivationRun:
    """A run reads the head when it starts, so one that still waits serves for a second request too."""
    ledger.store.rules.in_force(rule_set)
    return _start(ledger, rule_set, f"Run {rule_set}", by)


def _start(ledger: Ledger, rule_set: str, title: str, by: User | Actor) -> DerivationRun:
    waiting = DerivationRun.objects.filter(ledger=ledger, rule_set=rule_set, state=State.QUEUED).first()
    return waiting or submit(DerivationRun(title=title, rule_set=rule_set), ledger, by)


def after_import(sender: object, ledger: Ledger, actor: Actor, in_worker: bool, **_: Any) -> None:
    """The import is committed, so a rule set that cannot run must not make it look failed."""
    rules = ledger.store.acting_as(actor).rules
    if not (due := [item.name for item in rules.due_after_import()]):
        return
    if in_worker:
        _start(ledger, ALL_DUE, f"Run {', '.join(due)}", actor)
        return
    try:
        failures = [outcome for outcome in rules.run_due() if isinstance(outcome, LedgerError)]
    except LedgerError as error:
        failures = [error]
    for failure in failures:
        logger.warning("The import is done, but a rule set did not run. %s", failure)
