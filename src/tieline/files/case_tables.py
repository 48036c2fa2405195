"""Reads an auction case from tables: one table of steps, or one for each kind of order and the network."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from tieline.auction import case as c
from tieline.errors import BadInput
from tieline.files.case_layout import LAYOUTS
from tieline.files.cells import Times
from tieline.files.dialect import Dialect
from tieline.files.sheets import Sheet
from tieline.files.tables import Instant, TableRow, tables_of
from tieline.files.text import naming
from tieline.market.calendar import delivery_day, market_text
from tieline.market.units import MINUTE_NS


class _Step(msgspec.Struct):
    price: c.Price
    quantity: c.Quantity


def case_from_sheets(sheets: list[Sheet], dialect: Dialect) -> c.Case:
    return _Reader(sheets, dialect).case


class _Reader:
    def __init__(self, sheets: list[Sheet], dialect: Dialect) -> None:
        tables, times = tables_of(sheets, LAYOUTS, "steps"), Times((), dialect, None)
        with naming("--day"):
            day = times.day(dialect.day) if dialect.day else None
        head = list(tables.pop("auction").rows(dialect, day)) if "auction" in tables else []
        if len(head) > 1:
            raise BadInput(f"{head[1].place}: the auction table has one row")
        fields = {k: market_text(v) if isinstance(v, Instant) else v for row in head for k, v in row.values.items()}
        if day and ("start" in fields or fields.setdefault("delivery_day", str(day)) != str(day)):
            raise BadInput("--day: differs from the horizon in the auction table")
        day = times.day(fields["delivery_day"]) if "delivery_day" in fields else None
        self._rows: dict[str, list[TableRow]] = defaultdict(
            list, {name: list(t.rows(dialect, day)) for name, t in tables.items()}
        )
        if "start" not in fields:
            fields["delivery_day"] = self._delivery_day(fields.get("delivery_day"))
        zones = self._zones(dialect.mtu)
        self.case = TableRow(head[0].place if head else "zones", 0, fields).to(c.Case, zones=msgspec.to_builtins(zones))
        self._horizon = c.Horizon(self.case)
        self.case.curves = [*self._curves("steps"), *self._curves("points")]
        self.case.merit_orders = [self._with_period(row).to(c.MeritOrder) for row in self._rows["merit_orders"]]
        self.case.blocks = [self._block(rows) for rows in _grouped(self._rows["blocks"])]
        self.case.flexible_orders = [row.to(c.FlexibleOrder) for row in self._rows["flexible_orders"]]
        self.case.complex_orders = self._complex_orders()
        self.case.lines = [self._line(rows) for rows in _grouped(self._rows["lines"])]
        self.case.flow_based = self._regions()

    def _all_rows(self) -> Iterator[TableRow]:
        return (row for rows in self._rows.values() for row in rows)

    def _delivery_day(self, given: str | None) -> str:
        for row in self._all_rows():
            period = row.values.get("period")
            own = row.values.pop("day", None) or (str(delivery_day(period)) if isinstance(period, Instant) else None)
            given = given or own
            if own not in (None, given):
                raise BadInput(f"{row.place}: period: lies on {own}, outside the day {given}")
        if given is None:
            raise BadInput("the table does not say its delivery day; give it with --day DATE")
        return given

    def _zones(self, mtu: int | None) -> list[c.Zone]:
        """Zones are matched whatever their letter case. Without a table of them, the commonest spelling stands."""
        if mtu not in (None, 15, 30, 60):
            raise BadInput("--mtu: is 15, 30 or 60")
        mentions = [(row, name) for row in self._all_rows() for name in ("zone", "from", "to") if name in row.values]
        listed = self._rows["zones"]
        if not listed:
            spellings: dict[str, tuple[TableRow, str]] = {}
            counts = Counter(row.values[name] for row, name in mentions)
            for row, name in mentions:
                zone, best = row.values[name], spellings.get(row.values[name].casefold())
                if best is None or (counts[zone], zone.isupper()) > (counts[best[1]], best[1].isupper()):
                    spellings[zone.casefold()] = row, zone
            listed = [TableRow(row.place, row.line, {"id": zone}) for row, zone in spellings.values()]
        if not listed:
            raise BadInput("has no orders and no zones")
        if mtu is None and any("mtu" not in row.values for row in listed):
            raise BadInput("the table does not say how long a period is; give it with --mtu 15, 30 or 60")
        zones = [row.to(c.Zone, mtu=row.values.get("mtu", mtu)) for row in listed]
        known = {zone.id.casefold(): zone.id for zone in zones} | {zone.id: zone.id for zone in zones}
        for row, name in mentions:
            zone = known.get(row.values[name]) or known.get(row.values[name].casefold())
            if zone is None:
                raise BadInput(f"{row.place}: {name}: unknown zone {row.values[name]!r}")
            row.values[name] = zone
        return zones

    def _mtu(self, row: TableRow, name: str = "zone") -> int:
        if name not in row.values:
            raise BadInput(f"{row.place}: {name}: is empty")
        return self._horizon.zones[row.values[name]].mtu

    def _period(self, row: TableRow, minutes: int) -> int:
        given = row.take("period")
        if minutes not in (15, 30, 60):
            raise BadInput(f"{row.place}: minutes: is 15, 30 or 60")
        period, count = given, self._horizon.minutes // minutes
        if isinstance(given, Instant):
            period, rest = divmod(given - self._horizon.start_ns + minutes * MINUTE_NS, minutes * MINUTE_NS)
            if rest:
                raise BadInput(
                    f"{row.place}: period: {market_text(given)} is not the start of a {minutes}-minute period"
                )
        if not 1 <= period <= count:
            shown = market_text(given) if isinstance(given, Instant) else given
            raise BadInput(f"{row.place}: period: {shown} lies outside the day, which has periods 1 to {count}")
        return int(period)

    def _with_period(self, row: TableRow) -> TableRow:
        row.values["period"] = self._period(row, row.values.get("minutes", self._mtu(row)))
        return row

    def _curves(self, kind: str) -> Iterator[c.Curve]:
        """Rows of one zone, side and period make a curve; or one for each id, where there are ids."""
        groups: dict[tuple[Any, ...], list[TableRow]] = defaultdict(list)
        for row in map(self._with_period, self._rows[kind]):
            row.values["side"] = row.take("side")
            groups[tuple(row.values.get(name) for name in ("id", "zone", "side", "period", "minutes"))].append(row)
        uses = Counter(key[0] for key in groups)
        for (name, zone, side, period, minutes), rows in groups.items():
            pairs = [self._step(row, zone) for row in rows if name is None or row.values.keys() & {"price", "quantity"}]
            spelt = (
                f"{zone}-{side}-{period}"
                + (f"-{minutes}min" if minutes else "")
                + ("-points" if kind == "points" else "")
            )
            yield rows[0].to(
                c.Curve,
                id=name if name and uses[name] == 1 else f"{name}-{spelt}" if name else spelt,
                **{kind: pairs},
            )

    def _step(self, row: TableRow, zone: str) -> tuple[float, float]:
        step = row._replace(values={name: row.take(name) for name in ("price", "quantity")}).to(_Step)
        limits = self._horizon.zones[zone]
        if not limits.price_min <= step.price <= limits.price_max:
            raise BadInput(
                f"{row.place}: price: {step.price:g} lies outside the limits of zone {zone!r}, "
                f"{limits.price_min:g} to {limits.price_max:g}"
            )
        return step.price, step.quantity

    def _block(self, rows: list[TableRow]) -> c.Block:
        parts = [row._replace(values={name: row.take(name) for name in ("period", "quantity")}) for row in rows]
        terms = _agreed(rows)
        minutes, quantities = terms.values.get("minutes", self._mtu(terms)), {}
        for part in parts:
            period = self._period(part, minutes)
            if str(period) in quantities:
                raise BadInput(f"{part.place}: period: the block has period {period} already")
            quantities[str(period)] = part.to(_Step, price=0).quantity
        return terms.to(c.Block, quantities=quantities)

    def _complex_orders(self) -> list[c.ComplexOrder]:
        orders = [row.to(c.ComplexOrder, steps={}) for row in self._rows["complex_orders"]]
        by_id = {order.id: order for order in orders}
        for row in self._rows["complex_steps"]:
            order = by_id.get(row.take("id"))
            if order is None:
                raise BadInput(f"{row.place}: id: the table complex_orders has no such order")
            period = self._period(row, self._horizon.zones[order.zone].mtu)
            if row.values.keys() & {"price", "quantity"}:
                order.steps.setdefault(period, []).append(self._step(row, order.zone))
            if "min_acceptance" in row.values:
                least = row.to(_Step, price=0, quantity=row.values["min_acceptance"]).quantity
                if order.min_acceptance.setdefault(period, least) != least:
                    raise BadInput(f"{row.place}: min_acceptance: differs from an earlier row of this period")
            if row.values.get("scheduled_stop") and period not in order.scheduled_stop:
                order.scheduled_stop.append(period)
        return orders

    def _line(self, rows: list[TableRow]) -> c.Line:
        """One row for the whole horizon, or one for each period."""
        if len(rows) == 1 and "period" not in rows[0].values:
            return rows[0].to(c.Line)
        varying = ("period", "forward", "backward", "rise", "fall")
        parts = [
            row._replace(values={name: row.values.pop(name) for name in varying if name in row.values}) for row in rows
        ]
        terms = _agreed(rows)
        minutes = max(self._mtu(terms, "from"), self._mtu(terms, "to"), terms.values.get("minutes", 0))
        by_period = sorted(((self._period(part, minutes), part) for part in parts), key=lambda pair: pair[0])
        if [period for period, _ in by_period] != list(range(1, self._horizon.minutes // minutes + 1)):
            raise BadInput(
                f"{terms.place}: period: line {terms.values.get('id')!r} needs one row for each period, or "
                "one row without"
            )
        lists: dict[str, Any] = {name: [part.take(name) for _, part in by_period] for name in ("forward", "backward")}
        if any(part.values for part in parts):
            lists["ramp_room"] = [(part.take("rise"), part.take("fall")) for _, part in by_period]
        return terms.to(c.Line, **lists)

    def _regions(self) -> list[c.Region]:
        regions: dict[str, c.Region] = {}
        for row in self._rows["regions"]:
            regions.setdefault(row.take("region"), c.Region([])).zones.append(row.take("zone"))
        found: dict[tuple[str, str, int, float], c.Constraint] = {}
        for row in self._rows["constraints"]:
            name = row.take("region")
            if name not in regions:
                raise BadInput(f"{row.place}: region: the table regions has no {name!r}")
            period = self._period(row, self._mtu(row))
            zone, factor = row.take("zone"), row.take("ptdf")
            part = row.to(c.Constraint, period=period, ptdf={zone: factor})
            key = name, part.id, period, part.ram
            if key not in found or zone in found[key].ptdf:
                found[key] = part
                regions[name].constraints.append(part)
            found[key].ptdf[zone] = factor
        return list(regions.values())


def _grouped(rows: Iterable[TableRow]) -> list[list[TableRow]]:
    groups = defaultdict(list)
    for row in rows:
        row.values["id"] = row.take("id")
        groups[row.values["id"]].append(row)
    return list(groups.values())


def _agreed(rows: list[TableRow]) -> TableRow:
    """What the rows of one id have in common. It may be written once, or alike on each."""
    terms: dict[str, Any] = {}
    for row in rows:
        for name, value in row.values.items():
            if terms.setdefault(name, value) != value:
                raise BadInput(f"{row.place}: {name}: differs from an earlier row of {row.values['id']!r}")
    return rows[0]._replace(values=terms)
