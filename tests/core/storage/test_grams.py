import random

from ledger_core.storage.grams import BLOCK, SEGMENT, GramIndex, rows_of


def test_every_text_lies_in_a_block_that_its_parts_give(sdk):
    chance, database = random.Random(2), sdk.head().frame.window.log.database
    ids = sorted({*chance.sample(range(40 * SEGMENT), 300), 32 * SEGMENT - 1, 32 * SEGMENT})
    texts = {entry_id: "".join(chance.choices("abcdefghijklmnopqrstuvwxyzé", k=12)) for entry_id in ids}
    index = GramIndex(database)
    with database.transaction(5):
        for item in texts.items():
            index.add(rows_of([item]))
    assert sorted(index) == rows_of(texts.items())
    for entry_id, text in texts.items():
        for words in ([text[:2]], [text[3:6]], [text[2:9], text[8:]]):
            assert entry_id // BLOCK in index.blocks(words, ids[-1])
        assert list(index.blocks([text], ids[-1])) == [entry_id // BLOCK]
        assert not list(index.blocks([text], entry_id - BLOCK))
