from argparse import ArgumentParser
from typing import Any

from ledger_core import Cut, Scope
from ledger_core.errors import invalid_argument
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.models import Ledger
from workbench.packages.scoping import entities_named
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Write an audit package that verifies offline."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("out", metavar="OUT.zip", help="or a folder, if it ends with /")
        parser.add_argument("--entity", action="append", help='only this entity: "Company A1" or its address')
        parser.add_argument("--from", metavar="TIME", help="only what was recorded from then")
        parser.add_argument("--to", metavar="TIME", help="only what was recorded until then")
        parser.add_argument("--import", type=int, metavar="ID", help="only this import")
        parser.add_argument("--run", type=int, metavar="ID", help="only this run")
        parser.add_argument("--with-sources", action="store_true", help="add the imported files to a partial package")
        parser.add_argument("--as-of", metavar="SEQ|TIME")
        parser.add_argument("--valid-at", metavar="TIME")

    def run(self, **options: Any) -> None:
        ledger = Ledger.named(options["ledger"])
        audit, choice = ledger.store.audit, CutChoice(options["as_of"] or "", options["valid_at"] or "")
        cut = choice.resolve(ledger.store)
        with progress_bar() as progress:
            package = audit.export(
                options["out"],
                scope=_scope(cut, options),
                cut=cut,
                sources=options["with_sources"],
                folder=options["out"].endswith("/"),
                title=ledger.name,
                progress=progress,
            )
        audit.record(package)
        self.say(f"Wrote {package.path}: {package.manifest.scope}, up to commit {package.manifest.cut.seq}.")
        self.say(f"Verifier key: {package.manifest.key}")


def _scope(cut: Cut, options: dict[str, Any]) -> Scope:
    scopes = []
    if options["entity"]:
        scopes.append(entities_named(cut, options["entity"]))
    if options["from"] is not None or options["to"] is not None:
        scopes.append(Scope.period(options["from"], options["to"]))
    if options["import"] is not None:
        scopes.append(Scope.of_import(options["import"]))
    if options["run"] is not None:
        scopes.append(Scope.of_run(options["run"]))
    if len(scopes) > 1:
        raise invalid_argument("A package has one scope.", "Give --entity, or --from and --to, or --import, or --run.")
    return scopes[0] if scopes else Scope.ledger()
