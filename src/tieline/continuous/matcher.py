"""Matching: the one piece of code that makes trades, wherever a book is held.

The matcher trusts that admission has passed each order. Every public operation leaves no book in
which waiting orders could trade. It reads no clock: `advance` tells it the time.
"""

from heapq import heapify, heappop, heappush
from typing import Final

from tieline.continuous import orders as o
from tieline.continuous.book import EMPTY, Book, crossing_rank
from tieline.continuous.grid import Grid, Rooms, carried_by, route
from tieline.continuous.ledger import NO_RAMP
from tieline.continuous.orders import Change, Order, Path, Trade
from tieline.market.declaration import Market
from tieline.market.units import MAX_PRICE_CENTS, MINUTE_NS, NEVER_NS, QUARTER_NS

_LOCAL: Final[list[Path]] = []


class _Before:
    """A waiting order as it stood before an all-or-nothing attempt touched it."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.price_cents = order.price_cents
        self.remaining_tenths = order.remaining_tenths
        self.shown_tenths = order.shown_tenths
        self.rank = order.rank


class Matcher:
    def __init__(self, market: Market, reporting: bool = False) -> None:
        self.grid = Grid(market)
        self.now_ns = 0
        self.books: dict[int, Book] = {}
        self.orders: dict[str, Order] = {}
        """Every open order, active or not."""
        self.trades: list[Trade] = []
        self.changes: list[Change] = []
        """Filled only when reporting. The caller empties `trades` and `changes` as it likes."""
        self._reporting = reporting
        self._closes_ns: list[int] = [market.zone(z).closes * MINUTE_NS for z in self.grid.zone_ids]
        self._by_quarter: dict[int, list[Book]] = {}
        self._grown: set[int] = set()
        """The books that have gained room since they were last re-matched."""
        self._deadlines: list[tuple[int, int, str]] = []
        """A heap of (time, book, order): an order's validity or, without one, a contract's closure."""
        self.next_deadline_ns = NEVER_NS
        self._journal: list[_Before] | None = None

    # Time

    def advance(self, now_ns: int) -> None:
        """Moves time on, and removes the orders whose validity or contract has ended."""
        self.now_ns = now_ns
        while self.next_deadline_ns <= now_ns:
            at_ns, key, name = heappop(self._deadlines)
            self.next_deadline_ns = self._deadlines[0][0] if self._deadlines else NEVER_NS
            if name:
                order = self.orders.get(name)
                if order is not None and order.book_key == key and order.until_ns == at_ns:
                    self._withdraw(order, o.EXPIRED)
            elif key in self.books:
                self._close(self.books[key], at_ns)

    def _close(self, book: Book, at_ns: int) -> None:
        for order in book.open_orders():
            if book.start_ns - self._closes_ns[order.zone] <= at_ns:
                self._withdraw(order, o.EXPIRED)
        if at_ns == book.start_ns - min(self._closes_ns):
            del self.books[book.key]
            self._grown.discard(book.key)
            for quarter in range(book.start_ns // QUARTER_NS, book.end_ns // QUARTER_NS):
                self._by_quarter[quarter].remove(book)
                if not self._by_quarter[quarter]:
                    del self._by_quarter[quarter]
            self._deadlines = [entry for entry in self._deadlines if entry[1] != book.key]
            heapify(self._deadlines)
            self.next_deadline_ns = self._deadlines[0][0] if self._deadlines else NEVER_NS

    def _schedule(self, at_ns: int, key: int, name: str) -> None:
        heappush(self._deadlines, (at_ns, key, name))
        self.next_deadline_ns = min(self.next_deadline_ns, at_ns)

    def _is_over(self, order: Order) -> bool:
        """An order can run out on its way from the shard that admitted it."""
        return 0 < order.until_ns <= self.now_ns or order.start_ns - self._closes_ns[order.zone] <= self.now_ns

    # Books

    def book(self, key: int, start_ns: int, minutes: int, block: bool) -> Book:
        """A contract's book, opened on first use."""
        book = self.books.get(key)
        if book is None:
            book = self.books[key] = Book(self.grid, key, start_ns, minutes, block, self.now_ns)
            for quarter in range(start_ns // QUARTER_NS, book.end_ns // QUARTER_NS):
                self._by_quarter.setdefault(quarter, []).append(book)
            for closes_ns in sorted(set(self._closes_ns)):
                self._schedule(start_ns - closes_ns, key, "")
        return book

    def _book_of(self, order: Order) -> Book:
        return self.book(order.book_key, order.start_ns, order.minutes, order.block)

    def rooms(self, book: Book) -> Rooms:
        if book.rooms.stale_ns <= self.now_ns:
            book.rooms.reset(self.now_ns)
        return book.rooms

    def hand_over(self, zone: int, key: int) -> list[Order]:
        """Takes a zone's orders out of a book, in priority, for another matcher to `take_over`."""
        book = self.books.get(key)
        if book is None:
            return []
        leaving = [order for order in book.open_orders() if order.zone == zone]
        for order in leaving:
            shown_tenths = order.shown_tenths
            self._take_out(book, order)
            order.shown_tenths = shown_tenths
        return leaving

    def take_over(self, orders: list[Order]) -> None:
        """Queues orders in the order given, with the slices that they show; none shown is inactive."""
        for order in orders:
            if self._is_over(order):
                order.remaining_tenths = 0
                self._report(o.EXPIRED, order, None)
                continue
            book, shown_tenths = self._book_of(order), order.shown_tenths
            if shown_tenths > 0:
                book.enqueue(order)
                order.shown_tenths = shown_tenths
            else:
                book.inactive[order.id] = order
            self._keep(order)

    # Orders

    def place(self, order: Order) -> None:
        if order.execution == o.FOK:
            self.place_basket([order])
            return
        self._report(o.ACCEPTED, order, None)
        if self._is_over(order):
            self._drop(order, o.EXPIRED)
            return
        book = self._book_of(order)
        self._take(book, order)
        if order.remaining_tenths > 0:
            if order.execution == o.IOC:
                self._drop(order, o.KILLED)
            else:
                book.enqueue(order)
                self._keep(order)
        if self._grown:
            self._rematch()

    def place_basket(self, orders: list[Order]) -> None:
        """Fills all of these FOK orders, each seeing the effect of those before, or leaves no trace."""
        for order in orders:
            self._report(o.ACCEPTED, order, None)
        journal: list[_Before] = []
        trades, changes = len(self.trades), len(self.changes)
        self._journal = journal
        filled = True
        for order in orders:
            if not self._is_over(order):
                self._take(self._book_of(order), order)
            if order.remaining_tenths > 0:
                filled = False
                break
        self._journal = None
        if filled:
            self._rematch()
            return
        self._undo(journal, trades)
        del self.changes[changes:]
        for order in orders:
            self._drop(order, o.KILLED)

    def modify(self, order: Order, price_cents: int, quantity_tenths: int) -> None:
        """Only lowering the quantity keeps an order's place, and never an AON order's."""
        price = order.price_cents if price_cents == o.KEEP else price_cents
        quantity = order.remaining_tenths if quantity_tenths == o.KEEP else quantity_tenths
        only_lowers = price == order.price_cents and quantity < order.remaining_tenths and not order.block
        comes_as_new = order.shown_tenths > 0 and not only_lowers
        book = self.books[order.book_key]
        if comes_as_new:
            book.dequeue(order)
        order.price_cents = price
        order.remaining_tenths = quantity
        order.shown_tenths = min(order.shown_tenths, quantity)
        self._report(o.MODIFIED, order, None)
        if comes_as_new:
            self._arrive_again(book, order)

    def cancel(self, order: Order) -> None:
        self._withdraw(order, o.CANCELLED)

    def deactivate(self, order: Order) -> bool:
        """Takes an order out of its book but keeps it. False if it was inactive already."""
        if order.shown_tenths == 0:
            return False
        book = self.books[order.book_key]
        book.dequeue(order)
        book.inactive[order.id] = order
        self._report(o.DEACTIVATED, order, None)
        return True

    def reactivate(self, order: Order) -> bool:
        """Brings an inactive order in as new. False if it was active."""
        if order.shown_tenths > 0:
            return False
        book = self.books[order.book_key]
        del book.inactive[order.id]
        self._report(o.REACTIVATED, order, None)
        self._arrive_again(book, order)
        return True

    def _arrive_again(self, book: Book, order: Order) -> None:
        self._take(book, order)
        if order.remaining_tenths > 0:
            book.enqueue(order)
        else:
            del self.orders[order.id]
        if self._grown:
            self._rematch()

    def _keep(self, order: Order) -> None:
        self.orders[order.id] = order
        if 0 < order.until_ns < order.start_ns - self._closes_ns[order.zone]:
            self._schedule(order.until_ns, order.book_key, order.id)

    def _take_out(self, book: Book, order: Order) -> None:
        del self.orders[order.id]
        if order.shown_tenths > 0:
            book.dequeue(order)
        else:
            del book.inactive[order.id]

    def _withdraw(self, order: Order, change: int) -> None:
        self._take_out(self.books[order.book_key], order)
        self._drop(order, change)

    def _drop(self, order: Order, change: int) -> None:
        order.remaining_tenths = 0
        self._report(change, order, None)

    def _report(self, change: int, order: Order, trade: Trade | None) -> None:
        if self._reporting:
            self.changes.append(Change(change, order, trade))

    # Capacity

    def capacity_changed(self, borders: list[int], start_ns: int, end_ns: int) -> None:
        """To be called after writing to the ledger: reads these borders again and re-matches."""
        for book in self.books.values():
            if book.start_ns <= end_ns and start_ns <= book.end_ns:
                for border in borders:
                    self._reread(book, border)
        self._rematch()

    def set_capacity(self, border: int, start_ns: int, minutes: int, forward: int, backward: int) -> None:
        account, end_ns = self.grid.accounts[border], start_ns + minutes * MINUTE_NS
        account.set_capacity(start_ns // account.period_ns, end_ns // account.period_ns, forward, backward)
        self.capacity_changed([border], start_ns, end_ns)

    def set_halted(self, border: int, halted: bool) -> None:
        self.grid.accounts[border].halted = halted
        self.capacity_changed([border], 0, NEVER_NS)

    def _reread(self, book: Book, border: int) -> None:
        if book.rooms.update(border, self.now_ns):
            self._grown.add(book.key)

    def _book_flows(self, start_ns: int, end_ns: int, paths: list[Path], way: int) -> None:
        for path in paths:
            for arc in path.arcs:
                border = arc >> 1
                account = self.grid.accounts[border]
                amount = -way * path.tenths if arc & 1 else way * path.tenths
                account.add_flow(start_ns // account.period_ns, end_ns // account.period_ns, amount)
                reach = 0 if account.ramp == NO_RAMP else 1
                first = start_ns // QUARTER_NS - reach
                for quarter in range(first, end_ns // QUARTER_NS + reach):
                    books = self._by_quarter.get(quarter)
                    if books is not None:
                        for book in books:
                            if quarter == first or book.start_ns == quarter * QUARTER_NS:
                                self._reread(book, border)

    # Trades

    def _take(self, book: Book, order: Order) -> None:
        """Trades an incoming order against the waiting orders that it crosses and can reach."""
        limit = crossing_rank(order)
        opposite = book.side(not order.buy)
        if opposite.top >= limit:
            return
        if book.block:
            other = self._whole_match(book, order)
            if other is not None:
                buy, sell = (order, other) if order.buy else (other, order)
                self._trade(book, buy, sell, other.price_cents, order.remaining_tenths)
            return
        while order.remaining_tenths > 0:
            rank = opposite.best(self.rooms(book).partners(order.zone, order.buy))
            if rank >= limit:
                return
            waiting = opposite.orders[rank]
            buy, sell = (order, waiting) if order.buy else (waiting, order)
            self._trade(book, buy, sell, waiting.price_cents, min(order.remaining_tenths, waiting.shown_tenths))

    def _whole_match(self, book: Book, order: Order) -> Order | None:
        """The best order of the same size that an AON order crosses and capacity carries in full."""
        limit, size, opposite = crossing_rank(order), order.remaining_tenths, book.side(not order.buy)
        rooms = self.rooms(book)
        partners = rooms.partners(order.zone, order.buy)
        for rank in opposite.by_size.get(size, []):
            if rank >= limit:
                break
            other = opposite.orders[rank]
            if other.zone == order.zone:
                return other
            if partners >> other.zone & 1:
                source, sink = (other.zone, order.zone) if order.buy else (order.zone, other.zone)
                if carried_by(route(self.grid, rooms.room.copy(), source, sink, size)) == size:
                    return other
                partners &= ~(1 << other.zone)
        return None

    def _trade(self, book: Book, buy: Order, sell: Order, price_cents: int, tenths: int) -> None:
        paths = _LOCAL
        if buy.zone != sell.zone:
            paths = route(self.grid, book.rooms.room.copy(), sell.zone, buy.zone, tenths)
            tenths = carried_by(paths)
            self._book_flows(book.start_ns, book.end_ns, paths, 1)
        trade = Trade(buy, sell, price_cents, tenths, paths)
        self.trades.append(trade)
        self._fill(book, buy, trade)
        self._fill(book, sell, trade)

    def _fill(self, book: Book, order: Order, trade: Trade) -> None:
        waiting = order.shown_tenths > 0
        if waiting and self._journal is not None:
            self._journal.append(_Before(order))
        order.remaining_tenths -= trade.tenths
        self._report(o.TRADED, order, trade)
        if not waiting:
            return
        if order.shown_tenths > trade.tenths:
            order.shown_tenths -= trade.tenths
            return
        book.dequeue(order)
        if order.remaining_tenths == 0:
            del self.orders[order.id]
            return
        price = order.price_cents + order.peak_delta_cents
        order.price_cents = max(-MAX_PRICE_CENTS, min(price, MAX_PRICE_CENTS))
        book.enqueue(order)
        self._report(o.REFRESHED, order, None)

    def _undo(self, journal: list[_Before], trades: int) -> None:
        for before in reversed(journal):
            order = before.order
            side = self.books[order.book_key].side(order.buy)
            if order.shown_tenths > 0:
                side.remove(order)
            order.price_cents = before.price_cents
            order.remaining_tenths = before.remaining_tenths
            order.shown_tenths = before.shown_tenths
            order.rank = before.rank
            side.add(order)
            self.orders[order.id] = order
        for trade in self.trades[trades:]:
            book = self.books[trade.buy.book_key]
            self._book_flows(book.start_ns, book.end_ns, trade.route, -1)
        del self.trades[trades:]
        self._grown.clear()

    # Re-matching

    def _rematch(self) -> None:
        while self._grown:
            book = self.books[min(self._grown)]
            while self._rematch_whole(book) if book.block else self._rematch_best(book):
                pass
            self._grown.discard(book.key)

    def _rematch_best(self, book: Book) -> bool:
        """Trades the best buy order that can reach a sell order.

        Zones that a failed buyer could reach hold no sell order cheap enough for any later, lower
        buyer, so no zone is visited twice.
        """
        cheapest = book.sells.top
        passed = 0
        while True:
            rank = book.buys.best(~passed)
            if rank == EMPTY:
                return False
            buy = book.buys.orders[rank]
            limit = crossing_rank(buy)
            if cheapest >= limit:
                return False
            sellers = self.rooms(book).spread(buy.zone, True, passed)
            rank = book.sells.best(sellers)
            if rank < limit:
                sell = book.sells.orders[rank]
                price = (buy.price_cents + sell.price_cents) // 2
                self._trade(book, buy, sell, price, min(buy.shown_tenths, sell.shown_tenths))
                return True
            passed |= sellers

    def _rematch_whole(self, book: Book) -> bool:
        """Trades the best AON buy order that has a match. Of one size, only a zone's best can be it."""
        ranks: list[int] = []
        for size, buys in book.buys.by_size.items():
            sells, seen = book.sells.by_size.get(size), 0
            for rank in buys:
                buy = book.buys.orders[rank]
                if sells is None or sells[0] >= crossing_rank(buy):
                    break
                if not seen >> buy.zone & 1:
                    seen |= 1 << buy.zone
                    ranks.append(rank)
        for rank in sorted(ranks):
            buy = book.buys.orders[rank]
            sell = self._whole_match(book, buy)
            if sell is not None:
                self._trade(book, buy, sell, (buy.price_cents + sell.price_cents) // 2, buy.shown_tenths)
                return True
        return False
