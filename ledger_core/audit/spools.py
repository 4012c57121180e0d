"""Holding and sorting more than fits in memory."""

import csv
import heapq
import io
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import msgspec

RUN_WEIGHT = 8 * 2**20
_BLOCK_WEIGHT = 16 * 2**10
_CHUNK = 1 << 20


class Spool:
    """Text that is written bit by bit and then read once, as UTF-8."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._text = io.TextIOWrapper(self._file, "utf-8", newline="")
        self.write = self._text.write

    def pieces(self) -> Iterator[bytes]:
        self._text.flush()
        self._file.seek(0)
        while piece := self._file.read(_CHUNK):
            yield piece

    def close(self) -> None:
        self._text.close()


class CsvSpool(Spool):
    def __init__(self, columns: str) -> None:
        super().__init__()
        self.write("\ufeff")  # Without the mark, Excel reads UTF-8 as a Windows code page.
        self.add_rows = csv.writer(self._text).writerows
        self.add_rows([columns.split()])


class Sorter:
    """Gives plain data back in order of key, and under one key in the order in which it came."""

    def __init__(self) -> None:
        self._held: dict[str, list[Any]] = defaultdict(list)
        self._weight = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._runs: list[tuple[int, int]] = []

    def add(self, key: str, item: object, weight: int) -> None:
        """`weight` is about the bytes of text in the item."""
        self._held[key].append(item)
        self._weight += weight
        if self._weight > RUN_WEIGHT:
            self.spill()

    def spill(self) -> None:
        """Frees the memory that it holds."""
        start = self._file.tell()
        per_block = sum(map(len, self._held.values())) * _BLOCK_WEIGHT // max(self._weight, 1) + 1
        for block in _blocks(sorted(self._held.items()), per_block):
            encoded = msgspec.msgpack.encode(block)
            self._file.write(len(encoded).to_bytes(4) + encoded)
        self._runs.append((start, self._file.tell()))
        self._held, self._weight = defaultdict(list), 0

    def _read(self, start: int, end: int) -> Iterator[Any]:
        while start < end:
            self._file.seek(start)
            size = int.from_bytes(self._file.read(4))
            start += 4 + size
            yield from msgspec.msgpack.decode(self._file.read(size))

    def chunks(self) -> Iterator[tuple[str, list[Any]]]:
        """A key with some of its items. The chunks of one key follow each other."""
        self.spill()
        return heapq.merge(*(self._read(*run) for run in self._runs), key=itemgetter(0))

    def close(self) -> None:
        self._file.close()


def _blocks(groups: Iterable[tuple[str, list[Any]]], size: int) -> Iterator[list[tuple[str, list[Any]]]]:
    block: list[tuple[str, list[Any]]] = []
    count = 0
    for key, items in groups:
        for start in range(0, len(items), size):
            block.append((key, some := items[start : start + size]))
            if (count := count + len(some)) >= size:
                yield block
                block, count = [], 0
    yield block
