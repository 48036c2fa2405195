"""Numbers and times as people write them in tables. What could mean two things is never guessed."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from math import isfinite

from tieline.errors import BadInput
from tieline.files.dialect import Dialect
from tieline.market.calendar import MARKET_TIME, parse_day, parse_time, to_ns

Cell = str | float | bool | datetime | date | time | timedelta | None

_DRESSING = re.compile(r"(?i)(?:€|eur)(?:/mwh)?|mw$|(?<=\d)[\s'’](?=\d{3}(?!\d))")
_GROUPED = {
    "point": re.compile(r"\d{1,3}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"\d{1,3}(\.\d{3})+(,\d*)?"),
}
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_DAY = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:T|,?\s+|$)", re.ASCII)
_CLOCK = re.compile(
    r"(?i)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?\s*(z|utc|cest|cet|[-+]0[0-2]:?00)?(?:\s*[-–]\s*\d{1,2}:\d\d)?",
    re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"(?i)^(\d\d?)[- ]({'|'.join(_MONTHS)})[a-z]*[- ](\d{{4}}|\d\d)\b", re.ASCII)
_OFFSETS = {"z": "Z", "utc": "Z", "cet": "+01:00", "cest": "+02:00"}


def _bare(text: str) -> tuple[int, str]:
    """The sign, and the digits and marks without units or spacing."""
    text = _DRESSING.sub("", text).strip().replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    negative = text.startswith("-") != text.endswith("-")
    return (-1, text.removeprefix("-").removesuffix("-").strip()) if negative else (1, text.removeprefix("+"))


def _as(mark: str, digits: str) -> float | None:
    if _GROUPED[mark].fullmatch(digits) and not digits.startswith("0"):
        digits = digits.replace("," if mark == "point" else ".", "")
    if mark == "comma":
        digits = "" if "." in digits else digits.replace(",", ".")
    return float(digits) if _PLAIN.fullmatch(digits) else None


class Numbers:
    """Reads a file's numbers with one decimal mark, which the option or the numbers themselves settle."""

    def __init__(self, cells: Iterable[Cell], dialect: Dialect, comma_separated: bool) -> None:
        self._mark: str | None = dialect.decimal
        self._usual = "point" if comma_separated else None
        self._shown_by = "--decimal"
        for cell in () if self._mark else cells:
            if isinstance(cell, str):
                marks = [mark for mark in _GROUPED if _as(mark, _bare(cell)[1]) is not None]
                if len(marks) == 1:
                    self._mark, self._shown_by = marks[0], repr(cell)
                    break

    def read(self, cell: Cell) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            value: float | None = float(cell) if abs(cell) < 1e300 else None
        elif isinstance(cell, str):
            sign, digits = _bare(cell)
            value = self._unsigned(cell, digits)
            value = value and sign * value
        else:
            value = None
        if value is None or not isfinite(value):
            raise BadInput(f"{_shown(cell)} is not a finite number")
        return value

    def _unsigned(self, cell: str, digits: str) -> float | None:
        if self._mark is not None:
            value = _as(self._mark, digits)
            if value is None and any(_as(mark, digits) is not None for mark in _GROUPED):
                raise BadInput(
                    f"{cell!r} has another decimal mark than {self._shown_by}; make them alike, or see --decimal"
                )
            return value
        point, comma = _as("point", digits), _as("comma", digits)
        if point != comma and not (self._usual and "," not in digits):
            raise BadInput(
                f"{cell!r} could be {point:g} or {comma:g}; settle it with --decimal point or --decimal comma"
            )
        return point


def _numbered_month(found: re.Match[str]) -> str:
    return f"{found[1]}.{_MONTHS.index(found[2].lower()) + 1}.{found[3]}"


def _shown(cell: Cell) -> str:
    return repr(cell[:60]) if isinstance(cell, str) else str(cell)[:60]


class Times:
    """Reads a file's times. One without an offset is in market time."""

    def __init__(self, cells: Iterable[Cell], dialect: Dialect, day: date | None) -> None:
        self._day, self._repeated = day, dialect.repeated_hour
        self._order: str | None = dialect.dates
        self._passes: dict[object, tuple[datetime, int, int]] = {}
        for cell in () if self._order else cells:
            if (
                isinstance(cell, str)
                and (found := _DAY.match(cell))
                and len(found[1]) <= 2
                and max(int(found[1]), int(found[3])) > 12
            ):
                self._order = "day-first" if int(found[1]) > 12 else "month-first"
                break

    def day(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return parse_day(cell.isoformat()[:10])
        found = _DAY.match(cell) if isinstance(cell, str) else None
        if found is None:
            raise BadInput(f"{_shown(cell)} is not a date such as 2026-06-10")
        first, second, last = found[1], int(found[3]), found[4]
        if len(first) == 4:
            return parse_day(f"{first}-{second:02}-{int(last):02}")
        year = last if len(last) > 2 else f"20{last}"
        readings = {
            "day-first": f"{year}-{second:02}-{int(first):02}",
            "month-first": f"{year}-{int(first):02}-{second:02}",
        }
        order = self._order or ("day-first" if found[2] == "." or int(first) == second else None)
        order = order or next((name for name, text in readings.items() if text == str(self._day)), None)
        if order is None:
            raise BadInput(
                f"{cell!r} could be {' or '.join(readings.values())}; settle it with --dates day-first or "
                "--dates month-first"
            )
        return parse_day(readings[order])

    def instant(self, cell: Cell, series: object = None, line: int = 0) -> int:
        """In nanoseconds. `series` and `line` let the repeated hour be read in the order of the rows."""
        if isinstance(cell, timedelta):
            cell = f"{cell // timedelta(hours=1)}:{cell.seconds // 60 % 60:02}"
        elif isinstance(cell, datetime):
            cell = (cell + timedelta(microseconds=500) if cell.year < 9999 else cell).isoformat(timespec="milliseconds")
        elif isinstance(cell, date | time):
            cell = cell.isoformat()
        elif isinstance(cell, str):
            cell = _NAMED_MONTH.sub(_numbered_month, cell)
        dated = _DAY.match(cell) if isinstance(cell, str) else None
        rest = cell[dated.end() if dated else 0 :] if isinstance(cell, str) else "?"
        clock = _CLOCK.fullmatch(rest or "00:00")
        if clock is None:
            if dated and len(dated[1]) == 4 and isinstance(cell, str):
                return parse_time(cell)
            raise BadInput(f"{_shown(cell)} is not a time such as 2026-06-10 18:00")
        day = self.day(cell) if dated else self._day
        if day is None:
            raise BadInput(f"{cell!r} has no date; give the delivery day with --day")
        hour = int(clock[1]) % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else int(clock[1])
        try:
            wall = datetime.combine(
                day, time(hour, int(clock[2]), int(clock[3] or 0), int((clock[4] or "").ljust(6, "0")[:6]))
            )
        except ValueError:
            raise BadInput(f"{cell!r} is not a time of day") from None
        if clock[6] and not (clock[6].startswith("-") and not dated):
            return parse_time(wall.isoformat() + _OFFSETS.get(clock[6].lower(), clock[6]))
        return self._in_market_time(wall, series, line)

    def _in_market_time(self, wall: datetime, series: object, line: int) -> int:
        first, second = (to_ns(wall.replace(tzinfo=MARKET_TIME, fold=fold)) for fold in (0, 1))
        if first > second:
            raise BadInput(f"{wall:%Y-%m-%d %H:%M} does not exist in market time: the clocks go forward")
        if first == second or self._repeated == "first":
            return first
        if self._repeated is None:
            raise BadInput(
                f"{wall:%Y-%m-%d %H:%M} comes twice, as the clocks go back; write its offset, +02:00 or +01:00, "
                "or settle it with --repeated-hour first, second or in-order"
            )
        before, at_line, turn = self._passes.get(series, (wall, line - 1, 0))
        turn = turn or wall < before or (wall == before and line > at_line + 1)
        self._passes[series] = wall, line, turn
        return second if turn or self._repeated == "second" else first

    def check_repeated_hour(self) -> None:
        if self._repeated == "in-order" and self._passes and not any(turn for _, _, turn in self._passes.values()):
            raise BadInput(
                "--repeated-hour in-order: the rows do not show where the second 02:00 begins; write offsets "
                "or period numbers"
            )


def market_time(text: str) -> int:
    """A time that someone typed: ISO 8601, in market time unless it has an offset."""
    if not re.match(r"\d{4}-", text):
        raise BadInput(f"{text!r} is not a time such as 2026-06-10T18:00")
    try:
        return Times((), Dialect(), None).instant(text)
    except BadInput as error:
        raise BadInput(str(error).partition(", or settle")[0]) from None
