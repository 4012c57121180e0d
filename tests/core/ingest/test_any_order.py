"""Whatever is loaded and undone, in whatever order, each date shows the remaining files applied in date order."""

from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger_core import Entity, Field, Identity, ImportOptions, SDKStore
from ledger_core.ingest.files import NamedFile

MONTHS = range(1, 6)


class Vendor(Entity):
    code: str = Identity(primary_key=True)
    name: str = Field()
    tag: str = Field(cardinality="multi")


class File(NamedTuple):
    month: int
    snapshot: bool
    rows: dict


rows = st.dictionaries(
    st.sampled_from("ab"), st.tuples(st.sampled_from(["", "x", "y"]), st.frozensets(st.sampled_from("pq"))), min_size=1
)
snapshots = st.builds(File, st.sampled_from(MONTHS), st.just(True), rows)
any_file = st.builds(File, st.sampled_from(MONTHS), st.sampled_from([True, True, False]), rows)


def load(sdk, file):
    lines = [f"{code},{name},{'|'.join(sorted(tags))}\n" for code, (name, tags) in file.rows.items()]
    options = ImportOptions(entity="Vendor", snapshot=file.snapshot, valid_from=f"2024-0{file.month}-01")
    return sdk.imports.load(NamedFile("v.csv", ["".join(["code,name,tag\n", *lines]).encode()]), options)[0].id


def expected(files, month):
    state = {}
    for file in sorted((file for file in files if file.month <= month), key=lambda file: file.month):
        state = {} if file.snapshot else state
        for code, (name, tags) in file.rows.items():
            old_name, old_tags = state.get(code, (None, frozenset()))
            state[code] = (name or old_name, tags | old_tags)
    return state


def check(sdk, files):
    for month in MONTHS:
        found = sdk.as_of(valid_at=f"2024-0{month}-15").find(Vendor)
        assert {vendor.code: (vendor.name, vendor.tag) for vendor in found} == expected(files, month), month


@settings(max_examples=60)
@given(st.lists(snapshots, min_size=3, max_size=5, unique_by=lambda file: file.month))
def test_snapshots_give_the_same_state_at_every_date_in_any_order(files):
    with SDKStore.from_schema_classes([Vendor]) as sdk:
        for file in files:
            load(sdk, file)
        check(sdk, files)


@settings(max_examples=80)
@given(st.lists(st.tuples(any_file, st.none() | st.integers(0, 7)), min_size=4, max_size=8))
def test_so_do_partial_deliveries_and_undoings_among_them(steps):
    with SDKStore.from_schema_classes([Vendor]) as sdk:
        live = {}
        for file, undo in steps:
            live[load(sdk, file)] = file
            if undo is not None and len(live) > 2:
                del live[chosen := list(live)[undo % len(live)]]
                sdk.imports.undo(chosen, reason="wrong file")
            check(sdk, live.values())
