"""A desk holds books: it runs admitted operations on a matcher and reports what they did.

Each shard has one for the books that it holds, and the allocator one for those that are lent to it.
It is the same code, so where a book is held never changes a result.
"""

from collections.abc import Callable, Iterable

import msgspec

from tieline.continuous import orders as o
from tieline.continuous.admission import Admission
from tieline.continuous.matcher import Matcher
from tieline.continuous.reasons import Reason
from tieline.continuous.views import Levels, depth, local_view
from tieline.log.names import PUBLIC
from tieline.log.runner import Outputs
from tieline.market.contracts import Contract
from tieline.market.declaration import Market
from tieline.market.units import NEVER_NS, SECOND_NS
from tieline.service.messages import (
    contract_message,
    contract_of,
    levels_message,
    order_message,
    order_of,
    qualified,
    unqualified,
)
from tieline.v1 import trading_pb2 as pb
from tieline.v1.events_pb2 import Outcome

DEPTH_LEVELS = 10
_DEPTH_EVERY_NS = SECOND_NS


class DeskState(msgspec.Struct, array_like=True):
    orders: list[o.SavedOrder]
    trades_made: int
    unpublished: dict[int, Contract]
    published_ns: int


class Desk:
    def __init__(self, market: Market, zone: str) -> None:
        """`zone` is the shard's, or empty for the allocator."""
        self.matcher = Matcher(market, reporting=True)
        self.touched: set[int] = set()
        """The books that changed in this record."""
        self.flows_changed = False
        self._zone = zone
        self._admission = Admission(market, (), 0)
        self._trades_made = 0
        self._unpublished: dict[int, Contract] = {}
        self._published_ns = 0

    def begin(self, now_ns: int, out: Outputs, outcome_for: Callable[[int], Outcome]) -> None:
        """Starts a record. `outcome_for` gives the place for a zone's reports and answers."""
        self._out, self._outcome_for = out, outcome_for
        self.touched, self.flows_changed = set(), False
        self.matcher.advance(now_ns)
        self.report()

    def run(self, operation: pb.Operation, kind: str | None, zone: int) -> None:
        matcher, hub = self.matcher, operation.hub
        refusal, view = None, None
        if kind == "submit":
            order = operation.submit
            matcher.place(order_of(order, qualified(hub, order.id), zone))
        elif kind == "cancel" or kind == "deactivate" or kind == "reactivate":
            refusal = self._change(kind, matcher.orders.get(qualified(hub, getattr(operation, kind))))
        elif kind == "modify":
            refusal = self._modify(operation.modify, hub)
        elif kind == "basket":
            matcher.place_basket([order_of(leg, qualified(hub, leg.id), zone) for leg in operation.basket.orders])
        elif kind == "view":
            view = levels_message(*self.view(contract_of(operation.view), zone))
        trade_ids = self.report()
        if ticket := operation.ticket:
            reason = pb.Reason.ValueType(refusal or 0)
            self._outcome_for(zone).answers.add(ticket=ticket, hub=hub, reason=reason, trade_ids=trade_ids, view=view)

    def _change(self, kind: str, order: o.Order | None) -> Reason | None:
        if order is None:
            return Reason.UNKNOWN_ORDER
        if kind == "cancel":
            self.matcher.cancel(order)
            return None
        done = self.matcher.deactivate(order) if kind == "deactivate" else self.matcher.reactivate(order)
        return None if done else Reason.WRONG_STATE

    def _modify(self, change: pb.Modification, hub: str) -> Reason | None:
        order = self.matcher.orders.get(qualified(hub, change.id))
        if order is None:
            return Reason.UNKNOWN_ORDER
        price = change.price_cents if change.HasField("price_cents") else o.KEEP
        quantity = change.quantity_tenths if change.HasField("quantity_tenths") else o.KEEP
        refusal = self._admission.modification(order.peak_tenths, price, quantity)
        if refusal is None:
            self.matcher.modify(order, price, quantity)
        return refusal

    def view(self, contract: Contract, zone: int) -> tuple[Levels, Levels]:
        return local_view(self.matcher, o.contract_key(*contract), zone)

    def report(self) -> list[str]:
        """Sends on what the matcher has done since the last call, and gives the ids of its trades."""
        matcher = self.matcher
        if not matcher.changes:
            return []
        trades = {id(trade): self._publish(trade) for trade in matcher.trades}
        for change in matcher.changes:
            order = change.order
            hub, name = unqualified(order.id)
            self._outcome_for(order.zone).executions.add(
                hub=hub,
                order_id=name,
                change=pb.Change.ValueType(change.kind),
                side=pb.SIDE_BUY if order.buy else pb.SIDE_SELL,
                price_cents=change.price_cents,
                remaining_tenths=change.remaining_tenths,
                hidden_tenths=change.hidden_tenths,
                trade=None if change.trade is None else trades[id(change.trade)],
            )
            if order.book_key not in self.touched:
                self._touch(Contract(order.start_ns, order.minutes, order.block))
        matcher.changes.clear()
        matcher.trades.clear()
        return [trade.id for trade in trades.values()]

    def _touch(self, contract: Contract) -> None:
        key = o.contract_key(*contract)
        self.touched.add(key)
        self._unpublished[key] = contract

    def _publish(self, trade: o.Trade) -> pb.Trade:
        grid, buy = self.matcher.grid, trade.buy
        self._trades_made += 1
        message = self._out.to(PUBLIC).trade
        message.id = f"{self._zone}:{self._trades_made}" if self._zone else f"T{self._trades_made}"
        message.contract.CopyFrom(contract_message(buy.start_ns, buy.minutes, buy.block))
        message.price_cents, message.quantity_tenths = trade.price_cents, trade.tenths
        message.buy_zone, message.sell_zone = grid.zone_ids[buy.zone], grid.zone_ids[trade.sell.zone]
        for path in trade.route:
            borders = [grid.accounts[arc >> 1].id for arc in path.arcs]
            message.routes.add(zones=grid.zones_on(path), borders=borders, quantity_tenths=path.tenths)
            self.flows_changed = True
        return message

    def hand_over(self, contract: Contract, zone: int) -> list[pb.OpenOrder]:
        self._touch(contract)
        leaving = []
        for order in self.matcher.hand_over(zone, o.contract_key(*contract)):
            hub, name = unqualified(order.id)
            message = order_message(order, name)
            leaving.append(
                pb.OpenOrder(hub=hub, order=message, active=order.shown_tenths > 0, shown_tenths=order.shown_tenths)
            )
        return leaving

    def take_over(self, contract: Contract, zone: int, arriving: Iterable[pb.OpenOrder]) -> None:
        self._touch(contract)
        orders = []
        for listed in arriving:
            orders.append(order_of(listed.order, qualified(listed.hub, listed.order.id), zone))
            orders[-1].shown_tenths = listed.shown_tenths
        self.matcher.take_over(orders)
        self.report()

    def finish(self) -> None:
        """Ends a record. The public sees the depth of the books that changed, at most once a second."""
        now_ns = self.matcher.now_ns
        if not self._unpublished or now_ns < self._published_ns + self._depth_interval_ns():
            return
        for key, contract in sorted(self._unpublished.items()):
            book, event = self.matcher.books.get(key), self._out.to(PUBLIC).depth
            event.zone = self._zone
            event.contract.CopyFrom(contract_message(*contract))
            if book is not None and (book.buys.orders or book.sells.orders):
                event.levels.CopyFrom(levels_message(depth(book, True, DEPTH_LEVELS), depth(book, False, DEPTH_LEVELS)))
        self._unpublished, self._published_ns = {}, now_ns

    def _depth_interval_ns(self) -> int:
        """A second for every ten books that wait, so that the depth costs little however busy they are."""
        return _DEPTH_EVERY_NS * (1 + len(self._unpublished) // 10)

    def due_ns(self) -> int:
        publishing_ns = self._published_ns + self._depth_interval_ns() if self._unpublished else NEVER_NS
        return min(self.matcher.next_deadline_ns, publishing_ns)

    def save(self) -> DeskState:
        books = self.matcher.books
        orders = [order.saved() for key in sorted(books) for order in books[key].open_orders()]
        return DeskState(orders, self._trades_made, self._unpublished, self._published_ns)

    def load(self, state: DeskState, now_ns: int) -> None:
        self._trades_made, self._unpublished, self._published_ns = (
            state.trades_made,
            state.unpublished,
            state.published_ns,
        )
        orders = [o.Order(*fields[:-1]) for fields in state.orders]
        for order, fields in zip(orders, state.orders, strict=True):
            order.shown_tenths = fields[-1]
        self.matcher.advance(now_ns)
        self.matcher.take_over(orders)
