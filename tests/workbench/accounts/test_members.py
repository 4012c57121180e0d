import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from ledger_core import ErrorCode, LedgerError
from ledger_core.transactions.access import AccessList
from tests.markup import Form
from workbench.accounts import roles
from workbench.accounts.models import ApiToken, Invitation, Membership, Role, User, first_administrator
from workbench.accounts.tokens import authenticate_token, issue_token
from workbench.ledgers.models import Ledger

PASSWORD = "a long way from home"


@pytest.fixture
def admin(member):
    return member("administrator")


def invite(admin, role="editor", ledger="co"):
    page = admin.post(f"/ledgers/{ledger}/members/", {"addressee": "<b>Bo</b>", "role": role}).text
    assert "<b>Bo" not in page
    return re.search(r"/accounts/invitation/[\w-]+/", page)[0]


def join(link, name="bo", password=PASSWORD):
    client = Client()
    client.answer = client.post(link, {"username": name, "password1": password, "password2": password})
    return client


def change(admin, user, **form):
    return admin.post(f"/ledgers/co/members/{user.permanent_id}/", form).status_code


def logged(ledger):
    return [(item.member.name, item.role) for item in ledger.store.access.changes()]


def test_an_invitation_works_once_and_is_logged_in_the_senders_name(admin, ledger, client):
    link = invite(admin)
    assert link.split("/")[3] not in admin.get("/ledgers/co/members/").text + str(Invitation.objects.values()[0])
    assert "as editor" in client.get(link).text
    assert join(link).get("/ledgers/co/").status_code == 200
    assert (join(link, "cy").answer.status_code, User.objects.filter(username="cy").exists()) == (404, False)
    assert ledger.store.access.members() == {User.objects.get(username="bo").actor: "editor"}
    assert ledger.store.commit(ledger.store.head().seq).actor == admin.user.actor


@pytest.mark.parametrize(("name", "password"), [("ADMINISTRATOR", PASSWORD), ("bo", "password123"), ("b\0", PASSWORD)])
def test_a_refused_name_or_password_does_not_use_the_link_up(admin, name, password):
    link = invite(admin)
    assert [join(link, name, password).answer.status_code, join(link).answer.status_code] == [400, 302]


def test_a_busy_ledger_does_not_use_up_the_link_or_the_name(admin, monkeypatch):
    def busy(*_):
        raise LedgerError(ErrorCode.LEDGER_BUSY, "Busy.", remedy="Wait.")

    link = invite(admin)
    with monkeypatch.context() as patch, pytest.raises(LedgerError):
        patch.setattr(AccessList, "record", busy)
        join(link)
    assert join(link).answer.status_code == 302


def test_somebody_with_an_account_joins_with_it_but_a_member_cannot_swap_roles_so(admin, member, ledger):
    link, outsider = invite(admin, "reviewer"), member(None)
    assert "have a role in this ledger already" in member("editor").post(link).text
    outsider.post(link)
    assert logged(ledger) == [("outsider", "reviewer")]


def test_an_invitation_ends_with_time_withdrawal_or_its_senders_role(admin, ledger):
    expired = invite(admin)
    Invitation.objects.update(expires=timezone.now() - timedelta(seconds=1))
    withdrawn = invite(admin)
    admin.post(f"/ledgers/co/members/invitations/{Invitation.objects.latest('pk').pk}/withdraw/")
    orphaned = invite(admin)
    assert [Client().get(link).status_code for link in (expired, withdrawn, orphaned)] == [404, 404, 200]
    roles.assign(ledger, admin.user, Role.EDITOR, first_administrator().actor)
    assert join(orphaned).answer.status_code == 404


def test_a_change_of_role_holds_at_once_and_is_logged_once(admin, ledger):
    bo, user = join(invite(admin, "administrator")), User.objects.get(username="bo")
    assert [change(admin, user, role=role) for role in ("auditor", "auditor", "owner")] == [302, 302, 400]
    assert bo.post("/ledgers/co/members/").status_code == 403
    change(admin, user, action="remove")
    assert bo.get("/ledgers/co/").status_code == 404
    assert logged(ledger) == [("bo", "administrator"), ("bo", "auditor"), ("bo", None)]
    assert "was removed" in admin.get("/ledgers/co/members/").text
    assert ledger.store.verify().ok


def test_an_administrator_cannot_lock_themselves_out(admin):
    assert change(admin, admin.user, action="remove") == change(admin, admin.user, action="deactivate") == 400


def test_deactivation_ends_sessions_tokens_and_roles_and_reactivation_revives_none(admin, ledger, client):
    bo, user = join(invite(admin)), User.objects.get(username="bo")
    token = issue_token(user, ledger, "feed", Role.EDITOR)
    assert change(admin, user, action="deactivate") == 302
    assert Client().post("/accounts/sign-in/", {"username": "bo", "password": PASSWORD}).status_code == 200
    assert logged(ledger)[-1] == ("bo", None)

    client.force_login(first_administrator())
    link = re.search(r"/accounts/link/[\w-]+/", client.post(f"/accounts/people/{user.permanent_id}/recover/").text)[0]
    user.refresh_from_db()
    roles.assign(ledger, user, Role.EDITOR, admin.user.actor)
    assert (bo.get("/ledgers/co/").status_code, authenticate_token(token)) == (302, None)
    assert Client().post(link).url == "/accounts/password/"


def test_an_administrator_has_no_power_over_another_ledgers_people(admin, member, client):
    other, editor, outsider = Ledger.found("other"), member("editor").user, member(None).user
    for user in (editor, outsider):
        roles.assign(other, user, Role.EDITOR, first_administrator().actor)
    assert [change(admin, editor, action="deactivate"), change(admin, outsider, role="editor")] == [403, 404]
    client.force_login(first_administrator())
    invite(client, ledger="other")
    assert admin.post(f"/ledgers/co/members/invitations/{Invitation.objects.get().pk}/withdraw/").status_code == 404
    client.post(f"/accounts/people/{editor.permanent_id}/deactivate/")
    assert (Membership.objects.filter(user=editor).count(), other.store.access.role_of(editor.actor)) == (0, None)


def test_a_form_that_is_sent_twice_makes_one_link_and_cannot_revive_it(admin):
    form = Form(admin, "/ledgers/co/members/", "form:has([name=addressee])")
    first, second = (form.send(addressee="Bo", role="editor").select_one("#shown-once")["value"] for _ in range(2))
    assert (first, Invitation.objects.count()) == (second, 1)
    join(first)
    assert "has been used or withdrawn" in form.send(addressee="Bo", role="editor").text
    assert not Invitation.objects.exists()


def test_a_form_that_is_sent_twice_makes_one_token(admin):
    form = Form(admin, "/ledgers/co/tokens/", "form:has([name=lifetime])")
    typed = {"name": "feed", "role": "editor", "lifetime": 7}
    first, second = (form.send(**typed).select_one("#shown-once")["value"] for _ in range(2))
    assert (first, ApiToken.objects.count()) == (second, 1) and authenticate_token(first)
    other = Form(admin, "/ledgers/co/tokens/", "form:has([name=lifetime])").send(**typed)
    assert other.select_one("#shown-once")["value"] != first


def test_no_spare_link_lets_a_removed_member_back_in(admin):
    used, spare = invite(admin), invite(admin)
    join(used)
    for addressee in ("BO@example.org", "Cy"):
        admin.post("/ledgers/co/members/", {"addressee": addressee, "role": "editor"})
    member = f"/ledgers/co/members/{User.objects.get(username='bo').permanent_id}/"
    page = admin.post(member, {"action": "remove"}, follow=True).text
    assert "withdrawn too: BO@example.org." in page and "Still open: Cy." in page
    assert (Client().get(spare).status_code, Invitation.objects.get().addressee) == (404, "Cy")


def test_reloading_a_sign_in_links_page_keeps_the_link(member, client):
    member("editor")
    client.force_login(first_administrator())
    form = Form(client, "/accounts/people/", "form[action$='/recover/']")
    first, second = (form.send().select_one("#shown-once")["value"] for _ in range(2))
    assert first == second and Client().post(first).url == "/accounts/password/"
    assert "has been used" in form.send().text
