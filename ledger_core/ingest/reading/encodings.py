"""Which encoding a text file has: by its mark, by being valid UTF-8, or by which code page gives real words."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ledger_core.errors import LedgerError, shown
from ledger_core.ingest.problems import refused_file

_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_ALPHABETS = {
    _WESTERN: ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöéü", "æøåé", "šžäöõü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıi̇öşüâîû",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_OLDER_WESTERN = ("mac-roman", "cp850")
_CLEAR_LEAD = 0.1
_ENOUGH_LETTERS = 40
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_NOT_WESTERN = re.compile(
    r"[^\W\d_][¡£¥¦§¨©ª«¬¯±³µ¶¸¹º»¼½¾¿÷ƒ‚„†‡ˆ‰‹›˜¤¢]+[^\W\d_]|[£¥¯¼¾¦¶][a-zà-ÿ]{2}|[a-z]{2}[³¹¿¾]|[À-ÿ]{4}|[a-zà-ÿ][À-ÖØ-ÞŸŒŽŠ]"
    r"|\b[À-ÿ]{3}\b|[¡-¿][À-ÿ][¡-¿]|Ÿ[a-z]"
)


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    lines: int
    note: str | None = None
    """Where it was inferred, what to check."""


def open_text(path: Path, encoding: str) -> IO[str]:
    return path.open(encoding=encoding, newline="")


def find_encoding(path: Path, name: str, given: str | None) -> Encoding:
    """The whole file decodes in the result. A byte-order mark outranks `given`."""
    with path.open("rb") as file:
        start = file.read(4_096)
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    stated = marked or _wide(start) or given
    if stated is None and start.count(0) > len(start) // 20 + 2:
        raise refused_file(name, "It is not text or a workbook.", "Save it as CSV, XLSX or JSON.")
    try:
        return Encoding(stated or "utf-8", _count_lines(path, stated or "utf-8"))
    except _UndecodableError as fault:
        words = [] if stated else _foreign_words(path)
        if stated or any(map(_is_utf8_word, words)):
            raise fault.refusal(name, stated or "utf-8") from None
    page = _code_page(name, words)
    try:
        example = shown(" ".join(word.decode(page, "replace") for word in words[:3]))
        note = f"It is not UTF-8, and was read as {page}: {example}. If that looks wrong, use --encoding."
        return Encoding(page, _count_lines(path, page), note)
    except _UndecodableError as fault:
        raise fault.refusal(name, page) from None


def _wide(start: bytes) -> str | None:
    """UTF-16 without a mark has a zero in the same half of most pairs of bytes."""
    even, odd, most = start[::2].count(0), start[1::2].count(0), len(start) // 5
    return "utf-16-le" if odd > most and even * 20 < odd else "utf-16-be" if even > most and odd * 20 < even else None


class _UndecodableError(Exception):
    def refusal(self, name: str, encoding: str) -> LedgerError:
        line, before = self.args
        message = f"Line {line:,} has a byte that is not {encoding.removesuffix('-sig')}, after {shown(before)}."
        return refused_file(name, message, "Retype that character, or name the file's encoding with --encoding.")


def _count_lines(path: Path, encoding: str) -> int:
    decoder, feeds, returns = codecs.getincrementaldecoder(encoding)(), 0, 0
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                text = chunk[: getattr(error, "start", 0)].decode(encoding, "ignore")
                line = max(feeds + text.count("\n"), returns + text.count("\r")) + 1
                raise _UndecodableError(line, re.split("[\r\n]", text[-20:])[-1]) from None
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
            if not chunk:
                return max(feeds, returns) + 1


def _foreign_words(path: Path, most: int = 5_000) -> list[bytes]:
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < most and (chunk := file.read(_CHUNK) + file.readline(_CHUNK)):
            if not chunk.isascii():
                words.update((word[:200], None) for word in _WORD.findall(chunk) if not word.isascii())
    return list(words)[:most]


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None


def _is_utf8_word(word: bytes) -> bool:
    """Such a word shows a UTF-8 file with a stray byte. Short runs of a two-byte code page can pass by chance."""
    text = _decoded(word, "utf-8")
    return text is not None and (len(text) > 3 or all(c < "\u0180" for c in text))


def _is_one_language(text: str | None, page: str) -> bool:
    letters = {c for c in (text or "").lower() if not c.isascii() and c not in "€–—‘’“”„…\xa0°"}
    return bool(letters) and any(letters <= set(alphabet) for alphabet in _ALPHABETS[page])


def _code_page(name: str, words: list[bytes]) -> str:
    raw = b" ".join(words)
    texts = {page: text for page in (*_ALPHABETS, *_OTHER_SCRIPTS) if (text := _decoded(raw, page))}
    western = texts.get(_WESTERN)
    rivals = [page for page in _ALPHABETS if texts.get(page) != western and _is_one_language(texts.get(page), page)]
    if western and not _NOT_WESTERN.search(western):
        if not rivals or _is_one_language(western, _WESTERN):
            return _WESTERN
        rivals.insert(0, _WESTERN)
    elif sum(byte < 128 for byte in raw.replace(b" ", b"")) * 2 < len(raw):
        rivals = _by_frequencies(raw) or [page for page in _OTHER_SCRIPTS if page in texts]
    older = {page: text for page in _OLDER_WESTERN if _is_one_language(text := raw.decode(page), _WESTERN)}
    if len(rivals) == 1 and not older:
        return rivals[0]
    texts |= older
    pages: dict[str, str] = {}
    for page in (*older, *(rivals or texts)):
        if page in texts:
            pages.setdefault(texts[page], page)
    readings = ", ".join(f"{shown(text, 24)} in {page}" for text, page in pages.items())
    message = f"It is not UTF-8, and its code page is unclear{': ' if readings else ''}{readings}."
    raise refused_file(name, message, "Say which with --encoding, or save it as UTF-8.")


def _by_frequencies(raw: bytes) -> list[str]:
    """The code page whose letters clearly fit a language best, if there is one."""
    from charset_normalizer import from_bytes  # It is slow to import, and few files need it.

    if len(raw) < _ENOUGH_LETTERS:
        return []
    matches = from_bytes(raw, cp_isolation=list(_OTHER_SCRIPTS))
    scores = sorted(((match.coherence - match.chaos, match.encoding) for match in matches), reverse=True)
    best, second, *_ = [score for score, _ in scores] + [0.0, 0.0]
    return [scores[0][1]] if scores and best - max(second, 0) >= _CLEAR_LEAD else []
