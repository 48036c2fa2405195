"""Market time. Everything else counts UTC nanoseconds; only this module knows when clocks change."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from tieline.errors import BadInput

MARKET_TIME = ZoneInfo("Europe/Brussels")
FIRST_YEAR, LAST_YEAR = 1980, 2099
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_ns(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND * 1000


def to_datetime(ns: int) -> datetime:
    """The instant in market time."""
    return (_EPOCH + timedelta(microseconds=ns // 1000)).astimezone(MARKET_TIME)


def parse_time(text: str) -> int:
    """Reads an ISO 8601 time. The offset is required, because 02:30 comes twice in October."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadInput(f"{text!r} is not an ISO 8601 time such as 2026-06-10T18:00+02:00") from None
    if moment.tzinfo is None:
        raise BadInput(f"{text!r} has no UTC offset; write it as in 2026-06-10T18:00+02:00")
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise _out_of_range(text)
    return to_ns(moment)


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise BadInput(f"{text!r} is not a date such as 2026-06-10") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise _out_of_range(text)
    return day


def _out_of_range(text: str) -> BadInput:
    return BadInput(f"{text!r} lies outside the years {FIRST_YEAR} to {LAST_YEAR}")


def delivery_day(ns: int) -> date:
    return to_datetime(ns).date()


@lru_cache(maxsize=4096)
def clock_ns(day: date, clock: str = "00:00") -> int:
    """When the market's clocks first show HH:MM on a day. "24:00" is the day's end."""
    wall = datetime.combine(day, time()) + timedelta(hours=int(clock[:2]), minutes=int(clock[3:]))
    return to_ns(wall.replace(tzinfo=MARKET_TIME))


def day_bounds(day: date) -> tuple[int, int]:
    """The start and end of a delivery day: 23, 24 or 25 hours apart."""
    return clock_ns(day), clock_ns(day, "24:00")


def market_text(ns: int) -> str:
    """ISO 8601 in market time, as short as the instant allows."""
    moment = to_datetime(ns)
    return moment.isoformat(timespec="auto" if moment.second or moment.microsecond else "minutes")


def utc_text(ns: int) -> str:
    return to_datetime(ns).astimezone(UTC).strftime("%Y-%m-%dT%H:%MZ")
