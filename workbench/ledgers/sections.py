"""The sidebar's sections, and the tabs of Settings."""

from typing import NamedTuple

from workbench.accounts.access import Permission


class Place(NamedTuple):
    title: str
    view: str
    others: tuple[str, ...] = ()
    """The other views or namespaces that belong to it. A view's own name outranks its namespace."""
    icon: str = ""
    """An SVG path in a square of 16."""
    needs: Permission = Permission.READ


SETTINGS = (
    Place("General", "ledgers:settings"),
    Place("Named views", "ledgers:views"),
    Place("Review policy", "review:policies", ("review:policy",)),
    Place("Editing", "branches:settings"),
    Place("Members", "members:list", ("members",)),
    Place("API tokens", "tokens:list", ("tokens",)),
    Place("Jobs", "jobs:list"),
)
SECTIONS = (
    Place("Overview", "ledgers:overview", (), "M2 2h5v7H2zM9 2h5v4H9zM2 11h5v3H2zM9 8h5v6H9z"),
    Place("Entities", "history:entities", ("history",), "M2 3h12v10H2zM2 6.5h12M6 6.5V13"),
    Place("Review", "review:queue", ("review",), "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M5.5 8.2l1.8 1.8 3.2-3.7"),
    Place("Changes", "history:changes", (), "M8 2v7M4.5 5.5h7M4.5 13h7"),
    Place(
        "Log",
        "history:log",
        ("history:commit", "history:entry", "history:query"),
        "M8 1.5v4M8 10.5v4M8 5.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5",
    ),
    Place("Rules", "rules:list", ("rules",), "M5.5 4L2 8l3.5 4M10.5 4L14 8l-3.5 4"),
    Place("Documents", "documents:list", ("documents",), "M3.5 2h6l3 3v9h-9zM9.5 2v3h3M6 8.5h4M6 11h4"),
    Place("Branches", "branches:list", ("branches",), "M4.5 2v12M4.5 11c0-3 7-1.5 7-5.5M11.5 2.5a1.5 1.5 0 1 0 .01 0"),
    Place("Imports", "imports:list", ("imports",), "M8 2v8M5 7l3 3 3-3M2.5 11v2.5h11V11"),
    Place("Packages", "packages:list", ("packages",), "M8 2l5.5 3v6L8 14l-5.5-3V5zM2.5 5L8 8l5.5-3M8 8v6"),
    Place("Schema", "schemas:schema", ("schemas",), "M6 2h4v3H6zM2 11h4v3H2zM10 11h4v3h-4zM8 5v3M4 11V8h8v3"),
    Place(
        "Settings",
        "ledgers:settings",
        tuple(name for tab in SETTINGS for name in (tab.view, *tab.others)),
        "M2 5h12M2 11h12M6 3v4M10 9v4",
    ),
)


class Section(NamedTuple):
    title: str
    url: str
    current: bool
    badge: int
    icon: str


def place_of(places: tuple[Place, ...], view: str, namespace: str) -> Place | None:
    found = (place for name in (view, namespace) for place in places if name in (place.view, *place.others))
    return next(found, None)
