"""A JSON array of objects, alone or inside one object, and JSON Lines."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from ledger_core.errors import shown
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.delimited import lines_of
from ledger_core.ingest.reading.encodings import Encoding, open_text
from ledger_core.ingest.reading.grids import Broken, Grid, Row, Several, Typed, broken
from ledger_core.progress import Progress
from ledger_core.values.spreadsheets import BLANKS

_START = re.compile(r'\s*+(?:```[a-z]*+\s*+|(?://|#)[^\r\n]*+\s*+)*+(?=\[\s*[{\[\]]|\{\s*["}])')
_SPACE = re.compile(r"\s*")
_END = re.compile(r"\]\s*(?:```\s*)?")
_GAPS = re.compile(r"[-_\s]")
_INNER = "JSON, the list"
_Items = Callable[[], Iterator[tuple[int, Any]]]


class _Repeating(dict[str, Any]):
    """An object that has a key twice, of which a plain reading would keep one value."""

    key: str
    pairs: list[tuple[str, Any]]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    repeating = _Repeating(plain)
    repeating.pairs = pairs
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

    respelled = _respellings(keys, items)
    columns = [key for key in keys if key not in respelled]

    def rows() -> Iterator[Row]:
        return ((number, cells) for number, item in items() if any(cells := _cells(item, columns, respelled)))

    notes = [f"It was read as {form}, and the rest of its object was left out."] if form.startswith(_INNER) else []
    return Grid(form, rows, [key.strip() for key in columns], encoding.name, last_row=last, notes=notes)


def _respellings(keys: Collection[str], items: _Items) -> dict[str, str]:
    """From a key to its first spelling, where two differ in case or spacing alone and no object has both."""
    first: dict[str, str] = {}
    alike = {key: first.setdefault(_GAPS.sub("", key).casefold(), key) for key in keys}
    distinct = set()
    for _, item in items() if len(first) < len(keys) else ():
        if isinstance(item, dict):
            distinct |= {key for key, count in Counter(map(alike.get, item)).items() if count > 1}
    return {key: spelling for key, spelling in alike.items() if key != spelling and spelling not in distinct}


def _holds_json(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("```", "//", "#"))


def _form(path: Path, name: str, encoding: str) -> tuple[str, _Items]:
    with open_text(path, encoding) as text:
        filled = filter(_holds_json, iter(lambda: text.readline(limits.LINE_CHARS), ""))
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
    one_line = Path(name).suffix.lower() in (".jsonl", ".ndjson")
    if not (lists or one_line) and all(isinstance(item, dict | list) for item in document.values()):
        raise refused_file(name, "It holds no list of objects.", 'Write it like [{"code": "A1"}, {"code": "A2"}].')
    if one_line or not lists:
        return "JSON Lines", lambda: iter([(1, document)])
    if isinstance(document, _Repeating):
        raise refused_file(name, f"Its object has the key {shown(document.key)} twice.", "Keep one of them.")
    if len(lists) > 1:
        message = f"It holds several lists: {', '.join(map(shown, list(lists)[:5]))}."
        raise refused_file(name, message, "Save the one that you want as a file of its own.")
    [(key, elements)] = lists.items()
    return f"{_INNER} {shown(key)}", lambda: enumerate(elements, 1)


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
            if _holds_json(line := line.strip()):
                try:
                    yield number, _DECODER.decode(line)
                except (ValueError, RecursionError):
                    message = f"{shown(line)} is not valid JSON."
                    yield number, broken(line, message, "Put one whole object on each line.", whole_row=True)


def _cells(item: Any, keys: list[str], respelled: Mapping[str, str]) -> list[str]:
    if isinstance(item, Broken):
        return [item]
    try:
        if isinstance(item, _Repeating):
            message, remedy = f"It has the key {shown(item.key)} twice.", "Keep one of them."
        elif isinstance(item, dict):
            item = {respelled.get(key, key): value for key, value in item.items()} if respelled else item
            return [_cell(item.get(key)) for key in keys]
        else:
            message, remedy = f"{shown(_text(item))} is not an object.", 'Write each row like {"code": "A1"}.'
    except RecursionError:
        message, remedy = "It is nested too deeply.", "Flatten it."
    return [broken("…", message, remedy, whole_row=True)]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Typed) else value.strip(BLANKS)
    if value is None or value == []:
        return ""
    if not isinstance(value, list):
        return _text(value)
    several = Several(_text(value))
    several.items = [cell for item in value if (cell := _cell(item))]
    return several


def _text(value: Any) -> str:
    """JSON again, with each number and each repeated key as it was written."""
    if isinstance(value, dict):
        pairs = value.pairs if isinstance(value, _Repeating) else value.items()
        return "{" + ",".join([f"{_text(key)}:{_text(item)}" for key, item in pairs]) + "}"
    if isinstance(value, list):
        return "[" + ",".join([_text(item) for item in value]) + "]"
    return str(value) if isinstance(value, Typed) else json.dumps(value, ensure_ascii=False)
