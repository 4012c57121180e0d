"""Claims that are not current, and what would follow if they were."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.reduction import standing_claims
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import ADD, CREATE, SET, Record
from ledger_core.log.streams import batches
from ledger_core.rules import values
from ledger_core.rules.bindings import Binding, Goal
from ledger_core.rules.budget import Budget, RunLimits
from ledger_core.rules.clauses import Aggregate, Atom, Clause, Literal
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.premises import FilteredPremises, LedgerPremises, Premises, holders
from ledger_core.rules.proofs import Fact
from ledger_core.rules.prover import Prover, counted_by
from ledger_core.rules.relations import Index, Positions, Readable, Relation, Row

# History can hold cycles and crowds that the present does not. Past these limits no claim is named.
_LIMITS = RunLimits(tuples=5_000, rounds=500)
_ENTITIES = 500
_SUSPECTS = 20


@dataclass(frozen=True, slots=True)
class LostClaim:
    """A claim that would have satisfied a condition."""

    id: int
    fate: str
    """retracted, ended, superseded, not valid at this time, or left out by the view."""
    fact: Fact


class _TooMany(Exception):
    pass


class Hindsight:
    """Premises in which every value that was ever claimed holds, whatever became of the claim."""

    def __init__(self, real: Evaluation, premises: LedgerPremises) -> None:
        self.today = premises.today
        self.sizes = premises.sizes
        self.frame = premises.frame
        self._real = real
        self._premises = premises
        self._records: dict[str, list[Record]] = {}
        self._claims: dict[Goal, Record] = {}
        self._relations: dict[str, _Ever] = {}

    def relation(self, predicate: str) -> Readable:
        if predicate not in self._relations:
            self._relations[predicate] = _Ever(self, predicate, len(self._real.program.columns[predicate]))
        return self._relations[predicate]

    def claims(self, predicate: str, row: Row) -> tuple[int, ...]:
        return (self._claims[predicate, row].id,)

    def rows(self, predicate: str, addresses: set[str]) -> set[Row]:
        if len(missing := addresses.difference(self._records)) + len(self._records) > _ENTITIES:
            raise _TooMany
        for some in batches(missing, _ENTITIES):
            self._records |= self.frame.window.of_entities(some)
        is_field, kinds = predicate in self.frame.schema.predicates, self._real.program.columns[predicate]
        read, found = values.reader(kinds[-1]), {}
        for address in addresses:
            key = self.frame.schema.entity_at(address).identity_texts(address).get(predicate.partition(":")[2])
            for claim in sorted(self._records[address], key=lambda record: record.id):
                about = claim.type == predicate if is_field else claim.decision is None
                text = claim.text if is_field else key
                if claim.kind in (CREATE, SET, ADD) and about and (text is not None or len(kinds) == 1):
                    found[predicate, (address,) if len(kinds) == 1 else (address, read(text or ""))] = claim
        self._claims |= found
        return {row for _, row in found}

    def matching(self, predicate: str, positions: Positions, keys: Sequence[Any]) -> list[tuple[Any, LostClaim]]:
        """For look-ups that found nothing: each key with the claims that it would have found, newest first."""
        try:
            index = self.relation(predicate).lookup(positions, keys)
        except _TooMany:
            return []
        lost = [(key, self._lost((predicate, row))) for key in keys for row in index.get(key, ())]
        return sorted(lost, key=lambda item: -item[1].id)

    def reviving(self, clause: Clause, head: Row) -> list[LostClaim]:
        """Claims with each of which a clause would give a row, or else claims with all of which it would."""
        try:
            suspects = self._suspects(clause, head)
            enough = [goal for goal in suspects if self._follows(clause, head, {goal})]
            if not enough and len(suspects) > 1 and self._follows(clause, head, set(suspects)):
                enough = suspects
        except _TooMany:
            return []
        except LedgerError as error:
            if error.code not in (ErrorCode.RULE_FAILED, ErrorCode.LIMIT_EXCEEDED):
                raise
            return []
        return list({claim.id: claim for claim in map(self._lost, enough)}.values())

    def _evaluation(self, premises: Premises, negated: Evaluation | None) -> Evaluation:
        return Evaluation(self._real.program, premises, Budget(_LIMITS), on_demand=True, negated=negated)

    def _suspects(self, clause: Clause, head: Row) -> list[Goal]:
        """The premises that are not current, of one way to the row when nothing is ever lost. Newest first."""
        evaluation = self._evaluation(self, self._real)
        plan = evaluation.planner.for_head(clause)
        rows = [row for found in evaluation.run(clause, plan, [head]) for row in found]
        if not rows:
            return []
        binding = Binding(evaluation.program, clause, plan, min(rows, key=plan.sort_key))
        prover, read, proven = Prover(evaluation), set[Goal](), set[Goal]()
        waiting: list[tuple[Sequence[Literal], Binding]] = [(clause.body, binding)]
        for body, binding in waiting:
            for literal in body:
                if isinstance(literal, Aggregate):
                    waiting += [(literal.body, each) for each in counted_by(literal, binding, evaluation, _ENTITIES)[1]]
                elif isinstance(literal, Atom) and not literal.negated:
                    goal = binding.goal(literal)
                    if literal.reads_ledger:
                        read.add(goal)
                    elif goal not in proven and (found := prover.shallowest([goal])):
                        proven.add(goal)
                        waiting.append((found[1][goal].clause.body, found[1][goal]))
        lost = [goal for goal in read if goal in self._claims and not self._is_current(*goal)]
        return sorted(lost, key=lambda goal: (-self._claims[goal].id, goal[0]))[:_SUSPECTS]

    def _follows(self, clause: Clause, head: Row, revived: set[Goal]) -> bool:
        """A revived value of a single field displaces the current one, and older revived ones."""
        fields = self.frame.schema.predicates
        in_order = sorted(revived, key=lambda goal: self._claims[goal].id)
        single = {(name, row[0]): row for name, row in in_order if name in fields and not fields[name].multi}

        def keep(name: str, row: Row) -> bool:
            if (name, row[0]) in single:
                return single[name, row[0]] == row
            return (name, row) in revived or self._is_current(name, row)

        evaluation = self._evaluation(FilteredPremises(self, keep), None)
        return any(evaluation.run(clause, evaluation.planner.for_head(clause), [head]))

    def _is_current(self, predicate: str, row: Row) -> bool:
        return row in self._premises.relation(predicate).lookup((0,), row[:1]).get(row[0], ())

    def _lost(self, goal: Goal) -> LostClaim:
        claim = self._claims[goal]
        return LostClaim(claim.id, self._fate(claim), Fact.of(*goal, self._real.program.columns[goal[0]]))

    def _fate(self, claim: Record) -> str:
        frame, records = self.frame, self._records[claim.entity or ""]
        if any(record.retracts == claim.id for record in records):
            return "retracted"
        if not standing_claims([claim], frame.instant, EVERYTHING):
            return "ended" if claim.start <= frame.instant else "not valid at this time"
        if not frame.view.admits(claim):
            return "left out by the view"
        stands = claim in standing_claims(records, frame.instant, frame.view)
        return "superseded" if stands and frame.reduce(claim.entity or "", records).exists else "ended"


class _Ever:
    def __init__(self, hindsight: Hindsight, predicate: str, arity: int) -> None:
        self._hindsight = hindsight
        self._predicate = predicate
        self._relation = Relation(arity)
        self._loaded: set[str] = set()

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        if 0 in positions:
            addresses = set(keys) if len(positions) == 1 else {key[0] for key in keys}
        else:
            addresses = self._holders(set(keys) if positions else None)
        self._relation.add(self._hindsight.rows(self._predicate, addresses - self._loaded))
        self._loaded |= addresses
        return self._relation.lookup(positions)

    def _holders(self, wanted: set[Any] | None) -> set[str]:
        frame = self._hindsight.frame
        entity = frame.schema.entity(self._predicate.partition(":")[0])
        if wanted is not None and (found := holders(frame, entity, self._predicate, wanted)) is not None:
            return found
        return set(islice(frame.window.addresses(entity.prefix), _ENTITIES + 1))
