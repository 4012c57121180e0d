"""A naive evaluator and a proof checker for generated programs. Neither uses the engine."""

import operator
from collections import defaultdict

from ledger_core import Ref
from tests.core.rules.programs import condition_text
from tests.models import Company

TESTS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def plain(value):
    return value.address if isinstance(value, Ref) else value


def current_facts(cut):
    """Read entity by entity, through snapshots."""
    facts = defaultdict(set)
    for company in cut.find(Company):
        address = company.__address__
        facts["company:exists"].add((address,))
        facts["company:code"].add((address, company.code))
    for datom in cut.datoms():
        facts[datom.attribute].add((datom.entity.address, plain(datom.value)))
    return facts


def value_of(term, binding):
    """None for a variable without a value."""
    if isinstance(term, int):
        return term
    return term.strip('"') if term[0] == '"' else binding.get(term)


def matches(name, terms, binding, facts):
    for row in facts[name]:
        extended = dict(binding)
        for term, value in zip(terms, row, strict=True):
            if term != "_" and value_of(term, extended) is None:
                extended[term] = value
            elif term != "_" and value_of(term, extended) != value:
                break
        else:
            yield extended


def fold(condition, binding, facts):
    _, name, _, summed, inside = condition
    values = [each[summed] if summed else 1 for each in solutions(inside, binding, facts)]
    return sum(values) if name in ("count", "sum") else {"min": min, "max": max}[name](values, default=None)


def solutions(body, binding, facts):
    """Left to right, which is the order in which the generator binds variables."""
    if not body:
        yield binding
        return
    match body[0]:
        case "atom", name, terms:
            passing = matches(name, terms, binding, facts)
        case "not", name, terms:
            passing = [] if any(True for _ in matches(name, terms, binding, facts)) else [binding]
        case "test", name, left, right:
            passing = [binding] if TESTS[name](value_of(left, binding), value_of(right, binding)) else []
        case "let", result, term, step:
            passing = [binding | {result: binding[term] + step}]
        case "fold", _, result, _, _:
            total = fold(body[0], binding, facts)
            passing = [binding | {result: total}] if total is not None and binding.get(result, total) == total else []
    for each in passing:
        yield from solutions(body[1:], each, facts)


def model(program, cut):
    """All facts, and for each derived one the depth of its shallowest proof."""
    facts, ways = current_facts(cut), set()
    for layer in program.layers:
        size = None
        while size != len(ways):
            size = len(ways)
            for name, head, body in layer:
                used = [item[1:] for item in body if item[0] == "atom" and item[1] in program.rules]
                for binding in list(solutions(body, {}, facts)):
                    rows = [(rule, tuple(value_of(t, binding) for t in terms)) for rule, terms in [(name, head), *used]]
                    facts[name].add(rows[0][1])
                    ways.add((rows[0], frozenset(rows[1:])))
    depths, depth = {}, 1
    while fresh := {fact for fact, needs in ways if fact not in depths and needs <= depths.keys()}:
        depths |= dict.fromkeys(fresh, depth)
        depth += 1
    return facts, depths


def decoded(value):
    return int(value.text) if value.type == "int" and value.text else value.text


def row_of(fact):
    return fact.predicate, tuple(map(decoded, fact.args))


class Checker:
    """It trusts the ledger's entries and, for absences and aggregates, the naive model."""

    def __init__(self, program, cut, facts):
        self._program, self._cut, self._facts = program, cut, facts

    def depth(self, proof, fact, index=0, above=()):
        """Checks that a step proves a fact. Gives its depth, leaving out what lies inside braces."""
        assert index not in above, "the proof is circular"
        step = proof.steps[index]
        name, head, body = self._program.clauses[step.rule]
        binding = {var: decoded(value) for var, value in step.bindings.items()}
        assert row_of(step.conclusion) == fact == (name, tuple(value_of(term, binding) for term in head))
        return 1 + self._body(proof, body, step.premises, binding, (*above, index))

    def _body(self, proof, body, premises, binding, above):
        depths = [0]
        for condition, premise in zip(body, premises, strict=True):
            assert premise.text == condition_text(condition)
            if condition[0] in ("atom", "not"):
                fact = condition[1], tuple(value_of(term, binding) for term in condition[2])
                assert row_of(premise.fact) == fact
            if condition[0] == "atom" and condition[1] in self._program.rules:
                depths.append(self.depth(proof, fact, premise.step, above))
            elif condition[0] == "atom":
                self._claims(premise.claims, *fact)
            elif condition[0] == "fold":
                self._aggregate(proof, condition, premise, binding, above)
            else:
                assert list(solutions([condition], binding, self._facts)) == [binding]
        return max(depths)

    def _claims(self, claims, predicate, row):
        assert claims
        assert row in self._facts[predicate]
        history = {entry.id: entry.record for entry in self._cut.history(row[0])}
        for claim in (history[number] for number in claims):
            assert claim.kind in ("create", "set", "add")
            assert self._cut.view.admits(claim)
            assert all(other.retracts != claim.id for other in history.values())
            if predicate not in ("company:exists", "company:code"):
                assert (claim.type, claim.text) == (predicate, str(row[1]))

    def _aggregate(self, proof, condition, premise, binding, above):
        expected = list(solutions(condition[4], binding, self._facts))
        assert decoded(premise.values[0]) == binding[condition[2]] == fold(condition, binding, self._facts)
        assert premise.count == len(expected)
        assert len(premise.counted) == min(len(expected), 200)
        for counted in premise.counted:
            inner = binding | {var: decoded(value) for var, value in counted.bindings.items()}
            expected.remove(inner)
            self._body(proof, condition[4], counted.premises, inner, above)
