from ledger_core import SDKStore, refer


def link(target, **more):
    return {"/": {"link@1": {"id": target, "path": [], **more}}}


def test_links_are_followed_through_metadata_cycles_and_other_ledgers(memory):
    other = SDKStore.from_schema_classes([])
    other.documents.set("of:far", {"source": {"/": "farther"}})
    memory.documents.set(
        "of:a", {"source": {"/": "b"}, "value": [link("of:far", space="other"), link("of:x", space="private")]}
    )
    memory.documents.set("of:b", {"internal": [{"partialCause": 1, "link": link("of:c")}], "result": link("of:a")})
    found = memory.documents.links("of:a", {"other": other.documents}.get)
    assert [(item.origin, item.at, item.id, item.space, item.state) for item in found] == [
        ("of:a", "/source", "of:b", None, "live"),
        ("of:a", "/value/0", "of:far", "other", "live"),
        ("of:a", "/value/1", "of:x", "private", "out of reach"),
        ("of:b", "/internal/0/link", "of:c", None, "unwritten"),
        ("of:b", "/result", "of:a", None, "live"),
        ("of:far", "/source", "of:farther", "other", "unwritten"),
    ]


def test_a_link_back_into_this_ledger_by_name_is_no_other_ledger(memory):
    other = SDKStore.from_schema_classes([])
    other.documents.set("of:far", {"result": link("of:a", space="home")})
    memory.documents.set("of:a", {"value": link("of:far", space="other")})
    found = memory.documents.links("of:a", {"other": other.documents}.get, space="home")
    assert [(item.origin_space, item.id, item.space, item.is_metadata) for item in found] == [
        (None, "of:far", "other", False),
        ("other", "of:a", None, True),
    ]


def test_a_standalone_reference_is_a_link_only_as_the_source(memory):
    reference = refer("anything")
    memory.documents.set("of:a", {"source": {"/": reference}, "value": [{"/": reference}, link("not a URI")]})
    assert [(item.at, item.id, item.state) for item in memory.documents.links("of:a")] == [
        ("/source", f"of:{reference}", "unwritten"),
        ("/value/1", "not a URI", "unwritten"),
    ]


def test_a_long_chain_is_followed_to_its_end_as_it_was_at_the_cut(memory):
    with memory.transaction() as tx:
        for number in range(1100):
            tx.documents.set(f"of:{number}", {"source": {"/": str(number + 1)}})
    before = memory.head()
    memory.documents.delete("of:3")
    assert before.documents.links("of:0")[-1].depth == 1100
    assert [item.state for item in memory.documents.links("of:0")] == ["live", "live", "deleted"]
