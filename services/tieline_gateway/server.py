"""The gateway's gRPC face: the only way in for a NEMO."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable

from tieline.continuous.reasons import Reason
from tieline.errors import BadInput
from tieline.log import names
from tieline.log.runner import record_of
from tieline.market.declaration import Hub, Market
from tieline.market.listings import hub_listing
from tieline.service import metrics
from tieline.service.credentials import Caller, Role
from tieline.service.host import Busy, Call, Host
from tieline.service.messages import order_ids
from tieline.service.rpc import Denied, NotFound, Service, allow
from tieline.v1 import gateway_pb2 as api
from tieline.v1 import trading_pb2 as pb
from tieline.v1.auctions_pb2 import Award
from tieline.v1.events_pb2 import Event, Operations, Record
from tieline_gateway.feed import Feed, gateway_of
from tieline_gateway.throttle import Throttle

MAX_BATCH_BYTES = 4 << 20
MAX_STREAMS = 64
"""For each NEMO."""
_BYTES_PER_OPERATION = 1000
"""Bids count toward the rate limit by their size."""
_BID_SECONDS = 60.0

_logger = logging.getLogger("tieline.gateway")


class _Member:
    """What the gateway keeps for one NEMO, besides its machine."""

    def __init__(self, host: Host, log: str) -> None:
        self.nemo, self.runner = names.owner_of(log), host.runner(log)
        self.feed, self.throttle = Feed(host, log), Throttle()
        self.streams = 0
        metrics.STREAMS.labels(self.nemo).set_function(lambda: self.streams)

    @property
    def market(self) -> Market:
        return self.runner.market

    def hubs(self, wanted: Iterable[str] = ()) -> dict[str, Hub]:
        own = gateway_of(self.runner).hubs
        for name in wanted:
            if name not in own:
                raise Denied(f"the caller has no hub {name!r}")
        return own


class GatewayService(Service):
    descriptor = api.DESCRIPTOR.services_by_name["GatewayService"]

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        members = (_Member(host, log) for log in host.logs if names.kind_of(log) == "nemo")
        self._members = {member.nemo: member for member in members}

    def _member(self, caller: Caller) -> _Member:
        if caller.name not in self._members:
            raise Denied(f"this gateway does not serve NEMO {caller.name!r}")
        return self._members[caller.name]

    @allow(Role.NEMO)
    async def operate(self, request: api.OperateRequest, caller: Caller) -> api.OperateResponse:
        member, started, operations = self._member(caller), time.perf_counter(), request.operations
        limits = member.market.limits
        if len(operations) > limits.batch_operations or request.ByteSize() > MAX_BATCH_BYTES:
            raise BadInput(f"a batch may hold {limits.batch_operations:,} operations and 4 MiB at most")
        member.throttle.spend(len(operations), limits.operations_per_second)
        call = self.host.open_call(len(operations))
        request.DiscardUnknownFields()
        self._forward(member, operations, call)
        answers = await self.host.answers(call)
        self._account_for(member.nemo, operations, answers)
        metrics.ORDER_SECONDS.labels(member.nemo).observe(time.perf_counter() - started)
        return api.OperateResponse(answers=answers)

    def _forward(self, member: _Member, operations: Iterable[pb.Operation], call: Call | None) -> None:
        """One record for each zone. What the gateway itself refuses never reaches a log."""
        hubs, rates = member.hubs(), gateway_of(member.runner).rates
        records: dict[str, tuple[Record, Operations]] = {}
        for index, operation in enumerate(operations):
            hub = hubs.get(operation.hub)
            rate = 0 if hub is None or hub.currency == "EUR" else rates.get(hub.currency)
            if hub is None or (rate is None and operation.WhichOneof("kind") in ("submit", "basket")):
                if call is not None:
                    reason = pb.REASON_UNKNOWN_HUB if hub is None else pb.REASON_NO_EXCHANGE_RATE
                    call.answers[index] = pb.Answer(reason=reason)
                    call.missing -= 1
                continue
            operation.ticket, operation.rate_millionths = call.first_ticket + index if call else 0, rate or 0
            if hub.zone not in records:
                record = record_of([])
                records[hub.zone] = record, record.events.add().operations
            records[hub.zone][1].operations.append(operation)
        for zone, (record, _) in records.items():
            self.host.send(names.zone_log(zone), record)

    @staticmethod
    def _account_for(nemo: str, operations: Iterable[pb.Operation], answers: list[pb.Answer]) -> None:
        verbose = _logger.isEnabledFor(logging.DEBUG)
        for kind, count in Counter(operation.WhichOneof("kind") for operation in operations).items():
            metrics.OPERATIONS.labels(nemo, kind or "none").inc(count)
        for operation, answer in zip(operations, answers, strict=True):
            if answer.reason or verbose:
                reason = Reason(answer.reason).name if answer.reason else None
                if reason:
                    metrics.REFUSALS.labels(nemo, reason).inc()
                if _logger.isEnabledFor(logging.INFO):
                    ids = ",".join(order_ids(operation))[:200]
                    fields = {"nemo": nemo, "hub": operation.hub[:100], "order_id": ids, "reason": reason}
                    level, verdict = (logging.INFO, "refused") if reason else (logging.DEBUG, "done")
                    _logger.log(level, "%s %s", operation.WhichOneof("kind"), verdict, extra={"fields": fields})

    @allow(Role.NEMO)
    async def stream_updates(
        self, request: api.StreamUpdatesRequest, caller: Caller
    ) -> AsyncIterator[api.StreamUpdatesResponse]:
        member = self._member(caller)
        member.hubs(request.cancel_on_disconnect)
        if member.streams >= MAX_STREAMS:
            raise Busy(f"over the limit of {MAX_STREAMS} open streams")
        after = request.after if request.HasField("after") else member.feed.latest
        member.streams += 1
        try:
            yield api.StreamUpdatesResponse(sequence=after, at_ns=self.host.clock.now_ns())
            async for update in member.feed.after(after):
                yield update
        finally:
            member.streams -= 1
            doomed = dict.fromkeys(request.cancel_on_disconnect)
            self._forward(member, [pb.Operation(hub=hub, cancel_all=pb.CancelAll()) for hub in doomed], None)

    @allow(Role.NEMO)
    async def submit_bids(self, request: api.SubmitBidsRequest, caller: Caller) -> api.SubmitBidsResponse:
        member, bids = self._member(caller), request.bids
        hubs = member.hubs([bids.hub] if bids.hub else [])
        rate = member.market.limits.operations_per_second
        member.throttle.spend(min(1 + bids.ByteSize() // _BYTES_PER_OPERATION, rate), rate)
        named = [hubs[bids.hub]] if bids.hub else list(hubs.values())
        if bids.orders_json and any(hub.currency != "EUR" for hub in named):
            from tieline_gateway.bids import in_euros

            bids.orders_json = await asyncio.to_thread(
                in_euros, bids.orders_json, named, gateway_of(member.runner).rates
            )
        (answer,) = await self.host.ask(names.AUCTIONS, [Event(bids=bids)], str(caller), _BID_SECONDS)
        if answer.problem:
            raise BadInput(answer.problem)
        return api.SubmitBidsResponse()

    @allow(Role.NEMO)
    async def get_award(self, request: api.GetAwardRequest, caller: Caller) -> api.GetAwardResponse:
        award = gateway_of(self._member(caller).runner).awards.get(request.auction)
        if award is None:
            raise NotFound(f"auction {request.auction!r} has no recent published result")
        return api.GetAwardResponse(award=Award.FromString(award))

    @allow(Role.NEMO)
    async def list_hubs(self, request: api.ListHubsRequest, caller: Caller) -> api.ListHubsResponse:
        member = self._member(caller)
        response = api.ListHubsResponse(now_ns=self.host.clock.now_ns(), sequence=member.feed.latest)
        for hub in member.hubs().values():
            listing = hub_listing(member.market, hub)
            response.hubs.add(
                id=hub.id,
                zone=hub.zone,
                area=hub.area,
                currency=hub.currency,
                rate_millionths=gateway_of(member.runner).rates.get(hub.currency, 0),
                continuous_products=listing.continuous,
                auction_products=[
                    f"{auction}: {product}" for auction, products in listing.auctions.items() for product in products
                ],
            )
        return response
