"""The coordinator's state machine. It never solves: it checks the solutions that reach its log."""

from datetime import timedelta

import msgspec

from tieline.auction.case import Case
from tieline.auction.validation import validate
from tieline.errors import BadInput
from tieline.files import documents
from tieline.files.text import decode, naming
from tieline.log.names import ALLOCATOR, PUBLIC, nemo_log
from tieline.log.runner import Machine, Outputs, UnknownEvent
from tieline.market.calendar import clock_ns, delivery_day, market_text
from tieline.market.currency import MAX_RATE_MILLIONTHS
from tieline.market.declaration import Market, require_known
from tieline.market.units import DAY_NS, NEVER_NS
from tieline.service.credentials import Caller, Role
from tieline.v1 import auctions_pb2 as pb
from tieline.v1.events_pb2 import Booking, Event, ExchangeRate, Offer, Reservation, Solution
from tieline.v1.trading_pb2 import Answer
from tieline_coordinator import intake
from tieline_coordinator.auctions import (
    BOOKING,
    CANCELLED,
    NEXT_PHASES,
    OPEN,
    PUBLISHED,
    SOLVING,
    WAITING,
    Auction,
)
from tieline_coordinator.publication import Publication

_DAYS_OPEN = 3
"""Gates are open for today, tomorrow and the day after."""
_MOST_AUCTIONS = 100


class _State(msgspec.Struct, array_like=True):
    auctions: dict[str, Auction]
    rates: dict[str, int]
    informed: list[str]
    next_day_ns: int


class Coordinator(Machine):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.auctions: dict[str, Auction] = {}
        self._rates: dict[str, int] = {}
        self._informed: list[str] = []
        """The NEMOs that have been told the rates. One that joins later is told on joining."""
        self._next_day_ns = 0

    def apply(self, events: list[Event], out: Outputs) -> None:
        self._out = out
        self._keep_time()
        for nemo in self.market.nemos:
            if nemo.id not in self._informed:
                self._informed.append(nemo.id)
                for currency, millionths in self._rates.items():
                    out.to(nemo_log(nemo.id)).rate.CopyFrom(ExchangeRate(currency=currency, millionths=millionths))
        for event in events:
            kind = event.WhichOneof("kind")
            if kind in ("bids", "constraints", "decision", "rate"):
                self._request(event, kind)
            elif kind == "offer":
                self._offered(event.offer)
            elif kind == "solution":
                self._solved(event.solution)
            elif kind == "booked":
                auction = self.auctions.get(event.booked)
                if auction is not None and auction.phase == BOOKING:
                    self._publish(auction, Publication(auction, self.market, Solution.FromString(auction.solution)))
            else:
                raise UnknownEvent(kind)
        self._keep_time()

    # The timetable

    def _keep_time(self) -> None:
        if self._next_day_ns <= self.now_ns:
            self._open_gates()
        while due := [auction for auction in self.auctions.values() if auction.due_ns() <= self.now_ns]:
            auction = min(due, key=Auction.due_ns)
            if auction.is_over:
                self._reserve(auction, Reservation.STEP_RELEASE)
            elif not auction.holds_borders:
                self._reserve(auction, Reservation.STEP_HALT)
            elif auction.phase == OPEN:
                self._move(auction, WAITING)
                self._reserve(auction, Reservation.STEP_OFFER)
            else:
                self._cancel(auction, "cancelled by the timetable: there was no result in time")

    def _open_gates(self) -> None:
        today = delivery_day(self.now_ns)
        self._next_day_ns = clock_ns(today + timedelta(1))
        for name, auction in list(self.auctions.items()):
            if auction.is_over and not auction.holds_borders and auction.end_ns + DAY_NS < self.now_ns:
                del self.auctions[name]
        for ahead in range(_DAYS_OPEN):
            for sitting in self.market.timetable.sittings(today + timedelta(ahead)):
                if sitting.id not in self.auctions and sitting.closes_ns > self.now_ns:
                    self._open(Auction.of(sitting))

    def _open(self, auction: Auction) -> None:
        self.auctions[auction.id] = auction
        self._out.to(PUBLIC).auction.CopyFrom(auction.public_message())

    def _move(self, auction: Auction, phase: int) -> None:
        assert phase in NEXT_PHASES[auction.phase], (auction.phase, phase)
        auction.phase = phase
        if auction.is_over:
            auction.bids, auction.constraints, auction.solution, auction.offer, auction.network = (
                {},
                {},
                b"",
                None,
                None,
            )
        self._out.to(PUBLIC).auction.CopyFrom(auction.public_message())

    def _reserve(self, auction: Auction, step: Reservation.Step.ValueType) -> None:
        auction.holds_borders = step in (Reservation.STEP_HALT, Reservation.STEP_OFFER)
        reservation = Reservation(auction=auction.id, step=step, start_ns=auction.start_ns, end_ns=auction.end_ns)
        self._out.to(ALLOCATOR).reservation.CopyFrom(reservation)

    def _cancel(self, auction: Auction, note: str) -> None:
        auction.notes.append(note)
        self._move(auction, CANCELLED)
        if auction.holds_borders:
            self._reserve(auction, Reservation.STEP_CANCEL)

    # Requests

    def _request(self, event: Event, kind: str) -> None:
        caller, answer = Caller.parse(event.caller), Answer(ticket=event.ticket)
        if caller is None:
            raise UnknownEvent(f"{kind} from nobody")
        try:
            if kind == "bids":
                intake.take_bids(self._gate(event.bids.auction), self.market, caller.name, event.bids)
            elif kind == "constraints":
                intake.take_constraints(
                    self._gate(event.constraints.auction), self.market, caller.name, event.constraints
                )
            elif kind == "decision":
                self._decide(event.decision, caller)
            else:
                self._set_rate(event.rate)
        except BadInput as error:
            answer.problem = str(error)[:1000]
        if caller.role is Role.NEMO:
            self._out.to(nemo_log(caller.name)).outcome.answers.append(answer)
        else:
            self._out.answers.append(answer)

    def _find(self, name: str) -> Auction:
        if name not in self.auctions:
            raise BadInput(f"auction: there is no auction {name!r}")
        return self.auctions[name]

    def _gate(self, name: str) -> Auction:
        if self._find(name).phase != OPEN:
            raise BadInput(f"auction: the gate of {name} has closed")
        return self.auctions[name]

    def _set_rate(self, rate: ExchangeRate) -> None:
        currencies = {hub.currency for _, hub in self.market.hubs().values()} - {"EUR"}
        require_known("currency", "local currency", [rate.currency], currencies)
        if not 0 < rate.millionths <= MAX_RATE_MILLIONTHS:
            raise BadInput("millionths: a rate lies above 0, up to 100,000 to the euro")
        self._rates[rate.currency] = rate.millionths
        for nemo in self.market.nemos:
            self._out.to(nemo_log(nemo.id)).rate.CopyFrom(rate)

    def _decide(self, decision: pb.Decision, caller: Caller) -> None:
        kind = decision.WhichOneof("kind")
        if kind == "open_case_json":
            self._open_apart(decision)
            return
        auction, because = (
            self._find(decision.auction),
            f" by {caller.name} at {market_text(self.now_ns)}: {decision.reason[:500]}",
        )
        if auction.is_over or (kind != "cancel" and auction.phase not in (OPEN, WAITING)):
            raise BadInput(f"auction: {auction.id} is {pb.Phase.Name(pb.Phase.ValueType(auction.phase))[6:].lower()}")
        if kind == "cancel" and decision.cancel:
            self._cancel(auction, "cancelled" + because)
            return
        if kind == "close" and not auction.name and auction.phase == OPEN:
            self._move(auction, WAITING)
        elif kind == "extend_to_ns" and auction.name:
            self._extend(auction, decision.extend_to_ns)
            auction.notes.append(f"gate extended to {market_text(auction.closes_ns)}{because}")
        elif kind == "without_nemo":
            require_known("without_nemo", "NEMO", [decision.without_nemo], [nemo.id for nemo in self.market.nemos])
            auction.without_nemos.append(decision.without_nemo)
            auction.notes.append(f"goes on without NEMO {decision.without_nemo}{because}")
        elif kind == "without_border" and auction.name:
            require_known("without_border", "border", [decision.without_border], [b.id for b in self.market.borders])
            auction.without_borders.append(decision.without_border)
            auction.notes.append(f"goes on without border {decision.without_border}{because}")
        else:
            raise BadInput(f"this decision does not apply to {auction.id}")
        auction.failed = False
        self._solve_if_complete(auction)

    def _extend(self, auction: Auction, closes_ns: int) -> None:
        if not max(self.now_ns, auction.closes_ns) < closes_ns < auction.start_ns:
            raise BadInput("extend_to_ns: lies after the present closure and the present time, and before delivery")
        auction.closes_ns, auction.offer = closes_ns, None
        if auction.phase == WAITING:
            self._move(auction, OPEN)
        else:
            self._open(auction)

    def _open_apart(self, decision: pb.Decision) -> None:
        name, seconds = decision.auction, decision.time_limit_seconds
        if (
            name in self.auctions
            or not 0 < len(name) <= 100
            or not name.isprintable()
            or len(self.auctions) >= _MOST_AUCTIONS
        ):
            raise BadInput(f"auction: needs a new name of 1 to 100 characters, and at most {_MOST_AUCTIONS} are kept")
        if not 0 <= seconds <= 86_400:
            raise BadInput("time_limit_seconds: lies from 0 to 86,400")
        with naming("open_case_json"):
            case = documents.parse(decode(decision.open_case_json, "utf-8"), Case)
            horizon = validate(case)
            if any(case.orders()):
                raise BadInput("holds orders; those come from the NEMOs")
        self._open(
            Auction(
                name,
                "",
                case.rulebook,
                horizon.start_ns,
                horizon.end_ns,
                time_limit_seconds=seconds or None,
                network=case,
            )
        )

    # Solving and publishing

    def _offered(self, offer: Offer) -> None:
        auction = self.auctions.get(offer.auction)
        if auction is not None and auction.phase in (WAITING, BOOKING):
            auction.offer = offer.SerializeToString()
            if auction.phase == BOOKING:
                auction.notes.append("capacity changed before the flows were booked, so it is solved again")
                self._move(auction, WAITING)
            self._solve_if_complete(auction)

    def _solve_if_complete(self, auction: Auction) -> None:
        has_capacity = auction.offer is not None or not auction.name
        if auction.phase == WAITING and has_capacity and not auction.failed and not any(auction.missing(self.market)):
            auction.attempt += 1
            self._move(auction, SOLVING)

    def _solved(self, solution: Solution) -> None:
        auction = self.auctions.get(solution.auction)
        if auction is None or auction.phase != SOLVING or solution.attempt != auction.attempt:
            return
        if solution.failure:
            auction.notes.append(solution.failure)
            auction.failed = True
            self._move(auction, WAITING)
            return
        publication = Publication(auction, self.market, solution)
        if faults := publication.faults():
            auction.notes.append(f"a solution failed the check: {faults[0]}")
        elif auction.name:
            auction.solution = solution.SerializeToString()
            self._move(auction, BOOKING)
            booking = Booking(auction=auction.id, start_ns=auction.start_ns, flows=solution.flows)
            self._out.to(ALLOCATOR).booking.CopyFrom(booking)
        else:
            self._publish(auction, publication)

    def _publish(self, auction: Auction, publication: Publication) -> None:
        result = publication.public_result()
        self._out.to(PUBLIC).auction_result.CopyFrom(result)
        for nemo, award in publication.awards().items():
            self._out.to(nemo_log(nemo)).outcome.awards.append(award)
        auction.result = result.SerializeToString()
        self._move(auction, PUBLISHED)

    # State

    def due_ns(self) -> int:
        new_day_ns = self._next_day_ns if self.market.timetable.auctions else NEVER_NS
        return min([new_day_ns, *(auction.due_ns() for auction in self.auctions.values())])

    def save(self) -> bytes:
        return msgspec.msgpack.encode(_State(self.auctions, self._rates, self._informed, self._next_day_ns))

    def load(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_State)
        self.auctions, self._rates, self._informed, self._next_day_ns = (
            saved.auctions,
            saved.rates,
            saved.informed,
            saved.next_day_ns,
        )
