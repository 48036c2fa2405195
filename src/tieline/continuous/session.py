"""Plays a scenario's operations at a venue: decimals become integers here, and ids are used once."""

from collections.abc import Iterable
from typing import Final

from tieline.continuous import orders as o
from tieline.continuous import scenario as s
from tieline.continuous.admission import admit_capacity
from tieline.continuous.orders import Order
from tieline.continuous.reasons import Reason
from tieline.continuous.times import TimeReader
from tieline.continuous.venue import Venue
from tieline.continuous.views import Levels
from tieline.errors import BadInput
from tieline.market.calendar import market_text, utc_text
from tieline.market.contracts import MAX_MINUTES
from tieline.market.declaration import Market
from tieline.market.units import OFF_GRID, cents, tenths

_EXECUTIONS: Final = {"NON": o.NON, "IOC": o.IOC, "FOK": o.FOK, "AON": o.AON}


class Session:
    def __init__(self, market: Market, venue: Venue) -> None:
        self._venue = venue
        self._zones: dict[str, int] = {name: n for n, name in enumerate(sorted(z.id for z in market.zones))}
        self._borders: dict[str, int] = {border.id: n for n, border in enumerate(market.borders)}
        self._mtus: list[int] = [border.mtu for border in market.borders]
        self._used: set[str] = set()
        self._times = TimeReader()
        self._at = "never"
        self._now_ns = 0
        self.reasons: dict[int, Reason] = {}
        self.views: list[s.ViewLine] = []

    def play(self, operations: Iterable[tuple[int, s.Operation]]) -> None:
        for line, operation in operations:
            try:
                self.apply(line, operation)
            except BadInput as error:
                raise BadInput(f"line {line}: {error}") from None

    def apply(self, line: int, operation: s.Operation) -> Reason | None:
        """Runs one operation. A refusal is returned and noted under `line`; bad input is raised."""
        at = operation.at
        if at != self._at or self._now_ns == 0:
            now_ns = self._times.read("at", at)
            if now_ns < self._now_ns:
                raise BadInput(f"at: time goes back, from {market_text(self._now_ns)} to {at}")
            self._at, self._now_ns = at, now_ns
            self._venue.advance(now_ns)
        refusal = self._run(operation)
        if refusal is not None:
            self.reasons[line] = refusal
        return refusal

    def _run(self, operation: s.Operation) -> Reason | None:
        if isinstance(operation, s.Submit):
            return self._submit(operation)
        if isinstance(operation, s.Cancel):
            return self._venue.cancel(operation.id)
        if isinstance(operation, s.Modify):
            price, quantity = operation.price, operation.quantity
            if price is None and quantity is None:
                raise BadInput("modify: needs price, quantity or both")
            return self._venue.modify(
                operation.id,
                o.KEEP if price is None else cents(price),
                o.KEEP if quantity is None else tenths(quantity),
            )
        if isinstance(operation, s.Basket):
            return self._basket(operation.orders)
        if isinstance(operation, s.Deactivate | s.Reactivate):
            return self._venue.set_active(operation.id, isinstance(operation, s.Reactivate))
        if isinstance(operation, s.View):
            return self._view(operation)
        border = self._borders.get(operation.border)
        if border is None:
            return Reason.UNKNOWN_BORDER
        if isinstance(operation, s.Capacity):
            return self._capacity(border, operation)
        self._venue.set_halted(border, isinstance(operation, s.Halt))
        return None

    def _submit(self, leg: s.Leg) -> Reason | None:
        order = self._order(leg)
        if order.zone < 0:
            return Reason.UNKNOWN_ZONE
        if order.id in self._used:
            return Reason.DUPLICATE_ID
        refusal = self._venue.submit(leg.nemo, order)
        if refusal is None:
            self._used.add(order.id)
        return refusal

    def _basket(self, legs: list[s.Leg]) -> Reason | None:
        orders = [self._order(leg) for leg in legs]
        if len({(leg.nemo, leg.zone) for leg in legs}) != 1:
            return Reason.BAD_BASKET
        if orders[0].zone < 0:
            return Reason.UNKNOWN_ZONE
        if any(order.id in self._used for order in orders):
            return Reason.DUPLICATE_ID
        refusal = self._venue.basket(legs[0].nemo, orders)
        if refusal is None:
            self._used.update(order.id for order in orders)
        return refusal

    def _order(self, leg: s.Leg) -> Order:
        execution, block, until, peak = leg.execution, leg.block, leg.until, leg.peak
        peak_tenths = o.NO_PEAK
        if peak is not None:
            peak_tenths = tenths(peak) if peak > 0 else OFF_GRID
        return Order(
            leg.id,
            self._zones.get(leg.zone, -1),
            leg.side == "buy",
            self._times.read("start", leg.start),
            _length(leg.minutes),
            cents(leg.price),
            tenths(leg.quantity),
            (o.AON if block else o.NON) if execution is None else _EXECUTIONS[execution],
            block,
            0 if until is None else self._times.read("until", until),
            peak_tenths,
            cents(leg.peak_price_delta),
        )

    def _capacity(self, border: int, line: s.Capacity) -> Reason | None:
        start_ns, forward, backward = (
            self._times.read("start", line.start),
            tenths(line.forward),
            tenths(line.backward),
        )
        refusal = admit_capacity(self._mtus[border], start_ns, line.minutes, forward, backward)
        if refusal is None:
            self._venue.set_capacity(border, start_ns, line.minutes, forward, backward)
        return refusal

    def _view(self, line: s.View) -> Reason | None:
        zone, start_ns = self._zones.get(line.zone), self._times.read("start", line.start)
        if zone is None:
            self.views.append(s.ViewLine([], []))
            return Reason.UNKNOWN_ZONE
        buys, sells = self._venue.view(zone, start_ns, _length(line.minutes), line.block)
        self.views.append(s.ViewLine(_decimal(buys), _decimal(sells)))
        return None

    def outcome(self) -> s.Outcome:
        trades, routes = self._venue.traded()
        return s.Outcome(
            trades=trades,
            rejected=list(self.reasons),
            reasons={line: reason.name for line, reason in self.reasons.items()},
            resting={name: left / 10 for name, left in sorted(self._venue.resting().items())},
            flows={
                border: {utc_text(start_ns): net / 10 for start_ns, net in sorted(flows.items())}
                for border, flows in self._venue.flows().items()
                if flows
            },
            views=self.views,
            routes=routes,
        )


def _length(minutes: int) -> int:
    """No product has a length of 0, and unlike a huge one it fits any message."""
    return minutes if 0 < minutes <= MAX_MINUTES else 0


def _decimal(levels: Levels) -> list[tuple[float, float]]:
    return [(price / 100, quantity / 10) for price, quantity in levels]
