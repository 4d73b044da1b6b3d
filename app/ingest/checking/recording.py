"""Saving a check's answers in a folder, with no secrets, and reading them back."""

import base64
import json
import re
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import Field

from aftlight import __version__
from aftlight.basics.schema import Document
from aftlight.errors import InputError
from aftlight.live.shipped import MODEL_KEYS
from aftlight.regions.region import Region
from app.ingest.agencies.http import Answer, Cause, FeedError, ServerError, TooLargeError, TooSlowError
from app.ingest.checking.exchanges import Exchange, Line
from app.ingest.checking.report import Check, FeedCheck

_INDEX = "check.json"
_HEADERS_KEPT = (
    "date",
    "age",
    "content-type",
    "etag",
    "last-modified",
    "cache-control",
    "retry-after",
    "server",
)
_ERRORS = {each.__name__: each for each in (FeedError, ServerError, TooLargeError, TooSlowError)}
_REMOVED = "REMOVED"
# A shorter word could be a part of any earthquake's row, so it is removed only where it is in an address.
_SHORTEST_SECRET = 6
_PLAIN_WORD = re.compile("[a-z]{1,12}")


class _Failure(Document):
    kind: str
    message: str
    cause: Cause
    status: int | None


class _Request(Document):
    url: str
    parameters: dict[str, str]
    sent_at: datetime
    ended_at: datetime
    status: int = 0
    headers: dict[str, str] = Field(default_factory=dict)
    # The answer's body.
    file: str | None = None
    failure: _Failure | None = None


class _Index(Document):
    version: str
    region: Region
    check: Check
    # For each feed, in order.
    requests: list[list[_Request]]


def _secrets_of(url: str, *, with_path: bool) -> Iterator[str]:
    """In each form in which an answer or an error might repeat them."""
    parts = urlsplit(url if "://" in url else f"http://{url}")
    # A key may be a part of the path. A plain word there may also be in the answers, which it would spoil.
    keys = [each for each in parts.path.split("/") if with_path and not _PLAIN_WORD.fullmatch(each)]
    words = [parts.username, parts.password, parts.query, *keys]
    yield from (
        form for each in words if each and len(each) >= _SHORTEST_SECRET for form in (each, unquote(each))
    )
    if login := parts.netloc.rpartition("@")[0]:
        yield base64.b64encode(unquote(login if ":" in login else f"{login}:").encode()).decode()


@dataclass(frozen=True)
class _Scrubber:
    secrets: Sequence[bytes]

    @classmethod
    def of(cls, region: Region) -> "_Scrubber":
        found = {each for feed in region.feeds for each in _secrets_of(feed.url or "", with_path=True)}
        for proxy in urllib.request.getproxies_environment().values():
            found.update(_secrets_of(proxy, with_path=False) if "@" in proxy else ())
        return cls(sorted((each.encode() for each in found), key=len, reverse=True))

    def __call__(self, content: bytes) -> bytes:
        content = re.sub(rb"://[^/\s\"'<>]*@", b"://", content)
        for secret in self.secrets:
            content = content.replace(secret, _REMOVED.encode())
        return content

    def text(self, text: str) -> str:
        return self(text.encode()).decode()


def _save(exchange: Exchange, file: Path, scrub: _Scrubber) -> _Request:
    request = _Request(
        url=scrub.text(exchange.url),
        parameters=dict(exchange.parameters),
        sent_at=exchange.sent_at,
        ended_at=exchange.ended_at,
    )
    if isinstance(outcome := exchange.outcome, FeedError):
        message = scrub.text(str(outcome))
        failure = _Failure(
            kind=type(outcome).__name__, message=message, cause=outcome.cause, status=outcome.status
        )
        return request.model_copy(update={"failure": failure})
    file.write_bytes(scrub(outcome.body))
    headers = {name: scrub.text(value) for name, value in outcome.headers.items() if name in _HEADERS_KEPT}
    return request.model_copy(update={"status": outcome.status, "headers": headers, "file": file.name})


def prepare_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"--record: {folder} is not an empty folder; name a new one")
    folder.mkdir(parents=True, exist_ok=True)


def _scrubbed(check: Check, scrub: _Scrubber) -> Check:
    def feed_without_secrets(feed: FeedCheck) -> FeedCheck:
        findings = tuple(
            each.model_copy(update={"detail": scrub.text(each.detail)}) for each in feed.findings
        )
        rows = tuple(
            each.model_copy(update={"text": scrub.text(each.text)}) for each in feed.unreadable_examples
        )
        return feed.model_copy(
            update={"source": scrub.text(feed.source), "findings": findings, "unreadable_examples": rows}
        )

    return check.model_copy(update={"feeds": tuple(map(feed_without_secrets, check.feeds))})


def save_recording(folder: Path, region: Region, check: Check, lines: Sequence[Line]) -> None:
    scrub = _Scrubber.of(region)
    requests = [
        [
            _save(each, folder / f"feed{feed}-answer{number}", scrub)
            for number, each in enumerate(line.exchanges, 1)
        ]
        for feed, line in enumerate(lines, 1)
    ]
    feeds = tuple(each.model_copy(update={"url": each.url and scrub.text(each.url)}) for each in region.feeds)
    # A model's path may name the user.
    public = region.model_copy(update={"feeds": feeds, **dict.fromkeys(MODEL_KEYS)})
    index = _Index(version=__version__, region=public, check=_scrubbed(check, scrub), requests=requests)
    (folder / _INDEX).write_text(index.model_dump_json(indent=1), encoding="utf-8")


def _load(request: _Request, folder: Path) -> Exchange:
    outcome: Answer | FeedError
    if failure := request.failure:
        outcome = _ERRORS.get(failure.kind, FeedError)(
            failure.message, cause=failure.cause, status=failure.status
        )
    else:
        outcome = Answer(
            request.status, (folder / Path(request.file or "").name).read_bytes(), request.headers
        )
    return Exchange(request.url, request.parameters, request.sent_at, request.ended_at, outcome)


def load_recording(folder: Path) -> tuple[Region, list[Line], datetime]:
    """The region, each feed's answers, and the time of the check."""
    try:
        document = json.loads((folder / _INDEX).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"--replay: {folder} has no readable {_INDEX}, which --record writes") from error
    index = _Index.parse(document, str(folder / _INDEX))
    if len(index.requests) != len(index.region.feeds):
        raise InputError(f"--replay: {folder / _INDEX} does not have the requests of every feed")
    lines = [Line([_load(each, folder) for each in requests]) for requests in index.requests]
    return index.region, lines, index.check.checked_at
