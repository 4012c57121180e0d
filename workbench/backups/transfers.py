"""One ledger, with the generations that migrations have sealed, on its way out of the installation or into it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from ledger_core import ErrorCode, LedgerError, SDKStore, SigningKey
from ledger_core.errors import invalid_argument
from ledger_core.progress import Progress
from workbench import home
from workbench.backups import copies
from workbench.ledgers.models import SEALED, Ledger

_SCHEMA_PARAMETER = re.compile(r"[?&]schema=[^&]*")


def sealed_beside(location: str, generation: int) -> str:
    """Where a sealed generation goes when its ledger is moved to this location."""
    suffix = f"{SEALED}{generation}"
    if "://" not in location:
        return str(Path(location).with_stem(Path(location).stem + suffix))
    if _SCHEMA_PARAMETER.search(location):
        return _SCHEMA_PARAMETER.sub(lambda found: found[0] + suffix, location)
    return f"{location}{'&' if '?' in location else '?'}schema=ledger{suffix}"


def move_out(ledger: Ledger, target: str, progress: Progress, *, seal: bool) -> list[tuple[int, str]]:
    """Gives the number of commits and the Merkle root of each copy, oldest first. The seal comes last."""
    *earlier, last = ledger.stores()
    if seal and last.sealed:
        raise LedgerError(ErrorCode.LEDGER_SEALED, f"{ledger.name} is sealed already.", remedy="Pass --copy.")
    if _root_at(target) is not None:
        raise invalid_argument("There is already a ledger at the target.", "Choose a new place.")
    made = []
    for generation, store in enumerate(earlier, 1):
        if _root_at(place := sealed_beside(target, generation)) != copies.root_of(store):
            store.copy_to(place, progress=progress).close()
        made.append((store.head().seq, copies.root_of(store)))
    with last.copy_to(target, seal=seal, progress=progress) as copy:
        return [*made, (copy.head().seq, copies.root_of(copy))]


def _root_at(location: str) -> str | None:
    with ExitStack() as opened:
        return copies.root_of(store) if (store := _found_at(location, opened)) else None


def _found_at(location: str, opened: ExitStack) -> SDKStore | None:
    try:
        return opened.enter_context(SDKStore.open(location, signing_key=home.signing_key))
    except LedgerError as error:
        if error.code != ErrorCode.LEDGER_NOT_FOUND:
            raise
    return None


def adopt(name: str, source: str, predecessors: Sequence[str], blobs: str | None, progress: Progress) -> Ledger:
    """It is verified, copied in and verified again before it gets its name. The source is only read."""
    Ledger.check_free(name)
    with ExitStack() as opened, copies.naming_file_errors():
        last = opened.enter_context(SDKStore.open(source, artifact_store_root=blobs, signing_key=home.signing_key))
        if seal := last.sealed:
            message = f"That ledger was sealed in commit {seal.seq}, and goes on as {seal.data['successor']}."
            raise LedgerError(ErrorCode.LEDGER_SEALED, message, remedy="Adopt that one.")
        line = _line_of(last, source, predecessors, opened)
        _copy_in(line, Ledger(name=name), progress)
    return Ledger.found(name)


def _copy_in(line: list[SDKStore], ledger: Ledger, progress: Progress) -> None:
    remedy = "Nothing was adopted. If its blobs lie elsewhere, say where with --blobs."
    try:
        for generation, store in enumerate(line, 1):
            copies.require_place(ledger, generation, copies.root_of(store))
            copies.require_sound(store, "That ledger", remedy, progress)
        for generation, store in enumerate(line, 1):
            copies.install(store, ledger, generation, progress)
    except LedgerError as error:
        if error.code == ErrorCode.NOT_FOUND:
            error.remedy = remedy
        raise


def _line_of(last: SDKStore, source: str, predecessors: Sequence[str], opened: ExitStack) -> list[SDKStore]:
    """Oldest first. A package that holds an old decision needs the ledger in which it was made."""
    given = [opened.enter_context(SDKStore.open(place, signing_key=home.signing_key)) for place in predecessors]
    by_origin = {store.origin: store for store in (*_moved_along(source, opened), *given)}
    line = [last]
    while record := line[0].migration:
        earlier, file = by_origin.get(record.data["predecessor"]), record.data.get("file")
        if earlier is None and file and "://" not in source:
            earlier = _found_at(str(Path(source).with_name(Path(file).name)), opened)
        if earlier is None or not earlier.sealed or earlier.sealed.data["successor"] != line[0].origin:
            message = f"That ledger was migrated from {record.data['predecessor']}, which is not beside it."
            raise LedgerError(ErrorCode.LEDGER_NOT_FOUND, message, remedy="Say where it is with --predecessor.")
        line.insert(0, earlier)
    return line


def _moved_along(source: str, opened: ExitStack) -> Iterator[SDKStore]:
    for generation in count(1):
        if (store := _found_at(sealed_beside(source, generation), opened)) is None:
            return
        yield store


def take_over_signing(ledger: Ledger, key_file: Path) -> bool:
    """Has the key in that file hand over to this installation's, so that its verifier key still vouches."""
    handed_over = False
    with suppress(OSError, UnicodeError):
        old = SigningKey.parse(key_file.read_text().strip())
        for generation, store in enumerate(ledger.stores(), 1):
            ours = str(home.signing_key().verifier(store.origin))
            if store.verifier_key == str(old.verifier(store.origin)) != ours:
                with SDKStore.open(ledger.location_of(generation), signing_key=old) as signing:
                    signing.audit.rotate_key(home.signing_key())
                handed_over = True
    return handed_over
