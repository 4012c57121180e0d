"""Rows as a CSV file that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Sequence
from itertools import chain

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from ledger_core.log.streams import batches
from ledger_core.values.spreadsheets import csv_lines

_BOM = "\ufeff"  # Without it Excel does not take the file for UTF-8.
_LINES_AT_ONCE = 200


def csv_download(name: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> StreamingHttpResponse:
    """The rows are read as they are sent."""
    chunks = map("".join, batches(csv_lines(chain([header], rows)), _LINES_AT_ONCE))
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.csv") or ""}
    return StreamingHttpResponse(chain([_BOM], chunks), content_type="text/csv; charset=utf-8", headers=headers)
