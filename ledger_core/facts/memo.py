"""Remembering, within one process, answers that an append-only log can never change."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from ledger_core.facts.frame import Frame
from ledger_core.storage import browsing
from ledger_core.storage.log import Log

T = TypeVar("T")


class Memo(Generic[T]):
    """Keeps the most recently used answers of each open ledger. An answer must not hold the ledger itself."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._answers: WeakKeyDictionary[Log, OrderedDict[Hashable, T]] = WeakKeyDictionary()

    def known(self, frame: Frame, key: Hashable) -> T | None:
        with self._lock:
            answers, key = self._answers.get(frame.window.log), (frame.window.log.setbacks, key)
            if answers is None or key not in answers:
                return None
            answers.move_to_end(key)
            return answers[key]

    def get(self, frame: Frame, key: Hashable, find: Callable[[], T]) -> T:
        if (answer := self.known(frame, key)) is None:
            key, answer = (frame.window.log.setbacks, key), find()
            with self._lock:
                answers = self._answers.setdefault(frame.window.log, OrderedDict())
                answers[key] = answer
                if len(answers) > self._size:
                    answers.popitem(last=False)
        return answer


def frame_key(frame: Frame) -> Hashable:
    """Frames with equal keys show the same values. "Now" keeps its key until some claim starts or lapses."""
    if frame.window.drafts:
        return object()
    return frame.seq, browsing.last_turn(frame.window.log, frame.instant), frame.view
