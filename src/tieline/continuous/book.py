"""A contract's order book: price-time priority across all zones.

An order's rank packs its price and its arrival into one integer. Each zone keeps its own heap of
ranks, so the best order that capacity can reach is found by looking at one rank a zone, however
many unreachable orders lie ahead of it.
"""

from bisect import bisect_left, insort
from heapq import heapify, heappop, heappush
from typing import Final

from tieline.continuous.grid import Grid, Rooms
from tieline.continuous.orders import Order
from tieline.market.units import MAX_PRICE_CENTS, MINUTE_NS

_ARRIVAL_BITS: Final = 40
EMPTY: Final = 1 << 61
_EVERYWHERE: Final = -1


def price_rank(buy: bool, price_cents: int) -> int:
    return (MAX_PRICE_CENTS - price_cents if buy else MAX_PRICE_CENTS + price_cents) << _ARRIVAL_BITS


def crossing_rank(order: Order) -> int:
    """The opposite orders that this one crosses are those ranked below the result."""
    return price_rank(not order.buy, order.price_cents) + (1 << _ARRIVAL_BITS)


class Side:
    """The waiting buy orders, or the waiting sell orders."""

    def __init__(self, zones: int, block: bool) -> None:
        self.orders: dict[int, Order] = {}
        self.tops: list[int] = [EMPTY] * zones
        self.top = EMPTY
        self._heaps: list[list[int]] = [[] for _ in range(zones)]
        self.by_size: dict[int, list[int]] = {}
        """For AON orders only, which match by size: the sorted ranks of each quantity."""
        self._block = block
        self._removed = 0
        """A rank stays in its heap until it surfaces, or until too many such have gathered."""

    def add(self, order: Order) -> None:
        self.orders[order.rank] = order
        heappush(self._heaps[order.zone], order.rank)
        if self._block:
            insort(self.by_size.setdefault(order.shown_tenths, []), order.rank)
        if order.rank < self.tops[order.zone]:
            self.tops[order.zone] = order.rank
            self.top = min(self.top, order.rank)

    def remove(self, order: Order) -> None:
        del self.orders[order.rank]
        if self._block:
            ranks = self.by_size[order.shown_tenths]
            del ranks[bisect_left(ranks, order.rank)]
            if not ranks:
                del self.by_size[order.shown_tenths]
        if order.rank == self.tops[order.zone]:
            heap = self._heaps[order.zone]
            while heap and heap[0] not in self.orders:
                heappop(heap)
            self.tops[order.zone] = heap[0] if heap else EMPTY
            if order.rank == self.top:
                self.top = self.best(_EVERYWHERE)
            return
        self._removed += 1
        if self._removed > 1000 + 2 * len(self.orders):
            self._removed = 0
            for heap in self._heaps:
                heap[:] = [rank for rank in heap if rank in self.orders]
                heapify(heap)

    def best(self, zones: int) -> int:
        """The lowest rank in the zones whose bits are set, or EMPTY."""
        best = EMPTY
        for zone, rank in enumerate(self.tops):
            if rank < best and zones >> zone & 1:
                best = rank
        return best

    def in_priority(self) -> list[Order]:
        return [self.orders[rank] for rank in sorted(self.orders)]


class Book:
    def __init__(self, grid: Grid, key: int, start_ns: int, minutes: int, block: bool, now_ns: int) -> None:
        self.key = key
        self.start_ns = start_ns
        self.minutes = minutes
        self.end_ns = start_ns + minutes * MINUTE_NS
        self.block = block
        self.buys = Side(len(grid.zone_ids), block)
        self.sells = Side(len(grid.zone_ids), block)
        self.rooms = Rooms(grid, start_ns, self.end_ns, now_ns)
        self.arrivals = 0
        self.inactive: dict[str, Order] = {}

    def side(self, buy: bool) -> Side:
        return self.buys if buy else self.sells

    def enqueue(self, order: Order) -> None:
        """Puts an order at the back of the queue at its price, showing one slice."""
        self.arrivals += 1
        order.rank = price_rank(order.buy, order.price_cents) + self.arrivals
        left = order.remaining_tenths
        order.shown_tenths = order.peak_tenths if 0 < order.peak_tenths < left else left
        self.side(order.buy).add(order)
        if self.block:
            self.rooms.enough = max(self.rooms.enough, left)

    def dequeue(self, order: Order) -> None:
        self.side(order.buy).remove(order)
        order.shown_tenths = 0

    def open_orders(self) -> list[Order]:
        """Buys and sells in priority, then the inactive orders by id."""
        inactive = [self.inactive[name] for name in sorted(self.inactive)]
        return self.buys.in_priority() + self.sells.in_priority() + inactive
