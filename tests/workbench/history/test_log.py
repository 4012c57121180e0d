from hashlib import sha256

from ledger_core import Event
from tests.markup import cells, href, texts, words
from tests.models import Company, companies


def test_commits_come_newest_first_page_by_key_and_stop_at_the_cut(store, read):
    for number in range(60):
        store.set(Company.staff, "company/code=A", number)
    head, first = store.head().seq, read("log/")
    store.set(Company.staff, "company/code=A", -1)
    rows = cells(first) + cells(read("/ledgers/co/log/" + href(first, "Older")))
    assert [row[0] for row in rows] == [f"Commit {seq}" for seq in range(head, 0, -1)]
    assert rows[0][1:4] == ["Company A staff is 59", "1", "ada"]
    assert cells(read("log/", at=5))[0][0] == "Commit 5"


def test_a_commit_lists_its_entries(store, read):
    companies(store, *(f"C{number:02}" for number in range(60)))
    path = f"/ledgers/co/commits/{store.head().seq}/"
    first = read(path)
    rows = cells(first) + cells(read(path + href(first, "Next page")))
    assert [row[1] for row in rows] == [f"C{number:02} Ltd name is C{number:02} Ltd" for number in range(60)]


def test_an_entrys_bytes_and_proof_lead_to_the_root_when_checked_by_hand(store, read):
    companies(store, "A", "B", "C")
    entry = store.history("company/code=B")[0].id
    page, index, last = read(f"entries/{entry}/"), entry, store.head().last_id
    leaf = read.client.get(f"/ledgers/co/entries/{entry}/?format=leaf").content
    assert page.select_one("#leaf").text.encode() == leaf
    digest = sha256(b"\0" + leaf).digest()
    for sibling in map(bytes.fromhex, texts(page, "#path code")):
        while index == last and index % 2 == 0:
            index, last = index // 2, last // 2
        digest = sha256(b"\1" + (sibling + digest if index % 2 else digest + sibling)).digest()
        index, last = index // 2, last // 2
    assert digest.hex() == words(page.select_one("#root")) == store.head().root.hex()


def test_the_builder_finds_by_type_tag_and_data(store, read):
    staff = store.set(Company.staff, "company/code=A", 7)
    phoned = store.events.append(Event("phoned", tags=["kyc"], data={"minutes": 7}))
    store.events.append(Event("phoned", data={"minutes": 8}))

    def found(**query):
        return [int(row[0]) for row in cells(read("log/query/", **query))]

    assert found(tag0="kyc") == found(type0="phoned", key0="minutes", value0="7") == [phoned]
    assert found(key0="value", value0="7", tag1="kyc") == [phoned, staff]
