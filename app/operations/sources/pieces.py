"""Reading a long span in pieces, so that one piece that the feed cannot give holds up no other."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise

from aftlight.basics.coverage import Span
from aftlight.basics.times import HOUR, YEAR
from app.ingest.agencies.http import FeedError, ServerError, TooSlowError

_SHORTEST_US = HOUR
# Enough to divide a year down to hours.
_MOST_FAILURES_IN_A_ROW = 10
_MOST_SPANS_LOST_IN_A_ROW = 3


def _divide(span: Span, edges: Iterable[int]) -> list[Span]:
    """Oldest first."""
    return list(pairwise(sorted({*span, *edges})))


def _quarters(start_us: int, end_us: int) -> list[Span]:
    return _divide((start_us, end_us), (start_us + (end_us - start_us) * part // 4 for part in (1, 2, 3)))


def _read_by_parts(span: Span, read: Callable[[int, int], None]) -> tuple[FeedError | None, bool]:
    """Divide a failed span for as long as that helps. Returns the last error, and if any part was read."""
    last_error, failures, any_read = None, 0, False
    waiting = _quarters(*span)
    while waiting and failures < _MOST_FAILURES_IN_A_ROW:
        start_us, end_us = waiting.pop()
        try:
            read(start_us, end_us)
            failures, any_read = 0, True
        except (TooSlowError, ServerError) as error:
            failures += 1
            if end_us - start_us <= _SHORTEST_US or failures == _MOST_FAILURES_IN_A_ROW:
                last_error = error
            else:
                waiting += _quarters(start_us, end_us)
    return last_error, any_read


def read_in_pieces(spans: Iterable[Span], read: Callable[[int, int], None], piece_us: int = YEAR) -> None:
    """Call `read` for a piece at a time, newest first. Raises the last error if anything is left unread.

    A piece that fails waits until the others have been tried. If it then fails again, it is divided.
    """
    pieces = [each for span in sorted(spans) for each in _divide(span, range(span[1], span[0], -piece_us))]
    waiting = deque((each, False) for each in reversed(pieces))
    last_error: FeedError | None = None
    lost = 0
    while waiting and lost < _MOST_SPANS_LOST_IN_A_ROW:
        span, has_failed = waiting.popleft()
        try:
            read(*span)
            lost = 0
        except (TooSlowError, ServerError) as error:
            if not has_failed:
                waiting.append((span, True))
            elif span[1] - span[0] <= _SHORTEST_US:
                last_error, lost = error, lost + 1
            else:
                failure, any_read = _read_by_parts(span, read)
                last_error, lost = failure or last_error, 0 if any_read else lost + 1
        except FeedError as error:
            if error.retry_after_seconds:
                raise
            last_error, lost = error, lost + 1
    if last_error:
        raise last_error
