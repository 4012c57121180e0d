"""What people do to a ledger, done to a real one and to the naive model alike.

To add an operation, write a method and give it a weight.
"""

import copy
from datetime import date, timedelta

from ledger_core import ImportOptions, LedgerError, ReviewPolicy, Scope, SDKStore, View, verify_package
from ledger_core.ingest.files import NamedFile
from tests.core.model.naive import MULTI, NOW, RETRACTED, Amendment, Claim, File, Model
from tests.models import refused

PEOPLE = ("ada", "bea", "cyd", "dov")
CODES = ("A", "B")
SOURCES = ("registry", "vendor")
FILE_DATES = (10, 20, 30, 40, 50)
INSTANTS = (10, 17, 20, 27, 30, 37, 40, 47, 57, NOW)
FIELDS = {"name": ["Acme", "Birch", "Cedar"], "staff": ["ca. 30", "40", "50"], "tag": ["p", "q"]}
RULES = {"lax": "Acme", "strict": "Acme", "other": "Birch"}
"""Each proposes the flag for the companies of one name."""
SCHEMA = {
    "entities": [
        {
            "name": "Company",
            "identity": [{"name": "code"}],
            "fields": [{"name": "name"}, {"name": "staff"}, {"name": "tag", "cardinality": "multi"}, {"name": "flag"}],
        }
    ]
}
WEIGHTS = {
    "load": 10,
    "undo": 4,
    "edit": 4,
    "amend": 4,
    "reinstate": 2,
    "merge_branch": 2,
    "set_policy": 2,
    "run_rules": 4,
    "approve": 5,
    "migrate": 1,
    "package": 0.5,
    "restore": 0.5,
}


def day(instant):
    return None if instant == NOW else str(date(2024, 1, 1) + timedelta(instant))


def address(code):
    return f"company/code={code}"


class World:
    def __init__(self, random, new_location, folder):
        self.random, self._new_location, self._folder = random, new_location, folder
        self.sdk = SDKStore.from_schema_json(SCHEMA, new_location())
        self._opened = [self.sdk]
        self.model = Model()
        self.names = {name: name for name in (*FIELDS, "flag")}
        """What each field is called now."""
        self.values = copy.deepcopy(FIELDS)
        self.steps = []
        self._imports = {}
        self._pasts = []
        self._authors = {name: random.choice(PEOPLE) for name in RULES}
        self._policies = {name: (ReviewPolicy(), None) for name in RULES}
        self._proposed = {name: set() for name in RULES}
        """The codes that each rule set's latest run gave."""
        self._first_approvals = {}
        for name, wanted in RULES.items():
            text = f'propose company:flag(C, "yes") :- company:name(C, "{wanted}").'
            self.sdk.acting_as(self._authors[name]).rules.save(name, text)
        self.sdk.views.save("registry", View(sources=["registry"]))

    def close(self):
        for store in self._opened:
            store.close()

    def step(self):
        [name] = self.random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        self.who = self.random.choice(PEOPLE)
        self.steps.append([name, self.who])
        getattr(self, name)(self.sdk.acting_as(self.who))
        self.check(self.sdk, self.model)
        if self._pasts:
            seq, then = self.random.choice(self._pasts)
            self.check(self.sdk, then, seq, self.random.sample(INSTANTS, 2))
        self._pasts.append((self.sdk.head().seq, copy.deepcopy(self.model)))

    def _note(self, *details):
        self.steps[-1] += details

    def check(self, sdk, model, seq=None, instants=INSTANTS):
        """Every value, who made it and who approved it: for all sources at each instant, and for one at some."""
        viewed = [(instant, "registry") for instant in self.random.sample(instants, 2)]
        for instant, view in [*((instant, None) for instant in instants), *viewed]:
            expected = {
                code: {
                    name: {value: (claim.maker, claim.approvers) for value, claim in values.items()}
                    for name, values in row.items()
                }
                for code, row in model.table(instant, view and [view]).items()
            }
            cut = sdk.as_of(seq, valid_at=day(instant), view=view)
            found = {company.code: self._credited_values(sdk, company) for company in cut.find("Company")}
            assert found == expected, (instant, view, seq)

    def _credited_values(self, sdk, company):
        supplies = {name: company.provenance(now) for name, now in self.names.items()}
        authorship = sdk.authorship(supply.claims[-1] for each in supplies.values() for supply in each)

        def credit(claim):
            found = authorship[claim.id]
            maker = f"policy of {found.policy_of}" if found.policy_of else "+".join(map(str, found.makers)) or None
            return maker, tuple(map(str, found.approvers))

        return {name: {s.value: credit(s.claims[-1]) for s in each} for name, each in supplies.items() if each}

    def load(self, sdk):
        random = self.random
        columns = tuple(name for name in FIELDS if random.random() < 0.75)
        rows = {
            code: {name: self._cell(name) for name in columns} for code in random.sample(CODES, random.randint(1, 2))
        }
        source, snapshot = random.choices(SOURCES, (3, 1))[0], random.random() < 0.75
        file = File(self.model.tick(), self.who, source, random.choice(FILE_DATES), snapshot, columns, rows)
        self._note(copy.deepcopy(file))
        lines = [["code", *columns]] + [
            [code, *("|".join(map(str, row[name])) for name in columns)] for code, row in rows.items()
        ]
        content = NamedFile("companies.csv", ["".join(",".join(line) + "\n" for line in lines).encode()])
        mapping = {name: self.names[name] for name in columns}
        options = ImportOptions(
            entity="Company", source=source, snapshot=snapshot, valid_from=day(file.date), mapping=mapping
        )
        [preview] = sdk.imports.preview(content, options)
        self._imports[file.order] = sdk.imports.load(content, options, previewed=[preview.digest])[0].id
        self.model.files.append(file)

    def _cell(self, name):
        count = self.random.randint(0, 2) if name in MULTI else int(self.random.random() < 0.85)
        return set(self.random.sample(self.values[name], count))

    def undo(self, sdk):
        if live := [file for file in self.model.files if not file.undone]:
            file = self.random.choice(live)
            self._note(file.order)
            sdk.imports.undo(self._imports[file.order], reason="wrong file")
            self.model.undo(file)

    def _hand_edit(self, transaction, maker, approvers=()):
        random, order = self.random, self.model.tick()
        code, name = random.choice(CODES), random.choice(list(FIELDS))
        start, source = random.choice((15, 20, 25, 35, 40, NOW)), random.choice((None, None, "phone", "registry"))
        kind = random.choices(["add" if name in MULTI else "set", "remove", "delete"], (8, 2, 1))[0]
        value = random.choice(self.values[name]) if kind in ("set", "add") else None
        meta = {"source": source, "valid_from": day(start)}
        if kind == "delete":
            transaction.delete(address(code), meta=meta)
        else:
            getattr(transaction, kind)(self.names[name], address(code), *[value] * (kind != "remove"), meta=meta)
        name, key = None if kind == "delete" else name, (order, code, name, value)
        claim = Claim(kind, code, name, value, source, start, order, maker, approvers, key=key)
        self._note(claim)
        self.model.written.append(claim)

    def edit(self, sdk):
        with sdk.transaction() as transaction:
            self._hand_edit(transaction, self.who)

    def merge_branch(self, sdk):
        name, drafters = f"branch {len(self.steps)}", self.random.choices(PEOPLE, k=2)
        self.sdk.acting_as(self.random.choice(PEOPLE)).branches.create(name)
        for drafter in drafters:
            with self.sdk.acting_as(drafter).branches.get(name).transaction() as transaction:
                self._hand_edit(transaction, drafter, (self.who,))
        sdk.branches.get(name).merge()

    def amend(self, sdk):
        """Retracts or corrects a value that shows at some instant."""
        instant = self.random.choice(INSTANTS)
        shown = [c for row in self.model.table(instant).values() for values in row.values() for c in values.values()]
        if not (shown := [claim for claim in shown if not claim.accepted]):
            return
        claim = self.random.choice(sorted(shown, key=lambda claim: (claim.code, claim.field, str(claim.value))))
        supplies = sdk.as_of(valid_at=day(instant)).get(address(claim.code)).provenance(self.names[claim.field])
        [entry] = [supply.claims[-1] for supply in supplies if supply.value == claim.value]
        original = self.model.amendments[claim.key].original if claim.key in self.model.amendments else claim
        others = [value for value in self.values[claim.field] if value not in (claim.value, original.value)]
        undone = any(file.undone and file.order == claim.order for file in self.model.files)
        value = self.random.choice(others if undone else [RETRACTED] if claim.field in MULTI else [RETRACTED, *others])
        self._note(claim.key, "retract" if value == RETRACTED else value)
        if value == RETRACTED:
            sdk.retract(entry, reason="wrong")
            self._retracted = (claim, entry.id)
        else:
            sdk.correct(entry, value, reason="wrong")
        self.model.amendments[claim.key] = Amendment(value, self.who, original)

    _retracted = None

    def reinstate(self, sdk):
        """The last claim that was retracted, while its file stands and needs it."""
        claim, entry_id = self._retracted or (None, None)
        amendment = claim and self.model.amendments.get(claim.key)
        undone = {file.order for file in self.model.files if file.undone}
        if (
            amendment
            and amendment.value == RETRACTED
            and claim.order not in undone
            and claim.key not in self.model.repeated
        ):
            self._note(claim.key)
            sdk.reinstate(entry_id, reason="right after all")
            amendment.value, amendment.maker, self._retracted = claim.value, self.who, None

    def set_policy(self, sdk):
        random = self.random
        above = random.choice([None, None, 0.5])
        policy = ReviewPolicy(
            approvals=random.choice([1, 2, 2]), bar_author=random.random() < 0.5, auto_accept_above=above
        )
        name = random.choice(list(RULES))
        self._note(name, policy)
        sdk.rules.set_policy(name, policy)
        self._policies[name] = policy, self.who

    def _derived(self, rule_set):
        return {code for code, row in self.model.table(NOW).items() if RULES[rule_set] in row.get("name", ())}

    def _proposers(self, code):
        """The rule sets whose policies bind a fact."""
        guarded = {name for name, (policy, _) in self._policies.items() if policy.approvals > 1 or policy.bar_author}
        return {
            name for name in RULES if code in self._proposed[name] or (name in guarded and code in self._derived(name))
        }

    def _accept(self, code, rule_set, maker, approvers):
        claim = Claim(
            "set", code, "flag", "yes", f"rule:{rule_set}", NOW, self.model.tick(), maker, approvers, accepted=True
        )
        self.model.written.append(claim)
        self._first_approvals.pop(code, None)

    def run_rules(self, sdk):
        name = self.random.choice(list(RULES))
        self._note(name)
        flagged = {code for code, row in self.model.table(NOW).items() if "flag" in row}
        self._proposed[name] = self._derived(name) - flagged
        run = sdk.rules.run(name)
        assert run.count == len(self._proposed[name])
        for decision in reversed([item for item in sdk.review.decisions() if item.id > run.id]):
            code = decision.conclusion.entity[-1]
            assert all(self._policies[other][0].auto_accept_above for other in self._proposers(code)), "got round"
            self._accept(code, name, f"policy of {self._policies[name][1]}", ())

    def approve(self, sdk):
        if not (waiting := list(sdk.review.pending())):
            return
        candidate = self.random.choice(waiting)
        code, first = candidate.ref.code, self._first_approvals.get(candidate.ref.code)
        self._note(code, candidate.rule_set)
        if code not in self._derived(candidate.rule_set):
            with refused("STALE_CANDIDATE"):
                sdk.review.accept(candidate)
            return
        first = first if first and code in self._derived(first[1]) else None
        proposers = self._proposers(code) | {candidate.rule_set, *([first[1]] if first else [])}
        policies = [self._policies[name][0] for name in proposers]
        barred = {self._authors[name] for name in proposers if any(policy.bar_author for policy in policies)}
        earlier = [first[0]] if first and first[0] not in barred else []
        needed = max(policy.approvals for policy in policies)
        try:
            claim = sdk.review.accept(candidate)
        except LedgerError as error:
            due = (
                "APPROVAL_BARRED" if self.who in barred else needed == 2 and earlier == [self.who] and "ALREADY_DECIDED"
            )
            assert error.code == due, error
            return
        approvers = tuple(dict.fromkeys([*earlier, self.who]))
        assert self.who not in barred and (claim is not None) == (len(approvers) >= needed), "got round"
        if claim:
            self._accept(code, candidate.rule_set, None, approvers)
        else:
            self._first_approvals[code] = self.who, candidate.rule_set

    def migrate(self, sdk):
        name = self.random.choice(list(self.names))
        plan = [{"op": "rename_field", "field": f"company:{self.names[name]}", "to": f"{name}_{len(self.steps)}"}]
        self.names[name] = plan[0]["to"]
        if "40" in self.values["staff"]:
            plan.append(
                {"op": "change_type", "field": f"company:{self.names['staff']}", "to": "int", "values": {"ca. 30": 30}}
            )
            replacements = {"ca. 30": 30, "40": 40, "50": 50}
            self.values["staff"], self._retracted = list(replacements.values()), None
            for model in (self.model, *(then for _, then in self._pasts)):
                model.convert("staff", replacements)
        self._note(plan)
        self._go_on_with(sdk.migrate(plan, self._new_location()))

    def _go_on_with(self, store):
        self._opened.append(store)
        self.sdk = store

    def package(self, sdk):
        path = self._folder / "audit.zip"
        path.unlink(missing_ok=True)
        sdk.export_package(path)
        with SDKStore.open_package(path) as packaged:
            self.check(packaged, self.model)
        if sdk.history(part := address(self.random.choice(CODES))):
            path.unlink()
            assert (
                verdict := verify_package(sdk.export_package(path, scope=Scope.entities([part]), sources=True).path)
            ), verdict.failures

    def restore(self, sdk):
        """As a backup is restored: by a copy, which is verified."""
        self._go_on_with(sdk.copy_to(self._new_location()))
        assert (verdict := self.sdk.verify()), verdict.failures
