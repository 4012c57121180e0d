import pytest

from ledger_core import Event, LedgerError
from ledger_core.log.records import SystemType
from tests.models import OWNERSHIP, Company, companies
from workbench.accounts import roles
from workbench.accounts.models import Role, User


def test_a_request_cannot_choose_its_actor(member, ledger):
    admin, editor = member("administrator"), member("editor").user
    claimed = {"actor": editor.actor.id, "actor_id": editor.actor.id, "user": editor.pk}
    headers = {"X-Actor": editor.actor.id, "Remote-User": editor.username}
    admin.post(f"/ledgers/co/members/{editor.permanent_id}/", {"role": "auditor", **claimed}, headers=headers)
    assert ledger.store.commit(ledger.store.access.changes()[0].seq).actor == admin.user.actor


@pytest.mark.parametrize("kind", SystemType)
def test_nobody_can_write_an_event_of_the_systems_own(ledger, kind):
    before = ledger.store.head().seq
    with pytest.raises(LedgerError):
        ledger.store.events.append(Event(kind.value, data={"id": "user:1", "name": "eve", "role": "administrator"}))
    assert ledger.store.head().seq == before


def test_a_name_that_is_taken_again_inherits_neither_decisions_nor_roles(member, ledger):
    first, sdk = member(None, "ada").user, ledger.store
    roles.assign(ledger, first, Role.REVIEWER, sdk.actor)
    sdk.set(Company.parent, *companies(sdk, "A", "B"))
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    [candidate] = sdk.review.pending()
    claim, old = sdk.acting_as(first.actor).review.accept(candidate), first.actor
    first.delete()

    second = member(None, "ada")
    assert sdk.entry(claim).actor == old != User.objects.get(username="ada").actor
    assert (second.get("/ledgers/co/").status_code, sdk.access.role_of(second.user.actor)) == (404, None)
