"""A case beside its result: what explanations, accounts and reports read from."""

from collections import defaultdict
from functools import cached_property

from tieline.auction.case import AnyOrder, Block, Case, Curve, Horizon, MeritOrder, Piece
from tieline.auction.result import Result

PRICE_TOLERANCE = 1e-3
MW_TOLERANCE = 1e-4


class Published:
    def __init__(self, case: Case, result: Result) -> None:
        self.case = case
        self.result = result
        self.horizon = Horizon(case)

    @cached_property
    def orders(self) -> dict[str, AnyOrder]:
        return {order.id: order for order in self.case.orders()}

    @cached_property
    def children(self) -> dict[str | None, list[Block]]:
        children = defaultdict(list)
        for block in self.case.blocks:
            children[block.parent].append(block)
        return children

    @cached_property
    def simple_orders(self) -> dict[tuple[str, int], list[Curve | MeritOrder]]:
        """The curves and merit orders that cover each zone and MTU."""
        covering = defaultdict(list)
        simple: list[Curve | MeritOrder] = [*self.case.curves, *self.case.merit_orders]
        for order in simple:
            for mtu in self.horizon.span(order.zone, self.horizon.order_minutes(order), order.period):
                covering[order.zone, mtu].append(order)
        return covering

    def hours(self, order: AnyOrder) -> float:
        return self.horizon.order_minutes(order) / 60

    def energy_by_zone(self, side: str) -> dict[str, float]:
        """The MWh that are sold, or bought."""
        energy = dict.fromkeys(self.horizon.zones, 0.0)
        for order in self.case.orders():
            if order.side == side:
                energy[order.zone] += sum(self.result.by_period(order).values()) * self.hours(order)
        return energy

    def mean_price(self, zone: str, minutes: int, period: int) -> float:
        span = self.horizon.span(zone, minutes, period)
        return sum(self.result.prices[zone][span.start : span.stop]) / len(span)

    def price_for(self, order: AnyOrder, period: int) -> float:
        """The price that an order is judged at in one of its periods."""
        if isinstance(order, MeritOrder) and order.pun and self.result.pun:
            return self.result.pun[period - 1]
        return self.mean_price(order.zone, self.horizon.order_minutes(order), period)


def in_the_money(pieces: list[Piece], sign: int, price: float) -> float:
    """The MW of a curve that are strictly better than a price."""
    total = 0.0
    for first, last, mw in pieces:
        if sign * (price - last) > 0:
            total += mw
        elif sign * (price - first) > 0:
            total += mw * (price - first) / (last - first)
    return total


def hourly_surplus(pieces: list[Piece], sign: int, price: float, accepted: float) -> float:
    """What the first `accepted` MW of a curve earn in an hour at a price."""
    total = 0.0
    for first, last, mw in pieces:
        taken = min(mw, accepted)
        if taken > 0:
            total += sign * taken * (price - first - (last - first) * taken / mw / 2)
            accepted -= taken
    return total


def eur(amount: float) -> str:
    return f"{amount + 0.0:,.2f} EUR"


def eur_mwh(price: float) -> str:
    return f"{price + 0.0:,.2f} EUR/MWh"


def megawatts(mw: float) -> str:
    return f"{mw + 0.0:,.3f}".rstrip("0").rstrip(".") + " MW"
