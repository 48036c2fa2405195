"""Between protobuf messages and the matching core's own values."""

from functools import lru_cache

from tieline.continuous import orders as o
from tieline.continuous.ledger import Account
from tieline.continuous.views import Levels
from tieline.market.contracts import Contract
from tieline.market.units import MINUTE_NS, OFF_GRID
from tieline.v1 import trading_pb2 as pb

_SEPARATOR = "\x1f"
"""No name or id may hold a control character, so a hub and an id joined by one are unique."""


def qualified(owner: str, name: str) -> str:
    return f"{owner}{_SEPARATOR}{name}"


def unqualified(key: str) -> tuple[str, str]:
    owner, _, name = key.partition(_SEPARATOR)
    return owner, name


def contract_of(message: pb.Contract) -> Contract:
    return Contract(message.start_ns, message.minutes, message.block)


@lru_cache(maxsize=4096)
def contract_message(start_ns: int, minutes: int, block: bool = False) -> pb.Contract:
    """Shared between callers, so it must only be copied from."""
    return pb.Contract(start_ns=start_ns, minutes=minutes, block=block)


def order_of(message: pb.Order, key: str, zone: int) -> o.Order:
    contract, peak_tenths = message.contract, o.NO_PEAK
    block = contract.block
    if message.HasField("peak_tenths"):
        peak_tenths = message.peak_tenths if message.peak_tenths > 0 else OFF_GRID
    return o.Order(
        key,
        zone,
        message.side == pb.SIDE_BUY,
        contract.start_ns,
        contract.minutes,
        message.price_cents,
        message.quantity_tenths,
        message.execution or (o.AON if block else o.NON),
        block,
        message.until_ns,
        peak_tenths,
        message.peak_delta_cents,
    )


def order_message(order: o.Order, name: str) -> pb.Order:
    return pb.Order(
        id=name,
        side=pb.SIDE_BUY if order.buy else pb.SIDE_SELL,
        contract=contract_message(order.start_ns, order.minutes, order.block),
        price_cents=order.price_cents,
        quantity_tenths=order.remaining_tenths,
        execution=pb.Execution.ValueType(order.execution),
        until_ns=order.until_ns,
        peak_tenths=None if order.peak_tenths == o.NO_PEAK else order.peak_tenths,
        peak_delta_cents=order.peak_delta_cents,
    )


def levels_message(buys: Levels, sells: Levels) -> pb.Levels:
    buy, sell = ([pb.Level(price_cents=p, quantity_tenths=q) for p, q in side] for side in (buys, sells))
    return pb.Levels(buy=buy, sell=sell)


def levels_of(message: pb.Levels) -> tuple[Levels, Levels]:
    buys, sells = (
        [(level.price_cents, level.quantity_tenths) for level in side] for side in (message.buy, message.sell)
    )
    return buys, sells


def border_use(account: Account, period: int) -> pb.BorderUse:
    entry = account.read(period)
    return pb.BorderUse(
        border=account.id,
        start_ns=period * account.period_ns,
        minutes=account.period_ns // MINUTE_NS,
        flow_tenths=entry.flow,
        forward_tenths=entry.forward,
        backward_tenths=entry.backward,
        halted=account.halted,
    )


def order_ids(operation: pb.Operation) -> list[str]:
    """The orders that an operation names."""
    kind = operation.WhichOneof("kind")
    if kind == "basket":
        return [order.id for order in operation.basket.orders]
    if kind in ("submit", "modify"):
        return [getattr(operation, kind).id]
    return [getattr(operation, kind)] if kind in ("cancel", "deactivate", "reactivate") else []
