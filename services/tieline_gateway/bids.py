"""Turns the prices of auction bids from a hub's currency into euros."""

from math import ceil, floor

import msgspec

from tieline.auction.case import AnyOrder, ComplexOrder, Curve, Orders, Steps
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.text import decode, naming
from tieline.market.currency import limit_in_euros
from tieline.market.declaration import Hub


def in_euros(orders_json: bytes, hubs: list[Hub], rates: dict[str, int]) -> bytes:
    """Every limit is rounded in the member's favour, so no award can pass it."""
    with naming("orders_json"):
        orders = documents.parse(decode(orders_json, "utf-8"), Orders)
    currencies = {hub.zone: hub.currency for hub in hubs}
    for order in orders.orders():
        currency = currencies.get(order.zone, "EUR")
        if currency != "EUR":
            if currency not in rates:
                raise BadInput(f"order {order.id!r}: {currency} has no exchange rate yet")
            _convert(order, rates[currency])
    return msgspec.json.encode(orders)


def _convert(order: AnyOrder, rate_millionths: int) -> None:
    buy = order.side == "buy"

    def limit(amount: float, down: bool = buy) -> float:
        hundredths = round(amount * 100, 6)
        return limit_in_euros(floor(hundredths) if down else ceil(hundredths), rate_millionths, down) / 100

    def steps(listed: Steps) -> Steps:
        return [(limit(price), mw) for price, mw in listed]

    if isinstance(order, Curve):
        order.steps = order.steps and steps(order.steps)
        order.points = order.points and steps(order.points)
    elif isinstance(order, ComplexOrder):
        order.steps = {period: steps(listed) for period, listed in order.steps.items()}
        # A scalable order's fixed term is surplus that it asks for, whichever side it is on.
        order.fixed_term = order.fixed_term and limit(order.fixed_term, buy and order.variable_term is not None)
        order.variable_term = order.variable_term and limit(order.variable_term)
    else:
        order.price = limit(order.price)
