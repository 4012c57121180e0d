"""Hand edits that carry the feed's own source do not make the order of loading matter."""

from random import Random

import pytest

from ledger_core import ImportOptions, SDKStore
from ledger_core.ingest.files import NamedFile
from tests.models import Company

DAYS = [f"2024-0{month}-{day}" for month in range(1, 7) for day in ("05", "20")]


def history(edits, files, undone=None):
    with SDKStore.from_schema_classes([Company]) as sdk:
        for ends, code, month in edits:
            ref, meta = f"company/code={code}", {"source": "feed", "valid_from": f"2024-0{month}-15"}
            if ends:
                sdk.delete(ref, own_source=True, meta=meta)
            else:
                sdk.set(Company.name, ref, "by hand", meta=meta)
        reports = {}
        for month, text in files:
            options = ImportOptions(entity="Company", source="feed", snapshot=True, valid_from=f"2024-0{month}-01")
            [reports[month]] = sdk.imports.load(NamedFile("list.csv", [text.encode()]), options)
        if undone:
            sdk.imports.undo(reports[undone].id, reason="wrong")
        return [[(item.code, item.name) for item in sdk.as_of(valid_at=day).find(Company)] for day in DAYS]


@pytest.mark.parametrize("seed", range(30))
def test_any_order_and_an_undo_read_as_date_order(seed):
    random = Random(seed)

    def snapshot():
        rows = (f"{code},{random.choice('xxy')}\n" for code in "AB" if random.random() < 0.8)
        return "Code,Name\nZ,z\n" + "".join(rows)

    edits = [(random.random() < 0.4, random.choice("AB"), random.randint(1, 5)) for _ in range(2)]
    files = [(month, snapshot()) for month in random.sample(range(1, 6), 4)]
    assert history(edits, files, undone=files[0][0]) == history(edits, sorted(files[1:]))
