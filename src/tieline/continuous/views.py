"""What the market shows of a book: a zone's local view, and the plain depth."""

from tieline.continuous.book import Book
from tieline.continuous.grid import carried_by, route
from tieline.continuous.matcher import Matcher

Levels = list[tuple[int, int]]
"""Prices in cents with their tenths of a MW, best first."""


def local_view(matcher: Matcher, key: int, zone: int) -> tuple[Levels, Levels]:
    """The buys and the sells that an order of unlimited size in this zone could trade against."""
    book = matcher.books.get(key)
    if book is None:
        return [], []
    return _reachable(matcher, book, zone, True), _reachable(matcher, book, zone, False)


def _reachable(matcher: Matcher, book: Book, zone: int, buys: bool) -> Levels:
    rooms = matcher.rooms(book)
    room, partners = rooms.room.copy(), rooms.partners(zone, not buys)
    levels: dict[int, int] = {}
    for order in book.side(buys).in_priority():
        if not partners >> order.zone & 1:
            continue
        tenths = order.shown_tenths
        if order.zone != zone:
            source, sink = (zone, order.zone) if buys else (order.zone, zone)
            trial = room.copy() if book.block else room
            tenths = carried_by(route(matcher.grid, trial, source, sink, tenths))
            if tenths < order.shown_tenths:
                if book.block:
                    continue
                partners &= ~(1 << order.zone)
            room = trial
        if tenths > 0:
            levels[order.price_cents] = levels.get(order.price_cents, 0) + tenths
    return list(levels.items())


def depth(book: Book, buys: bool, most_levels: int) -> Levels:
    """The best shown levels of all zones together, whatever capacity there is."""
    orders = book.side(buys).orders
    levels: dict[int, int] = {}
    for rank in sorted(orders):
        order = orders[rank]
        if len(levels) == most_levels and order.price_cents not in levels:
            break
        levels[order.price_cents] = levels.get(order.price_cents, 0) + order.shown_tenths
    return list(levels.items())
