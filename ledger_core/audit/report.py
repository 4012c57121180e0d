"""report.html: the package for a reader with only a browser."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from itertools import islice

from ledger_core.audit.tables import TABLES, Row
from ledger_core.facts.frame import Frame
from ledger_core.transactions.ledger import Ledger
from ledger_core.values.spreadsheets import plain_text

_ROWS = 2_000
_STYLE = """body{font:14px/1.5 system-ui,sans-serif;margin:2rem;color:#1b1f24}
table{border-collapse:collapse;margin-bottom:1rem}th,td{border-bottom:1px solid #d4d8de;padding:.2rem .6rem;
text-align:left;vertical-align:top;overflow-wrap:anywhere}code{overflow-wrap:anywhere}"""


def _table(rows: Iterable[Row]) -> Iterator[str]:
    yield "<table>"
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        yield f"<tr>{''.join(f'<{tag}>{escape(plain_text(cell))}</{tag}>' for cell in row)}</tr>\n"
    yield "</table>"


def report(ledger: Ledger, frame: Frame, summary: Mapping[str, object], key: str) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><meta charset="utf-8"><title>Audit package</title>'
    yield f"<style>{_STYLE}</style><h1>Audit package</h1>"
    yield from _table([("What", "Value"), *summary.items()])
    yield "<h2>How to verify</h2><p>Get the verifier key from the ledger's owner by another route, compare it, and run:"
    yield f"<p><code>workbench verify PACKAGE.zip --key {escape(key)}</code>"
    for name, table in TABLES.items():
        rows = table(ledger, frame)
        yield f"<h2>{name.removesuffix('.csv').capitalize()}</h2>"
        yield from _table(islice(rows, _ROWS + 1))
        more = f"These are the first {_ROWS:,}. All are" if next(rows, None) else "Also"
        yield f'<p>{more} in <a href="{name}">{name}</a>.'
