"""Binding a confirmation to what its page showed."""

from hashlib import sha256

from ledger_core import ErrorCode, LedgerError
from ledger_core.values.json import canonical_json
from workbench.ledgers.pages import Page


def fingerprint(shown: object) -> str:
    """For a form's hidden input `shown`. It takes anything that JSON can hold."""
    return sha256(canonical_json(shown).encode()).hexdigest()[:32]


def require_as_shown(page: Page, now: object, changed: str) -> None:
    """Refuses a form whose page showed something else. `changed` says what that was."""
    if page.request.POST.get("shown") not in (None, fingerprint(now)):
        raise LedgerError(ErrorCode.STALE_PREVIEW, changed, remedy="Nothing was written. Look, and confirm again.")
