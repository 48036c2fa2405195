"""A venue is where a session's operations go: one matcher here, or the running services."""

from abc import ABC, abstractmethod

from mypy_extensions import mypyc_attr

from tieline.continuous.admission import Admission
from tieline.continuous.matcher import Matcher
from tieline.continuous.orders import Order, contract_key
from tieline.continuous.reasons import Reason
from tieline.continuous.scenario import RoutePart, TradeLine
from tieline.continuous.views import Levels, local_view
from tieline.market.declaration import Market

Traded = tuple[list[TradeLine], dict[int, list[RoutePart]]]


@mypyc_attr(allow_interpreted_subclasses=True)
class Venue(ABC):
    """Zones are numbered in the order of their ids, and borders as the market lists them."""

    @abstractmethod
    def advance(self, now_ns: int) -> None: ...

    @abstractmethod
    def submit(self, nemo: str, order: Order) -> Reason | None: ...

    @abstractmethod
    def basket(self, nemo: str, orders: list[Order]) -> Reason | None: ...

    @abstractmethod
    def modify(self, name: str, price_cents: int, quantity_tenths: int) -> Reason | None: ...

    @abstractmethod
    def cancel(self, name: str) -> Reason | None: ...

    @abstractmethod
    def set_active(self, name: str, active: bool) -> Reason | None: ...

    @abstractmethod
    def set_capacity(self, border: int, start_ns: int, minutes: int, forward: int, backward: int) -> None: ...

    @abstractmethod
    def set_halted(self, border: int, halted: bool) -> None: ...

    @abstractmethod
    def view(self, zone: int, start_ns: int, minutes: int, block: bool) -> tuple[Levels, Levels]: ...

    @abstractmethod
    def traded(self) -> Traded:
        """All trades so far, and the routes of those that crossed a border."""

    @abstractmethod
    def resting(self) -> dict[str, int]:
        """What is left of each open order, in tenths of a MW."""

    @abstractmethod
    def flows(self) -> dict[str, dict[int, int]]:
        """Each border's net flow in tenths of a MW, by the start of its periods, without zeros."""


class LocalVenue(Venue):
    """The whole market in one sequential matcher."""

    def __init__(self, market: Market) -> None:
        self.matcher = Matcher(market)
        zones = [market.zone(name) for name in self.matcher.grid.zone_ids]
        self._admissions: list[Admission] = [Admission(market, z.products, z.closes) for z in zones]

    def advance(self, now_ns: int) -> None:
        self.matcher.advance(now_ns)

    def submit(self, nemo: str, order: Order) -> Reason | None:
        refusal = self._admissions[order.zone].order(order, self.matcher.now_ns)
        if refusal is None:
            self.matcher.place(order)
        return refusal

    def basket(self, nemo: str, orders: list[Order]) -> Reason | None:
        refusal = self._admissions[orders[0].zone].basket(orders, self.matcher.now_ns)
        if refusal is None:
            self.matcher.place_basket(orders)
        return refusal

    def modify(self, name: str, price_cents: int, quantity_tenths: int) -> Reason | None:
        order = self.matcher.orders.get(name)
        if order is None:
            return Reason.UNKNOWN_ORDER
        refusal = self._admissions[order.zone].modification(order.peak_tenths, price_cents, quantity_tenths)
        if refusal is None:
            self.matcher.modify(order, price_cents, quantity_tenths)
        return refusal

    def cancel(self, name: str) -> Reason | None:
        order = self.matcher.orders.get(name)
        if order is None:
            return Reason.UNKNOWN_ORDER
        self.matcher.cancel(order)
        return None

    def set_active(self, name: str, active: bool) -> Reason | None:
        order = self.matcher.orders.get(name)
        if order is None:
            return Reason.UNKNOWN_ORDER
        done = self.matcher.reactivate(order) if active else self.matcher.deactivate(order)
        return None if done else Reason.WRONG_STATE

    def set_capacity(self, border: int, start_ns: int, minutes: int, forward: int, backward: int) -> None:
        self.matcher.set_capacity(border, start_ns, minutes, forward, backward)

    def set_halted(self, border: int, halted: bool) -> None:
        self.matcher.set_halted(border, halted)

    def view(self, zone: int, start_ns: int, minutes: int, block: bool) -> tuple[Levels, Levels]:
        key = contract_key(start_ns, minutes, block)
        if self._admissions[zone].contract(key, start_ns, minutes, block, self.matcher.now_ns) is not None:
            return [], []
        return local_view(self.matcher, key, zone)

    def traded(self) -> Traded:
        grid, trades = self.matcher.grid, self.matcher.trades
        lines = [TradeLine(t.buy.id, t.sell.id, t.price_cents / 100, t.tenths / 10) for t in trades]
        routes = {
            number: [RoutePart(grid.zones_on(path), path.tenths / 10) for path in trade.route]
            for number, trade in enumerate(trades)
            if trade.route
        }
        return lines, routes

    def resting(self) -> dict[str, int]:
        return {name: order.remaining_tenths for name, order in self.matcher.orders.items()}

    def flows(self) -> dict[str, dict[int, int]]:
        return {account.id: account.flows() for account in self.matcher.grid.accounts}
