from typing import cast

from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from workbench.accounts.audiences import Audience, open_to
from workbench.accounts.models import SignInLink, User

sign_in = open_to(Audience.ANYBODY)(LoginView.as_view(template_name="accounts/sign_in.html"))
sign_out = open_to(Audience.ANYBODY)(LogoutView.as_view())


def start_session(request: HttpRequest, user: User) -> None:
    login(request, user, "django.contrib.auth.backends.ModelBackend")


@open_to(Audience.ANYBODY)
def link(request: HttpRequest, token: str) -> HttpResponse:
    """A password that the user had is taken to be lost: it stops working, and so do their other sessions.

    Mail and chat programs open links to preview them, so it takes a button. Only `serve`'s link says `now`.
    """
    if request.method != "POST" and (holder := SignInLink.holder(token)):
        is_first_start = "now" in request.GET and holder.is_superuser and not holder.has_usable_password()
        if not (is_first_start and request.method == "GET"):
            return render(request, "accounts/link.html", {"holder": holder})
    if (user := SignInLink.redeem(token)) is None:
        if not request.user.is_authenticated:
            messages.error(request, "That link has been used or has expired.")
        return redirect("home")
    if had_password := user.has_usable_password():
        user.set_unusable_password()
        user.save(update_fields=["password"])
    start_session(request, user)
    # An administrator without a password can always get another link, and so may look around first.
    return redirect("home" if user.is_superuser and not had_password else "accounts:password")


@open_to(Audience.SIGNED_IN)
def password(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    form = (PasswordChangeForm if user.has_usable_password() else SetPasswordForm)(user, request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        SignInLink.objects.filter(user=user).delete()
        messages.success(request, f"Your password is set. You sign in as {user.username}.")
        return redirect("home")
    return render(request, "accounts/password.html", {"form": form}, status=400 if form.errors else 200)
