"""The coordinator's gRPC face, and the solver that it runs beside its machine."""

import asyncio
import copy
import logging
from typing import TYPE_CHECKING

from tieline.auction.deadline import Deadline
from tieline.errors import BadInput
from tieline.log.names import AUCTIONS
from tieline.log.runner import record_of
from tieline.market.declaration import Market
from tieline.service import metrics
from tieline.service.credentials import Caller, Role
from tieline.service.host import Host
from tieline.service.rpc import Denied, NotFound, Service, allow
from tieline.v1 import auctions_pb2 as pb
from tieline.v1 import coordinator_pb2 as api
from tieline.v1.events_pb2 import Event, Solution
from tieline_coordinator.auctions import OPEN, SOLVING, Auction
from tieline_coordinator.machine import Coordinator

if TYPE_CHECKING:
    from tieline.auction.clearing import Progress

_logger = logging.getLogger("tieline.coordinator")


class CoordinatorService(Service):
    descriptor = api.DESCRIPTOR.services_by_name["CoordinatorService"]

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._solvers: dict[tuple[str, int], Deadline] = {}
        self._stopped = False
        host.listen(AUCTIONS, lambda *_: self._solve_what_waits())
        host.observers += [self._solve_what_waits, self._observe]

    @property
    def _coordinator(self) -> Coordinator:
        machine = self.host.runner(AUCTIONS).machine
        assert isinstance(machine, Coordinator)
        return machine

    def _solve_what_waits(self) -> None:
        """Not before the log is caught up with, since it may hold the solution already."""
        if not self.host.ready.is_set() or self._stopped:
            return
        wanted = {(a.id, a.attempt): a for a in self._coordinator.auctions.values() if a.phase == SOLVING}
        for key in self._solvers.keys() - wanted.keys():
            self._solvers.pop(key).interrupted = True
        for key in wanted.keys() - self._solvers.keys():
            # A copy, since a cancellation empties the machine's own. What it points to does not change.
            auction, market = copy.copy(wanted[key]), self._coordinator.market
            self._solvers[key] = deadline = Deadline.of(auction.time_limit_seconds)
            self.host.in_background(asyncio.create_task(self._solve(auction, market, deadline)))

    async def _solve(self, auction: Auction, market: Market, deadline: Deadline) -> None:
        def work() -> Solution:
            from tieline_coordinator.solving import solve  # scipy and the solvers load only when needed

            return solve(auction, market, deadline, _Gauges(auction).show)

        try:
            solution = await asyncio.to_thread(work)
        except Exception as error:
            _logger.exception("the solver failed", extra={"fields": {"auction": auction.id}})
            solution = Solution(auction=auction.id, attempt=auction.attempt, failure=f"the solver failed: {error!r}")
        if not deadline.interrupted:
            self.host.send(AUCTIONS, record_of([Event(solution=solution)]))

    def stop(self) -> None:
        self._stopped = True
        while self._solvers:
            self._solvers.popitem()[1].interrupted = True

    def _observe(self) -> None:
        ordered = sorted(self._coordinator.auctions.values(), key=lambda auction: auction.closes_ns)
        for template in self._coordinator.market.timetable.auctions:
            for gauge in (metrics.AUCTION_SECONDS, metrics.AUCTION_GAP):
                gauge.labels(template.id)  # so that it is there, at 0, before the first solve
            closed = [auction for auction in ordered if auction.name == template.id and auction.phase != OPEN]
            for name, phase in pb.Phase.items()[1:]:
                metrics.AUCTION_PHASE.labels(template.id, name[6:].lower()).set(
                    phase == (closed[-1].phase if closed else OPEN)
                )

    async def _ask(self, event: Event, caller: Caller) -> None:
        (answer,) = await self.host.ask(AUCTIONS, [event], str(caller))
        if answer.problem:
            raise BadInput(answer.problem)

    @allow(Role.PUBLIC)
    async def list_auctions(self, request: api.ListAuctionsRequest, caller: Caller) -> api.ListAuctionsResponse:
        response = api.ListAuctionsResponse()
        for auction in sorted(self._coordinator.auctions.values(), key=lambda auction: auction.closes_ns):
            message = auction.public_message()
            if caller.role is Role.OPERATOR:
                message.missing_nemos[:], message.missing_borders[:] = auction.missing(self._coordinator.market)
                message.notes[:] = auction.notes
            response.auctions.append(message)
        return response

    @allow(Role.PUBLIC)
    async def get_result(self, request: api.GetResultRequest, caller: Caller) -> api.GetResultResponse:
        auction = self._coordinator.auctions.get(request.auction)
        if auction is None or not auction.result:
            raise NotFound(f"auction {request.auction!r} has no recent published result")
        return api.GetResultResponse(result=pb.AuctionResult.FromString(auction.result))

    @allow(Role.TSO)
    async def submit_constraints(
        self, request: api.SubmitConstraintsRequest, caller: Caller
    ) -> api.SubmitConstraintsResponse:
        market, name = self._coordinator.market, request.constraints.region
        inner = {border.id for region in market.regions if region.id == name for border in market.inner_borders(region)}
        if not any(tso.id == caller.name and inner & set(tso.borders) for tso in market.tsos):
            raise Denied(f"the caller has no border inside a region {name!r}")
        await self._ask(Event(constraints=request.constraints), caller)
        return api.SubmitConstraintsResponse()

    @allow(Role.OPERATOR)
    async def decide(self, request: api.DecideRequest, caller: Caller) -> api.DecideResponse:
        await self._ask(Event(decision=request.decision), caller)
        return api.DecideResponse()

    @allow(Role.OPERATOR)
    async def set_exchange_rate(
        self, request: api.SetExchangeRateRequest, caller: Caller
    ) -> api.SetExchangeRateResponse:
        await self._ask(Event(rate=request.rate), caller)
        return api.SetExchangeRateResponse()


class _Gauges:
    def __init__(self, auction: Auction) -> None:
        self._name = auction.name or "other"

    def show(self, progress: "Progress") -> None:
        metrics.AUCTION_SECONDS.labels(self._name).set(progress.seconds)
        if progress.gap is not None:
            metrics.AUCTION_GAP.labels(self._name).set(progress.gap)
