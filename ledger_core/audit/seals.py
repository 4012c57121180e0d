"""Checking that a package's files are as they were signed, and by whom."""

from collections.abc import Sequence
from itertools import zip_longest

from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD, Bag
from ledger_core.audit.manifests import HINT_BYTES, Manifest
from ledger_core.audit.verdicts import Verification, broken
from ledger_core.errors import LedgerError
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.merkle import leaf_hash
from ledger_core.log.notes import VerifierKey
from ledger_core.progress import Progress
from ledger_core.transactions.signing import successors
from ledger_core.values.wording import counted

LOG_FILE, MANIFEST_FILE = PAYLOAD + manifests.LOG, PAYLOAD + manifests.MANIFEST


def check_seals(
    bag: Bag, trusted: Sequence[VerifierKey], result: Verification, progress: Progress
) -> tuple[Manifest, Checkpoint]:
    """The quick checks come first, and the hashing of the files last."""
    text = bag.text(MANIFEST_FILE)
    manifest, listed = manifests.parse_manifest(text), bag.listed_hashes()
    try:
        signer = VerifierKey.parse(manifest.key)
    except LedgerError:
        raise broken(MANIFEST_FILE, "its key is not a verifier key") from None
    result.key = str(signer)
    if trusted and not any(signer in successors(key, manifest.handovers) for key in trusted):
        remedy = (
            "If the key was rotated since this package was built, pass the key of that time."
            " A migrated ledger has a key of its own, which its owner can confirm."
        )
        raise broken(MANIFEST_FILE, f"it is signed by another key, {signer}", remedy)
    if _opened(bag, manifests.SIGNATURE, signer) != manifests.signed_text(text.encode()):
        raise broken(MANIFEST_FILE, "it is not the manifest that was signed")
    try:
        _compare_listings(manifest, listed)
        bag.check_hashes(listed, progress)
    except LedgerError as error:
        if error.value == LOG_FILE and LOG_FILE in bag.sizes and (found := first_change(bag)):
            error.message += f" {found}"
        raise
    _opened(bag, manifests.CHECKPOINT, signer)
    checkpoint = Checkpoint.parse(bag.text(PAYLOAD + manifests.CHECKPOINT))
    if (checkpoint.origin, checkpoint.size, signer.name) != (manifest.ledger, manifest.cut.size, manifest.ledger):
        raise broken(PAYLOAD + manifests.CHECKPOINT, "it is not of the ledger and the cut that the manifest names")
    result.proved.append(f"All {counted(len(manifest.files), 'file')} are as they were signed.")
    if not trusted:
        result.not_proved.append(f"Who signed it. Compare this key with the ledger owner's, or pass --key: {signer}")
    elif signer in trusted:
        result.proved.append("The signer holds the key that you gave.")
    else:
        result.proved.append(f"The key that you gave handed over to the signer's, which is {signer}")
    return manifest, checkpoint


def _compare_listings(manifest: Manifest, listed: dict[str, str]) -> None:
    held = {name.removeprefix(PAYLOAD): digest for name, digest in listed.items() if name.startswith(PAYLOAD)}
    for name in sorted((held.keys() | manifest.files.keys()) - {manifests.MANIFEST, manifests.SIGNATURE}):
        if name not in held:
            raise broken(PAYLOAD + name, "it is missing")
        if name not in manifest.files:
            raise broken(PAYLOAD + name, "it is an extra file, which the signed manifest does not list")
        if held[name] != manifest.files[name]:
            raise broken(PAYLOAD + name, "it is not what the signed manifest lists")


def _opened(bag: Bag, name: str, key: VerifierKey) -> str:
    note = bag.text(PAYLOAD + name)
    try:
        return key.open(note)
    except LedgerError as error:
        raise error.at(PAYLOAD + name) from None


def first_change(bag: Bag) -> str:
    """Where a log that has failed first departs from its hints. They only locate a fault, and prove nothing."""
    if PAYLOAD + manifests.HINTS not in bag.sizes:
        return ""
    pieces = bag.pieces(PAYLOAD + manifests.HINTS)
    hints = (piece[start : start + HINT_BYTES] for piece in pieces for start in range(0, len(piece), HINT_BYTES))
    for position, (line, hint) in enumerate(zip_longest(bag.pieces(LOG_FILE, lines=True), hints)):
        if line is None or leaf_hash(line.removesuffix(b"\n"))[:HINT_BYTES] != hint:
            return f"The first difference is at entry {position}, on line {position + 1}."
    return ""
