"""`--through-services`: the same input, sent over gRPC through the services on a simulated clock."""

import secrets
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
from msgspec.structs import replace

from tieline.auction.case import ORDER_KINDS, Case, Orders
from tieline.auction.result import Result
from tieline.cli.embedded import Embedded, SimulatedMarket
from tieline.continuous import orders as o
from tieline.continuous.reasons import Reason
from tieline.continuous.scenario import RoutePart, TradeLine
from tieline.continuous.venue import Traded, Venue
from tieline.continuous.views import Levels
from tieline.errors import BadInput, Failure
from tieline.market.declaration import Hub, Market, Nemo, Tso
from tieline.market.topology import Zone
from tieline.market.units import HOUR_NS
from tieline.service.messages import contract_message, levels_of, order_message
from tieline.service.public_ledger import PublicLedger
from tieline.v1 import trading_pb2 as pb
from tieline.v1.auctions_pb2 import PHASE_PUBLISHED, Decision

MAX_NEMOS = 50
_TSO, _AUCTION = "tso", "case"
_NO_LIMIT = 1_000_000_000


@contextmanager
def simulated(market: Market, start_ns: int, data: Path | None, kafka: str | None) -> Iterator[SimulatedMarket]:
    with ExitStack() as stack:
        embedded = Embedded(data or Path(stack.enter_context(TemporaryDirectory())), market)
        if kafka is not None:
            from tieline.cli.sources import note_broker
            from tieline.log.kafka import Broker

            embedded.broker = Broker(kafka, f"tieline-{secrets.token_hex(4)}")
        running = stack.enter_context(SimulatedMarket(embedded, start_ns))
        if embedded.broker is not None:
            note_broker(embedded.data, embedded.broker)
        yield running


def _hub(nemo: str, zone: int) -> str:
    return f"{nemo}@{zone}"


def with_parties(market: Market, nemos: int) -> Market:
    """Gives each NEMO a hub in every zone, and one TSO all borders. NEMOs are numbered as they appear."""
    if nemos > MAX_NEMOS:
        raise BadInput(f"nemo: --through-services takes at most {MAX_NEMOS} NEMOs")
    zones = sorted(zone.id for zone in market.zones)
    names = [f"nemo-{number + 1}" for number in range(max(nemos, 1))]
    return replace(
        market,
        nemos=tuple(Nemo(name, tuple(Hub(_hub(name, n), zone) for n, zone in enumerate(zones))) for name in names),
        tsos=(Tso(_TSO, tuple(border.id for border in market.borders)),),
        timetable=replace(market.timetable, auctions=()),
        limits=replace(market.limits, open_orders=_NO_LIMIT, operations_per_second=_NO_LIMIT, auction_orders=_NO_LIMIT),
    )


class ServiceVenue(Venue):
    """Sends one operation at a time and waits for its answer, so the order of events is the file's."""

    def __init__(self, market: Market, running: SimulatedMarket) -> None:
        self._market, self._running = market, running
        self._tso = running.client(f"tso:{_TSO}")
        self._nemos: dict[str, str] = {}
        self._homes: dict[str, tuple[str, str]] = {}
        self._trade_ids: list[str] = []
        self._trades: dict[str, pb.Trade] = {}

    def _operate(self, nemo: str, operation: pb.Operation) -> pb.Answer:
        (answer,) = self._running.client(f"nemo:{nemo}").operate([operation])
        self._trade_ids += answer.trade_ids
        return answer

    def _enter(self, nemo: str, orders: list[o.Order], as_basket: bool) -> Reason | None:
        nemo = self._nemos.setdefault(nemo, f"nemo-{len(self._nemos) + 1}")
        hub, messages = (
            _hub(nemo, orders[0].zone),
            [order_message(order, order.id[: 1 << 10]) for order in orders],
        )
        operation = (
            pb.Operation(hub=hub, basket=pb.Basket(orders=messages))
            if as_basket
            else pb.Operation(hub=hub, submit=messages[0])
        )
        if reason := self._operate(nemo, operation).reason:
            return Reason(reason)
        self._homes.update((order.id, (nemo, hub)) for order in orders)
        return None

    def _change(self, name: str, operation: pb.Operation) -> Reason | None:
        if name not in self._homes:
            return Reason.UNKNOWN_ORDER
        nemo, operation.hub = self._homes[name]
        reason = self._operate(nemo, operation).reason
        return Reason(reason) if reason else None

    def advance(self, now_ns: int) -> None:
        self._running.clock.at_ns = now_ns

    def submit(self, nemo: str, order: o.Order) -> Reason | None:
        return self._enter(nemo, [order], False)

    def basket(self, nemo: str, orders: list[o.Order]) -> Reason | None:
        return self._enter(nemo, orders, True)

    def modify(self, name: str, price_cents: int, quantity_tenths: int) -> Reason | None:
        price, quantity = (None if value == o.KEEP else value for value in (price_cents, quantity_tenths))
        return self._change(
            name, pb.Operation(modify=pb.Modification(id=name, price_cents=price, quantity_tenths=quantity))
        )

    def cancel(self, name: str) -> Reason | None:
        return self._change(name, pb.Operation(cancel=name))

    def set_active(self, name: str, active: bool) -> Reason | None:
        return self._change(name, pb.Operation(reactivate=name) if active else pb.Operation(deactivate=name))

    def set_capacity(self, border: int, start_ns: int, minutes: int, forward: int, backward: int) -> None:
        name = self._market.borders[border].id
        capacity = pb.Capacity(
            border=name, start_ns=start_ns, minutes=minutes, forward_tenths=forward, backward_tenths=backward
        )
        self._trade_ids += self._tso.set_capacity([capacity])

    def set_halted(self, border: int, halted: bool) -> None:
        self._trade_ids += self._tso.set_halted(self._market.borders[border].id, halted)

    def view(self, zone: int, start_ns: int, minutes: int, block: bool) -> tuple[Levels, Levels]:
        operation = pb.Operation(hub=_hub("nemo-1", zone), view=contract_message(start_ns, minutes, block))
        return levels_of(self._operate("nemo-1", operation).view)

    def traded(self) -> Traded:
        """From each NEMO's own stream of execution reports."""
        self._running.settle()
        sides: dict[str, dict[int, str]] = defaultdict(dict)
        for nemo in self._market.nemos:
            client = self._running.client(f"nemo:{nemo.id}")
            updates = client.updates(after=0)
            for report in (report for update in updates.up_to(client.hubs().sequence) for report in update.executions):
                if report.change == pb.CHANGE_TRADED:
                    sides[report.trade.id][report.side] = report.order_id
                    self._trades[report.trade.id] = report.trade
            updates.close()
        trades = [self._trades[name] for name in self._trade_ids]
        lines = [
            TradeLine(
                sides[t.id][pb.SIDE_BUY],
                sides[t.id][pb.SIDE_SELL],
                t.price_cents / 100,
                t.quantity_tenths / 10,
            )
            for t in trades
        ]
        routes = {
            n: [RoutePart(list(r.zones), r.quantity_tenths / 10) for r in t.routes]
            for n, t in enumerate(trades)
            if t.routes
        }
        return lines, routes

    def resting(self) -> dict[str, int]:
        operator = self._running.client("operator")
        return {
            each.order.id: each.order.quantity_tenths
            for zone in self._market.zones
            for each in operator.orders(zone.id)
        }

    def flows(self) -> dict[str, dict[int, int]]:
        """From the trades' routes, since the allocator forgets delivered days."""
        ledger = PublicLedger(self._market)
        for trade in self._trades.values():
            for allocation in ledger.allocations(trade):
                allocation.book()
        return {name: account.flows() for name, account in ledger.accounts.items()}


def clear_through_services(case: Case, time_limit: float | None, data: Path | None, kafka: str | None) -> Result:
    """An operator opens an auction on the case's network, and one NEMO bids all its orders."""
    from tieline.auction.validation import validate
    from tieline_coordinator.solving import BAD_INPUT

    horizon = validate(case)
    if len(case.zones) > 500:
        raise BadInput("zones: --through-services takes at most 500")
    market = with_parties(Market(tuple(Zone(zone.id) for zone in case.zones)), 1)
    network = msgspec.json.encode(replace(case, **{kind: [] for kind in ORDER_KINDS}))
    with simulated(market, horizon.start_ns - 12 * HOUR_NS, data, kafka) as running:
        operator, nemo = running.client("operator"), running.client("nemo:nemo-1")
        operator.decide(
            Decision(auction=_AUCTION, open_case_json=network, time_limit_seconds=min(time_limit or 0, 86_400))
        )
        nemo.bid(_AUCTION, Orders(**{kind: getattr(case, kind) for kind in ORDER_KINDS}))
        operator.decide(Decision(auction=_AUCTION, close=True))
        running.settle()
        (auction,) = operator.auctions()
        if auction.phase != PHASE_PUBLISHED:
            note = auction.notes[-1].replace("nemo-1\\x1f", "")
            raise BadInput(note.removeprefix(BAD_INPUT)) if note.startswith(BAD_INPUT) else Failure(note)
        return msgspec.json.decode(nemo.award(_AUCTION).result_json, type=Result)
