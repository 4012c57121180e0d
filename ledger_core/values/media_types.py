"""The content types of blobs."""

import mimetypes
import re

ANY_BYTES = "application/octet-stream"
_MEDIA_TYPE = re.compile(r"[\w.+-]{1,100}/[\w.+-]{1,100}(;[ -~]{1,100})?", re.ASCII)


def is_content_type(text: object) -> bool:
    return isinstance(text, str) and bool(_MEDIA_TYPE.fullmatch(text))


def content_type_of(filename: str) -> str:
    """A guess from its extension."""
    kind, compression = mimetypes.guess_type("file " + filename)  # A bare name could be taken for a data: URL.
    return str(kind) if is_content_type(kind) and not compression else ANY_BYTES
