"""Orders in EUR/MWh, MW and ISO 8601 times, as the messages that the market takes."""

from datetime import datetime
from typing import Literal

from tieline.errors import BadInput
from tieline.market.calendar import parse_time
from tieline.market.contracts import MAX_MINUTES
from tieline.market.units import OFF_GRID, cents, tenths
from tieline.v1 import trading_pb2 as pb

Time = str | datetime | int
"""ISO 8601 with an offset, an aware datetime, or nanoseconds since the epoch."""


def time_ns(moment: Time) -> int:
    return moment if isinstance(moment, int) else parse_time(moment if isinstance(moment, str) else moment.isoformat())


def price_cents(price: float) -> int:
    if cents(price) == OFF_GRID:
        raise BadInput(f"price: {price} is not a multiple of 0.01")
    return cents(price)


def quantity_tenths(mw: float) -> int:
    if tenths(mw) == OFF_GRID:
        raise BadInput(f"quantity: {mw} is not a multiple of 0.1 MW")
    return tenths(mw)


def contract(start: Time, minutes: int, block: bool = False) -> pb.Contract:
    if not 0 < minutes <= MAX_MINUTES:
        raise BadInput(f"minutes: no contract is {minutes} minutes long")
    return pb.Contract(start_ns=time_ns(start), minutes=minutes, block=block)


def order(
    id: str,
    side: Literal["buy", "sell"],
    start: Time,
    minutes: int,
    price: float,
    quantity: float,
    *,
    execution: Literal["NON", "IOC", "FOK", "AON"] | None = None,
    block: bool = False,
    until: Time | None = None,
    peak: float | None = None,
    peak_price_delta: float = 0,
) -> pb.Order:
    return pb.Order(
        id=id,
        side=pb.Side.Value(f"SIDE_{side.upper()}"),
        contract=contract(start, minutes, block),
        price_cents=price_cents(price),
        quantity_tenths=quantity_tenths(quantity),
        execution=pb.Execution.Value(f"EXECUTION_{execution or 'UNSPECIFIED'}"),
        until_ns=0 if until is None else time_ns(until),
        peak_tenths=None if peak is None else quantity_tenths(peak),
        peak_delta_cents=price_cents(peak_price_delta),
    )


def modification(id: str, price: float | None = None, quantity: float | None = None) -> pb.Modification:
    return pb.Modification(
        id=id,
        price_cents=None if price is None else price_cents(price),
        quantity_tenths=None if quantity is None else quantity_tenths(quantity),
    )


def capacity(border: str, start: Time, minutes: int, forward: float, backward: float) -> pb.Capacity:
    return pb.Capacity(
        border=border,
        start_ns=time_ns(start),
        minutes=minutes,
        forward_tenths=quantity_tenths(forward),
        backward_tenths=quantity_tenths(backward),
    )
