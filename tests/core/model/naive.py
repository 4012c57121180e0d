"""A ledger as the manual describes it, written for plainness alone. It shares no code with the product.

It knows nothing of restating: to answer a question, it loads the files that remain in date order.
"""

from dataclasses import dataclass, field, replace

NOW = 1_000
"""Valid times are small numbers, and this one stands for the moment of writing."""
MULTI = {"tag"}
RETRACTED = "(retracted)"


@dataclass(frozen=True)
class Claim:
    kind: str
    code: str
    field: str | None
    value: object
    source: str | None
    start: int
    order: int
    """Among claims of one date, the later wins."""
    maker: str | None
    approvers: tuple = ()
    own_source: bool = False
    accepted: bool = False
    key: object = None
    """By which a person amends it."""


@dataclass
class File:
    order: int
    maker: str
    source: str
    date: int
    snapshot: bool
    columns: tuple
    rows: dict
    """By code and then by field, the set of values in a cell."""
    undone: bool = False


@dataclass
class Amendment:
    value: object
    """RETRACTED, or the value that now stands in the claim's place."""
    maker: str
    original: Claim


def standing(claims, instant):
    found = []
    for claim in sorted((c for c in claims if c.start <= instant), key=lambda c: (c.start, c.order)):
        if claim.kind in ("remove", "delete"):
            found = [earlier for earlier in found if not ends(claim, earlier)]
        else:
            found.append(claim)
    return found


def ends(ending, claim):
    same_field = ending.kind == "delete" or (ending.field == claim.field and ending.value in (None, claim.value))
    return same_field and (not ending.own_source or ending.source == claim.source)


def current(claims, instant):
    """By code and then by field, the last claim of each current value. An entity that does not exist is left out."""
    alive, table = standing(claims, instant), {}
    for claim in alive:
        if any(other.code == claim.code and not other.accepted for other in alive):
            fields = table.setdefault(claim.code, {})
            if claim.field in MULTI:
                fields.setdefault(claim.field, {})[claim.value] = claim
            elif claim.field:
                fields[claim.field] = {claim.value: claim}
    return table


def by_entity(claims):
    codes = {claim.code for claim in claims}
    return {code: [claim for claim in claims if claim.code == code] for code in codes}


@dataclass
class Model:
    files: list = field(default_factory=list)
    written: list = field(default_factory=list)
    """The claims that people wrote, merged or accepted."""
    amendments: dict = field(default_factory=dict)
    ticks: int = 0
    repeated: set = field(default_factory=set)
    """The keys of amended claims that an earlier file has made needless."""

    def tick(self):
        self.ticks += 2
        return self.ticks

    def table(self, instant, sources=None):
        claims = [claim for claim in self.claims() if sources is None or claim.source in sources]
        return {code: row for some in by_entity(claims).values() for code, row in current(some, instant).items()}

    def claims(self):
        found = []
        for claim in [*self.imported(), *self.written]:
            amendment = self.amendments.get(claim.key)
            if amendment is None:
                found.append(claim)
            elif amendment.value != RETRACTED:
                found.append(replace(claim, value=amendment.value, maker=amendment.maker, approvers=()))
        return found

    def is_set_aside(self, key):
        return key in self.amendments and self.amendments[key].value != self.amendments[key].original.value

    def imported(self):
        said, upheld = [], []
        self.repeated = set()
        for file in sorted(self.files, key=lambda file: (file.date, file.order)):
            if file.undone:
                # What a person retracted or corrected stays the source's last word.
                kept = (item.original for key, item in self.amendments.items() if key[0] == file.order)
                said += list(kept)
                continue
            for code in {*file.rows, *(claim.code for claim in said + self.written)}:
                self._release(file, code, said)
                by_hand = [claim for claim in self.written if claim.order < file.order]
                own = [c for c in said + by_hand if (c.code, c.source) == (code, file.source)]
                for claim in self._differences(file, code, standing(own, file.date)):
                    (upheld if claim.order < file.order else said).append(claim)
        return said + upheld

    def _release(self, file, code, said):
        """A retracted value of an undone file counts no longer if the very next file says something else."""
        undone = {other.order for other in self.files if other.undone}
        for claim in [c for c in said if (c.code, c.source) == (code, file.source) and c.order in undone]:
            live = (other for other in self.files if not other.undone and other.source == file.source)
            later = [
                (other.date, other.order) for other in live if (other.date, other.order) > (claim.start, claim.order)
            ]
            if self.amendments[claim.key].value != RETRACTED or min(later) != (file.date, file.order):
                continue
            given = file.rows.get(code, {}).get(claim.field)
            replaces = file.snapshot or (given and claim.field not in MULTI)
            if (file.snapshot and code not in file.rows) or (
                given is not None and claim.value not in given and replaces
            ):
                said.remove(claim)
                del self.amendments[claim.key]

    def _differences(self, file, code, before):
        def claim(kind, name=None, value=None, order=file.order):
            key = (file.order, code, name, value) if kind in ("set", "add") else None
            return Claim(kind, code, name, value, file.source, file.date, order, file.maker, own_source=True, key=key)

        if code not in file.rows:
            return [claim("delete")] if file.snapshot and before else []
        found = [] if any(c.kind == "create" for c in before) else [claim("create")]
        for name, given in file.rows[code].items():
            old = [c.value for c in before if c.field == name]
            old = set(old if name in MULTI else old[-1:])
            if file.snapshot and name in MULTI:
                found += [claim("remove", name, value) for value in old - given]
            elif file.snapshot and old and not given:
                found.append(claim("remove", name))
            for value in given:
                stated = claim("add" if name in MULTI else "set", name, value)
                if value not in old:
                    found.append(stated)
                elif self.is_set_aside(stated.key):
                    found += [stated, claim("remove", name, value, file.order - 1)]
                    self.repeated.add(stated.key)
                else:
                    self.amendments.pop(stated.key, None)
        return found

    def undo(self, file):
        file.undone = True
        for key in [key for key in self.amendments if key[0] == file.order and not self.is_set_aside(key)]:
            del self.amendments[key]

    def convert(self, name, replacements):
        """As a migration replaces the values of a field."""

        def new(field_name, value):
            return replacements.get(value, value) if field_name == name and value != RETRACTED else value

        def converted(claim):
            key = claim.key and (*claim.key[:3], new(claim.field, claim.value))
            return replace(claim, value=new(claim.field, claim.value), key=key)

        for row in (row for file in self.files for row in file.rows.values() if name in row):
            row[name] = {new(name, value) for value in row[name]}
        self.written = list(map(converted, self.written))
        changed = [
            Amendment(new(a.original.field, a.value), a.maker, converted(a.original)) for a in self.amendments.values()
        ]
        self.amendments = {item.original.key: item for item in changed}
