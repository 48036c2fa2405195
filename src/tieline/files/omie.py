"""OMIE's files of aggregated supply and demand curves (`curva_pbc`), as they are downloaded.

Only the offered curves are read; the matched ones are OMIE's own result. The horizon is the periods
that the file holds. Where Spain and Portugal are listed apart, the file gives no line between them.
"""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date

from tieline.auction.case import Case, Curve, Side, Steps, Zone
from tieline.errors import BadInput
from tieline.files.cells import Cell, Numbers, Times
from tieline.files.dialect import Dialect
from tieline.files.sheets import Sheet
from tieline.files.text import naming
from tieline.market.calendar import day_bounds, market_text
from tieline.market.topology import Mtu
from tieline.market.units import MINUTE_NS

MARK = re.compile(rb"(?i)tipo oferta")
_COLUMNS = {
    "period": "hora|periodo",
    "day": "fecha",
    "zone": "pa.s",
    "side": "tipo oferta",
    "quantity": "energ|potencia",
    "price": "precio",
    "curve": "ofertada",
}
_SIDES: dict[str, Side] = {"C": "buy", "V": "sell"}
_OLD_CAP_CENTS = 18.03
"""The price cap in cents per kWh. Price-taking demand bids at the cap, so a file in EUR/MWh goes far above it."""


def header_of(sheet: Sheet) -> int | None:
    return next(
        (at for at, (_, cells) in enumerate(sheet.rows[:30]) if "tipo oferta" in (str(c).casefold() for c in cells)),
        None,
    )


def case_from_omie(sheet: Sheet, header: int, dialect: Dialect) -> Case:
    line, headings = sheet.rows[header]
    columns = {
        name: next((i for i, cell in enumerate(headings) if re.match(start, str(cell).casefold())), None)
        for name, start in _COLUMNS.items()
    }
    if missing := [name for name, index in columns.items() if index is None]:
        raise BadInput(f"line {line}: an OMIE curve file needs a column for the {missing[0]}")
    rows = [
        (
            line,
            {
                name: cells[index] if index is not None and index < len(cells) else None
                for name, index in columns.items()
            },
        )
        for line, cells in sheet.rows[header + 1 :]
        if cells != headings and len(cells) > 1 and not str(cells[0]).upper().startswith("OM")
    ]
    numbers = Numbers((row[name] for _, row in rows for name in ("quantity", "price")), dialect, sheet.comma_separated)
    times = Times((row["day"] for _, row in rows), replace(dialect, dates=dialect.dates or "day-first"), None)
    quarterly = str(headings[columns["period"] or 0]).casefold().startswith("periodo")
    mtu: Mtu = 15 if quarterly else 60
    offered: dict[tuple[str, Side, int], Steps] = defaultdict(list)
    days: set[date] = set()
    for line, row in rows:
        with naming(f"line {line}"):
            curve, side = str(row["curve"]).upper(), _SIDES.get(str(row["side"]).upper())
            if curve not in ("O", "C") or side is None or not str(row["zone"] or "").isalnum():
                raise BadInput("expected a country, C or V for the side, and O or C for the curve")
            if curve == "O":
                days.add(day := times.day(row["day"]))
                step = numbers.read(row["price"]), numbers.read(row["quantity"])
                if not 0 <= step[1] <= 1e7:
                    raise BadInput(f"quantity: {step[1]:g} is negative or too large")
                offered[str(row["zone"]).upper(), side, _start_ns(row["period"], day, mtu)].append(step)
    if not offered:
        raise BadInput("holds no offered (O) curves")
    old = max(days).year <= 2010 and max(price for steps in offered.values() for price, _ in steps) <= _OLD_CAP_CENTS
    scale = 10 if (dialect.price_unit == "cent-kwh" if dialect.price_unit else old) else 1
    first_ns, last_ns, length_ns = (
        min(key[2] for key in offered),
        max(key[2] for key in offered),
        mtu * MINUTE_NS,
    )
    curves = [
        Curve(
            f"{zone}-{side}-{period}",
            zone,
            side,
            period,
            steps=[(round(price * scale, 6), mw) for price, mw in steps],
        )
        for (zone, side, at_ns), steps in offered.items()
        for period in [(at_ns - first_ns) // length_ns + 1]
    ]
    zones = [Zone(name, mtu) for name in sorted({key[0] for key in offered})]
    return Case(start=market_text(first_ns), end=market_text(last_ns + length_ns), zones=zones, curves=curves)


def _start_ns(period: Cell, day: date, mtu: int) -> int:
    """A period is a number, or like H3Q2."""
    found = re.fullmatch(r"(?i)H?([0-9]{1,3})(?:Q([1-4])|[.,]0)?", str(period))
    start_ns, end_ns = day_bounds(day)
    number = 0 if found is None else 4 * int(found[1]) - 4 + int(found[2]) if found[2] else int(found[1])
    if not 0 < number * mtu * MINUTE_NS <= end_ns - start_ns:
        raise BadInput(f"period: {period!r} lies outside the day")
    return start_ns + (number - 1) * mtu * MINUTE_NS
