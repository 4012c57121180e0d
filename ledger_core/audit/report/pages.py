"""The report's HTML: self-contained documents, and sections that spill into linked pages."""

from collections.abc import Sequence
from html import escape

from ledger_core.audit.manifests import REPORT, REPORT_PAGES
from ledger_core.audit.tables import File

PAGE_ROWS = 2_000
_PAGE_CHARS = 2_000_000

_STYLE = """
:root{color-scheme:light;--line:#dde1e7;--muted:#59626f}
*{box-sizing:border-box}
body{font:14px/1.5 system-ui,-apple-system,"Segoe UI",sans-serif;font-variant-numeric:tabular-nums;color:#1a1f27;
background:#fff;max-width:1100px;margin:0 auto;padding:32px 20px 64px}
h1{font-size:26px;margin:0 0 4px;overflow-wrap:anywhere}
h2{font-size:18px;margin:40px 0 4px;padding-top:16px;border-top:2px solid #1a1f27;break-after:avoid}
a{color:#2553c0}p{margin:6px 0}.muted,dt,thead th{color:var(--muted)}
nav{display:flex;flex-wrap:wrap;gap:4px 18px;margin:16px 0}
dl{display:grid;grid-template-columns:auto 1fr;gap:4px 20px}dd{margin:0;overflow-wrap:anywhere}
.tiles{display:grid;grid-template-columns:repeat(auto-fill,minmax(128px,1fr));gap:8px;padding:0;list-style:none}
.tiles li{border:1px solid var(--line);border-radius:6px;padding:8px 12px;color:var(--muted)}
.tiles b{display:block;font-size:20px;color:#1a1f27}
.notice{background:#fdf1d4;color:#5c3b00;padding:10px 14px;border-radius:6px}
.scroll{overflow-x:auto}table{width:100%;min-width:640px;border-collapse:collapse;margin:8px 0}
th,td{padding:4px 10px;text-align:left;vertical-align:top;border-bottom:1px solid var(--line)}
td,tbody th{white-space:pre-wrap;overflow-wrap:anywhere;unicode-bidi:isolate;min-width:5.5em}
thead th{font-size:12px;font-weight:600}tbody th{background:#f0f2f5;break-after:avoid}tr{break-inside:avoid}
th span,bdi+span{font-weight:400;color:var(--muted)}del{color:var(--muted)}
mark{background:#fde9e8;color:#9b1c1c;padding:0 4px}
code,pre,.proof{font:12px/1.5 ui-monospace,Menlo,Consolas,monospace;white-space:pre-wrap;overflow-wrap:anywhere}
pre,.proof{margin:4px 0;padding:8px 10px;background:#f7f8fa;border-radius:6px}
.proof p{margin:0;padding-left:4ch;text-indent:-4ch}
ol.pages{columns:280px;overflow-wrap:anywhere}
@page{margin:16mm}@media print{body{max-width:none;padding:0;font-size:11px}nav{display:none}a{color:inherit}
.scroll{overflow:visible}table{min-width:0}}
"""


def document(title: str, body: str) -> list[bytes]:
    head = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f'<meta name="viewport" content="width=device-width,initial-scale=1"><title>{escape(title)}</title>'
    )
    return [f"{head}<style>{_STYLE}</style></head><body><main>\n{body}</main></body></html>\n".encode()]


def row(*cells: object) -> str:
    """Of cells that are HTML already."""
    return f"<tr><td>{'<td>'.join(map(str, cells))}\n"


class Section:
    """A table. It stays in report.html if it fits one page, and otherwise report.html lists its pages."""

    def __init__(self, name: str, title: str, about: str, columns: str, finished: list[File]) -> None:
        self.name, self.title = name, title
        self._about = about
        self._columns = columns.split("|")
        self._finished = finished
        self._parts: list[str] = []
        self._rows = self._chars = 0
        self._group = ""
        self._starts: list[str] = []

    def add(self, rows: Sequence[str], key: str, group: str = "") -> None:
        """`key` is the text by which a reader finds the page. `group` is HTML that heads these rows."""
        while rows:
            if self._rows >= PAGE_ROWS or self._chars > _PAGE_CHARS:
                self._finish_page(last=False)
            if not self._rows:
                self._starts.append(key)
            if group and group != self._group:
                self._parts.append(f'<tr><th colspan="{len(self._columns)}" scope="colgroup">{group}\n')
                self._group = group
            some, rows = rows[:PAGE_ROWS], rows[PAGE_ROWS:]
            self._parts.append(text := "".join(some))
            self._rows, self._chars = self._rows + len(some), self._chars + len(text)

    @property
    def is_empty(self) -> bool:
        return not self._starts

    def _table(self) -> str:
        head = "".join(f'<th scope="col">{name}' for name in self._columns)
        table = f"<table><thead><tr>{head}<tbody>\n{''.join(self._parts)}</table>"
        return f'<div class="scroll" tabindex="0" role="region" aria-label="{self.title} table">{table}</div>'

    def _file(self, number: int) -> str:
        return f"{self.name}-{number}.html"

    def _finish_page(self, *, last: bool) -> None:
        number = len(self._starts)
        links = [f'<a href="../{REPORT}#{self.name}">Contents</a>']
        links += [f'<a href="{self._file(number - 1)}" rel="prev">Previous page</a>'] * (number > 1)
        links += [f'<a href="{self._file(number + 1)}" rel="next">Next page</a>'] * (not last)
        title = f"{self.title}, page {number}"
        above, below = (f'<nav aria-label="{label}">{"".join(links)}</nav>' for label in ("Pages", "Pages, again"))
        body = f"<h1>{title}</h1>{above}{self._table()}{below}"
        self._finished.append((REPORT_PAGES + self._file(number), document(title, body)))
        self._parts, self._rows, self._chars, self._group = [], 0, 0, ""

    def close(self) -> str:
        """Its part of report.html."""
        if len(self._starts) > 1:
            self._finish_page(last=True)
            links = (
                f'<li><a href="{REPORT_PAGES}{self._file(number)}">from <bdi>{escape(key[:80])}</bdi></a>\n'
                for number, key in enumerate(self._starts, 1)
            )
            content = f'<p>On {len(self._starts):,} pages:</p><ol class="pages">{"".join(links)}</ol>'
        else:
            content = self._table() if self._rows else "<p>None.</p>"
        return f'<h2 id="{self.name}">{self.title}</h2><p class="muted">{self._about}</p>{content}\n'
