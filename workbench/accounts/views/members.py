from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ledger_core import Commit
from ledger_core.errors import invalid_argument
from ledger_core.transactions.access import RoleChange
from workbench.accounts import invitations, roles
from workbench.accounts.access import Permission, may_deactivate
from workbench.accounts.forms import InvitationForm, RoleForm
from workbench.accounts.models import Invitation, Membership, Role, User
from workbench.accounts.secrets_shown_once import secret_of_form
from workbench.ledgers.pages import Page, ledger_page

_CHANGES_LISTED = 20


@ledger_page(get=Permission.READ, post=Permission.ADMINISTER)
def members(page: Page) -> HttpResponse:
    """Posting invites somebody."""
    if page.is_past:
        then = sorted(page.sdk.access.members(page.cut).items(), key=lambda item: item[0].name)
        return page.render("accounts/past_members.html", {"members": then, "changes": _latest_changes(page)})
    form, link = InvitationForm(page.request.POST if page.request.method == "POST" else None), None
    if form.is_valid():
        secret, is_repeated = secret_of_form(page.request)
        if is_repeated and not invitations.find(secret):
            messages.info(page.request, "That form's link has been used or withdrawn.")
            return page.redirect("members:list")
        invitations.invite(page.ledger, form.cleaned_data["addressee"], form.cleaned_data["role"], page.user, secret)
        form, link = InvitationForm(), page.request.build_absolute_uri(reverse("accounts:invitation", args=[secret]))
    administers = Permission.ADMINISTER in page.granted
    memberships = Membership.objects.filter(ledger=page.ledger).select_related("user").order_by("user__username")
    context = {
        "form": form,
        "link": link,
        "administers": administers,
        "roles": Role.choices,
        "members": [(item, administers and may_deactivate(page.user, item.user)) for item in memberships],
        "superusers": User.objects.filter(is_superuser=True, is_active=True).order_by("username"),
        "invitations": invitations.unexpired().filter(ledger=page.ledger).order_by("expires") if administers else [],
        "changes": _latest_changes(page),
    }
    return page.render("accounts/members.html", context, status=400 if form.errors else 200)


def _latest_changes(page: Page) -> list[tuple[RoleChange, Commit]]:
    changes = page.sdk.access.changes(page.past_cut)[-_CHANGES_LISTED:]
    return [(change, page.sdk.commit(change.seq)) for change in reversed(changes)]


@ledger_page(post=Permission.ADMINISTER)
def member(page: Page, user_id: UUID) -> HttpResponse:
    """Changes their role, removes them from the ledger, or deactivates them."""
    user = get_object_or_404(User, permanent_id=user_id, membership__ledger=page.ledger)
    action, form = page.request.POST.get("action"), RoleForm(page.request.POST)
    if user == page.user:
        raise invalid_argument("You cannot change your own role.", "Ask another administrator.")
    invited = [item.addressee for item in roles.invitations_of(user).filter(ledger=page.ledger)]
    if action == "deactivate":
        if not may_deactivate(page.user, user):
            raise PermissionDenied
        roles.deactivate(user, page.user.actor)
        messages.success(page.request, f"{user.username} is deactivated and can no longer sign in.")
    elif action == "remove":
        roles.assign(page.ledger, user, None, page.user.actor)
        messages.success(page.request, f"{user.username} is no longer a member.")
    elif form.is_valid():
        roles.assign(page.ledger, user, form.cleaned_data["role"], page.user.actor)
        messages.success(page.request, f"{user.username} now has the role {form.cleaned_data['role']}.")
    else:
        raise invalid_argument("That is not a role.", f"Choose one of: {', '.join(Role.values)}.")
    if action in ("deactivate", "remove"):
        _tell_of_invitations(page, invited)
    return page.redirect("members:list")


def _tell_of_invitations(page: Page, withdrawn: list[str]) -> None:
    if withdrawn:
        messages.info(page.request, f"These open invitations are withdrawn too: {', '.join(withdrawn)}.")
    if others := [item.addressee for item in invitations.unexpired().filter(ledger=page.ledger)]:
        messages.warning(page.request, f"Still open: {', '.join(others)}. Withdraw any whose link they may hold.")


@ledger_page(post=Permission.ADMINISTER)
def withdraw(page: Page, invitation_id: int) -> HttpResponse:
    get_object_or_404(Invitation, pk=invitation_id, ledger=page.ledger).delete()
    messages.success(page.request, "The invitation is withdrawn, and its link no longer works.")
    return page.redirect("members:list")
