"""Temporary folders that do not outlive a process that is killed. They hold copies of users' files."""

import os
import shutil
import tempfile
import time
import weakref
from contextlib import suppress
from pathlib import Path

_PREFIX = "ledger-scratch-"
_UNLOCKED_SECONDS = 60
"""A folder that is younger may be about to be locked."""


class ScratchFolder(tempfile.TemporaryDirectory[str]):
    """It is locked while its process lives. Making one removes those that nobody has locked."""

    def __init__(self) -> None:
        remove_abandoned()
        super().__init__(prefix=_PREFIX)
        if (lock := _locked(Path(self.name))) is not None:
            weakref.finalize(self, os.close, lock)


def _locked(folder: Path) -> int | None:
    """The descriptor that holds the lock. None if another does, or if the system has no such locks."""
    with suppress(ImportError, OSError):
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        return descriptor
    return None


def remove_abandoned() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - _UNLOCKED_SECONDS and (lock := _locked(folder)) is not None:
                shutil.rmtree(folder, ignore_errors=True)
                os.close(lock)
