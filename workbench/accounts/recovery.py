"""The way back in for somebody who has lost their password or was deactivated."""

from axes.models import AccessAttempt
from django.urls import reverse

from workbench.accounts.models import SignInLink, User


def let_back_in(user: User, token: str = "") -> str:
    """Reactivates them and lifts any lock-out. Gives the path of a one-time link that lets them set a password."""
    User.objects.filter(pk=user.pk).update(is_active=True)
    AccessAttempt.objects.filter(username=user.username).delete()
    return reverse("accounts:link", args=[SignInLink.issue(user, token)])
