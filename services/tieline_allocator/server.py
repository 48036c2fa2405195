"""The allocator's gRPC face, for TSOs and operators."""

from collections.abc import Iterable

from tieline.errors import BadInput
from tieline.log.names import ALLOCATOR
from tieline.market.units import DAY_NS
from tieline.service import metrics
from tieline.service.credentials import Caller, Role
from tieline.service.host import Host
from tieline.service.messages import border_use
from tieline.service.rpc import Denied, Service, allow
from tieline.service.trade_counts import count_trades
from tieline.v1 import allocator_pb2 as api
from tieline.v1.events_pb2 import Event
from tieline_allocator.machine import Allocator, capacity_refusal

MAX_CAPACITIES = 20_000
MAX_PERIODS = 200_000


class AllocatorService(Service):
    descriptor = api.DESCRIPTOR.services_by_name["AllocatorService"]

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        count_trades(host, ALLOCATOR)
        host.observers.append(self._observe)

    @property
    def _allocator(self) -> Allocator:
        machine = self.host.runner(ALLOCATOR).machine
        assert isinstance(machine, Allocator)
        return machine

    def _observe(self) -> None:
        for account in self._allocator.grid.accounts:
            entry = account.read((self.host.clock.now_ns() + account.closes_ns) // account.period_ns + 1)
            capacity = entry.forward if entry.flow >= 0 else entry.backward
            metrics.BORDER_FLOW.labels(account.id).set(entry.flow / 10)
            metrics.BORDER_USE.labels(account.id).set(abs(entry.flow) / max(capacity, 1))
            metrics.BORDER_HALTED.labels(account.id).set(account.halted)

    def _own_borders(self, caller: Caller, wanted: Iterable[str] = ()) -> list[str]:
        market = self._allocator.market
        if caller.role is Role.OPERATOR:
            own = [border.id for border in market.borders]
        else:
            own = [border for tso in market.tsos if tso.id == caller.name for border in tso.borders]
        if foreign := set(wanted) - set(own):
            raise Denied(f"the caller has no border {min(foreign)!r}")
        return own

    async def _trade_ids(self, events: list[Event], caller: Caller) -> list[str]:
        return [name for answer in await self.host.ask(ALLOCATOR, events, str(caller)) for name in answer.trade_ids]

    @allow(Role.TSO)
    async def set_capacity(self, request: api.SetCapacityRequest, caller: Caller) -> api.SetCapacityResponse:
        if len(request.capacities) > MAX_CAPACITIES or sum(c.minutes for c in request.capacities) > 15 * MAX_PERIODS:
            raise BadInput(f"one call may set {MAX_CAPACITIES:,} capacities over {MAX_PERIODS:,} quarter-hours at most")
        self._own_borders(caller, (capacity.border for capacity in request.capacities))
        for index, capacity in enumerate(request.capacities):
            if refusal := capacity_refusal(self._allocator.market, capacity):
                raise BadInput(f"capacities[{index}]: {refusal.name}: {refusal.text}")
        events = [Event(capacity=capacity) for capacity in request.capacities]
        return api.SetCapacityResponse(trade_ids=await self._trade_ids(events, caller))

    @allow(Role.TSO, Role.OPERATOR)
    async def set_halt(self, request: api.SetHaltRequest, caller: Caller) -> api.SetHaltResponse:
        self._own_borders(caller, [request.halt.border])
        return api.SetHaltResponse(trade_ids=await self._trade_ids([Event(halt=request.halt)], caller))

    @allow(Role.TSO, Role.OPERATOR)
    async def get_ledger(self, request: api.GetLedgerRequest, caller: Caller) -> api.GetLedgerResponse:
        own, grid = self._own_borders(caller, request.borders), self._allocator.grid
        if not 0 <= request.start_ns <= request.end_ns <= request.start_ns + 3 * DAY_NS:
            raise BadInput("end_ns: lies from 0 to 3 days after start_ns")
        accounts = [grid.accounts[grid.borders[border]] for border in dict.fromkeys(request.borders or own)]
        span = request.start_ns, request.end_ns
        return api.GetLedgerResponse(periods=[border_use(a, period) for a in accounts for period in a.periods(*span)])
