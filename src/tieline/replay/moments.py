"""The market as it stood at one moment."""

from collections import Counter, defaultdict
from typing import Any

import msgspec

from tieline.continuous.grid import Grid
from tieline.continuous.orders import Order
from tieline.errors import BadInput
from tieline.log import names
from tieline.log.runner import Runner
from tieline.market.calendar import market_text
from tieline.market.contracts import Contract
from tieline.market.units import HOUR_NS, NEVER_NS
from tieline.replay.rows import contract_text, word
from tieline.replay.source import Source
from tieline.service.desk import Desk
from tieline.service.messages import unqualified
from tieline.v1.auctions_pb2 import Phase


class BookLine(msgspec.Struct):
    contract: str
    held_by: str
    orders: int
    best_buy: float | None
    best_sell: float | None


class OrderLine(msgspec.Struct):
    contract: str
    zone: str
    hub: str
    order: str
    side: str
    price: float
    shown: float
    remaining: float


class BorderLine(msgspec.Struct):
    border: str
    start: str
    flow: float
    forward: float
    backward: float
    state: str


class AuctionLine(msgspec.Struct):
    auction: str
    phase: str
    closes: str
    bidders: list[str]
    notes: list[str]


class Moment(msgspec.Struct):
    time: str
    books: list[BookLine]
    orders: list[OrderLine]
    """Only where a zone or a contract is asked for."""
    borders: list[BorderLine]
    auctions: list[AuctionLine]


def order_line(desk: Desk, order: Order) -> OrderLine:
    contract, zone = (
        Contract(order.start_ns, order.minutes, order.block),
        desk.matcher.grid.zone_ids[order.zone],
    )
    amounts = order.price_cents / 100, order.shown_tenths / 10, order.remaining_tenths / 10
    return OrderLine(contract_text(contract), zone, *unqualified(order.id), "buy" if order.buy else "sell", *amounts)


def show(
    source: Source,
    at_ns: int | None,
    position: tuple[str, int] | None = None,
    zone: str | None = None,
    contract: Contract | None = None,
) -> Moment:
    """At a time, or just after a record, or at the end. A contract of 0 minutes is any with its start."""
    zones = [each.id for each in source.market.zones if zone in (None, each.id)]
    if not zones:
        raise BadInput(f"--zone: the market has no zone {zone!r}")
    known: dict[str, Runner] = {}
    if position is not None:
        name, number = position
        if name not in source.names or number not in source.log.span(name):
            raise BadInput(f"--position: there is no position {number} in a log {name!r}")
        known[name] = source.state_at(name, NEVER_NS, number + 1)
        at_ns = known[name].now_ns
    at_ns = source.end_ns() if at_ns is None else at_ns
    desks = source.desks_at(at_ns, zones, known)

    found: dict[Contract, list[tuple[str, Desk, Order]]] = defaultdict(list)
    for name, desk in desks.items():
        for book in desk.matcher.books.values():
            own = Contract(book.start_ns, book.minutes, book.block)
            if contract is None or contract in (own, Contract(own.start_ns, 0)):
                zone_ids = desk.matcher.grid.zone_ids
                found[own] += [
                    (name, desk, order) for order in book.open_orders() if zone in (None, zone_ids[order.zone])
                ]
    books = sorted((own, held) for own, held in found.items() if held)
    orders = [order_line(desk, order) for _, held in books for _, desk, order in held] if zone or contract else []
    delivery = contract or Contract((at_ns // HOUR_NS + 2) * HOUR_NS, 0)
    coordinator = (known.get(names.AUCTIONS) or source.state_at(names.AUCTIONS, at_ns)).machine
    return Moment(
        market_text(at_ns),
        [_book_line(own, held) for own, held in books],
        orders,
        _border_lines(desks[names.ALLOCATOR].matcher.grid, delivery, at_ns),
        [_auction_line(auction) for auction in getattr(coordinator, "auctions", {}).values()],
    )


def _book_line(contract: Contract, held: list[tuple[str, Desk, Order]]) -> BookLine:
    prices = [[o.price_cents / 100 for _, _, o in held if o.shown_tenths and o.buy == buy] for buy in (True, False)]
    holders = list(Counter(name for name, _, _ in held))
    held_by = ", ".join(holders) if len(holders) <= 3 else f"{len(holders)} desks"
    return BookLine(
        contract_text(contract),
        held_by,
        len(held),
        max(prices[0], default=None),
        min(prices[1], default=None),
    )


def _border_lines(grid: Grid, delivery: Contract, at_ns: int) -> list[BorderLine]:
    lines = []
    for account in grid.accounts:
        first = delivery.start_ns // account.period_ns
        for period in range(first, max(delivery.end_ns // account.period_ns, first + 1)):
            entry, start_ns = account.read(period), period * account.period_ns
            auctions = [f"halted for {name}" for name, (start, end) in grid.reserved.items() if start <= start_ns < end]
            state = (
                "closed"
                if at_ns >= start_ns - account.closes_ns
                else "halted"
                if account.halted
                else next(iter(auctions), "open")
            )
            lines.append(
                BorderLine(
                    account.id,
                    market_text(start_ns),
                    entry.flow / 10,
                    entry.forward / 10,
                    entry.backward / 10,
                    state,
                )
            )
    return lines


def _auction_line(auction: Any) -> AuctionLine:
    closes = market_text(auction.closes_ns) if auction.name else ""
    return AuctionLine(auction.id, word(Phase, auction.phase), closes, sorted(auction.bids), auction.notes)
