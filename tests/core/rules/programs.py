"""Random ledgers and programs. A program is made of plain tuples, so nothing here depends on the engine's parser.

A term is a variable (a str that starts with a capital, or `_`), an int, or a tag in quotes.
A condition is ("atom" | "not", predicate, terms), ("test", operator, left, right), ("let", variable, term, step)
or ("fold", operator, variable, summed, conditions).
"""

from itertools import count

from ledger_core import View
from tests.models import Company

LEDGER = {
    "company:exists": "E",
    "company:code": "ES",
    "company:parent": "EE",
    "company:ultimate_parent": "EE",
    "company:staff": "EN",
    "company:tag": "ES",
}
WORDS = ["a", "b", "c", "d", "e"]
LARGEST = 4


def write_history(random, sdk, writes=60):
    refs, claims = [sdk.ref(Company, code=word) for word in WORDS], []
    values = {"parent": refs, "ultimate_parent": refs, "staff": range(LARGEST), "tag": WORDS[:3]}
    for _ in range(writes):
        ref, name, roll = random.choice(refs), random.choice(list(values)), random.random()
        meta = {"source": random.choice("xy"), "confidence": random.choice([0.3, 1])}
        if random.random() < 0.3:
            meta |= random.choice(
                [{"valid_from": "2020-01-01"}, {"valid_from": "2019-01-01", "valid_to": "2021-01-01"}]
            )
        if roll < 0.8:
            write = sdk.add if name == "tag" else sdk.set
            claims.append(write(f"company:{name}", ref, random.choice(values[name]), meta=meta))
        elif roll < 0.86:
            claims.append(sdk.remove(f"company:{name}", ref, meta=meta, own_source=roll < 0.83))
        elif roll < 0.9:
            claims.append(random.choice([sdk.delete, sdk.create])(ref, meta=meta))
        elif claims:
            sdk.retract(random.choice(claims), reason="wrong")


def some_cut(random, sdk, first=2):
    views = [View(), View(), View(sources=["x"]), View(priority=["y", "x"]), View(min_confidence=0.5)]
    seq = random.randint(first, sdk.head().seq)
    views.append(View(recorded_until=sdk.as_of(seq=random.randint(1, seq)).time))
    return sdk.as_of(seq=seq, valid_at=random.choice([None, None, None, "2020-06-01"]), view=random.choice(views))


class Program:
    """`layers` lists clauses as (name, head, conditions). A layer negates and folds only those below it."""

    def __init__(self, random):
        self._random, self._serial = random, count()
        self.columns, self.layers = dict(LEDGER), []
        for layer in range(random.randint(1, 3)):
            below = dict(self.columns)
            own = {f"r{layer}{n}": random.choice(["E", "EE", "EE", "EN", "N", "ES", "EEN", ""]) for n in range(2)}
            self.columns |= own
            visible = [[*below], [*below, *list(own) * 3], [*list(own) * 6, *below]]
            self.layers.append([self._clause(name, seen, list(below)) for name in own for seen in visible])
        self.rules = [name for name in self.columns if name not in LEDGER]
        self.clauses = {clause_text(clause): clause for layer in self.layers for clause in layer}

    def text(self, random=None):
        """With `random`, in another order of clauses and conditions."""
        if random is None:
            return "\n".join(self.clauses)
        clauses = [(name, head, random.sample(body, len(body))) for name, head, body in self.clauses.values()]
        return "\n".join(map(clause_text, random.sample(clauses, len(clauses))))

    def _constant(self, kind):
        return self._random.randrange(LARGEST) if kind == "N" else f'"{self._random.choice(WORDS[:3])}"'

    def _term(self, kind, bound, new):
        known, roll = [var for var in bound if var[0] == kind], self._random.random()
        if kind != "E" and roll < 0.15:
            return self._constant(kind)
        if known and roll < 0.55:
            return self._random.choice(known)
        if not new:
            return "_"
        bound.append(f"{kind}{next(self._serial)}")
        return bound[-1]

    def _atom(self, names, bound, *, negated=False):
        name = self._random.choice(names)
        return "not" if negated else "atom", name, [self._term(k, bound, not negated) for k in self.columns[name]]

    def _clause(self, name, visible, below):
        random, bound = self._random, []
        if "E" not in self.columns[name] and random.random() < 0.3:
            return name, [self._constant(kind) for kind in self.columns[name]], []
        body = [self._atom(visible, bound) for _ in range(random.randint(1, 3))]
        for kind in self.columns[name]:
            if not any(var[0] == kind for var in bound):
                bound += [f"E{next(self._serial)}", f"{kind}{next(self._serial)}"]
                body.append(
                    ("atom", {"E": "company:parent", "N": "company:staff", "S": "company:tag"}[kind], bound[-2:])
                )
        body += self._extras(bound, below, nested=True)
        return name, [random.choice([var for var in bound if var[0] == kind]) for kind in self.columns[name]], body

    def _extras(self, bound, below, *, nested):
        random, extras = self._random, []
        numbers = [var for var in bound if var[0] == "N"]
        if random.random() < 0.25:
            extras.append(self._atom(below, bound, negated=True))
        if bound and random.random() < 0.25:
            left = random.choice(bound)
            operators = ["=", "!="] if left[0] == "E" else ["=", "!=", "<", "<=", ">", ">="]
            extras.append(
                ("test", random.choice(operators), left, random.choice([v for v in bound if v[0] == left[0]]))
            )
        if numbers and random.random() < 0.4:
            bound.append(result := f"N{next(self._serial)}")
            extras += [("let", result, random.choice(numbers), 1), ("test", "<=", result, LARGEST)]
        if random.random() < (0.25 if nested else 0.1):
            inner = list(bound)
            inside = [self._atom(below, inner) for _ in range(random.randint(1, 2))]
            inside += self._extras(inner, below, nested=False) if nested else []
            summed = [var for var in inner if var[0] == "N"]
            operator = random.choice(["count", "sum", "min", "max"]) if summed else "count"
            if not numbers or random.random() < 0.8:
                bound.append(result := f"N{next(self._serial)}")
                extras.append(("fold", operator, result, None if operator == "count" else summed[-1], inside))
                extras.append(("test", "<=", result, LARGEST))
            else:
                extras.append(("fold", operator, numbers[0], None if operator == "count" else summed[-1], inside))
        return extras


def _atom_text(name, terms):
    return f"{name}({', '.join(map(str, terms))})"


def condition_text(condition):
    match condition:
        case "atom" | "not" as sign, name, terms:
            return ("not " if sign == "not" else "") + _atom_text(name, terms)
        case "test", operator, left, right:
            return f"{left} {operator} {right}"
        case "let", result, term, step:
            return f"{result} = {term} + {step}"
        case "fold", operator, result, summed, inside:
            return f"{result} = {operator} {summed or ''} {{ {', '.join(map(condition_text, inside))} }}"


def clause_text(clause):
    name, head, body = clause
    return _atom_text(name, head) + (" :- " if body else "") + ", ".join(map(condition_text, body)) + "."
