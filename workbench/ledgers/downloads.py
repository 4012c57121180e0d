"""Answers that a browser saves as a file, and never shows."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO

from django.http import FileResponse, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from ledger_core.log.streams import batches
from ledger_core.values.json_text import indented_json
from ledger_core.values.spreadsheets import csv_lines

_BOM = "\ufeff"  # Without it Excel does not take the file for UTF-8.
_LINES_AT_ONCE = 200


def csv_download(name: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> StreamingHttpResponse:
    """Safe to open in a spreadsheet. The rows are read as they are sent."""
    chunks = map("".join, batches(csv_lines(chain([header], rows)), _LINES_AT_ONCE))
    headers = download_headers(f"{name}.csv")
    return StreamingHttpResponse(chain([_BOM], chunks), content_type="text/csv; charset=utf-8", headers=headers)


def text_download(filename: str, text: str | bytes, media_type: str = "text/plain") -> HttpResponse:
    return HttpResponse(text, f"{media_type}; charset=utf-8", headers=download_headers(filename))


def json_download(name: str, value: object) -> HttpResponse:
    return text_download(f"{name}.json", indented_json(value) + "\n", "application/json")


def file_download(filename: str, file: IO[bytes]) -> FileResponse:
    return FileResponse(file, as_attachment=True, filename=filename, headers=download_headers(filename))


def download_headers(filename: str) -> dict[str, str]:
    return {
        "Content-Disposition": content_disposition_header(True, filename) or "attachment",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "Cross-Origin-Resource-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }
