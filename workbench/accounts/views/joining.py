from django.db import IntegrityError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from workbench.accounts import invitations
from workbench.accounts.access import permissions
from workbench.accounts.audiences import Audience, open_to
from workbench.accounts.forms import JoiningForm
from workbench.accounts.models import User
from workbench.accounts.views.signing_in import start_session


@open_to(Audience.ANYBODY)
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    """Opening it uses nothing up, since mail and chat programs open links to preview them."""
    if (found := invitations.find(token)) is None:
        return render(request, "accounts/invitation.html", status=404)
    known = request.user if isinstance(request.user, User) else None
    member = known is not None and bool(permissions(known, found.ledger))
    form = JoiningForm(request.POST if request.method == "POST" and not known else None)
    if request.method == "POST" and not member and (known or form.is_valid()):
        user = known or form.save(commit=False)
        try:
            if not invitations.accept(found, user):
                return render(request, "accounts/invitation.html", status=404)
        except IntegrityError:
            form.add_error("username", "Somebody has just taken that name. Choose another.")
        else:
            start_session(request, user)
            return redirect("ledgers:overview", found.ledger.name)
    context = {"invitation": found, "form": form, "member": member}
    return render(request, "accounts/invitation.html", context, status=400 if form.errors else 200)
