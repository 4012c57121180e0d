"""The index that narrows a search for parts of words to a few blocks of entry ids.

For each gram, one bit for each block of ids says that some name there has it. A row holds the bits of a span of
segments, lowest first. A search reads a row of each span, and a new name rewrites one.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from itertools import takewhile
from operator import and_
from zlib import crc32

from ledger_core.storage.database import Database

TABLES = """
CREATE TABLE @name_grams (
    gram {text} NOT NULL, span BIGINT NOT NULL, blocks {bytes} NOT NULL, PRIMARY KEY (gram, span)){clustered};
"""

BLOCK = 256
_BLOCKS = 64
SEGMENT = BLOCK * _BLOCKS
"""So many entries are indexed at a time."""
_SEGMENTS = 32
_SPAN = SEGMENT * _SEGMENTS
_BUCKETS = 2_048
_GRAMS_ASKED = 6
_PAGE = 5_000
_COLUMNS = ("gram", "span", "blocks")

GramRow = tuple[str, int, int]
"""A gram, a segment, and the bits of its blocks."""


def _grams_in(words: Collection[str]) -> set[str]:
    """Every three characters, and the bucket of every five, which rules out most blocks that have them only apart."""
    long = {word[at : at + 5] for word in words for at in range(len(word) - 4)}
    short = {word[at : at + 3] for word in words for at in range(len(word) - 2)}
    return short | {f" {crc32(run.encode()) % _BUCKETS}" for run in long}


def rows_of(texts: Iterable[tuple[int, str]]) -> list[GramRow]:
    """Of texts by entry id."""
    words: dict[int, set[str]] = defaultdict(set)
    for entry_id, text in texts:
        words[entry_id // BLOCK].update(text.split())
    masks: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for block, some in words.items():
        of_segment, bit = masks[block // _BLOCKS], 1 << block % _BLOCKS
        for gram in _grams_in(some):
            of_segment[gram] |= bit
    return sorted((gram, segment, mask) for segment, each in masks.items() for gram, mask in each.items())


class GramIndex:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, rows: Sequence[GramRow]) -> None:
        """Inside a transaction. They are of one segment."""
        if not rows:
            return
        span, place = divmod(rows[0][1], _SEGMENTS)
        sql = "DELETE FROM @name_grams WHERE gram IN (?*) AND span = ? RETURNING gram, blocks"
        stored = {gram: _number(bits) for gram, bits in self._database.rows(sql, [[row[0] for row in rows], span])}
        merged = [(gram, span, _packed(stored.get(gram, 0) | mask << place * _BLOCKS)) for gram, _, mask in rows]
        self._database.insert("name_grams", _COLUMNS, merged)

    def blocks(self, words: Sequence[str], last_id: int) -> Iterator[int]:
        """In order, those in which the words may all occur."""
        grams = sorted(_grams_in(words))[:_GRAMS_ASKED]
        masks: dict[int, list[int]] = {span: [] for span in range(last_id // _SPAN + 1)}
        sql = "SELECT span, blocks FROM @name_grams WHERE gram IN (?*) AND span <= ?"
        for span, bits in self._database.rows(sql, [grams, last_id // _SPAN]) if grams else ():
            masks[span].append(_number(bits))
        for span, each in masks.items():
            common = reduce(and_, each, (1 << _SEGMENTS * _BLOCKS) - 1) if len(each) == len(grams) else 0
            blocks = (span * _SEGMENTS * _BLOCKS + place for place in _places(common))
            yield from takewhile(lambda block: block * BLOCK <= last_id, blocks)

    def __iter__(self) -> Iterator[GramRow]:
        """Bits that cannot be read come as a row of no segment."""
        sql = "SELECT * FROM @name_grams WHERE (gram, span) > (?, ?) ORDER BY gram, span LIMIT ?"
        after: Sequence[object] = ("", -1)
        while rows := self._database.rows(sql, [*after, _PAGE]):
            for gram, span, blocks in rows:
                parts = _by_segment(span, _number(blocks)) if isinstance(blocks, bytes) else [(-1, 0)]
                yield from ((gram, *part) for part in parts)
            after = rows[-1][:2]


def _packed(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def _number(packed: bytes) -> int:
    return int.from_bytes(packed, "little")


def _by_segment(span: int, bits: int) -> Iterator[tuple[int, int]]:
    segment = span * _SEGMENTS
    while bits:
        bits, mask = bits >> _BLOCKS, bits & (1 << _BLOCKS) - 1
        if mask:
            yield segment, mask
        segment += 1


def _places(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
