"""Trying a query's optional parameters, each on a span that is known to hold a few earthquakes."""

from collections.abc import Callable

from aftlight.basics.times import YEAR, to_us
from aftlight.catalogs.catalog import Catalog
from app.ingest.agencies.answers import RefusalError
from app.ingest.agencies.http import FeedError
from app.ingest.agencies.providers import Files, QuakeSearch, Request, query_time
from app.ingest.agencies.reader import FeedReader
from app.ingest.checking.report import Support

_NOT_IMPLEMENTED = 501


def _support(reader: FeedReader, request: Request, has_worked: Callable[[Catalog], bool]) -> Support:
    try:
        found = reader.ask(request).catalog
    except RefusalError as error:
        # Some services refuse when nothing matches, which may be the right answer.
        return "works" if error.status == 404 and has_worked(Catalog.of([])) else "refused"
    except FeedError as error:
        return "refused" if error.status == _NOT_IMPLEMENTED or error.cause == "format" else "unknown"
    return "works" if has_worked(found) else "ignored"


def try_parameters(reader: FeedReader, events: Catalog) -> dict[str, Support]:
    """`events` is what the feed has just listed."""
    feed, provider = reader.feed, reader.provider
    if isinstance(provider, Files):
        return {}
    latest = events[-1:]
    scope = next(
        (each for each in reader.scopes if each.box.contains(latest.latitude, latest.longitude).all()),
        reader.scopes[0],
    )
    few = events[scope.box.contains(events.latitude, events.longitude)][-2:]
    few = few if len(few) else latest
    url, query = provider.request(feed, scope, int(few.time_us[0]), int(few.time_us[-1]))

    def adding(has_worked: Callable[[Catalog], bool], **more: str) -> Support:
        return _support(reader, (url, query | more), has_worked)

    # Nothing has been updated after a time that has not yet come.
    later = query_time(to_us(reader.now) + YEAR)
    found = {"updatedafter": adding(lambda listed: not len(listed), updatedafter=later)}
    found["limit"] = adding(lambda listed: len(listed) == 1, limit="1") if len(few) > 1 else "unknown"
    if not isinstance(provider, QuakeSearch):
        # The span's latest event is an earthquake, so it must go.
        name = str(latest.id[0])
        found["eventtype"] = adding(lambda listed: name not in listed.id, eventtype="explosion")
        found["eventid"] = _support(
            reader, provider.detail_request(feed, name), lambda listed: len(listed) == 1
        )
    if "includedeleted" in query:
        found["includedeleted"] = "works"
    return found


def used_parameters(reader: FeedReader) -> list[str]:
    """The optional ones that the service would use."""
    uses = {"updatedafter": reader.provider.updated_after, "eventid": reader.provider.has_details}
    return [name for name, is_used in uses.items() if is_used]
