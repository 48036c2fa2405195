"""The capacity ledger as anyone can rebuild it from the public log."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tieline.continuous.ledger import Account, overlaps_any
from tieline.market.declaration import Market
from tieline.market.units import MINUTE_NS
from tieline.service.messages import contract_of
from tieline.v1.events_pb2 import Booking, Event, Reservation
from tieline.v1.trading_pb2 import Capacity, Trade

SavedAccounts = list[tuple[bool, list[tuple[int, int, int, bool, int]]]]


class Allocation(NamedTuple):
    """A change of one border's net flow over a span of its periods."""

    account: Account
    periods: range
    tenths: int

    def book(self) -> None:
        self.account.add_flow(self.periods.start, self.periods.stop, self.tenths)


class PublicLedger:
    def __init__(self, market: Market) -> None:
        self.accounts = {border.id: Account(border) for border in market.borders}
        self.reserved: dict[str, tuple[int, int]] = {}
        """The delivery spans in which an auction has halted all borders."""
        self._from_zones = {border.id: border.from_zone for border in market.borders}

    def apply(self, event: Event, kind: str | None) -> None:
        if kind == "capacity":
            set_capacity(self.accounts[event.capacity.border], event.capacity)
        elif kind == "halt":
            self.accounts[event.halt.border].halted = event.halt.halted
        elif kind == "trade":
            for allocation in self.allocations(event.trade):
                allocation.book()
        elif kind == "reservation":
            reservation = event.reservation
            if reservation.step == Reservation.STEP_HALT:
                self.reserved[reservation.auction] = reservation.start_ns, reservation.end_ns
            else:
                self.reserved.pop(reservation.auction, None)
        elif kind == "booking":
            for allocation in booked(self.accounts, event.booking):
                allocation.book()

    def is_reserved(self, start_ns: int, end_ns: int) -> bool:
        return overlaps_any(self.reserved, start_ns, end_ns)

    def allocations(self, trade: Trade) -> Iterator[Allocation]:
        for route in trade.routes:
            contract = contract_of(trade.contract)
            for zone, border in zip(route.zones, route.borders, strict=False):
                account, way = self.accounts[border], 1 if zone == self._from_zones[border] else -1
                yield Allocation(
                    account, account.periods(contract.start_ns, contract.end_ns), way * route.quantity_tenths
                )


def set_capacity(account: Account, capacity: Capacity) -> None:
    periods = account.periods(capacity.start_ns, capacity.start_ns + capacity.minutes * MINUTE_NS)
    account.set_capacity(periods.start, periods.stop, capacity.forward_tenths, capacity.backward_tenths)


def booked(accounts: dict[str, Account], booking: Booking) -> Iterator[Allocation]:
    for series in booking.flows:
        account, length_ns = accounts[series.id], series.minutes * MINUTE_NS
        for index, tenths in enumerate(series.values):
            start_ns = booking.start_ns + index * length_ns
            if tenths:
                yield Allocation(
                    account,
                    account.periods(start_ns, start_ns + length_ns),
                    -tenths if booking.reversal else tenths,
                )


def save_accounts(accounts: Iterable[Account]) -> SavedAccounts:
    return [
        (
            account.halted,
            [
                (period, entry.forward, entry.backward, entry.declared, entry.flow)
                for period, entry in sorted(account.entries.items())
            ],
        )
        for account in accounts
    ]


def load_accounts(accounts: Iterable[Account], saved: SavedAccounts) -> None:
    for account, (halted, entries) in zip(accounts, saved, strict=True):
        account.halted = halted
        for period, forward, backward, declared, flow in entries:
            entry = account.write(period)
            entry.forward, entry.backward, entry.declared, entry.flow = forward, backward, declared, flow
