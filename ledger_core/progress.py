"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called often with a stage, the work done and the total if it is known. Raising from it cancels the work."""


def unobserved(stage: str, done: int, total: int | None) -> None:
    """For callers that do not watch."""
