"""The shard's state machine.

A book is in one of three places:

    place       an operation on it is   it moves on
    held        matched here            to lent, if a border can still serve it; to away, for a basket
    lent        forwarded               to away, when the zone's last border closes and it is recalled
    away        kept waiting here       to held, when the allocator gives it back

Only the shard starts a handover. Messages to the allocator keep their order, so an order that is on
its way when the book is recalled is matched there and comes back with the book; later ones wait here.
Nothing is bounced, and nothing overtakes.
"""

import msgspec
from msgspec.structs import replace

from tieline.continuous.orders import contract_key
from tieline.continuous.reasons import Reason
from tieline.continuous.views import Levels
from tieline.log.names import ALLOCATOR, nemo_log
from tieline.log.runner import Machine, Outputs, UnknownEvent
from tieline.market.contracts import Contract, crossing_ends_ns
from tieline.market.declaration import Market
from tieline.market.units import DAY_NS, MINUTE_NS, NEVER_NS
from tieline.service.desk import Desk, DeskState
from tieline.service.messages import contract_message, contract_of, levels_of, qualified, unqualified
from tieline.v1 import trading_pb2 as pb
from tieline.v1.events_pb2 import Event, Handover, Operations, Outcome
from tieline_shard.register import Register, RegisterState
from tieline_shard.watches import Watch

MAX_WAITING = 100_000
"""Operations that may wait for books. Past that, with the allocator down, new ones are refused."""


class _State(msgspec.Struct, array_like=True):
    register: RegisterState
    desk: DeskState
    lent: list[tuple[Contract, int]]
    away: list[Contract]
    waiting: list[tuple[bytes, list[Contract]]]
    watches: list[Watch]
    day: int


class Shard(Machine):
    def __init__(self, zone: str, market: Market) -> None:
        self.zone, self.market = zone, market
        self.register = Register(market, zone)
        self.desk = Desk(replace(market, zones=(market.zone(zone),), borders=()), zone)
        self.lent: dict[Contract, int] = {}
        """When each is to be recalled."""
        self.away: set[Contract] = set()
        self.waiting: list[tuple[pb.Operation, list[Contract]]] = []
        self._blocked: set[Contract] = set()
        """Books that are away, and those that a waiting operation touches: later ones queue behind it."""
        self._watches: dict[Contract, Watch] = {}
        self._logs = {hub: nemo_log(nemo) for hub, (nemo, _) in market.hubs().items()}
        self._neighbourhood = replace(
            market, borders=tuple(b for b in market.borders if zone in (b.from_zone, b.to_zone))
        )
        self._closes_ns = market.zone(zone).closes * MINUTE_NS
        self._next_recall_ns = NEVER_NS
        self._day = 0
        self._own: Outcome | None = None
        """What the shard's own desk has reported, and the register has not yet noted."""

    def apply(self, events: list[Event], out: Outputs) -> None:
        self._out = out
        self._outcomes: dict[str, Outcome] = {}
        self._forwarding: Operations | None = None
        self.desk.begin(self.now_ns, out, self._own_outcome)
        self._keep_time()
        for event in events:
            kind = event.WhichOneof("kind")
            if kind == "operations":
                for operation in event.operations.operations:
                    self._receive(operation)
            elif kind == "outcome":
                self._absorb(event.outcome)
            elif kind == "give_back":
                self._take_back(event.give_back)
            elif kind == "view":
                self._show(contract_of(event.view.contract), *levels_of(event.view.levels))
            else:
                raise UnknownEvent(kind)
        self._absorb_own()
        self._show_held_books()
        self.desk.finish()

    def _keep_time(self) -> None:
        if self._next_recall_ns <= self.now_ns:
            for contract in sorted(contract for contract, at_ns in self.lent.items() if at_ns <= self.now_ns):
                del self.lent[contract]
                self._recall(contract)
            self._next_recall_ns = min(self.lent.values(), default=NEVER_NS)
        if self.now_ns // DAY_NS > self._day:
            self._day = self.now_ns // DAY_NS
            self.register.forget(self.now_ns)

    # Admission

    def _receive(self, operation: pb.Operation) -> None:
        kind = operation.WhichOneof("kind")
        self._absorb_own()
        if operation.hub not in self.register.admissions:
            # A gateway checks this itself, and there is no NEMO to answer to.
            return
        if len(self.waiting) >= MAX_WAITING and kind != "cancel_all":
            self._refuse(operation, Reason.LIMIT_REACHED)
        elif kind == "submit":
            self._new_orders(operation, kind, [operation.submit])
        elif kind == "basket":
            self._new_orders(operation, kind, list(operation.basket.orders))
        elif kind in ("cancel", "modify", "deactivate", "reactivate"):
            name = operation.modify.id if kind == "modify" else getattr(operation, kind)
            entry = self.register.open.get(qualified(operation.hub, name))
            if entry is None:
                self._refuse(operation, Reason.UNKNOWN_ORDER)
                return
            if kind == "modify":
                self.register.convert(operation.modify, entry)
            self._dispatch(operation, kind, [entry.contract])
        elif kind == "cancel_all":
            self._cancel_all(operation)
        elif kind in ("view", "watch"):
            self._look(operation, kind, contract_of(getattr(operation, kind)))
        else:
            self._refuse(operation, Reason.MALFORMED)

    def _new_orders(self, operation: pb.Operation, kind: str, orders: list[pb.Order]) -> None:
        refusal = self.register.admit(operation, orders, kind == "basket", self.now_ns)
        if refusal is None:
            self._dispatch(operation, kind, [contract_of(order.contract) for order in orders])
        elif refusal is Reason.DUPLICATE_ID and self.register.is_retry(operation.hub, orders):
            self._outcome(operation.hub).answers.add(ticket=operation.ticket, hub=operation.hub, repeated=True)
        else:
            self._refuse(operation, refusal)

    def _cancel_all(self, operation: pb.Operation) -> None:
        """One cancellation for each order. The operation itself follows them, to be answered last."""
        hub, only = operation.hub, operation.cancel_all
        wanted = contract_of(only.contract) if only.HasField("contract") else None
        doomed = [
            (k, e.contract) for k, e in self.register.open.items() if e.hub == hub and wanted in (None, e.contract)
        ]
        for key, contract in doomed:
            self._dispatch(pb.Operation(hub=hub, cancel=unqualified(key)[1]), "cancel", [contract])
        self._dispatch(operation, "cancel_all", sorted({contract for _, contract in doomed}))

    def _look(self, operation: pb.Operation, kind: str, contract: Contract) -> None:
        hub = operation.hub
        refusal = self.register.admissions[hub].contract(contract_key(*contract), *contract, self.now_ns)
        if refusal is None and kind == "watch":
            others = sum(hub in w.hubs or hub in w.newcomers for c, w in self._watches.items() if c != contract)
            if others >= self.market.limits.watched_views:
                refusal = Reason.LIMIT_REACHED
            elif hub not in self._watches.setdefault(contract, Watch(contract)).newcomers:
                self._watches[contract].newcomers.append(hub)
        if refusal is None:
            self._dispatch(operation, kind, [contract])
        else:
            self._refuse(operation, refusal)

    def _refuse(self, operation: pb.Operation, reason: Reason) -> None:
        answers = self._outcome(operation.hub).answers
        answers.add(ticket=operation.ticket, hub=operation.hub, reason=pb.Reason.ValueType(reason))

    # Held, lent and away

    def _dispatch(self, operation: pb.Operation, kind: str | None, contracts: list[Contract]) -> None:
        if self._blocked and not self._blocked.isdisjoint(contracts):
            self.waiting.append((operation, contracts))
            self._blocked.update(contracts)
            return
        held = [contract for contract in contracts if contract not in self.lent and not self._lend(contract)]
        if len(held) == len(contracts):
            self.desk.run(operation, kind, 0)
            return
        borrowed = sorted(set(held)) if held and kind == "basket" else []
        for contract in borrowed:
            orders = self.desk.hand_over(contract, 0)
            self._to_allocator().lend.CopyFrom(
                Handover(zone=self.zone, contract=contract_message(*contract), orders=orders)
            )
        if self._forwarding is None:
            self._forwarding = self._out.to(ALLOCATOR).operations
        self._forwarding.operations.append(operation)
        for contract in borrowed:
            self._recall(contract)

    def _lend(self, contract: Contract) -> bool:
        """A book that can cross a border is lent from its first order on, so there is nothing to send."""
        ends_ns = min(crossing_ends_ns(self._neighbourhood, self.zone, contract), contract.start_ns - self._closes_ns)
        if ends_ns <= self.now_ns:
            return False
        self.lent[contract] = ends_ns
        self._next_recall_ns = min(self._next_recall_ns, ends_ns)
        return True

    def _recall(self, contract: Contract) -> None:
        self._to_allocator().recall.CopyFrom(Handover(zone=self.zone, contract=contract_message(*contract)))
        self.away.add(contract)
        self._blocked.add(contract)

    def _to_allocator(self) -> Event:
        self._forwarding = None
        return self._out.to(ALLOCATOR)

    def _take_back(self, handover: Handover) -> None:
        contract = contract_of(handover.contract)
        self.away.remove(contract)
        self.desk.take_over(contract, 0, handover.orders)
        waiting, self.waiting, self._blocked = self.waiting, [], set(self.away)
        for operation, contracts in waiting:
            self._dispatch(operation, operation.WhichOneof("kind"), contracts)

    # Reports

    def _outcome(self, hub: str) -> Outcome:
        log = self._logs[hub]
        outcome = self._outcomes.get(log)
        if outcome is None:
            outcome = self._outcomes[log] = self._out.to(log).outcome
        return outcome

    def _absorb(self, outcome: Outcome) -> None:
        """Notes what became of the zone's orders, and passes each report on to its own NEMO."""
        for report in outcome.executions:
            hub = report.hub
            self.register.note(report, hub)
            self._outcome(hub).executions.append(report)
        for answer in outcome.answers:
            self._outcome(answer.hub).answers.append(answer)

    def _absorb_own(self) -> None:
        if self._own is not None:
            self._absorb(self._own)
            self._own = None

    def _own_outcome(self, zone: int) -> Outcome:
        if self._own is None:
            self._own = Outcome()
        return self._own

    def _show(self, contract: Contract, buys: Levels, sells: Levels) -> None:
        for delta in self._watches[contract].show(buys, sells) if contract in self._watches else ():
            self._outcome(delta.hub).views.append(delta)

    def _show_held_books(self) -> None:
        for contract, watch in list(self._watches.items()):
            if contract not in self.lent and contract not in self.away:
                if watch.newcomers or contract_key(*contract) in self.desk.touched:
                    self._show(contract, *self.desk.view(contract, 0))
                if contract.start_ns - self._closes_ns <= self.now_ns:
                    del self._watches[contract]

    # State

    def due_ns(self) -> int:
        return min(self._next_recall_ns, self.desk.due_ns())

    def save(self) -> bytes:
        waiting = [(operation.SerializeToString(), contracts) for operation, contracts in self.waiting]
        parts = self.register.save(), self.desk.save(), sorted(self.lent.items()), sorted(self.away)
        return msgspec.msgpack.encode(_State(*parts, waiting, list(self._watches.values()), self._day))

    def load(self, state: bytes) -> None:
        saved = msgspec.msgpack.decode(state, type=_State)
        self.register.load(saved.register)
        self.desk.load(saved.desk, self.now_ns)
        self.lent, self.away, self._day = dict(saved.lent), set(saved.away), saved.day
        self.waiting = [(pb.Operation.FromString(operation), contracts) for operation, contracts in saved.waiting]
        self._blocked = self.away.union(*(contracts for _, contracts in self.waiting))
        self._watches = {watch.contract: watch for watch in saved.watches}
        self._next_recall_ns = min(self.lent.values(), default=NEVER_NS)
