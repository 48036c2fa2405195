"""The design's invariants, checked against what the public and the NEMOs were told."""

from collections.abc import Callable
from copy import copy

from tieline.errors import Failure
from tieline.log import names
from tieline.log.runner import Runner
from tieline.market.declaration import Market
from tieline.market.units import MINUTE_NS
from tieline.replay.source import desk_of
from tieline.service.messages import contract_of, qualified, unqualified
from tieline.service.offers import fits, offer_of
from tieline.service.public_ledger import PublicLedger, load_accounts, save_accounts
from tieline.v1 import trading_pb2 as pb
from tieline.v1.events_pb2 import Booking, Record

Check = Callable[[Record, int], str | None]
"""Looks at a record, at its machine's time, and says what is wrong with it."""

_PUBLIC, _BUYER, _SELLER = 1, 2, 4


class Audit:
    def __init__(self, market: Market, runners: dict[str, Runner]) -> None:
        """The runners stand at their logs' starts, and are folded by the caller."""
        self._runners, self._owners = runners, {hub: nemo for hub, (nemo, _) in market.hubs().items()}
        self._from_the_start = all(runner.position == 0 for runner in runners.values())
        self._ledger = PublicLedger(market)
        known: PublicLedger | None = getattr(runners[names.PUBLIC].machine, "ledger", None)
        if known is not None:
            load_accounts(self._ledger.accounts.values(), save_accounts(known.accounts.values()))
            self._ledger.reserved = copy(known.reserved)
        self._told: dict[str, int] = {}
        """For each trade, who has heard of it."""
        self._open: dict[str, int] = {}
        self.trades = self.auctions = 0

    def checker(self, log: str) -> Check | None:
        if names.kind_of(log) == "nemo":
            nemo = names.owner_of(log)
            return lambda record, _: self._reports(record, nemo)
        return self._public if log == names.PUBLIC else None

    def _tell(self, trade: str, who: int) -> str | None:
        told = self._told.get(trade, 0)
        self._told[trade] = told | who
        return f"trade {trade} is {'booked' if who == _PUBLIC else 'reported'} twice" if told & who else None

    def _public(self, record: Record, _: int) -> str | None:
        for event in record.events:
            kind, fault = event.WhichOneof("kind"), None
            if kind == "trade":
                self.trades += 1
                fault = self._tell(event.trade.id, _PUBLIC) or self._allocate(event.trade, record.sent_ns)
            else:
                fault = self._check_booking(event.booking) if kind == "booking" else None
                self.auctions += kind == "auction_result"
                self._ledger.apply(event, kind)
            if fault:
                return fault
        return None

    def _allocate(self, trade: pb.Trade, at_ns: int) -> str | None:
        if trade.buy_zone == trade.sell_zone and not trade.routes:
            return None
        contract = contract_of(trade.contract)
        if sum(route.quantity_tenths for route in trade.routes) != trade.quantity_tenths:
            return f"the routes of trade {trade.id} do not carry its quantity"
        for allocation in self._ledger.allocations(trade):
            account, periods, tenths = allocation
            if (
                account.halted
                or at_ns >= contract.start_ns - account.closes_ns
                or self._ledger.is_reserved(contract.start_ns, contract.end_ns)
            ):
                return f"trade {trade.id} crosses {account.id}, which was halted or closed"
            if abs(tenths) > account.room(periods.start, periods.stop)[tenths < 0]:
                return f"trade {trade.id} exceeds the capacity or the ramp of {account.id}"
            allocation.book()
        return None

    def _check_booking(self, booking: Booking) -> str | None:
        for series in () if booking.reversal else booking.flows:
            end_ns = booking.start_ns + len(series.values) * series.minutes * MINUTE_NS
            if not fits(
                offer_of(self._ledger.accounts[series.id], series.minutes, booking.start_ns, end_ns),
                series.values,
            ):
                return f"auction {booking.auction} exceeds the capacity or the ramp of {series.id}"
        return None

    def _reports(self, record: Record, nemo: str) -> str | None:
        for event in record.events:
            outcome = event.outcome
            for report in outcome.executions:
                hub = report.hub
                if fault := self._foreign(hub, nemo) or self._follow(qualified(hub, report.order_id), report):
                    return fault
            for award in outcome.awards:
                for hub in {fill.hub for fill in award.fills}:
                    if fault := self._foreign(hub, nemo):
                        return fault
        return None

    def _foreign(self, hub: str, nemo: str) -> str | None:
        return None if self._owners.get(hub) == nemo else f"NEMO {nemo} is told of hub {hub}, which is not its own"

    def _follow(self, key: str, report: pb.ExecutionReport) -> str | None:
        """Each report takes up an order where the one before left it."""
        change, remaining, before = report.change, report.remaining_tenths, self._open.get(key)
        if remaining:
            self._open[key] = remaining
        else:
            self._open.pop(key, None)
        if (change == pb.CHANGE_ACCEPTED) != (before is None) and (before is not None or self._from_the_start):
            return f"order {report.order_id} is {'reported but not open' if before is None else 'accepted twice'}"
        if change != pb.CHANGE_TRADED:
            return None
        trade, buying = report.trade, report.side == pb.SIDE_BUY
        if before is not None and before - trade.quantity_tenths != remaining:
            return f"trade {trade.id} does not account for what is left of order {report.order_id}"
        if trade.price_cents > report.price_cents if buying else trade.price_cents < report.price_cents:
            return f"trade {trade.id} passes the limit of order {report.order_id}"
        return self._tell(trade.id, _BUYER if buying else _SELLER)

    def finish(self, complete: bool) -> None:
        """With nothing in flight, every trade has reached all three, and every open order is in a book."""
        if not (complete and self._from_the_start):
            return
        for trade, told in self._told.items():
            if told != _PUBLIC | _BUYER | _SELLER:
                raise Failure(f"trade {trade}: was not told to the buyer, the seller and the public alike")
        desks = filter(None, map(desk_of, self._runners.values()))
        held = {key: order.remaining_tenths for desk in desks for key, order in desk.matcher.orders.items()}
        for key, _ in sorted(held.items() ^ self._open.items()):
            hub, name = unqualified(key)
            raise Failure(
                f"order {name} of hub {hub}: the books hold {held.get(key, 0)} tenths, its reports "
                f"{self._open.get(key, 0)}"
            )
