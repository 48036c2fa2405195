"""Runs the market again with one change, and says what would have been different.

Both runs, with the change and without, take what came from outside in the order in which it was
logged, and hand each machine's outputs on at once. Traders do not react: they send what they sent.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import msgspec

from tieline.auction.case import Orders
from tieline.errors import BadInput
from tieline.log import names
from tieline.log.interface import Entry
from tieline.log.runner import Machine, record_of
from tieline.market.calendar import market_text
from tieline.market.contracts import Contract
from tieline.market.units import MINUTE_NS
from tieline.replay.rows import contract_text, merged
from tieline.replay.source import Source
from tieline.service.messages import contract_of, order_ids
from tieline.service.public_ledger import PublicLedger
from tieline.v1.events_pb2 import Event, Record, Solution
from tieline.v1.trading_pb2 import SIDE_BUY, Capacity

SolveAgain = Callable[[Machine, str], Solution | None]
"""Solves the named auction of a coordinator, if it still waits for a solution."""


@dataclass(frozen=True, kw_only=True)
class Change:
    drop_order: str | None = None
    hub: str | None = None
    capacity: Capacity | None = None
    """Holds from the start, and overrules what the TSO set for its periods."""
    lift_halt: str | None = None


class TradeChange(msgspec.Struct, frozen=True, order=True):
    contract: str
    buy: str
    sell: str
    price: float
    quantity: float


class ValueChange(msgspec.Struct):
    what: str
    period: str
    was: float | None
    would_be: float | None


class Difference(msgspec.Struct):
    trades_lost: list[TradeChange]
    trades_gained: list[TradeChange]
    prices: list[ValueChange]
    """Each contract's VWAP in each zone, and each auction's prices."""
    flows: list[ValueChange]
    trades_in_logs: int
    trades_in_baseline: int
    """These two differ only where operations raced between machines."""


def whatif(source: Source, change: Change, solve_again: SolveAgain) -> Difference:
    before, after, editor, logged = _Run(source, solve_again), _Run(source, solve_again), _Editor(change), 0
    if change.capacity is not None:
        after.overrule(change.capacity)
    for at_ns, entry, record in merged(source, source.names):
        if entry.log == names.PUBLIC:
            logged += sum(event.HasField("trade") for event in record.events)
        if not record.source or record.sequence <= before.sent_before.get((record.source, entry.log), 0):
            record.sent_ns, record.source = at_ns, ""
            edited = editor.edit(Record.FromString(record.SerializeToString()))
            before.feed(entry.log, record)
            after.feed(entry.log, edited)
    if not editor.applied and change.capacity is None:
        raise BadInput(
            "the logs hold no "
            f"{f'order {change.drop_order!r}' if change.drop_order else f'halt of {change.lift_halt!r}'}"
        )
    old, new = before.trades(), after.trades()
    return Difference(
        sorted((old - new).elements()),
        sorted((new - old).elements()),
        _changed(before.prices(), after.prices()),
        _changed(before.flows(), after.flows()),
        logged,
        old.total(),
    )


_Values = dict[tuple[str, str], float]


def _changed(old: _Values, new: _Values) -> list[ValueChange]:
    keys = sorted(old.keys() | new.keys(), key=lambda key: key[::-1])
    return [ValueChange(*key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]


class _Editor:
    def __init__(self, change: Change) -> None:
        self._change, self.applied = change, False

    def edit(self, record: Record) -> Record:
        events = [edited for event in record.events for edited in self._edited(event)]
        return record_of(events, record.sent_ns)

    def _edited(self, event: Event) -> Iterator[Event]:
        change, kind = self._change, event.WhichOneof("kind")
        if kind == "halt" and event.halt.border == change.lift_halt:
            self.applied = True
            return
        if kind == "operations" and change.drop_order:
            operations = event.operations.operations
            for index in reversed(range(len(operations))):
                if change.hub in (None, operations[index].hub) and change.drop_order in order_ids(operations[index]):
                    del operations[index]
                    self.applied = True
        if kind == "bids" and change.drop_order and change.drop_order.encode() in event.bids.orders_json:
            self._drop_bid(event)
        if kind == "capacity" and change.capacity is not None and event.capacity.border == change.capacity.border:
            yield from (Event(capacity=part) for part in _outside(event.capacity, change.capacity))
        else:
            yield event

    def _drop_bid(self, event: Event) -> None:
        try:
            orders, kept = msgspec.json.decode(event.bids.orders_json, type=Orders), Orders()
        except msgspec.MsgspecError:
            return
        for order in orders.orders():
            if order.id == self._change.drop_order:
                self.applied = True
            else:
                kept.add(order)
        event.bids.orders_json = msgspec.json.encode(kept)


def _outside(capacity: Capacity, fixed: Capacity) -> Iterator[Capacity]:
    """What is left of a TSO's setting around the periods that are overruled."""
    start_ns, end_ns = capacity.start_ns, capacity.start_ns + capacity.minutes * MINUTE_NS
    for first_ns, last_ns in (
        (start_ns, min(end_ns, fixed.start_ns)),
        (max(start_ns, fixed.start_ns + fixed.minutes * MINUTE_NS), end_ns),
    ):
        if first_ns < last_ns:
            part = Capacity.FromString(capacity.SerializeToString())
            part.start_ns, part.minutes = first_ns, (last_ns - first_ns) // MINUTE_NS
            yield part


class _Run:
    def __init__(self, source: Source, solve_again: SolveAgain) -> None:
        self._solve_again = solve_again
        self._runners = {
            name: source.first_state(name) for name in source.names if names.kind_of(name) not in ("nemo", names.PUBLIC)
        }
        self.sent_before = {
            (name, to): count for name, runner in self._runners.items() for to, count in runner.sent.items()
        }
        """Outputs from before a bundle's start are taken from the logs, like anything else from outside."""
        self._ledger = PublicLedger(source.market)
        self._overruled: Capacity | None = None
        self._orders: dict[str, dict[bool, str]] = defaultdict(dict)
        self._made: dict[str, tuple[Contract, int, int]] = {}
        self._turnover: dict[tuple[str, Contract], list[int]] = defaultdict(lambda: [0, 0])
        self._auction_prices: _Values = {}

    def overrule(self, capacity: Capacity) -> None:
        self._overruled = capacity

    def feed(self, log: str, record: Record) -> None:
        queue = deque([(log, record)])
        while queue:
            log, record = queue.popleft()
            runner = self._runners.get(log)
            if runner is None:
                self._observe(record)
                continue
            record.source = ""
            if log == names.ALLOCATOR and self._overruled is not None:
                record.events.insert(0 if runner.machine else 1, Event(capacity=self._overruled))
                self._overruled = None
            out = runner.fold(Entry(log, runner.position, 0, b""), record)
            queue += out.records.items() if out else ()
            for auction in [event.solution.auction for event in record.events if event.HasField("solution")]:
                if runner.machine and (solution := self._solve_again(runner.machine, auction)) and not solution.failure:
                    out = runner.fold(Entry(log, runner.position, 0, b""), record_of([Event(solution=solution)]))
                    queue += out.records.items() if out else ()

    def _observe(self, record: Record) -> None:
        for event in record.events:
            kind = event.WhichOneof("kind")
            self._ledger.apply(event, kind)
            if kind == "trade":
                trade, contract = event.trade, contract_of(event.trade.contract)
                self._made[trade.id] = contract, trade.price_cents, trade.quantity_tenths
                for zone in {trade.buy_zone, trade.sell_zone}:
                    self._turnover[zone, contract][0] += trade.price_cents * trade.quantity_tenths
                    self._turnover[zone, contract][1] += trade.quantity_tenths
            for report in event.outcome.executions:
                if report.HasField("trade"):
                    self._orders[report.trade.id][report.side == SIDE_BUY] = report.order_id
            for series in event.auction_result.prices:
                for index, cents in enumerate(series.values):
                    period = Contract(
                        event.auction_result.start_ns + index * series.minutes * MINUTE_NS, series.minutes
                    )
                    self._auction_prices[f"{event.auction_result.auction} {series.id}", contract_text(period)] = (
                        cents / 100
                    )

    def trades(self) -> Counter[TradeChange]:
        return Counter(
            TradeChange(
                contract_text(contract),
                self._orders[name].get(True, ""),
                self._orders[name].get(False, ""),
                cents / 100,
                tenths / 10,
            )
            for name, (contract, cents, tenths) in self._made.items()
        )

    def prices(self) -> _Values:
        means = {
            (zone, contract_text(c)): round(value / tenths / 100, 2)
            for (zone, c), (value, tenths) in self._turnover.items()
        }
        return means | self._auction_prices

    def flows(self) -> _Values:
        accounts = self._ledger.accounts.values()
        return {(a.id, market_text(start_ns)): tenths / 10 for a in accounts for start_ns, tenths in a.flows().items()}
