"""Reads a scenario's times. Parsing each in full would cost more than matching its order."""

from tieline.errors import BadInput
from tieline.market.calendar import parse_time


class TimeReader:
    """Remembers whole times, and reads only the microseconds of a time whose second it knows."""

    def __init__(self) -> None:
        self._known: dict[str, int] = {}

    def read(self, field: str, text: str) -> int:
        if len(text) > 26 and text[19] == "." and text[26] in "+-Z":
            microseconds = text[20:26]
            if microseconds.isdecimal() and microseconds.isascii():
                return self._whole(field, text[:19] + text[26:]) + int(microseconds) * 1000
        return self._whole(field, text)

    def _whole(self, field: str, text: str) -> int:
        known_ns = self._known.get(text)
        if known_ns is None:
            try:
                known_ns = parse_time(text)
            except BadInput as error:
                raise BadInput(f"{field}: {error}") from None
            if len(self._known) >= 100_000:
                self._known.clear()
            self._known[text] = known_ns
        return known_ns
