"""Times. Arrays hold whole microseconds since 1970 UTC, so that boundaries compare exactly."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from aftlight.basics.words import say
from aftlight.errors import InputError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 365 * DAY + 6 * HOUR

BEGINNING = datetime(1, 1, 2, tzinfo=UTC)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def as_utc(moment: datetime) -> datetime:
    """A time without a zone is taken as UTC."""
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def to_us(moment: datetime) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // _MICROSECOND


def from_us(time_us: int) -> datetime:
    return _EPOCH + _MICROSECOND * int(time_us)


def hours_to_us(hours: float) -> int:
    return round(hours * HOUR)


def iso(moment: datetime, timespec: str = "auto") -> str:
    return as_utc(moment).isoformat(timespec=timespec).replace("+00:00", "Z")


def parse_iso(text: str, name: str = "time") -> datetime:
    try:
        return as_utc(datetime.fromisoformat(text.strip().upper()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}: {text!r} is not an ISO 8601 time such as 2019-07-06T03:19:53Z") from error


def in_words(time_us: int) -> str:
    return say("{day} {month} {year} at {clock} UTC", **date_parts(from_us(time_us), "%B"))


def date_parts(moment: datetime, month_form: str = "%b") -> dict[str, object]:
    """The values for a message that gives a date or a time."""
    month = moment.strftime(month_form)
    return {"day": moment.day, "month": month, "year": moment.year, "clock": f"{moment:%H:%M}"}


def local_time(moment: datetime, zone: str | None) -> str:
    """Give the clock in a time zone, to stand beside UTC, with the date where that differs. UTC gives ""."""
    local = moment.astimezone(ZoneInfo(zone or "UTC"))
    if not local.utcoffset():
        return ""
    name = local.tzname() or ""
    name = name if name.isalpha() else f"UTC{name}"
    if local.date() == moment.astimezone(UTC).date():
        return f"{local:%H:%M} {name}"
    return say("{day} {month} {clock} {name}", **date_parts(local), name=name)


def iso_us(time_us: int) -> str:
    return iso(from_us(time_us))
