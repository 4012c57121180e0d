"""The secret of a link or a token. A form that is sent twice, by a reload or a double click, makes one."""

import secrets
from base64 import urlsafe_b64encode

from django.http import HttpRequest
from django.utils.crypto import salted_hmac

from workbench.accounts.models import digest_of

_REMEMBERED = 200


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def secret_of_form(request: HttpRequest) -> tuple[str, bool]:
    """It follows from the session and the form, with its random input `once`. Also gives whether it came before."""
    if not request.POST.get("once"):
        return new_secret(), False
    sent = repr((request.session.session_key, request.path, sorted(request.POST.lists())))
    secret = urlsafe_b64encode(salted_hmac("once", sent, algorithm="sha256").digest()).decode().rstrip("=")
    made = request.session.get("secrets made", [])
    if not (is_repeated := digest_of(secret) in made):
        request.session["secrets made"] = [*made[-_REMEMBERED:], digest_of(secret)]
    return secret, is_repeated
