"""Market data's gRPC face."""

from tieline.errors import BadInput
from tieline.log.names import PUBLIC
from tieline.market.units import NEVER_NS
from tieline.service.credentials import Caller, Role
from tieline.service.host import Host
from tieline.service.rpc import NotFound, Service, allow
from tieline.v1 import marketdata_pb2 as api
from tieline_marketdata.machine import Projections, is_congested


def projections_of(host: Host) -> Projections:
    machine = host.runner(PUBLIC).machine
    assert isinstance(machine, Projections)
    return machine


class MarketDataService(Service):
    descriptor = api.DESCRIPTOR.services_by_name["MarketDataService"]

    @allow(Role.PUBLIC)
    async def list_tickers(self, request: api.ListTickersRequest, caller: Caller) -> api.ListTickersResponse:
        projections = projections_of(self.host)
        if all(zone.id != request.zone for zone in projections.market.zones):
            raise NotFound(f"the market has no zone {request.zone!r}")
        tickers = (projections.boards[contract].tickers.get(request.zone) for contract in sorted(projections.boards))
        return api.ListTickersResponse(tickers=[ticker.message() for ticker in tickers if ticker])

    @allow(Role.PUBLIC)
    async def list_flows(self, request: api.ListFlowsRequest, caller: Caller) -> api.ListFlowsResponse:
        if not 0 <= request.at_ns < NEVER_NS:
            raise BadInput("at_ns: is not a time")
        uses = projections_of(self.host).borders_at(request.at_ns)
        return api.ListFlowsResponse(borders=uses, congested=[use.border for use in uses if is_congested(use)])
