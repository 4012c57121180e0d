"""The ledger that benchmarks share: companies of five fields."""

from ledger_core import Entity, Field, Identity, SDKStore

FIELDS = 5
_PER_COMMIT = 10_000


class Company(Entity):
    code: str = Identity(primary_key=True)
    name: str = Field()
    sector: str = Field()
    country: str = Field()
    staff: int = Field()
    parent: "Company" = Field()
    ultimate_parent: "Company" = Field()
    tag: str = Field(cardinality="multi")


def code(number: int) -> str:
    return f"C{number:08}"


def load(sdk: SDKStore, entries: int) -> None:
    """Companies come in groups of ten, each held by the first of its group, and that by one with no record."""
    count = entries // FIELDS
    for start in range(0, count, _PER_COMMIT):
        with sdk.transaction(meta={"source": "registry"}) as tx:
            for number in range(start, min(count, start + _PER_COMMIT)):
                company = sdk.ref(Company, code=code(number))
                holder = code(number - number % 10) if number % 10 else f"TOP{number:08}"
                tx.set(Company.name, company, f"Company {number * 7919 % 1_000_003} Ltd")
                tx.set(Company.sector, company, f"Sector {number % 11}")
                tx.set(Company.country, company, f"Country {number % 53}")
                tx.set(Company.staff, company, number % 5_000)
                tx.set(Company.parent, company, sdk.ref(Company, code=holder))
