"""Support, as its definition reads, with no rule engine: each rule is a Python function over sets of rows."""

from dataclasses import dataclass

CODES = "ABCD"
RULES = {
    "spread": 'propose company:tag(C, "a") :- company:parent(C, P), company:tag(P, "a").',
    "there": 'propose company:tag(C, "b") :- company:tag(C, "a").',
    "back": 'propose company:tag(C, "a") :- company:tag(C, "b").',
    "unless": 'propose company:tag(C, "c") :- company:tag(C, "a"), not company:tag(C, "x").',
    "blank": "propose company:staff(C, 1) :- company:exists(C), not company:staff(C, _).",
    "first": 'propose company:tag(C, "x") :- company:staff(C, _), not company:tag(C, "y").',
    "second": 'propose company:tag(C, "y") :- company:tag(C, "x").',
    "sum": """propose company:tag(C, "a") :- company:exists(C),
        S = sum N { company:parent(K, C), company:staff(K, N), company:tag(K, "a") }, S >= 2.""",
    "few": """propose company:tag(C, "d") :- company:exists(C),
        N = count { company:parent(K, C), company:tag(K, "b") }, N < 1.""",
    "top": """up(C, P) :- company:parent(C, P).
        up(C, A) :- up(C, P), company:parent(P, A).
        propose company:ultimate_parent(C, A) :- up(C, A), not company:parent(A, _).""",
}


def _values(rows, field, code):
    return [value for name, entity, value in rows if (name, entity) == (field, code)]


def _children(rows, code, tag):
    return [k for k in CODES if ("parent", k, code) in rows and ("tag", k, tag) in rows]


def _above(rows, code):
    found = _values(rows, "parent", code)
    for one in found:
        found += [parent for parent in _values(rows, "parent", one) if parent not in found]
    return found


def derives(rule, c, value, yes, no, braces):
    """`yes` are the rows that a plain condition sees, `no` those that a `not` sees, `braces` an aggregate's."""
    return ("exists", c, None) in yes and {
        "spread": lambda: any(("tag", p, "a") in yes for p in _values(yes, "parent", c)),
        "there": lambda: ("tag", c, "a") in yes,
        "back": lambda: ("tag", c, "b") in yes,
        "unless": lambda: ("tag", c, "a") in yes and ("tag", c, "x") not in no,
        "blank": lambda: not _values(no, "staff", c),
        "first": lambda: bool(_values(yes, "staff", c)) and ("tag", c, "y") not in no,
        "second": lambda: ("tag", c, "x") in yes,
        "sum": lambda: sum(n for k in _children(braces, c, "a") for n in _values(braces, "staff", k)) >= 2,
        "few": lambda: not _children(braces, c, "b"),
        "top": lambda: value in _above(yes, c) and not _values(no, "parent", value),
    }[rule]()


@dataclass(frozen=True)
class Accepted:
    id: int
    rule: str
    row: tuple


class Oracle:
    def __init__(self, cut):
        self.direct, self.accepted, self.existing = set(), [], set()
        for code in CODES:
            state = cut.frame.state(f"company/code={code}")
            if state.exists:
                self.existing.add(code)
                self.direct.add(("exists", code, None))
            for field in ("tag", "staff", "parent", "ultimate_parent"):
                for text, claims in state.would_be_current(f"company:{field}", field == "tag").items():
                    row = field, code, int(text) if field == "staff" else text.removeprefix("company/code=")
                    self.accepted += [Accepted(c.id, c.source[5:], row) for c in claims if c.decision]
                    if state.exists and not all(claim.decision for claim in claims):
                        self.direct.add(row)

    def rows(self, claims):
        return self.direct | {claim.row for claim in claims if claim.row[1] in self.existing}

    def follow(self, given, barred):
        found = set(given)
        while new := {
            claim
            for claim in set(self.accepted) - found - barred
            if derives(claim.rule, *claim.row[1:], self.rows(found), self.direct, self.rows(found))
        }:
            found |= new
        return found

    def unsupported(self):
        seen_by_not = {}
        for claim in self.accepted:
            resting = self.follow({claim}, set()) - self.follow(set(), {claim})
            seen_by_not[claim] = self.rows(set(self.accepted) - resting - {claim})
        supported = set()
        while new := {
            claim
            for claim in set(self.accepted) - supported
            if all(
                derives(claim.rule, *claim.row[1:], self.rows(supported), seen_by_not[claim], braces)
                for braces in (self.rows(supported), seen_by_not[claim])
            )
        }:
            supported |= new
        return sorted(claim.id for claim in set(self.accepted) - supported)
