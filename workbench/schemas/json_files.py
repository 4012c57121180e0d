"""JSON as people upload or paste it."""

import json

from django.http import HttpRequest

from ledger_core.errors import invalid_argument, over_limit

UPLOAD_BYTES = 1_000_000


def posted_text(request: HttpRequest) -> str:
    """The file, if one was chosen, and otherwise what was typed."""
    if (file := request.FILES.get("file")) is None:
        text = request.POST.get("text", "").removeprefix("\ufeff")
    elif (file.size or 0) > UPLOAD_BYTES:
        raise over_limit(str(file.name), UPLOAD_BYTES, "bytes", "Check that it is the right file.")
    else:
        text = _decoded(file.read(), str(file.name))
    if len(text) > UPLOAD_BYTES:
        raise over_limit("The text", UPLOAD_BYTES, "characters")
    if not text.strip():
        raise invalid_argument("No JSON was given.", "Choose a file, or paste its text.")
    return text


def _decoded(raw: bytes, name: str) -> str:
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeError:
        raise invalid_argument(f"{name} is not UTF-8 text.", "Save it as UTF-8.") from None
