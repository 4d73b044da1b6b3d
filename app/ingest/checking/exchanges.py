"""The requests of one feed's check and their answers, as they happen or as they were recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import parsedate_to_datetime

from aftlight.errors import InputError
from app.foundation.clock import real_time
from app.foundation.settings import Settings
from app.ingest.agencies.files import Copies
from app.ingest.agencies.http import Answer, FeedError, RateLimit, fetch


@dataclass(frozen=True)
class Exchange:
    url: str
    parameters: Mapping[str, str]
    sent_at: datetime
    ended_at: datetime
    outcome: Answer | FeedError

    @property
    def clock_offset_seconds(self) -> float | None:
        """How far the time of our request lies outside the second that the answer is dated."""
        if not isinstance(self.outcome, Answer):
            return None
        try:
            # A cache keeps an answer's date, and says how old the answer is.
            theirs = parsedate_to_datetime(self.outcome.headers["date"]).timestamp()
            theirs += int(self.outcome.headers.get("age", 0))
        except (KeyError, ValueError, OverflowError):
            return None
        return max(self.sent_at.timestamp() - theirs - 1, 0) + min(self.ended_at.timestamp() - theirs, 0)


@dataclass
class Line:
    """With `recorded`, no request is sent, and each gets the next of those answers."""

    recorded: Sequence[Exchange] | None = None
    exchanges: list[Exchange] = field(default_factory=list)
    copies: Copies = field(default_factory=Copies)

    def fetch(
        self,
        url: str,
        parameters: Mapping[str, str],
        headers: Mapping[str, str],
        limit: RateLimit | None,
        settings: Settings,
        patience_seconds: float,
    ) -> Answer:
        if self.recorded is None:
            sent_at = real_time()
            outcome: Answer | FeedError
            try:
                outcome = fetch(url, parameters, headers, limit, settings, patience_seconds)
            except FeedError as error:
                outcome = error
            exchange = Exchange(url, dict(parameters), sent_at, real_time(), outcome)
        elif len(self.exchanges) < len(self.recorded):
            exchange = self.recorded[len(self.exchanges)]
        else:
            raise InputError("--replay: the recording has no answer to one of the requests")
        self.exchanges.append(exchange)
        if isinstance(exchange.outcome, FeedError):
            raise exchange.outcome
        return exchange.outcome

    @property
    def clock_offset_seconds(self) -> float | None:
        """Our clock less the feed's. A cached answer looks old, so the one that differs least stands."""
        offsets = [offset for each in self.exchanges if (offset := each.clock_offset_seconds) is not None]
        return min(map(round, offsets), key=abs, default=None)
