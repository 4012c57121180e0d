"""A JSON array of objects, alone or inside one object, and JSON Lines."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ledger_core.errors import shown
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.delimited import lines_of
from ledger_core.ingest.reading.encodings import Encoding, open_text
from ledger_core.ingest.reading.grids import Broken, Grid, Row, Several, Typed, broken
from ledger_core.progress import Progress

_START = re.compile(r'\s*(?:```[a-z]*\s*)?(?=\[\s*[{\[\]]|\{\s*["}])')
_SPACE = re.compile(r"\s*")
_END = re.compile(r"\]\s*(?:```\s*)?")
_Items = Callable[[], Iterator[tuple[int, Any]]]


class _Repeating(dict[str, Any]):
    """An object that has a key twice, of which a plain reading would keep one value."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    repeating = _Repeating(plain)
    [(repeating.key, _)] = Counter(key for key, _ in pairs).most_common(1)
    return repeating


_DECODER = json.JSONDecoder(parse_float=Typed, parse_int=Typed, parse_constant=Typed, object_pairs_hook=_object)


def is_json(path: Path, encoding: Encoding) -> bool:
    with open_text(path, encoding.name) as text:
        return bool(_START.match(text.read(4_096)))


def json_grid(path: Path, name: str, encoding: Encoding, progress: Progress) -> Grid:
    form, items = _form(path, name, encoding.name)
    keys: dict[str, None] = {}
    last = 0
    for last, item in items():
        keys.update(dict.fromkeys(item) if isinstance(item, dict) else ())
        if len(keys) > limits.COLUMNS:
            break
        if not last % 5_000:
            progress(f"Looking through {name}", last, None)

    def rows() -> Iterator[Row]:
        return ((number, cells) for number, item in items() if any(cells := _cells(item, keys)))

    return Grid(form, rows, [key.strip() for key in keys], encoding.name, last_row=last)


def _form(path: Path, name: str, encoding: str) -> tuple[str, _Items]:
    with open_text(path, encoding) as text:
        filled = (line for line in iter(lambda: text.readline(limits.LINE_CHARS), "") if line.strip()[:3] not in "```")
        first, second = next(filled, ""), next(filled, "")
    if first.lstrip().startswith("{") and second.lstrip().startswith("{") and not first.rstrip().endswith("["):
        return "JSON Lines", lambda: _lines(path, name, encoding)
    with open_text(path, encoding) as text:
        whole = text.read()
    start = found.end() if (found := _START.match(whole)) else 0
    if whole[start] == "[":
        return "JSON", lambda: _elements(whole, start, name)
    document, end = _value(whole, start, name)
    if whole[end:].strip("` \t\r\n"):
        return "JSON Lines", lambda: _lines(path, name, encoding)
    lists = {
        key: item for key, item in document.items() if isinstance(item, list) and item and isinstance(item[0], dict)
    }
    if not lists or Path(name).suffix.lower() in (".jsonl", ".ndjson"):
        return "JSON Lines", lambda: iter([(1, document)])
    if len(lists) > 1:
        message = f"It holds several lists: {', '.join(map(shown, list(lists)[:5]))}."
        raise refused_file(name, message, "Save the one that you want as a file of its own.")
    [(key, elements)] = lists.items()
    return f"JSON, the list {shown(key)}", lambda: enumerate(elements, 1)


def _value(text: str, start: int, name: str) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        message = f"It is not valid JSON at line {error.lineno:,}, column {error.colno:,}: {error.msg}."
        raise refused_file(name, message, "Correct it there, or export it again.") from None
    except RecursionError:
        raise refused_file(name, "Its JSON is nested too deeply.", "Flatten it.") from None


def _skip(text: str, position: int) -> int:
    return found.end() if (found := _SPACE.match(text, position)) else position


def _elements(text: str, start: int, name: str) -> Iterator[tuple[int, Any]]:
    """One at a time, since all of them as objects take many times the room of their text."""
    number, position = 0, _skip(text, start + 1)
    while not _END.fullmatch(text, position):
        item, end = _value(text, position, name)
        yield (number := number + 1), item
        position = _skip(text, end)
        if text.startswith(",", position):
            position = _skip(text, position + 1)
        elif not _END.fullmatch(text, position):
            line = text.count("\n", 0, position) + 1
            message = f"It is not valid JSON at line {line:,}: the array neither goes on nor ends the file."
            raise refused_file(name, message, "Correct it there, or export it again.")


def _lines(path: Path, name: str, encoding: str) -> Iterator[tuple[int, Any]]:
    with open_text(path, encoding) as text:
        for number, line in enumerate(lines_of(text, name), 1):
            if (line := line.strip()) and not line.startswith("```"):
                try:
                    yield number, _DECODER.decode(line)
                except (ValueError, RecursionError):
                    message = f"{shown(line)} is not valid JSON."
                    yield number, broken(line, message, "Put one whole object on each line.", whole_row=True)


def _cells(item: Any, keys: dict[str, None]) -> list[str]:
    if isinstance(item, Broken):
        return [item]
    try:
        if isinstance(item, _Repeating):
            message, remedy = f"It has the key {shown(item.key)} twice.", "Keep one of them."
        elif isinstance(item, dict):
            return [_cell(item.get(key)) for key in keys]
        else:
            message, remedy = f"{shown(_text(item))} is not an object.", 'Write each row like {"code": "A1"}.'
    except RecursionError:
        message, remedy = "It is nested too deeply.", "Flatten it."
    return [broken("…", message, remedy, whole_row=True)]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Typed) else value.strip()
    if value is None or value == []:
        return ""
    if not isinstance(value, list):
        return _text(value)
    several = Several(_text(value))
    several.items = [cell for item in value if (cell := _cell(item))]
    return several


def _text(value: Any) -> str:
    """JSON again, with each number as it was written."""
    if isinstance(value, dict):
        return "{" + ",".join([f"{_text(key)}:{_text(item)}" for key, item in value.items()]) + "}"
    if isinstance(value, list):
        return "[" + ",".join([_text(item) for item in value]) + "]"
    return str(value) if isinstance(value, Typed) else json.dumps(value, ensure_ascii=False)
