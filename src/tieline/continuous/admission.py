"""The rules that an operation must keep before it reaches a book or the ledger."""

from typing import Final

from tieline.continuous.orders import AON, FOK, IOC, KEEP, NO_PEAK, NON, Order
from tieline.continuous.reasons import Reason
from tieline.market.contracts import MAX_MINUTES, Contract, opening_ns
from tieline.market.declaration import Market
from tieline.market.topology import Product
from tieline.market.units import MAX_PRICE_CENTS, MAX_QUANTITY_TENTHS, MINUTE_NS, NEVER_NS, QUARTER_NS

MAX_ID_LENGTH: Final = 100
MAX_CAPACITY_MINUTES: Final = 31 * 25 * 60
_REMEMBERED_CONTRACTS: Final = 10_000


class Admission:
    """Admits orders for one list of products in one zone."""

    def __init__(self, market: Market, products: tuple[Product, ...], closes_minutes: int) -> None:
        self._market = market
        self._products = products
        self._closes_ns = closes_minutes * MINUTE_NS
        self._most_slices: int = market.limits.iceberg_slices
        self._most_legs: int = market.limits.basket_orders
        self._openings: dict[int, int] = {}

    def order(self, order: Order, now_ns: int) -> Reason | None:
        if not 0 < len(order.id) <= MAX_ID_LENGTH or not order.id.isprintable():
            return Reason.BAD_ID
        if not -MAX_PRICE_CENTS <= order.price_cents <= MAX_PRICE_CENTS:
            return Reason.BAD_PRICE
        if not 0 < order.remaining_tenths <= MAX_QUANTITY_TENTHS:
            return Reason.BAD_QUANTITY
        if order.block != (order.execution == AON):
            return Reason.BAD_EXECUTION
        if order.until_ns != 0 and (order.until_ns <= now_ns or order.execution in (IOC, FOK)):
            return Reason.BAD_VALIDITY
        if order.peak_tenths != NO_PEAK or order.peak_delta_cents != 0:
            refusal = self._iceberg(order)
            if refusal is not None:
                return refusal
        return self.contract(order.book_key, order.start_ns, order.minutes, order.block, now_ns)

    def _iceberg(self, order: Order) -> Reason | None:
        away = -order.peak_delta_cents if order.buy else order.peak_delta_cents
        if order.execution != NON or not 0 < order.peak_tenths <= MAX_QUANTITY_TENTHS:
            return Reason.BAD_ICEBERG
        if not 0 <= away <= 2 * MAX_PRICE_CENTS:
            return Reason.BAD_ICEBERG
        return self.modification(order.peak_tenths, KEEP, order.remaining_tenths)

    def contract(self, key: int, start_ns: int, minutes: int, block: bool, now_ns: int) -> Reason | None:
        if start_ns % QUARTER_NS != 0 or not 0 < minutes <= MAX_MINUTES:
            return Reason.NO_SUCH_CONTRACT
        opens_ns = self._openings.get(key)
        if opens_ns is None:
            opens_ns = opening_ns(self._market, self._products, Contract(start_ns, minutes, block))
            if opens_ns is None:
                return Reason.NO_SUCH_CONTRACT
            if len(self._openings) >= _REMEMBERED_CONTRACTS:
                self._openings.clear()
            self._openings[key] = opens_ns
        if now_ns < opens_ns:
            return Reason.CONTRACT_NOT_OPEN
        return Reason.CONTRACT_CLOSED if now_ns >= start_ns - self._closes_ns else None

    def basket(self, orders: list[Order], now_ns: int) -> Reason | None:
        if len(orders) > self._most_legs:
            return Reason.LIMIT_REACHED
        if not orders or any(order.execution != FOK for order in orders):
            return Reason.BAD_BASKET
        if len({order.id for order in orders}) < len(orders):
            return Reason.DUPLICATE_ID
        for order in orders:
            refusal = self.order(order, now_ns)
            if refusal is not None:
                return refusal
        return None

    def modification(self, peak_tenths: int, price_cents: int, quantity_tenths: int) -> Reason | None:
        if price_cents != KEEP and not -MAX_PRICE_CENTS <= price_cents <= MAX_PRICE_CENTS:
            return Reason.BAD_PRICE
        if quantity_tenths == KEEP:
            return Reason.MALFORMED if price_cents == KEEP else None
        if not 0 < quantity_tenths <= MAX_QUANTITY_TENTHS:
            return Reason.BAD_QUANTITY
        if peak_tenths != NO_PEAK and quantity_tenths > peak_tenths * self._most_slices:
            return Reason.LIMIT_REACHED
        return None


def admit_capacity(mtu: int, start_ns: int, minutes: int, forward: int, backward: int) -> Reason | None:
    if not (0 < start_ns < NEVER_NS and 0 < minutes <= MAX_CAPACITY_MINUTES):
        return Reason.BAD_PERIOD
    if minutes % mtu != 0 or start_ns % (mtu * MINUTE_NS) != 0:
        return Reason.BAD_PERIOD
    return Reason.BAD_QUANTITY if max(abs(forward), abs(backward)) > MAX_QUANTITY_TENTHS else None
