"""How long work reports its progress."""

from collections.abc import Callable

# Takes what is being done, and the share of it that is finished.
Progress = Callable[[str, float], None]


def silent(step: str, done: float) -> None:
    """Report nothing."""
