"""Files as the whole body of a request."""

from typing import IO, cast

from django.http import HttpRequest

from ledger_core.errors import invalid_argument


def sent_file(request: HttpRequest) -> IO[bytes]:
    if request.content_type == "multipart/form-data":
        remedy = "Send the file's bytes as the body. With curl, use --data-binary @FILE."
        raise invalid_argument("The body is a form, not a file.", remedy)
    return cast(IO[bytes], request)
