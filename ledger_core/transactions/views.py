"""Views that are stored in the ledger under a name."""

from ledger_core.errors import ErrorCode, LedgerError, invalid_value, shown, suggestion
from ledger_core.facts.frame import Framed, last_id_of
from ledger_core.facts.views import EVERYTHING, View
from ledger_core.log.records import Actor, SystemType
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.values.text import checked_label


class Views:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def save(self, name: str, view: View) -> int:
        """Gives the id of the entry, which stands for this very definition wherever a view is taken."""
        if not isinstance(view, View):
            raise invalid_value(view, "a View", "Make one with View(sources=…).")
        return self._record(checked_label(name, "The view's name"), view)

    def delete(self, name: str) -> int:
        self.get(name)
        return self._record(name, None)

    def _record(self, name: str, view: View | None) -> int:
        data = {"name": name, "view": view and view.to_json()}
        written = self._ledger.write(Terms(self._actor), lambda batch: batch.add_system(SystemType.VIEW, data))
        return written.entry_ids[0]

    def definitions(self, cut: Framed | None = None) -> dict[str, int]:
        """For each name, the id of the entry that defines it now, or did at a cut's commit."""
        records = self._ledger.system_records(SystemType.VIEW, last=last_id_of(cut))
        last = {record.data["name"]: record for record in records}
        return {name: record.id for name, record in sorted(last.items()) if record.data["view"]}

    def all(self, cut: Framed | None = None) -> dict[str, View]:
        return {name: self.get(entry_id) for name, entry_id in self.definitions(cut).items()}

    def get(self, view: View | str | int | None) -> View:
        """A name gives its newest definition, for past cuts too."""
        if view is None or isinstance(view, View):
            return view or EVERYTHING
        entry_id = view if isinstance(view, int) else self.definitions().get(view, 0)
        record = self._ledger.log.record(entry_id)
        if record is None or record.type != SystemType.VIEW or not record.data["view"]:
            remedy = suggestion(str(view), self.definitions())
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no view {shown(view)}.", value=view, remedy=remedy)
        return View.from_json(record.data["view"])
