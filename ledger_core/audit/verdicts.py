"""The outcome of a verification, in plain words."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.notes import VerifierKey

Keys = str | Iterable[str] | None

_NOT_ABOUT_THE_CONTENT = (
    ErrorCode.UNSUPPORTED_FORMAT,
    ErrorCode.CANCELLED,
    ErrorCode.SERVER_UNREACHABLE,
    ErrorCode.STORAGE_FULL,
    ErrorCode.LEDGER_BUSY,
    ErrorCode.LEDGER_CLOSED,
)
_OTHER_LEDGER = "Check which ledger you kept it from. One from before a migration verifies against the old ledger."


def broken(place: str, fault: str, remedy: str = "Do not rely on it.") -> LedgerError:
    return LedgerError(ErrorCode.VERIFICATION_FAILED, f"{place}: {fault}.", value=place, remedy=remedy)


@dataclass
class Verification:
    """True if nothing failed. Checking stops at the first failure, since later checks rest on earlier ones."""

    proved: list[str] = field(default_factory=list)
    not_proved: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    key: str | None = None
    """The verifier key of the signer."""
    subject: str = ""
    """What was checked: the ledger, the scope and the cut."""
    remedy: str = ""

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        groups = (("Proved", self.proved), ("Not proved", self.not_proved), ("FAILED", self.failures))
        lines = [f"{label}: {line}" for label, each in groups for line in each]
        verdict = "Verified." if self.ok else "Verification failed."
        return "\n".join(filter(None, [self.subject, *lines, self.remedy, verdict]))

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except LedgerError as error:
            if error.code in _NOT_ABOUT_THE_CONTENT:
                raise
            self.failures.append(" ".join([error.message, *map(str, error.details)]))
            if error.code in (ErrorCode.VERIFICATION_FAILED, ErrorCode.LIMIT_EXCEEDED):
                self.remedy = error.remedy
        except MALFORMED as error:
            self.failures.append(f"An entry is malformed ({type(error).__name__}: {error}).")


MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, StopIteration, RecursionError)
"""A log that is signed can still hold entries that no ledger would write, and reading one raises any of these."""


def trusted_keys(keys: Keys) -> list[VerifierKey]:
    return [VerifierKey.parse(key) for key in ([keys] if isinstance(keys, str) else keys or ())]


def kept_checkpoint(since: Checkpoint | str | None) -> Checkpoint | None:
    """It may have been through a mail or an editor. A bad one is the caller's mistake, not the log's."""
    if not isinstance(since, str):
        return since
    try:
        return Checkpoint.parse("".join(line.rstrip() + "\n" for line in since.lstrip("\ufeff").strip().splitlines()))
    except LedgerError:
        remedy = "Use a downloaded checkpoint, or the file data/checkpoint of an earlier package."
        raise invalid_argument("What was given as the earlier checkpoint is not one.", remedy) from None


def check_comparable(earlier: Checkpoint, origin: str, size: int) -> None:
    if earlier.origin != origin:
        raise broken(_named(earlier), f"it belongs to another ledger, {earlier.origin}", _OTHER_LEDGER)
    if earlier.size > size:
        raise broken(_named(earlier), f"the log is shorter, with only {size:,} leaves")


def diverged(earlier: Checkpoint) -> LedgerError:
    return broken(_named(earlier), "history diverged: the log has another root at that size")


def check_extends(earlier: Checkpoint, origin: str, size: int, roots: Mapping[int, bytes]) -> None:
    check_comparable(earlier, origin, size)
    if roots[earlier.size] != earlier.root:
        raise diverged(earlier)


def _named(checkpoint: Checkpoint) -> str:
    return f"The checkpoint of size {checkpoint.size:,}"
