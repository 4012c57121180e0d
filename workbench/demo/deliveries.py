"""The files that the demo's two sources deliver. Every company is invented, and the same on every run."""

import csv
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

REGISTRY_DATES = ("2024-01-31", "2024-06-30", "2025-01-31", "2025-06-30")
VENDOR_DATES = ("2024-03-31", "2025-03-31")

_FIRST = "Alder Birch Cinder Dovetail Ember Fennel Gannet Harrow Islet Juniper".split()
_FIRST += "Kestrel Lantern Marrow Nettle Osprey Pumice Quill Rook Sorrel Tansy".split()
_SECOND = {
    "gate Holdings": "Finance",
    "wick Shipping": "Transport",
    "mere Foods": "Food",
    "stead Energy": "Energy",
    "bourne Metals": "Materials",
    "holt Capital": "Finance",
    "combe Freight": "Transport",
    "thorpe Chemicals": "Materials",
    "haven Farms": "Food",
    "fell Power": "Energy",
}
_COUNTRIES = ("Denmark", "France", "Germany", "Ireland", "Netherlands", "Norway", "Poland", "Spain")
_GROUP = len(_SECOND)
# Within each group of ten companies: who holds whom, and by how much.
_STAKES = ((0, 1, 100), (0, 2, 75), (1, 3, 60), (3, 4, 55), (2, 6, 30), (1, 6, 25), (5, 7, 80), (5, 8, 40), (0, 9, 15))


@dataclass
class _Company:
    code: str
    name: str
    country: str
    sector: str
    employees: int
    listed_in: range


def code(number: int) -> str:
    return f"C{number + 1:03}"


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def write_deliveries(folder: Path) -> dict[str, list[Path]]:
    """The files by feed: registry, holdings and vendor."""
    rng, files = random.Random(7), {name: list[Path]() for name in ("registry", "holdings", "vendor")}
    companies = [
        _Company(code(n), first + second, rng.choice(_COUNTRIES), _SECOND[second], rng.randrange(20, 4000), _years(n))
        for n, (first, second) in enumerate(product(_FIRST, _SECOND))
    ]
    for step, day in enumerate(REGISTRY_DATES):
        if step:
            _move_on(companies, step, rng)
        listed = [item for item in companies if step in item.listed_in]
        rows = ((c.code, c.name, c.country, c.sector, c.employees) for c in listed)
        header = ("Code", "Name", "Country", "Sector", "Employees")
        files["registry"].append(_write(folder / f"registry-{day}.csv", header, rows))
        if step % 2 == 0:
            stakes = _stakes(step, {item.code for item in listed})
            files["holdings"].append(
                _write(folder / f"holdings-{day}.csv", ("Id", "Owner", "Asset", "Percent"), stakes)
            )
            said = (
                (
                    c.code,
                    _COUNTRIES[_COUNTRIES.index(c.country) - 1] if n % 9 == 1 else c.country,
                    "ABBC"[(n + step * (n % 7 == 1)) % 4],
                )
                for n, c in enumerate(listed)
            )
            files["vendor"].append(
                _write(folder / f"vendor-{VENDOR_DATES[step // 2]}.csv", ("Code", "Country", "Rating"), said)
            )
    return files


def _years(number: int) -> range:
    """Some companies are founded late, and some dissolved."""
    return {8: range(2, 4), 29: range(3), 49: range(1, 4)}.get(number % 60, range(4))


def _move_on(companies: list[_Company], step: int, rng: random.Random) -> None:
    for company in [companies[1], *rng.sample(companies[2:], 25)]:
        company.employees += rng.randrange(5, 200)
    for company in companies[step::45]:
        company.name += " Group"


def _stakes(step: int, listed: set[str]) -> Iterable[Sequence[object]]:
    for group, (index, (owner, asset, percent)) in product(range(len(_FIRST)), enumerate(_STAKES)):
        pair = code(group * _GROUP + owner), code(group * _GROUP + asset)
        if listed.issuperset(pair):
            yield (
                f"H{group * len(_STAKES) + index + 1:03}",
                *pair,
                65 if step and percent == 40 and group % 3 else percent,
            )
