"""The sidebar's sections."""

from typing import NamedTuple

SECTIONS = (
    # A title, the view that it opens, and the other views or namespaces that belong to it.
    ("Overview", "ledgers:overview", ()),
    ("Entities", "history:entities", ("history:entity", "history:chain")),
    ("Review", "review:queue", ("review",)),
    ("Changes", "history:changes", ()),
    ("Rules", "rules:list", ("rules",)),
    ("Imports", "imports:list", ("imports",)),
    ("Packages", "packages:list", ("packages",)),
)


class Section(NamedTuple):
    title: str
    url: str
    current: bool
    badge: int
