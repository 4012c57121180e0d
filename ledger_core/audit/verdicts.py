"""The outcome of a verification, in plain words."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from ledger_core.audit.bags import broken
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.checkpoints import Checkpoint

_NOT_ABOUT_THE_CONTENT = (
    ErrorCode.UNSUPPORTED_FORMAT,
    ErrorCode.CANCELLED,
    ErrorCode.SERVER_UNREACHABLE,
    ErrorCode.STORAGE_FULL,
)


@dataclass
class Verification:
    """True if nothing failed. Checking stops at the first failure, since later checks rest on earlier ones."""

    proved: list[str] = field(default_factory=list)
    not_proved: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    key: str | None = None
    """The verifier key of the signer."""

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        groups = (("Proved", self.proved), ("Not proved", self.not_proved), ("FAILED", self.failures))
        lines = [f"{label}: {line}" for label, each in groups for line in each]
        return "\n".join([*lines, "Verified." if self.ok else "Verification failed."])

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except LedgerError as error:
            if error.code in _NOT_ABOUT_THE_CONTENT:
                raise
            self.failures.append(" ".join([error.message, *map(str, error.details)]))
        except (ValueError, KeyError, TypeError, IndexError, ArithmeticError, StopIteration) as error:
            # A log that is signed can still hold entries that no ledger would write.
            self.failures.append(f"An entry is malformed ({type(error).__name__}: {error}).")


def check_extends(earlier: Checkpoint, origin: str, size: int, roots: Mapping[int, bytes]) -> str:
    what = f"The checkpoint of size {earlier.size}"
    if earlier.origin != origin:
        raise broken(what, f"it belongs to another ledger, {earlier.origin}")
    if earlier.size > size:
        raise broken(what, f"the log is shorter, with only {size} leaves")
    if roots[earlier.size] != earlier.root:
        raise broken(what, "history diverged: the log has another root at that size")
    return f"The log extends the checkpoint of size {earlier.size}."
