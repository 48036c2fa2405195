"""The allocator's state machine."""

import msgspec

from tieline.continuous.admission import admit_capacity
from tieline.continuous.orders import contract_key
from tieline.continuous.reasons import Reason
from tieline.continuous.views import Levels
from tieline.log.names import AUCTIONS, PUBLIC, zone_log
from tieline.log.runner import Machine, Outputs, UnknownEvent
from tieline.market.contracts import Contract
from tieline.market.declaration import Market
from tieline.market.units import DAY_NS, NEVER_NS
from tieline.service.desk import Desk, DeskState
from tieline.service.messages import contract_message, contract_of, levels_message
from tieline.service.offers import fits, offer_of
from tieline.service.public_ledger import SavedAccounts, booked, load_accounts, save_accounts
from tieline.v1 import trading_pb2 as pb
from tieline.v1.events_pb2 import Booking, Depth, Event, Handover, Offer, Outcome, Reservation

_KEPT_DAYS = 2
"""How long the ledger remembers a delivered period. The logs keep it for good."""

_View = tuple[Levels, Levels]


class _State(msgspec.Struct, array_like=True):
    accounts: SavedAccounts
    reserved: dict[str, tuple[int, int]]
    bookings: dict[str, bytes]
    desk: DeskState
    watched: list[tuple[tuple[int, Contract], _View | None]]
    day: int
    views_due_ns: int


def capacity_refusal(market: Market, capacity: pb.Capacity) -> Reason | None:
    border = next((border for border in market.borders if border.id == capacity.border), None)
    if border is None:
        return Reason.UNKNOWN_BORDER
    return admit_capacity(
        border.mtu, capacity.start_ns, capacity.minutes, capacity.forward_tenths, capacity.backward_tenths
    )


class Allocator(Machine):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.desk = Desk(market, "")
        self.grid = self.desk.matcher.grid
        self._accounts = {account.id: account for account in self.grid.accounts}
        self._zones = {name: self.grid.zones[hub.zone] for name, (_, hub) in market.hubs().items()}
        self._logs = [zone_log(zone) for zone in self.grid.zone_ids]
        self._bookings: dict[str, bytes] = {}
        """What each auction has booked, until it is released: a cancellation takes that back."""
        self._watched: dict[tuple[int, Contract], _View | None] = {}
        self._views_due_ns = NEVER_NS
        """When a border next closes for a watched book."""
        self._day = 0

    def apply(self, events: list[Event], out: Outputs) -> None:
        self._out = out
        self._outcomes: dict[int, Outcome] = {}
        self.desk.begin(self.now_ns, out, self._outcome)
        if self.now_ns // DAY_NS > self._day:
            self._day = self.now_ns // DAY_NS
            for account in self.grid.accounts:
                account.forget((self._day - _KEPT_DAYS) * DAY_NS)
        for event in events:
            kind = event.WhichOneof("kind")
            if kind == "operations":
                self._operate(event)
            elif kind == "lend":
                self.desk.take_over(
                    contract_of(event.lend.contract), self.grid.zones[event.lend.zone], event.lend.orders
                )
            elif kind == "recall":
                self._give_back(event.recall)
            elif kind in ("capacity", "halt"):
                reason = pb.Reason.ValueType(self._set(event, kind) or 0)
                out.answers.append(pb.Answer(ticket=event.ticket, reason=reason, trade_ids=self.desk.report()))
            elif kind == "reservation":
                self._reserve(event.reservation)
            elif kind == "booking":
                self._book(event.booking)
            else:
                raise UnknownEvent(kind)
        self._show_watched_books()
        self.desk.finish()

    def _outcome(self, zone: int) -> Outcome:
        outcome = self._outcomes.get(zone)
        if outcome is None:
            outcome = self._outcomes[zone] = self._out.to(self._logs[zone]).outcome
        return outcome

    # Books

    def _operate(self, event: Event) -> None:
        for operation in event.operations.operations:
            kind, zone = operation.WhichOneof("kind"), self._zones[operation.hub]
            if kind == "watch":
                self._watched[zone, contract_of(operation.watch)] = None
            self.desk.run(operation, kind, zone)

    def _give_back(self, recall: Handover) -> None:
        contract, zone = contract_of(recall.contract), self.grid.zones[recall.zone]
        self._watched.pop((zone, contract), None)
        orders = self.desk.hand_over(contract, zone)
        self._out.to(self._logs[zone]).give_back.CopyFrom(
            Handover(zone=recall.zone, contract=recall.contract, orders=orders)
        )

    def _show_watched_books(self) -> None:
        all_changed = self.desk.flows_changed or self._views_due_ns <= self.now_ns
        renewed = False
        for (zone, contract), shown in self._watched.items():
            if shown is None or all_changed or contract_key(*contract) in self.desk.touched:
                renewed |= shown is None
                view = self._watched[zone, contract] = self.desk.view(contract, zone)
                if view != shown:
                    depth = Depth(contract=contract_message(*contract), levels=levels_message(*view))
                    self._out.to(self._logs[zone]).view.CopyFrom(depth)
        if renewed or self._views_due_ns <= self.now_ns:
            leads = {account.closes_ns for account in self.grid.accounts}
            closures = (contract.start_ns - lead for _, contract in self._watched for lead in leads)
            self._views_due_ns = min((at_ns for at_ns in closures if at_ns > self.now_ns), default=NEVER_NS)

    # Capacity

    def _set(self, event: Event, kind: str) -> Reason | None:
        """The public hears of the change before the trades that it allows."""
        matcher, capacity = self.desk.matcher, event.capacity
        if kind == "halt":
            if event.halt.border not in self.grid.borders:
                return Reason.UNKNOWN_BORDER
            self._out.to(PUBLIC).halt.CopyFrom(event.halt)
            matcher.set_halted(self.grid.borders[event.halt.border], event.halt.halted)
        else:
            if refusal := capacity_refusal(self.market, capacity):
                return refusal
            self._out.to(PUBLIC).capacity.CopyFrom(capacity)
            limits = capacity.forward_tenths, capacity.backward_tenths
            matcher.set_capacity(self.grid.borders[capacity.border], capacity.start_ns, capacity.minutes, *limits)
        self.desk.flows_changed = True
        return None

    # Auctions

    def _reserve(self, reservation: Reservation) -> None:
        auction, span = reservation.auction, (reservation.start_ns, reservation.end_ns)
        if reservation.step == Reservation.STEP_OFFER:
            self._out.to(AUCTIONS).offer.CopyFrom(self._offer(auction))
            return
        if reservation.step == Reservation.STEP_HALT:
            self.grid.reserved[auction] = span
        else:
            self.grid.reserved.pop(auction, None)
            booking = self._bookings.pop(auction, None)
            if booking is not None and reservation.step == Reservation.STEP_CANCEL:
                reversal = Booking.FromString(booking)
                reversal.reversal = True
                self._enter(reversal)
        self._out.to(PUBLIC).reservation.CopyFrom(reservation)
        self._reread(*span)

    def _offer(self, auction: str) -> Offer:
        offer = Offer(auction=auction)
        for border in self.market.borders:
            minutes = max(border.mtu, self.market.zone(border.from_zone).mtu, self.market.zone(border.to_zone).mtu)
            offer.borders.append(offer_of(self._accounts[border.id], minutes, *self.grid.reserved[auction]))
        return offer

    def _book(self, booking: Booking) -> None:
        """A TSO may have cut capacity while the auction was solved. Then it gets a new offer instead."""
        offer = self._offer(booking.auction)
        left = {border.border: border for border in offer.borders}
        if not all(fits(left[series.id], series.values) for series in booking.flows):
            self._out.to(AUCTIONS).offer.CopyFrom(offer)
            return
        self._bookings[booking.auction] = booking.SerializeToString()
        self._enter(booking)
        self._out.to(AUCTIONS).booked = booking.auction
        self._reread(*self.grid.reserved[booking.auction])

    def _enter(self, booking: Booking) -> None:
        for allocation in booked(self._accounts, booking):
            allocation.book()
        self._out.to(PUBLIC).booking.CopyFrom(booking)

    def _reread(self, start_ns: int, end_ns: int) -> None:
        self.desk.matcher.capacity_changed(list(range(len(self.grid.accounts))), start_ns, end_ns)
        self.desk.report()
        self.desk.flows_changed = True

    # State

    def due_ns(self) -> int:
        return min(self.desk.due_ns(), self._views_due_ns)

    def save(self) -> bytes:
        ledger = save_accounts(self.grid.accounts), self.grid.reserved, self._bookings
        return msgspec.msgpack.encode(
            _State(*ledger, self.desk.save(), list(self._watched.items()), self._day, self._views_due_ns)
        )

    def load(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_State)
        load_accounts(self.grid.accounts, saved.accounts)
        self.grid.reserved, self._bookings, self._day = saved.reserved, saved.bookings, saved.day
        self._watched, self._views_due_ns = dict(saved.watched), saved.views_due_ns
        self.desk.load(saved.desk, self.now_ns)
