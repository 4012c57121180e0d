from argparse import ArgumentParser
from typing import Any

from ledger_core import SDKStore
from ledger_core.errors import invalid_argument
from ledger_core.values.exports import json_value
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format

_COLUMNS = ("id", "entity", "key", "field", "value", "confidence", "rule_set")


class Command(WorkbenchCommand):
    help = "List the candidates that wait for review, show a proof, or accept and reject them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("--accept", action="append", default=[], metavar="ID")
        parser.add_argument("--reject", action="append", default=[], metavar="ID")
        parser.add_argument("--note", default="", metavar="TEXT", help="the reason, which a rejection needs")
        parser.add_argument("--proof", metavar="ID", help="print a candidate's proof")
        add_format(parser)

    def run(self, **options: Any) -> None:
        sdk = Ledger.named(options["ledger"]).store
        if options["accept"] or options["reject"]:
            self._decide(sdk, options["accept"], options["reject"], options["note"])
        elif options["proof"]:
            self.say(sdk.review.get(options["proof"]).proof)
        else:
            self._list(sdk, options["format"])

    def _decide(self, sdk: SDKStore, accept: list[str], reject: list[str], note: str) -> None:
        if reject and not note.strip():
            raise invalid_argument("A rejection needs a reason.", "Give one with --note.")
        if both := set(accept) & set(reject):
            raise invalid_argument(f"Candidate {both.pop()} is given to both --accept and --reject.", "Choose one.")
        to_accept, to_reject = ([sdk.review.get(key) for key in keys] for keys in (accept, reject))
        for error in (
            sdk.review.decide(to_accept, "accept", dry_run=True, refuse_rivals=True).failures.values() if reject else ()
        ):
            raise error
        # Rejections go first, since an acceptance closes its rivals.
        for key in sdk.review.decide(to_reject, "reject", note=note).done if reject else ():
            self.say(f"{key}: rejected.")
        for key, claim in sdk.review.decide(to_accept, "accept", note=note, refuse_rivals=True).done.items():
            self.say(f"{key}: accepted as claim {claim}." if claim else f"{key}: approved; it needs a second approval.")

    def _list(self, sdk: SDKStore, form: str) -> None:
        waiting = sdk.review.pending()
        rows = (
            (c.id, c.ref.entity, c.ref.key, c.predicate.partition(":")[2], c.value, c.confidence, c.rule_set)
            for c in waiting
        )
        if form == "jsonl":
            self.write_json_lines(dict(zip(_COLUMNS, map(json_value, row), strict=True)) for row in rows)
        elif waiting or form == "csv":
            self.write_rows(form, _COLUMNS, rows)
        else:
            self.warn("Nothing waits for review.")
