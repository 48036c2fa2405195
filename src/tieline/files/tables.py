"""From a grid of cells to typed rows: finds the header, knows each column's other names, reads each cell."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, NamedTuple, TypeVar

from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.cells import Cell, Numbers, Times
from tieline.files.dialect import Dialect
from tieline.files.sheets import Sheet, key_of
from tieline.files.text import naming

T = TypeVar("T")
Kind = Literal["text", "word", "side", "flag", "number", "whole", "period", "time", "day"]

_TITLE_ROWS = 30
_OTHER_NAMES = {
    "zone": ("bidding_zone", "area", "bidding_area"),
    "period": ("hour", "time", "start", "start_time", "delivery_start", "mtu_number", "timestamp"),
    "side": ("direction", "buy/sell", "type"),
    "price": ("limit", "limit_price", "eur/mwh", "€/mwh", "price_eur_mwh"),
    "quantity": ("volume", "qty", "mw", "quantity_mw"),
    "id": ("order", "order_id", "name"),
}
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_SIDES = {"buy": ("buy", "bid", "demand", "b"), "sell": ("sell", "ask", "supply", "offer", "s")}
_FLAGS = {True: ("true", "yes", "y", "x", "1"), False: ("false", "no", "n", "0")}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_KNOWN_UNITS = {"price": r"(eur|€)(\s*(/|per)\s*mwh)?", "quantity": r"mw"}


class Layout(NamedTuple):
    columns: dict[str, Kind]
    required: tuple[str, ...]


class TableRow(NamedTuple):
    place: str
    line: int
    values: dict[str, Any]

    def to(self, kind: type[T], **more: object) -> T:
        with naming(self.place):
            return documents.convert(self.values | more, kind)

    def take(self, name: str) -> Any:
        if name not in self.values:
            raise BadInput(f"{self.place}: {name}: is empty")
        return self.values.pop(name)


class Instant(int):
    """A period that was given by its start, in nanoseconds."""


class Table:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self._sheet, self._layout = sheet, layout
        self._prefix = f"{sheet.place}, " if sheet.place else ""
        scores = [
            len({self._name(cell) for cell in cells} & set(layout.columns)) for _, cells in sheet.rows[:_TITLE_ROWS]
        ]
        if not any(scores):
            raise BadInput(
                f"{self._prefix}no header row found; it needs the columns "
                f"{', '.join(layout.required or layout.columns)}"
            )
        at = scores.index(max(scores))
        (line, self._header), self._body = sheet.rows[at], sheet.rows[at + 1 :]
        self._names = [self._name(cell) for cell in self._header]
        with naming(f"{self._prefix}line {line}"):
            self._check_header()

    def _name(self, cell: Cell) -> str | None:
        key, columns = key_of(_UNIT.sub("", str(cell)[:200]).lstrip("# ")), self._layout.columns
        if cell is None or key in _REMARKS:
            return None
        return key if key in columns else next((name for name in columns if key in _OTHER_NAMES.get(name, ())), key)

    def _check_header(self) -> None:
        for cell, name in zip(self._header, self._names, strict=True):
            if name is not None and name not in self._layout.columns:
                raise BadInput(
                    f"unknown column {cell!r}; the columns are {', '.join(self._layout.columns)} and comment"
                )
            if name is not None and self._names.count(name) > 1:
                raise BadInput(f"there are two columns for {name}")
            unit = _UNIT.search(str(cell)[:200])
            if unit and name in _KNOWN_UNITS and not re.fullmatch(_KNOWN_UNITS[name], unit[1].strip().lower()):
                raise BadInput(
                    f"column {cell!r}: prices are in EUR/MWh and quantities in MW; convert it and its heading"
                )
        for name in self._layout.required:
            if name not in self._names:
                raise BadInput(f"the column {name} is missing")

    def cells(self, *kinds: Kind) -> Iterator[Cell]:
        wanted = [index for index, name in enumerate(self._names) if name and self._layout.columns[name] in kinds]
        return (cells[index] for _, cells in self._body for index in wanted if index < len(cells))

    def rows(self, dialect: Dialect, day: date | None = None) -> Iterator[TableRow]:
        """An empty cell is left out of its row. A header that comes again, as in joined files, is passed over."""
        numbers = Numbers(self.cells("number"), dialect, self._sheet.comma_separated)
        times = Times(self.cells("period", "time", "day"), dialect, day)
        for line, cells in self._body:
            place = f"{self._prefix}line {line}"
            if cells == self._header or (len(cells) == 1 < len(self._header) and str(cells[0]).startswith("#")):
                continue
            if len(cells) > len(self._header):
                raise BadInput(
                    f"{place}: has {len(cells)} cells under {len(self._header)} headings; is a decimal "
                    "comma not quoted?"
                )
            given = {name: cell for name, cell in zip(self._names, cells, strict=False) if name and cell is not None}
            series = tuple(str(given.get(name)).casefold() for name in ("zone", "side"))
            values = {}
            for name, cell in given.items():
                try:
                    values[name] = _read(self._layout.columns[name], cell, numbers, times, (name, series), line)
                except BadInput as error:
                    raise BadInput(f"{place}: {name}: {error}") from None
            if values:
                yield TableRow(place, line, values)
        times.check_repeated_hour()


def _read(kind: Kind, cell: Cell, numbers: Numbers, times: Times, series: object, line: int) -> object:
    if kind == "number":
        return numbers.read(cell)
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    whole = re.fullmatch(r"[-+]?[0-9]{1,18}", re.sub(r"[.,]0{1,2}$", "", text))
    match kind:
        case "text":
            return text
        case "word":
            return text.casefold()
        case "day":
            return times.day(cell).isoformat()
        case "whole" | "period" if whole:
            return int(whole[0])
        case "whole":
            if (value := numbers.read(cell)).is_integer():
                return int(value)
            raise BadInput(f"{text!r} is not a whole number")
        case "period" | "time":
            return Instant(times.instant(cell, series, line))
    spellings: dict[Any, tuple[str, ...]] = _SIDES if kind == "side" else _FLAGS
    for meaning, words in spellings.items():
        if text.casefold() in words:
            return meaning
    raise BadInput(
        f"{text[:60]!r} is not one of {', '.join(word for words in spellings.values() for word in words[:3])}"
    )


def tables_of(sheets: list[Sheet], layouts: dict[str, Layout], main: str) -> dict[str, Table]:
    """By their sheets' names. One sheet that has none of those names stands for the main table."""
    sheets = [sheet for sheet in sheets if sheet.name not in (*_REMARKS, "readme", "help")]
    strangers = [sheet for sheet in sheets if sheet.name not in layouts]
    if not sheets or not any(sheet.rows for sheet in sheets):
        raise BadInput("is empty")
    if len(strangers) > 1 or (strangers and any(sheet.name == main for sheet in sheets)):
        raise BadInput(f"{strangers[-1].place}: unknown table; the tables are {', '.join(layouts)} and notes")
    named = {sheet.name if sheet.name in layouts else main: sheet for sheet in sheets}
    if len(named) < len(sheets):
        raise BadInput("two tables have the same name")
    return {name: Table(sheet, layouts[name]) for name, sheet in named.items() if sheet.rows}
